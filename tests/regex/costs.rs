//! Memory, and inputs on which a search that is quadratic in `max_len` would run for hours.

use allocation_counter::measure;
use straddle::{MatchKind, Matcher, Pattern};

use crate::pattern;
use crate::regex_definition::KINDS;

const LONG: usize = 200_000;

/// The matches in `input`, which must be the same by `feed` and by `next_match`.
fn count(pattern: &Pattern, kind: MatchKind, input: &str, chunk_len: usize) -> usize {
    let mut feeding = pattern.matcher_with(kind);
    let mut stepping = pattern.matcher_with(kind);
    let mut fed = 0;
    let mut stepped = 0;
    for mut chunk in input.as_bytes().chunks(chunk_len) {
        fed += feeding.feed(chunk).count();
        stepped += std::iter::from_fn(|| stepping.next_match(&mut chunk)).count();
        assert!(feeding.pending() <= 2 * pattern.max_needle_len() + 3);
    }
    fed += feeding.finish().count();
    assert_eq!(fed, stepped + stepping.finish().count());
    fed
}

#[test]
fn a_long_partial_match_is_not_searched_again() {
    for (regexes, first, unit, last, matches) in [
        (&["a.*b"][..], "", "a", "", 0),
        (&["a.*b"], "", "a ", "b", 1),
        (&["a(?:..)*b"], "", "aac", "", 0),
        (&["BEGIN(?s:.*?)END"], "", "BEGIN ", "END", 1),
        (&["[a-z]+@host", "zzz"], "", "a", "@host", 1),
        (&[r"\w+ing\b"], "", "sings", "", 0),
        (&[r"(?s).*key=\d"], "", "key=", "", 0),
        (&["a.*b", "c"], "a", "c", "", LONG),
        (&["a.*b", "c+"], "a", "c ", "", LONG / 2),
    ] {
        let input = [first, &unit.repeat(LONG / unit.len()), last].concat();
        let pattern = pattern(regexes, LONG / 2);
        for kind in KINDS {
            for chunk_len in [1, 1 << 20] {
                let found = count(&pattern, kind, &input, chunk_len);
                assert_eq!(found, matches, "{regexes:?} {kind:?} by {chunk_len}");
            }
        }
    }
}

#[test]
fn nor_is_one_that_other_matches_wait_for() {
    let pattern = pattern(&["[a-z ]+@host", "cat"], LONG / 2);
    let input = "cat ".repeat(LONG / 4);
    assert_eq!(
        count(&pattern, MatchKind::LeftmostLongest, &input, 1),
        LONG / 4
    );
}

/// The heap that a matcher takes after `input`, once the pattern's DFAs have grown.
fn stream_after(pattern: &Pattern, input: &[u8], chunk_len: usize) -> (Matcher, usize) {
    let search = || {
        let mut matcher = pattern.matcher();
        for chunk in input.chunks(chunk_len) {
            matcher.feed(chunk).for_each(drop);
        }
        matcher
    };
    search();
    let mut matcher = None;
    let memory = measure(|| matcher = Some(search()));
    (matcher.unwrap(), memory.bytes_current as usize)
}

#[test]
fn an_idle_stream_takes_under_a_kibibyte_and_its_pending_bytes() {
    let mut regexes: Vec<String> = (0..300).map(|index| format!(r"\bk{index}_\w+")).collect();
    regexes.extend(["[0-9a-f]{32}", r"[\w.]+@\w+\.com", "BEGIN(?s:.*?)END"].map(String::from));
    let pattern = Pattern::builder().build_regexes(regexes, 100_000).unwrap();
    let busy: String = (0..300)
        .map(|index| format!("k{index}_x me@a.com "))
        .collect();
    let busy = format!("BEGIN {busy}{} END ", "0123456789abcdef ".repeat(1000));
    let open_block = format!("BEGIN{}", " ".repeat(1000));

    for last in [
        "",
        "k7_abc",
        "0123456789abcdef0123456789",
        "me@exam",
        &open_block,
    ] {
        for chunk_len in [1, 64, 1 << 20] {
            let input = busy.clone() + last;
            let (matcher, bytes) = stream_after(&pattern, input.as_bytes(), chunk_len);
            assert_eq!(matcher.pending(), last.len());
            assert!(
                bytes < 1024 + last.len() * 9 / 8,
                "{bytes} bytes after {last:?} by {chunk_len}"
            );
        }
    }
}

#[test]
fn a_stream_is_bounded_by_max_len_whatever_arrives() {
    let pattern = pattern(&["a.*b", "[a-z ]+@", "a"], 1000);
    for unit in ["a", "a ", "ab"] {
        let (_, bytes) = stream_after(&pattern, unit.repeat(LONG).as_bytes(), 100);
        assert!(bytes < 20 * 1000, "{bytes} bytes after {unit:?}");
    }
}

#[test]
fn a_dfa_with_a_million_states_stays_small() {
    let pattern = pattern(&["c[ab]*a[ab]{20}c"], usize::MAX);
    let bit = |index: u64| b"ab"[(index.wrapping_pow(5) / 1021).count_ones() as usize % 2];
    let input: Vec<u8> = (0..LONG as u64).map(bit).collect();
    let input = [b"c", &input[..], b"a", &[b'b'; 20], b"c"].concat();
    let memory = measure(|| assert_eq!(pattern.find(&input).unwrap().len(), input.len()));
    assert!(memory.bytes_max < 16 << 20, "{} bytes", memory.bytes_max);
}
