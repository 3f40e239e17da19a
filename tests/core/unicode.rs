//! Unicode case folding, held to the regex crate's `(?i)`.

use std::collections::BTreeSet;
use std::ops::Range;

use proptest::proptest;
use straddle::{MatchKind, Matcher, Pattern, PatternBuilder};

use crate::common::cases::Cases;
use crate::common::check::{CALLS, Call, Expected, KINDS, Oracle};
use crate::common::folding::{CASED, equals, every_character, in_class, regex_matches};
use crate::common::folding_cases::NOT_UTF8;
use crate::common::naive::Found;
use crate::common::seeded;
use crate::ranges;

fn folding() -> PatternBuilder {
    Pattern::builder().unicode_case_insensitive(true)
}

/// Every overlapping match by the regex crate, with equal needles under the first index.
fn matches_by_regex(needles: &[String], input: &[u8]) -> Vec<Found> {
    let mut all = Vec::new();
    for (needle, text) in needles.iter().enumerate() {
        let matches = regex_matches(text, input).into_iter();
        all.extend(matches.map(|Range { start, end }| Found { start, end, needle }));
    }
    all.sort_by_key(|found| (found.end, found.start, found.needle));
    all.dedup_by_key(|found| (found.end, found.start));
    all
}

fn check(expected: &Expected, pattern: &Pattern, chunks: &[&[u8]], call: Call) {
    let mut check = expected.start(pattern);
    chunks.iter().for_each(|chunk| check.chunk(chunk, call));
    check.finish();
}

fn check_any_chunking(seed: u64, needle_counts: &[usize], builder: PatternBuilder) {
    let mut cases = Cases::new(seed);
    let (needle_count, input_len) = (cases.pick(needle_counts), cases.pick(&[40, 300, 2000]));
    let naive = cases.words(needle_count);
    let input = cases.text(&naive, input_len);
    assert_eq!(
        naive.matches(&input, MatchKind::Overlapping),
        matches_by_regex(&naive.needles, &input)
    );
    let pattern = builder.build_any_of(&naive.needles).unwrap();
    for kind in KINDS {
        let expected = Expected::new(&naive, &input, kind);
        for call in CALLS {
            check(&expected, &pattern, &cases.chunks(&input), call);
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn one_needle_agrees_with_regex(seed: u64) {
        check_any_chunking(seed, &[1], folding());
    }

    #[test]
    fn sets_agree_with_regex(seed: u64) {
        check_any_chunking(seed, &[2, 2, 3, 5, 9, 40], folding());
    }

    #[test]
    fn real_time_agrees_with_regex(seed: u64) {
        check_any_chunking(seed, &[1, 1, 2, 5], folding().real_time(true));
    }

    #[test]
    fn a_stored_checkpoint_resumes_at_any_byte(seed: u64) {
        let mut cases = Cases::new(seed);
        let needle_count = cases.pick(&[1, 1, 2, 5]);
        let naive = cases.words(needle_count);
        let input = cases.text(&naive, 300);
        let pattern = folding().build_any_of(&naive.needles).unwrap();
        let bytes: Vec<&[u8]> = input.chunks(1).collect();
        for kind in KINDS {
            check(&Expected::new(&naive, &input, kind), &pattern, &bytes, Call::Resume);
        }
    }
}

/// The characters of `text` that `pattern` matches, each with its needle's index.
fn matched_characters(pattern: &Pattern, text: &str) -> Vec<(char, usize)> {
    let mut matcher = pattern.matcher();
    let character = |found: Found| (text[found.start..found.end].parse().unwrap(), found.needle);
    matcher
        .feed(text.as_bytes())
        .map(Found::from)
        .map(character)
        .collect()
}

#[test]
fn every_character_that_has_a_case_matches_its_equals_and_no_other() {
    // The regex crate and the standard library may follow different versions of Unicode, and
    // straddle either. So the characters that only one of them knows are left out.
    let mut text = every_character();
    let unknown_to_regex = in_class(r"\p{Unassigned}", &text);
    let unknown_to_std: BTreeSet<char> = CASED.chars().filter(|c| !c.is_alphabetic()).collect();
    text.retain(|c| !unknown_to_regex.contains(&c) && !unknown_to_std.contains(&c));
    let cased: String = CASED
        .chars()
        .filter(|c| !unknown_to_std.contains(c))
        .collect();
    assert!(cased.chars().count() > 4000);

    let letters: Vec<char> = cased.chars().collect();
    let mut under_first_equal = Vec::new();
    for &letter in &letters {
        let mut expected = equals(letter);
        expected.retain(|equal| !unknown_to_std.contains(equal));
        let pattern = folding().build(letter.to_string()).unwrap();
        let found = matched_characters(&pattern, &cased).into_iter();
        assert_eq!(
            Vec::from_iter(found.map(|(found, _)| found)),
            expected,
            "{letter:?}"
        );
        under_first_equal.push((letter, letters.binary_search(&expected[0]).unwrap()));
    }

    let all = folding()
        .build_any_of(letters.iter().map(char::to_string))
        .unwrap();
    let found = matched_characters(&all, &text);
    for (found, expected) in found.iter().zip(&under_first_equal) {
        assert_eq!(found, expected);
    }
    assert_eq!(found.len(), under_first_equal.len());
}

#[test]
fn only_simple_folding_between_equal_lengths_counts() {
    let is_match = |needle, text| folding().build(needle).unwrap().find(text).is_some();
    for (a, b) in [
        ("ошибка", "ОШИБКА"),
        ("échec", "Échec"),
        ("οδός", "ΟΔΌΣ"),
        ("ς", "σ"),
    ] {
        assert!(is_match(a, b) && is_match(b, a), "{a} is {b}");
    }
    for (a, b) in [
        ("ß", "ss"),
        ("ß", "ẞ"),
        ("k", "\u{212A}"),
        ("i", "İ"),
        ("I", "ı"),
        ("é", "e"),
    ] {
        assert!(!is_match(a, b) && !is_match(b, a), "{a} is not {b}");
    }
}

#[test]
fn needles_may_part_inside_a_character() {
    for (needles, text, expected) in [
        (["нет данных", "нет файла"], "нет файла", Some(1)),
        (["set to α", "set to ω"], "set to ω", Some(1)),
        (["latency 5°", "latency 5μs"], "latency 5μs", Some(1)),
        (["latency 5°", "latency 5μs"], "latency 5ΰ", None),
    ] {
        let found = folding()
            .build_any_of(needles)
            .unwrap()
            .find(format!("{text:.^100}"));
        assert_eq!(found.map(|found| found.needle()), expected, "{text}");
    }
}

#[test]
fn letters_with_many_cases_take_little_more_memory_than_others() {
    let peak = |start: &str| {
        let alike = (0..5000).map(|number| format!("{start}{number:06}"));
        let needles: Vec<String> = alike
            .chain((0..70).map(|n| format!("{n} other words")))
            .collect();
        allocation_counter::measure(|| _ = folding().build_any_of(&needles).unwrap()).bytes_max
    };
    assert!(peak("θθθθ") < peak("αααα") * 3 / 2);
}

#[test]
fn input_that_is_not_utf8_hides_no_match() {
    for needles in [&["ра"][..], &["ра", "𐐨"]] {
        let pattern = folding().build_any_of(needles).unwrap();
        for junk in NOT_UTF8 {
            let input = ["Р".as_bytes(), junk, "А".as_bytes(), junk, "РА".as_bytes()].concat();
            let end = input.len() as u64;
            let found = ranges(pattern.matcher().feed(&input));
            assert_eq!(found, Vec::from_iter(Some(end - 4..end)), "{junk:?}");
        }
    }
}

#[test]
fn a_needle_that_is_not_utf8_is_an_error_with_its_index() {
    for junk in NOT_UTF8 {
        let needles = ["да".as_bytes(), b"no", &["нет".as_bytes(), junk].concat()].map(Vec::from);
        let message = folding().build_any_of(&needles).unwrap_err().to_string();
        assert!(
            message.contains("index 2") && message.contains("UTF-8"),
            "{message}"
        );
        assert!(
            folding()
                .unicode_case_insensitive(false)
                .build_any_of(&needles)
                .is_ok()
        );
    }
}

#[test]
fn a_checkpoint_under_other_folding_is_refused() {
    let builders = [
        Pattern::builder(),
        Pattern::builder().ascii_case_insensitive(true),
        folding(),
    ];
    for needles in [&["ошибка io"][..], &["ошибка io", "échec"]] {
        let build = |index: usize| builders[index].build_any_of(needles).unwrap();
        for taken_under in 0..builders.len() {
            let mut matcher = build(taken_under).matcher();
            assert_eq!(matcher.feed(&"ошибка".as_bytes()[..5]).count(), 0);
            for resumed_under in 0..builders.len() {
                let resumed = Matcher::resume(&build(resumed_under), &matcher.checkpoint());
                if resumed_under == taken_under {
                    assert_eq!(resumed.unwrap().pending(), 5);
                } else {
                    assert!(resumed.unwrap_err().to_string().contains("another pattern"));
                }
            }
        }
    }
}
