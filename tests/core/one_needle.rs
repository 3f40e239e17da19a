use straddle::{MatchKind, Matcher, Pattern};

use crate::{matches_by_chunk, ranges};

#[test]
fn a_match_is_reported_with_its_last_byte() {
    let matcher = Matcher::from(&Pattern::new("needle").unwrap());
    assert_eq!(
        matches_by_chunk(matcher, "a n¦¦eedl¦e¦ x"),
        ["", "", "", "needle 2..8", "", ""]
    );
}

#[test]
fn only_the_overlapping_kind_reuses_bytes() {
    let pattern = Pattern::new("aba").unwrap();
    let search = |kind| ranges(pattern.matcher_with(kind).feed(b"abababa"));
    assert_eq!(search(MatchKind::Overlapping), [0..3, 2..5, 4..7]);
    assert_eq!(search(MatchKind::NonOverlapping), [0..3, 4..7]);
    assert_eq!(search(MatchKind::LeftmostLongest), [0..3, 4..7]);
}

#[test]
fn folding_touches_only_ascii_letters() {
    let pattern = Pattern::builder()
        .ascii_case_insensitive(true)
        .build("[é] Error")
        .unwrap();
    assert!(pattern.find("a line with [é] eRROR in it").is_some());
    assert!(pattern.find("a line with {é} error in it").is_none());
    assert!(pattern.find("a line with [É] error in it").is_none());
}

#[test]
fn pending_is_the_partial_match() {
    let pattern = Pattern::new("abc").unwrap();
    for (input, pending) in [("xab", 2), ("xay", 0), ("abc", 0), ("", 0)] {
        let mut matcher = pattern.matcher();
        matcher.feed(input.as_bytes()).for_each(drop);
        assert_eq!(matcher.pending(), pending, "{input}");
    }
}

#[test]
fn a_dropped_iterator_still_consumes_its_chunk() {
    for needles in [&["ab"][..], &["ab", "cd"]] {
        let mut matcher = Pattern::any_of(needles).unwrap().matcher();
        let chunk = "ab ".repeat(100_000) + "a";
        assert_eq!(matcher.feed(chunk.as_bytes()).next().unwrap().range(), 0..2);
        assert_eq!((matcher.offset(), matcher.pending()), (300_001, 1));
        assert_eq!(
            ranges(matcher.feed(b"bab")),
            [300_000..300_002, 300_002..300_004]
        );
    }
}

#[test]
fn finish_keeps_the_offset_and_reset_does_not() {
    let mut matcher = Pattern::new("ab").unwrap().matcher();
    assert_eq!(matcher.feed(b"xa").count() + matcher.finish().count(), 0);
    assert_eq!(ranges(matcher.feed(b"bababa")), [3..5, 5..7]);
    matcher.reset();
    assert_eq!(ranges(matcher.feed(b"bababa")), [1..3, 3..5]);
    assert_eq!(
        ranges(matcher.starting_at(50).feed(b"babab")),
        [51..53, 53..55]
    );
}

#[test]
fn offsets_are_right_across_4_gib() {
    let start = (4 << 30) - 103;
    let chunk = ".".repeat(100) + "needle" + &".".repeat(100) + "needle";
    for needles in [&["needle"][..], &["needle", "thread"]] {
        let mut matcher = Pattern::any_of(needles)
            .unwrap()
            .matcher()
            .starting_at(start);
        assert_eq!(
            ranges(matcher.feed(chunk.as_bytes())),
            [start + 100..start + 106, start + 206..start + 212]
        );
    }
}

#[test]
fn debug_shows_no_needle() {
    let pattern = Pattern::new("hunter2").unwrap();
    let mut matcher = pattern.matcher();
    assert_eq!(matcher.feed(b"hunter").count(), 0);
    let shown = format!("{pattern:?} {matcher:?} {:?}", matcher.checkpoint());
    assert!(
        !shown.contains("hunt") && !shown.contains("104, 117"),
        "{shown}"
    );
}
