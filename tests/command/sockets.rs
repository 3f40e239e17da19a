//! `--connect` and `--listen`, on loopback.

use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use crate::files::Folder;
use crate::support::{Running, Signal, command, pipe, status_after};

struct Listener {
    running: Running,
    address: SocketAddr,
}

impl Listener {
    fn start(args: &str) -> Self {
        let mut command = command(&Folder::new(), &format!("--listen 0 {args}"));
        Self::of(Running::of(command.current_dir(std::env::temp_dir())))
    }

    fn of(running: Running) -> Self {
        let greeting = running.stderr.next();
        let address = greeting
            .split([' ', ','])
            .find_map(|word| word.parse().ok());
        let address: SocketAddr = address.expect(&greeting);
        assert!(address.ip().is_loopback());
        Self { running, address }
    }

    fn client(&self, text: impl AsRef<[u8]>) -> TcpStream {
        let mut socket = TcpStream::connect(self.address).unwrap();
        socket.write_all(text.as_ref()).unwrap();
        socket
    }

    #[track_caller]
    fn expect(&self, client: &TcpStream, text: &str) {
        let peer = client.local_addr().unwrap();
        assert_eq!(self.running.stdout.next(), format!("{peer}:{text}"));
    }
}

#[test]
fn a_socket_gives_what_a_file_does() {
    let log: String = (0..3000)
        .map(|n| format!("{n} {}\n", ["Failed password", "Failed pass", "ok"][n % 3]))
        .collect();
    let offsets = log.match_indices("password");
    let expected: String = offsets.map(|(at, text)| format!("{at}:{text}\n")).collect();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let args = format!("-ob password --connect {}", server.local_addr().unwrap());
    let running = Running::start(&Folder::new(), &args);
    let (mut socket, _) = server.accept().unwrap();
    socket.set_nodelay(true).unwrap();
    for piece in log.as_bytes().chunks(7) {
        socket.write_all(piece).unwrap();
    }
    drop(socket);
    assert_eq!(running.wait().found(), expected);
}

#[test]
fn each_connection_has_its_own_matcher_and_name() {
    let listener = Listener::start("-ob needle");
    let mut first = listener.client("a nee");
    let second = listener.client("dle needle");
    listener.expect(&second, "4:needle");
    first.write_all(b"dle").unwrap();
    listener.expect(&first, "2:needle");
    assert_eq!(listener.running.stop(Signal::INT).found(), "");
}

#[test]
fn a_client_beyond_the_cap_waits_and_loses_nothing() {
    let listener = Listener::start("--max-connections 1 E");
    let first = listener.client("E1\n");
    listener.expect(&first, "E1");
    let second = listener.client("E2\n");
    listener.running.stdout.expect_silence();
    drop(first);
    listener.expect(&second, "E2");
}

#[test]
#[cfg_attr(windows, ignore = "under Wine 8, the reset reads as a plain end")]
fn a_reset_connection_is_named_and_the_others_go_on() {
    let listener = Listener::start("E");
    let first = listener.client("E1\n");
    listener.expect(&first, "E1");
    let peer = first.local_addr().unwrap().to_string();
    let first = socket2::Socket::from(first);
    first.set_linger(Some(Duration::ZERO)).unwrap();
    drop(first);
    let message = listener.running.stderr.next();
    assert!(
        message.contains(&peer) && message.contains("reset"),
        "{message}"
    );
    listener.expect(&listener.client("E2\n"), "E2");
}

#[test]
fn a_listener_tells_by_its_status_whether_anything_matched() {
    let listener = Listener::start("-q E");
    let _client = listener.client("E\n");
    assert_eq!(listener.running.wait().found(), "");
    Listener::start("E")
        .running
        .stop(Signal::TERM)
        .found_nothing();
}

#[test]
fn an_address_that_cannot_be_used_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    pipe(&format!("--listen {address} E"), "").refused(&[&address, "in use"]);
    // The client's end of a connection has a port that is ours, and that nobody listens on.
    let client = TcpStream::connect(&address).unwrap();
    let deaf = client.local_addr().unwrap().to_string();
    pipe(&format!("--connect {deaf} E"), "").refused(&[&deaf, "refused"]);
    pipe("--connect 127.0.0.1 E", "").refused(&["127.0.0.1: "]);
}

#[test]
fn a_stop_prints_what_has_been_received() {
    let listener = Listener::start("-h --max-connections 1 E");
    let _served = listener.client("E1\nE2 has no newline");
    listener.running.stdout.expect(&["E1"]);
    let _waiting = listener.client("E3");
    let stopped = listener.running.stop(Signal::TERM);
    assert_eq!(stopped.found(), "E2 has no newline\nE3\n");

    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let args = format!("E --connect {}", server.local_addr().unwrap());
    let running = Running::start(&Folder::new(), &args);
    let (mut socket, _) = server.accept().unwrap();
    socket.write_all(b"E1\nE2").unwrap();
    running.stdout.expect(&["E1"]);
    assert_eq!(
        running
            .stop(Signal::TERM)
            .said(status_after(Signal::TERM), &[]),
        "E2\n"
    );
}

#[test]
fn each_connection_has_its_own_context() {
    let listener = Listener::start("-h -C1 E");
    let mut first = listener.client("a\nE1\n");
    listener.running.stdout.expect(&["a", "E1"]);
    let _second = listener.client("b\nE2\n");
    listener.running.stdout.expect(&["--", "b", "E2"]);
    first.write_all(b"c\nd\ne\nE3\n").unwrap();
    listener
        .running
        .stdout
        .expect(&["--", "c", "--", "e", "E3"]);
}

#[test]
fn a_socket_is_not_taken_for_utf16_in_silence() {
    let listener = Listener::start("E");
    let _client = listener.client(b"\xFF\xFE\x01\x02E");
    let warning = listener.running.stderr.next();
    assert!(warning.contains("--encoding raw"), "{warning}");
}

#[test]
#[cfg(target_os = "linux")]
fn clients_wait_when_memory_is_short() {
    let script = r#"ulimit -v 500000 && exec "$0" --listen 0 -c E"#;
    let folder = Folder::new();
    let command = crate::support::with_signals(crate::support::shell(&folder, script), &[]);
    let listener = Listener::of(Running::of(&mut { command }));
    let clients: Vec<_> = (0..120).map(|_| listener.client("E ")).collect();
    assert!(listener.running.stderr.next().contains("clients wait"));
    for mut client in clients {
        client.write_all(&[b'x'; 30_000]).unwrap();
    }
    for _ in 0..120 {
        assert!(listener.running.stdout.next().ends_with(":1"));
    }
    listener.running.stop(Signal::TERM).said(0, &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn clients_wait_when_no_thread_can_be_started() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    const STACK: u64 = 256 << 20;
    let folder = Folder::new();
    let mut command = command(&folder, "--listen 0 E");
    command
        .env("RUST_MIN_STACK", STACK.to_string())
        .env("MALLOC_ARENA_MAX", "1");
    let listener = Listener::of(Running::of(&mut command));
    // Unlike a limit on processes, one on memory also binds root. It leaves no room for a stack.
    let child = &listener.running.process.0;
    let limit =
        Some(crate::costs::counter(&listener.running, "status", "VmSize:") * 1024 + STACK / 2);
    let limit = Rlimit {
        current: limit,
        maximum: limit,
    };
    prlimit(Some(Pid::from_child(child)), Resource::As, limit).unwrap();

    let first = listener.client("E1\n");
    let second = listener.client("E2\n");
    listener.expect(&first, "E1");
    assert!(
        listener
            .running
            .stderr
            .next()
            .contains("cannot start a thread")
    );
    drop(first);
    listener.expect(&second, "E2");
}
