//! Finds matching lines, and keeps no more of a long line than it would report.

use std::borrow::Cow;
use std::ops::Range;
use std::vec::Vec;

use super::window::Place;
use super::{Position, Shared};
use crate::Matcher;
use crate::logfile::event::{Extent, Handler};
use crate::logfile::{Error, Event, Report};

pub(super) struct Lines {
    /// The position at which the current line starts.
    start: u64,
    /// Where that is in the file. It is looked up before the window lets go of it.
    place: Option<Place>,
    /// The text before this position has been dealt with.
    at: u64,
    state: State,
}

enum State {
    /// The line has no match so far.
    Searching,
    /// The line matches at these positions, and waits for its newline.
    Matched(Range<u64>),
    /// The line matches and is too long. This part of it waits for its newline.
    Cut(Vec<u8>),
}

impl Lines {
    pub(super) fn new(start: u64) -> Self {
        Self {
            start,
            place: None,
            at: start,
            state: State::Searching,
        }
    }

    /// Reports the lines that end before `end`.
    pub(super) fn advance(
        &mut self,
        scan: &Shared<'_>,
        mut matcher: Option<&mut Matcher>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        while self.at < end && !scan.is_full() {
            if matches!(self.state, State::Searching) {
                self.search(scan, matcher.as_deref_mut(), end);
            }
            match scan.window.find_newline(self.at..end) {
                Some(newline) => {
                    self.report(scan, newline, handler)?;
                    *self = Self::new(newline + 1);
                }
                None => self.at = end,
            }
        }
        Ok(())
    }

    /// Moves to just after the next match, or to `end`.
    #[inline]
    fn search(&mut self, scan: &Shared<'_>, matcher: Option<&mut Matcher>, end: u64) {
        if scan.search.every_line {
            self.state = State::Matched(self.at..self.at);
            return;
        }
        let mut rest = scan.window.text(self.at..end);
        // A match leaves the matcher fresh, so it can go on anywhere: here, on the next line.
        let found = matcher.and_then(|matcher| matcher.next_match(&mut rest));
        let at = found.map_or(end, |_| end - rest.len() as u64);
        // A count needs a line's start only where the search stops.
        if (found.is_none() || scan.search.report != Report::Count)
            && let Some(index) = memchr::memrchr(b'\n', scan.window.text(self.at..at))
        {
            self.start = self.at + index as u64 + 1;
            self.place = None;
        }
        if let Some(found) = found {
            scan.saw(found);
            self.state = State::Matched(at - found.len() as u64..at);
        }
        self.at = at;
    }

    /// Reports the current line, which ends at `end`, if it matches.
    #[inline]
    pub(super) fn report(
        &mut self,
        scan: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if matches!(self.state, State::Searching) {
            return Ok(());
        }
        scan.count_line();
        if scan.search.report == Report::Count {
            return Ok(());
        }
        let place = self.place(scan);
        let (text, extent) = match &self.state {
            State::Cut(part) => (whole_characters(part), Extent::Cut),
            State::Matched(found) if end - self.start <= self.allowance(scan, found) => {
                (scan.window.text(self.start..end), Extent::Whole)
            }
            State::Matched(found) => {
                let part = self.excerpt(scan, found);
                let part = scan.window.text(part.start..part.end.min(end));
                (whole_characters(part), Extent::Cut)
            }
            State::Searching => return Ok(()),
        };
        handler.send(Event::Hit(scan.hit(Cow::Borrowed(text), place, extent)))
    }

    /// The most that is reported of a line. A match is never cut.
    fn allowance(&self, scan: &Shared<'_>, found: &Range<u64>) -> u64 {
        (scan.search.max_line_len as u64).max(found.end - found.start)
    }

    /// What is reported of a line that is too long. It may reach past the line's end.
    fn excerpt(&self, scan: &Shared<'_>, found: &Range<u64>) -> Range<u64> {
        let len = self.allowance(scan, found);
        let margin = (len - (found.end - found.start)) / 2;
        let start = found.start.saturating_sub(margin).max(self.start);
        start..start.saturating_add(len)
    }

    fn place(&mut self, scan: &Shared<'_>) -> Place {
        *self
            .place
            .get_or_insert_with(|| scan.window.locate(self.start))
    }

    /// Prepares for the window to move on, and returns the first position that is still needed.
    pub(super) fn needed(&mut self, scan: &Shared<'_>) -> u64 {
        if scan.search.report == Report::Count && !matches!(self.state, State::Searching) {
            self.find_skipped_start(scan);
        }
        self.place(scan);
        let (limit, len) = (scan.search.max_line_len as u64, self.at - self.start);
        match &self.state {
            _ if scan.search.report == Report::Count => self.at,
            State::Cut(_) => self.at,
            State::Searching => {
                let reach = limit.saturating_add(scan.pending);
                self.start.max(self.at.saturating_sub(reach))
            }
            State::Matched(found) if len <= self.allowance(scan, found) => self.start,
            State::Matched(found) => match self.excerpt(scan, found) {
                part if part.end > self.at => part.start,
                part => {
                    self.state = State::Cut(scan.window.text(part).to_vec());
                    self.at
                }
            },
        }
    }

    /// Does the step that `search` leaves out for a count.
    fn find_skipped_start(&mut self, scan: &Shared<'_>) {
        let from = self.start.max(scan.window.start());
        if let Some(index) = memchr::memrchr(b'\n', scan.window.text(from..self.at)) {
            self.start = from + index as u64 + 1;
            self.place = None;
        }
    }

    /// Where to go on later: at the start of the line that is not finished.
    pub(super) fn position(&mut self, scan: &Shared<'_>) -> Position {
        let place = self.place(scan);
        Position { place, reported: 0 }
    }
}

/// Drops the pieces of UTF-8 characters that a cut has left at either end.
fn whole_characters(part: &[u8]) -> &[u8] {
    let is_trailing = |byte: &&u8| byte.leading_ones() == 1;
    let inner = &part[part.iter().take(3).take_while(is_trailing).count()..];
    match str::from_utf8(inner) {
        Ok(_) => inner,
        Err(error) if error.error_len().is_none() => &inner[..error.valid_up_to()],
        Err(_) => part,
    }
}
