//! `Delimited`, on lines and on one large body.

use std::hint::black_box;
use std::io::{BufRead, Read};
use std::time::Duration;

use memchr::memmem::Finder;
use straddle::{Pattern, io, stream};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};

use crate::support::{inputs, is_selected};
use crate::table::{Contender, Reads, Table, on_runtime};

const BUDGET: Duration = Duration::from_millis(200);
const MAX_LINE_LEN: usize = 1 << 20;
/// The peers' buffers are as large as ours grows.
const BUFFER_LEN: usize = 64 << 10;
const READ_SIZES: [(&str, usize); 3] = [("1460 B", 1460), ("8 KiB", 8 << 10), ("64 KiB", 64 << 10)];

/// Keeps the bytes from being optimised away, and returns their length. Given the whole slice,
/// `black_box` would copy it through memory, which costs any contender a quarter of a line's time.
fn used(bytes: &[u8]) -> usize {
    black_box(bytes.as_ptr());
    bytes.len()
}

/// The peers reuse one vector for every line, and have no limit.
pub fn lines() {
    let mut polled = Table::new(&["stream::Delimited", "tokio's read_until"], 1, BUDGET);
    let mut blocking = Table::new(&["io::Delimited", "std's read_until"], 1, BUDGET);
    let logs = [inputs::logs(), b"\n".into()].concat();
    let (newline, len) = (Pattern::new("\n").unwrap(), logs.len());
    let cells = || {
        let named =
            READ_SIZES.map(|(size, most)| (format!("next_frame on log lines, {size} reads"), most));
        named.into_iter().filter(|(name, _)| is_selected(name))
    };

    for (name, most) in cells() {
        let reads = || Reads { rest: &logs, most };
        let ours = on_runtime(async || {
            let (mut reader, mut total) = (stream::Delimited::new(reads()), 0);
            while let Some((line, _)) = reader.next_frame(&newline, MAX_LINE_LEN).await.unwrap() {
                total += used(&line) + 1;
            }
            assert_eq!(total, len);
        });
        let peer = on_runtime(async || {
            let mut reader = BufReader::with_capacity(BUFFER_LEN, reads());
            let (mut line, mut total) = (Vec::new(), 0);
            while reader.read_until(b'\n', &mut line).await.unwrap() > 0 {
                total += used(&line);
                line.clear();
            }
            assert_eq!(total, len);
        });
        polled.row(&name, len, &mut [ours, peer]);
    }
    polled.summarize();

    for (name, most) in cells() {
        let reads = || Reads { rest: &logs, most };
        let ours = Box::new(|| {
            let (mut reader, mut total) = (io::Delimited::new(reads()), 0);
            while let Some((line, _)) = reader.next_frame(&newline, MAX_LINE_LEN).unwrap() {
                total += used(&line) + 1;
            }
            assert_eq!(total, len);
        });
        let peer = Box::new(|| {
            let mut reader = std::io::BufReader::with_capacity(BUFFER_LEN, reads());
            let (mut line, mut total) = (Vec::new(), 0);
            while reader.read_until(b'\n', &mut line).unwrap() > 0 {
                total += used(&line);
                line.clear();
            }
            assert_eq!(total, len);
        });
        blocking.row(&name, len, &mut [ours, peer]);
    }
    blocking.summarize();
}

/// A boundary as curl makes them.
const BOUNDARY: &[u8] = b"\r\n--------------------------d74496d66958873e";

pub fn bodies() {
    let columns = &[
        "stream::Delimited",
        "io::Delimited",
        "stream::Delimited, copied out",
        "memmem with a carry",
    ];
    let mut table = Table::new(columns, 3, BUDGET);
    let pattern = Pattern::new(BOUNDARY).unwrap();
    for (kind, body) in [("random bytes", inputs::random()), ("logs", inputs::logs())] {
        let (len, input) = (body.len(), [&body, BOUNDARY, b"--\r\n"].concat());
        for (size, most) in READ_SIZES {
            let name = format!("until on a body of {kind}, {size} reads");
            if !is_selected(&name) {
                continue;
            }
            let reads = || Reads { rest: &input, most };
            let polled = on_runtime(async || {
                let (mut reader, mut total) = (stream::Delimited::new(reads()), 0);
                let mut part = reader.until(&pattern);
                while let got @ 1.. = used(part.fill_buf().await.unwrap()) {
                    total += got;
                    part.consume(got);
                }
                assert_eq!(total, len);
            });
            let blocking = Box::new(|| {
                let (mut reader, mut total) = (io::Delimited::new(reads()), 0);
                let mut part = reader.until(&pattern);
                while let got @ 1.. = used(part.fill_buf().unwrap()) {
                    total += got;
                    part.consume(got);
                }
                assert_eq!(total, len);
            });
            let copied = on_runtime(async || {
                let (mut reader, mut total) = (stream::Delimited::new(reads()), 0);
                let (mut part, mut buffer) = (reader.until(&pattern), vec![0; BUFFER_LEN]);
                while let got @ 1.. = part.read(&mut buffer).await.unwrap() {
                    total += used(&buffer[..got]);
                }
                assert_eq!(total, len);
            });
            table.row(
                &name,
                len,
                &mut [polled, blocking, copied, memmem_loop(reads, len)],
            );
        }
    }
    table.summarize();
}

/// What people write by hand: search the buffer, pass on all but its last bytes, and keep those.
fn memmem_loop<'a>(reads: impl Fn() -> Reads<'a> + 'a, expected: usize) -> Contender<'a> {
    let finder = Finder::new(BOUNDARY);
    Box::new(move || {
        let (mut reader, mut buffer) = (reads(), vec![0; BUFFER_LEN + BOUNDARY.len()]);
        let (mut carry, mut total) = (0, 0);
        loop {
            let filled = carry + Read::read(&mut reader, &mut buffer[carry..]).unwrap();
            if let Some(at) = finder.find(&buffer[..filled]) {
                break assert_eq!(total + used(&buffer[..at]), expected);
            }
            carry = filled.min(BOUNDARY.len() - 1);
            total += used(&buffer[..filled - carry]);
            buffer.copy_within(filled - carry..filled, 0);
        }
    })
}
