//! The iterators of `Matcher::feed` and `Matcher::finish`.

use crate::engine::{Batch, Cursor, Match, MatchMask, Sink};

/// Searches a chunk one batch of matches at a time.
pub(super) struct Feed<'m, 'c> {
    cursor: &'m mut Cursor,
    /// `None` once the cursor has nothing more to say about the chunk.
    rest: Option<&'c [u8]>,
    /// The next matches. After them come those of the batch from `taken` on.
    mask: MatchMask,
    batch: Batch,
    taken: usize,
}

impl<'m, 'c> Feed<'m, 'c> {
    #[inline(always)]
    pub(super) fn new(cursor: &'m mut Cursor, chunk: &'c [u8]) -> Self {
        Self {
            cursor,
            rest: Some(chunk),
            mask: MatchMask::EMPTY,
            batch: Batch::new(),
            taken: 0,
        }
    }

    /// Searches on into an empty batch, unless the chunk is done.
    #[inline(always)]
    fn search(&mut self, found: &mut Batch) -> Option<()> {
        let mut rest = self.rest?;
        self.cursor.search(&mut rest, found);
        self.rest = (!rest.is_empty() || found.is_full()).then_some(rest);
        Some(())
    }
}

#[cold]
fn discard(cursor: &mut Cursor, chunk: &[u8]) {
    Feed::new(cursor, chunk).for_each(drop);
}

impl Iterator for Feed<'_, '_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        loop {
            if let Some(found) = self.mask.next() {
                return Some(found);
            }
            if let Some(&mask) = self.batch.get(self.taken) {
                (self.mask, self.taken) = (mask, self.taken + 1);
                continue;
            }
            // If the search were given a pointer into `self`, the caller's loop could keep none of
            // `self` in registers. That costs more than the copy.
            let mut found = Batch::new();
            self.search(&mut found)?;
            match found[..] {
                [] => {}
                [only] => self.mask = only,
                _ => {
                    self.batch.copy_from(&found);
                    self.taken = 0;
                }
            }
        }
    }

    /// Needs no copy, and keeps the current mask in registers, which `next` cannot.
    #[inline(always)]
    fn fold<B, F: FnMut(B, Match) -> B>(mut self, init: B, mut step: F) -> B {
        let mut sum = self.mask.fold(init, &mut step);
        for mask in &self.batch[self.taken..] {
            sum = mask.fold(sum, &mut step);
        }
        loop {
            let mut found = Batch::new();
            if self.search(&mut found).is_none() {
                return sum;
            }
            for mask in &found[..] {
                sum = mask.fold(sum, &mut step);
            }
        }
    }
}

impl Drop for Feed<'_, '_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(rest) = self.rest {
            discard(self.cursor, rest);
        }
    }
}

pub(super) struct Finish<'m>(pub(super) &'m mut Cursor);

impl Iterator for Finish<'_> {
    type Item = Match;

    fn next(&mut self) -> Option<Match> {
        self.0.next_held()
    }
}

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.restart_at(self.0.offset());
    }
}
