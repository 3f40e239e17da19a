//! Where a search puts its matches: one at a time, or in batches.

use super::Match;
use crate::skip::{Candidates, First, Sink, Slots};

pub(super) trait Report {
    /// Collects about as many candidates as this has room for matches.
    type Sink: Sink;

    /// Whether the caller is bound to feed the rest of the chunk before looking at the matcher.
    /// Then a search may stop in a state that leaves out what it saw by looking ahead.
    const BATCHED: bool;

    /// Adds a match. There must be room.
    fn push(&mut self, found: Match);

    /// Adds matches for as long as there is room, and returns how many.
    fn push_many(&mut self, matches: impl Iterator<Item = Match>) -> usize;

    /// Adds `count` copies of the last match, each `stride` bytes after the one before. That fills
    /// the report. Only for those that are [`BATCHED`](Self::BATCHED).
    fn repeat(&mut self, _count: usize, _stride: usize) {}

    fn is_full(&self) -> bool;

    /// Whether another sink's worth of candidates might not fit.
    fn is_nearly_full(&self) -> bool;
}

impl Report for Option<Match> {
    type Sink = First;
    const BATCHED: bool = false;

    #[inline(always)]
    fn push(&mut self, found: Match) {
        *self = Some(found);
    }

    #[inline(always)]
    fn push_many(&mut self, mut matches: impl Iterator<Item = Match>) -> usize {
        *self = matches.next();
        self.iter().len()
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.is_some()
    }

    #[inline(always)]
    fn is_nearly_full(&self) -> bool {
        self.is_some()
    }
}

/// Enough to spread the cost of a search call thinly, in 1 KiB of stack.
const CAPACITY: usize = 64;

/// Matches found ahead of the caller: a list, then a run of evenly spaced ones.
pub(super) struct Batch {
    list: Slots<Match, CAPACITY>,
    taken: usize,
    run: Run,
}

struct Run {
    previous: Match,
    stride: u64,
    count: usize,
}

impl Batch {
    #[inline(always)]
    pub(super) fn new() -> Self {
        let run = Run {
            previous: Match::new(0, 0, 0),
            stride: 0,
            count: 0,
        };
        Self {
            list: Slots::new(),
            taken: 0,
            run,
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.list.truncate(0);
        self.taken = 0;
        self.run.count = 0;
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Match> {
        if let Some(&found) = self.list.get(self.taken) {
            self.taken += 1;
            return Some(found);
        }
        self.run.count = self.run.count.checked_sub(1)?;
        self.run.previous = self.run.previous.shifted(self.run.stride);
        Some(self.run.previous)
    }
}

impl Report for Batch {
    type Sink = Candidates;
    const BATCHED: bool = true;

    #[inline(always)]
    fn push(&mut self, found: Match) {
        self.list.push(found);
    }

    #[inline(always)]
    fn push_many(&mut self, matches: impl Iterator<Item = Match>) -> usize {
        let before = self.list.len();
        self.list.fill_from(matches);
        self.list.len() - before
    }

    #[inline(always)]
    fn repeat(&mut self, count: usize, stride: usize) {
        self.run = Run {
            previous: self.list[self.list.len() - 1],
            stride: stride as u64,
            count,
        };
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.list.len() == CAPACITY || self.run.count > 0
    }

    #[inline(always)]
    fn is_nearly_full(&self) -> bool {
        self.list.len() >= CAPACITY / 2 || self.run.count > 0
    }
}
