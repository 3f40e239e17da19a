//! Merging overlapping occurrences into masks.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::ops::Range;

use super::edit::Edit;

/// The rule of [`Replacer::redact`](crate::Replacer::redact).
#[derive(Clone)]
pub(super) struct Redaction {
    mask: Box<[u8]>,
    max_needle_len: u64,
    /// Disjoint ranges to mask, in order. They wait because a longer occurrence may yet cover
    /// several of them, which then get one mask.
    spans: VecDeque<Range<u64>>,
    /// What the mask last written hides.
    last_mask: Range<u64>,
}

impl Redaction {
    pub(super) fn new(mask: &[u8], max_needle_len: usize) -> Self {
        Self {
            mask: mask.into(),
            max_needle_len: max_needle_len as u64,
            spans: VecDeque::new(),
            last_mask: 0..0,
        }
    }

    #[cfg(feature = "std")]
    pub(super) fn mask_len(&self) -> usize {
        self.mask.len()
    }

    /// Takes an occurrence that ends no earlier than any before it.
    pub(super) fn add(&mut self, span: Range<u64>, edit: &mut Edit<'_>) {
        let certain = span.end.saturating_sub(self.max_needle_len);
        self.merge(span);
        self.mask_through(certain, edit);
    }

    /// Writes the masks that start at or before `certain`, or in released bytes. No occurrence that
    /// is still to be found may start before `certain`.
    pub(super) fn mask_through(&mut self, certain: u64, edit: &mut Edit<'_>) {
        let last_start = certain.max(edit.released().saturating_sub(1));
        while let Some(span) = self.spans.front().filter(|span| span.start <= last_start) {
            let done = edit.done();
            if span.end <= done {
                // All of it is already masked or released.
            } else if span.start < done && self.last_mask.end == done {
                // It shares a byte with the mask last written, which now hides it too.
                edit.skip_to(span.end);
                self.last_mask.end = span.end;
            } else {
                // If a release has let its start out, this masks the rest.
                edit.replace(span.clone(), &self.mask);
                self.last_mask = span.clone();
            }
            self.spans.pop_front();
        }
    }

    /// Takes over from `old` at a switch. The spans to mask are those that `old` had not written,
    /// and the new needles' `occurrences` in the held bytes, which come in order of their ends.
    pub(super) fn take_over(
        &mut self,
        old: &mut Self,
        occurrences: impl Iterator<Item = Range<u64>>,
    ) {
        self.spans.clear();
        self.last_mask = old.last_mask.clone();
        let mut inherited = old.spans.drain(..).peekable();
        for occurrence in occurrences {
            while let Some(span) = inherited.next_if(|span| span.end <= occurrence.end) {
                self.merge(span);
            }
            self.merge(occurrence);
        }
        inherited.for_each(|span| self.merge(span));
    }

    pub(super) fn clear(&mut self) {
        self.spans.clear();
        self.last_mask = 0..0;
    }

    fn merge(&mut self, mut span: Range<u64>) {
        while let Some(last) = self.spans.back().filter(|last| last.end > span.start) {
            span.start = span.start.min(last.start);
            self.spans.pop_back();
        }
        self.spans.push_back(span);
    }
}
