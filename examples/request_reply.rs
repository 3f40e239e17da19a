//! A request and reply server on `Framed`, whose delimiter changes for the body of a message.
//!
//! `cargo run --example request_reply` starts it on loopback and plays a client against it.

use std::error::Error;
use std::io;

use futures::{SinkExt, TryStreamExt};
use straddle::Pattern;
use straddle::codec::{DelimiterCodec, Frame};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::{Framed, FramedRead};

type Connection = Framed<TcpStream, DelimiterCodec>;

const MAX_LEN: usize = 64;

#[derive(Clone)]
struct Delimiters {
    /// Either ending is read; the first is written.
    line: Pattern,
    body: Pattern,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let delimiters = Delimiters {
        line: Pattern::any_of(["\r\n", "\n"])?,
        body: Pattern::new("\r\n.\r\n")?,
    };
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let mut client = TcpStream::connect(listener.local_addr()?).await?;
    tokio::spawn(serve(listener, delimiters.clone()));

    // All at once, so the body is already in the server's buffer when its delimiter changes.
    let too_long = "x".repeat(1000);
    let requests = format!("PING\r\n{too_long}\r\nDATA\r\ntwo\r\nlines\r\n.\r\nPING\n");
    client.write_all(requests.as_bytes()).await?;
    client.shutdown().await?;

    let mut replies = FramedRead::new(client, DelimiterCodec::new(&delimiters.line, MAX_LEN));
    while let Some(reply) = replies.try_next().await? {
        println!("{}", String::from_utf8_lossy(&reply.into_result()?));
    }
    Ok(())
}

async fn serve(listener: TcpListener, delimiters: Delimiters) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        let delimiters = delimiters.clone();
        tokio::spawn(async move {
            if let Err(error) = converse(socket, &delimiters).await {
                eprintln!("{peer}: {error}");
            }
        });
    }
}

async fn converse(socket: TcpStream, delimiters: &Delimiters) -> io::Result<()> {
    let mut connection = Framed::new(socket, DelimiterCodec::new(&delimiters.line, MAX_LEN));
    while let Some(request) = connection.try_next().await? {
        let reply = match request {
            Frame::Complete { data, .. } => match &data[..] {
                b"PING" => "PONG".to_owned(),
                b"DATA" => receive_body(&mut connection, delimiters).await?,
                _ => "ERR unknown command".to_owned(),
            },
            Frame::TooLong { start } => format!("ERR the request at {start} is too long"),
            _ => "ERR incomplete request".to_owned(),
        };
        connection.send(reply).await?;
    }
    Ok(())
}

async fn receive_body(connection: &mut Connection, delimiters: &Delimiters) -> io::Result<String> {
    connection.codec_mut().set_delimiter(&delimiters.body);
    let body = connection.try_next().await?;
    connection.codec_mut().set_delimiter(&delimiters.line);
    Ok(match body {
        Some(Frame::Complete { data, .. }) => format!("OK {} bytes", data.len()),
        _ => "ERR the body is too long or incomplete".to_owned(),
    })
}
