//! All the choices of which search runs when, for a set.
//!
//! | When | What looks for the needles' starts |
//! |---|---|
//! | all have the same first eight bytes, or begin with one of the needles | rare bytes |
//! | they are many, and their first four to eight bytes take up to eight values | rare bytes for one value, else Teddy |
//! | they begin in up to a few dozen ways, and the CPU has a shuffle | Teddy |
//! | otherwise | the q-gram filter, with a filter of their own for a few short needles |
//! | a chunk is tiny, or the prefilter has lately cost more than it skipped | the automaton alone |
//!
//! If the needles begin in many ways but end in few, a quicker filter looks for the endings first.
//! Needles that are folded beyond ASCII always get Teddy or the q-gram filter.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array;
use core::ops::Range;

use super::sorted::{HEAD, SortedNeedle, head_mask};
use crate::engine::needles::Needles;
use crate::prefilter::{
    Backend, Candidates, Case, FilterWidth, NeedleHead, NeedleWindow, QGramFilter, RareBytes,
    RareBytesFilter, Teddy, WORD,
};

/// The bytes for the automaton's rows of transitions. More would not stay in the cache.
pub(super) const ROW_BUDGET: usize = 8 << 20;

/// The automaton steps through a shorter chunk in the time that it takes to start a prefilter.
const SHORTEST_FILTERED: usize = 24;

/// Up to this many short needles get a filter of their own, if that lets the others have a longer stride.
const MOST_SET_APART: usize = 16;

/// The two filters then take turns over this many positions. A candidate of the long needles wastes
/// the rest of the turn.
const TURN: usize = 512;

/// A start or an ending that many needles share must be this long to be rare. There may be one for
/// each of Teddy's buckets.
const SHORTEST_SHARED: usize = 4;
const MOST_SHARED: usize = 8;

/// Up to this many windows Teddy has two to a bucket, and gains nothing from a shared part.
const FEW_WINDOWS: usize = 2 * MOST_SHARED;

/// Each candidate before an ending makes the search for that ending start again. So that this takes
/// constant time, no needle may be longer than this.
const LONGEST_WITH_ENDING: usize = 256;

/// The filter for endings keeps this width. If it is the rare-bytes filter, it compares three bytes.
const ENDING_WIDTH: FilterWidth = FilterWidth::at(1);

/// After an ending, the filter for starts runs at least this far. If endings are frequent, that
/// keeps the cost of changing between the two filters small.
const AFTER_ENDING: usize = 256;

/// With fewer positions than this to skip, starting the filter for endings costs more than it saves.
const FEWEST_SKIPPED: usize = 128;

/// Beyond this many windows Teddy lets too much through, and the q-gram filter is faster. The longer
/// that filter's stride, the sooner it wins. The numbers are about where their speeds meet.
fn most_for_teddy(backend: Backend, stride: usize) -> usize {
    match stride {
        _ if !backend.has_shuffle() => 0,
        _ if backend.has_wide_shuffle() => 64,
        WORD => 24,
        2 | 4 => 40,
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

    #[inline(never)]
    fn find(&self, width: FilterWidth, haystack: &[u8], positions: Range<usize>) -> Candidates {
        match self {
            Self::Teddy(teddy) => teddy.find(width, haystack, positions),
            Self::QGram(filter) => filter.find(haystack, positions),
            Self::RareBytes(filter, rare) => {
                find_rare_bytes(filter, rare, width, haystack, positions)
            }
        }
    }

    /// A filter for needles that begin in only a few ways.
    fn for_few(needles: &Needles, windows: &[&SortedNeedle], backend: Backend) -> Self {
        if let [only] = windows
            && !needles.has_unicode_cases()
        {
            return Self::rare_bytes(&only.head[..only.len().min(WORD)], needles.case(), backend);
        }
        let window = |needle: &&SortedNeedle| {
            let spellings = needles.spellings::<WORD>(needle.index as usize);
            NeedleWindow {
                spellings: array::from_fn(|offset| spellings.map(|bytes| bytes[offset])),
                len: needle.len().min(WORD),
            }
        };
        Self::Teddy(Box::new(Teddy::new(
            &windows.iter().map(window).collect::<Vec<_>>(),
            backend,
        )))
    }

    /// A filter for the needles of at least `shortest` bytes, however many they are.
    fn for_many(
        needles: &Needles,
        sorted: &[SortedNeedle],
        shortest: usize,
        backend: Backend,
    ) -> Self {
        // Beyond ASCII each spelling of a head takes room, so only eight bytes count.
        let most = (shortest + 1).min(if needles.has_unicode_cases() {
            WORD
        } else {
            HEAD
        });
        let long = || {
            sorted
                .iter()
                .filter(|needle| needle.len() >= shortest)
                .map(|needle| (needle, needle.len().min(most)))
        };
        let mut heads: Vec<NeedleHead> = long()
            .map(|(needle, len)| NeedleHead {
                bytes: u128::from_le_bytes(needle.head) & head_mask(len),
                len,
            })
            .collect();
        heads.dedup();
        let stride = QGramFilter::choose_stride(&heads);
        heads.clear();
        let mut distinct: Vec<_> = long().collect();
        distinct.dedup_by(|(next, len), (kept, kept_len)| {
            len == kept_len && kept.shared_head_len(next, needles) >= *len
        });
        for (needle, len) in distinct {
            needle.hashed_heads(needles, len, |bytes| heads.push(NeedleHead { bytes, len }));
        }
        Self::QGram(QGramFilter::new(&heads, stride, needles.case(), backend))
    }

    /// A filter for a part of the needles, if there is a length at which it takes only a few values.
    /// `part` cuts that many bytes from a needle.
    fn for_shared(
        needles: &Needles,
        shortest: usize,
        part: fn(&[u8], usize) -> &[u8],
        backend: Backend,
    ) -> Option<SharedPart> {
        (SHORTEST_SHARED..=shortest.min(WORD))
            .rev()
            .find_map(|len| {
                let mut distinct: Vec<&[u8]> = Vec::new();
                let all = (0..needles.count()).map(|index| needles.folded(index));
                for part in all
                    .filter(|bytes| !bytes.is_empty())
                    .map(|bytes| part(bytes, len))
                {
                    if !distinct.contains(&part) {
                        (distinct.len() < MOST_SHARED).then(|| distinct.push(part))?;
                    }
                }
                if let [only] = distinct[..] {
                    let filter = Self::rare_bytes(only, needles.case(), backend);
                    return Some(SharedPart { filter, len });
                }
                let windows: Vec<_> = distinct
                    .iter()
                    .map(|part| NeedleWindow::new(part, needles.case()))
                    .collect();
                backend.has_shuffle().then(|| SharedPart {
                    filter: Self::Teddy(Box::new(Teddy::new(&windows, backend))),
                    len,
                })
            })
    }
}

/// A filter for the first or the last `len` bytes of the needles.
struct SharedPart {
    filter: Prefilter,
    len: usize,
}

#[inline(never)]
fn find_rare_bytes(
    filter: &RareBytesFilter,
    rare: &RareBytes,
    width: FilterWidth,
    haystack: &[u8],
    positions: Range<usize>,
) -> Candidates {
    // Here the narrowest width stands for two bytes, and each wider one for one more.
    match filter.first(
        &rare.at_most(2 + width.index()),
        haystack,
        positions.clone(),
    ) {
        none if none == positions.end => Candidates::none(none),
        first => Candidates::new(first, 1, 1),
    }
}

/// A second prefilter, which runs before the one for the needles' starts.
enum SecondFilter {
    None,
    /// For the needles' last bytes, which begin at most `furthest` bytes after their start.
    Endings {
        filter: Prefilter,
        furthest: usize,
    },
    /// For the short needles, which the other filter leaves out.
    ShortNeedles(Prefilter),
}

pub(super) struct Strategy {
    starts: Prefilter,
    second: SecondFilter,
}

impl Strategy {
    pub(super) fn choose(needles: &Needles, sorted: &[SortedNeedle], backend: Backend) -> Self {
        let shortest = sorted.iter().map(SortedNeedle::len).min().unwrap_or(1);
        let (windows, mut second) = (distinct_windows(needles, sorted), SecondFilter::None);
        if windows.len() > FEW_WINDOWS && !needles.has_unicode_cases() {
            let shared = |part| Prefilter::for_shared(needles, shortest, part, backend);
            if let Some(SharedPart { filter: starts, .. }) = shared(|needle, len| &needle[..len]) {
                return Self { starts, second };
            }
            if needles.longest() <= LONGEST_WITH_ENDING
                && let Some(SharedPart { filter, len }) =
                    shared(|needle, len| &needle[needle.len() - len..])
            {
                second = SecondFilter::Endings {
                    filter,
                    furthest: needles.longest() - len,
                };
            }
        }
        let has_one_start = windows.len() == 1 && !needles.has_unicode_cases();
        let starts = if has_one_start
            || windows.len() <= most_for_teddy(backend, QGramFilter::longest_stride(shortest))
        {
            Prefilter::for_few(needles, &windows, backend)
        } else if let SecondFilter::None = second
            && let Some(len) = shortest_kept(sorted, shortest, backend)
        {
            let short =
                distinct_windows(needles, sorted.iter().filter(|needle| needle.len() < len));
            second = SecondFilter::ShortNeedles(Prefilter::for_few(needles, &short, backend));
            Prefilter::for_many(needles, sorted, len, backend)
        } else {
            Prefilter::for_many(needles, sorted, shortest, backend)
        };
        Self { starts, second }
    }

    /// The first candidates among `positions`. The haystack must hold a word at each.
    #[inline(always)]
    pub(super) fn find(
        &self,
        width: FilterWidth,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Candidates {
        match self.second {
            SecondFilter::None => self.starts.find(width, haystack, positions),
            _ => self.find_with_both(width, haystack, positions),
        }
    }

    #[inline(never)]
    fn find_with_both(
        &self,
        width: FilterWidth,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Candidates {
        match &self.second {
            SecondFilter::Endings { filter, furthest }
                if end - start > furthest + FEWEST_SKIPPED =>
            {
                // An ending from `end` on cannot be seen, so there may be one.
                let ending =
                    (filter.find(ENDING_WIDTH, haystack, start..end).next()).unwrap_or(end);
                let stretch =
                    ending.saturating_sub(*furthest).max(start)..end.min(ending + AFTER_ENDING);
                self.starts.find(width, haystack, stretch)
            }
            SecondFilter::ShortNeedles(filter) => {
                let end = end.min(start + TURN);
                let short = filter.find(width, haystack, start..end).next();
                let long = self
                    .starts
                    .find(width, haystack, start..short.unwrap_or(end));
                match short {
                    Some(short) if long.is_empty() => Candidates::new(short, 1, 1),
                    _ => long,
                }
            }
            _ => self.starts.find(width, haystack, start..end),
        }
    }
}

/// If a few short needles should be set apart from the q-gram filter, the shortest length that stays.
///
/// A second filter costs about as much as the step from a stride of 8 to one of 4, so it must buy
/// more than that: a stride of 4 or 8 for needles that would have less, or grams of a useful length.
fn shortest_kept(sorted: &[SortedNeedle], shortest: usize, backend: Backend) -> Option<usize> {
    // Needles of 11, 7 and 5 bytes allow strides of 8, 4 and 2, and those of 3 a usable gram.
    let thresholds: &[usize] = match shortest {
        _ if !backend.has_shuffle() => &[],
        ..=2 => &[11, 7, 5, 3],
        3..=6 => &[11, 7],
        _ => &[],
    };
    let lens = || sorted.iter().map(SortedNeedle::len);
    let are_few_below =
        |&&threshold: &&usize| lens().filter(|&len| len < threshold).count() <= MOST_SET_APART;
    let threshold = thresholds.iter().find(are_few_below)?;
    lens().filter(|len| len >= threshold).min()
}

/// One needle for each different start of up to eight bytes. A needle that begins with another
/// needs no window of its own.
fn distinct_windows<'a>(
    needles: &Needles,
    sorted: impl IntoIterator<Item = &'a SortedNeedle>,
) -> Vec<&'a SortedNeedle> {
    let mut windows: Vec<_> = sorted.into_iter().collect();
    windows.dedup_by(|next, kept| kept.shared_head_len(next, needles) >= kept.len().min(WORD));
    windows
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
    pub(super) width: FilterWidth,
    /// The stream offset by which the prefilter will have paid for its costs so far. It wraps, which
    /// at worst disables the prefilter once without need.
    break_even_at: u32,
    /// The bytes from the start of the next chunk for which the automaton runs alone.
    disabled_for: u32,
}

impl PrefilterState {
    /// What the prefilter may lose before it is disabled.
    const MOST_DEBT: i32 = 512;

    /// What it may save up against a bad stretch.
    const MOST_CREDIT: i32 = 4096;

    /// How long it is disabled. What it lost is then about 1% of the automaton's time.
    const DISABLED_BYTES: usize = 64 * 1024;

    pub(super) fn new() -> Self {
        Self {
            width: FilterWidth::new(),
            break_even_at: 0,
            disabled_for: 0,
        }
    }

    /// How many of a chunk's first bytes the automaton should search alone, if any.
    #[inline(always)]
    pub(super) fn unfiltered_len(&self, chunk_len: usize) -> Option<usize> {
        match chunk_len {
            ..SHORTEST_FILTERED => Some(chunk_len),
            _ => (self.disabled_for > 0).then(|| chunk_len.min(self.disabled_for as usize)),
        }
    }

    /// Notes a cost at a position of the chunk that begins at `offset`. If the prefilter has now
    /// lost too much, returns the position up to which it is disabled.
    #[inline(always)]
    pub(super) fn charge(&mut self, cost: Cost, offset: u64, at: usize) -> Option<usize> {
        // Estimates. The automaton takes about seven cycles for each byte.
        let cost = match cost {
            Cost::Rejection => 3,
            Cost::Steps(steps) => 4 + steps as i32,
            Cost::Restart => 24,
        };
        let now = (offset as u32).wrapping_add(at as u32);
        let debt = (self.break_even_at.wrapping_sub(now) as i32)
            .saturating_add(cost)
            .max(-Self::MOST_CREDIT);
        if debt <= Self::MOST_DEBT {
            self.break_even_at = now.wrapping_add_signed(debt);
            return None;
        }
        self.break_even_at = now.wrapping_add(Self::DISABLED_BYTES as u32);
        self.disabled_for = (at + Self::DISABLED_BYTES) as u32;
        Some(at + Self::DISABLED_BYTES)
    }

    /// Notes that a search consumed `len` bytes from `offset` on.
    #[inline(always)]
    pub(super) fn advanced(&mut self, offset: u64, len: usize) {
        self.width.advanced(offset, len);
        self.disabled_for = self.disabled_for.saturating_sub(len as u32);
    }

    /// Forgets the costs, as the stream's offsets start anew.
    pub(super) fn restart_at(&mut self, offset: u64) {
        (self.break_even_at, self.disabled_for) = (offset as u32, 0);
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
            choose(|id| format!("{}:https://{id:08x}", id % 7), 500).starts,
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
        let find = |haystack: String| {
            let found = strategy.find(
                FilterWidth::new(),
                haystack.as_bytes(),
                0..haystack.len() - 7,
            );
            found.collect::<Vec<_>>()
        };
        let near_miss = "00000000.example.com";
        assert_eq!(
            find(format!("{near_miss:1000}{:1000}", "00000000.example.org")),
            [1000]
        );
        assert_eq!(find(format!("{near_miss:1000}00000000.exam")), [1000]);
    }

    #[test]
    fn a_prefilter_that_loses_is_disabled_for_a_while() {
        let disabled_at = |gap: usize| {
            let mut state = PrefilterState::new();
            let until =
                (0..10_000).find_map(|index| state.charge(Cost::Steps(6), 0, index * gap))?;
            assert_eq!(state.unfiltered_len(1000), Some(1000));
            state.advanced(0, until);
            assert_eq!(state.unfiltered_len(1000), None);
            assert_eq!(state.charge(Cost::Steps(6), until as u64, 0), None);
            Some(until - PrefilterState::DISABLED_BYTES)
        };
        assert_eq!((disabled_at(5), disabled_at(10)), (Some(505), None));
    }
}
