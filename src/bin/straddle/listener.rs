//! Sockets as input.

use std::io::{self, Read};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use straddle::logfile::Search;

use crate::args::Args;
use crate::console::{reason, warn};
use crate::hints::{self, FirstBytes};
use crate::output::Output;
use crate::printer::{Fatal, Printer};
use crate::signals;

/// How long to wait when the system has no descriptor or thread for another connection.
const BACK_OFF: Duration = Duration::from_millis(200);

/// How much is read from a connection after a stop. It is more than the system buffers for one, so
/// all that had been received is searched, and yet a busy peer cannot put the end off.
const READ_AFTER_STOP: u64 = 32 << 20;

/// The same for the clients that wait in the system's queue.
const ACCEPTED_AFTER_STOP: usize = 4096;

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

/// Searches each connection on a thread of its own, until a signal, or a match under -q.
pub fn listen(
    address: &str,
    args: &Arc<Args>,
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
    let server = Arc::new(Server {
        listener,
        args: args.clone(),
        search: search.clone(),
        output: output.clone(),
        end: end.clone(),
        clients: Mutex::default(),
        client_left: Condvar::new(),
    });
    signals::catch(move || drop(end.send(Ok(()))))?;
    let acceptor = server.clone();
    (thread::Builder::new().spawn(move || acceptor.accept()))
        .map_err(|error| format!("cannot start a thread to listen on: {}", reason(&error)))?;
    let cap = args.max_connections;
    warn(format_args!(
        "listening on {local}, for up to {cap} connections at once"
    ));
    let mut result = ended.recv().unwrap_or(Ok(()));
    if result.is_ok() && !output.is_decided() {
        server.stop();
        result = ended.try_iter().collect();
    }
    output.close();
    result
}

struct Connection {
    socket: TcpStream,
    name: String,
    is_stopped: AtomicBool,
}

impl Connection {
    fn new(socket: TcpStream, name: String) -> Arc<Self> {
        let is_stopped = AtomicBool::new(false);
        Arc::new(Self {
            socket,
            name,
            is_stopped,
        })
    }

    /// Ends the input after what has been received, so that an unfinished line is searched too.
    fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        // It fails only if the connection has ended anyway.
        let _ = self.socket.shutdown(Shutdown::Read);
    }

    fn search(&self, args: &Args, search: &Search, output: &Output) -> Result<(), Fatal> {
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

struct Received<'c> {
    connection: &'c Connection,
    left_after_stop: u64,
}

impl Read for Received<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = (&self.connection.socket)
            .take(self.left_after_stop)
            .read(buffer)?;
        if self.connection.is_stopped.load(Ordering::Relaxed) {
            self.left_after_stop -= len as u64;
        }
        Ok(len)
    }
}

struct Server {
    listener: TcpListener,
    args: Arc<Args>,
    search: Search,
    output: Arc<Output>,
    /// Tells the main thread that the run is over, and how.
    end: Sender<Result<(), Fatal>>,
    clients: Mutex<Clients>,
    client_left: Condvar,
}

#[derive(Default)]
struct Clients {
    open: Vec<Arc<Connection>>,
    is_stopping: bool,
}

impl Server {
    fn accept(self: Arc<Self>) {
        let cap = self.args.max_connections.get();
        // Further clients wait in the system's queue, so none of their bytes is lost.
        while !self
            .wait_until(|clients| clients.open.len() < cap)
            .is_stopping
        {
            match self.listener.accept() {
                Ok((socket, peer)) => self.serve_on_a_thread(&self.admit(socket, peer)),
                Err(_) if self.clients().is_stopping => break,
                Err(error) => {
                    warn(format_args!("cannot take a connection: {}", reason(&error)));
                    thread::sleep(BACK_OFF);
                }
            }
        }
    }

    fn admit(&self, socket: TcpStream, peer: SocketAddr) -> Arc<Connection> {
        let connection = Connection::new(socket, peer.to_string());
        let mut clients = self.clients();
        if clients.is_stopping {
            connection.stop();
        }
        clients.open.push(connection.clone());
        connection
    }

    /// If no thread can be started, the client waits for another to leave. The only one is served
    /// on this thread.
    fn serve_on_a_thread(self: &Arc<Self>, connection: &Arc<Connection>) {
        let start = || {
            let (server, connection) = (self.clone(), connection.clone());
            thread::Builder::new().spawn(move || server.serve(&connection))
        };
        let Err(error) = start() else {
            return;
        };
        warn(format_args!(
            "cannot start a thread, so clients wait for their turn: {}",
            reason(&error)
        ));
        while self.clients().open.len() > 1 {
            thread::sleep(BACK_OFF);
            if start().is_ok() {
                return;
            }
        }
        self.serve(connection);
    }

    fn serve(&self, connection: &Arc<Connection>) {
        let result = connection.search(&self.args, &self.search, &self.output);
        if result.is_err() || self.output.is_decided() {
            let _ = self.end.send(result);
        }
        (self.clients().open).retain(|other| !Arc::ptr_eq(other, connection));
        self.client_left.notify_all();
    }

    /// Searches what has been received from each client, also from those that are still waiting.
    fn stop(&self) {
        let mut clients = self.clients();
        clients.is_stopping = true;
        clients.open.iter().for_each(|connection| connection.stop());
        drop(clients);
        drop(self.wait_until(|clients| clients.open.is_empty()));
        if self.listener.set_nonblocking(true).is_ok() {
            let waiting = std::iter::from_fn(|| self.listener.accept().ok());
            for (socket, peer) in waiting.take(ACCEPTED_AFTER_STOP) {
                self.serve(&self.admit(socket, peer));
            }
        }
        drop(self.wait_until(|clients| clients.open.is_empty()));
    }

    fn clients(&self) -> MutexGuard<'_, Clients> {
        self.clients.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, is_met: impl Fn(&Clients) -> bool) -> MutexGuard<'_, Clients> {
        let clients = (self.client_left).wait_while(self.clients(), |clients| !is_met(clients));
        clients.unwrap_or_else(PoisonError::into_inner)
    }
}
