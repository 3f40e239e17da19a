//! The time and memory that building a pattern takes.

use std::time::{Duration, Instant};

use crate::cells::{Case, Needles};
use crate::hyperscan::Hyperscan;
use crate::peers;
use crate::support::{figure, inputs, is_selected, print_header};

pub fn print(hyperscan: Option<&Hyperscan>) {
    if !is_selected("building") {
        return;
    }
    print_header(&[
        "Building: ms, MB kept (MB at the peak)",
        "straddle",
        "aho-corasick",
        "Hyperscan",
    ]);
    for count in [5, 50, 1000, 10_000] {
        for (kind, list) in [
            ("tokens", inputs::tokens(count)),
            ("words", inputs::words(count)),
        ] {
            let needles = Needles {
                list,
                case: Case::Exact,
            };
            let hyperscan = hyperscan.map_or("not installed".into(), |hyperscan| {
                let start = Instant::now();
                let size = hyperscan.compile(&needles).size();
                format!(
                    "{}, {}",
                    milliseconds(start.elapsed()),
                    megabytes(size as u64)
                )
            });
            let ours = cost(|| peers::pattern(&needles));
            println!(
                "| {count} {kind} | {ours} | {} | {hyperscan} |",
                cost(|| peers::automaton(&needles))
            );
        }
    }

    print_header(&[
        "Building at scale: ms, MB kept (MB at the peak)",
        "straddle",
    ]);
    let twenty_bytes = |count| {
        inputs::tokens(count)
            .iter()
            .map(|token| token.repeat(3)[..20].into())
            .collect()
    };
    let runs = |lens: Vec<usize>| lens.into_iter().map(|len| vec![b'a'; len]).collect();
    let sets: [(&str, Vec<Vec<u8>>); 6] = [
        ("100,000 needles of 20 B", twenty_bytes(100_000)),
        ("1,000,000 needles of 20 B", twenty_bytes(1_000_000)),
        (
            "1 to 632 `a`, and 199,712 `a`",
            runs((1..=632).chain([199_712]).collect()),
        ),
        ("64,000 `a`, and `b`", vec![vec![b'a'; 64_000], b"b".into()]),
        ("one needle of 6 MiB", vec![inputs::dna().repeat(3)]),
        ("one needle of 60 MiB", vec![inputs::dna().repeat(30)]),
    ];
    for (name, list) in sets {
        let needles = Needles {
            list,
            case: Case::Exact,
        };
        println!("| {name} | {} |", cost(|| peers::pattern(&needles)));
    }
}

fn cost<T>(build: impl Fn() -> T) -> String {
    let (start, mut built) = (Instant::now(), None);
    let memory = allocation_counter::measure(|| built = Some(build()));
    let (kept, peak) = (
        megabytes(memory.bytes_current as u64),
        megabytes(memory.bytes_max),
    );
    format!("{}, {kept} ({peak})", milliseconds(start.elapsed()))
}

fn milliseconds(time: Duration) -> String {
    figure(time.as_secs_f64() * 1e3)
}

fn megabytes(bytes: u64) -> String {
    figure(bytes as f64 / 1e6)
}
