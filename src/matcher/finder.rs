//! Tells a set's automaton where to run, and rests the filter while it does not pay.

use crate::skip::{Candidates, Gear, SetFilter};

/// What the filter may lose before it rests, in bytes of the automaton's work.
const ALLOWANCE: i32 = 512;

/// What the filter may save up against a bad stretch.
const MOST_CREDIT: i32 = 4096;

/// How long the filter rests. It makes the lost allowance about 1% of the bare automaton's time.
const REST: u32 = 64 * 1024;

/// What leaving and entering the automaton costs for one candidate, in the same unit.
const CANDIDATE_COST: i32 = 3;

/// The first scan of a search is short, in case the caller wants only one match.
const FIRST_SPAN: usize = 128;

/// What a stream has taught the filter.
#[derive(Clone, Copy)]
pub(super) struct Habits {
    pub(super) gear: Gear,
    /// Bytes skipped, less what it cost to skip them.
    credit: i32,
    /// Bytes to go until the filter is tried again.
    resting: u32,
}

impl Habits {
    pub(super) fn new() -> Self {
        Self {
            gear: Gear::new(),
            credit: ALLOWANCE,
            resting: 0,
        }
    }

    /// Notes that a search consumed `len` bytes from `offset` on.
    #[inline]
    pub(super) fn advanced(&mut self, offset: u64, len: usize) {
        self.gear.advanced(offset, offset.wrapping_add(len as u64));
        self.resting = self.resting.saturating_sub(len as u32);
    }
}

/// A stretch that the automaton must search.
pub(super) struct Stretch {
    /// Nothing matches before this position.
    pub(super) from: usize,
    /// The automaton may ask again once its partial match starts here or later.
    pub(super) until: usize,
}

/// The candidates of one chunk, found a few dozen at a time.
pub(super) struct Finder<'a> {
    filter: &'a SetFilter,
    chunk: &'a [u8],
    offset: u64,
    candidates: Candidates,
    taken: usize,
    /// Positions from here on have not been scanned.
    scanned: usize,
    span: usize,
}

impl<'a> Finder<'a> {
    #[inline(always)]
    pub(super) fn new(filter: &'a SetFilter, chunk: &'a [u8], offset: u64, batched: bool) -> Self {
        let span = if batched { 32 * FIRST_SPAN } else { FIRST_SPAN };
        Self {
            filter,
            chunk,
            offset,
            candidates: Candidates::new(),
            taken: 0,
            scanned: 0,
            span,
        }
    }

    /// The next stretch, for an automaton at `at` whose partial match begins at `start`.
    #[inline(always)]
    pub(super) fn next(&mut self, habits: &mut Habits, start: usize, at: usize) -> Stretch {
        if habits.credit < 0 {
            habits.credit = ALLOWANCE;
            habits.resting = at as u32 + REST;
        }
        if start < habits.resting as usize {
            return Stretch {
                from: start,
                until: habits.resting as usize,
            };
        }
        let stretch = self.next_candidate(habits, start);
        let skipped = stretch.from.saturating_sub(at) as i32;
        habits.credit = MOST_CREDIT.min(habits.credit + skipped - CANDIDATE_COST);
        stretch
    }

    #[inline(always)]
    fn next_candidate(&mut self, habits: &mut Habits, start: usize) -> Stretch {
        loop {
            while let Some(&candidate) = self.candidates.get(self.taken) {
                self.taken += 1;
                if candidate as usize >= start {
                    return Stretch {
                        from: candidate as usize,
                        until: candidate as usize + 1,
                    };
                }
            }
            let from = self.scanned.max(start);
            let limit = (self.chunk.len() + 1).saturating_sub(self.filter.reach());
            if from >= limit {
                // The filter cannot see far enough ahead for the last few positions.
                return Stretch {
                    from,
                    until: self.chunk.len() + 1,
                };
            }
            self.scan(habits, from, limit.min(from + self.span));
        }
    }

    #[inline(never)]
    fn scan(&mut self, habits: &mut Habits, from: usize, to: usize) {
        let scanned = self
            .filter
            .scan(habits.gear, self.chunk, from..to, &mut self.candidates);
        habits
            .gear
            .scanned(&scanned, self.offset.wrapping_add(scanned.end as u64));
        habits.credit -= (scanned.misses + self.candidates.len()) as i32;
        self.taken = 0;
        self.scanned = scanned.end;
        // Growing by a factor bounds what is scanned in vain by what was needed.
        self.span = 4 * (scanned.end - from).max(FIRST_SPAN / 4);
    }
}
