//! Many regexes that are only literals, against the same needles as a set.

use std::collections::BTreeSet;
use std::time::Instant;

use straddle::Pattern;

use crate::hyperscan::{Hyperscan, Starts};
use crate::support::generate::Generator;
use crate::support::{figure, inputs, is_selected, print_header};
use crate::{CHUNK_LENS, MAX_LEN, chunks, speeds};

const COUNT: usize = 30_000;

pub fn run(hyperscan: Option<&Hyperscan>) {
    let mut rows = vec![("made up", 0), ("a tenth of them real words", COUNT / 10)];
    rows.retain(|(name, _)| is_selected(&format!("literals {name}")));
    if rows.is_empty() {
        return;
    }
    println!("\n30,000 literals, a third folded and a third with `\\b`.");
    println!("GB/s in logs, and in brackets the ratio to a folded set of the same needles.");
    print_header(&[
        "literals",
        "Build, s",
        "Hyperscan's",
        "64 B",
        "1,460 B",
        "64 KiB",
    ]);
    let input = inputs::logs();
    for (name, words) in rows {
        let needles = needles(words);
        let regexes: Vec<String> = (needles.iter().enumerate())
            .map(|(index, needle)| match index % 3 {
                0 => needle.clone(),
                1 => format!("(?i){needle}"),
                _ => format!(r"\b{needle}\b"),
            })
            .collect();

        let start = Instant::now();
        let pattern = Pattern::builder().build_regexes(&regexes, MAX_LEN).unwrap();
        print!("| {name} | {} |", figure(start.elapsed().as_secs_f64()));
        // A literal's start follows from its end, so Hyperscan is spared working it out.
        let start = Instant::now();
        match hyperscan.and_then(|library| library.compile_regexes(&regexes, Starts::Unknown)) {
            Some(_) => print!(" {} |", figure(start.elapsed().as_secs_f64())),
            None => print!(" |"),
        }

        let builder = Pattern::builder().ascii_case_insensitive(true);
        let set = builder.build_any_of(&needles).unwrap();
        for len in CHUNK_LENS {
            let speeds = speeds(&[&pattern, &set], chunks(&input, len));
            print!(
                " {} ({}) |",
                figure(speeds[0]),
                figure(speeds[0] / speeds[1])
            );
        }
        println!();
    }
}

fn needles(words: usize) -> Vec<String> {
    let mut from = Generator::new(21);
    let mut needles: BTreeSet<Vec<u8>> = inputs::words(words).into_iter().collect();
    while needles.len() < COUNT {
        let len = from.number(6..17);
        needles.insert(from.letters(b"abcdefghijklmnopqrstuvwxyz", len));
    }
    let text = |needle| String::from_utf8(needle).unwrap();
    needles.into_iter().map(text).collect()
}
