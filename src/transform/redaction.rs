//! Merging overlapping occurrences into masks.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use super::edit::{Edit, Holdback};
use crate::{Match, Matcher, Pattern};

/// How much of a mask is kept for a switch, beyond the length of one match. Only matches of several
/// regexes that overlap in a chain make a longer mask, and a chain may have no end.
const KEPT_OF_CHAIN: u64 = 4096;

/// The rule of [`Replacer::redact`](crate::Replacer::redact).
#[derive(Clone)]
pub(super) struct Redaction {
    mask: Box<[u8]>,
    pattern: Pattern,
    max_needle_len: u64,
    /// Disjoint ranges to mask, in order. They wait because a longer occurrence may yet cover
    /// several of them, which then get one mask.
    spans: VecDeque<Range<u64>>,
    /// What the mask last written hides.
    last_mask: Range<u64>,
}

impl Redaction {
    pub(super) fn new(pattern: &Pattern, mask: &[u8]) -> Self {
        Self {
            mask: mask.into(),
            pattern: pattern.clone(),
            max_needle_len: pattern.max_needle_len() as u64,
            spans: VecDeque::new(),
            last_mask: 0..0,
        }
    }

    #[cfg(feature = "std")]
    pub(super) fn mask_len(&self) -> usize {
        self.mask.len()
    }

    /// Takes the matcher's next occurrence. They come in order of their ends.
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

    /// Where another redactor would have to start its search, given where the pending bytes start.
    ///
    /// A regex's matches follow one another, so a search that starts inside one can be out of step
    /// for good: it would take a closing quote for an opening one. No match straddles a mask's start.
    pub(super) fn restart_point(&self, pending: u64) -> u64 {
        if self.last_mask.contains(&pending) && self.pattern.is_regex() {
            let earliest = pending.saturating_sub(self.max_needle_len + KEPT_OF_CHAIN);
            return self.last_mask.start.max(earliest);
        }
        pending
    }

    /// Takes over from `old` at a switch, and brings `matcher` to where `old_matcher` is.
    ///
    /// Any old secret that straddles the switch begins in the held bytes, so those are searched
    /// again. What the old matcher found in them is masked too, written or not.
    pub(super) fn take_over(
        &mut self,
        matcher: &mut Matcher,
        old: &mut Self,
        mut old_matcher: Matcher,
        held: &Holdback,
    ) {
        matcher.restart_after(held.start(), held.before());
        let occurrences: Vec<Match> = matcher.feed(held.bytes()).collect();

        // Only a regex's match can be complete and not yet reported. If both redactors have that
        // regex, the bytes to come decide, as they would with no switch.
        let undecided: Vec<Match> = matcher.clone().finish().collect();
        for found in old_matcher.finish() {
            let is_same = |other: &Match| {
                other.range() == found.range()
                    && self.pattern.needle(other.needle()) == old.pattern.needle(found.needle())
            };
            let from = undecided.partition_point(|other| other.end() < found.end());
            let mut same_end =
                (undecided[from..].iter()).take_while(|other| other.end() == found.end());
            if !same_end.any(is_same) {
                old.merge(found.range());
            }
        }

        self.spans.clear();
        self.last_mask = old.last_mask.clone();
        let mut inherited = old.spans.drain(..).peekable();
        for occurrence in occurrences {
            while let Some(span) = inherited.next_if(|span| span.end <= occurrence.end()) {
                self.merge(span);
            }
            self.merge(occurrence.range());
        }
        inherited.for_each(|span| self.merge(span));
    }

    pub(super) fn clear(&mut self) {
        self.spans.clear();
        self.last_mask = 0..0;
    }

    /// After a switch, a regex may report a match that ends before a span that was inherited.
    #[cold]
    fn merge_out_of_order(&mut self, span: Range<u64>) {
        let earlier = self.spans.partition_point(|other| other.end <= span.end);
        let later = self.spans.split_off(earlier);
        self.merge(span);
        later.into_iter().for_each(|span| self.merge(span));
    }

    fn merge(&mut self, mut span: Range<u64>) {
        if self.spans.back().is_some_and(|last| last.end > span.end) {
            return self.merge_out_of_order(span);
        }
        while let Some(last) = self.spans.back().filter(|last| last.end > span.start) {
            span.start = span.start.min(last.start);
            self.spans.pop_back();
        }
        self.spans.push_back(span);
    }
}
