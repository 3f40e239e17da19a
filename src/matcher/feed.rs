//! The iterators of [`Matcher::feed`] and [`Matcher::finish`].

use super::report::{Batch, Report};
use super::{Match, Matcher};

pub(super) struct Feed<'m, 'c> {
    matcher: &'m mut Matcher,
    /// `None` once the matcher has nothing more to say about the chunk.
    rest: Option<&'c [u8]>,
    batch: Batch,
}

impl<'m, 'c> Feed<'m, 'c> {
    #[inline(always)]
    pub(super) fn new(matcher: &'m mut Matcher, chunk: &'c [u8]) -> Self {
        Self {
            matcher,
            rest: Some(chunk),
            batch: Batch::new(),
        }
    }

    /// Fills the batch anew, unless the chunk is done.
    #[inline(always)]
    fn refill(&mut self) -> Option<()> {
        let mut rest = self.rest?;
        self.batch.clear();
        self.matcher.search(&mut rest, &mut self.batch);
        self.rest = (!rest.is_empty() || self.batch.is_full()).then_some(rest);
        Some(())
    }

    #[cold]
    fn discard_rest(&mut self) {
        while self.refill().is_some() {}
    }
}

impl Iterator for Feed<'_, '_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        loop {
            if let Some(found) = self.batch.pop() {
                return Some(found);
            }
            self.refill()?;
        }
    }
}

impl Drop for Feed<'_, '_> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.rest.is_some() {
            self.discard_rest();
        }
    }
}

pub(super) struct Finish<'m>(pub(super) &'m mut Matcher);

impl Iterator for Finish<'_> {
    type Item = Match;

    fn next(&mut self) -> Option<Match> {
        self.0.next_held()
    }
}

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.forget();
    }
}
