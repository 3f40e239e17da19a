//! `Matcher::skip`.

use proptest::prelude::*;
use straddle::{MatchKind, Pattern};

use crate::common::cases::Cases;
use crate::common::naive::Found;
use crate::common::seeded;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn each_side_of_a_gap_is_searched_as_a_whole_input(seed: u64, gap in 0..3usize) {
        let mut cases = Cases::new(seed);
        let naive = if seed.is_multiple_of(3) { cases.single() } else { cases.set() };
        let pattern = naive.pattern();
        let input = cases.input(&naive, 300);
        for kind in [MatchKind::Overlapping, MatchKind::NonOverlapping, MatchKind::LeftmostLongest] {
            let mut matcher = pattern.matcher_with(kind);
            for segment in input.chunks(cases.pick(&[3, 17, 100])) {
                let start = matcher.offset();
                let mut found: Vec<_> = matcher.feed(segment).collect();
                found.extend(matcher.skip(gap as u64));

                let within_segment = |found: straddle::Match| {
                    let start = (found.start() - start) as usize;
                    Found { start, end: start + found.len(), needle: found.needle() }
                };
                let found: Vec<_> = found.into_iter().map(within_segment).collect();
                prop_assert_eq!(found, naive.matches(segment, kind));
                prop_assert_eq!(matcher.offset(), start + (segment.len() + gap) as u64);
                prop_assert_eq!(matcher.pending(), 0);
            }
        }
    }
}

#[test]
fn the_offset_moves_once_however_much_of_the_iterator_is_used() {
    let pattern = Pattern::any_of(["a", "aaab"]).unwrap();
    for taken in 0..5 {
        let mut matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
        assert_eq!(matcher.feed(b"aaa").count(), 0);
        let mut held = matcher.skip(10);
        assert_eq!((0..taken).filter_map(|_| held.next()).count(), taken.min(3));
        drop(held);
        assert_eq!((matcher.offset(), matcher.pending()), (13, 0));
    }
}

#[test]
fn the_offset_wraps() {
    let mut matcher = Pattern::new("a").unwrap().matcher().starting_at(5);
    assert_eq!(matcher.skip(u64::MAX).count(), 0);
    assert_eq!(matcher.offset(), 4);
}
