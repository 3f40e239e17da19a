//! What a pattern of regexes must report, straight from the definition, and a check of a matcher
//! against that. The unit tests, the tests in `tests/regex/` and the fuzz target share it.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::prelude::rust_2024::*;
use std::vec;

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, NFA, pikevm::PikeVM};
use regex_automata::util::syntax;
use regex_automata::{Anchored, Input};
use straddle::{Checkpoint, Match, MatchKind, Matcher, Pattern};

pub const KINDS: [MatchKind; 3] = [
    MatchKind::Overlapping,
    MatchKind::NonOverlapping,
    MatchKind::LeftmostLongest,
];

/// A match's range, and its regex.
pub type Found = (Range<usize>, usize);

/// How a chunk is given to the matcher.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Feed,
    NextMatch,
    /// `next_match`, with a resume from a checkpoint after each call.
    Resume,
}

pub const CALLS: [Call; 3] = [Call::Feed, Call::NextMatch, Call::Resume];

pub struct Definition<'a> {
    input: &'a [u8],
    max_len: usize,
    nfas: Vec<NFA>,
    /// For each regex and start, the end of its match there.
    ends: Vec<Vec<Option<usize>>>,
}

impl<'a> Definition<'a> {
    pub fn new(regexes: &[impl AsRef<str>], max_len: usize, input: &'a [u8]) -> Self {
        let mut compiler = NFA::compiler();
        compiler.syntax(syntax::Config::new().utf8(false));
        compiler.configure(thompson::Config::new().utf8(false));
        let nfas: Vec<NFA> = (regexes.iter())
            .map(|regex| compiler.build(regex.as_ref()).unwrap())
            .collect();
        let ends_of = |nfa: &NFA| {
            let vm = PikeVM::new_from_nfa(nfa.clone()).unwrap();
            let mut cache = vm.create_cache();
            let end_at = |start: usize| {
                let span = start..input.len().min(start.saturating_add(max_len));
                let search = Input::new(input).span(span).anchored(Anchored::Yes);
                let found = vm.find(&mut cache, search)?;
                (!found.is_empty()).then_some(found.end())
            };
            (0..input.len()).map(end_at).collect()
        };
        Self {
            input,
            max_len,
            ends: nfas.iter().map(ends_of).collect(),
            nfas,
        }
    }

    pub fn matches(&self, kind: MatchKind) -> Vec<Found> {
        let mut floors = vec![0; self.ends.len()];
        let mut matches = Vec::new();
        loop {
            let next_match = |regex: usize| {
                (floors[regex]..self.input.len())
                    .find_map(|start| Some((start..self.ends[regex][start]?, regex)))
            };
            let Some(found) = first(kind, (0..floors.len()).filter_map(next_match)) else {
                return matches;
            };
            go_on_after(kind, &found, &mut floors);
            matches.push(found);
        }
    }

    /// Checks the matches, and that `pending` is never too small and never moves back.
    pub fn check<'c>(
        &self,
        pattern: &Pattern,
        kind: MatchKind,
        chunks: impl IntoIterator<Item = (&'c [u8], Call)>,
    ) {
        // So that the offsets wrap.
        let origin = u64::MAX - 9;
        let position = |offset: u64| offset.wrapping_sub(origin) as usize;
        let expected = self.matches(kind);
        let mut expected = &expected[..];
        let mut released = 0;
        let mut check = |found: &[Match], matcher: &Matcher| {
            for found in found {
                let range = position(found.start())..position(found.end());
                assert!(range.end <= position(matcher.offset()));
                assert_eq!(Some(&(range, found.needle())), expected.split_off_first());
            }
            let safe = position(matcher.offset()) - matcher.pending();
            assert!(
                released <= safe,
                "pending moved back from {released} to {safe}"
            );
            let early = expected.iter().find(|(range, _)| range.start < safe);
            assert_eq!(early, None, "{safe} bytes were said to be safe");
            released = safe;
        };

        let mut matcher = pattern.matcher_with(kind).starting_at(origin);
        for (mut chunk, call) in chunks {
            if call == Call::Feed {
                let found: Vec<Match> = matcher.feed(chunk).collect();
                check(&found, &matcher);
                continue;
            }
            loop {
                let before = position(matcher.offset());
                let found = matcher.next_match(&mut chunk);
                if let Some(found) = found
                    && (kind != MatchKind::Overlapping || self.ends.len() == 1)
                    && position(found.end()) >= before
                {
                    assert_eq!(matcher.offset(), found.end(), "{found:?} is not last");
                }
                check(found.as_slice(), &matcher);
                if call == Call::Resume {
                    let saved = Checkpoint::from_bytes(&matcher.checkpoint().to_bytes()).unwrap();
                    matcher = Matcher::resume(pattern, &saved).unwrap();
                }
                if found.is_none() {
                    break;
                }
            }
        }
        let found: Vec<Match> = matcher.finish().collect();
        check(&found, &matcher);
        assert_eq!(position(matcher.offset()), self.input.len());
    }

    /// After each count of bytes from 1 on: how many matches no further byte could change or
    /// precede, and how many bytes could be in another. `None` if a regex has an assertion.
    pub fn progress(&self, kind: MatchKind) -> Option<Vec<Progress>> {
        let tries: Vec<Vec<Try>> =
            (self.nfas.iter().map(|nfa| self.tries(nfa))).collect::<Option<_>>()?;
        let mut floors = vec![0; tries.len()];
        let mut reported = 0;
        let at_time = |now: usize| loop {
            let outlooks: Vec<Outlook> = (tries.iter().zip(&floors))
                .map(|(tries, &floor)| Outlook::new(tries, floor, now))
                .collect();
            let so_far = (outlooks.iter().enumerate())
                .filter_map(|(regex, outlook)| Some((outlook.so_far.clone()?, regex)));
            let is_settled = |(range, regex): &Found| match kind {
                MatchKind::LeftmostLongest => (outlooks.iter())
                    .all(|outlook| outlook.first_alive.is_none_or(|start| start > range.start)),
                _ => outlooks[*regex].first_alive.is_none(),
            };
            let Some(found) = first(kind, so_far).filter(is_settled) else {
                let starts = outlooks.iter().flat_map(|outlook| {
                    (outlook.first_alive).or(outlook.so_far.as_ref().map(|range| range.start))
                });
                let pending = now - starts.fold(now, usize::min);
                return Progress { reported, pending };
            };
            go_on_after(kind, &found, &mut floors);
            reported += 1;
        };
        Some((1..=self.input.len()).map(at_time).collect())
    }

    /// What becomes of each start, by regex-automata's lazy DFA.
    fn tries(&self, nfa: &NFA) -> Option<Vec<Try>> {
        if !nfa.look_set_any().is_empty() {
            return None;
        }
        let mut builder = DFA::builder();
        builder.configure(DFA::config().cache_capacity(1 << 30));
        let dfa = builder.build_from_nfa(nfa.clone()).unwrap();
        let mut cache = dfa.create_cache();
        let anchored = Input::new("").anchored(Anchored::Yes);
        let first_state = dfa.start_state_forward(&mut cache, &anchored).unwrap();
        let mut step = |state: LazyStateID, byte: u8| {
            let next = dfa.next_state(&mut cache, state, byte).unwrap();
            (
                next,
                dfa.next_eoi_state(&mut cache, next).unwrap().is_match(),
            )
        };
        let bytes: Vec<u8> = (dfa.byte_classes().representatives(..))
            .filter_map(|unit| unit.as_u8())
            .collect();

        let mut distances = HashMap::new();
        let try_from = |start: usize| {
            let mut state = first_state;
            let mut ends = Vec::new();
            for (len, &byte) in (1..).zip(&self.input[start..]) {
                let (next, is_match) = step(state, byte);
                state = next;
                if is_match {
                    ends.push(start + len);
                }
                let distance = *distances.entry(state).or_insert_with(|| {
                    let mut seen = HashSet::new();
                    let mut states = vec![state];
                    let mut distance = 0;
                    while !states.is_empty() {
                        distance += 1;
                        for state in std::mem::take(&mut states) {
                            for &byte in &bytes {
                                let (next, is_match) = step(state, byte);
                                if is_match {
                                    return Some(distance);
                                }
                                states.extend(seen.insert(next).then_some(next));
                            }
                        }
                    }
                    None
                });
                if distance.is_none_or(|distance| len + distance > self.max_len) {
                    let decided_at = start + len;
                    return Try { ends, decided_at };
                }
            }
            let decided_at = usize::MAX;
            Try { ends, decided_at }
        };
        Some((0..self.input.len()).map(try_from).collect())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub reported: usize,
    pub pending: usize,
}

/// One regex at one start: its matches, each better than the last, and when no more can come.
struct Try {
    ends: Vec<usize>,
    decided_at: usize,
}

/// One regex's next match if the input ended now, and the first start that could change that.
struct Outlook {
    so_far: Option<Range<usize>>,
    first_alive: Option<usize>,
}

impl Outlook {
    fn new(tries: &[Try], floor: usize, now: usize) -> Self {
        let so_far = (floor..now).find_map(|start| {
            let end = tries[start].ends.iter().rfind(|&&end| end <= now)?;
            Some(start..*end)
        });
        let until = so_far.as_ref().map_or(now, |range| range.start + 1);
        Self {
            first_alive: (floor..until).find(|&start| tries[start].decided_at > now),
            so_far,
        }
    }
}

fn first(kind: MatchKind, matches: impl Iterator<Item = Found>) -> Option<Found> {
    match kind {
        MatchKind::LeftmostLongest => {
            matches.min_by_key(|(range, regex)| (range.start, Reverse(range.end), *regex))
        }
        _ => matches.min_by_key(|(range, regex)| (range.end, range.start, *regex)),
    }
}

fn go_on_after(kind: MatchKind, (range, regex): &Found, floors: &mut [usize]) {
    match kind {
        MatchKind::Overlapping => floors[*regex] = range.end,
        _ => floors.fill(range.end),
    }
}
