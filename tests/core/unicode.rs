//! Unicode case folding, held to the regex crate's `(?i)`.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::LazyLock;

use proptest::proptest;
use rand::RngExt;
use regex::bytes::RegexBuilder;
use straddle::{Checkpoint, MatchKind, Matcher, Pattern, PatternBuilder};

use crate::common::cases::Cases;
use crate::common::check::{CALLS, Call, KINDS};
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::ranges;

/// Few letters, so that matches and near misses are likely. Among them are pairs that differ in
/// their first byte, classes of three and four, and characters that fold to another length.
const ALPHABETS: [&str; 10] = [
    "рР",
    // The bytes of `р` and `Р` cross to those of `Ѐ` and `Ѡ`.
    "рРѐЀѡѠ",
    "ошибкаОШИБКАёЁ ",
    "вВᲀтТᲄᲅ",
    "σςΣοΟόΌ",
    "θϑΘϴιΙ\u{345}\u{1FBE}μΜµ",
    "éÉeEÿŸßẞsSſkK\u{212A}ǆǅǄ",
    "აᲐბᲑⴀႠ",
    "𐐀𐐨𐐘𐑀𐐧𐑏",
    "aAяЯაᲐ𐐀𐐨中@`",
];

/// A stray continuation, characters cut short, an overlong `A`, and a surrogate.
const NOT_UTF8: [&[u8]; 8] = [
    b"\x80",
    b"\xFF",
    b"\xD0",
    b"\xD1",
    b"\xE1\x83",
    b"\xF0\x90\x90",
    b"\xC1\x81",
    b"\xED\xA0\x80",
];

fn folding() -> PatternBuilder {
    Pattern::builder().unicode_case_insensitive(true)
}

/// Where the regex crate finds `needle`, with each character as long as in the needle.
fn regex_matches(needle: &str, input: &[u8]) -> Vec<Range<usize>> {
    let widths = |text: &str| text.chars().map(char::len_utf8).collect::<Vec<_>>();
    let regex = RegexBuilder::new(&regex::escape(needle))
        .case_insensitive(true)
        .build()
        .unwrap();
    let (mut matches, mut from) = (Vec::new(), 0);
    while let Some(found) = regex.find_at(input, from) {
        if widths(str::from_utf8(found.as_bytes()).unwrap()) == widths(needle) {
            matches.push(found.range());
        }
        from = found.start() + 1;
    }
    matches
}

fn every_character() -> String {
    ('\0'..=char::MAX).collect()
}

/// The characters of `text` in one of the regex crate's classes.
fn in_class(class: &str, text: &str) -> BTreeSet<char> {
    let regex = regex::Regex::new(class).unwrap();
    regex
        .find_iter(text)
        .flat_map(|found| found.as_str().chars())
        .collect()
}

/// Every character that has a case in the regex crate's version of Unicode.
static CASED: LazyLock<String> = LazyLock::new(|| {
    in_class(r"[\p{Cased}\p{CWCM}]", &every_character())
        .into_iter()
        .collect()
});

/// The characters that are equal to this one, itself included, in order.
fn equals(character: char) -> Vec<char> {
    let matches = regex_matches(&character.to_string(), CASED.as_bytes());
    let others = matches.into_iter().flat_map(|range| CASED[range].chars());
    BTreeSet::from_iter(others.chain([character]))
        .into_iter()
        .collect()
}

static EQUALS_IN_ALPHABETS: LazyLock<HashMap<char, Vec<char>>> = LazyLock::new(|| {
    let letters = ALPHABETS.iter().flat_map(|alphabet| alphabet.chars());
    let classes = letters.map(equals);
    classes
        .flat_map(|class| {
            class
                .clone()
                .into_iter()
                .map(move |letter| (letter, class.clone()))
        })
        .collect()
});

/// Writes each letter as the first of its equals, so that an exact search finds the matches.
fn folded(bytes: &[u8]) -> Vec<u8> {
    let first = |letter| {
        EQUALS_IN_ALPHABETS
            .get(&letter)
            .map_or(letter, |class| class[0])
    };
    let mut folded = Vec::new();
    for chunk in bytes.utf8_chunks() {
        folded.extend(chunk.valid().chars().map(first).collect::<String>().bytes());
        folded.extend(chunk.invalid());
    }
    folded
}

/// Whether `bytes` start some spelling of `needle`, and are not all of it.
fn is_proper_prefix(mut bytes: &[u8], needle: &str) -> bool {
    needle.len() > bytes.len()
        && needle.chars().all(|letter| {
            let piece = bytes
                .split_off(..letter.len_utf8().min(bytes.len()))
                .unwrap();
            let starts_with_piece =
                |equal: &char| equal.encode_utf8(&mut [0; 4]).as_bytes().starts_with(piece);
            piece.is_empty() || EQUALS_IN_ALPHABETS[&letter].iter().any(starts_with_piece)
        })
}

struct Case {
    needles: Vec<String>,
    input: Vec<u8>,
}

impl Case {
    fn new(from: &mut Cases, needle_count: usize, input_len: usize) -> Self {
        let alphabet: Vec<char> = from.pick(&ALPHABETS).chars().collect();
        let shortest = from.pick(&[1, 1, 2, 3, 4, 8, 17, 40]);
        let mut needles: Vec<String> = Vec::new();
        while needles.len() < needle_count {
            let len = shortest + from.pick(&[0, 0, 1, 2, 5]);
            let period = from.pick(&[1, 2, 3, len, len, len]);
            let unit: Vec<char> = (0..period).map(|_| from.pick(&alphabet)).collect();
            let needle: String = unit.iter().cycle().take(len).collect();
            // Some needles are another's end, in other cases.
            if needles.len() + 1 < needle_count && from.pick(&[true, false, false, false]) {
                let skipped = from.rng.random_range(0..len);
                needles.push(respelled(from, &needle).chars().skip(skipped).collect());
            }
            needles.push(needle);
        }

        let mut input = Vec::new();
        while input.len() < input_len {
            let needle = &needles[from.rng.random_range(0..needles.len())];
            let mut piece = respelled(from, needle).into_bytes();
            let at = from.rng.random_range(0..piece.len());
            match from.rng.random_range(0..9) {
                0..3 => {}
                3 => piece.truncate(at),
                4 => piece[at] ^= from.pick(&[1, 0x10, 0x20, 0x80]),
                5 => _ = piece.splice(at..at, from.pick(&NOT_UTF8).iter().copied()),
                6 => piece = from.pick(&NOT_UTF8).into(),
                7 => piece = String::from_iter((0..=at).map(|_| from.pick(&alphabet))).into(),
                _ => piece = b"#".repeat(from.pick(&[1, 20, 300]).min(input_len / 4)),
            }
            input.extend(piece);
        }
        input.truncate(input_len);
        Self { needles, input }
    }

    /// The matches in the order that they are reported.
    fn matches(&self, kind: MatchKind) -> Vec<Found> {
        let needles = self.needles.iter().map(|needle| folded(needle.as_bytes()));
        Naive::new(needles).matches(&folded(&self.input), kind)
    }

    /// Every overlapping match by the regex crate, with equal needles under the first index.
    fn matches_by_regex(&self) -> Vec<Found> {
        let mut all = Vec::new();
        for (needle, text) in self.needles.iter().enumerate() {
            let matches = regex_matches(text, &self.input).into_iter();
            all.extend(matches.map(|Range { start, end }| Found { start, end, needle }));
        }
        all.sort_by_key(|found| (found.end, found.start, found.needle));
        all.dedup_by_key(|found| (found.end, found.start));
        all
    }

    /// Where the longest partial match in `range` starts, if it ends with the range.
    fn partial_start(&self, range: Range<usize>) -> usize {
        let longest = self.needles.iter().map(String::len).max().unwrap();
        let is_partial = |&start: &usize| {
            let suffix = &self.input[start..range.end];
            self.needles
                .iter()
                .any(|needle| is_proper_prefix(suffix, needle))
        };
        (range.start.max(range.end.saturating_sub(longest))..=range.end)
            .find(is_partial)
            .unwrap()
    }

    /// Holds a search to the right matches, and after each chunk to the right `pending()`.
    fn check(&self, pattern: &Pattern, kind: MatchKind, chunks: &[&[u8]], call: Call) {
        let expected = self.matches(kind);
        let (mut matcher, mut found, mut offset) = (pattern.matcher_with(kind), Vec::new(), 0);
        for chunk in chunks {
            found.extend(search(pattern, &mut matcher, chunk, call));
            offset += chunk.len();
            let context = || format!("{:?} at {offset}, {kind:?}, {call:?}", self.needles);
            assert_eq!(Some(&*found), expected.get(..found.len()), "{}", context());
            assert_eq!(matcher.offset(), offset as u64);

            let floor = match found.last() {
                Some(last) if kind != MatchKind::Overlapping => last.end,
                _ => 0,
            };
            let start = self.partial_start(floor..offset);
            if let Some(held) = expected.get(found.len()).filter(|next| next.end <= offset) {
                let may_grow = kind == MatchKind::LeftmostLongest && start <= held.start;
                assert!(may_grow, "{held:?} is late: {}", context());
            }
            assert_eq!(matcher.pending(), offset - start, "pending: {}", context());
        }
        found.extend(matcher.finish().map(Found::from));
        assert_eq!(found, expected, "{:?}, {kind:?}, {call:?}", self.needles);
    }
}

fn respelled(from: &mut Cases, needle: &str) -> String {
    needle
        .chars()
        .map(|letter| from.pick(&EQUALS_IN_ALPHABETS[&letter]))
        .collect()
}

fn search(pattern: &Pattern, matcher: &mut Matcher, mut chunk: &[u8], call: Call) -> Vec<Found> {
    if call == Call::Feed {
        return matcher.feed(chunk).map(Found::from).collect();
    }
    let next = || {
        if call == Call::Resume {
            let stored = Checkpoint::from_bytes(&matcher.checkpoint().to_bytes()).unwrap();
            *matcher = Matcher::resume(pattern, &stored).unwrap();
        }
        matcher.next_match(&mut chunk).map(Found::from)
    };
    std::iter::from_fn(next).collect()
}

fn check_any_chunking(seed: u64, needle_counts: &[usize], builder: PatternBuilder) {
    let mut from = Cases::new(seed);
    let (needle_count, input_len) = (from.pick(needle_counts), from.pick(&[40, 300, 2000]));
    let case = Case::new(&mut from, needle_count, input_len);
    assert_eq!(
        case.matches(MatchKind::Overlapping),
        case.matches_by_regex()
    );
    let pattern = builder.build_any_of(&case.needles).unwrap();
    for kind in KINDS {
        for call in CALLS {
            case.check(&pattern, kind, &from.chunks(&case.input), call);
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
        let mut from = Cases::new(seed);
        let needle_count = from.pick(&[1, 1, 2, 5]);
        let case = Case::new(&mut from, needle_count, 300);
        let pattern = folding().build_any_of(&case.needles).unwrap();
        let bytes: Vec<&[u8]> = case.input.chunks(1).collect();
        for kind in KINDS {
            case.check(&pattern, kind, &bytes, Call::Resume);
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
