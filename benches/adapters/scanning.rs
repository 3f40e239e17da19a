//! Scans beside reading the same source and discarding it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use futures::{Stream, StreamExt};
use memchr::memmem;
use straddle::codec::MatchCodec;
use straddle::{Match, Pattern, stream};
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio_util::codec::FramedRead;

use crate::support::{inputs, is_selected};
use crate::table::{Contender, Table, on_runtime};

const BUDGET: Duration = Duration::from_millis(700);
const NEEDLES: [(&str, &str); 3] = [
    ("an absent needle", "OutOfMemoryError"),
    ("a rare needle", "Failed password"),
    ("a frequent needle", "INFO"),
];

/// The logs, over and over.
#[derive(Clone)]
struct Source {
    logs: Vec<u8>,
    copies: usize,
}

impl Source {
    fn of_about(len: usize) -> Self {
        let logs = [inputs::logs(), b"\n".into()].concat();
        Self {
            copies: len / logs.len(),
            logs,
        }
    }

    fn len(&self) -> usize {
        self.logs.len() * self.copies
    }

    fn write_to(&self, mut writer: impl Write) {
        (0..self.copies).for_each(|_| writer.write_all(&self.logs).unwrap());
    }

    fn sum_of_starts(&self, needle: &str) -> u64 {
        let starts: Vec<usize> = memmem::find_iter(&self.logs, needle).collect();
        let bases = (0..self.copies).map(|copy| copy * self.logs.len());
        bases
            .flat_map(|base| starts.iter().map(move |start| (base + start) as u64))
            .sum()
    }
}

async fn sum_of_starts(mut matches: impl Stream<Item = io::Result<Match>> + Unpin) -> u64 {
    let mut sum = 0;
    while let Some(found) = matches.next().await {
        sum += found.unwrap().start();
    }
    sum
}

/// The cells that were asked for, with their needles.
fn cells(place: &str) -> Vec<(String, &'static str)> {
    let named = NEEDLES.map(|(kind, needle)| (format!("{kind} in logs, {place}"), needle));
    named
        .into_iter()
        .filter(|(name, _)| is_selected(name))
        .collect()
}

/// A buffer at the start of a cache line, where the kernel copies fastest.
fn aligned(storage: &mut Vec<u8>, len: usize) -> &mut [u8] {
    storage.resize(len + 64, 0);
    let start = storage.as_ptr().align_offset(64);
    &mut storage[start..start + len]
}

/// Sends the source to each connection, from a thread that lasts as long as the process.
fn serve(source: Source) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    // Where the system's default is BBR, its pacing sets the speed, and differently on each run.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&listener)
        .set_tcp_congestion(b"reno")
        .unwrap();
    std::thread::spawn(move || {
        stay_on_core(0);
        listener
            .incoming()
            .for_each(|socket| source.write_to(socket.unwrap()));
    });
    address
}

/// Left alone, sender and receiver share a core in some runs and not in others.
fn stay_on_core(index: usize) {
    if let Some(&core) = core_affinity::get_core_ids().unwrap_or_default().get(index) {
        core_affinity::set_for_current(core);
    }
}

/// On two cores the sender's pace hides some of the receiver's work. On one, all of it shows.
pub fn loopback() {
    let source = Source::of_about(48 << 20);
    let address = serve(source.clone());
    let mut table = Table::new(&["MatchCodec", "stream::scan", "64 KiB reads"], 2, BUDGET);
    for (core, place) in [
        (1, "loopback TCP, two cores"),
        (0, "loopback TCP, one core"),
    ] {
        std::thread::scope(|scope| {
            scope.spawn(|| {
                stay_on_core(core);
                receive(&mut table, place, &source, address);
            });
        });
    }
}

fn receive(table: &mut Table, place: &str, source: &Source, address: SocketAddr) {
    for (name, needle) in cells(place) {
        let (pattern, expected) = (Pattern::new(needle).unwrap(), source.sum_of_starts(needle));
        let connect = async || TcpStream::connect(address).await.unwrap();
        let codec = on_runtime(async || {
            let matches = FramedRead::new(connect().await, MatchCodec::new(&pattern));
            assert_eq!(sum_of_starts(matches).await, expected);
        });
        let scan = on_runtime(async || {
            let matches = stream::scan(connect().await, &pattern);
            assert_eq!(sum_of_starts(matches).await, expected);
        });
        let discard = on_runtime(async || {
            let (mut socket, mut storage, mut total) = (connect().await, Vec::new(), 0);
            let buffer = aligned(&mut storage, 64 << 10);
            while let len @ 1.. = socket.read(buffer).await.unwrap() {
                total += len;
            }
            assert_eq!(total, source.len());
        });
        table.row(&name, source.len(), &mut [codec, scan, discard]);
    }
}

fn read_loop(path: &Path, size: usize, expected: usize) -> Contender<'_> {
    Box::new(move || {
        let (mut file, mut storage, mut total) = (File::open(path).unwrap(), Vec::new(), 0);
        let buffer = aligned(&mut storage, size);
        while let len @ 1.. = file.read(buffer).unwrap() {
            total += len;
        }
        assert_eq!(total, expected);
    })
}

pub fn cached_file() {
    let cells = cells("cached file");
    if cells.is_empty() {
        return;
    }
    let columns = &["scan_file", "io::scan", "256 KiB reads", "64 KiB reads"];
    let mut table = Table::new(columns, 2, BUDGET);
    let (source, file) = (
        Source::of_about(512 << 20),
        tempfile::NamedTempFile::new().unwrap(),
    );
    source.write_to(&file);
    // Otherwise the kernel writes it back during the timing.
    file.as_file().sync_all().unwrap();
    for (name, needle) in cells {
        let (pattern, expected) = (Pattern::new(needle).unwrap(), source.sum_of_starts(needle));
        let scan_file = on_runtime(async || {
            assert_eq!(
                sum_of_starts(stream::scan_file(&file, &pattern)).await,
                expected
            );
        });
        let blocking = Box::new(|| {
            let matches = straddle::io::scan(File::open(&file).unwrap(), &pattern);
            assert_eq!(
                matches.map(|found| found.unwrap().start()).sum::<u64>(),
                expected
            );
        });
        let [large, small] =
            [256 << 10, 64 << 10].map(|size| read_loop(file.path(), size, source.len()));
        table.row(
            &name,
            source.len(),
            &mut [scan_file, blocking, large, small],
        );
    }
}
