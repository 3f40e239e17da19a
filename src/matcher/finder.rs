//! Tells a set's automaton where to run, and rests the filter while it does not pay.

use crate::skip::{Block, Blocks, Gear, Group, SetFilter};

/// What the filter may lose before it rests, in bytes of the automaton's work.
const ALLOWANCE: i32 = 512;

/// What the filter may save up against a bad stretch.
const MOST_CREDIT: i32 = 4096;

/// How long the filter rests. It makes the lost allowance about 1% of the bare automaton's time.
const REST: u32 = 64 * 1024;

/// What leaving and entering the automaton costs for one candidate, in the same unit.
const CANDIDATE_COST: i32 = 3;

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

/// The candidates of one chunk, in order.
pub(super) struct Finder<'a> {
    chunk: Chunk<'a>,
    /// The filter cannot see far enough ahead for the positions from here on.
    limit: usize,
    main: Lane<'a>,
    short: Option<Lane<'a>>,
}

struct Chunk<'a> {
    bytes: &'a [u8],
    offset: u64,
    /// Scans stop here for now. The search may end at any match, and moving this by a factor
    /// bounds what is scanned in vain by what was needed.
    horizon: usize,
}

impl<'a> Finder<'a> {
    #[inline(always)]
    pub(super) fn new(
        filter: &'a SetFilter,
        bytes: &'a [u8],
        offset: u64,
        first_horizon: usize,
    ) -> Self {
        let limit = (bytes.len() + 1).saturating_sub(filter.reach());
        Self {
            chunk: Chunk {
                bytes,
                offset,
                horizon: limit.min(first_horizon),
            },
            limit,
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
        let skipped = stretch.from.saturating_sub(at) as i32;
        habits.credit = MOST_CREDIT.min(habits.credit + skipped - CANDIDATE_COST);
        stretch
    }

    #[inline(always)]
    fn next_candidate(&mut self, habits: &mut Habits, start: usize) -> Stretch {
        loop {
            let mut from = self.main.next(&self.chunk, habits, start);
            if let Some(short) = &mut self.short {
                from = from.min(short.next(&self.chunk, habits, start));
            }
            if from < self.chunk.horizon {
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
            self.chunk.horizon = self.limit.min(4 * from);
        }
    }
}

/// The candidates of one group of needles.
struct Lane<'a> {
    group: &'a Group,
    blocks: Blocks,
    taken: usize,
    /// Positions from here on have not been scanned.
    scanned: usize,
}

impl<'a> Lane<'a> {
    #[inline(always)]
    fn new(group: &'a Group) -> Self {
        Self {
            group,
            blocks: Blocks::new(),
            taken: 0,
            scanned: 0,
        }
    }

    /// The first position from `start` on that is not ruled out.
    #[inline(always)]
    fn next(&mut self, chunk: &Chunk<'_>, habits: &mut Habits, start: usize) -> usize {
        loop {
            while let Some(block) = self.blocks.get_mut(self.taken) {
                block.drop_before(start);
                if let Some(at) = block.clone().next() {
                    return at;
                }
                self.taken += 1;
            }
            let from = self.scanned.max(start);
            if from >= chunk.horizon {
                return from;
            }
            self.scan(chunk, habits, from);
        }
    }

    #[inline(never)]
    fn scan(&mut self, chunk: &Chunk<'_>, habits: &mut Habits, from: usize) {
        let (group, blocks) = (self.group, &mut self.blocks);
        blocks.truncate(0);
        self.scanned = group.scan(habits.gear, chunk.bytes, from..chunk.horizon, blocks);
        self.taken = 0;
        let (mut looks, mut misses) = (0, 0);
        blocks.retain_mut(|block: &mut Block| {
            for at in *block {
                let missed = !group.confirms(chunk.bytes, at);
                block.bits ^= u64::from(missed) << (at - block.base);
                (looks, misses) = (looks + 1, misses + usize::from(missed));
            }
            block.bits != 0
        });
        habits
            .gear
            .missed(misses, chunk.offset.wrapping_add(self.scanned as u64));
        habits.credit -= looks;
    }
}
