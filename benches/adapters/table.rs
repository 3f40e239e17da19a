//! Racing one cell's contenders, and printing its row.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, ReadBuf};

use crate::support::race::{gigabytes_per_second, race};
use crate::support::{figure, print_header};

pub type Contender<'a> = Box<dyn FnMut() + 'a>;

/// Our contenders, then the peer that they are measured against, then any other peers.
pub struct Table {
    columns: &'static [&'static str],
    ours: usize,
    budget: Duration,
    rows: usize,
}

impl Table {
    pub fn new(columns: &'static [&'static str], ours: usize, budget: Duration) -> Self {
        Self {
            columns,
            ours,
            budget,
            rows: 0,
        }
    }

    pub fn row(&mut self, name: &str, bytes: usize, contenders: &mut [Contender<'_>]) {
        if self.rows == 0 {
            print_header(&[&["Cell"], self.columns].concat());
        }
        self.rows += 1;
        let times = race(contenders, self.budget).into_iter();
        let speeds: Vec<f64> = times
            .map(|time| gigabytes_per_second(bytes, time))
            .collect();
        print!("| {name} |");
        for (index, &speed) in speeds.iter().enumerate() {
            match index < self.ours {
                true => print!(" {} ({:.2}×) |", figure(speed), speed / speeds[self.ours]),
                false => print!(" {} |", figure(speed)),
            }
        }
        println!();
    }
}

/// Runs async work on one thread, with a runtime that is made outside the timing.
pub fn on_runtime<'a>(mut work: impl AsyncFnMut() + 'a) -> Contender<'a> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    Box::new(move || runtime.block_on(work()))
}

/// Bytes in memory that come at most `most` at a time, as from a socket.
pub struct Reads<'a> {
    pub rest: &'a [u8],
    pub most: usize,
}

impl<'a> Reads<'a> {
    fn take(&mut self, room: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(self.rest.len().min(self.most).min(room));
        self.rest = rest;
        taken
    }
}

impl AsyncRead for Reads<'_> {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        buf.put_slice(self.get_mut().take(buf.remaining()));
        Poll::Ready(Ok(()))
    }
}
