//! Streams long and varied enough for the filters to widen, narrow, rest and come back.

use proptest::proptest;

use crate::common::cases::Cases;
use crate::common::check::{Call, Expected, KINDS};
use crate::common::naive::Naive;
use crate::common::seeded;

fn check(cases: &mut Cases, naive: &Naive) {
    let mut input = Vec::new();
    for _ in 0..8 {
        let len = cases.pick(&[10_000, 100_000, 300_000]);
        input.extend(match cases.pick(&[0, 1, 2, 3]) {
            0 => cases.input(naive, len),
            1 => cases.letters(len),
            2 => cases.input(naive, 50).repeat(len / 50),
            _ => [cases.input(naive, 100), b"#".repeat(len / 4)]
                .concat()
                .repeat(4),
        });
    }
    let (expected, pattern) = (
        Expected::new(naive, &input, cases.pick(&KINDS)),
        naive.pattern(),
    );
    for chunk_len in [1460, 70_001, input.len()] {
        let mut check = expected.start(&pattern);
        // `next_match` is checked after every match, which is too slow for a whole huge chunk.
        let calls = [
            Call::Feed,
            Call::Feed,
            if chunk_len < 2000 {
                Call::NextMatch
            } else {
                Call::Feed
            },
        ];
        for chunk in input.chunks(chunk_len) {
            check.chunk(chunk, cases.pick(&calls));
        }
        check.finish();
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn one_needle(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.single();
        check(&mut cases, &naive);
    }

    #[test]
    fn a_set(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.set();
        check(&mut cases, &naive);
    }
}
