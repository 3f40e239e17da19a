//! The search for one regex's next match, among the starts that its hits have named.
//!
//! A *thread* follows the regex's DFA from one start. The earliest start is tried first and alone,
//! since it most often matches or fails within a few bytes. If it fails only after many, trying
//! the next starts in the same way could be quadratic, as for `a.*b` on a run of `a`. Then they
//! all go forward in short strides, and threads that reach the same state become one. So the work
//! for each byte is bounded by the regex, and not by `max_len`.

use alloc::vec::Vec;
use core::ops::Range;

use super::thread::{Span, Thread};
use super::walker::Walker;

/// A thread that fails after more bytes than this is a warning that the next ones may too.
const SHORT_TRY: u64 = 48;

/// How far threads go between two looks for equal states.
const STRIDE: u64 = 8;

#[derive(Clone)]
pub(super) struct Run {
    pub(super) regex: u32,
    /// The starts that are still to be tried. Some of them may be needless.
    untried: Range<u64>,
    threads: Vec<Thread>,
    /// The match at the earliest start that has one so far. No thread starts later.
    best: Option<Span>,
    /// The starts before this are tried in strides.
    strides_until: u64,
}

impl Run {
    #[inline]
    pub(super) fn new(regex: u32, untried: Range<u64>) -> Self {
        Self {
            regex,
            untried,
            threads: Vec::new(),
            best: None,
            strides_until: 0,
        }
    }

    /// A run whose match is already known.
    #[inline]
    pub(super) fn settled_at(regex: u32, span: Span) -> Self {
        Self {
            best: Some(span),
            ..Self::new(regex, span.start + 1..span.start + 1)
        }
    }

    /// Every start that hits have named is before this.
    #[inline]
    pub(super) fn named_until(&self) -> u64 {
        self.untried.end
    }

    /// Adds starts, none of which is before `named_until`.
    #[inline]
    pub(super) fn add_starts(&mut self, starts: Range<u64>) {
        if self.untried.is_empty() {
            self.untried.start = starts.start;
        }
        self.untried.end = starts.end;
    }

    /// The regex's next match, if no further byte can change it.
    #[inline]
    pub(super) fn settled(&self) -> Option<Span> {
        self.best.filter(|_| self.threads.is_empty())
    }

    #[inline]
    pub(super) fn is_over(&self) -> bool {
        self.best.is_none() && self.threads.is_empty() && self.untried.is_empty()
    }

    /// The earliest start that the next match can have.
    #[inline]
    pub(super) fn earliest_start(&self) -> u64 {
        let starts = self.threads.iter().map(|thread| thread.start);
        let without_threads = self.best.map_or(self.untried.start, |best| best.start);
        starts.fold(without_threads, u64::min)
    }

    /// No next match sorts before this, by end and then by start.
    pub(super) fn earliest_by_end(&self) -> Span {
        let without_threads = match self.best {
            Some(best) => best,
            None if self.untried.is_empty() => Span {
                end: u64::MAX,
                start: u64::MAX,
            },
            None => Span {
                end: self.untried.start + 1,
                start: self.untried.start,
            },
        };
        let bounds = self.threads.iter().map(Thread::shortest_match);
        bounds.fold(without_threads, Span::min)
    }

    /// The end of the text that the run's threads and its match depend on.
    pub(super) fn progress(&self) -> u64 {
        let positions = self.threads.iter().map(|thread| thread.at);
        positions.fold(self.best.map_or(0, |best| best.end), u64::max)
    }

    /// Whether it would take long to come back to this state from the earliest start.
    pub(super) fn is_long(&self) -> bool {
        self.progress() > self.earliest_start() + SHORT_TRY
    }

    /// Gives up the starts before `floor`.
    #[inline]
    pub(super) fn raise_floor(&mut self, floor: u64) {
        if self.best.is_some_and(|best| best.start < floor) {
            // The starts after that match's were dropped in its favour, so they must be tried again.
            return self.restart_at(floor);
        }
        self.untried.start = self.untried.start.max(floor);
        self.threads.retain_mut(|thread| {
            if thread.at - thread.start > SHORT_TRY {
                self.strides_until = self.strides_until.max(thread.at);
            }
            thread.drop_starts_before(floor)
        });
    }

    /// Forgets what the text from `position` on has shown.
    pub(super) fn rewind_to(&mut self, position: u64) {
        if self.progress() > position {
            self.restart_at(self.earliest_start());
        }
        self.untried = self.untried.start.min(position)..self.untried.end.min(position);
    }

    #[inline]
    fn restart_at(&mut self, start: u64) {
        self.best = None;
        self.threads.clear();
        self.untried.start = start;
    }

    /// Goes on up to `limit`, or until the match is settled. While the earliest thread is
    /// undecided, later starts may be left untried.
    #[inline]
    pub(super) fn advance(&mut self, walker: &mut Walker<'_>, limit: u64) {
        while self.threads.len() < 2 {
            if self.has_untried_before(self.strides_until.min(limit)) {
                self.advance_all(walker, self.strides_until.min(limit));
                continue;
            }
            let (start, end) = if let Some(mut thread) = self.threads.pop() {
                let start = thread.start;
                if thread.follow(&mut self.best, walker, limit) {
                    return self.threads.push(thread);
                }
                (start, thread.at)
            } else if let Some(start) = self.take_start(walker, limit) {
                let end = self.try_start(walker, start, limit);
                if !self.threads.is_empty() {
                    return;
                }
                (start, end)
            } else {
                return;
            };
            if self.best.is_none() && end - start > SHORT_TRY {
                self.strides_until = end;
            }
        }
        self.advance_all(walker, limit);
    }

    /// As [`advance`](Self::advance), but it leaves no start before `limit` untried.
    pub(super) fn advance_all(&mut self, walker: &mut Walker<'_>, limit: u64) {
        let mut reached = 0;
        while reached < limit {
            // A lone thread has nothing to merge with before the next start, so it goes straight there.
            let next_start = self.has_untried_before(limit).then_some(self.untried.start);
            let from = match self.threads.len() {
                0 | 1 => next_start,
                _ => self
                    .threads
                    .iter()
                    .map(|thread| thread.at)
                    .chain(next_start)
                    .min(),
            };
            reached = from.map_or(limit, |from| limit.min(from.max(reached) + STRIDE));

            let best = &mut self.best;
            (self.threads).retain_mut(|thread| thread.follow(best, walker, reached));
            while let Some(start) = self.take_start(walker, reached) {
                let count = self.threads.len();
                let end = self.try_start(walker, start, reached);
                if self.threads.len() > count && self.best.is_none() {
                    let starts = self.take_equivalent_starts(walker, start, end);
                    self.threads[count].add_later(starts);
                }
            }
            self.merge_threads();
        }
        if self.threads.capacity() > 4 * self.threads.len() + 4 {
            self.threads.shrink_to(2 * self.threads.len());
        }
    }

    /// Whether [`advance`](Self::advance) has anything to do.
    #[inline(always)]
    pub(super) fn is_behind(&self, limit: u64) -> bool {
        let is_behind = |thread: &Thread| thread.at < limit || thread.is_at_assertion();
        if self.threads.is_empty() {
            self.has_untried_before(limit)
        } else {
            self.threads.iter().any(is_behind)
        }
    }

    #[inline(always)]
    pub(super) fn has_untried_before(&self, limit: u64) -> bool {
        self.best.is_none() && self.untried.start < self.untried.end.min(limit)
    }

    /// Takes the next untried start before `limit` that has a byte with which a match can begin.
    #[inline(always)]
    fn take_start(&mut self, walker: &Walker<'_>, limit: u64) -> Option<u64> {
        while self.has_untried_before(limit) {
            let bytes = (walker.text).piece(self.untried.start, self.untried.end.min(limit));
            match bytes
                .iter()
                .position(|&byte| walker.first_bytes.contains(byte))
            {
                Some(index) => {
                    self.untried.start += index as u64 + 1;
                    return Some(self.untried.start - 1);
                }
                None => self.untried.start += bytes.len() as u64,
            }
        }
        None
    }

    /// Follows a start up to `limit`, and keeps its thread if that is undecided. Returns how far it got.
    #[inline(always)]
    fn try_start(&mut self, walker: &mut Walker<'_>, start: u64, limit: u64) -> u64 {
        let walk = walker.walk_from(start, limit);
        if let Some(end) = walk.match_end.filter(|&end| end > start) {
            self.best = Some(Span { start, end });
        }
        let has_failed = self.best.is_none() && walk.distance.is_none();
        if has_failed {
            self.take_equivalent_starts(walker, start, walk.at);
        } else if walker.can_go_on(start, &walk) {
            self.threads.push(Thread::new(start, &walk, walker));
        }
        walk.at
    }

    /// Takes the starts after `start` and before `limit` that lead to the same DFA state as it
    /// does, so that they need no try of their own.
    #[inline(always)]
    fn take_equivalent_starts(
        &mut self,
        walker: &Walker<'_>,
        start: u64,
        limit: u64,
    ) -> Range<u64> {
        let limit = limit.min(self.untried.end);
        if start + 1 < limit {
            self.untried.start += walker
                .dfa
                .equivalent_starts(walker.text.piece(start, limit))
                as u64;
        }
        start + 1..self.untried.start
    }

    fn merge_threads(&mut self) {
        if let Some(best) = self.best {
            self.threads.retain(|thread| thread.start <= best.start);
        }
        Thread::merge_equal(&mut self.threads);
    }
}
