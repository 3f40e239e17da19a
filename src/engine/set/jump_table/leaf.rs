//! Where a lookup ends: some bytes to compare with the input, and the verdict if they are there.

use super::JumpVerdict;
use crate::engine::needles::Needles;
use crate::engine::set::automaton::StateId;
use crate::prefilter::{Case, WORD, common_prefix, fold_word, pack, word_at};

/// What a leaf's bytes prove.
#[derive(Clone, Copy)]
pub(super) enum Proof {
    /// They are a whole needle. See [`JumpVerdict::Match`].
    Match,
    /// The automaton may jump over this many of them.
    Jump(u8),
}

/// The first `len` bytes of a needle. Most comparisons need only their first and last word.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Leaf {
    first: u64,
    /// It may overlap the first, and is the same if there are fewer than eight bytes.
    last: u64,
    needle: u32,
    /// Where the automaton stands after the match or the jump.
    state: StateId,
    proof: Proof,
    len: u8,
    last_offset: u8,
    /// Shifts the bits that lie past the bytes' end out of a word. If the leaf stands for needles that
    /// share no bytes, that is all 64.
    shift: u8,
}

impl Leaf {
    pub(super) fn new(needle: u32, bytes: &[u8], proof: Proof, state: StateId) -> Self {
        let last_offset = bytes.len().saturating_sub(WORD);
        Self {
            first: pack(bytes),
            last: pack(&bytes[last_offset..]),
            needle,
            state,
            proof,
            len: bytes.len() as u8,
            last_offset: last_offset as u8,
            shift: 8 * WORD.saturating_sub(bytes.len()) as u8,
        }
    }

    #[inline(always)]
    pub(super) fn compare(&self, needles: &Needles, input: &[u8]) -> JumpVerdict {
        let len = usize::from(self.len);
        let case = needles.case();
        if self.differs(word_at(input, 0), self.first, case) {
            return JumpVerdict::FalsePositive;
        }
        let last_offset = usize::from(self.last_offset);
        if let Some(last) = input.get(last_offset..last_offset + WORD) {
            if self.differs(word_at(last, 0), self.last, case) {
                return JumpVerdict::NearMiss;
            }
            if len <= 2 * WORD {
                return self.verdict();
            }
        }
        match common_prefix(&needles.folded(self.needle as usize)[..len], input, case) {
            agreed if agreed == len => self.verdict(),
            agreed if agreed == input.len() => JumpVerdict::UNKNOWN,
            _ => JumpVerdict::NearMiss,
        }
    }

    #[inline(always)]
    fn differs(&self, word: u64, wanted: u64, case: Case) -> bool {
        let difference = |word: u64| (word ^ wanted).unbounded_shl(self.shift.into());
        // Folding is slow, and needed only if the words differ in nothing but case bits.
        match difference(word) {
            0 => false,
            bits if bits & Case::FoldAscii.significant_word() != 0 => true,
            _ => difference(fold_word(word, case)) != 0,
        }
    }

    #[inline(always)]
    fn verdict(&self) -> JumpVerdict {
        match self.proof {
            Proof::Match => JumpVerdict::Match {
                needle: self.needle,
                len: self.len,
                after: self.state,
            },
            Proof::Jump(len) => JumpVerdict::Jump {
                len,
                state: self.state,
            },
        }
    }
}
