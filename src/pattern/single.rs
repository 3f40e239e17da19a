//! The tables for one needle.

use alloc::boxed::Box;
use alloc::vec;

use super::classes::Classes;
use super::needles::{Needles, Timing};
use crate::kmp;
use crate::prefilter::{
    Backend, Case, Edges, Lengths, Opening, Probes, SingleFilter, common_prefix,
};

pub(crate) struct Single {
    pub(super) source: Needles,
    /// The needle, folded.
    pub(crate) bytes: Box<[u8]>,
    pub(crate) case: Case,
    borders: Box<[u32]>,
    transitions: Option<Box<Transitions>>,
    pub(crate) filter: SingleFilter,
    pub(crate) edges: Edges,
    pub(crate) opening: Opening,
    /// What a new stream starts with.
    pub(crate) probes: Probes,
    /// For the starts so near a chunk's end that a stream's own probes would reach past it.
    pub(crate) near_probes: Probes,
}

impl Single {
    pub(super) fn new(source: Needles, timing: Timing, backend: Backend) -> Self {
        let case = source.case();
        let bytes: Box<[u8]> = source.get(0).iter().map(|&byte| case.fold(byte)).collect();
        let borders: Box<[u32]> = kmp::borders(&bytes).into();
        let transitions = (timing == Timing::RealTime)
            .then(|| Box::new(Transitions::new(&bytes, &borders, case)));
        Self {
            opening: Opening::new(&bytes, case),
            filter: SingleFilter::new(&bytes, case, backend),
            edges: Edges::new(&bytes, &borders, case),
            probes: Probes::narrow(&bytes),
            near_probes: Probes::wide(&bytes),
            source,
            bytes,
            case,
            borders,
            transitions,
        }
    }

    /// The length of the partial match after `byte` follows one of `matched` bytes.
    #[inline(always)]
    pub(crate) fn step(&self, matched: usize, byte: u8) -> usize {
        match &self.transitions {
            None => kmp::step(&self.bytes, &self.borders, matched, &self.case.fold(byte)),
            Some(transitions) => transitions.get(matched, byte),
        }
    }

    /// The partial match at the end of `chunk`, given the lengths that it may have.
    #[inline(always)]
    pub(crate) fn partial_at_end(&self, chunk: &[u8], lengths: Lengths) -> usize {
        lengths
            .certain()
            .unwrap_or_else(|| self.try_lengths(chunk, lengths))
    }

    /// There are at most 64 lengths, so this takes a few steps for each byte at worst.
    fn try_lengths(&self, chunk: &[u8], lengths: Lengths) -> usize {
        let mut len = lengths.up_to(chunk.len()).longest();
        while common_prefix(&self.bytes, &chunk[chunk.len() - len..], self.case) < len {
            len = lengths.up_to(len - 1).longest();
        }
        len
    }

    #[inline(always)]
    pub(crate) fn overlaps_itself(&self) -> bool {
        self.borders.last() != Some(&0)
    }

    /// The shortest period of the needle's first `len` bytes.
    #[inline(always)]
    pub(crate) fn period(&self, len: usize) -> usize {
        len - self.borders[len - 1] as usize
    }
}

/// Every outcome of [`kmp::step`], worked out in advance.
struct Transitions {
    classes: Classes,
    next: Box<[u32]>,
}

impl Transitions {
    fn new(needle: &[u8], borders: &[u32], case: Case) -> Self {
        let classes = Classes::new(needle, case);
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
