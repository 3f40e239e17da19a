//! An SMTP server that reads commands as frames, and streams each message in constant memory.
//!
//! `cargo run --example smtp` plays a client against it. With `-- FOLDER` it prints its address and
//! serves until it is stopped, and saves each message of a session in the folder, under its number.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use straddle::Pattern;
use straddle::stream::Delimited;
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncWriteExt, copy_buf, sink};
use tokio::net::{TcpListener, TcpStream};

type Connection = Delimited<TcpStream>;

const MAX_COMMAND_LEN: usize = 510;

async fn converse(socket: TcpStream, folder: &Path) -> io::Result<()> {
    let (mut connection, crlf) = (Delimited::new(socket), Pattern::new("\r\n")?);
    let mut received = 0;
    connection.write_all(b"220 ready\r\n").await?;
    loop {
        let command = match connection.next_frame(&crlf, MAX_COMMAND_LEN).await {
            Ok(Some((command, _))) => command.to_ascii_uppercase(),
            Ok(None) => return Ok(()),
            // The error consumed nothing, so the line can be streamed away.
            Err(error) if error.kind() == ErrorKind::InvalidData => {
                copy_buf(&mut connection.until(&crlf), &mut sink()).await?;
                connection.write_all(b"500 line too long\r\n").await?;
                continue;
            }
            Err(error) => return Err(error),
        };
        let reply = match command.get(..4).unwrap_or_default() {
            b"EHLO" | b"HELO" | b"MAIL" | b"RCPT" | b"RSET" | b"NOOP" => "250 ok\r\n".into(),
            b"DATA" => {
                connection.write_all(b"354 end with a dot\r\n").await?;
                let mut file = File::create(folder.join(received.to_string())).await?;
                receive_message(&mut connection, &mut file).await?;
                received += 1;
                format!("250 {} bytes\r\n", file.metadata().await?.len())
            }
            b"QUIT" => return connection.write_all(b"221 bye\r\n").await,
            _ => "500 unknown command\r\n".into(),
        };
        connection.write_all(reply.as_bytes()).await?;
    }
}

/// Copies a message up to the line that is only a dot. Any other line that starts with a dot loses
/// it, as the sender added it.
async fn receive_message(connection: &mut Connection, file: &mut File) -> io::Result<()> {
    let (dot, crlf) = (Pattern::new(".")?, Pattern::new("\r\n")?);
    let crlf_dot = Pattern::new("\r\n.")?;

    // The CRLF before the first line is the command's own, and is already consumed. So a search for
    // "\r\n.\r\n" would run past the end of an empty message.
    let mut is_after_dot = skip(connection, &dot).await?;
    while !(is_after_dot && skip(connection, &crlf).await?) {
        copy_buf(&mut connection.until(&crlf_dot), file).await?;
        file.write_all(b"\r\n").await?;
        is_after_dot = true;
    }
    file.flush().await
}

/// Consumes `pattern` if it comes next: that is a frame with a limit of 0.
async fn skip(connection: &mut Connection, pattern: &Pattern) -> io::Result<bool> {
    match connection.next_frame(pattern, 0).await {
        Ok(Some(_)) => Ok(true),
        Ok(None) => Err(ErrorKind::UnexpectedEof.into()),
        Err(error) if error.kind() == ErrorKind::InvalidData => Ok(false),
        Err(error) => Err(error),
    }
}

/// Takes one session at a time, as they all save to the same names.
async fn serve(listener: TcpListener, folder: PathBuf) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        if let Err(error) = converse(socket, &folder).await {
            eprintln!("session with {peer}: {error}");
        }
    }
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    if let Some(folder) = std::env::args_os().nth(1) {
        println!("{address}");
        return serve(listener, folder.into()).await;
    }
    let folder = tempfile::tempdir()?;
    tokio::spawn(serve(listener, folder.path().into()));

    let envelope = "MAIL FROM:<a@example.org>\r\nRCPT TO:<b@example.org>\r\nDATA\r\n";
    let (message, empty) = ("Subject: hi\r\n\r\n..a dot\r\n.\r\n", ".\r\n");
    let session = format!("HELO me\r\n{envelope}{message}{envelope}{empty}QUIT\r\n");

    let (mut client, mut replies) = (TcpStream::connect(address).await?, String::new());
    client.write_all(session.as_bytes()).await?;
    client.read_to_string(&mut replies).await?;
    print!("{replies}");
    Ok(())
}
