//! Takes a set's automaton from its root far into a needle with one lookup.
//!
//! In a large automaton each step is a cache miss that waits for the one before.

use alloc::boxed::Box;
use alloc::vec;

use super::automaton::Automaton;
use super::needles::Needles;
use super::trie::{ROOT, State};
use crate::prefilter::{Case, Hasher, first_bytes};

/// The bytes of one `u128`, which most words fit in.
const LONGEST: usize = 16;

/// Keeps the table within 2 MiB. Needles that find no room only take longer.
const MOST_SLOTS: usize = 64 * 1024;

/// A hash table of the needles' beginnings.
pub(crate) struct Shortcuts {
    slots: Box<[Shortcut]>,
    hasher: Hasher,
    /// The bytes that are hashed: as many as every needle has.
    key: u64,
    case: Case,
}

/// A prefix of a needle in which no match ends before the last byte.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shortcut {
    /// Folded, the first lowest.
    bytes: u128,
    /// 0 in an empty slot.
    pub(crate) len: usize,
    pub(crate) state: State,
}

impl Shortcut {
    /// How many of its bytes `text` begins with.
    #[inline(always)]
    fn shared_with(&self, text: u128) -> usize {
        let same = (self.bytes ^ text).trailing_zeros() as usize / 8;
        same.min(self.len)
    }

    /// The longest shortcut over the first `most` of a needle's bytes.
    fn new(automaton: &Automaton, bytes: u128, most: usize) -> Self {
        let (mut len, mut state) = (0, ROOT);
        while len < most && !automaton.has_outputs(state) {
            state = automaton.step(state, automaton.class(bytes.to_le_bytes()[len]));
            len += 1;
        }
        Self { bytes, len, state }
    }
}

impl Shortcuts {
    pub(super) fn new(needles: &Needles, automaton: &Automaton) -> Self {
        let key_len = needles.shortest().min(size_of::<u64>());
        let hasher = Hasher::new(MOST_SLOTS.min(2 * needles.count()));
        let mut shortcuts = Self {
            slots: vec![Shortcut::default(); hasher.slots()].into(),
            hasher,
            key: first_bytes(key_len),
            case: needles.case(),
        };
        for needle in needles.iter() {
            let (mut padded, len) = ([0; LONGEST], needle.len().min(LONGEST));
            padded[..len].copy_from_slice(&needle[..len]);
            let bytes = shortcuts.fold(padded);
            let slot = &mut shortcuts.slots[shortcuts.index(bytes)];
            // Needles that begin alike share a shortcut as far as they agree.
            match slot.shared_with(bytes).min(len) {
                _ if slot.len == 0 => *slot = Shortcut::new(automaton, bytes, len),
                shared if shared >= key_len => *slot = Shortcut::new(automaton, bytes, shared),
                _ => {}
            }
        }
        shortcuts
    }

    /// A shortcut that `haystack` begins with.
    #[inline(always)]
    pub(crate) fn find(&self, haystack: &[u8]) -> Option<&Shortcut> {
        let bytes = self.fold(*haystack.first_chunk()?);
        let slot = &self.slots[self.index(bytes)];
        (slot.len != 0 && slot.shared_with(bytes) == slot.len).then_some(slot)
    }

    #[inline(always)]
    fn fold(&self, bytes: [u8; LONGEST]) -> u128 {
        u128::from_le_bytes(match self.case {
            Case::Exact => bytes,
            Case::FoldAscii => bytes.map(|byte| byte.to_ascii_lowercase()),
        })
    }

    #[inline(always)]
    fn index(&self, bytes: u128) -> usize {
        self.hasher.index(bytes as u64 & self.key)
    }
}
