//! `--connect` and `--listen`, on loopback.

use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use rustix::process::Signal;

use crate::files::Folder;
use crate::support::{Running, pipe};

struct Listener {
    running: Running,
    address: SocketAddr,
}

impl Listener {
    fn start(args: &str) -> Self {
        let running = Running::start(&Folder::new(), &format!("--listen 0 {args}"));
        let greeting = running.stderr.next();
        let address = greeting
            .split([' ', ','])
            .find_map(|word| word.parse().ok());
        let address: SocketAddr = address.expect(&greeting);
        assert!(address.ip().is_loopback());
        Self { running, address }
    }

    fn client(&self, text: &str) -> TcpStream {
        let mut socket = TcpStream::connect(self.address).unwrap();
        socket.write_all(text.as_bytes()).unwrap();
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
