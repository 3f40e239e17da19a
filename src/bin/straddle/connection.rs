//! One TCP connection as input.

use std::io::{self, Read};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use straddle::logfile::Search;

use crate::args::Args;
use crate::console::reason;
use crate::exit::Fatal;
use crate::hints::{self, FirstBytes};
use crate::output::Output;
use crate::printer::Printer;
use crate::signals;

/// How much is read from a connection after a stop. It is more than the system buffers for one, so
/// all that had been received is searched, and yet a busy peer cannot put the end off.
const READ_AFTER_STOP: u64 = 32 << 20;

/// Whether what a socket has received can still be read after `shutdown(Read)`. macOS and the BSDs
/// discard it, and Windows resets the connection. There a reader looks for a stop between waits.
const SHUTDOWN_KEEPS_BYTES: bool = cfg!(target_os = "linux");

/// Searches what a server sends, until it closes the connection or a signal comes.
pub fn connect(address: &str, args: &Args, search: &Search, output: &Output) -> Result<(), Fatal> {
    let socket =
        TcpStream::connect(address).map_err(|error| format!("{address}: {}", reason(&error)))?;
    let connection = Connection::new(socket, address.into());
    let on_signal = connection.clone();
    let caught = signals::catch(move || on_signal.stop())?;
    connection.search(args, search, output)?;
    caught.pass_on();
    Ok(())
}

pub struct Connection {
    socket: TcpStream,
    name: String,
    is_stopped: AtomicBool,
}

impl Connection {
    pub fn new(socket: TcpStream, name: String) -> Arc<Self> {
        let is_stopped = AtomicBool::new(false);
        Arc::new(Self {
            socket,
            name,
            is_stopped,
        })
    }

    /// Ends the input after what has been received, so that an unfinished line is searched too.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        // This wakes a read. It fails only if the connection has ended anyway.
        if SHUTDOWN_KEEPS_BYTES {
            let _ = self.socket.shutdown(Shutdown::Read);
        }
    }

    /// Waits until a read would not block, or until a stop has come and nothing is left to read.
    fn wait_for_bytes(&self) -> io::Result<Awaited> {
        /// How long a stop can go unseen.
        const PERIOD: Timespec = Timespec {
            tv_sec: 0,
            tv_nsec: 200_000_000,
        };

        loop {
            let is_stopped = self.is_stopped.load(Ordering::Relaxed);
            let timeout = if is_stopped {
                Timespec::default()
            } else {
                PERIOD
            };
            let mut polled = [PollFd::new(&self.socket, PollFlags::IN)];
            if poll(&mut polled, Some(&timeout))? > 0 {
                return Ok(Awaited::Readable);
            }
            if is_stopped {
                return Ok(Awaited::Stop);
            }
        }
    }

    pub fn search(&self, args: &Args, search: &Search, output: &Output) -> Result<(), Fatal> {
        let name = self.name.as_bytes();
        let reader = Received {
            connection: self,
            left_after_stop: READ_AFTER_STOP,
        };
        let reader = FirstBytes::new(reader, |first| {
            let hint = hints::of_byte_order_mark(args, first);
            hints::warn(name, hint.or(hints::of_unpacking(args, first)));
        });
        let mut printer = Printer::new(output);
        let result = search.reader(reader, |event| printer.print(name, event));
        printer.conclude(name, result)
    }
}

#[derive(PartialEq)]
enum Awaited {
    Readable,
    Stop,
}

struct Received<'c> {
    connection: &'c Connection,
    left_after_stop: u64,
}

impl Read for Received<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !SHUTDOWN_KEEPS_BYTES && self.connection.wait_for_bytes()? == Awaited::Stop {
            return Ok(0);
        }
        let len = (&self.connection.socket)
            .take(self.left_after_stop)
            .read(buffer)?;
        if self.connection.is_stopped.load(Ordering::Relaxed) {
            self.left_after_stop -= len as u64;
        }
        Ok(len)
    }
}
