//! A q-gram filter with sampling: a hash table of short pieces of the needles, the *grams*.
//!
//! If the needles are long enough, a gram of the haystack lies inside a needle that starts at any of
//! several positions, so one lookup serves them all. That number of positions is the *stride*. The
//! lookup fetches a byte for each of them, with a *tag* of two more of the needle's bytes. The idea
//! goes back to Wu and Manber (1994), and Hyperscan's FDR strides in the same way.
//!
//! It is chosen for sets that are too large for Teddy, and on CPUs without a shuffle. A few short
//! needles would force a short stride on all the others, so they can go to a [`Teddy`] that runs in
//! the same loop.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::array;
use core::ops::Range;

use super::candidate::{BLOCK, Blocks, Demand, low_bits};
use super::case::Case;
use super::simd::{Backend, ByteMap, Kernel, PREFETCH_DISTANCE, Vector};
use super::teddy::Teddy;
use super::word::{WORD, WordHasher, first_bytes};

/// Positions tested in one step. A chunk of 64 bytes has room for two steps.
const STEP: usize = 32;

/// The bytes that one step reads.
const SPAN: usize = STEP + QGramFilter::REACH - 1;

/// At the shorter strides, grams are hashed as two halves of this many bytes, which compilers do a
/// register at a time.
const HALF: usize = 4;

/// With one slot in this many in use, one position in 250 is a candidate by chance.
const SLOTS_PER_GRAM: usize = 16;

/// Larger tables leave the second-level cache, and are better a quarter full.
const CACHED_SLOTS: usize = 256 * 1024;

/// The offsets that the Teddy for short needles tests. Most such needles have no more.
const SHORT_NEEDLE_WIDTH: usize = 3;

pub(crate) struct QGramFilter {
    backend: Backend,
    layout: GramLayout,
    /// A gram's slots are its index and those after it, one for each position that shares the
    /// lookup. The bits of each needle's [`tag`] are clear. It is a word longer than the indices go.
    table: Box<[u8]>,
    /// Cuts a 32-bit hash down to an index.
    shift: u32,
    /// The offsets of the two bytes of a needle that make its tag.
    tagged: [usize; 2],
    tags: Box<ByteMap>,
    short_needles: Option<Box<Teddy>>,
}

/// Two bits of eight that stand for the low nibble of `byte`, which case folding leaves alone.
fn tag(byte: u8) -> u8 {
    1 << (byte & 3) | 16 << (byte >> 2 & 3)
}

/// Where the grams lie in the needles.
#[derive(Clone, Copy)]
struct GramLayout {
    stride: usize,
    len: usize,
    /// The bits of a word that belong to a gram.
    significant: u64,
}

impl GramLayout {
    /// The longest grams that fit `stride` times into the first `shortest` bytes.
    fn new(stride: usize, shortest: usize, case: Case) -> Self {
        let len = WORD.min(shortest + 1 - stride);
        Self {
            stride,
            len,
            significant: first_bytes(len) & case.significant_word(),
        }
    }

    /// The gram that the lookup meets in a needle that starts at this position of a stride.
    fn gram(&self, prefix: u128, position: usize) -> u64 {
        (prefix >> (8 * (self.stride - 1 - position))) as u64 & self.significant
    }

    /// The offset in a gram of its second half, which may overlap the first.
    #[inline(always)]
    fn second_half(&self) -> usize {
        self.len.saturating_sub(HALF).min(HALF)
    }

    /// The multipliers are arbitrary, but their sum is odd, as the two halves may be the same.
    #[inline(always)]
    fn hash_halves(&self, [first, second]: [u32; 2]) -> u32 {
        let spread = |half: u32, factor| (half & self.significant as u32).wrapping_mul(factor);
        spread(first, 0x9E37_79B1).wrapping_add(spread(second, 0x2C1B_3C6E))
    }

    /// With a stride of a whole word there are too few grams to fill a register.
    #[inline(always)]
    fn hash_whole(&self, gram: u64) -> u32 {
        (WordHasher::mix(gram & self.significant) >> 32) as u32
    }

    fn hash(&self, gram: u64) -> u32 {
        match self.stride {
            WORD => self.hash_whole(gram),
            _ => self.hash_halves([gram as u32, (gram >> (8 * self.second_half())) as u32]),
        }
    }
}

impl QGramFilter {
    /// The bytes that the haystack must hold from each position on.
    pub(crate) const REACH: usize = WORD;

    /// Shorter grams than this are too common in text.
    pub(crate) const SHORTEST_GRAM: usize = HALF;

    /// The longest stride at which needles of `shortest` bytes have grams of a useful length.
    pub(crate) fn longest_stride(shortest: usize) -> usize {
        let fits = |stride: &usize| shortest >= Self::SHORTEST_GRAM + stride - 1;
        [WORD, 4, 2].into_iter().find(fits).unwrap_or(1)
    }

    /// Whether the grams are as long as they get, so that a shorter stride would gain nothing.
    pub(crate) fn has_whole_grams(shortest: usize, stride: usize) -> bool {
        shortest + 1 - stride >= WORD
    }

    /// The share of the grams at this stride that occur more than once among the prefixes.
    ///
    /// Input tends to look like the needles, so this estimates how often a lookup finds a gram
    /// where there is no match. Hex digits and two-byte letters need longer grams than ASCII does.
    pub(crate) fn repeat_rate(
        prefixes: &[u128],
        shortest: usize,
        stride: usize,
        case: Case,
    ) -> f32 {
        /// Enough for an estimate. Repeats grow in proportion to the number of prefixes.
        const SAMPLE: usize = 4096;
        let (layout, gap) = (
            GramLayout::new(stride, shortest, case),
            prefixes.len().div_ceil(SAMPLE),
        );
        let grams_of = |&prefix| (0..stride).map(move |position| layout.gram(prefix, position));
        let mut grams: Vec<u64> = prefixes.iter().step_by(gap).flat_map(grams_of).collect();
        let count = grams.len();
        grams.sort_unstable();
        grams.dedup();
        ((count - grams.len()) * gap) as f32 / count as f32
    }

    /// Takes the first 16 bytes of each needle, of which the first `shortest` count.
    pub(crate) fn new(
        prefixes: &[u128],
        shortest: usize,
        stride: usize,
        case: Case,
        short_needles: Option<Box<Teddy>>,
        backend: Backend,
    ) -> Self {
        let (layout, grams) = (
            GramLayout::new(stride, shortest, case),
            prefixes.len() * stride,
        );
        let slots = (CACHED_SLOTS.min(SLOTS_PER_GRAM * grams).max(4 * grams)).next_power_of_two();
        let shift = u32::BITS - slots.ilog2();
        let tagged = choose_tagged(prefixes, shortest.min(Self::REACH));
        let mut table = vec![u8::MAX; slots + WORD].into_boxed_slice();
        for &prefix in prefixes {
            let [first, second] = tagged.map(|offset| prefix.to_le_bytes()[offset]);
            for position in 0..stride {
                let index = layout.hash(layout.gram(prefix, position)) >> shift;
                table[index as usize + position] &= !tag(first ^ second);
            }
        }
        let mut tags = Box::new(ByteMap::EMPTY);
        (0..=u8::MAX).for_each(|byte| tags.insert(byte, tag(byte)));
        Self {
            backend: backend.without_gathers(),
            layout,
            table,
            shift,
            tagged,
            tags,
            short_needles,
        }
    }

    /// Records candidates, and returns the first position not dealt with.
    #[inline(always)]
    pub(crate) fn scan(
        &self,
        haystack: &[u8],
        positions: Range<usize>,
        demand: Demand,
        blocks: &mut Blocks,
    ) -> usize {
        let backend = self.backend;
        match self.layout.stride {
            1 => backend.run(Strided::<1>(self, demand, blocks), haystack, positions),
            2 => backend.run(Strided::<2>(self, demand, blocks), haystack, positions),
            4 => backend.run(Strided::<4>(self, demand, blocks), haystack, positions),
            _ => backend.run(Strided::<WORD>(self, demand, blocks), haystack, positions),
        }
    }

    /// The first `N` slots for a hash, where `N` is at most a word.
    #[inline(always)]
    fn slots_at<const N: usize>(&self, index: u32) -> [u8; N] {
        debug_assert!(N <= WORD && index as usize + WORD < self.table.len());
        // SAFETY: callers cut the index down by `shift`, which keeps it a word short of the end.
        unsafe {
            self.table
                .as_ptr()
                .add(index as usize)
                .cast::<[u8; N]>()
                .read()
        }
    }

    /// The slot of each position of a step.
    #[inline(always)]
    fn slots<const STRIDE: usize>(&self, bytes: &[u8; SPAN]) -> [u8; STEP] {
        let (layout, grams) = (&self.layout, &bytes[STRIDE - 1..]);
        if STRIDE == WORD {
            let grams = grams[..STEP].as_chunks().0;
            let slots: [[u8; WORD]; STEP / WORD] = array::from_fn(|at| {
                self.slots_at(layout.hash_whole(u64::from_le_bytes(grams[at])) >> self.shift)
            });
            // SAFETY: the two types have the same size, and any bits are valid in both.
            return unsafe { core::mem::transmute(slots) };
        }
        // Each phase takes the grams that lie four bytes apart, as a register holds them.
        let mut slots = [0; STEP / HALF];
        for phase in (0..HALF).step_by(STRIDE) {
            let [first, second] = [0, layout.second_half()]
                .map(|offset| grams[phase + offset..][..STEP].as_chunks().0);
            let indices: [u32; STEP / HALF] = array::from_fn(|at| {
                layout.hash_halves([first[at], second[at]].map(u32::from_le_bytes)) >> self.shift
            });
            for (slots, index) in slots.iter_mut().zip(indices) {
                let found = u32::from_le_bytes(self.slots_at(index));
                *slots |= (found & first_bytes(STRIDE) as u32) << (8 * phase);
            }
        }
        // SAFETY: the two types have the same size, and any bits are valid in both.
        unsafe { core::mem::transmute(slots.map(u32::to_le)) }
    }

    /// The candidates among a step's positions.
    #[inline(always)]
    fn step<V: Vector, const STRIDE: usize>(
        &self,
        vector: V,
        tags: V::Map,
        bytes: &[u8; SPAN],
    ) -> u64 {
        let (slots, lanes) = (self.slots::<STRIDE>(bytes), V::LANES.min(STEP));
        let mut bits = 0;
        for at in (0..STEP).step_by(lanes) {
            // The remainder changes nothing, but shows the compiler that the loads are in bounds.
            let first = vector.load_partial(&bytes[at + self.tagged[0] % WORD..][..lanes]);
            let second = vector.load_partial(&bytes[at + self.tagged[1] % WORD..][..lanes]);
            let tags = vector.look_up_low_nibble(tags, vector.xor(first, second));
            bits |=
                vector.zeros(vector.and(vector.load_partial(&slots[at..][..lanes]), tags)) << at;
        }
        bits & low_bits(STEP)
    }

    /// The candidates from `at` to `end`, which is at most a block further, near a haystack's end.
    #[inline(always)]
    fn last_block<V: Vector, const STRIDE: usize>(
        &self,
        vector: V,
        tags: V::Map,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> u64 {
        // The padding goes in front, as a gram that reached into it would rule out real needles.
        let (mut padded, padding) = ([0; SPAN], SPAN.saturating_sub(haystack.len()));
        let mut haystack = haystack;
        if padding > 0 {
            padded[padding..].copy_from_slice(haystack);
            haystack = &padded;
        }
        let mut bits = 0;
        let mut done = 0;
        while start + done < end {
            // A step that would pass the end moves back, and tests some positions twice.
            let at = padding + start + done;
            let from = at.min(haystack.len() - SPAN);
            bits |= self.step::<V, STRIDE>(vector, tags, span_at(haystack, from)) >> (at - from)
                << done;
            done += STEP;
        }
        bits & low_bits(end - start)
    }
}

/// Chooses a byte near each end of the first `len`, as a gram is least likely to cover those. It
/// passes over a byte that hardly varies, such as the first of a Cyrillic letter.
fn choose_tagged(prefixes: &[u128], len: usize) -> [usize; 2] {
    let variety = |offset: usize| {
        let nibble = |prefix: &u128| 1u16 << (prefix.to_le_bytes()[offset] % 16);
        prefixes
            .iter()
            .fold(0, |seen, prefix| seen | nibble(prefix))
            .count_ones()
    };
    let better = |outer: usize, inner: usize| match len >= 4 && variety(inner) > 2 * variety(outer)
    {
        true => inner,
        false => outer,
    };
    [better(0, 1), better(len - 1, len.saturating_sub(2))]
}

struct Strided<'a, const STRIDE: usize>(&'a QGramFilter, Demand, &'a mut Blocks);

impl<const STRIDE: usize> Kernel for Strided<'_, STRIDE> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        match &self.0.short_needles {
            None => self.scan(
                vector,
                haystack,
                positions,
                #[inline(always)]
                |_| 0,
            ),
            Some(teddy) => {
                let scan =
                    teddy.with_width::<V, SHORT_NEEDLE_WIDTH>(vector, haystack, positions.clone());
                self.scan(
                    vector,
                    haystack,
                    positions,
                    #[inline(always)]
                    |at| scan.short_block(at),
                )
            }
        }
    }
}

impl<const STRIDE: usize> Strided<'_, STRIDE> {
    /// `others` gives further candidates for the block at a position.
    #[inline(always)]
    fn scan<V: Vector>(
        self,
        vector: V,
        haystack: &[u8],
        positions: Range<usize>,
        others: impl Fn(usize) -> u64,
    ) -> usize {
        let Self(filter, demand, blocks) = self;
        let tags = vector.load_map(&filter.tags);
        let (mut at, end) = (positions.start, positions.end);
        while at + BLOCK <= end {
            let bytes: &[u8; STEP + SPAN] = haystack[at..]
                .first_chunk()
                .expect("the caller leaves room");
            vector.prefetch(bytes.as_ptr().wrapping_add(PREFETCH_DISTANCE));
            let low = filter.step::<V, STRIDE>(vector, tags, span_at(bytes, 0));
            let high = filter.step::<V, STRIDE>(vector, tags, span_at(bytes, STEP));
            blocks.record(at, low | high << STEP | others(at));
            at += BLOCK;
            if blocks.meets(demand) {
                return at;
            }
        }
        if at < end {
            blocks.record(
                at,
                filter.last_block::<V, STRIDE>(vector, tags, haystack, at..end) | others(at),
            );
        }
        end
    }
}

#[inline(always)]
fn span_at(bytes: &[u8], at: usize) -> &[u8; SPAN] {
    bytes[at..].first_chunk().expect("the caller leaves room")
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEEDLE: &[u8; 16] = b"0123456789abcdef";

    #[test]
    fn names_a_needle_or_its_beginning_at_every_position_and_stride() {
        let prefixes = [u128::from_le_bytes(*NEEDLE)];
        for (backend, stride) in Backend::available().flat_map(|b| [1, 2, 4, 8].map(|s| (b, s))) {
            let filter = QGramFilter::new(&prefixes, 16, stride, Case::FoldAscii, None, backend);
            for (len, at) in [8, 20, 39, 64, 150]
                .into_iter()
                .flat_map(|len| (0..=len - 8).map(move |at| (len, at)))
            {
                let haystack = [
                    &b".".repeat(at)[..],
                    &NEEDLE.to_ascii_uppercase(),
                    &[b'.'; 150],
                ]
                .concat();
                let mut blocks = Blocks::new();
                filter.scan(&haystack[..len], 0..len - 7, Demand::Batch, &mut blocks);
                assert!(
                    blocks.iter().copied().flatten().any(|found| found == at),
                    "{stride} {len} {at}"
                );
            }
        }
    }

    #[test]
    fn grams_repeat_more_at_longer_strides() {
        let prefix = |number: u32| {
            u128::from_le_bytes(
                *alloc::format!("{:016b}", number * 41)
                    .as_bytes()
                    .first_chunk()
                    .unwrap(),
            )
        };
        let prefixes: Vec<u128> = (0..8).map(prefix).collect();
        let rate = |stride| QGramFilter::repeat_rate(&prefixes, 11, stride, Case::Exact);
        assert!(rate(8) > 0.75 && rate(8) > rate(4));
    }
}
