//! Builds a jump table: each table sorts its needles into groups, and each group becomes a leaf or
//! waits to get a table of its own.

use alloc::vec::Vec;

use super::leaf::{Leaf, Proof};
use super::unicode::plain_starts;
use super::{JumpTable, Slot, Table};
use crate::engine::needles::Needles;
use crate::engine::set::automaton::{Automaton, State, StateId};
use crate::engine::set::nesting::Nesting;
use crate::engine::set::sorted::SortedNeedle;
use crate::engine::set::tails::state_inside;
use crate::engine::set::trie::ROOT;
use crate::prefilter::{WORD, WordHasher, first_bytes, pack};

/// With this many slots for each key, most keys have one to themselves.
const SLOTS_PER_KEY: usize = 2;

/// A small set can afford more. Few false positives then reach a leaf, and few needles need an inner
/// table, so the branches of a lookup are predicted well.
const SLOTS_PER_KEY_IF_SMALL: usize = 16;
const SMALL_SET: usize = 2048;

/// Tables within tables go this deep, and a leaf has at most this many bytes. That keeps a lookup's
/// time constant.
const MOST_LEVELS: u8 = 6;
const LONGEST_LEAF: usize = 128;

/// Needles that share a slot, in order, and the table that is to tell them apart.
struct Task {
    table: Table,
    group: Vec<SortedNeedle>,
}

/// Says that the needle at `rank` hashes to the same slot as the one at `first_rank`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    first_rank: u32,
    rank: u32,
}

struct Builder<'a> {
    needles: &'a Needles,
    automaton: &'a Automaton,
    nesting: &'a Nesting,
    inner_tables: Vec<Table>,
    slots: Vec<Slot>,
    leaves: Vec<Leaf>,
    tasks: Vec<Task>,
}

impl JumpTable {
    pub(in crate::engine::set) fn new(
        needles: &Needles,
        sorted: &[SortedNeedle],
        automaton: &Automaton,
        nesting: &Nesting,
    ) -> Self {
        let mut builder = Builder {
            needles,
            automaton,
            nesting,
            inner_tables: Vec::new(),
            slots: Vec::new(),
            leaves: Vec::with_capacity(sorted.len()),
            tasks: Vec::new(),
        };
        let outermost = builder.add_table(sorted, 0, 0);
        if !needles.has_unicode_cases() {
            return builder.finish(outermost, sorted);
        }
        let key_len = WORD.min(shortest(sorted));
        let mut table = builder.finish(outermost, &plain_starts(needles, sorted, key_len));
        table.add_cased_starts(needles, sorted, key_len);
        table
    }
}

fn shortest(group: &[SortedNeedle]) -> usize {
    group.iter().map(SortedNeedle::len).min().unwrap_or(1)
}

impl Builder<'_> {
    /// Makes room for a table of some needles.
    fn add_table(&mut self, group: &[SortedNeedle], key_offset: usize, depth: u8) -> Table {
        let key_len = WORD.min(shortest(group) - key_offset);
        let have_one_key = |a: &SortedNeedle, b: &SortedNeedle| {
            a.shared_len(b, self.needles) >= key_offset + key_len
        };
        let mut key_mask = first_bytes(key_len);
        // Beyond ASCII a key takes a slot for each of its spellings.
        let slots = if self.needles.count() <= SMALL_SET
            || self.needles.has_unicode_cases() && depth == 0
        {
            SLOTS_PER_KEY_IF_SMALL * group.len()
        } else {
            SLOTS_PER_KEY * group.chunk_by(have_one_key).count()
        };
        if depth == 0 {
            // Ignoring each byte's case bit is quicker than folding. It confuses some bytes, such as
            // NUL and the space, which the inner tables then tell apart.
            key_mask &= self.needles.case().significant_word();
        }
        let table = Table {
            first_slot: self.slots.len() as u32,
            key_offset: key_offset as u32,
            key_mask,
            depth,
            hasher: WordHasher::new(slots),
        };
        (self.slots).resize(self.slots.len() + table.hasher.slots(), Slot::EMPTY);
        table
    }

    /// Fills the outermost table, and all that it leads to.
    fn finish(mut self, outermost: Table, sorted: &[SortedNeedle]) -> JumpTable {
        self.fill_table(outermost, sorted);
        while let Some(Task { table, group }) = self.tasks.pop() {
            self.fill_table(table, &group);
        }
        self.inner_tables.shrink_to_fit();
        self.slots.shrink_to_fit();
        self.leaves.shrink_to_fit();
        JumpTable {
            outermost,
            inner_tables: self.inner_tables,
            slots: self.slots,
            leaves: self.leaves,
            cased_starts: Vec::new(),
        }
    }

    fn fill_table(&mut self, table: Table, needles: &[SortedNeedle]) {
        let all = self.needles;
        let key_offset = table.key_offset as usize;
        let slot_of = |needle: &SortedNeedle| {
            let key_end = needle.len().min(key_offset + WORD);
            table.slot(pack(&needle.prefix(all, key_end)[key_offset..]))
        };
        // For now a slot holds its first needle's rank. Groups then come in the needles' order, so
        // that making their leaves reads the trie in order.
        let mut members = Vec::with_capacity(needles.len());
        for (rank, needle) in (0..).zip(needles) {
            let Slot(first_rank) = &mut self.slots[slot_of(needle)];
            *first_rank = rank.min(*first_rank);
            members.push(Member {
                first_rank: *first_rank,
                rank,
            });
        }
        members.sort_unstable();

        let mut group = Vec::new();
        for members in members.chunk_by(|a, b| a.first_rank == b.first_rank) {
            group.clear();
            group.extend(members.iter().map(|member| needles[member.rank as usize]));
            self.slots[slot_of(&group[0])] = self.add_group(&group, table.depth + 1);
        }
    }

    fn add_group(&mut self, group: &[SortedNeedle], depth: u8) -> Slot {
        let shortest = shortest(group);
        let shared = match group {
            [first, .., last] => shortest.min(first.shared_len(last, self.needles)),
            _ => shortest,
        };
        if shared < shortest && depth < MOST_LEVELS {
            let table = self.add_table(group, shared.min(shortest.saturating_sub(WORD)), depth);
            let group = group.to_vec();
            self.tasks.push(Task { table, group });
            self.inner_tables.push(table);
            return Slot::of_table(self.inner_tables.len() - 1);
        }
        let bytes = group[0].prefix(self.needles, shared.min(LONGEST_LEAF));
        self.leaves.push(self.leaf(group, bytes));
        Slot::of_leaf(self.leaves.len() - 1)
    }

    /// The leaf for some bytes that all of the group's needles begin with.
    fn leaf(&self, group: &[SortedNeedle], bytes: &[u8]) -> Leaf {
        let automaton = self.automaton;
        let needle = group[0].index;
        let mut len = 0;
        let mut node = ROOT;
        for next in automaton.path(bytes) {
            len += 1;
            node = next;
            if automaton.match_at(node).is_some() {
                break;
            }
        }
        let state = automaton.arriving_at(node);
        let is_whole = group.len() == 1 && bytes.len() == self.needles.get(needle as usize).len();
        let after: Option<StateId> = match state.decode() {
            _ if !is_whole => None,
            State::Match(id) => {
                let found = automaton.match_state(id);
                let is_alone = len == bytes.len() && found.shorter().is_none();
                (is_alone && automaton.is_final(found)).then_some(found.next)
            }
            // With no match on its path, the needle has a tail.
            _ if self.nesting.contains_another(needle as usize) => None,
            _ => Some(state_inside(automaton, bytes)),
        };
        match after {
            Some(after) => Leaf::new(needle, bytes, Proof::Match, after),
            None => Leaf::new(needle, bytes, Proof::Jump(len as u8), state),
        }
    }
}
