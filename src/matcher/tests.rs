//! Every back end that this CPU has, against the naive search.
//!
//! Each chunk lies against an unreadable page, so a load outside it crashes the test.

#[path = "../../tests/common/mod.rs"]
mod common;

use std::io::Write;
use std::prelude::rust_2024::*;
use std::{env, format, io};

use common::cases::Cases;
use common::check::{CALLS, Expected, KINDS};
#[cfg(feature = "unicode")]
use common::folding::ALPHABETS;
use common::naive::Naive;
use proptest::proptest;

use crate::engine::{Options, Timing};
use crate::prefilter::Backend;
use crate::prefilter::guard::{Guarded, Side};
use crate::{Pattern, PatternBuilder};

/// All that this CPU has, or only the one that it chooses: `.ci/other-cpus` says why.
fn backends() -> Vec<Backend> {
    if env::var_os("STRADDLE_ONLY_CHOSEN_BACKEND").is_some() {
        [Backend::choose(0)].into()
    } else {
        Backend::available().collect()
    }
}

/// Checks each way of cutting the input on each back end.
fn check(cases: &mut Cases, naive: &Naive, input: &[u8], cuttings: &[Vec<&[u8]>]) {
    let expected = Expected::new(naive, input, cases.pick(&KINDS));
    let build = |builder| naive.pattern_with(builder);
    check_built(cases, &expected, build, cuttings);
}

fn check_built(
    cases: &mut Cases,
    expected: &Expected,
    build: impl Fn(PatternBuilder) -> Pattern,
    cuttings: &[Vec<&[u8]>],
) {
    let timing = cases.pick(&[Timing::Amortised, Timing::Amortised, Timing::RealTime]);
    // A small budget leaves most nodes without a row, as they are in a large set.
    let row_budget = cases.pick(&[None, None, Some(0), Some(2000)]);
    let mut memory = Guarded::new();
    for backend in backends() {
        let options = Options {
            timing,
            backend: Some(backend),
            row_budget,
        };
        let pattern = build(Pattern::builder().options(options));
        for chunks in cuttings {
            let mut check = expected.start(&pattern);
            for chunk in chunks {
                let side = cases.pick(&[Side::Before, Side::After]);
                check.chunk(memory.place(chunk, side), cases.pick(&CALLS));
            }
            check.finish();
        }
    }
}

fn check_random_cuts(cases: &mut Cases, naive: &Naive) {
    let len = cases.pick(&[100, 600, 3000]);
    let input = cases.input(naive, len);
    let cuttings = [
        cases.chunks(&input),
        cases.chunks(&input),
        [&input[..]].into(),
    ];
    check(cases, naive, &input, &cuttings);
}

fn check_every_split(cases: &mut Cases, naive: &Naive) {
    let input = cases.input(naive, 100 + 2 * naive.needles[0].len());
    let split = |at| [&input[..at], &[], &input[at..]].into();
    let cuttings: Vec<_> = (0..=input.len()).map(split).collect();
    check(cases, naive, &input, &cuttings);
}

proptest! {
    #![proptest_config(common::seeded(600))]

    #[test]
    fn one_needle_in_random_chunks(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.single();
        check_random_cuts(&mut cases, &naive);
    }

    #[test]
    fn a_set_in_random_chunks(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.set();
        check_random_cuts(&mut cases, &naive);
    }

    #[test]
    fn a_list_in_random_chunks(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.list();
        check_random_cuts(&mut cases, &naive);
    }
}

proptest! {
    #![proptest_config(common::seeded(300))]

    #[test]
    fn a_mixed_list_in_random_chunks(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.mixed();
        check_random_cuts(&mut cases, &naive);
    }
}

#[cfg(feature = "unicode")]
proptest! {
    #![proptest_config(common::seeded(150))]

    #[test]
    fn unicode_folding_in_random_chunks(seed: u64) {
        let mut cases = Cases::new(seed);
        let count = cases.pick(&[1, 1, 2, 5, 30, 80]);
        let len = cases.pick(&[100, 600]);
        let mut naive = cases.words(count);
        // Needles in ASCII keep their tails beside the others.
        let plain: Vec<char> = ALPHABETS.concat().chars().filter(char::is_ascii).collect();
        for _ in 0..cases.pick(&[0, 0, 3]) {
            (naive.needles).push((0..20).map(|_| cases.pick(&plain)).collect());
        }
        let input = cases.text(&naive, len);
        let expected = Expected::new(&naive, &input, cases.pick(&KINDS));
        let build = |builder: PatternBuilder| {
            let folding = builder.unicode_case_insensitive(true);
            folding.build_any_of(&naive.needles).unwrap()
        };
        let cuttings = [cases.chunks(&input), [&input[..]].into()];
        check_built(&mut cases, &expected, build, &cuttings);
    }
}

proptest! {
    #![proptest_config(common::seeded(80))]

    #[test]
    fn one_needle_at_every_split(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.single();
        check_every_split(&mut cases, &naive);
    }

    #[test]
    fn a_set_at_every_split(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.set();
        check_every_split(&mut cases, &naive);
    }

    #[test]
    fn a_list_at_every_split(seed: u64) {
        let mut cases = Cases::new(seed);
        let naive = cases.list();
        check_every_split(&mut cases, &naive);
    }
}

/// A scan that has nearly enough candidates then meets a whole stretch of them, and a chunk's end.
#[test]
fn the_most_candidates_that_one_scan_can_find() {
    let mut cases = Cases::new(0);
    for needles in [&["a"][..], &["aa"], &["a", "b"]] {
        let naive = Naive::new(needles);
        for scattered in 9..13 {
            for len in (8400..9100).step_by(90) {
                let mut input = format!("{:.<64}", "aa").repeat(scattered).into_bytes();
                input.resize(4608, b'.');
                input.resize(len, b'a');
                check(&mut cases, &naive, &input, &[[&input[..]].into()]);
            }
        }
    }
}

/// In such runs a set gives up its prefilter, and its automaton skips to the run's end.
#[test]
fn needles_that_begin_with_a_run_are_found_at_the_end_of_a_long_one() {
    let mut cases = Cases::new(0);
    let naive = Naive::new(["a".repeat(20) + "b", "a".repeat(9) + "ca", "ba".into()]);
    for len in (700..1100).step_by(7) {
        let input = ["b", "c", "."].map(|end| "a".repeat(len) + end).concat();
        let input = input.as_bytes();
        let cuttings = [[input].into(), input.chunks(len - 300).collect()];
        check(&mut cases, &naive, input, &cuttings);
    }
}

/// Near a run's end the search skips to where one of the needles' runs would fit.
#[test]
fn needles_that_begin_with_a_run_are_found_at_the_end_of_a_short_one() {
    let mut cases = Cases::new(0);
    let needles = [
        (17, "b"),
        (30, "c"),
        (3, "cb"),
        (50, ""),
        (63, "b"),
        (64, "c"),
    ];
    let mut naive = Naive::new(needles.map(|(run, end)| "a".repeat(run) + end));
    for len in 9..80 {
        naive.ignore_case = len % 2 == 0;
        let input = ["b", "cb", "Ac", "."].map(|end| "a".repeat(len) + end);
        let input = input.concat().repeat(2).into_bytes();
        let cuttings = [[&input[..]].into(), cases.chunks(&input)];
        check(&mut cases, &naive, &input, &cuttings);
    }
}

/// No needle is a long run, so the search goes straight to the last bytes of one.
#[test]
fn needles_that_begin_with_a_short_run_are_found_at_the_end_of_any() {
    let mut cases = Cases::new(0);
    let needles = ["aaaab", "aaaaaaaac", "aaaaaaaaaaaaaaaaaaaad", "...."];
    let mut naive = Naive::new(needles);
    for len in (4..100).chain([700, 3000]) {
        naive.ignore_case = len % 2 == 0;
        let input = ["b", "c", "Ad", "d", "."].map(|end| "a".repeat(len) + end);
        let input = input.concat().into_bytes();
        let cuttings = [[&input[..]].into(), cases.chunks(&input)];
        check(&mut cases, &naive, &input, &cuttings);
    }
}

/// `next_match` finds these with `memchr`, and `feed` takes them from a queue of blocks.
#[test]
fn separators_are_found_in_lines_of_every_length() {
    let mut cases = Cases::new(0);
    let sets = [
        &["\r\n", "\n", "\r"][..],
        &[",", ", and", "\n", "\r"],
        &["x", "xy"],
    ];
    for (round, needles) in sets.iter().cycle().take(18).enumerate() {
        let mut naive = Naive::new(*needles);
        naive.ignore_case = round % 2 == 0;
        let line = |len| ".".repeat(len) + cases.pick(needles) + cases.pick(&["", "X", "\n"]);
        let input = (0..100).map(line).collect::<String>().into_bytes();
        let cuttings = [[&input[..]].into(), cases.chunks(&input)];
        check(&mut cases, &naive, &input, &cuttings);
    }
}

/// CI names the back ends of each emulated CPU in `STRADDLE_EXPECT_BACKENDS`.
#[test]
fn says_which_back_ends_ran() {
    let names: Vec<_> = Backend::available().map(Backend::name).collect();
    // The test harness would swallow `eprintln!`.
    io::stderr()
        .write_all(format!("back ends tested: {}\n", names.join(" ")).as_bytes())
        .unwrap();
    assert_eq!(names.last(), Some(&"portable"));
    if cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        assert!(names.len() > 1, "no vector back end");
    }
    if let Ok(expected) = env::var("STRADDLE_EXPECT_BACKENDS") {
        assert_eq!(names.join(" "), expected);
        assert_eq!(Backend::choose(0).name(), names[0]);
    }
}
