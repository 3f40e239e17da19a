//! Chooses a set's prefilters when its pattern is built.
//!
//! | When | What looks for the needles' starts |
//! |---|---|
//! | all have the same first eight bytes, or begin with one of the needles | rare bytes |
//! | they are many, and their first four to eight bytes take up to eight values | rare bytes for one value, else Teddy |
//! | they begin in up to a few dozen ways, and the CPU has a shuffle | Teddy |
//! | up to 16 are much shorter than the rest | rare bytes or Teddy for those, in turns with one of the next |
//! | some have under seven bytes, and most have 12 or more | the q-gram filter for mixed lengths |
//! | otherwise | the q-gram filter |
//!
//! If the needles begin in many ways but end in few, a quicker filter looks for the endings first.
//! Needles that are folded beyond ASCII always get Teddy or the q-gram filter.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array;

use super::filters::{Filters, Prefilter, SecondFilter};
use super::sorted::{HEAD, SortedNeedle, head_mask};
use crate::engine::needles::Needles;
use crate::prefilter::{Backend, MixedFilter, NeedleHead, NeedleWindow, QGramFilter, Teddy, WORD};

/// Up to this many short needles get a filter of their own, if that lets the others have a longer stride.
const MOST_SET_APART: usize = 16;

/// A start or an ending that many needles share must be this long to be rare. There may be one for
/// each of Teddy's buckets.
const SHORTEST_SHARED: usize = 4;
const MOST_SHARED: usize = 8;

/// Up to this many windows Teddy has two to a bucket, and gains nothing from a shared part.
const FEW_WINDOWS: usize = 2 * MOST_SHARED;

/// Each candidate before an ending makes the search for that ending start again. So that this takes
/// constant time, no needle may be longer than this.
const LONGEST_WITH_ENDING: usize = 256;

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

impl Prefilter {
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
        // Beyond ASCII each spelling of a head takes room, so only eight such bytes count.
        let head_len = |needle: &SortedNeedle| match needle.plain_len(needles) {
            plain if plain < WORD => needle.len().min(WORD),
            plain => plain.min(HEAD),
        };
        let mut distinct: Vec<(&SortedNeedle, usize)> = (sorted.iter())
            .filter(|needle| needle.len() >= shortest)
            .map(|needle| (needle, head_len(needle)))
            .collect();
        distinct.dedup_by(|(next, len), (kept, kept_len)| {
            len == kept_len && kept.shared_head_len(next, needles) >= *len
        });
        let mut heads = Vec::with_capacity(distinct.len());
        for &(needle, len) in &distinct {
            needle.hashed_heads(needles, len, |bytes| heads.push(NeedleHead { bytes, len }));
        }
        if let Some(filter) = MixedFilter::new(&heads, needles.case(), backend) {
            return Self::Mixed(Box::new(filter));
        }
        // The stride goes by one spelling of each head, as the others would count as repeats.
        let folded_head = |&(needle, len): &(&SortedNeedle, usize)| NeedleHead {
            bytes: u128::from_le_bytes(needle.head) & head_mask(len),
            len,
        };
        let folded: Vec<NeedleHead> = distinct.iter().map(folded_head).collect();
        let stride = QGramFilter::choose_stride(&folded);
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

impl Filters {
    pub(super) fn choose(needles: &Needles, sorted: &[SortedNeedle], backend: Backend) -> Self {
        let shortest = sorted.iter().map(SortedNeedle::len).min().unwrap_or(1);
        let windows = distinct_windows(needles, sorted);
        let mut second = SecondFilter::None;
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

#[cfg(test)]
mod tests {
    use std::format;
    use std::prelude::rust_2024::*;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::filters::Scan;
    use crate::engine::set::sorted::sort;
    use crate::prefilter::{FilterWidth, ScanDemand};

    fn choose(needle: impl Fn(u32) -> String, count: u32) -> Filters {
        let needles = Needles::of(
            (0..count).map(|index| needle(index.wrapping_mul(0x9E37_79B1))),
            Folding::None,
        );
        let with_shuffle = Backend::available()
            .find(|backend| backend.name() == "wide")
            .unwrap();
        Filters::choose(&needles, &sort(&needles), with_shuffle)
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
        let filters = choose(|id| format!("{id:08x}.example.org"), 500);
        let find = |haystack: String| {
            let found = filters.find(
                FilterWidth::new(),
                &mut Scan::new(ScanDemand::First),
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
}
