//! Checkpoints of format 2.

use straddle::CheckpointErrorKind::{self, Damaged, OtherPattern};
use straddle::{Checkpoint, Matcher, Pattern};
use xxhash_rust::xxh64::xxh64;

use crate::pattern;

/// [`REGEXES`] within 64 bytes, overlapping, from offset 5,000,000,000: after [`INPUT`], of which
/// `12` has been reported and `id=12 tok_3` is pending.
const FORMAT_2: &[u8] = include_bytes!("../fixtures/checkpoint-v2.bin");
const START: u64 = 5_000_000_000;
const REGEXES: [&str; 2] = [r"\bid=.*;", "[0-9]+"];
const INPUT: &[u8] = b"hello, id=12 tok_3";

fn resume(pattern: &Pattern, bytes: &[u8]) -> Result<Matcher, CheckpointErrorKind> {
    (Checkpoint::from_bytes(bytes).and_then(|saved| Matcher::resume(pattern, &saved)))
        .map_err(|error| error.kind())
}

#[test]
fn format_2_always_loads() {
    let mut matcher = resume(&pattern(&REGEXES, 64), FORMAT_2).unwrap();
    assert_eq!((matcher.offset(), matcher.pending()), (START + 18, 11));
    let found: Vec<_> = matcher.feed(b"4;\n").map(|found| found.range()).collect();
    assert_eq!(found, [START + 17..START + 19, START + 7..START + 20]);
}

#[test]
fn format_2_is_what_is_written() {
    let mut matcher = pattern(&REGEXES, 64).matcher().starting_at(START);
    assert_eq!(matcher.feed(INPUT).count(), 1);
    assert_eq!(matcher.checkpoint().to_bytes(), FORMAT_2);
}

#[test]
fn debug_shows_no_held_byte() {
    let shown = format!("{:?}", Checkpoint::from_bytes(FORMAT_2).unwrap());
    assert!(
        !shown.contains("tok_") && !shown.contains("116, 111"),
        "{shown}"
    );
}

#[test]
fn only_the_same_regexes_flags_and_max_len_resume() {
    let folded = Pattern::builder().unicode_case_insensitive(true);
    let needles = Pattern::any_of(REGEXES).unwrap();
    for other in [
        pattern(&REGEXES, 65),
        pattern(&[REGEXES[1], REGEXES[0]], 64),
        folded.build_regexes(REGEXES, 64).unwrap(),
        needles.clone(),
    ] {
        assert_eq!(resume(&other, FORMAT_2).unwrap_err(), OtherPattern);
    }
    let format_1 = needles.matcher().checkpoint().to_bytes();
    assert_eq!(
        resume(&pattern(&REGEXES, 64), &format_1).unwrap_err(),
        OtherPattern
    );
}

#[test]
fn any_damage_is_an_error() {
    for bit in 0..8 * FORMAT_2.len() {
        let mut bytes = FORMAT_2.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(Checkpoint::from_bytes(&bytes).is_err());
        assert!(Checkpoint::from_bytes(&FORMAT_2[..bit / 8]).is_err());
    }
}

#[test]
fn impossible_contents_under_a_valid_checksum_are_an_error() {
    let kind = 5;
    let context_len = 14;
    let pending_len = 15;
    let regex = 38;
    let end = 42;
    for (at, value) in [
        (kind, 1),
        (context_len, 16),
        (pending_len, 12),
        (pending_len + 7, 0xFF),
        (regex, 2),
        (end, 0),
        (end, 12),
    ] {
        let mut bytes = FORMAT_2[..FORMAT_2.len() - 8].to_vec();
        bytes[at] = value;
        bytes.extend(xxh64(&bytes, 0).to_le_bytes());
        let outcome = resume(&pattern(&REGEXES, 64), &bytes);
        assert_eq!(outcome.unwrap_err(), Damaged, "{value} at {at}");
    }
}
