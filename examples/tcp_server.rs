//! A TCP server that reports signs of an attack in what its clients send, however it is cut up.
//!
//! `cargo run --example tcp_server` plays two clients against it. With an address, such as
//! `-- 127.0.0.1:7000`, it serves until it is stopped.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures::TryStreamExt;
use straddle::Pattern;
use straddle::codec::MatchCodec;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::FramedRead;

const SIGNS: [&str; 3] = ["../", "<script", "union select"];

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let pattern = Pattern::builder()
        .ascii_case_insensitive(true)
        .build_any_of(SIGNS)?;
    let given = std::env::args().nth(1);
    let listener = TcpListener::bind(given.as_deref().unwrap_or("127.0.0.1:0")).await?;
    let address = listener.local_addr()?;
    println!("listening on {address}");

    let server = tokio::spawn(serve(listener, pattern));
    if given.is_some() {
        server.await??;
    } else {
        tokio::try_join!(
            send(address, &["GET /.", "./.", "./etc/passwd"]),
            send(address, &["GET /?id=1 UNI", "ON SELECT *"]),
        )?;
    }
    Ok(())
}

async fn serve(listener: TcpListener, pattern: Pattern) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        // The pattern is shared; each connection has only a small matcher of its own.
        let codec = MatchCodec::new(&pattern);
        tokio::spawn(async move {
            if let Err(error) = watch(FramedRead::new(socket, codec), peer).await {
                eprintln!("{peer}: {error}");
            }
        });
    }
}

async fn watch(mut matches: FramedRead<TcpStream, MatchCodec>, peer: SocketAddr) -> io::Result<()> {
    while let Some(found) = matches.try_next().await? {
        println!("{peer}: {:?} at {}", SIGNS[found.needle()], found.start());
    }
    Ok(())
}

/// Sends each piece in a packet of its own, and waits for the server to close.
async fn send(server: SocketAddr, pieces: &[&str]) -> io::Result<()> {
    let mut socket = TcpStream::connect(server).await?;
    socket.set_nodelay(true)?;
    for piece in pieces {
        socket.write_all(piece.as_bytes()).await?;
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    socket.shutdown().await?;
    socket.read_to_end(&mut Vec::new()).await?;
    Ok(())
}
