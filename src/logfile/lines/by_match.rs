//! Finds the matches themselves. Lines matter only for counting and for a limit.

use super::position::{Carry, Position};
use super::shared::Shared;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Extent, Handler, NeedleIndex};
use crate::logfile::options::Search;
use crate::{Match, MatchKind, Matcher};

pub(super) struct ByMatch {
    matcher: Option<Matcher>,
    tally: MatchCounter,
}

/// Reports matches, and counts the lines that they are in.
struct MatchCounter {
    /// The matcher has been fed the text before this position.
    at: u64,
    next_line: NextLine,
    /// Matches that start here or later belong to the next range.
    cutoff: u64,
    /// Matches that end at this offset or before were reported by an earlier run.
    reported: u64,
}

/// Where the line after the last matching line starts.
#[derive(Clone, Copy)]
enum NextLine {
    At(u64),
    NotReadYet,
}

impl ByMatch {
    pub(super) fn new(search: &Search, start: u64, reported: u64) -> Self {
        let kind = if search.report.overlaps() {
            MatchKind::Overlapping
        } else {
            MatchKind::LeftmostLongest
        };
        let pattern = search.pattern.as_ref();
        Self {
            matcher: pattern.map(|pattern| pattern.matcher_with(kind).starting_at(start)),
            tally: MatchCounter {
                at: start,
                next_line: NextLine::At(start),
                cutoff: u64::MAX,
                reported,
            },
        }
    }

    /// Reports the matches that the text before `end` settles, if they start before `cutoff`.
    pub(super) fn advance(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        cutoff: Option<u64>,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let tally = &mut self.tally;
        let unread = tally.at..end;
        tally.at = end;
        tally.cutoff = cutoff.unwrap_or(u64::MAX);
        if matches!(tally.next_line, NextLine::NotReadYet) {
            tally.find_next_line(shared, unread.start);
        }
        while let NextLine::At(start) = tally.next_line
            && shared.search.every_line
            && start < end.min(tally.cutoff)
            && !shared.is_full()
        {
            tally.enter_line(shared, start);
        }
        let Some(matcher) = &mut self.matcher else {
            return Ok(());
        };
        (matcher.feed(shared.window.text(unread)))
            .try_for_each(|found| tally.report(shared, found, handler))
    }

    /// Reports the matches that were held in case a longer one came.
    pub(super) fn finish(
        &mut self,
        shared: &Shared<'_>,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        (self.matcher.iter_mut().flat_map(Matcher::finish))
            .try_for_each(|found| self.tally.report(shared, found, handler))
    }

    /// Where the partial match starts.
    fn settled(&self) -> u64 {
        self.tally.at - self.matcher.as_ref().map_or(0, Matcher::pending) as u64
    }

    /// The end of the last line that a limit allows, once all its matches are reported.
    pub(super) fn limit_reached(&self, shared: &Shared<'_>) -> Option<u64> {
        match self.tally.next_line {
            NextLine::At(start) if shared.is_full() && start <= self.settled() => Some(start),
            _ => None,
        }
    }

    /// The first position that is still needed.
    pub(super) fn needed(&self, shared: &Shared<'_>) -> u64 {
        self.limit_reached(shared).unwrap_or_else(|| self.settled())
    }

    /// Where to go on later: a fresh matcher that starts at the partial match finds all the rest.
    pub(super) fn position(&self, shared: &Shared<'_>) -> Position {
        let place = shared.window.locate(self.needed(shared));
        let end = self.limit_reached(shared).unwrap_or(self.tally.at);
        let reported = if shared.search.report.overlaps() {
            self.tally.reported.max(shared.window.locate(end).offset)
        } else {
            self.tally.reported
        };
        let carry = Carry::default();
        Position {
            place,
            reported,
            carry,
        }
    }
}

impl MatchCounter {
    #[inline]
    fn report(
        &mut self,
        shared: &Shared<'_>,
        found: Match,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let needle = NeedleIndex::new(found.needle());
        shared.note_match(needle);
        if found.start() >= self.cutoff || self.was_reported(shared, found) {
            return Ok(());
        }
        if matches!(self.next_line, NextLine::At(start) if found.start() >= start) {
            if shared.is_full() {
                return Ok(());
            }
            self.enter_line(shared, found.start());
        }
        let place = shared.window.locate(found.start());
        let text = shared.window.text(found.range());
        handler.send(Event::Hit(shared.hit(
            text,
            place,
            Extent::Whole,
            Some(needle),
        )))
    }

    #[inline]
    fn was_reported(&mut self, shared: &Shared<'_>, found: Match) -> bool {
        if self.reported > 0 && shared.window.locate(found.end()).offset > self.reported {
            self.reported = 0;
        }
        self.reported > 0
    }

    #[inline]
    fn enter_line(&mut self, shared: &Shared<'_>, position: u64) {
        shared.count_lines(1);
        self.find_next_line(shared, position);
    }

    #[inline]
    fn find_next_line(&mut self, shared: &Shared<'_>, from: u64) {
        self.next_line = match shared.window.find_newline(from..self.at) {
            Some(newline) => NextLine::At(newline + 1),
            None => NextLine::NotReadYet,
        };
    }
}
