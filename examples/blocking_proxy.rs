//! A TCP proxy that closes a connection when its client sends a signature.
//!
//! `cargo run --example blocking_proxy -- HOST:PORT` prints its own address, and forwards to that
//! server. Each line of standard input is one more signature, for live connections too. With no
//! server given, it starts one on loopback that echoes.
//!
//! Nothing is held back, so no request stalls. Each read is searched before it is forwarded, so the
//! server may get the start of a signature, but never all of one.

use std::collections::VecDeque;
use std::io;

use straddle::Pattern;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

const MAX_SIGNATURE_LEN: usize = 1024;

/// Copies until the input ends, or fails at the first signature.
pub async fn forward_clean(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    mut rules: watch::Receiver<Pattern>,
) -> io::Result<()> {
    let mut matcher = rules.borrow_and_update().matcher();
    let mut recent = VecDeque::new();
    let mut buffer = vec![0; 16 * 1024];
    while let len @ 1.. = from.read(&mut buffer).await? {
        if rules.borrow().has_changed() {
            // A signature may have begun before the change, so the new matcher sees the last bytes.
            matcher = rules.borrow_and_update().matcher();
            matcher.feed(recent.make_contiguous()).for_each(drop);
        }
        let chunk = &buffer[..len];
        if let Some(found) = matcher.feed(chunk).next() {
            return Err(io::Error::other(format!("signature {}", found.needle())));
        }
        to.write_all(chunk).await?;
        recent.extend(&chunk[len.saturating_sub(MAX_SIGNATURE_LEN)..]);
        recent.drain(..recent.len().saturating_sub(MAX_SIGNATURE_LEN));
    }
    to.shutdown().await
}

async fn relay(
    mut client: TcpStream,
    server: &str,
    rules: watch::Receiver<Pattern>,
) -> io::Result<()> {
    let mut server = TcpStream::connect(server).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let (from_client, mut to_client) = client.split();
    let (mut from_server, to_server) = server.split();
    let replies = async {
        tokio::io::copy(&mut from_server, &mut to_client).await?;
        to_client.shutdown().await
    };
    tokio::try_join!(forward_clean(from_client, to_server, rules), replies).map(drop)
}

/// Relays each connection to `server`.
pub async fn serve(
    listener: TcpListener,
    server: String,
    rules: watch::Receiver<Pattern>,
) -> io::Result<()> {
    loop {
        let (client, address) = listener.accept().await?;
        let server = server.clone();
        let rules = rules.clone();
        tokio::spawn(async move {
            if let Err(error) = relay(client, &server, rules).await {
                eprintln!("closed {address}: {error}");
            }
        });
    }
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let server = match std::env::args().nth(1) {
        Some(server) => server,
        None => start_echo().await?,
    };
    let mut signatures = vec![b"/etc/passwd".to_vec(), b"<script>".to_vec()];
    let (publisher, rules) = watch::channel(Pattern::any_of(&signatures)?);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("{}", listener.local_addr()?);

    let take_rules = async {
        let mut lines = BufReader::new(tokio::io::stdin()).lines();
        while let Some(line) = lines.next_line().await? {
            if (1..=MAX_SIGNATURE_LEN).contains(&line.len()) {
                signatures.push(line.into());
                publisher.send_replace(Pattern::any_of(&signatures)?);
                println!("{} signatures", signatures.len());
            } else {
                eprintln!("a signature needs 1 to {MAX_SIGNATURE_LEN} bytes");
            }
        }
        Ok(())
    };
    tokio::try_join!(serve(listener, server, rules), take_rules).map(drop)
}

async fn start_echo() -> io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let (mut from, mut to) = socket.into_split();
            tokio::spawn(async move { tokio::io::copy(&mut from, &mut to).await });
        }
    });
    Ok(address.to_string())
}
