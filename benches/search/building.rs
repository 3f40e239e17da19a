//! The time and memory that building a pattern takes.

use std::time::{Duration, Instant};

use allocation_counter::AllocationInfo;

use crate::cell::grouped;
use crate::hyperscan::Hyperscan;
use crate::ours::Straddle;
use crate::peers::AhoCorasick;
use crate::row::{Case, Needles};
use crate::sections::mixed;
use crate::support::{figure, inputs, lists, print_header};

/// A build is repeated this often unless that takes too long, and the median time counts.
const REPEATS: usize = 5;
const TOO_LONG: Duration = Duration::from_millis(500);

struct Cost {
    milliseconds: f64,
    kept_mib: f64,
    peak_mib: f64,
}

impl Cost {
    fn of<T>(mut build: impl FnMut() -> T) -> Self {
        // Results are kept, or small builds would get used pages while large ones wait for new ones.
        let mut built = Vec::with_capacity(REPEATS);
        let (mut times, mut memory) = (Vec::new(), AllocationInfo::default());
        while times.len() < REPEATS && times.iter().sum::<Duration>() < TOO_LONG {
            let start = Instant::now();
            memory = allocation_counter::measure(|| built.push(build()));
            times.push(start.elapsed());
        }
        times.sort();
        Self {
            milliseconds: times[times.len() / 2].as_secs_f64() * 1e3,
            kept_mib: mebibytes(memory.bytes_current as u64),
            peak_mib: mebibytes(memory.bytes_max),
        }
    }

    fn of_pattern(list: Vec<Vec<u8>>) -> Self {
        let needles = Needles::exact(list);
        Self::of(|| Straddle::new(&needles))
    }

    fn columns(&self) -> String {
        [self.milliseconds, self.kept_mib, self.peak_mib]
            .map(figure)
            .join(" | ")
    }
}

fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

pub fn print_beside_peers(hyperscan: Option<&Hyperscan>) {
    print_header(&[
        "Building",
        "straddle, ms",
        "aho-corasick, ms",
        "Hyperscan, ms",
        "straddle, MiB",
        "aho-corasick, MiB",
        "Hyperscan, MiB",
    ]);
    for count in [5, 50, 1000, 10_000] {
        for (kind, list) in [
            ("tokens", inputs::tokens(count)),
            ("words", inputs::words(count)),
        ] {
            let needles = Needles::exact(list);
            let costs = [
                Some(Cost::of(|| Straddle::new(&needles))),
                Some(Cost::of(|| AhoCorasick::new(&needles))),
                hyperscan.map(|hyperscan| hyperscan_cost(hyperscan, &needles)),
            ];
            let columns = |value: fn(&Cost) -> f64| {
                let show = |cost: &Option<Cost>| cost.as_ref().map(value).map(figure);
                costs
                    .each_ref()
                    .map(|cost| show(cost).unwrap_or_default())
                    .join(" | ")
            };
            let (times, sizes) = (
                columns(|cost| cost.milliseconds),
                columns(|cost| cost.kept_mib),
            );
            println!("| {} {kind} | {times} | {sizes} |", grouped(count as u64));
        }
    }
}

/// Hyperscan does not use Rust's allocator, so it is asked for its size.
fn hyperscan_cost(hyperscan: &Hyperscan, needles: &Needles) -> Cost {
    let mut size = 0;
    let cost = Cost::of(|| size = hyperscan.compile(needles).size());
    Cost {
        kept_mib: mebibytes(size as u64),
        ..cost
    }
}

pub fn print_mixed(hyperscan: Option<&Hyperscan>) {
    print_header(&[
        "Building mixed lists",
        "straddle, ms",
        "Hyperscan, ms",
        "straddle, bytes kept for each byte of the needles",
        "Hyperscan, the same",
    ]);
    for list in mixed::lists() {
        let size = mebibytes(list.concat().len() as u64);
        for (case, name) in [(Case::Exact, "exact"), (Case::Folded, "folded")] {
            let list = list.clone();
            let needles = Needles { list, case };
            let ours = Cost::of(|| Straddle::new(&needles));
            let peer = hyperscan.map(|hyperscan| hyperscan_cost(hyperscan, &needles));
            let of_peer = |value: &dyn Fn(&Cost) -> f64| {
                peer.as_ref().map(value).map(figure).unwrap_or_default()
            };
            println!(
                "| {}, {name} | {} | {} | {} | {} |",
                grouped(needles.list.len() as u64),
                figure(ours.milliseconds),
                of_peer(&|cost| cost.milliseconds),
                figure(ours.kept_mib / size),
                of_peer(&|cost| cost.kept_mib / size),
            );
        }
    }
}

pub fn print_digests() {
    print_header(&[
        "Building from SHA-256 digests in hex",
        "ms",
        "MiB kept",
        "MiB at the peak",
        "Time over the line above",
    ]);
    let mut last_time = None;
    for count in [10_000, 100_000, 1_000_000] {
        let cost = Cost::of_pattern(lists::digests(count, 64));
        let growth = last_time
            .replace(cost.milliseconds)
            .map(|last| cost.milliseconds / last);
        let growth = growth.map_or(String::new(), |growth| format!("{growth:.1}"));
        println!(
            "| {} | {} | {growth} |",
            grouped(count as u64),
            cost.columns()
        );
    }
}

pub fn print_at_scale() {
    print_header(&["Building at scale", "ms", "MiB kept", "MiB at the peak"]);
    let print = |name: &str, list| println!("| {name} | {} |", Cost::of_pattern(list).columns());
    let twenty_bytes = |count| {
        let tokens = inputs::tokens(count).into_iter();
        tokens.map(|token| token.repeat(3)[..20].into()).collect()
    };
    print("100,000 needles of 20 B", twenty_bytes(100_000));
    print("1,000,000 needles of 20 B", twenty_bytes(1_000_000));
    let runs = (1..=632).chain([199_712]).map(|len| vec![b'a'; len]);
    print("1 to 632 `a`, and 199,712 `a`", runs.collect());
    print("64,000 `a`, and `b`", vec![vec![b'a'; 64_000], b"b".into()]);
    print("one needle of 6 MiB", vec![inputs::dna().repeat(3)]);
    print("one needle of 60 MiB", vec![inputs::dna().repeat(30)]);
}
