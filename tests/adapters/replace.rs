//! `Replacer`.

use proptest::prelude::*;
use straddle::{Pattern, Replacer};

use crate::chunkings::{every, large_case, marked, small_case};
use crate::common::seeded;
use crate::oracle::{RULES, check_replacer};

/// The output of each chunk, then that of `finish`.
fn outputs(replacer: &mut Replacer, chunks: &[&[u8]]) -> Vec<String> {
    let mut outputs = vec![Vec::new(); chunks.len() + 1];
    for (chunk, out) in chunks.iter().zip(&mut outputs) {
        replacer.push(chunk, out);
    }
    replacer.finish(&mut outputs[chunks.len()]);
    outputs
        .into_iter()
        .map(|out| String::from_utf8(out).unwrap())
        .collect()
}

/// As marked, and however else the text is cut.
fn assert_redacted(needles: &[&str], text: &str, expected: &str) {
    let mut redactor = Replacer::redact(&Pattern::any_of(needles).unwrap(), "*");
    let input = marked(text).concat();
    for chunks in every(&input).chain([marked(text)]) {
        assert_eq!(
            outputs(&mut redactor, &chunks).concat(),
            expected,
            "{chunks:?}"
        );
    }
}

#[test]
fn a_secret_that_overlaps_itself_is_one_mask() {
    assert_redacted(&["tok9tok9"], "tok9¦tok9¦tok9", "*");
}

#[test]
fn a_secret_of_several_lines_is_one_mask() {
    assert_redacted(&["l1\nl2"], "l1\n¦l2", "*");
}

#[test]
fn a_secret_that_starts_with_another_is_one_mask() {
    assert_redacted(&["pw", "pw-long"], "pw-¦long", "*");
    assert_redacted(&["pw", "pw-long"], "pw-¦lon", "*-lon");
}

#[test]
fn a_late_occurrence_joins_the_earlier_ones_that_it_covers() {
    assert_redacted(&["b", "d", "abcde"], "abcde", "*");
    assert_redacted(&["b", "d", "abcde"], "abcdx", "a*c*x");
    assert_redacted(&["ab", "de", "bcdef"], "abcdefg", "*g");
}

#[test]
fn secrets_that_only_touch_get_a_mask_each() {
    assert_redacted(&["ab", "cd"], "abcd¦ab", "***");
}

#[test]
fn only_a_possible_match_is_held_back() {
    let mut replacer = Replacer::new(&Pattern::new("END!").unwrap(), "");
    assert_eq!(
        outputs(&mut replacer, &marked(".¦.¦E¦x")),
        [".", ".", "", "Ex", ""]
    );
    assert_eq!(outputs(&mut replacer, &marked(".EN")), [".", "EN"]);
    assert_eq!(outputs(&mut replacer, &marked("D!")), ["D!", ""]);
}

#[test]
fn the_output_is_not_searched() {
    let mut replacer = Replacer::new(&Pattern::new("ab").unwrap(), "a");
    assert_eq!(outputs(&mut replacer, &marked("ab¦bb")).concat(), "abb");
}

#[test]
fn held_bytes_keep_their_case() {
    let pattern = Pattern::builder()
        .ascii_case_insensitive(true)
        .build("secret")
        .unwrap();
    let mut redactor = Replacer::redact(&pattern, "*");
    assert_eq!(
        outputs(&mut redactor, &marked("SeC¦t sEc¦REt")).concat(),
        "SeCt *"
    );
}

#[test]
fn a_closure_sees_each_match_as_it_was_and_none_of_the_output() {
    let pattern = Pattern::builder()
        .ascii_case_insensitive(true)
        .build("abc")
        .unwrap();
    let mut replacer = Replacer::with(&pattern, |found, matched, out| {
        assert!(out.is_empty());
        out.extend(
            format!("<{}:", found.start())
                .bytes()
                .chain(matched.iter().copied()),
        );
    });
    assert_eq!(
        outputs(&mut replacer, &marked(".a¦B¦cAbC.")).concat(),
        ".<1:aBc<4:AbC."
    );
}

#[test]
fn each_needle_needs_one_replacement() {
    let pattern = Pattern::any_of(["a", "b", "a"]).unwrap();
    for count in [0, 2, 4] {
        let error = Replacer::per_needle(&pattern, vec!["x"; count]).unwrap_err();
        let expected = format!("expected 3 replacements, one for each needle, but got {count}");
        assert_eq!(error.to_string(), expected);
    }
}

/// Moving the held megabyte for each byte released would take hours.
#[test]
fn a_long_partial_match_can_slide_a_byte_at_a_time() {
    const HELD: usize = 1 << 20;
    let pattern = Pattern::new([&vec![b'a'; HELD][..], b"b"].concat()).unwrap();
    let mut replacer = Replacer::new(&pattern, "*");
    let mut out = Vec::new();
    (0..3 * HELD).for_each(|_| replacer.push(b"a", &mut out));
    replacer.push(b"b", &mut out);
    assert_eq!(out, [&vec![b'a'; 2 * HELD][..], b"*"].concat());
}

/// Visiting all 5,000 occurrences that end at each byte would take minutes.
#[test]
fn needles_that_end_in_one_another_are_redacted_in_linear_time() {
    let pattern = Pattern::any_of((1..=5000).map(|len| "a".repeat(len))).unwrap();
    let run = vec![b'a'; 4 << 20];
    let mut redactor = Replacer::redact(&pattern, "*");
    redactor.switch_to(redactor.clone(), &mut Vec::new());
    assert_eq!(outputs(&mut redactor, &[&run, b".a"]).concat(), "*.*");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_chunking_gives_the_naive_output_on_time(seed: u64) {
        let (_, naive, input) = small_case(seed);
        for rule in RULES {
            let replacer = rule.replacer(&naive);
            for chunks in every(&input) {
                check_replacer(&naive, rule, replacer.clone(), &chunks);
            }
        }
    }

    #[test]
    fn long_inputs_give_the_naive_output_on_time(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 400);
        for rule in RULES {
            check_replacer(&naive, rule, rule.replacer(&naive), &cases.chunks(&input));
        }
    }
}
