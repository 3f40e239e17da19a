//! Replacing, redacting and splitting, with releases and switches.

use proptest::prelude::*;
use rand::RngExt;
use straddle::{Pattern, Replacer, io};

use super::oracle::{Regexes, case, chunkings};
use crate::common::naive::Found;
use crate::common::seeded;
use crate::release_oracle::Released;
use crate::script::{Script, data};

/// Each kind of replacer, and what it should give at each release and at the end.
fn replacers(regexes: &Regexes, released: Released<'_>) -> [(Replacer, Vec<Vec<u8>>); 4] {
    let pattern = regexes.pattern();
    let names = (0..pattern.needle_count()).map(|needle| format!("<{needle}>"));
    let name = |found: Found| format!("<{}>", found.needle).into();
    let quote = |found: Found| [b"<", &released.input[found.start..found.end], b">"].concat();
    let quoter = Replacer::with(&pattern, |_, matched, out| {
        out.extend([b"<", matched, b">"].concat())
    });
    [
        (
            Replacer::new(&pattern, "#"),
            released.replaced(|_| b"#".into()),
        ),
        (
            Replacer::per_needle(&pattern, names).unwrap(),
            released.replaced(name),
        ),
        (quoter, released.replaced(quote)),
        (Replacer::redact(&pattern, "*"), released.redacted(b"*")),
    ]
}

fn redactor(sources: &[&str]) -> Replacer {
    let pattern = Pattern::builder().build_regexes(sources, 100).unwrap();
    Replacer::redact(&pattern, "*")
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_chunking_gives_the_defined_output(seed: u64) {
        let (mut cases, regexes, input) = case(seed);
        let find = &|bytes: &[u8], kind| regexes.matches(bytes, kind);
        let whole = Released { find, input: &input, releases: &[] };
        for (replacer, expected) in replacers(&regexes, whole) {
            for chunks in chunkings(&mut cases, &input) {
                let script = Script::new(chunks.iter().map(data));
                let mut reader = io::ReplaceReader::new(script, replacer.clone());
                let mut out = Vec::new();
                std::io::copy(&mut reader, &mut out).unwrap();
                prop_assert_eq!(&out, &expected[0], "{:?} {:?}", regexes.sources(), chunks);
            }
        }
    }

    #[test]
    fn releases_at_random_cuts_give_the_defined_output(seed: u64, count in 0..8usize) {
        let (mut cases, regexes, input) = case(seed);
        let mut releases: Vec<_> = (0..count).map(|_| cases.rng.random_range(0..=input.len())).collect();
        releases.sort();
        let find = &|bytes: &[u8], kind| regexes.matches(bytes, kind);
        let released = Released { find, input: &input, releases: &releases };
        let pattern = regexes.pattern();
        let replacers = replacers(&regexes, released);
        for len in [1, 2, 5, 99] {
            for (replacer, expected) in &replacers {
                released.check_replacer(replacer.clone(), expected, |bytes| bytes.chunks(len).collect());
            }
            released.check_splitter(&pattern, |bytes| bytes.chunks(len).collect());
        }
    }

    /// One of the two has a further regex that never matches, but keeps many bytes pending.
    #[test]
    fn a_switch_changes_nothing_for_the_regexes_that_both_redactors_have(seed: u64) {
        let (mut cases, mut regexes, input) = case(seed);
        regexes.max_len = 100;
        let find = &|bytes: &[u8], kind| regexes.matches(bytes, kind);
        let expected = Released { find, input: &input, releases: &[] }.redacted(b"*");
        let more = [&["a[^\n]*Z"], &regexes.sources()[..]].concat();
        let redactors = [redactor(&regexes.sources()), redactor(&more)];
        for chunks in chunkings(&mut cases, &input) {
            let mut replacer = redactors[1].clone();
            let mut out = Vec::new();
            for chunk in &chunks {
                replacer.push(chunk, &mut out);
                if let Some(next) = redactors.get(cases.pick(&[0, 1, 9])) {
                    replacer.switch_to(next.clone(), &mut out);
                }
            }
            replacer.finish(&mut out);
            prop_assert_eq!(&out, &expected[0], "{:?} {:?}", more, chunks);
        }
    }
}

#[test]
fn no_complete_match_slips_between_two_redactors() {
    let needles = || Replacer::redact(&Pattern::new("tok_1234").unwrap(), "*");
    let cases = [
        (
            redactor(&["tok_[0-9]+"]),
            redactor(&["x"]),
            "tok_12¦34 x",
            "*34 *",
        ),
        (redactor(&["tok_[0-9]+"]), needles(), "tok_12¦34.", "*."),
        (needles(), redactor(&["tok_[0-9]+"]), "tok_12¦99.", "*."),
        (needles(), redactor(&[r"\btok"]), "atok¦ tok", "atok *"),
        (
            redactor(&["key[a-z]*"]),
            redactor(&[r"key\b"]),
            "key¦s",
            "*s",
        ),
        // The new regex's match ends before the old one's, and is reported after the switch.
        (
            redactor(&["a[a-z]+"]),
            redactor(&["a.*Z|ab"]),
            "abcd¦\n",
            "*\n",
        ),
    ];
    for (mut replacer, next, text, expected) in cases {
        let ((before, after), mut out) = (text.split_once('¦').unwrap(), Vec::new());
        replacer.push(before.as_bytes(), &mut out);
        replacer.switch_to(next, &mut out);
        replacer.push(after.as_bytes(), &mut out);
        replacer.finish(&mut out);
        assert_eq!(str::from_utf8(&out).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_switch_keeps_in_step_within_a_chain_of_overlapping_matches() {
    let both = || redactor(&["[ab]{2}", "ab|a"]);
    for at in 0..=9 {
        let ((before, after), mut out) = (b"aabababbb".split_at(at), Vec::new());
        let mut replacer = both();
        replacer.push(before, &mut out);
        replacer.switch_to(both(), &mut out);
        replacer.push(after, &mut out);
        replacer.finish(&mut out);
        assert_eq!(out, b"*b", "{at}");
    }
}

#[test]
fn a_token_that_goes_on_after_a_release_is_one_mask() {
    let mut replacer = redactor(&["tok_[0-9]+"]);
    let mut out = Vec::new();
    for (message, expected) in [("a tok_1", "a *"), ("2", "a *"), ("3 t", "a * t")] {
        replacer.push(message.as_bytes(), &mut out);
        replacer.release(&mut out);
        assert_eq!(out, expected.as_bytes());
    }
}

#[test]
fn the_example_masks_each_shape() {
    let mut out = Vec::new();
    let pieces = example::LOG.as_bytes().chunks(3).map(data);
    let mut reader = io::ReplaceReader::new(Script::new(pieces), example::redactor().unwrap());
    std::io::copy(&mut reader, &mut out).unwrap();
    let expected =
        "login with [masked]\nAuthorization: [masked]\n[masked]\ntok_ alone is no token\n";
    assert_eq!(str::from_utf8(&out).unwrap(), expected);
}

#[allow(dead_code, reason = "the test takes the place of its `main`")]
#[path = "../../../examples/redact_tokens.rs"]
mod example;
