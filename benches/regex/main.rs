//! Regexes through `Matcher::feed`, against Hyperscan's streaming mode and the regex crate.
//!
//! `cargo bench --features regex --bench regex -- [WORD...]` runs the rows whose names hold every
//! word. The sections are `shapes`, `lines`, `literals` and `hostile`.

#[allow(dead_code, reason = "shared with the benchmark of needles")]
#[path = "../search/chunks.rs"]
mod chunks;
mod hostile;
#[allow(dead_code, reason = "shared with the benchmark of needles")]
#[path = "../search/hyperscan.rs"]
mod hyperscan;
mod literals;
#[allow(dead_code, reason = "shared with the benchmark of needles")]
#[path = "../search/row.rs"]
mod row;
mod shapes;
#[path = "../support/mod.rs"]
mod support;

use std::hint::black_box;
use std::time::Duration;

use chunks::{Chunks, FILE_READ, Path, SMALL_WRITE, Searcher, TCP_SEGMENT, Tally};
use hyperscan::Hyperscan;
use straddle::Pattern;
use support::race::{gigabytes_per_second, race};

const CHUNK_LENS: [usize; 3] = [SMALL_WRITE, TCP_SEGMENT, FILE_READ];
const MAX_LEN: usize = 1024;

impl Searcher for Pattern {
    fn search(&self, chunks: Chunks) -> Tally {
        let (mut matcher, mut tally) = (self.matcher(), Tally::default());
        let mut add = |found: straddle::Match| tally.add(found.end(), found.needle());
        chunks.for_each(|chunk| matcher.feed(chunk).for_each(&mut add));
        matcher.finish().for_each(add);
        tally
    }
}

fn chunks(input: &[u8], len: usize) -> Chunks<'_> {
    let path = Path::Feed;
    Chunks { input, len, path }
}

/// Each searcher's speed in GB/s, in one race.
fn speeds(searchers: &[&dyn Searcher], chunks: Chunks) -> Vec<f64> {
    let mut contenders: Vec<Box<dyn FnMut()>> = Vec::new();
    for searcher in searchers {
        contenders.push(Box::new(move || {
            black_box(searcher.search(chunks));
        }));
    }
    let times = race(&mut contenders, Duration::from_millis(20));
    let speed = |time| gigabytes_per_second(chunks.input.len(), time);
    times.into_iter().map(speed).collect()
}

fn main() {
    println!("Input: {}.", support::inputs::source());
    let hyperscan = Hyperscan::load()
        .inspect_err(|error| println!("Hyperscan is left out: {error}"))
        .ok();
    shapes::run("shapes", shapes::scanners(), hyperscan.as_ref());
    shapes::run("lines", shapes::lines(), hyperscan.as_ref());
    literals::run(hyperscan.as_ref());
    hostile::run();
}
