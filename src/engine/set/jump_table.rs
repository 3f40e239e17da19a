//! Verifies a candidate with a hash lookup and one 16-byte comparison.
//!
//! The table hashes as many bytes as every needle has, up to eight. An entry stands for all the
//! needles that hash alike, and holds the bits on which their first 16 bytes agree. Most entries
//! stand for one short needle, so the comparison proves a match and no automaton runs. Otherwise the
//! entry has a smaller table that hashes the bytes where its needles differ, or it takes the
//! automaton over the bytes that they share in one jump.

use alloc::vec::Vec;

use super::automaton::{Automaton, StateId};
use super::sorted::{HEAD, SortedNeedle, head_mask};
use super::tails::TAIL_START;
use super::trie::{NodeId, ROOT};
use crate::engine::found::Match;
use crate::engine::needles::Needles;
use crate::prefilter::{WORD, WordHasher, first_bytes, pack, word_at};

/// With this many slots, few needles share one by chance, and few false positives reach an entry.
const SLOTS_PER_NEEDLE: usize = 16;

/// Larger tables leave the second-level cache, and are better a quarter full.
const CACHED_SLOTS: usize = 64 * 1024;

/// Tables within tables go this deep, which keeps a lookup's time constant.
const MOST_LEVELS: u8 = 4;

/// What a lookup says of a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum JumpVerdict {
    /// No needle starts here, as the first eight bytes show. A prefilter could have seen that.
    FalsePositive,
    /// No needle starts here, as later bytes show.
    NearMiss,
    /// A needle starts here that contains no other, and begins none. `found` is its match, were it to
    /// start at offset 0. An overlapping search goes on from `after`.
    Match { found: Match, after: StateId },
    /// The automaton must decide. These first bytes lead it to `node`, with no match before the last.
    Jump { len: u8, node: NodeId },
}

impl JumpVerdict {
    const UNKNOWN: Self = Self::Jump { len: 0, node: ROOT };
}

/// A hash table, as a range of [`JumpTable::slots`].
#[derive(Clone, Copy)]
struct Level {
    first_slot: u32,
    /// The hashed bytes are up to eight from this offset in a needle on.
    key_offset: u32,
    key_mask: u64,
    /// 0 for the outermost table. Each depth hashes differently, to part needles that collided.
    depth: u8,
    hasher: WordHasher,
}

impl Level {
    /// Takes the eight bytes from the key's offset on.
    #[inline(always)]
    fn slot(&self, word: u64) -> usize {
        let key = word & self.key_mask;
        // Any rotation that is not by whole bytes would do.
        self.first_slot as usize
            + self
                .hasher
                .index(key.rotate_left(19 * u32::from(self.depth)))
    }
}

#[derive(Clone, Copy)]
struct JumpEntry {
    /// The bits of `head` under `mask` are the same in every spelling of the entry's needles.
    head: [u64; 2],
    mask: [u64; 2],
    /// What follows if the input has those bits.
    next: Next,
}

#[derive(Clone, Copy)]
enum Next {
    Verdict(JumpVerdict),
    Level(Level),
}

pub(super) struct JumpTable {
    outermost: Level,
    /// Indices into `entries`, plus 1; 0 for none.
    slots: Vec<u32>,
    entries: Vec<JumpEntry>,
}

impl JumpTable {
    pub(super) fn new(needles: &Needles, sorted: &[SortedNeedle], automaton: &Automaton) -> Self {
        let shortest = sorted.iter().map(SortedNeedle::len).min().unwrap_or(1);
        let mut builder = Builder {
            needles,
            automaton,
            slots: Vec::new(),
            entries: Vec::with_capacity(sorted.len()),
        };
        let group = match needles.has_unicode_cases() {
            true => &merge_cased_keys(needles, sorted, shortest.min(WORD)),
            false => sorted,
        };
        let outermost = builder.add_level(group, 0, shortest, 0);
        let Builder {
            mut slots,
            mut entries,
            ..
        } = builder;
        slots.shrink_to_fit();
        entries.shrink_to_fit();
        Self {
            outermost,
            slots,
            entries,
        }
    }

    /// Takes the input from a candidate on, which is at least a word. It never rules out a needle
    /// that the input's end cuts off.
    #[inline(always)]
    pub(super) fn look_up(&self, input: &[u8]) -> JumpVerdict {
        let first = word_at(input, 0);
        let Some(mut entry) = self.entry(
            &Level {
                first_slot: 0,
                depth: 0,
                ..self.outermost
            },
            first,
        ) else {
            return JumpVerdict::FalsePositive;
        };
        loop {
            if (first ^ entry.head[0]) & entry.mask[0] != 0 {
                return JumpVerdict::FalsePositive;
            }
            if input.len() < HEAD {
                if entry.mask[1] != 0 {
                    return JumpVerdict::UNKNOWN;
                }
            } else if (word_at(input, WORD) ^ entry.head[1]) & entry.mask[1] != 0 {
                return JumpVerdict::NearMiss;
            }
            let level = match &entry.next {
                Next::Verdict(verdict) => return *verdict,
                Next::Level(level) => level,
            };
            if input.len() < level.key_offset as usize + WORD {
                return JumpVerdict::UNKNOWN;
            }
            entry = match self.entry(level, word_at(input, level.key_offset as usize)) {
                Some(entry) => entry,
                None if level.key_offset == 0 => return JumpVerdict::FalsePositive,
                None => return JumpVerdict::NearMiss,
            };
        }
    }

    #[inline(always)]
    fn entry(&self, level: &Level, word: u64) -> Option<&JumpEntry> {
        let index = self.slots[level.slot(word)];
        self.entries.get((index as usize).wrapping_sub(1))
    }
}

/// A key with letters beyond ASCII goes into the table once for each spelling. So that this is not
/// done again for every needle with that key, they are replaced by the start that they share.
fn merge_cased_keys(
    needles: &Needles,
    sorted: &[SortedNeedle],
    key_len: usize,
) -> Vec<SortedNeedle> {
    let mut merged = Vec::new();
    for alike in sorted.chunk_by(|a, b| a.shared_head_len(b, needles) >= key_len) {
        match alike {
            [first, .., last]
                if needles
                    .cased_chars(first.index as usize, key_len)
                    .next()
                    .is_some() =>
            {
                merged.push(first.cut_to(first.shared_head_len(last, needles)));
            }
            _ => merged.extend(alike),
        }
    }
    merged
}

struct Builder<'a> {
    needles: &'a Needles,
    automaton: &'a Automaton,
    slots: Vec<u32>,
    entries: Vec<JumpEntry>,
}

/// Says that the needle at `rank` in its group belongs to an entry.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    entry: u32,
    rank: u32,
}

impl Builder<'_> {
    /// Adds a table for some needles, which are in order and at least `shortest` long.
    fn add_level(
        &mut self,
        group: &[SortedNeedle],
        key_offset: usize,
        shortest: usize,
        depth: u8,
    ) -> Level {
        let slots = (CACHED_SLOTS.min(SLOTS_PER_NEEDLE * group.len())).max(4 * group.len());
        let key_len = WORD.min(shortest - key_offset);
        let level = Level {
            first_slot: self.slots.len() as u32,
            key_offset: key_offset as u32,
            key_mask: first_bytes(key_len) & self.needles.case().significant_word(),
            depth,
            hasher: WordHasher::new(slots),
        };
        self.slots
            .resize(self.slots.len() + level.hasher.slots(), 0);

        // Entries are numbered in the needles' order, so that making them reads the trie in order.
        let (first_entry, mut entry_count) = (self.entries.len(), self.entries.len() as u32);
        let mut members = Vec::with_capacity(group.len());
        for (rank, needle) in (0..).zip(group) {
            let mut place = |word: u64| {
                let slot = &mut self.slots[level.slot(word)];
                if *slot == 0 {
                    entry_count += 1;
                    *slot = entry_count;
                }
                members.push(Member { entry: *slot, rank });
            };
            match key_offset {
                0 => needle.hashed_heads(self.needles, key_len, |head| place(head as u64)),
                _ => {
                    let key = &needle.prefix(self.needles, key_offset + key_len)[key_offset..];
                    place(pack(key));
                }
            }
        }
        members.sort_unstable();
        members.dedup();

        let unknown = JumpEntry {
            head: [0; 2],
            mask: [0; 2],
            next: Next::Verdict(JumpVerdict::UNKNOWN),
        };
        self.entries.resize(entry_count as usize, unknown);
        let mut alike = Vec::new();
        for (index, members) in (first_entry..).zip(members.chunk_by(|a, b| a.entry == b.entry)) {
            alike.clear();
            alike.extend(members.iter().map(|member| group[member.rank as usize]));
            self.entries[index] = self.entry(&alike, depth);
        }
        level
    }

    /// The entry for some needles, which are in order.
    fn entry(&mut self, group: &[SortedNeedle], depth: u8) -> JumpEntry {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let shortest = group
            .iter()
            .fold(usize::MAX, |len, needle| needle.len().min(len));
        let (head, mut mask) = (u128::from_le_bytes(first.head), head_mask(shortest));
        for needle in group {
            mask &= !(head ^ u128::from_le_bytes(needle.head));
            if self.needles.case().significant_bits() != u8::MAX {
                let spellings = self.needles.spellings(needle.index as usize);
                (spellings.iter())
                    .for_each(|&spelling| mask &= !(head ^ u128::from_le_bytes(spelling)));
            }
        }
        let shared = match group {
            [only] => only.len(),
            _ => first.shared_len(last, self.needles),
        };
        // Beyond ASCII a needle is in several entries, and tables within those would multiply.
        let next =
            if shared < shortest && depth + 1 < MOST_LEVELS && !self.needles.has_unicode_cases() {
                let key_offset = shared.min(shortest.saturating_sub(WORD));
                Next::Level(self.add_level(group, key_offset, shortest, depth + 1))
            } else {
                Next::Verdict(self.verdict(group))
            };
        let [head, mask] = [head, mask].map(|bits| [bits as u64, (bits >> 64) as u64]);
        JumpEntry { head, mask, next }
    }

    /// What the comparison proves of some needles, which are in order.
    fn verdict(&self, group: &[SortedNeedle]) -> JumpVerdict {
        let (automaton, needle) = (self.automaton, &group[0]);
        let mut proven = needle.shared_head_len(&group[group.len() - 1], self.needles);
        // A mask cannot say exactly which bytes spell a character beyond ASCII.
        if self.needles.has_unicode_cases() {
            proven = (self
                .needles
                .cased_chars(needle.index as usize, proven)
                .next())
            .map_or(proven, |cased| cased.at);
        }
        let (mut len, mut node) = (0, ROOT);
        for next in automaton.path(&needle.head[..proven]) {
            (len, node) = (len + 1, next);
            if automaton.has_outputs(node) {
                break;
            }
        }
        let is_whole = group.len() == 1 && proven == needle.len();
        let after = if is_whole && automaton.begins_tail(node) {
            automaton.state_after(&needle.head[proven + 1 - TAIL_START..proven])
        } else if is_whole && len == proven && automaton.outputs(node).nth(1).is_none() {
            automaton.state_at(node)
        } else {
            return JumpVerdict::Jump {
                len: len as u8,
                node,
            };
        };
        JumpVerdict::Match {
            found: Match::new(proven as u64, proven as u32, needle.index),
            after,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    /// The verdict on each input, with the length that it proves.
    fn verdicts<const N: usize>(needles: &[&str], inputs: [&str; N]) -> [(&'static str, u8); N] {
        let (automaton, _) = Automaton::of(needles, usize::MAX);
        let needles = Needles::of(needles, Folding::None);
        let table = JumpTable::new(&needles, &sort(&needles), &automaton);
        inputs.map(
            |input| match table.look_up(format!("{input:40}").as_bytes()) {
                JumpVerdict::FalsePositive | JumpVerdict::NearMiss => ("none", 0),
                JumpVerdict::Match { found, .. } => ("match", found.len() as u8),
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
            [("match", 9), ("none", 0), ("jump", 16), ("none", 0)]
        );
    }
}
