use straddle::MatchKind::{LeftmostLongest, Overlapping};
use straddle::{Checkpoint, CheckpointErrorKind, Matcher, Pattern};
use xxhash_rust::xxh64::xxh64;

use crate::ranges;

/// `{he, she, hers}`, overlapping, from offset 5,000,000,000: after `ushe`, with only `she` reported.
const FORMAT_1: &[u8] = include_bytes!("../fixtures/checkpoint-v1.bin");
const FORMAT_1_START: u64 = 5_000_000_000;

fn pronouns() -> Pattern {
    Pattern::any_of(["he", "she", "hers"]).unwrap()
}

fn resume(pattern: &Pattern, bytes: &[u8]) -> Result<Matcher, String> {
    let checkpoint = Checkpoint::from_bytes(bytes).map_err(|error| error.to_string())?;
    Matcher::resume(pattern, &checkpoint).map_err(|error| error.to_string())
}

/// The fixture with some bytes replaced, under a valid checksum.
fn forged(at: usize, replacement: &[u8]) -> Vec<u8> {
    let mut bytes = FORMAT_1[..FORMAT_1.len() - 8].to_vec();
    bytes[at..][..replacement.len()].copy_from_slice(replacement);
    bytes.extend(xxh64(&bytes, 0).to_le_bytes());
    bytes
}

#[test]
fn format_1_always_loads() {
    let mut matcher = resume(&pronouns(), FORMAT_1).unwrap();
    let start = FORMAT_1_START;
    assert_eq!((matcher.offset(), matcher.kind()), (start + 4, Overlapping));
    assert_eq!(
        ranges(matcher.feed(b"rs")),
        [start + 2..start + 4, start + 2..start + 6]
    );
}

#[test]
fn format_1_is_what_is_written_between_two_matches_on_one_byte() {
    let mut matcher = pronouns().matcher().starting_at(FORMAT_1_START);
    assert_eq!(matcher.next_match(&mut &b"ushers"[..]).unwrap().needle(), 1);
    assert_eq!(matcher.checkpoint().to_bytes(), FORMAT_1);
}

#[test]
fn a_held_match_survives() {
    let pattern = Pattern::any_of(["stop", "stopped"]).unwrap();
    let mut matcher = pattern.matcher_with(LeftmostLongest);
    assert_eq!(matcher.feed(b"stopp").count(), 0);
    let resumed = || resume(&pattern, &matcher.checkpoint().to_bytes()).unwrap();
    assert_eq!(resumed().feed(b"ed").next().unwrap().range(), 0..7);
    assert_eq!(resumed().feed(b"x").next().unwrap().range(), 0..4);
    assert_eq!(resumed().finish().next().unwrap().range(), 0..4);
}

#[test]
fn any_damage_is_an_error() {
    for bit in 0..8 * FORMAT_1.len() {
        let mut bytes = FORMAT_1.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let cause = if bit < 32 {
            "not a checkpoint"
        } else {
            "damaged"
        };
        assert!(resume(&pronouns(), &bytes).unwrap_err().contains(cause));
    }
    for len in 0..FORMAT_1.len() {
        assert!(Checkpoint::from_bytes(&FORMAT_1[..len]).is_err());
    }
    assert!(Checkpoint::from_bytes(&[FORMAT_1, b"\n"].concat()).is_err());
}

#[test]
fn a_newer_format_is_named() {
    assert!(
        resume(&pronouns(), &forged(4, &[2]))
            .unwrap_err()
            .contains("version 2")
    );
}

#[test]
fn a_version_that_does_not_exist_has_its_own_error() {
    for version in [0, 3, 255] {
        let error = Checkpoint::from_bytes(&forged(4, &[version])).unwrap_err();
        assert_eq!(error.kind(), CheckpointErrorKind::UnknownVersion);
        assert!(
            error.to_string().contains(&format!("version {version}")),
            "{error}"
        );
    }
}

#[test]
fn impossible_contents_under_a_valid_checksum_are_an_error() {
    let (kind, needle, len, unreported) = (5, 14, 18, 22);
    for (at, value) in [
        (kind, 3),
        (needle, 3),
        (needle + 3, 0xFF),
        (len, 4),
        (len + 3, 0xFF),
        (unreported, 1),
        (unreported, 4),
    ] {
        let error = resume(&pronouns(), &forged(at, &[value])).unwrap_err();
        assert!(
            error.contains("impossible"),
            "byte {at} set to {value}: {error}"
        );
    }
}

#[test]
fn only_the_same_needles_and_case_rule_resume() {
    let builder = Pattern::builder();
    for other in [
        builder.build_any_of(["she", "he", "hers"]),
        builder.build_any_of(["hes", "he", "hers"]),
        builder.build_any_of(["he", "she"]),
        builder
            .ascii_case_insensitive(true)
            .build_any_of(["he", "she", "hers"]),
    ] {
        assert!(
            resume(&other.unwrap(), FORMAT_1)
                .unwrap_err()
                .contains("another pattern")
        );
    }
    let real_time = builder
        .real_time(true)
        .build_any_of(["he", "she", "hers"])
        .unwrap();
    assert!(resume(&real_time, FORMAT_1).is_ok());
}

#[cfg(feature = "serde")]
#[test]
fn serde_writes_the_same_bytes_and_checks_them() {
    let checkpoint = Checkpoint::from_bytes(FORMAT_1).unwrap();
    let json = serde_json::to_string(&checkpoint).unwrap();
    assert_eq!(json, serde_json::to_string(FORMAT_1).unwrap());
    assert_eq!(
        serde_json::from_str::<Checkpoint>(&json).unwrap(),
        checkpoint
    );
    let error = serde_json::from_str::<Checkpoint>(&json.replace(']', ",0]")).unwrap_err();
    assert!(error.to_string().contains("damaged"));
}
