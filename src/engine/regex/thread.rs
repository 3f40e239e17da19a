//! An undecided try at a regex: a DFA state, and the starts that have led to it.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::dfa::{SavedState, StateId, Walk};
use super::walker::Walker;

/// Where a match lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Span {
    /// First, so that spans sort as matches that are ordered by end do.
    pub(super) end: u64,
    pub(super) start: u64,
}

#[derive(Clone)]
pub(super) struct Thread {
    pub(super) start: u64,
    /// Later starts that led to the same state, in order. When `start` is `max_len` behind, the
    /// next takes its place.
    #[expect(clippy::box_collection, reason = "few threads have any")]
    later: Option<Box<VecDeque<Range<u64>>>>,
    pub(super) at: u64,
    state: StateId,
    /// The fewest further bytes that a match needs.
    distance: u32,
    saved: SavedState,
}

impl Thread {
    /// A thread that has come from `start` to where `walk` stopped.
    #[inline]
    pub(super) fn new(start: u64, walk: &Walk, walker: &Walker<'_>) -> Self {
        Self {
            start,
            later: None,
            at: walk.at,
            state: walk.state,
            distance: walk.distance.unwrap_or(0),
            saved: walker.dfa.save(walk.state).clone(),
        }
    }

    /// The shortest match that it may yet have.
    pub(super) fn shortest_match(&self) -> Span {
        Span {
            end: self.at + u64::from(self.distance),
            start: self.start,
        }
    }

    /// Whether it waits for the text to decide an assertion.
    #[inline]
    pub(super) fn is_at_assertion(&self) -> bool {
        self.state.is_at_assertion()
    }

    /// Goes on up to `limit`, and notes its match. Returns whether it is still undecided.
    pub(super) fn follow(
        &mut self,
        best: &mut Option<Span>,
        walker: &mut Walker<'_>,
        limit: u64,
    ) -> bool {
        let mut state = walker.dfa.load(&self.saved, self.state);
        loop {
            if best.is_some_and(|best| best.start < self.start) {
                return false;
            }
            let to = limit.min(self.start + walker.max_len);
            let walk = walker.dfa.walk(walker.text, state, self.at, to);
            state = walk.state;
            self.at = walk.at;
            self.distance = walk.distance.unwrap_or(0);
            if let Some(end) = walk.match_end.filter(|&end| end > self.start) {
                let start = self.start;
                *best = Some(Span { start, end });
            }
            let Some(next_end) = walker.next_end(&walk) else {
                return false;
            };
            let earliest_start = next_end.saturating_sub(walker.max_len);
            if earliest_start <= self.start {
                break;
            }
            if !self.drop_starts_before(earliest_start) {
                return false;
            }
        }
        let saved = walker.dfa.save(state);
        if !Arc::ptr_eq(saved, &self.saved) {
            self.saved = saved.clone();
        }
        self.state = state;
        true
    }

    /// Gives up the starts before `floor`. Returns whether any is left.
    pub(super) fn drop_starts_before(&mut self, floor: u64) -> bool {
        while self.start < floor {
            let Some(later) = &mut self.later else {
                return false;
            };
            let Some(range) = later.pop_front() else {
                return false;
            };
            self.start = floor.clamp(range.start, range.end - 1);
            if self.start + 1 < range.end {
                later.push_front(self.start + 1..range.end);
            }
        }
        true
    }

    /// Adds starts that come after all of its own.
    pub(super) fn add_later(&mut self, starts: Range<u64>) {
        if starts.is_empty() {
            return;
        }
        let later = self.later.get_or_insert_default();
        match later.back_mut() {
            Some(last) if last.end == starts.start => last.end = starts.end,
            _ => later.push_back(starts),
        }
    }

    /// Merges the threads that are in the same state at the same position.
    pub(super) fn merge_equal(threads: &mut Vec<Self>) {
        threads.sort_unstable_by_key(|thread| (thread.state, thread.start));
        threads.dedup_by(|removed, kept| {
            let are_equal = removed.at == kept.at && removed.saved == kept.saved;
            if are_equal {
                // If the DFA's cache was cleared in between, equal states have different ids. Then
                // the sort may have put the later start first.
                if removed.start < kept.start {
                    core::mem::swap(removed, kept);
                }
                kept.absorb(removed);
            }
            are_equal
        });
    }

    /// Takes over the starts of a thread that started later.
    fn absorb(&mut self, other: &mut Self) {
        let mut mixed = other
            .later
            .take()
            .map_or_else(Vec::new, |later| Vec::from(*later));
        if let Some(later) = &mut self.later {
            while later.back().is_some_and(|last| last.start > other.start) {
                mixed.extend(later.pop_back());
            }
        }
        mixed.sort_by_key(|starts| starts.start);
        self.add_later(other.start..other.start + 1);
        mixed.into_iter().for_each(|starts| self.add_later(starts));
    }
}
