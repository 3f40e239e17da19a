use aho_corasick::AhoCorasick;
use proptest::proptest;
use straddle::MatchKind::{LeftmostLongest, NonOverlapping, Overlapping};
use straddle::{MatchKind, Pattern};

use crate::common::cases::Cases;
use crate::common::check::KINDS;
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::matches_by_chunk;

fn search(needles: &[&str], kind: MatchKind, input: &str) -> Vec<String> {
    matches_by_chunk(Pattern::any_of(needles).unwrap().matcher_with(kind), input)
}

#[test]
fn overlapping_matches_come_by_end_then_start() {
    let found = search(&["he", "she", "hers"], Overlapping, "us¦hers");
    assert_eq!(found, ["", "she 1..4, he 2..4, hers 2..6", ""]);
}

#[test]
fn a_match_is_held_while_a_longer_one_may_follow() {
    let needles = &["stop", "stopped"];
    assert_eq!(
        search(needles, LeftmostLongest, "stop¦ped"),
        ["", "stopped 0..7", ""]
    );
    assert_eq!(
        search(needles, NonOverlapping, "stop¦ped"),
        ["stop 0..4", "", ""]
    );
    assert_eq!(search(needles, LeftmostLongest, "stop"), ["", "stop 0..4"]);
}

#[test]
fn matches_inside_a_failed_one_are_all_reported() {
    assert_eq!(
        search(&["wxyz", "w", "x"], LeftmostLongest, "wx¦y!"),
        ["", "w 0..1, x 1..2", ""]
    );
}

#[test]
fn a_prompt_is_reported_without_more_input() {
    for kind in KINDS {
        assert_eq!(search(&["> ", "Passphrase: "], kind, "> "), [">  0..2", ""]);
    }
}

#[test]
fn pending_may_reach_into_an_overlapping_match() {
    let mut matcher = Pattern::any_of(["he", "she", "hers"]).unwrap().matcher();
    assert_eq!(matcher.feed(b"she").count(), 2);
    assert_eq!(matcher.pending(), 2);
}

#[test]
fn next_match_leaves_the_byte_that_rules_out_a_longer_match() {
    let mut matcher = Pattern::any_of(["\r", "\r\n"])
        .unwrap()
        .matcher_with(LeftmostLongest);
    let mut rest = &b"a\rb"[..];
    assert_eq!(matcher.next_match(&mut rest).unwrap().range(), 1..2);
    assert_eq!(rest, b"b");
}

#[test]
fn equal_needles_count_once_under_the_lowest_index() {
    let builder = Pattern::builder().ascii_case_insensitive(true);
    for (needles, index) in [(&["x", "ab", "AB"][..], 1), (&["ab", "AB"], 0)] {
        let mut matcher = builder.build_any_of(needles).unwrap().matcher();
        assert_eq!(
            matcher
                .feed(b"AB")
                .map(|found| found.needle())
                .collect::<Vec<_>>(),
            [index]
        );
    }
}

/// The aho-corasick crate's matches, in straddle's order and without those of repeated needles.
fn second_oracle(naive: &Naive, input: &[u8], kind: MatchKind) -> Vec<Found> {
    let semantics = match kind {
        LeftmostLongest => aho_corasick::MatchKind::LeftmostLongest,
        _ => aho_corasick::MatchKind::Standard,
    };
    let mut builder = AhoCorasick::builder();
    builder
        .match_kind(semantics)
        .ascii_case_insensitive(naive.ignore_case);
    let automaton = builder.build(&naive.needles).unwrap();
    let found = |found: aho_corasick::Match| Found {
        start: found.start(),
        end: found.end(),
        needle: found.pattern().as_usize(),
    };
    let mut all: Vec<Found> = match kind {
        Overlapping => automaton.find_overlapping_iter(input).map(found).collect(),
        _ => automaton.find_iter(input).map(found).collect(),
    };
    all.sort_by_key(|found| (found.end, found.start, found.needle));
    all.dedup_by_key(|found| (found.end, found.start));
    all
}

fn check_against_second_oracle(cases: &mut Cases, naive: &Naive, input: &[u8]) {
    let pattern = naive.pattern();
    for kind in KINDS {
        let (mut matcher, mut found) = (pattern.matcher_with(kind), Vec::new());
        for chunk in cases.chunks(input) {
            found.extend(matcher.feed(chunk).map(Found::from));
        }
        found.extend(matcher.finish().map(Found::from));
        assert_eq!(found, second_oracle(naive, input, kind));
        if kind == LeftmostLongest {
            assert_eq!(pattern.find(input).map(Found::from).as_ref(), found.first());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn small_sets_agree_with_aho_corasick(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.set();
        let input = cases.input(&naive, 5000);
        check_against_second_oracle(&mut cases, &naive, &input);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Large enough that most states have no full row of transitions.
    #[test]
    fn large_sets_agree_with_aho_corasick(seed: u64) {
        let mut cases = Cases::new(seed);
        let shortest = cases.pick(&[4, 8, 20]);
        let needles: Vec<_> = (0..8000).map(|index| cases.letters(shortest + index % 23)).collect();
        let naive = Naive { ignore_case: cases.pick(&[false, true]), ..Naive::new(needles) };
        let input = cases.input(&naive, 30_000);
        check_against_second_oracle(&mut cases, &naive, &input);
    }
}
