//! The iterators of [`Matcher::feed`] and [`Matcher::finish`].

use super::report::{Batch, Group, Report};
use super::{Match, Matcher};

pub(super) struct Feed<'m, 'c> {
    matcher: &'m mut Matcher,
    /// `None` once the matcher has nothing more to say about the chunk.
    rest: Option<&'c [u8]>,
    /// The next matches. After them come those of the batch from `taken` on.
    group: Group,
    batch: Batch,
    taken: usize,
}

impl<'m, 'c> Feed<'m, 'c> {
    #[inline(always)]
    pub(super) fn new(matcher: &'m mut Matcher, mut chunk: &'c [u8]) -> Self {
        let skimmed = matcher.skim::<Batch>(&mut chunk);
        Self {
            matcher,
            rest: skimmed.is_none().then_some(chunk),
            group: skimmed.unwrap_or(Group::EMPTY),
            batch: Batch::new(),
            taken: 0,
        }
    }

    /// Fills the batch anew, unless the chunk is done.
    #[inline(always)]
    fn refill(&mut self) -> Option<()> {
        let mut rest = self.rest?;
        // If the search were given a pointer into `self`, the caller's loop could keep none of
        // `self` in registers. That costs more than this copy.
        let mut found = Batch::new();
        self.matcher.search(&mut rest, &mut found);
        self.rest = (!rest.is_empty() || found.is_full()).then_some(rest);
        self.batch.copy_from(&found);
        self.taken = 0;
        Some(())
    }
}

#[cold]
fn discard(matcher: &mut Matcher, chunk: &[u8]) {
    Feed::new(matcher, chunk).for_each(drop);
}

impl Iterator for Feed<'_, '_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        loop {
            if let Some(found) = self.group.next() {
                return Some(found);
            }
            match self.batch.get(self.taken) {
                Some(&group) => (self.group, self.taken) = (group, self.taken + 1),
                None => self.refill()?,
            }
        }
    }

    /// Keeps the current group in registers, which `next` cannot.
    #[inline]
    fn fold<B, F: FnMut(B, Match) -> B>(mut self, init: B, mut step: F) -> B {
        let mut sum = self.group.fold(init, &mut step);
        loop {
            for group in &self.batch[self.taken..] {
                sum = group.fold(sum, &mut step);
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
            discard(self.matcher, rest);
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
