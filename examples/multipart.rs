//! Splits a `multipart/form-data` body into its parts as it streams, in constant memory.
//!
//! Run it with `cargo run --example multipart`.

use std::error::Error;
use std::io;

use bytes::Bytes;
use futures::{Stream, StreamExt, TryStreamExt};
use straddle::{Matcher, Pattern, Piece, stream};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A server takes this from the request's `Content-Type`.
const BOUNDARY: &str = "x7Qb";
const MAX_HEAD_LEN: usize = 8 * 1024;

#[tokio::main]
async fn main() -> Result<()> {
    let boundary = Pattern::new(format!("\r\n--{BOUNDARY}"))?;
    let blank_line = Pattern::new("\r\n\r\n")?;
    // With a line break in front, the first boundary looks like all the others.
    let body = futures::stream::iter([Ok(Bytes::from("\r\n"))]).chain(upload());

    let mut pieces = stream::split(body, &boundary);
    // What comes before the first boundary is not a part.
    let mut part: Option<Part> = None;
    while let Some(piece) = pieces.try_next().await? {
        match (piece, &mut part) {
            (Piece::Data(_), None) => {}
            (Piece::Data(data), Some(part)) => {
                part.push(&data)?;
                if part.is_closing() {
                    return Ok(());
                }
            }
            (Piece::Match(..), _) => {
                if let Some(done) = part.replace(Part::new(&blank_line)) {
                    done.print();
                }
            }
        }
    }
    Err("the body ended before its closing boundary".into())
}

/// What follows a boundary.
struct Part {
    /// Looks for the end of the headers, until it is found.
    blank_line: Option<Matcher>,
    head: Vec<u8>,
    content_len: usize,
}

impl Part {
    fn new(blank_line: &Pattern) -> Self {
        Self {
            blank_line: Some(blank_line.matcher()),
            head: Vec::new(),
            content_len: 0,
        }
    }

    fn push(&mut self, data: &[u8]) -> Result<()> {
        let mut content = data;
        if let Some(matcher) = &mut self.blank_line {
            if matcher.next_match(&mut content).is_some() {
                self.blank_line = None;
            }
            self.head.extend(&data[..data.len() - content.len()]);
            if self.head.len() > MAX_HEAD_LEN && !self.is_closing() {
                return Err("a part's headers are too long".into());
            }
        }
        // A server would write the content to a file here.
        self.content_len += content.len();
        Ok(())
    }

    fn is_closing(&self) -> bool {
        self.head.starts_with(b"--")
    }

    fn print(&self) {
        let head = String::from_utf8_lossy(&self.head);
        println!("{}\n  {} bytes", head.trim(), self.content_len);
    }
}

/// A form with a title and a file of 64 MiB, in chunks that cut through boundaries and headers.
fn upload() -> impl Stream<Item = io::Result<Bytes>> {
    static VIDEO: [u8; 1 << 16] = [b'-'; 1 << 16];
    let before = [
        "--x7Qb\r\nContent-Disposition: form-data; name=\"title\"\r\n\r",
        "\nHoliday\r\n--x7",
        "Qb\r\nContent-Disposition: form-data; name=\"video\"; filename=\"sea.mp4\"\r\n\r\n",
    ];
    let after = ["\r", "\n--x7Qb-", "-\r\n"];
    let video = std::iter::repeat_n(Bytes::from_static(&VIDEO), 1024);
    let chunks = before
        .map(Bytes::from)
        .into_iter()
        .chain(video)
        .chain(after.map(Bytes::from));
    futures::stream::iter(chunks).map(Ok)
}
