//! Forged checkpoints of format 2 with valid checksums: each is refused, or goes on in the same way
//! however the rest of the input is cut.
#![no_main]

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/regex_cases.rs"]
mod regex_cases;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/regex_definition.rs"]
mod regex_definition;

use arbitrary::Arbitrary;
use regex_cases::{Case, Choices};
use straddle::{Checkpoint, Match, Matcher, Pattern};
use xxhash_rust::xxh64::xxh64;

#[derive(Arbitrary, Debug)]
struct Forgery<'a> {
    /// Picks the regexes.
    choices: [u8; 40],
    kind: u8,
    offset: u64,
    /// A regex's index, and how many pending bytes come before the end of its last match.
    match_ends: Vec<(u8, u8)>,
    context: &'a [u8],
    pending: &'a [u8],
    rest: &'a [u8],
}

impl Forgery<'_> {
    /// The fields as `docs/formats.md` gives them.
    fn to_bytes(&self, pattern: &Pattern) -> Vec<u8> {
        let genuine = pattern.matcher().checkpoint().to_bytes();
        let fingerprint = &genuine[genuine.len() - 16..][..8];
        let context = &self.context[..self.context.len().min(5)];

        let mut bytes = b"STRD\x02".to_vec();
        bytes.push(self.kind % 3);
        bytes.extend(self.offset.to_le_bytes());
        bytes.push(context.len() as u8);
        bytes.extend((self.pending.len() as u64).to_le_bytes());
        bytes.extend(context);
        bytes.extend(self.pending);
        for &(regex, end) in &self.match_ends {
            bytes.extend(u32::from(regex % 4).to_le_bytes());
            bytes.extend(u64::from(end).to_le_bytes());
        }
        bytes.extend(fingerprint);
        bytes.extend(xxh64(&bytes, 0).to_le_bytes());
        bytes
    }
}

fn matches(mut matcher: Matcher, input: &[u8], chunk_len: usize) -> Vec<Match> {
    let mut matches = Vec::new();
    for chunk in input.chunks(chunk_len) {
        matches.extend(matcher.feed(chunk));
    }
    matches.extend(matcher.finish());
    matches
}

libfuzzer_sys::fuzz_target!(|forgery: Forgery| {
    let mut bytes = forgery.choices.iter().map(|&byte| usize::from(byte));
    let mut choices = Choices(|count: usize| bytes.next().unwrap_or(0) % count);
    let case = Case::new(&mut choices, 1);
    let builder = Pattern::builder().ignore_empty(true);
    let pattern = builder.build_regexes(&case.regexes, case.max_len).unwrap();

    let saved = Checkpoint::from_bytes(&forgery.to_bytes(&pattern));
    let Ok(matcher) = saved.and_then(|saved| Matcher::resume(&pattern, &saved)) else {
        return;
    };
    assert_eq!(matcher.offset(), forgery.offset);
    let at_once = matches(matcher.clone(), forgery.rest, usize::MAX);
    assert_eq!(at_once, matches(matcher.clone(), forgery.rest, 1));

    let saved_again = Matcher::resume(&pattern, &matcher.checkpoint()).unwrap();
    assert_eq!(at_once, matches(saved_again, forgery.rest, 7));
});
