//! Which matches are reported, when, and what is held back meanwhile.

use straddle::MatchKind::{LeftmostLongest, NonOverlapping, Overlapping};
use straddle::{Match, MatchKind, Pattern};

use crate::pattern;
use crate::regex_definition::KINDS;

/// The text of the matches of each chunk, and then of the end of input. `¦` marks a chunk's end.
fn reports(pattern: &Pattern, kind: MatchKind, input: &str) -> String {
    let whole = input.replace('¦', "");
    let text = |found: Match| &whole[found.start() as usize..found.end() as usize];
    let mut matcher = pattern.matcher_with(kind);
    let mut reports: Vec<Vec<&str>> = (input.split('¦'))
        .map(|chunk| matcher.feed(chunk.as_bytes()).map(text).collect())
        .collect();
    reports.push(matcher.finish().map(text).collect());
    let reports: Vec<String> = reports.iter().map(|texts| texts.join(",")).collect();
    reports.join("¦")
}

fn pending(regexes: &[&str], input: impl AsRef<[u8]>) -> usize {
    let mut matcher = pattern(regexes, 100).matcher();
    matcher.feed(input.as_ref()).for_each(drop);
    matcher.pending()
}

#[test]
fn a_match_comes_as_soon_as_it_is_settled() {
    for (regex, input, expected) in [
        (r"[a-z]+@host\$ ", "\nme@ho¦st$¦ ¦x", "¦¦me@host$ ¦¦"),
        ("BEGIN(?s:.*?)END", "BEGIN\nEN¦D¦END", "¦BEGIN\nEND¦¦"),
        ("tok_[0-9]+", "tok_1¦2¦ ¦tok_3", "¦¦tok_12¦¦tok_3"),
        ("tok_[0-9]{2}", "tok_1¦2¦3", "¦tok_12¦¦"),
        ("a|ab", "a¦b", "a¦¦"),
        ("ab|a", "a¦b", "¦ab¦"),
        (r"(?m)a\n^", "a\n¦b", "a\n¦¦"),
    ] {
        for kind in KINDS {
            for others in [&[][..], &["[A-Z]+zzz", r"\bq.{3}quux"]] {
                let pattern = pattern(&[&[regex], others].concat(), 100);
                assert_eq!(reports(&pattern, kind, input), expected, "{regex} {kind:?}");
            }
        }
    }
}

#[test]
fn assertions_see_the_stream_and_not_the_chunks() {
    for (regex, input, expected) in [
        ("^ab", "ab¦ab", "ab¦¦"),
        ("ab$", "ab¦ab", "¦¦ab"),
        ("(?m)^ab$", "ab¦ab\n¦ab¦\n", "¦¦¦ab¦"),
        (r"\bcat\b", "con¦cat cat¦s cat¦é cat¦!", "¦¦¦¦cat¦"),
        (r"(?-u:\b)cat", "é¦cat", "¦cat¦"),
    ] {
        assert_eq!(
            reports(&pattern(&[regex], 100), Overlapping, input),
            expected,
            "{regex}"
        );
    }
}

#[test]
fn a_word_boundary_waits_for_a_whole_character() {
    for (next, matches) in [("я", 0), ("—", 1)] {
        let mut matcher = pattern(&[r"cat\b"], 3).matcher();
        let (last, first) = next.as_bytes().split_last().unwrap();
        assert_eq!(matcher.feed(&[b"cat", first].concat()).count(), 0);
        assert_eq!(matcher.pending(), 3 + first.len());
        assert_eq!(matcher.feed(&[*last]).count(), matches);
    }
}

#[test]
fn an_assertion_that_only_looks_back_does_not_wait_for_it() {
    assert_eq!(pending(&[r"a\b{start-half}."], b"a\xE2\x84"), 0);
}

#[test]
fn an_undecided_assertion_holds_back_only_what_it_could_precede() {
    assert_eq!(
        reports(&pattern(&[r"ab\b.", "b"], 9), Overlapping, "ab¦ "),
        "b¦ab ¦"
    );
    assert_eq!(
        reports(&pattern(&[r"ab\b", "b"], 9), Overlapping, "ab¦ "),
        "¦ab,b¦"
    );
    let half_decided = pattern(&[r"ab(?:(?m:^)|\bc?-)", "b"], 9);
    assert_eq!(reports(&half_decided, Overlapping, "ab¦-"), "b¦ab-¦");
    assert_eq!(pending(&[r"a\b[ -/]"], b"a\xE2"), 0);
}

#[test]
fn a_stream_starts_again_after_its_end_or_a_gap() {
    let mut matcher = pattern(&["^a+"], 100).matcher();
    assert_eq!(matcher.feed(b"aa").count(), 0);
    assert_eq!(matcher.skip(5).last().unwrap().range(), 0..2);
    assert_eq!(matcher.feed(b"a").count(), 0);
    assert_eq!(matcher.finish().next().unwrap().range(), 7..8);
    assert_eq!(matcher.feed(b"a ").next().unwrap().range(), 8..9);
}

#[test]
fn each_kind_chooses_among_the_next_matches() {
    let pattern = pattern(&["[a-c]+", "b", "b", "bc-"], 100);
    assert_eq!(reports(&pattern, Overlapping, "abc-"), "b,b,abc,bc-¦");
    assert_eq!(reports(&pattern, NonOverlapping, "abc-"), "b,c¦");
    assert_eq!(reports(&pattern, LeftmostLongest, "abc-"), "abc¦");
}

#[test]
fn max_len_cuts_a_greedy_match_and_hides_a_longer_one() {
    assert_eq!(
        reports(&pattern(&["a+"], 3), Overlapping, "aaa¦aa"),
        "aaa¦¦aa"
    );
    assert_eq!(
        reports(&pattern(&["<.*>"], 4), Overlapping, "<abc><<a>"),
        "<<a>¦"
    );
    assert_eq!(pattern(&["a+", "bb"], 7).max_needle_len(), 7);
    assert_eq!(pattern(&["a{1,3}", "é{2}"], usize::MAX).max_needle_len(), 4);
}

#[test]
fn holdback_is_exact_after_a_literal() {
    let regexes = ["tok_[0-9]+;", "(?i)key=[a-z]{4}", r"\bid\d.password"];
    assert_eq!(pending(&regexes, "a tok_12"), 6);
    assert_eq!(pending(&regexes, "a tok_1x"), 0);
    assert_eq!(pending(&regexes, "a TO"), 0);
    assert_eq!(pending(&regexes, "a KE"), 2);
    assert_eq!(pending(&regexes, "a id7=pa"), 6);
    assert_eq!(pending(&regexes, "avid7=pa"), 0);
}

#[test]
fn holdback_stops_at_a_byte_that_no_regex_can_contain() {
    let regexes = [r"[a-zé]+@host", "[0-9]{4}-[0-9]{2}"];
    assert_eq!(pending(&regexes, "mail me"), 2);
    assert_eq!(pending(&regexes, "mail me\n"), 0);
    assert_eq!(pending(&regexes, "cafè"), 0);
    assert_eq!(pending(&regexes, "a".repeat(1000)), 99);
}

#[test]
fn next_match_leaves_what_follows_the_match() {
    for kind in KINDS {
        let mut matcher = pattern(&["tok_[0-9]+", "key"], 100).matcher_with(kind);
        let mut rest = &b"a tok_12, key!"[..];
        assert_eq!(matcher.next_match(&mut rest).unwrap().range(), 2..8);
        assert_eq!(rest, b", key!");
        assert_eq!(matcher.next_match(&mut rest).unwrap().needle(), 1);
        assert_eq!(rest, b"!");
    }
}

#[test]
fn the_case_options_are_leading_flags() {
    let ascii = Pattern::builder().ascii_case_insensitive(true);
    let ascii = ascii.build_regexes([r"k\w", "(?-i)x"], 9).unwrap();
    assert_eq!(reports(&ascii, Overlapping, "Ka \u{212A}a ké X x"), "Ka,x¦");

    let unicode = Pattern::builder().unicode_case_insensitive(true);
    let unicode = unicode.build_regexes([r"k\w", "я"], 9).unwrap();
    assert_eq!(
        reports(&unicode, Overlapping, "\u{212A}é Я"),
        "\u{212A}é,Я¦"
    );
}

#[test]
fn ignore_empty_skips_empty_regexes_and_empty_matches() {
    let builder = Pattern::builder().ignore_empty(true);
    let pattern = builder.build_regexes(["", "b*", "^$"], 9).unwrap();
    assert_eq!(reports(&pattern, Overlapping, "abba"), "bb¦");
    assert_eq!(
        (pattern.needle_count(), pattern.find("b").unwrap().needle()),
        (3, 1)
    );
    assert_eq!(builder.build_regexes([""; 0], 9).unwrap().find("a"), None);
}

#[test]
fn a_stream_may_move_between_threads_in_the_middle_of_a_match() {
    let pattern = pattern(&["<[a-z]*é>"], 1000);
    let mut matcher = pattern.matcher();
    let mut found = Vec::new();
    for byte in "<abcé> <é>".bytes() {
        std::thread::scope(|scope| {
            scope.spawn(|| found.extend(matcher.feed(&[byte]).map(|found| found.range())));
        });
        assert!(pattern.find("<xyzzyé>").is_some());
    }
    assert_eq!(found, [0..7, 8..12]);
}
