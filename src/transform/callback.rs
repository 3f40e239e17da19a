//! Replacements that the user's closure computes.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::panic::AssertUnwindSafe;

use super::edit::Edit;
use crate::Match;

type Compute = dyn Fn(Match, &[u8], &mut Vec<u8>) + Send + Sync;

/// The rule of [`Replacer::with`](crate::Replacer::with).
#[derive(Clone)]
pub(super) struct Callback {
    /// A `dyn Fn` is not `UnwindSafe`, so without the wrapper no `Replacer` would be, even one that
    /// has no closure.
    compute: Arc<AssertUnwindSafe<Box<Compute>>>,
    /// Matches that wait for room in the output. One byte can settle many matches, and nothing
    /// bounds what the closure writes for each.
    deferred: VecDeque<Match>,
    /// A match that straddles chunks, put together.
    matched: Vec<u8>,
    /// The closure writes here and not to the output, where it could read or change earlier bytes.
    /// Which of those are still there depends on the chunking.
    replacement: Vec<u8>,
}

impl Callback {
    pub(super) fn new(compute: Box<Compute>) -> Self {
        Self {
            compute: Arc::new(AssertUnwindSafe(compute)),
            deferred: VecDeque::new(),
            matched: Vec::new(),
            replacement: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, found: Match, edit: &mut Edit<'_>) {
        self.deferred.push_back(found);
        self.replace_deferred(edit);
    }

    /// Replaces waiting matches until the output is full.
    pub(super) fn replace_deferred(&mut self, edit: &mut Edit<'_>) {
        while !edit.is_full()
            && let Some(found) = self.deferred.pop_front()
        {
            let matched = edit.input(found.range(), &mut self.matched);
            self.replacement.clear();
            (self.compute.0)(found, matched, &mut self.replacement);
            edit.replace(found.range(), &self.replacement);
        }
    }

    pub(super) fn first_deferred(&self) -> Option<Match> {
        self.deferred.front().copied()
    }

    pub(super) fn clear(&mut self) {
        self.deferred.clear();
    }
}
