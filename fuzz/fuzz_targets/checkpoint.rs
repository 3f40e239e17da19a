//! Forged checkpoints with valid checksums: each is refused, or goes on as the naive search does.
#![no_main]

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/naive.rs"]
mod naive;

use arbitrary::Arbitrary;
use naive::{Found, Naive};
use straddle::{Checkpoint, MatchKind, Matcher, Pattern};
use xxhash_rust::xxh64::xxh64;

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    /// Each byte flips bits of a field, from the version on.
    flips: [u8; 22],
    ignore_case: bool,
    needles: Vec<&'a [u8]>,
    input: &'a [u8],
}

fn forge(pattern: &Pattern, flips: &[u8]) -> Vec<u8> {
    let mut bytes = pattern.matcher().checkpoint().to_bytes();
    bytes.truncate(bytes.len() - 8);
    for (byte, flip) in bytes[4..].iter_mut().zip(flips) {
        *byte ^= flip;
    }
    bytes.extend(xxh64(&bytes, 0).to_le_bytes());
    bytes
}

/// What the checkpoint stands for, by `docs/formats.md`, followed by `input`. Offsets count from
/// the checkpoint's partial match.
fn expected(naive: &Naive, bytes: &[u8], kind: MatchKind, input: &[u8]) -> (usize, Vec<Found>) {
    let field = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize;
    let [needle, len, unreported] = [14, 18, 22].map(field);
    let fresh = if kind == MatchKind::Overlapping || unreported == 0 {
        len
    } else {
        unreported
    };
    let stream = [&naive.needles[needle][len - fresh..len], input].concat();
    let mut matches = naive.matches(&stream, kind);
    if kind == MatchKind::Overlapping {
        matches
            .retain(|found| found.end > len || found.end == len && found.start >= len - unreported);
    }
    (fresh, matches)
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    if let Ok(checkpoint) = Checkpoint::from_bytes(case.input) {
        assert_eq!(checkpoint.to_bytes(), case.input);
    }
    let naive = Naive {
        ignore_case: case.ignore_case,
        ..Naive::new(&case.needles)
    };
    if naive.needles.is_empty() || naive.needles.iter().any(Vec::is_empty) {
        return;
    }
    let pattern = naive.pattern();
    let bytes = forge(&pattern, &case.flips);
    let resumed =
        Checkpoint::from_bytes(&bytes).and_then(|saved| Matcher::resume(&pattern, &saved));
    let Ok(mut matcher) = resumed else {
        return;
    };
    assert_eq!(matcher.checkpoint().to_bytes(), bytes);
    let (before, expected) = expected(&naive, &bytes, matcher.kind(), case.input);
    let origin = matcher.offset().wrapping_sub(before as u64);
    let mut matches: Vec<_> = matcher.feed(case.input).collect();
    matches.extend(matcher.finish());
    let relative = |found: straddle::Match| Found {
        start: found.start().wrapping_sub(origin) as usize,
        end: found.end().wrapping_sub(origin) as usize,
        needle: found.needle(),
    };
    assert_eq!(
        matches.into_iter().map(relative).collect::<Vec<_>>(),
        expected
    );
});
