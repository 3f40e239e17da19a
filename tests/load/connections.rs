//! Ten thousand loopback connections from a second process, scanned at once on one thread.
//!
//! Each peer sends its number, then an opening that stops within a match. When all are idle, some
//! reset and some stall, while the others send the rest of their streams in turns.

use std::io::{self, ErrorKind, Write};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use allocation_counter::measure;
use futures::StreamExt;
use straddle::{Pattern, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;

const CONNECTIONS: u32 = 10_000;
const TURNS: usize = 8;
const NEEDLE: &str = "needle";
/// Set in the second process, to the address that it connects to.
const SERVER: &str = "STRADDLE_LOAD_SERVER";
const TIME_LIMIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Habit {
    Steady,
    Resets,
    /// Is silent until every other peer's scan has ended.
    Stalls,
}

#[derive(Clone, Copy)]
struct Peer(u32);

impl Peer {
    fn habit(self) -> Habit {
        match self.0 % 10 {
            0 => Habit::Resets,
            1 => Habit::Stalls,
            _ => Habit::Steady,
        }
    }

    /// What it sends in a turn. A match straddles each two, at an offset of the peer's own.
    fn part(self, turn: usize) -> String {
        let (head, tail) = NEEDLE.split_at(1 + self.0 as usize % 5);
        let filler = ".".repeat(self.0 as usize * (turn + 1) % 3001);
        format!("{tail}{filler}{NEEDLE}{head}")
    }

    fn expected(self) -> Outcome {
        let (turns, error) = match self.habit() {
            Habit::Resets => (1, Some(ErrorKind::ConnectionReset)),
            Habit::Steady | Habit::Stalls => (TURNS, None),
        };
        let sent: String = (0..turns).map(|turn| self.part(turn)).collect();
        let starts = sent
            .match_indices(NEEDLE)
            .map(|(at, _)| at as u64)
            .collect();
        Outcome { starts, error }
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Outcome {
    starts: Vec<u64>,
    error: Option<ErrorKind>,
}

#[test]
#[ignore = "opens 10,000 connections"]
fn ten_thousand_at_once() {
    let wanted = u64::from(CONNECTIONS) + 100;
    let allowed = rlimit::increase_nofile_limit(wanted).unwrap();
    assert!(allowed >= wanted, "only {allowed} files may be open");
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    match std::env::var(SERVER) {
        Ok(address) => run(&runtime, play_peers(address.parse().unwrap())),
        Err(_) => serve(&runtime),
    }
}

fn run<T>(runtime: &Runtime, work: impl Future<Output = T>) -> T {
    let limited = runtime.block_on(async { tokio::time::timeout(TIME_LIMIT, work).await });
    limited.expect("out of time")
}

fn serve(runtime: &Runtime) {
    let listener = run(runtime, async { listen() }).unwrap();
    let mut peers = Peers::start(listener.local_addr().unwrap());
    let mut sockets = run(runtime, accept_all(&listener));

    let mut scans = Vec::with_capacity(sockets.len());
    // Drained and not consumed, so that freeing the vector is not counted against the scans.
    let idle = measure(|| run(runtime, scan_openings(sockets.drain(..), &mut scans)));
    let each = idle.bytes_current / i64::from(CONNECTIONS);
    println!(
        "an idle connection takes {each} bytes with its task; the scan is {} of them",
        size_of::<stream::Scan<TcpStream>>()
    );
    assert!(each < 1024);

    let (stalled, others) = scans
        .into_iter()
        .partition(|(peer, _)| peer.habit() == Habit::Stalls);
    peers.go_on();
    let busy = measure(|| run(runtime, check_outcomes(others)));
    println!(
        "the busy phase took at most {} bytes more in all",
        busy.bytes_max
    );
    peers.go_on();
    run(runtime, check_outcomes(stalled));
    assert!(peers.0.wait().unwrap().success());
}

fn listen() -> io::Result<TcpListener> {
    let socket = TcpSocket::new_v4()?;
    socket.bind(([127, 0, 0, 1], 0).into())?;
    socket.listen(CONNECTIONS)
}

async fn accept_all(listener: &TcpListener) -> Vec<(Peer, TcpStream)> {
    let mut sockets = Vec::new();
    for _ in 0..CONNECTIONS {
        let (mut socket, _) = listener.accept().await.unwrap();
        sockets.push((Peer(socket.read_u32().await.unwrap()), socket));
    }
    sockets
}

type Scans = Vec<(Peer, JoinHandle<Outcome>)>;

/// Returns once every scan has yielded the one match of its opening.
async fn scan_openings(sockets: impl Iterator<Item = (Peer, TcpStream)>, scans: &mut Scans) {
    let (pattern, matches) = (Pattern::new(NEEDLE).unwrap(), Arc::new(Semaphore::new(0)));
    for (peer, socket) in sockets {
        let (mut scan, matches) = (stream::scan(socket, &pattern), matches.clone());
        let task = tokio::spawn(async move {
            let mut outcome = Outcome::default();
            while let Some(item) = scan.next().await {
                match item {
                    Ok(found) => outcome.starts.push(found.start()),
                    Err(error) => outcome.error = Some(error.kind()),
                }
                matches.add_permits(1);
            }
            outcome
        });
        scans.push((peer, task));
    }
    matches.acquire_many(CONNECTIONS).await.unwrap().forget();
}

async fn check_outcomes(scans: Scans) {
    for (peer, task) in scans {
        assert_eq!(task.await.unwrap(), peer.expected(), "peer {}", peer.0);
    }
}

/// The second process: this same test, with [`SERVER`] set.
struct Peers(Child);

impl Peers {
    fn start(server: SocketAddr) -> Self {
        let child = Command::new(std::env::current_exe().unwrap())
            .args([
                "connections::ten_thousand_at_once",
                "--exact",
                "--ignored",
                "--nocapture",
            ])
            .env(SERVER, server.to_string())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn();
        Self(child.unwrap())
    }

    fn go_on(&mut self) {
        writeln!(self.0.stdin.as_ref().unwrap()).unwrap();
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

async fn play_peers(server: SocketAddr) {
    let wait_for_server = || io::stdin().lines().next().unwrap().unwrap();
    let mut sockets = Vec::new();
    for peer in (0..CONNECTIONS).map(Peer) {
        let mut socket = TcpStream::connect(server).await.unwrap();
        socket.set_nodelay(true).unwrap();
        socket.write_u32(peer.0).await.unwrap();
        socket.write_all(peer.part(0).as_bytes()).await.unwrap();
        sockets.push((peer, socket));
    }
    let (stalled, others) = sockets
        .into_iter()
        .partition(|(peer, _)| peer.habit() == Habit::Stalls);
    for group in [others, stalled] {
        wait_for_server();
        send_the_rest(group).await;
    }
}

async fn send_the_rest(mut sockets: Vec<(Peer, TcpStream)>) {
    for turn in 1..TURNS {
        // The resets are spread over the turns, so that they fall among the others' data.
        let is_due = |peer: Peer| peer.0 as usize % (TURNS - 1) < turn;
        let resets = sockets.extract_if(.., |(peer, _)| {
            peer.habit() == Habit::Resets && is_due(*peer)
        });
        resets.for_each(|(_, socket)| socket.set_zero_linger().unwrap());
        for (peer, socket) in sockets
            .iter_mut()
            .filter(|(peer, _)| peer.habit() != Habit::Resets)
        {
            socket.write_all(peer.part(turn).as_bytes()).await.unwrap();
        }
    }
}
