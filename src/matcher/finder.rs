//! Tells a set's automaton where to run, and rests the filter while it does not pay.

use core::ops::Range;

use super::report::Report;
use crate::prefilter::{Blocks, Gear, Group, SetFilter, Slots};

/// What the filter may lose before it rests, in bytes of the automaton's work.
const ALLOWANCE: i32 = 512;

/// What the filter may save up against a bad stretch.
const MOST_CREDIT: i32 = 4096;

/// How long the filter rests. It makes the lost allowance about 1% of the bare automaton's time.
const REST: u32 = 64 * 1024;

/// What leaving and entering the automaton costs for one candidate, in the same unit.
const CANDIDATE_COST: i32 = 3;

/// How far the first scan goes when one match is wanted: a line or two of text.
const MATCH_HORIZON: usize = 256;

/// The same for a batch of matches.
const BATCH_HORIZON: usize = 4096;

/// Candidates that get their second look together, so that their cache misses overlap.
const LOOKS: usize = 64;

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

    /// Notes bytes that the automaton did not have to step through.
    #[inline(always)]
    pub(super) fn skipped(&mut self, len: usize) {
        self.credit = MOST_CREDIT.min(self.credit + len as i32);
    }

    /// Notes that a search consumed `len` bytes from `offset` on.
    #[inline]
    pub(super) fn advanced(&mut self, offset: u64, len: usize) {
        self.gear.advanced(offset, len);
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

/// Bytes of the stream, and the offset of the first.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) offset: u64,
}

impl Chunk<'_> {
    #[inline(always)]
    pub(super) fn offset_of(&self, at: usize) -> u64 {
        self.offset.wrapping_add(at as u64)
    }
}

/// The candidates of one chunk, in order.
pub(super) struct Finder<'a> {
    chunk: Chunk<'a>,
    /// The filter cannot see far enough ahead for the positions from here on.
    limit: usize,
    /// Scans stop here for now. The search may end at any match, and moving this by a factor
    /// bounds what is scanned in vain by what was needed.
    horizon: usize,
    main: Lane<'a>,
    short: Option<Lane<'a>>,
}

impl<'a> Finder<'a> {
    #[inline(always)]
    pub(super) fn new<R: Report>(filter: &'a SetFilter, chunk: Chunk<'a>) -> Self {
        let limit = (chunk.bytes.len() + 1).saturating_sub(filter.reach());
        Self {
            chunk,
            limit,
            horizon: limit.min(if R::BATCHED {
                BATCH_HORIZON
            } else {
                MATCH_HORIZON
            }),
            main: Lane::new(&filter.main),
            short: filter.short.as_ref().map(Lane::new),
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
        habits.credit -= CANDIDATE_COST;
        habits.skipped(stretch.from.saturating_sub(at));
        stretch
    }

    #[inline(always)]
    fn next_candidate(&mut self, habits: &mut Habits, start: usize) -> Stretch {
        loop {
            let mut from = self.main.next(&self.chunk, habits, start..self.horizon);
            if let Some(short) = &mut self.short {
                from = from.min(short.next(&self.chunk, habits, start..self.horizon));
            }
            if from < self.horizon {
                return Stretch {
                    from,
                    until: from + 1,
                };
            }
            if from >= self.limit {
                return Stretch {
                    from,
                    until: self.chunk.bytes.len() + 1,
                };
            }
            self.horizon = self.limit.min(4 * from);
        }
    }
}

/// The candidates of one group of needles.
struct Lane<'a> {
    group: &'a Group,
    /// Positions from here on have had no look.
    scanned: usize,
    /// From `next_block` on, the candidates that have had the first look only.
    blocks: Blocks,
    next_block: usize,
    /// From `taken` on, the candidates that have passed both.
    confirmed: Slots<usize, LOOKS>,
    taken: usize,
}

impl<'a> Lane<'a> {
    #[inline(always)]
    fn new(group: &'a Group) -> Self {
        Self {
            group,
            scanned: 0,
            blocks: Blocks::new(),
            next_block: 0,
            confirmed: Slots::new(),
            taken: 0,
        }
    }

    /// The first position from `start` on that is not ruled out. It scans no further than `end`.
    #[inline(always)]
    fn next(
        &mut self,
        chunk: &Chunk<'_>,
        habits: &mut Habits,
        Range { start, end }: Range<usize>,
    ) -> usize {
        loop {
            while let Some(&at) = self.confirmed.get(self.taken) {
                if at >= start {
                    return at;
                }
                self.taken += 1;
            }
            if self.next_block < self.blocks.len() {
                self.confirm(chunk, habits);
                continue;
            }
            let from = self.scanned.max(start);
            if from >= end {
                return from;
            }
            self.blocks.truncate(0);
            self.next_block = 0;
            self.scanned = (self.group).scan(habits.gear, chunk.bytes, from..end, &mut self.blocks);
        }
    }

    /// Takes the second look at some candidates, with no branch on any outcome.
    #[inline(never)]
    fn confirm(&mut self, chunk: &Chunk<'_>, habits: &mut Habits) {
        let (mut index, mut looks, mut last) = (self.next_block, 0, 0);
        let blocks = &mut *self.blocks;
        let candidates = core::iter::from_fn(|| {
            let block = blocks.get_mut(index)?;
            last = block.next()?;
            index += usize::from(block.bits == 0);
            looks += 1;
            Some(last)
        });
        self.confirmed
            .refill_with_those(candidates, |at| self.group.confirms(chunk.bytes, at));
        (self.next_block, self.taken) = (index, 0);
        habits.credit -= looks as i32;
        habits
            .gear
            .missed(looks - self.confirmed.len(), chunk.offset_of(last));
        // Hand back now and then, so that a filter that only ever misses can be rested.
        if looks == LOOKS && self.confirmed.is_empty() {
            self.confirmed.push(last);
        }
    }
}
