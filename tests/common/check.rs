//! Holds a matcher to the naive definitions after every call.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::vec::Vec;

use straddle::{Checkpoint, MatchKind, Matcher, Pattern};

use super::naive::{Found, Naive};

pub const KINDS: [MatchKind; 3] = [
    MatchKind::Overlapping,
    MatchKind::NonOverlapping,
    MatchKind::LeftmostLongest,
];

/// How a chunk is given to the matcher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Feed,
    NextMatch,
    /// `next_match`, on a matcher resumed from a checkpoint before each call.
    Resume,
}

pub const CALLS: [Call; 3] = [Call::Feed, Call::NextMatch, Call::Resume];

/// What a search must give, by definition.
pub trait Oracle {
    /// The matches of a whole input, in the order that they are reported.
    fn matches(&self, input: &[u8], kind: MatchKind) -> Vec<Found>;

    /// The length of the longest suffix of `input` that is a proper prefix of a needle.
    fn partial(&self, input: &[u8]) -> usize;
}

impl Oracle for Naive {
    fn matches(&self, input: &[u8], kind: MatchKind) -> Vec<Found> {
        self.matches(input, kind)
    }

    fn partial(&self, input: &[u8]) -> usize {
        self.partial(input)
    }
}

/// The right answers for one input.
pub struct Expected<'a> {
    naive: &'a dyn Oracle,
    input: &'a [u8],
    kind: MatchKind,
    matches: Vec<Found>,
    /// The oracle's `partial` for ranges of the input. It is slow, and each cutting asks again.
    partials: RefCell<BTreeMap<(usize, usize), usize>>,
}

impl<'a> Expected<'a> {
    pub fn new(naive: &'a dyn Oracle, input: &'a [u8], kind: MatchKind) -> Self {
        Self {
            naive,
            input,
            kind,
            matches: naive.matches(input, kind),
            partials: RefCell::default(),
        }
    }

    pub fn start(&'a self, pattern: &'a Pattern) -> Check<'a> {
        Check {
            expected: self,
            pattern,
            matcher: pattern.matcher_with(self.kind),
            reported: 0,
            last_report_at: 0,
        }
    }

    /// Where the partial match at `offset` starts, once `reported` matches are out.
    fn partial_start(&self, reported: usize, offset: usize) -> usize {
        let floor = match (self.kind, self.matches[..reported].last()) {
            (MatchKind::Overlapping, _) | (_, None) => 0,
            (_, Some(last)) => last.end,
        };
        let mut partials = self.partials.borrow_mut();
        let partial = partials.entry((floor, offset));
        offset - *partial.or_insert_with(|| self.naive.partial(&self.input[floor..offset]))
    }

    /// Whether the input up to `offset` makes the match at `index` certain.
    fn is_certain(&self, index: usize, offset: usize) -> bool {
        self.matches.get(index).is_some_and(|next| {
            next.end <= offset
                && (self.kind != MatchKind::LeftmostLongest
                    || self.partial_start(index, offset) > next.start)
        })
    }
}

pub struct Check<'a> {
    expected: &'a Expected<'a>,
    pattern: &'a Pattern,
    matcher: Matcher,
    reported: usize,
    last_report_at: usize,
}

impl Check<'_> {
    /// Takes the next chunk of the input, or a copy of it.
    pub fn chunk(&mut self, chunk: &[u8], call: Call) {
        let end = self.offset() + chunk.len();
        if call == Call::Feed {
            let matches: Vec<_> = self.matcher.feed(chunk).collect();
            matches
                .into_iter()
                .for_each(|found| self.report(found.into()));
        } else {
            let mut rest = chunk;
            while let Some(found) = self.resumed_if(call).next_match(&mut rest) {
                self.check_timing();
                self.report(found.into());
                assert_eq!(self.offset() + rest.len(), end);
                self.check_pending();
            }
            assert!(rest.is_empty());
        }
        assert_eq!(self.offset(), end);
        assert!(
            !self.expected.is_certain(self.reported, end),
            "a match is late at {end}"
        );
        self.check_pending();
    }

    pub fn finish(mut self) {
        let matches: Vec<_> = self.matcher.finish().collect();
        matches
            .into_iter()
            .for_each(|found| self.report(found.into()));
        assert_eq!(
            self.expected.matches[self.reported..],
            [],
            "matches are missing"
        );
        assert_eq!(
            (self.offset(), self.matcher.pending()),
            (self.expected.input.len(), 0)
        );
    }

    fn offset(&self) -> usize {
        self.matcher.offset() as usize
    }

    fn resumed_if(&mut self, call: Call) -> &mut Matcher {
        if call == Call::Resume {
            let saved = Checkpoint::from_bytes(&self.matcher.checkpoint().to_bytes()).unwrap();
            self.matcher = Matcher::resume(self.pattern, &saved).unwrap();
        }
        &mut self.matcher
    }

    fn report(&mut self, found: Found) {
        assert_eq!(Some(&found), self.expected.matches.get(self.reported));
        self.reported += 1;
        self.last_report_at = self.offset();
    }

    /// `next_match` reads no byte that it did not need, and looks at one more at most.
    fn check_timing(&self) {
        let (expected, offset) = (self.expected, self.offset());
        let seen = expected.input.len().min(offset + 1);
        assert!(
            expected.is_certain(self.reported, seen),
            "a match is early at {offset}"
        );
        if expected.is_certain(self.reported, offset) && offset > self.last_report_at {
            assert_eq!(
                expected.matches[self.reported].end, offset,
                "read on past a match"
            );
        }
    }

    fn check_pending(&self) {
        let offset = self.offset();
        let mut start = self.expected.partial_start(self.reported, offset);
        if let Some(next) = self.expected.matches.get(self.reported)
            && next.end <= offset
        {
            start = start.min(next.start);
        }
        assert_eq!(
            self.matcher.pending(),
            offset - start,
            "pending at {offset}"
        );
    }
}
