//! Runs a set's prefilters: one for the needles' starts, and at times a second before it.

use alloc::boxed::Box;
use core::ops::Range;

use crate::prefilter::{
    Backend, CandidateQueue, Candidates, Case, FilterWidth, Lookahead, MixedFilter, QGramFilter,
    RareBytes, RareBytesFilter, ScanDemand, Teddy,
};

/// The filters for short and for long needles take turns over this many positions. A candidate of the long needles wastes
/// the rest of the turn.
const TURN: usize = 512;

/// The filter for endings keeps this width. If it is the rare-bytes filter, it compares three bytes.
const ENDING_WIDTH: FilterWidth = FilterWidth::at(1);

/// After an ending, the filter for starts runs at least this far. If endings are frequent, that
/// keeps the cost of changing between the two filters small.
const AFTER_ENDING: usize = 256;

/// With fewer positions than this to skip, starting the filter for endings costs more than it saves.
const FEWEST_SKIPPED: usize = 128;

/// Candidates count as frequent if the filter finds some within this many positions. A queue is worth
/// filling then, if it gets at least as many.
const NEAR: usize = 256;

/// What the filters know of the chunk that they search.
pub(super) struct Scan {
    demand: ScanDemand,
    /// For the mixed filter, of which a set has one at most.
    lookahead: Option<Lookahead>,
}

impl Scan {
    #[inline(always)]
    pub(super) fn new(demand: ScanDemand) -> Self {
        Self {
            demand,
            lookahead: None,
        }
    }
}

/// It has a plain tag, which takes fewer instructions to test than one hidden in a field.
#[repr(u8)]
pub(super) enum Prefilter {
    RareBytes(Box<RareBytesFilter>, RareBytes),
    Teddy(Box<Teddy>),
    QGram(QGramFilter),
    Mixed(Box<MixedFilter>),
}

impl Prefilter {
    pub(super) fn rare_bytes(bytes: &[u8], case: Case, backend: Backend) -> Self {
        Self::RareBytes(
            Box::new(RareBytesFilter::new(bytes, case, backend)),
            RareBytes::wide(bytes),
        )
    }

    #[inline(always)]
    fn find(
        &self,
        width: FilterWidth,
        scan: &mut Scan,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Candidates {
        match self {
            Self::Teddy(teddy) => teddy.find(width, haystack, positions),
            Self::QGram(filter) => filter.find(haystack, positions),
            Self::Mixed(filter) => {
                let lookahead = scan
                    .lookahead
                    .get_or_insert_with(|| Lookahead::new(scan.demand));
                filter.find(lookahead, haystack, positions)
            }
            Self::RareBytes(filter, rare) => {
                find_rare_bytes(filter, rare, width, haystack, positions)
            }
        }
    }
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
#[repr(u8)]
pub(super) enum SecondFilter {
    None,
    /// For the needles' last bytes, which begin at most `furthest` bytes after their start.
    Endings {
        filter: Prefilter,
        furthest: usize,
    },
    /// For the short needles, which the other filter leaves out.
    ShortNeedles(Prefilter),
}

pub(super) struct Filters {
    pub(super) starts: Prefilter,
    pub(super) second: SecondFilter,
}

impl Filters {
    /// The first candidates among `positions`. The haystack must hold a word at each.
    #[inline(always)]
    pub(super) fn find(
        &self,
        width: FilterWidth,
        scan: &mut Scan,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Candidates {
        match self.second {
            SecondFilter::None => self.starts.find(width, scan, haystack, positions),
            _ => self.find_with_both(width, scan, haystack, positions),
        }
    }

    /// How many of the haystack's last positions, which hold no word, are known to begin no needle,
    /// counted from the first.
    #[inline(always)]
    pub(super) fn ruled_out_at_end(&self, haystack: &[u8]) -> Option<usize> {
        match (&self.starts, &self.second) {
            (Prefilter::Mixed(filter), SecondFilter::None) => {
                Some(filter.ruled_out_at_end(haystack))
            }
            _ => None,
        }
    }

    /// Fills an empty queue, if the candidates that it follows were found soon after the start of
    /// `positions`. It is for a search that goes on to their end.
    #[inline(always)]
    pub(super) fn look_ahead(
        &self,
        queue: &mut CandidateQueue,
        width: FilterWidth,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) {
        if let (Prefilter::Teddy(teddy), SecondFilter::None) = (&self.starts, &self.second)
            && queue.end() - start <= NEAR
            && end - queue.end() >= NEAR
        {
            teddy.fill(queue, width, haystack, end);
        }
    }

    #[inline(never)]
    fn find_with_both(
        &self,
        width: FilterWidth,
        scan: &mut Scan,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Candidates {
        match &self.second {
            SecondFilter::Endings { filter, furthest }
                if end - start > furthest + FEWEST_SKIPPED =>
            {
                // An ending from `end` on cannot be seen, so there may be one.
                let ending =
                    (filter.find(ENDING_WIDTH, scan, haystack, start..end).next()).unwrap_or(end);
                let stretch =
                    ending.saturating_sub(*furthest).max(start)..end.min(ending + AFTER_ENDING);
                self.starts.find(width, scan, haystack, stretch)
            }
            SecondFilter::ShortNeedles(filter) => {
                let end = end.min(start + TURN);
                let short = filter.find(width, scan, haystack, start..end).next();
                let long = self
                    .starts
                    .find(width, scan, haystack, start..short.unwrap_or(end));
                match short {
                    Some(short) if long.is_empty() => Candidates::new(short, 1, 1),
                    _ => long,
                }
            }
            _ => self.starts.find(width, scan, haystack, start..end),
        }
    }
}
