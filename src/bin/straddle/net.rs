//! Sockets as input.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::num::NonZero;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use straddle::logfile::{Event, Search};

use crate::console::{reason, warn};
use crate::output::Output;
use crate::printer::{Fatal, Printer};
use crate::signals;

/// How long to wait when the system has no descriptor or thread for another connection.
const BACK_OFF: Duration = Duration::from_millis(200);

pub fn connect(address: &str, search: &Search, output: &Output) -> Result<(), Fatal> {
    let socket =
        TcpStream::connect(address).map_err(|error| format!("{address}: {}", reason(&error)))?;
    search_socket(&socket, address, search, output)
}

fn search_socket(
    socket: &TcpStream,
    name: &str,
    search: &Search,
    output: &Output,
) -> Result<(), Fatal> {
    let mut printer = Printer::new(output);
    let result = search.reader(socket, |event| {
        // A listener may be stopped before this connection ends.
        if matches!(event, Event::Hit(_)) {
            output.note_match();
        }
        printer.print(name.as_bytes(), event)
    });
    printer.conclude(name.as_bytes(), result)
}

/// Searches each connection on a thread of its own, until a signal, or a match under -q.
pub fn listen(
    address: &str,
    cap: NonZero<usize>,
    search: &Search,
    output: &Arc<Output>,
) -> Result<(), Fatal> {
    let failed = |error: io::Error| format!("{address}: {}", reason(&error));
    let listener = match address.parse::<u16>() {
        Ok(port) => TcpListener::bind(("127.0.0.1", port)),
        Err(_) => TcpListener::bind(address),
    };
    let listener = listener.map_err(failed)?;
    let local = listener.local_addr().map_err(failed)?;
    let (end, ended) = mpsc::channel();
    let server = Server {
        search: search.clone(),
        output: output.clone(),
        end: end.clone(),
    };
    signals::catch(move || drop(end.send(Ok(()))))?;
    warn(format_args!(
        "listening on {local}, for up to {cap} connections at once"
    ));
    thread::Builder::new()
        .spawn(move || server.accept(&listener, cap))
        .map_err(failed)?;
    let result = ended.recv().unwrap_or(Ok(()));
    // The process ends with the lock held, so that no thread is in the middle of a line.
    std::mem::forget(output.lock());
    result
}

#[derive(Clone)]
struct Server {
    search: Search,
    output: Arc<Output>,
    end: Sender<Result<(), Fatal>>,
}

/// Tells the listener that a connection has closed, when it is dropped.
struct Seat(Sender<()>);

impl Drop for Seat {
    fn drop(&mut self) {
        let _ = self.0.send(());
    }
}

impl Server {
    fn accept(&self, listener: &TcpListener, cap: NonZero<usize>) {
        let (leave, left) = mpsc::channel();
        let mut open = 0;
        loop {
            open -= left.try_iter().count();
            // Further clients wait in the system's queue, so none of their bytes is lost.
            if open == cap.get() && left.recv().is_ok() {
                open -= 1;
            }
            open += 1;
            let seat = Seat(leave.clone());
            if let Err(error) = listener
                .accept()
                .and_then(|(socket, peer)| self.serve(socket, peer, seat))
            {
                warn(format_args!("cannot take a connection: {}", reason(&error)));
                thread::sleep(BACK_OFF);
            }
        }
    }

    fn serve(&self, socket: TcpStream, peer: SocketAddr, seat: Seat) -> io::Result<()> {
        let server = self.clone();
        let serve = move || {
            let result = search_socket(&socket, &peer.to_string(), &server.search, &server.output);
            if result.is_err() || server.output.is_decided() {
                let _ = server.end.send(result);
            }
            drop((socket, seat));
        };
        thread::Builder::new().spawn(serve).map(drop)
    }
}
