//! All the choices of which search runs when, for a set.
//!
//! | When | What looks for the needles' starts |
//! |---|---|
//! | all begin with the same eight bytes, or with one of the needles | rare bytes |
//! | they begin in up to a few dozen ways, and the CPU has a shuffle | Teddy |
//! | otherwise | the q-gram filter, with a few short needles set apart in a Teddy |
//! | a chunk is tiny, or the prefilter has lately cost more than it skipped | the automaton alone |
//!
//! If the needles begin in many ways but end in few, a quicker filter looks for the endings first.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array;
use core::ops::Range;

use super::sorted::{HEAD, SortedNeedle, head_mask};
use crate::engine::needles::Needles;
use crate::prefilter::{
    Backend, Blocks, Case, Demand, QGramFilter, RareBytes, RareBytesFilter, Teddy, TeddyWidth,
    WORD, Window,
};

/// The bytes for the automaton's rows of transitions. More would not stay in the cache.
pub(super) const ROW_BUDGET: usize = 2 << 20;

/// The automaton steps through a shorter chunk in the time that it takes to start a prefilter.
const SHORTEST_FILTERED: usize = 24;

/// A Teddy beside the q-gram filter tests only three offsets, so it can take only this many needles.
const MOST_SET_APART: usize = 16;

/// If more of the q-grams than this repeat, a shorter stride with longer grams is faster.
const MOST_REPEATS: f32 = 0.1;

/// An ending must be this long to be rare, and there may be one for each of Teddy's buckets.
const SHORTEST_ENDING: usize = 4;
const MOST_ENDINGS: usize = 8;

/// The filter for endings does not learn, so two offsets would be too few.
const ENDING_WIDTH: usize = 3;

/// After an ending, the filter for starts runs at least this far. If endings are frequent, that
/// keeps the cost of changing between the two filters small.
const AFTER_ENDING: usize = 256;

/// Beyond this many windows Teddy lets too much through, and the q-gram filter is faster.
fn most_for_teddy(backend: Backend, stride: usize) -> usize {
    match stride {
        _ if !backend.has_shuffle() => 0,
        _ if backend.has_wide_shuffle() => 64,
        WORD => 24,
        _ => 64,
    }
}

enum Prefilter {
    RareBytes(Box<RareBytesFilter>, RareBytes),
    Teddy(Box<Teddy>),
    QGram(QGramFilter),
}

impl Prefilter {
    fn rare_bytes(bytes: &[u8], case: Case, backend: Backend) -> Self {
        Self::RareBytes(
            Box::new(RareBytesFilter::new(bytes, case, backend)),
            RareBytes::wide(bytes),
        )
    }

    #[inline(always)]
    fn scan(
        &self,
        width: usize,
        haystack: &[u8],
        positions: Range<usize>,
        demand: Demand,
        blocks: &mut Blocks,
    ) -> usize {
        match self {
            Self::Teddy(teddy) => teddy.scan(width, haystack, positions, demand, blocks),
            Self::QGram(filter) => filter.scan(haystack, positions, demand, blocks),
            Self::RareBytes(filter, rare) => {
                filter.scan(&rare.at_most(width), haystack, positions, demand, blocks)
            }
        }
    }
}

/// A filter for the last `len` bytes of the needles.
struct Endings {
    filter: Prefilter,
    len: usize,
    /// How far after a needle's start its ending can begin.
    furthest: usize,
}

pub(super) struct Strategy {
    starts: Prefilter,
    /// The bytes that `starts` needs from each position on: at most eight.
    reach: usize,
    endings: Option<Endings>,
}

impl Strategy {
    pub(super) fn choose(needles: &Needles, sorted: &[SortedNeedle], backend: Backend) -> Self {
        let shortest = sorted.iter().map(SortedNeedle::len).min().unwrap_or(1);
        let windows = distinct_windows(sorted);
        let (starts, reach) = match windows[..] {
            [only] if !needles.has_unicode_cases() => {
                let window = &only.head[..only.len().min(WORD)];
                (
                    Prefilter::rare_bytes(window, needles.case(), backend),
                    window.len(),
                )
            }
            _ if windows.len()
                <= most_for_teddy(backend, QGramFilter::longest_stride(shortest)) =>
            {
                let teddy = teddy_for(needles, &windows, backend);
                let reach = teddy.reach();
                (Prefilter::Teddy(teddy), reach)
            }
            _ => (
                Prefilter::QGram(qgram_filter(needles, sorted, backend)),
                QGramFilter::REACH,
            ),
        };
        let is_worth_it = windows.len() > 2 * MOST_ENDINGS && !needles.has_unicode_cases();
        let endings = is_worth_it
            .then(|| endings(needles, shortest, backend))
            .flatten();
        Self {
            starts,
            reach,
            endings,
        }
    }

    /// The positions from here on are too near the end of a chunk for the prefilter.
    #[inline(always)]
    pub(super) fn limit(&self, chunk_len: usize) -> usize {
        chunk_len + 1 - self.reach
    }

    /// Records candidates among `positions`, and returns the first position not dealt with.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        state: &PrefilterState,
        haystack: &[u8],
        positions: Range<usize>,
        demand: Demand,
        blocks: &mut Blocks,
    ) -> usize {
        self.starts
            .scan(state.width.get(), haystack, positions, demand, blocks)
    }

    /// Narrows `positions` to the next stretch in which a needle may start, judging by the endings.
    /// The stretch is not empty if `positions` is not.
    #[inline(always)]
    pub(super) fn next_stretch(&self, haystack: &[u8], positions: Range<usize>) -> Range<usize> {
        match &self.endings {
            Some(endings) if positions.len() > endings.furthest + AFTER_ENDING / 2 => {
                endings.next_stretch(haystack, positions)
            }
            _ => positions,
        }
    }
}

impl Endings {
    #[inline(never)]
    fn next_stretch(&self, haystack: &[u8], Range { start, end }: Range<usize>) -> Range<usize> {
        // A needle whose ending would lie past the chunk's end may still be a partial match.
        let (unseen, blocks) = (haystack.len() + 1 - self.len, &mut Blocks::new());
        self.filter
            .scan(ENDING_WIDTH, haystack, start..unseen, Demand::First, blocks);
        let ending = blocks
            .first()
            .and_then(|&(mut block)| block.next())
            .unwrap_or(unseen);
        ending.saturating_sub(self.furthest).clamp(start, end - 1)..end.min(ending + AFTER_ENDING)
    }
}

/// One needle for each different start of up to eight bytes. A needle that begins with another
/// needs no window of its own.
fn distinct_windows<'a>(
    sorted: impl IntoIterator<Item = &'a SortedNeedle>,
) -> Vec<&'a SortedNeedle> {
    let mut windows: Vec<_> = sorted.into_iter().collect();
    windows.dedup_by(|next, kept| {
        let len = kept.len().min(WORD);
        next.len() >= len && next.head[..len] == kept.head[..len]
    });
    windows
}

fn teddy_for(needles: &Needles, windows: &[&SortedNeedle], backend: Backend) -> Box<Teddy> {
    let window = |needle: &&SortedNeedle| {
        let spellings = needles.spellings::<WORD>(needle.index as usize);
        Window {
            spellings: array::from_fn(|offset| spellings.map(|bytes| bytes[offset])),
            len: needle.len().min(WORD),
        }
    };
    Box::new(Teddy::new(
        &windows.iter().map(window).collect::<Vec<_>>(),
        backend,
    ))
}

fn qgram_filter(needles: &Needles, sorted: &[SortedNeedle], backend: Backend) -> QGramFilter {
    let shorter_than = |len| sorted.iter().filter(move |needle| needle.len() < len);
    let shortest_from = |len| {
        sorted
            .iter()
            .map(SortedNeedle::len)
            .filter(|&other| other >= len)
            .min()
    };
    let all = shortest_from(0).unwrap_or(1);
    // Running a Teddy as well costs about as much as the step from a stride of 8 to one of 4. So it
    // must buy a longer step than that, or grams of a useful length.
    let is_worth_it = |&len: &usize| {
        let [before, after] = [all, len].map(QGramFilter::longest_stride);
        backend.has_shuffle()
            && (all < QGramFilter::SHORTEST_GRAM || before < after && before < 4)
            && shorter_than(len).nth(MOST_SET_APART).is_none()
    };
    let shortest = ([11, 7, 5, 4].into_iter().filter_map(shortest_from))
        .find(is_worth_it)
        .unwrap_or(all);
    let short = distinct_windows(shorter_than(shortest));
    let teddy = (!short.is_empty()).then(|| teddy_for(needles, &short, backend));

    // Beyond ASCII each spelling of a head takes room, so only eight bytes count.
    let len = shortest.min(if needles.has_unicode_cases() {
        WORD
    } else {
        HEAD
    });
    let long = || sorted.iter().filter(|needle| needle.len() >= shortest);
    let mut heads: Vec<u128> = long()
        .map(|needle| u128::from_le_bytes(needle.head) & head_mask(len))
        .collect();
    heads.dedup();
    let mut stride = QGramFilter::longest_stride(len);
    while !QGramFilter::has_whole_grams(len, stride)
        && stride > 1
        && QGramFilter::repeat_rate(&heads, len, stride, needles.case()) > MOST_REPEATS
    {
        stride /= 2;
    }
    heads.clear();
    long().for_each(|needle| needle.hashed_heads(needles, len, |head| heads.push(head)));
    QGramFilter::new(&heads, len, stride, needles.case(), teddy, backend)
}

fn endings(needles: &Needles, shortest: usize, backend: Backend) -> Option<Endings> {
    let all = || {
        (0..needles.count())
            .map(|index| needles.folded(index))
            .filter(|bytes| !bytes.is_empty())
    };
    let with = |filter, len| Endings {
        filter,
        len,
        furthest: needles.longest() - len,
    };
    for len in (SHORTEST_ENDING..=shortest.min(WORD)).rev() {
        let mut distinct: Vec<&[u8]> = Vec::new();
        let are_few = all().all(|bytes| {
            let ending = &bytes[bytes.len() - len..];
            if !distinct.contains(&ending) {
                distinct.push(ending);
            }
            distinct.len() <= MOST_ENDINGS
        });
        match distinct[..] {
            [only] => {
                return Some(with(
                    Prefilter::rare_bytes(only, needles.case(), backend),
                    len,
                ));
            }
            _ if are_few && backend.has_shuffle() => {
                let windows: Vec<_> = distinct
                    .iter()
                    .map(|ending| Window::new(ending, needles.case()))
                    .collect();
                return Some(with(
                    Prefilter::Teddy(Box::new(Teddy::new(&windows, backend))),
                    len,
                ));
            }
            _ => {}
        }
    }
    None
}

/// Work that the prefilter causes, in bytes that the automaton alone would search in that time.
#[derive(Clone, Copy)]
pub(super) enum Cost {
    /// A candidate that the jump table ruled out.
    Rejection,
    /// A candidate that took the automaton this many steps.
    Steps(usize),
    /// A search that stopped at a match, so that the next must start the prefilter again.
    Restart,
}

/// What one stream has shown about the prefilter. It affects only speed.
#[derive(Clone, Copy)]
pub(super) struct PrefilterState {
    pub(super) width: TeddyWidth,
    /// The stream offset by which the prefilter will have paid for its costs so far. It wraps, which
    /// at worst causes one needless rest.
    paid_by: u32,
    /// The bytes from the start of the next chunk for which the automaton runs alone.
    resting: u32,
}

impl PrefilterState {
    /// What the prefilter may lose before it rests.
    const ALLOWANCE: i32 = 512;

    /// What it may save up against a bad stretch.
    const MOST_CREDIT: i32 = 4096;

    /// How long it rests. That makes the lost allowance about 1% of the automaton's time.
    const REST: usize = 64 * 1024;

    pub(super) fn new() -> Self {
        Self {
            width: TeddyWidth::new(),
            paid_by: 0,
            resting: 0,
        }
    }

    /// How many of a chunk's first bytes the automaton should search alone, if any.
    #[inline(always)]
    pub(super) fn unfiltered_len(&self, chunk_len: usize) -> Option<usize> {
        match chunk_len {
            ..SHORTEST_FILTERED => Some(chunk_len),
            _ => (self.resting > 0).then(|| chunk_len.min(self.resting as usize)),
        }
    }

    /// Notes a cost at a position of the chunk that begins at `offset`. If the prefilter has now
    /// lost too much, returns the position up to which it rests.
    #[inline(always)]
    pub(super) fn charge(&mut self, cost: Cost, offset: u64, at: usize) -> Option<usize> {
        let cost = match cost {
            Cost::Rejection => 3,
            Cost::Steps(steps) => 4 + steps as i32,
            Cost::Restart => 8,
        };
        let now = (offset as u32).wrapping_add(at as u32);
        let debt = (self.paid_by.wrapping_sub(now) as i32)
            .saturating_add(cost)
            .max(-Self::MOST_CREDIT);
        if debt <= Self::ALLOWANCE {
            self.paid_by = now.wrapping_add_signed(debt);
            return None;
        }
        self.paid_by = now.wrapping_add(Self::REST as u32);
        self.resting = (at + Self::REST) as u32;
        Some(at + Self::REST)
    }

    /// Notes that a search consumed `len` bytes from `offset` on.
    #[inline(always)]
    pub(super) fn advanced(&mut self, offset: u64, len: usize) {
        self.width.advanced(offset, len);
        self.resting = self.resting.saturating_sub(len as u32);
    }

    /// Forgets the costs, as the stream's offsets start anew.
    pub(super) fn restart_at(&mut self, offset: u64) {
        self.paid_by = offset as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::format;
    use std::prelude::rust_2024::*;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    fn choose(needle: impl Fn(u32) -> String, count: u32) -> Strategy {
        let needles = Needles::of(
            (0..count).map(|index| needle(index.wrapping_mul(0x9E37_79B1))),
            Folding::None,
        );
        let with_shuffle = Backend::available()
            .find(|backend| backend.name() == "wide")
            .unwrap();
        Strategy::choose(&needles, &sort(&needles), with_shuffle)
    }

    #[test]
    fn the_prefilter_goes_by_the_number_of_different_starts() {
        assert!(matches!(
            choose(|id| format!("https://{id:08x}"), 500).starts,
            Prefilter::RareBytes(..)
        ));
        assert!(matches!(
            choose(|id| format!("{}:https://{id:08x}", id % 9), 500).starts,
            Prefilter::Teddy(_)
        ));
        assert!(matches!(
            choose(|id| format!("{id:08x}"), 500).starts,
            Prefilter::QGram(_)
        ));
    }

    #[test]
    fn a_shared_ending_skips_all_but_the_bytes_before_it_and_the_chunks_end() {
        let strategy = choose(|id| format!("{id:08x}.example.org"), 500);
        let haystack = format!("{:1000}.example.org{:988}", "", "").into_bytes();
        assert_eq!(
            strategy.next_stretch(&haystack, 0..1993),
            992..1004 + AFTER_ENDING
        );
        assert_eq!(strategy.next_stretch(&haystack, 1300..1993), 1981..1993);
    }

    #[test]
    fn the_prefilter_rests_while_it_loses_and_then_comes_back() {
        let first_rest = |gap: usize| {
            let mut state = PrefilterState::new();
            let rest =
                (0..10_000).find_map(|index| state.charge(Cost::Steps(6), 0, index * gap))?;
            assert_eq!(state.unfiltered_len(1000), Some(1000));
            state.advanced(0, rest);
            assert_eq!(state.unfiltered_len(1000), None);
            assert_eq!(state.charge(Cost::Steps(6), rest as u64, 0), None);
            Some(rest - PrefilterState::REST)
        };
        assert_eq!((first_rest(5), first_rest(10)), (Some(505), None));
    }
}
