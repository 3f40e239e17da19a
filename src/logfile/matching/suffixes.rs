//! Chooses among needles that end in one another, such as `-`, `--` and `---`.
//!
//! A search for whole words sees only the longest match at each end. If that one starts within a
//! word, or within a match that is listed already, a shorter one may count instead. The shorter
//! ones are the needles that the longest ends in. Trying them all at each end would take time that
//! grows with their number, so the outcome of a long search among them is remembered.

use std::boxed::Box;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::Pattern;

/// More outcomes than this are not kept, which bounds their memory.
const MOST_OUTCOMES: usize = 1 << 17;

const UNKNOWN: u32 = u32::MAX;
const NO_SUFFIX: u32 = u32::MAX - 1;

/// Filled in as needles are met, and shared by all threads.
#[derive(Debug, Default)]
pub(super) struct Suffixes {
    /// For each needle, the longest other needle that it ends in.
    links: OnceLock<Box<[AtomicU32]>>,
    outcomes: Mutex<HashMap<Rejected, Option<usize>>>,
}

/// A match that does not count. This settles which shorter one does: the text that they lie in is
/// this needle, and so are the matches that were listed from `taken` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rejected {
    pub(super) needle: usize,
    /// How many of its first bytes belong to a listed match. `None` if matches are not listed.
    pub(super) taken: Option<u64>,
}

impl Suffixes {
    /// The longest other needle that this one ends in.
    pub(super) fn next_shorter(&self, pattern: &Pattern, needle: usize) -> Option<usize> {
        let unknown = |_| AtomicU32::new(UNKNOWN);
        let links = (self.links).get_or_init(|| pattern.needles().map(unknown).collect());
        let mut link = links[needle].load(Ordering::Relaxed);
        if link == UNKNOWN {
            let suffix = &pattern.needle(needle)[1..];
            let mut matcher = pattern.matcher().longest_only();
            let last = (matcher.feed(suffix)).find(|found| found.end() == suffix.len() as u64);
            link = last.map_or(NO_SUFFIX, |found| found.needle() as u32);
            links[needle].store(link, Ordering::Relaxed);
        }
        (link != NO_SUFFIX).then_some(link as usize)
    }

    /// The needle that counts in place of `rejected`. `search` finds it the first time.
    pub(super) fn remembered(
        &self,
        rejected: Rejected,
        search: impl FnOnce() -> Option<usize>,
    ) -> Option<usize> {
        if let Some(&outcome) = self.outcomes().get(&rejected) {
            return outcome;
        }
        let outcome = search();
        let mut outcomes = self.outcomes();
        if outcomes.len() == MOST_OUTCOMES {
            outcomes.clear();
        }
        outcomes.insert(rejected, outcome);
        outcome
    }

    fn outcomes(&self) -> MutexGuard<'_, HashMap<Rejected, Option<usize>>> {
        self.outcomes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
