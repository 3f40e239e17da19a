//! `ignore_empty`: empty needles hold their indexes and match nothing.

use proptest::proptest;
use rand::RngExt;
use straddle::{Checkpoint, Matcher, Pattern, PatternBuilder};

use crate::common::cases::Cases;
use crate::common::check::{CALLS, Expected, KINDS};
use crate::common::naive::Naive;
use crate::common::seeded;

fn ignoring() -> PatternBuilder {
    Pattern::builder().ignore_empty(true)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_other_needles_keep_their_indexes(seed: u64) {
        let mut cases = Cases::new(seed);
        let make = cases.pick(&[Cases::single, Cases::set, Cases::list]);
        let mut naive = make(&mut cases);
        let input = cases.input(&naive, 400);
        for _ in 0..cases.pick(&[1, 2, 9]) {
            let index = cases.rng.random_range(0..=naive.needles.len());
            naive.needles.insert(index, Vec::new());
        }
        let pattern = naive.pattern_with(ignoring());
        assert_eq!(pattern.needle_count(), naive.needles.len());
        let expected = Expected::new(&naive, &input, cases.pick(&KINDS));
        let mut check = expected.start(&pattern);
        for chunk in cases.chunks(&input) {
            check.chunk(chunk, cases.pick(&CALLS));
        }
        check.finish();
    }
}

#[test]
fn with_no_needle_left_nothing_matches_and_nothing_is_held() {
    let input: Vec<u8> = (0..=u8::MAX).cycle().take(1000).collect();
    for (count, real_time) in [(0, false), (1, false), (3, false), (0, true)] {
        let naive = Naive::new(vec![""; count]);
        let pattern = naive.pattern_with(ignoring().real_time(real_time));
        assert_eq!((pattern.max_needle_len(), pattern.find(&input)), (0, None));
        for (kind, call) in KINDS
            .into_iter()
            .flat_map(|kind| CALLS.map(|call| (kind, call)))
        {
            let expected = Expected::new(&naive, &input, kind);
            let mut check = expected.start(&pattern);
            for chunk in [&input[..3], &input[3..40], &input[40..]] {
                check.chunk(chunk, call);
            }
            check.finish();
        }
    }
}

#[test]
fn the_option_alone_changes_no_checkpoint() {
    let resume = |saved: &Checkpoint, needles: &[&str]| {
        Matcher::resume(&ignoring().build_any_of(needles).unwrap(), saved)
    };
    let mut matcher = Pattern::new("key").unwrap().matcher();
    assert_eq!(matcher.feed(b"a ke").count(), 0);
    assert_eq!(
        resume(&matcher.checkpoint(), &["key"]).unwrap().pending(),
        2
    );
    assert!(resume(&matcher.checkpoint(), &["", "key"]).is_err());
}
