//! Verifies a candidate with a few hash lookups and one comparison.
//!
//! The outermost table hashes as many bytes as every needle has, up to eight. Where several needles
//! hash alike, their slot leads to a smaller table that hashes the bytes in which they differ. The
//! lookups end at a *leaf*, whose bytes are then compared with the input. Most leaves stand for one
//! needle, so the comparison proves a match and no automaton runs. The others take the automaton over
//! the bytes that their needles share, in one jump.

mod build;
mod leaf;
mod unicode;

use alloc::vec::Vec;

use super::automaton::StateId;
use crate::engine::needles::Needles;
use crate::prefilter::{WORD, WordHasher, fold_word, word_at};
use leaf::Leaf;
use unicode::CasedStart;

/// What a lookup says of a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum JumpVerdict {
    /// No needle starts here, as the first eight bytes show. A prefilter could have seen that.
    FalsePositive,
    /// No needle starts here, as later bytes show.
    NearMiss,
    /// A needle starts here that contains no other, and begins none. An overlapping search goes on
    /// from `after`.
    Match {
        needle: u32,
        len: u8,
        after: StateId,
    },
    /// The automaton must decide. These first bytes lead it to `state`, with no match before the last.
    Jump { len: u8, state: StateId },
}

impl JumpVerdict {
    const UNKNOWN: Self = Self::Jump {
        len: 0,
        state: StateId::ROOT,
    };
}

/// A hash table, as a range of [`JumpTable::slots`].
#[derive(Clone, Copy)]
struct Table {
    first_slot: u32,
    /// The hashed bytes are up to eight from this offset in a needle on.
    key_offset: u32,
    key_mask: u64,
    /// 0 for the outermost table. Each depth hashes differently, to part needles that collided.
    depth: u8,
    hasher: WordHasher,
}

impl Table {
    /// Takes the eight bytes from the key's offset on.
    #[inline(always)]
    fn slot(&self, word: u64) -> usize {
        // Any rotation that is not by whole bytes would do.
        let key = (word & self.key_mask).rotate_left(19 * u32::from(self.depth));
        self.first_slot as usize + self.hasher.index(key)
    }
}

/// The index of a leaf, an inner table or a cased start. Its top bits say which: as an index into
/// one of the other two lists it is out of bounds, and so is an empty slot in all three.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Slot(u32);

impl Slot {
    const EMPTY: Self = Self(u32::MAX);
    const TABLE: u32 = 1 << 31;
    const CASED: u32 = 1 << 30;

    fn of_leaf(index: usize) -> Self {
        Self(index as u32)
    }

    fn of_table(index: usize) -> Self {
        Self(Self::TABLE | index as u32)
    }

    fn of_cased(index: usize) -> Self {
        Self(Self::CASED | index as u32)
    }

    #[inline(always)]
    fn cased(self, starts: &[CasedStart]) -> Option<&CasedStart> {
        starts.get((self.0 ^ Self::CASED) as usize)
    }

    #[inline(always)]
    fn leaf(self, leaves: &[Leaf]) -> Option<&Leaf> {
        leaves.get(self.0 as usize)
    }

    #[inline(always)]
    fn table(self, tables: &[Table]) -> Option<&Table> {
        tables.get((self.0 ^ Self::TABLE) as usize)
    }
}

pub(super) struct JumpTable {
    outermost: Table,
    inner_tables: Vec<Table>,
    slots: Vec<Slot>,
    leaves: Vec<Leaf>,
    cased_starts: Vec<CasedStart>,
}

impl JumpTable {
    /// Takes the input from a candidate on, which is at least a word. It never rules out a needle
    /// that the input's end cuts off.
    #[inline(always)]
    pub(super) fn look_up(&self, needles: &Needles, input: &[u8]) -> JumpVerdict {
        let outermost = Table {
            first_slot: 0,
            depth: 0,
            ..self.outermost
        };
        let mut slot = self.slots[outermost.slot(word_at(input, 0))];
        let mut key_offset = 0;
        loop {
            if let Some(leaf) = slot.leaf(&self.leaves) {
                return leaf.compare(needles, input);
            }
            let Some(table) = slot.table(&self.inner_tables) else {
                return match slot.cased(&self.cased_starts) {
                    Some(start) => start.compare(input),
                    None if key_offset == 0 => JumpVerdict::FalsePositive,
                    None => JumpVerdict::NearMiss,
                };
            };
            key_offset = table.key_offset as usize;
            if input.len() < key_offset + WORD {
                return JumpVerdict::UNKNOWN;
            }
            let word = fold_word(word_at(input, key_offset), needles.case());
            slot = self.slots[table.slot(word)];
        }
    }
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::automaton::Automaton;
    use crate::engine::set::nesting::Nesting;
    use crate::engine::set::sorted::sort;

    /// The verdict on each input, with the length that it proves.
    fn verdicts<const N: usize>(needles: &[&str], inputs: [&str; N]) -> [(&'static str, u8); N] {
        let (automaton, _) = Automaton::of(needles, usize::MAX);
        let needles = Needles::of(needles, Folding::None);
        let nesting = Nesting::new(needles.count());
        let table = JumpTable::new(&needles, &sort(&needles), &automaton, &nesting);
        inputs.map(
            |input| match table.look_up(&needles, format!("{input:40}").as_bytes()) {
                JumpVerdict::FalsePositive | JumpVerdict::NearMiss => ("none", 0),
                JumpVerdict::Match { len, .. } => ("match", len),
                JumpVerdict::Jump { len, .. } => ("jump", len),
            },
        )
    }

    #[test]
    fn a_short_needle_is_a_match_unless_it_contains_or_begins_another() {
        let verdicts = verdicts(
            &["cat", "dog", "dogma", "bobcats"],
            ["cat", "cot", "dogs", "bobcats"],
        );
        assert_eq!(
            verdicts,
            [("match", 3), ("none", 0), ("jump", 3), ("jump", 6)]
        );
    }

    /// Among so many, some collide at every depth. Their leaf has only the bytes that they share: none.
    #[test]
    fn no_needle_of_a_large_set_is_ruled_out() {
        let needle = |id: u64| format!("{:08x}", id.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32);
        let list: Vec<_> = (0..60_000).map(|id| needle(id * id)).collect();
        let list: Vec<&str> = list.iter().map(|needle| &needle[..]).collect();
        let (automaton, _) = Automaton::of(&list, 0);
        let needles = Needles::of(&list, Folding::None);
        let nesting = Nesting::new(needles.count());
        let table = JumpTable::new(&needles, &sort(&needles), &automaton, &nesting);
        let verdicts: Vec<_> = (list.iter())
            .map(|needle| table.look_up(&needles, needle.as_bytes()))
            .collect();
        assert!(!verdicts.contains(&JumpVerdict::FalsePositive));
        assert!(!verdicts.contains(&JumpVerdict::NearMiss));
        assert!(verdicts.contains(&JumpVerdict::UNKNOWN));
    }

    #[test]
    fn needles_that_begin_alike_are_told_apart_where_they_differ() {
        let needles = [
            "10.0.0.15",
            "10.0.0.27",
            "https://example.org/a/1",
            "https://example.org/a/2",
        ];
        let verdicts = verdicts(
            &needles,
            [
                "10.0.0.27",
                "10.0.0.25",
                needles[3],
                "https://example.org/b/2",
            ],
        );
        assert_eq!(
            verdicts,
            [("match", 9), ("none", 0), ("match", 23), ("none", 0)]
        );
    }
}
