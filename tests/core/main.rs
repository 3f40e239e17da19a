//! The algorithm, patterns, matchers and checkpoints, through the public API.
//!
//! `src/matcher/tests.rs` holds every back end to the naive search.

mod checkpoints;
#[path = "../common/mod.rs"]
mod common;
mod costs;
mod empty_needles;
mod error_kinds;
mod gaps;
mod kmp;
mod limits;
mod long_streams;
mod one_needle;
mod sets;
#[cfg(feature = "unicode")]
mod unicode;

use std::ops::Range;

use straddle::{Match, Matcher};

fn ranges(matches: impl Iterator<Item = Match>) -> Vec<Range<u64>> {
    matches.map(|found| found.range()).collect()
}

/// The text of the matches of each chunk, then of the end of input. `¦` marks a chunk's end.
fn matches_by_chunk(mut matcher: Matcher, input: &str) -> Vec<String> {
    let whole = input.replace('¦', "");
    let show = |found: Match| {
        format!(
            "{} {:?}",
            &whole[found.start() as usize..found.end() as usize],
            found.range()
        )
    };
    let mut reports = Vec::new();
    for chunk in input.split('¦') {
        reports.push(
            matcher
                .feed(chunk.as_bytes())
                .map(show)
                .collect::<Vec<_>>()
                .join(", "),
        );
    }
    reports.push(matcher.finish().map(show).collect::<Vec<_>>().join(", "));
    reports
}
