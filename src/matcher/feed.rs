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
        let rest = (!cursor.pass_tiny(chunk)).then_some(chunk);
        Self {
            cursor,
            rest,
            mask: MatchMask::EMPTY,
            batch: Batch::new(),
            taken: 0,
        }
    }

    /// Replaces the batch, which is all taken, with the next one. `None` if the chunk is done.
    #[inline(always)]
    fn refill(&mut self) -> Option<()> {
        let mut rest = self.rest?;
        self.batch.clear();
        self.taken = 0;
        self.cursor.search(&mut rest, &mut self.batch);
        self.rest = (!rest.is_empty() || self.batch.is_full()).then_some(rest);
        (self.rest.is_some() || !self.batch.is_empty()).then_some(())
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
            match self.batch.get(self.taken) {
                Some(&mask) => {
                    self.mask = mask;
                    self.taken += 1;
                }
                None => self.refill()?,
            }
        }
    }

    /// Keeps the current mask in registers, which `next` cannot.
    #[inline(always)]
    fn fold<B, F: FnMut(B, Match) -> B>(mut self, init: B, mut step: F) -> B {
        let mut sum = self.mask.fold(init, &mut step);
        loop {
            for mask in &self.batch[self.taken..] {
                sum = mask.fold(sum, &mut step);
            }
            if self.refill().is_none() {
                return sum;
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
