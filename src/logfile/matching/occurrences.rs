//! Finds the matches of a pattern that lie within its boundary.
//!
//! The leftmost or longest match may be no whole word where a shorter needle or a later occurrence
//! is one. So occurrences are judged first, and only then are some preferred to others.

use std::ops::Range;

use super::boundary::{Boundary, is_continuation};
use super::leftmost::{Found, Leftmost};
use super::line_finder::{LineFinder, Outcome};
use super::line_pattern::LinePattern;
use super::suffixes::Rejected;
use super::text::Text;
use crate::logfile::event::NeedleIndex;
use crate::{Match, MatchKind, Matcher, Pattern};

/// Trying this many nested needles takes less time than looking up the outcome.
const FEW_NEEDLES: usize = 4;

/// Which matches are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::logfile) enum Goal {
    /// Any one in each line, as soon as possible.
    Any,
    /// The leftmost-longest.
    Leftmost,
    Overlapping,
}

/// How the first match of a line is found.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    /// It is the matcher's next.
    Plain,
    /// It has to keep to the boundary, or is the first of a list.
    Judged,
    /// It may also be an empty one, or a regex's.
    General,
}

pub(in crate::logfile) struct Occurrences<'p> {
    pattern: &'p LinePattern,
    matcher: Option<Matcher>,
    /// Whether the matcher has no partial match, and so needs no reset.
    is_fresh: bool,
    finder: Option<LineFinder<'p>>,
    route: Route,
    goal: Goal,
    boundary: Boundary,
    chains_words: bool,
    /// The matcher has been given the text before this position.
    at: u64,
    /// With a boundary, the choice among the occurrences that keep to it.
    choice: Leftmost,
    /// The match that [`first`](Self::first) gave, if that is also the first to be listed.
    unlisted: Option<Found>,
}

impl<'p> Occurrences<'p> {
    /// Prepares to search from `start`, where a line starts.
    pub(in crate::logfile) fn new(pattern: &'p LinePattern, goal: Goal, start: u64) -> Self {
        let boundary = pattern.boundary_to_check();
        let matcher = |pattern: &Pattern| match (goal, boundary) {
            (Goal::Overlapping, _) => pattern.matcher(),
            (Goal::Any, Boundary::Anywhere) => pattern.matcher_with(MatchKind::NonOverlapping),
            (_, Boundary::Anywhere) => pattern.matcher_with(MatchKind::LeftmostLongest),
            _ => pattern.matcher().longest_only(),
        };
        let route = if pattern.is_plain() && goal == Goal::Any {
            Route::Plain
        } else if pattern.regexes.is_none() && !pattern.may_match_empty() {
            Route::Judged
        } else {
            Route::General
        };
        Self {
            pattern,
            is_fresh: false,
            finder: pattern.line_finder(),
            route,
            matcher: pattern.pattern.as_ref().map(matcher),
            goal,
            boundary,
            chains_words: goal == Goal::Leftmost && pattern.chains_words(),
            at: start,
            choice: Leftmost::default(),
            unlisted: None,
        }
    }

    /// Forgets all that was found, and goes on at `start`, where a line starts.
    #[inline]
    pub(in crate::logfile) fn restart(&mut self, start: u64) {
        self.at = start;
        if self.is_fresh {
            return;
        }
        if let Some(matcher) = &mut self.matcher {
            matcher.reset();
        }
        self.choice.clear();
        self.unlisted = None;
    }

    /// No match that has yet to be given starts before this position.
    #[inline]
    pub(in crate::logfile) fn settled(&self) -> u64 {
        self.at - self.matcher.as_ref().map_or(0, Matcher::pending) as u64
    }

    /// A match in the next line that has one, if the text before `end` shows it. It may be empty.
    /// The search must then [restart](Self::restart), once that line's matches have been listed.
    #[inline(always)]
    pub(in crate::logfile) fn first(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        let end = end.max(self.at);
        let found = match self.route {
            Route::Plain => {
                let found = self.next_anywhere(text, end);
                self.is_fresh = found.is_some();
                return found;
            }
            Route::Judged => self.next(text, end)?,
            Route::General => self.first_in_general(text, end)?,
        };
        if self.goal != Goal::Any && !self.makes_choice() && !found.range.is_empty() {
            self.unlisted = Some(found.clone());
        }
        Some(found)
    }

    /// The next of the wanted matches that the text before `end` settles. None is empty.
    #[inline(always)]
    pub(in crate::logfile) fn next_listed(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        if !self.makes_choice() {
            let found = self.unlisted.take().or_else(|| {
                let text = self.skip_mark(text);
                self.next(text, end.max(self.at))
            });
            return found.filter(|found| found.range.start < end);
        }
        loop {
            let earliest = self.at.saturating_sub(self.pattern.facts.longest);
            if let Some(found) = self.choice.settle(earliest) {
                return Some(found);
            }
            if self.next(text, end).is_none() {
                return self.choice.settle(self.settled());
            }
        }
    }

    /// After [`next_listed`](Self::next_listed), the next match that the end of the text settles.
    pub(in crate::logfile) fn next_at_end(&mut self) -> Option<Found> {
        if self.makes_choice() {
            return self.choice.settle(u64::MAX);
        }
        let matcher = self.matcher.as_mut()?;
        let found = matcher.next_held()?;
        Some(placed(found, matcher, self.at))
    }

    /// Whether the choice among overlapping matches is made here, and not by the matcher.
    #[inline]
    fn makes_choice(&self) -> bool {
        self.goal == Goal::Leftmost && self.boundary != Boundary::Anywhere
    }

    fn first_in_general(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        let text = self.skip_mark(text);
        let end = end.max(self.at);
        // The finder takes only whole lines, so the matcher has to end the one that it has begun.
        if self.finder.is_some()
            && !text.is_line_start(self.at)
            && let Some(line_end) = text.after_first_newline(self.at..end)
            && let Some(found) = self.next_or_empty(text, line_end)
        {
            return Some(found);
        }
        if let Some(finder) = &mut self.finder
            && text.is_line_start(self.at)
        {
            let start = match finder.find(text, self.at..end) {
                Outcome::Match(found) if self.goal == Goal::Any => return Some(found),
                Outcome::Match(found) => text.after_last_newline(self.at..found.range.end),
                Outcome::NoneBefore(start) => Some(start),
            };
            if let Some(start) = start.filter(|&start| start > self.at) {
                self.restart(start);
            }
        }
        self.next_or_empty(text, end)
    }

    fn next_or_empty(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        if !self.pattern.may_match_empty() {
            return self.next(text, end);
        }
        while self.at < end {
            let line_end = text.after_first_newline(self.at..end).unwrap_or(end);
            let indices = text.index(self.at)..text.index(line_end);
            let empty = (self.pattern.find_empty(text.bytes, indices)).map(|(index, needle)| {
                let position = text.first + index as u64;
                Found {
                    range: position..position,
                    needle: NeedleIndex::new(needle),
                }
            });
            let limit = empty.as_ref().map_or(line_end, |empty| empty.range.start);
            if let Some(found) = self.next(text, limit).or(empty) {
                return Some(found);
            }
        }
        None
    }

    /// Moves past the input's byte-order mark if it would be in the way of a regex's `^`.
    #[inline]
    fn skip_mark<'t>(&mut self, text: Text<'t>) -> Text<'t> {
        if !(self.pattern.regexes.as_ref()).is_some_and(|regexes| regexes.has_line_start) {
            return text;
        }
        self.at = self.at.max(text.after_mark);
        text.without_mark()
    }

    /// The next occurrence that counts.
    #[inline(always)]
    fn next(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        let mut checked = self.at;
        loop {
            let found = self.next_anywhere(text, end)?;
            if self.boundary == Boundary::Anywhere {
                return Some(found);
            }
            if let Some(found) = self.judge(text, found) {
                if self.makes_choice() {
                    self.choice.choose(found.clone());
                }
                return Some(found);
            }
            if self.goal == Goal::Overlapping && self.at - checked >= self.pattern.facts.longest {
                checked = self.at;
                self.skip_long_word(text, end);
            }
        }
    }

    #[inline(always)]
    fn next_anywhere(&mut self, text: Text<'_>, end: u64) -> Option<Found> {
        let mut rest = text.slice(self.at..end);
        self.at = end;
        let matcher = self.matcher.as_mut()?;
        let found = matcher.next_match(&mut rest)?;
        self.at -= rest.len() as u64;
        Some(placed(found, matcher, self.at))
    }

    /// In a long word, such as `aaaa…`, many occurrences may end at each byte and none counts. So
    /// this skips to the next position at which one may start.
    #[cold]
    fn skip_long_word(&mut self, text: Text<'_>, end: u64) {
        let mut starts = self.at - self.pattern.facts.longest..end;
        let next = starts.find(|&start| self.may_start(text, start));
        let next = next.unwrap_or(end);
        if next >= self.at {
            self.restart(next);
        }
    }

    /// The occurrence if it counts, or else the longest one with the same end that does.
    #[inline(always)]
    fn judge(&self, text: Text<'_>, found: Found) -> Option<Found> {
        let Range { start, end } = found.range;
        if !self.boundary.allows_end(text.bytes, text.index(end)) {
            return None;
        }
        if self.may_start(text, start) {
            return Some(found);
        }
        if self.goal == Goal::Overlapping || !self.pattern.may_nest {
            return None;
        }
        let pattern = self.pattern.pattern.as_ref()?;
        let needle = self.shorter_that_counts(pattern, text, found.needle.get(), end)?;
        Some(Found {
            range: end - pattern.needle(needle).len() as u64..end,
            needle: NeedleIndex::new(needle),
        })
    }

    #[inline(always)]
    fn may_start(&self, text: Text<'_>, start: u64) -> bool {
        let taken_until = self.choice.end_before(start);
        taken_until <= start
            && (self.boundary.allows_start(text.bytes, text.index(start))
                || start == text.after_mark
                || (self.chains_words && taken_until == start))
    }

    /// Of the needles that `longest` ends in, the longest that counts as a match before `end`.
    #[inline(never)]
    fn shorter_that_counts(
        &self,
        pattern: &Pattern,
        text: Text<'_>,
        longest: usize,
        end: u64,
    ) -> Option<usize> {
        let suffixes = &self.pattern.suffixes;
        let start_of = |needle| end - pattern.needle(needle).len() as u64;
        let counts = |needle: &usize| self.may_start(text, start_of(*needle));
        let next_shorter = |&needle: &usize| suffixes.next_shorter(pattern, needle);
        let mut needle = longest;
        for _ in 0..FEW_NEEDLES {
            needle = next_shorter(&needle)?;
            if counts(&needle) {
                return Some(needle);
            }
        }
        let search = || std::iter::successors(Some(needle), next_shorter).find(counts);
        let start = start_of(needle);
        // A needle that is not UTF-8 may cut a character, and then the text around it matters too.
        let cuts_character = |position| {
            (text.bytes.get(text.index(position))).is_some_and(|&it| is_continuation(it))
        };
        if cuts_character(start) || cuts_character(end) {
            return search();
        }
        let taken = self.choice.end_before(start).saturating_sub(start);
        let taken = self.makes_choice().then_some(taken);
        suffixes.remembered(Rejected { needle, taken }, search)
    }
}

/// Where a match lies, if `matcher` has come to `position`. That may be some bytes after the match,
/// which it needed to be sure of it.
#[inline]
fn placed(found: Match, matcher: &Matcher, position: u64) -> Found {
    let end = position - (matcher.offset() - found.end());
    Found {
        range: end - found.len() as u64..end,
        needle: NeedleIndex::new(found.needle()),
    }
}
