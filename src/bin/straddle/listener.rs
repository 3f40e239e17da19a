//! `--listen`: accepts TCP clients, and searches each on a thread of its own.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use straddle::logfile::Search;

use crate::address_space::{self, PER_SEARCH, PER_THREAD};
use crate::args::Args;
use crate::connection::Connection;
use crate::console::{reason, warn};
use crate::exit::Fatal;
use crate::output::Output;
use crate::signals;

/// How long to wait when the system has no descriptor or thread for another connection.
const BACK_OFF: Duration = Duration::from_millis(200);

/// How many clients are taken from the system's queue after a stop. It is as many as Linux queues,
/// so all who were waiting are served, and yet new ones cannot put the end off.
const ACCEPTED_AFTER_STOP: usize = 4096;

/// Serves clients until a signal comes, or a match under -q.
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

    /// If no thread can be started, the client waits until one can. Once no other client is left to
    /// free a thread, it is served on this one.
    fn serve_on_a_thread(self: &Arc<Self>, connection: &Arc<Connection>) {
        let Err(error) = self.start_thread(connection) else {
            return;
        };
        warn(format_args!(
            "cannot start a thread, so clients wait for their turn: {}",
            reason(&error)
        ));
        while self.clients().open.len() > 1 {
            drop(self.client_left.wait_timeout(self.clients(), BACK_OFF));
            if self.start_thread(connection).is_ok() {
                return;
            }
        }
        self.serve(connection);
    }

    /// Fails too if the thread would take memory that the open connections may yet need.
    fn start_thread(self: &Arc<Self>, connection: &Arc<Connection>) -> io::Result<()> {
        let left = address_space::left();
        let needed = PER_THREAD + PER_SEARCH * self.clients().open.len() as u64;
        if left.is_some_and(|left| left < needed) {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let server = self.clone();
        let connection = connection.clone();
        let (has_started, started) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let _ = has_started.send(());
            server.serve(&connection);
        })?;
        // A thread reserves its allocator's arena when it starts. The next check of the free
        // memory has to count that, so wait for the start.
        if left.is_some() {
            let _ = started.recv();
        }
        Ok(())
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
