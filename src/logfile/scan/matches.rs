//! Finds the matches themselves. Lines matter only for counting and for a limit.

use std::borrow::Cow;

use super::{Position, Shared};
use crate::logfile::event::{Extent, Handler};
use crate::logfile::{Error, Event};
use crate::{Match, Matcher};

pub(super) struct Matches {
    /// The matcher has been fed the text before this position.
    at: u64,
    next_line: NextLine,
    /// Matches that start here or later belong to the next range.
    pub(super) cutoff: u64,
    /// Matches that end at this offset or before were reported by an earlier run.
    reported: u64,
}

/// Where the line after the last matching line starts.
#[derive(Clone, Copy)]
enum NextLine {
    At(u64),
    NotReadYet,
}

impl Matches {
    pub(super) fn new(start: u64, reported: u64) -> Self {
        Self {
            at: start,
            next_line: NextLine::At(start),
            cutoff: u64::MAX,
            reported,
        }
    }

    /// Reports the matches that the text before `end` settles.
    pub(super) fn advance(
        &mut self,
        scan: &Shared<'_>,
        matcher: Option<&mut Matcher>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let unread = self.at..end;
        self.at = end;
        if matches!(self.next_line, NextLine::NotReadYet) {
            self.find_next_line(scan, unread.start);
        }
        while let NextLine::At(start) = self.next_line
            && scan.search.every_line
            && start < end.min(self.cutoff)
            && !scan.is_full()
        {
            self.enter_line(scan, start);
        }
        let Some(matcher) = matcher else {
            return Ok(());
        };
        (matcher.feed(scan.window.text(unread)))
            .try_for_each(|found| self.report(scan, found, handler))
    }

    /// Reports the matches that were held in case a longer one came.
    pub(super) fn finish(
        &mut self,
        scan: &Shared<'_>,
        matcher: &mut Matcher,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        (matcher.finish()).try_for_each(|found| self.report(scan, found, handler))
    }

    #[inline]
    fn report(
        &mut self,
        scan: &Shared<'_>,
        found: Match,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        scan.saw(found);
        if found.start() >= self.cutoff || self.was_reported(scan, found) {
            return Ok(());
        }
        if matches!(self.next_line, NextLine::At(start) if found.start() >= start) {
            if scan.is_full() {
                return Ok(());
            }
            self.enter_line(scan, found.start());
        }
        let place = scan.window.locate(found.start());
        let text = Cow::Borrowed(scan.window.text(found.range()));
        handler.send(Event::Hit(scan.hit(text, place, Extent::Whole)))
    }

    #[inline]
    fn was_reported(&mut self, scan: &Shared<'_>, found: Match) -> bool {
        if self.reported > 0 && scan.window.locate(found.end()).offset > self.reported {
            self.reported = 0;
        }
        self.reported > 0
    }

    #[inline]
    fn enter_line(&mut self, scan: &Shared<'_>, position: u64) {
        scan.count_line();
        self.find_next_line(scan, position);
    }

    #[inline]
    fn find_next_line(&mut self, scan: &Shared<'_>, from: u64) {
        self.next_line = match scan.window.find_newline(from..self.at) {
            Some(newline) => NextLine::At(newline + 1),
            None => NextLine::NotReadYet,
        };
    }

    /// The end of the last line that a limit allows, once all its matches are reported.
    pub(super) fn limit_reached(&self, scan: &Shared<'_>) -> Option<u64> {
        match self.next_line {
            NextLine::At(start) if scan.is_full() && start <= self.at - scan.pending => Some(start),
            _ => None,
        }
    }

    /// The first position that is still needed.
    pub(super) fn needed(&self, scan: &Shared<'_>) -> u64 {
        self.limit_reached(scan).unwrap_or(self.at - scan.pending)
    }

    /// Where to go on later: a fresh matcher that starts at the partial match finds all the rest.
    pub(super) fn position(&self, scan: &Shared<'_>) -> Position {
        let place = scan.window.locate(self.needed(scan));
        let end = self.limit_reached(scan).unwrap_or(self.at);
        let reported = match scan.search.report.overlaps() {
            true => self.reported.max(scan.window.locate(end).offset),
            false => self.reported,
        };
        Position { place, reported }
    }
}
