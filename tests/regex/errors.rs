//! What is refused, and how the error says so.

use straddle::PatternErrorKind::{
    EmptyNeedle, EmptySet, NeverMatches, Syntax, TooLarge, Unsupported,
};
use straddle::{Pattern, PatternError, PatternErrorKind};

/// The error for a regex that follows a good one.
fn refusal(regex: &str, max_len: usize) -> PatternError {
    let built = Pattern::builder().build_regexes(["a", regex], max_len);
    let error = built.unwrap_err();
    assert_eq!(error.needle(), Some(1));
    assert!(
        error.to_string().starts_with("the regex at index 1 "),
        "{error}"
    );
    error
}

fn assert_refused(regex: &str, kind: PatternErrorKind, words: &str) {
    let error = refusal(regex, usize::MAX);
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn bad_syntax_is_placed_but_not_quoted() {
    assert_refused("secret(", Syntax, "at byte 6: unclosed group");
    assert_refused("a(?=b)", Syntax, "look-around");
    assert_refused(r"(a)\1", Syntax, "backreferences");
    assert_refused(r"\p{Nope}", Syntax, "property not found");
    let error = refusal("secret(", 9);
    assert!(!format!("{error} {error:?}").contains("secret"));
}

#[test]
fn a_regex_must_match_something_and_not_the_empty_string() {
    for regex in ["", "a*", "^", r"\b", "a|", r"[^\s\S]*"] {
        assert_refused(regex, EmptyNeedle, "can match the empty string");
    }
    assert_refused(r"a[^\s\S]", NeverMatches, "can match nothing");
    assert!(Pattern::regex(r"a|[^\s\S]b", 9).is_ok());

    let error = refusal("é{3}", 5);
    assert_eq!(error.kind(), NeverMatches);
    assert!(
        error
            .to_string()
            .ends_with("max_len, which is 5; it needs 6 bytes")
    );
    assert!(Pattern::regex("é{3}", 6).is_ok());
    assert_eq!(Pattern::regex("a", 0).unwrap_err().kind(), NeverMatches);
}

#[test]
fn there_must_be_a_regex_and_no_real_time() {
    let builder = Pattern::builder();
    assert_eq!(
        builder.build_regexes([""; 0], 9).unwrap_err().kind(),
        EmptySet
    );
    let error = builder.real_time(true).build_regexes(["a"], 9).unwrap_err();
    assert_eq!(error.kind(), Unsupported);
    assert!(error.to_string().contains("real_time"));
}

#[test]
fn a_huge_regex_is_refused_in_little_memory() {
    let nested = |open: &str, close: &str, depth| open.repeat(depth) + "a" + &close.repeat(depth);
    for (regex, kind, words) in [
        ("((a{1000}){1000}){1000}".into(), TooLarge, "10 MiB"),
        (r"\w{1000}".into(), TooLarge, "10 MiB"),
        ("a{4294967295}".into(), TooLarge, "10 MiB"),
        (nested("(?:", "){9}", 100), TooLarge, "10 MiB"),
        ("a".repeat(1 << 20), TooLarge, "256 KiB"),
        (r"\w".repeat(100_000), TooLarge, "Unicode classes"),
        (
            format!("(?i){}", r"[\s\S]".repeat(1000)),
            TooLarge,
            "Unicode classes",
        ),
        (nested("(", ")", 100_000), Syntax, "nested"),
    ] {
        let regex: String = regex;
        let memory = allocation_counter::measure(|| assert_refused(&regex, kind, words));
        assert!(memory.bytes_max < 100 << 20, "{} bytes", memory.bytes_max);
    }
}

#[test]
fn an_endless_list_is_refused() {
    for regex in [r"\w{400}".to_string(), "a".repeat(1000)] {
        let built = Pattern::builder().build_regexes(std::iter::repeat(regex), usize::MAX);
        assert_eq!(built.unwrap_err().kind(), TooLarge);
    }
}

#[test]
fn the_deepest_regexes_that_are_allowed_work() {
    for (open, close, depth) in [("(", ")", 249), ("(?:b|c", ")+", 60), ("(?:", "b?)+", 80)] {
        let regex = open.repeat(depth) + "a" + &close.repeat(depth);
        let input = "c".repeat(depth) + "a";
        let found = Pattern::regex(regex, 1000).unwrap().find(&input).unwrap();
        assert_eq!(found.end(), input.len() as u64);
    }
}
