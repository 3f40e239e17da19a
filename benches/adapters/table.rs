//! Racing one cell's contenders, and printing its row.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, ReadBuf};

use crate::support::race::{gigabytes_per_second, race};
use crate::support::{figure, geometric_mean, print_header};

pub type Contender<'a> = Box<dyn FnMut() + 'a>;

/// Our contenders, then the peer that they are measured against, then any other peers.
pub struct Table {
    columns: &'static [&'static str],
    ours: usize,
    budget: Duration,
    /// Those of each row so far.
    ratios: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(columns: &'static [&'static str], ours: usize, budget: Duration) -> Self {
        Self {
            columns,
            ours,
            budget,
            ratios: Vec::new(),
        }
    }

    /// Prints each contender's speed, then the ratio of each of ours to the first peer.
    pub fn row(&mut self, name: &str, bytes: usize, contenders: &mut [Contender<'_>]) {
        if self.ratios.is_empty() {
            let ratios = self.columns[..self.ours]
                .iter()
                .map(|ours| format!("{ours}, ratio"));
            let ratios: Vec<String> = ratios.collect();
            let ratios: Vec<&str> = ratios.iter().map(String::as_str).collect();
            print_header(&[&["Cell"], self.columns, &ratios].concat());
        }
        let times = race(contenders, self.budget).into_iter();
        let speeds: Vec<f64> = times
            .map(|time| gigabytes_per_second(bytes, time))
            .collect();
        let ratios: Vec<f64> = (speeds[..self.ours].iter())
            .map(|speed| speed / speeds[self.ours])
            .collect();
        let speeds = speeds.into_iter().map(figure);
        print_row(name, speeds, ratios.iter().copied());
        self.ratios.push(ratios);
    }

    /// Prints the geometric mean of each column of ratios, if there were any rows.
    pub fn summarize(&self) {
        let mean = |ours: usize| {
            geometric_mean(&self.ratios.iter().map(|row| row[ours]).collect::<Vec<_>>())
        };
        if !self.ratios.is_empty() {
            let blanks = self.columns.iter().map(|_| String::new());
            print_row("geometric mean", blanks, (0..self.ours).map(mean));
        }
    }
}

fn print_row(name: &str, speeds: impl Iterator<Item = String>, ratios: impl Iterator<Item = f64>) {
    let ratios = ratios.map(|ratio| figure(ratio) + "×");
    let cells: Vec<String> = speeds.chain(ratios).collect();
    println!("| {name} | {} |", cells.join(" | "));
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
    fn take_bytes(&mut self, room: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(self.rest.len().min(self.most).min(room));
        self.rest = rest;
        taken
    }
}

impl io::Read for Reads<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.take_bytes(buf.len()).read(buf)
    }
}

impl AsyncRead for Reads<'_> {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        buf.put_slice(self.get_mut().take_bytes(buf.remaining()));
        Poll::Ready(Ok(()))
    }
}
