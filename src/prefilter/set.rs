//! Picks the filters for a set of needles, and runs them together.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::buckets::Buckets;
use super::compare::word_at;
use super::grams::Grams;
use super::pace::Pace;
use super::prefixes::Prefixes;
use super::window::{WINDOW, Window};
use super::{Backend, Blocks, Case, Probes, SingleFilter};

/// Beyond this, eight buckets let too much through, and hashing is faster.
const MOST_IN_BUCKETS: usize = 64;

/// At most this many short needles are set apart so that the rest get a better filter.
const MOST_SET_APART: usize = 32;

/// The probes of a needle that is alone in its group. They do not learn, so two are too few.
const LONE_PROBES: usize = 3;

/// Names the positions where a needle of a set may start.
pub(crate) struct SetFilter {
    pub(crate) main: Group,
    /// Needles so short that they would blunt the filter of the others.
    pub(crate) short: Option<Group>,
    reach: usize,
    lead: usize,
}

impl SetFilter {
    pub(crate) fn new(mut needles: Vec<&[u8]>, case: Case, backend: Backend) -> Self {
        // Greater lengths make no difference here, and few distinct keys keep the sort linear.
        needles.sort_unstable_by_key(|needle| needle.len().min(256));
        let (short, long) = needles.split_at(count_set_apart(&needles, backend));
        let main = Group::new(long, case, backend);
        let short = (!short.is_empty()).then(|| Group::new(short, case, backend));
        let furthest = main
            .window
            .offset
            .max(short.as_ref().map_or(0, |short| short.window.offset));
        let reach = furthest + WINDOW;
        let looked_at = reach.min(needles[needles.len() - 1].len());
        let lead = looked_at.saturating_sub(needles[0].len() + 1);
        Self {
            main,
            short,
            reach,
            lead,
        }
    }

    /// The bytes that the haystack must hold from each position on.
    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    /// How far before a candidate there can be a position, ruled out by looking ahead, that still
    /// starts a partial match when the candidate's own match ends.
    pub(crate) fn lead(&self) -> usize {
        self.lead
    }
}

/// How many of the needles, which are sorted by length, should have a filter of their own.
fn count_set_apart(needles: &[&[u8]], backend: Backend) -> usize {
    let shorter_than = |len| needles.partition_point(|needle| needle.len() < len);
    let usual_len = needles[MOST_SET_APART.min(needles.len() / 2)]
        .len()
        .min(256);

    // Short needles may hold the window on a prefix that the long ones share.
    let long = &needles[shorter_than(usual_len)..];
    if Window::choose(long).variety(long) > 2 * Window::choose(needles).variety(long) {
        return shorter_than(usual_len);
    }
    if fits_buckets(needles, backend) {
        return 0;
    }
    // Otherwise a second pass must pay for itself with a longer stride, or with whole pieces.
    let stride = Grams::stride(usual_len);
    match shorter_than(Grams::SHORTEST_PIECE + stride - 1) {
        all if all == needles.len() => 0,
        count => count,
    }
}

fn fits_buckets(needles: &[&[u8]], backend: Backend) -> bool {
    backend.has_shuffle() && needles.len() <= MOST_IN_BUCKETS
}

/// Needles that share a filter.
pub(crate) struct Group {
    window: Window,
    first_look: FirstLook,
    second_look: Prefixes,
}

enum FirstLook {
    Probes(Box<SingleFilter>, Probes),
    Buckets(Box<Buckets>),
    Grams(Grams),
}

impl Group {
    fn new(needles: &[&[u8]], case: Case, backend: Backend) -> Self {
        let window = Window::choose(needles);
        let windows: Vec<&[u8]> = needles.iter().map(|needle| window.of(needle)).collect();
        let first_look = match windows[..] {
            [only] => FirstLook::Probes(
                Box::new(SingleFilter::new(only, case, backend)),
                Probes::guess(only, LONE_PROBES),
            ),
            _ if fits_buckets(needles, backend) => {
                FirstLook::Buckets(Box::new(Buckets::new(&windows, case, backend)))
            }
            _ => FirstLook::Grams(Grams::new(&windows, case, backend)),
        };
        Self {
            window,
            first_look,
            second_look: Prefixes::new(&windows, case),
        }
    }

    /// The first look. Returns the first position not dealt with.
    pub(crate) fn scan(
        &self,
        gear: Gear,
        haystack: &[u8],
        positions: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        let haystack = &haystack[self.window.offset..];
        match &self.first_look {
            FirstLook::Probes(filter, probes) => {
                filter.collect(probes, haystack, positions, blocks)
            }
            FirstLook::Buckets(buckets) => {
                buckets.scan(gear.width.into(), haystack, positions, blocks)
            }
            FirstLook::Grams(grams) => grams.scan(haystack, positions, blocks),
        }
    }

    /// The second look, at one candidate.
    #[inline(always)]
    pub(crate) fn confirms(&self, haystack: &[u8], at: usize) -> bool {
        self.second_look
            .contains(word_at(haystack, at + self.window.offset))
    }
}

/// How many offsets of the window the buckets test on one stream.
#[derive(Clone, Copy)]
pub(crate) struct Gear {
    width: u8,
    pace: Pace,
}

impl Gear {
    const NARROWEST: u8 = 2;

    /// A false candidate costs about as much as one more offset does over this many bytes.
    const BYTES_PER_MISS: usize = 640;

    /// Starts in the middle, as a short stream has no time to learn.
    pub(crate) fn new() -> Self {
        Self {
            width: 4,
            pace: Pace::default(),
        }
    }

    /// Notes the false candidates of a scan that ended at a stream offset.
    #[inline]
    pub(crate) fn missed(&mut self, misses: usize, stream_offset: u64) {
        if self
            .pace
            .should_widen(misses, stream_offset, Self::BYTES_PER_MISS)
        {
            self.width = (self.width + 1).min(WINDOW as u8);
        }
    }

    /// Notes that the stream has moved `len` bytes on from `offset`.
    #[inline]
    pub(crate) fn advanced(&mut self, offset: u64, len: usize) {
        if Pace::should_narrow(offset, len) {
            self.width = (self.width - 1).max(Self::NARROWEST);
        }
    }
}
