//! The tables for one needle.

use alloc::boxed::Box;
use alloc::vec;

use crate::engine::classes::ByteClasses;
use crate::engine::found::{Match, MatchKind};
use crate::engine::needles::Needles;
use crate::engine::options::Timing;
use crate::kmp;
use crate::prefilter::{
    Backend, Case, EdgeFilter, Lengths, NeedleByte, PrefixVerifier, RareBytes, RareBytesFilter,
    common_prefix,
};

pub(crate) struct SingleTables {
    needles: Needles,
    /// A match that ends at offset 0. Its needle's index is above 0 only after empty needles.
    found: Match,
    /// The shortest period of the whole needle.
    period: usize,
    /// The needle, folded.
    pub(super) bytes: Box<[u8]>,
    pub(super) case: Case,
    pub(super) first_byte: NeedleByte,
    pub(super) last_byte: NeedleByte,
    /// The failure function.
    borders: Box<[u32]>,
    /// Only with [`Timing::RealTime`].
    transitions: Option<Box<Transitions>>,
    pub(super) filter: RareBytesFilter,
    pub(super) edges: EdgeFilter,
    pub(super) verifier: PrefixVerifier,
    /// What a new stream starts with.
    pub(super) rare: RareBytes,
    /// For the starts so near a chunk's end that a stream's own rare bytes would lie past it.
    pub(super) rare_near_start: RareBytes,
}

impl SingleTables {
    pub(in crate::engine) fn new(
        needles: Needles,
        index: usize,
        timing: Timing,
        backend: Backend,
    ) -> Self {
        let case = needles.case();
        let bytes: Box<[u8]> = needles.folded(index).into();
        let borders: Box<[u32]> = kmp::borders(&bytes).into();
        let transitions = (timing == Timing::RealTime)
            .then(|| Box::new(Transitions::new(&bytes, &borders, case)));
        Self {
            verifier: PrefixVerifier::new(&bytes, case),
            filter: RareBytesFilter::new(&bytes, case, backend),
            edges: EdgeFilter::new(&bytes, &borders, case),
            rare: RareBytes::narrow(&bytes),
            rare_near_start: RareBytes::wide(&bytes),
            first_byte: NeedleByte::new(bytes[0], case),
            last_byte: NeedleByte::new(bytes[bytes.len() - 1], case),
            needles,
            found: Match::new(0, bytes.len() as u32, index as u32),
            period: bytes.len() - borders[bytes.len() - 1] as usize,
            bytes,
            case,
            borders,
            transitions,
        }
    }

    #[inline]
    pub(in crate::engine) fn needles(&self) -> &Needles {
        &self.needles
    }

    /// A match that ends at a stream offset.
    #[inline(always)]
    pub(super) fn match_ending_at(&self, end: u64) -> Match {
        self.found.shifted(end)
    }

    /// The least distance from one reported match to the next.
    #[inline(always)]
    pub(super) fn match_gap(&self, kind: MatchKind) -> usize {
        match kind {
            MatchKind::Overlapping => self.period,
            _ => self.bytes.len(),
        }
    }

    /// Whether every occurrence is reported, whatever comes before it.
    #[inline(always)]
    pub(super) fn reports_every_occurrence(&self, kind: MatchKind) -> bool {
        kind == MatchKind::Overlapping || self.period == self.bytes.len()
    }

    /// The length of the partial match after `byte` follows one of `matched` bytes.
    #[inline(always)]
    pub(super) fn step(&self, matched: usize, byte: u8) -> usize {
        match &self.transitions {
            None => kmp::step(&self.bytes, &self.borders, matched, &self.case.fold(byte)),
            Some(transitions) => transitions.get(matched, byte),
        }
    }

    /// The partial match at the end of `chunk`, given the lengths that it may have.
    #[inline(always)]
    pub(super) fn partial_at_end(&self, chunk: &[u8], lengths: Lengths) -> usize {
        lengths
            .certain()
            .unwrap_or_else(|| self.try_lengths(chunk, lengths))
    }

    /// Compares the lengths in turn. They are at most 64 and at most the chunk's, so time is linear.
    fn try_lengths(&self, chunk: &[u8], lengths: Lengths) -> usize {
        let mut len = lengths.up_to(chunk.len()).longest();
        while common_prefix(&self.bytes, &chunk[chunk.len() - len..], self.case) < len {
            len = lengths.up_to(len - 1).longest();
        }
        len
    }

    /// The shortest period of the needle's first `len` bytes.
    #[inline(always)]
    pub(super) fn period(&self, len: usize) -> usize {
        len - self.borders[len - 1] as usize
    }
}

/// Every outcome of [`kmp::step`], worked out in advance.
struct Transitions {
    classes: ByteClasses,
    next: Box<[u32]>,
}

impl Transitions {
    fn new(needle: &[u8], borders: &[u32], case: Case) -> Self {
        let classes = ByteClasses::new(needle.iter().copied(), case);
        let width = classes.count();
        let mut next = vec![0; needle.len() * width].into_boxed_slice();
        for (matched, &byte) in needle.iter().enumerate() {
            if matched > 0 {
                let border = borders[matched - 1] as usize;
                next.copy_within(border * width..(border + 1) * width, matched * width);
            }
            next[matched * width + usize::from(classes.of(byte))] = matched as u32 + 1;
        }
        Self { classes, next }
    }

    #[inline(always)]
    fn get(&self, matched: usize, byte: u8) -> usize {
        self.next[matched * self.classes.count() + usize::from(self.classes.of(byte))] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;

    #[test]
    fn the_full_table_takes_the_same_steps_as_the_failure_function() {
        let [amortised, real_time] = [Timing::Amortised, Timing::RealTime].map(|timing| {
            SingleTables::new(
                Needles::of(["abAbac"], Folding::Ascii),
                0,
                timing,
                Backend::Baseline,
            )
        });
        assert_eq!(amortised.step(5, b'B'), 4);
        for (matched, byte) in (0..6).flat_map(|matched| (0..=u8::MAX).map(move |b| (matched, b))) {
            assert_eq!(amortised.step(matched, byte), real_time.step(matched, byte));
        }
    }
}
