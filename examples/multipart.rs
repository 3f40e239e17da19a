//! An upload server that splits a `multipart/form-data` body as it streams, in constant memory.
//!
//! `cargo run --example multipart` plays a client against it. With `-- FOLDER` it prints its address
//! and serves until it is stopped: `curl -F video=@sea.mp4 ADDRESS` saves each part in the folder,
//! under its number.

use std::io;
use std::path::{Path, PathBuf};

use straddle::Pattern;
use straddle::stream::Delimited;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, copy_buf, sink};
use tokio::net::{TcpListener, TcpStream};

const MAX_LINE_LEN: usize = 8 * 1024;
const MAX_HEADERS: usize = 100;

/// Saves each part of a body, and returns a line about each.
async fn save_parts(
    body: &mut Delimited<impl AsyncRead + Unpin>,
    boundary: &str,
    folder: &Path,
) -> io::Result<String> {
    // The first boundary may start the body, so unlike the others it needs no CRLF before it.
    let first = Pattern::new(format!("--{boundary}"))?;
    let next = Pattern::new(format!("\r\n--{boundary}"))?;
    // After a boundary, a line break starts a part, and two dashes close the body.
    let after_boundary = Pattern::any_of(["\r\n", "--"])?;

    copy_buf(&mut body.until(&first), &mut sink()).await?;
    let mut report = String::new();
    for number in 0.. {
        let frame = body.next_frame(&after_boundary, MAX_LINE_LEN).await?;
        let (_padding, ending) = frame.ok_or(io::ErrorKind::UnexpectedEof)?;
        if ending.needle() == 1 {
            break;
        }
        let headers = read_head(body).await?;
        let mut file = tokio::fs::File::create(folder.join(number.to_string())).await?;
        // This fails if the upload is cut before the next boundary.
        let len = copy_buf(&mut body.until(&next), &mut file).await?;
        let disposition = header(&headers, "content-disposition").unwrap_or_default();
        report += &format!("{number}: {len} bytes, {disposition}\n");
    }
    Ok(report)
}

/// Reads the lines before a blank one.
async fn read_head(reader: &mut Delimited<impl AsyncRead + Unpin>) -> io::Result<Vec<String>> {
    let (crlf, mut lines) = (Pattern::new("\r\n")?, Vec::new());
    while lines.len() < MAX_HEADERS {
        let frame = reader.next_frame(&crlf, MAX_LINE_LEN).await?;
        let (line, _) = frame.ok_or(io::ErrorKind::UnexpectedEof)?;
        if line.is_empty() {
            return Ok(lines);
        }
        lines.push(String::from_utf8_lossy(&line).into_owned());
    }
    Err(io::Error::other("too many headers"))
}

fn header<'a>(head: &'a [String], name: &str) -> Option<&'a str> {
    let mut fields = head.iter().filter_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(value.trim())
}

/// Answers one request.
async fn respond(socket: TcpStream, folder: &Path) -> io::Result<()> {
    let mut connection = Delimited::new(socket);
    let head = read_head(&mut connection).await?;
    let boundary = header(&head, "content-type").and_then(|kind| kind.split_once("boundary="));
    let len = header(&head, "content-length").and_then(|len| len.parse::<u64>().ok());
    let (Some((_, boundary)), Some(len)) = (boundary, len) else {
        return (connection.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n")).await;
    };
    if header(&head, "expect").is_some() {
        (connection.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")).await?;
    }

    let start = connection.offset();
    let report = save_parts(&mut connection, boundary.trim_matches('"'), folder).await?;
    // What follows the closing boundary is counted bytes.
    let epilogue_len = len.saturating_sub(connection.offset() - start);
    copy_buf(&mut (&mut connection).take(epilogue_len), &mut sink()).await?;

    let response = format!("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{report}");
    connection.write_all(response.as_bytes()).await
}

/// Takes one connection at a time, as they all save to the same names.
async fn serve(listener: TcpListener, folder: PathBuf) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        if let Err(error) = respond(socket, &folder).await {
            eprintln!("{peer}: {error}");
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

    let body = format!(
        "--x7Qb\r\nContent-Disposition: form-data; name=\"title\"\r\n\r\nHoliday\r\n\
         --x7Qb\r\nContent-Disposition: form-data; name=\"video\"\r\n\r\n{}\r\n--x7Qb--\r\n",
        "\r\n--x7Q-".repeat(1 << 20),
    );
    let request = format!(
        "POST / HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=x7Qb\r\n\
         Content-Length: {}\r\n\r\n{body}",
        body.len(),
    );
    let (mut client, mut response) = (TcpStream::connect(address).await?, String::new());
    client.write_all(request.as_bytes()).await?;
    client.read_to_string(&mut response).await?;
    print!("{response}");
    Ok(())
}
