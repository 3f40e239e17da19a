//! Decides which lines are selected, and which are context.
//!
//! The search runs from match to match, not from line to line. The lines in between are looked at
//! only if they are selected for having no match, or are near enough to be context.

use std::ops::Range;

use super::context::{Context, LineRole};
use super::mode::{Mode, Unmatched};
use super::occurrences::Occurrences;
use super::plain;
use super::position::Position;
use super::reporter::{Line, Reporter};
use super::shared::Shared;
use super::word::LONGEST_CHAR;
use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::options::{Report, Search};

pub(super) struct ByLine {
    mode: Mode,
    occurrences: Occurrences,
    reporter: Reporter,
    /// The text before this position has been searched.
    at: u64,
    state: State,
}

/// What is known of the line that holds `at`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It has no match so far.
    Searching,
    /// It has a match, and the rest of it is of no interest up to its newline.
    Decided(LineRole),
    /// It has a match, and its further matches are reported too.
    Listing(LineRole),
    /// It is selected but over the limit, and is left to the next search.
    Deferred,
}

impl ByLine {
    pub(super) fn new(search: &Search, start: u64, from: Position) -> Self {
        let mode = Mode::of(search);
        Self {
            mode,
            occurrences: Occurrences::new(search, mode.kind),
            reporter: Reporter::new(search, start, from),
            at: start,
            state: State::Searching,
        }
    }

    /// Whether the limit of lines is reached, and their matches and context are all reported.
    #[inline]
    pub(super) fn is_done(&self, shared: &Shared<'_>) -> bool {
        shared.is_full()
            && match self.state {
                State::Listing(_) => false,
                State::Deferred => true,
                State::Searching | State::Decided(_) => !self.reporter.is_context_owed(),
            }
    }

    /// Whether a line has begun that has no newline yet.
    pub(super) fn is_within_line(&self) -> bool {
        self.at > self.reporter.line.text.start
    }

    /// Reports what the text before `end` settles.
    pub(super) fn advance(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        while self.at < end && !self.is_done(shared) {
            if self.state == State::Searching {
                self.search(shared, end, handler)?;
            }
            let (State::Decided(role) | State::Listing(role)) = self.state else {
                continue;
            };
            let newline = shared.window.find_newline(self.at..end);
            if self.state == State::Listing(role) {
                self.list_matches(shared, role, newline.map_or(end, |at| at + 1), handler)?;
            }
            match newline {
                Some(newline) => {
                    self.end_line(shared, role, newline, handler)?;
                    self.occurrences.restart();
                    if self.mode.is_plain {
                        self.select_plain_lines(shared, end, handler)?;
                    }
                }
                None => self.await_newline(shared, role, end),
            }
        }
        Ok(())
    }

    /// Deals with all the whole lines before `end` at once.
    fn select_plain_lines(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if self.reporter.is_in_new_text()
            && end - self.at <= shared.search.max_line_len as u64
            && let Some(matcher) = &mut self.occurrences.matcher
            && let Some(last) = shared.window.find_last_newline(self.at..end)
        {
            let stop = plain::select_lines(shared, matcher, self.at..last + 1, handler)?;
            self.begin_line(stop);
        }
        Ok(())
    }

    /// Moves to just after the next match and gives its line a role, or else moves towards `end`.
    #[inline]
    fn search(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let search = shared.search;
        let mut unread = self.at..end;
        let found = match search.every_line {
            true => self.occurrences.next_or_empty(shared, &mut unread),
            false => self.occurrences.next(shared, &mut unread),
        };
        if (found.is_none() || self.mode.unmatched != Unmatched::Ignored)
            && let Some(newline) = shared.window.find_last_newline(self.at..unread.start)
        {
            self.pass_unmatched(shared, newline + 1, handler)?;
            if self.is_done(shared) {
                return Ok(());
            }
        }
        self.at = unread.start;
        let Some(found) = found else {
            return Ok(());
        };
        let Some(role) = self.role(shared, !search.invert) else {
            return Ok(());
        };
        self.reporter.note_first_match(shared, found.clone());
        if search.report.is_of_lines() || (role == LineRole::Selected) == search.invert {
            self.state = State::Decided(role);
            self.reporter.line.text.centre_on(found);
            return Ok(());
        }
        self.state = State::Listing(role);
        self.list_match(shared, role, found, handler)
    }

    /// The role of the current line, unless it is deferred.
    #[inline]
    fn role(&mut self, shared: &Shared<'_>, is_selected: bool) -> Option<LineRole> {
        if is_selected && !shared.is_full() {
            return Some(LineRole::Selected);
        }
        // Past the limit, grep shows a selected line as context. A later run must select it instead.
        if is_selected && shared.is_resumable {
            self.state = State::Deferred;
            return None;
        }
        Some(
            (self.reporter.context.as_ref()).map_or(LineRole::Dropped, Context::role_of_unselected),
        )
    }

    /// Moves past lines that have no match, from the current one to the one that starts at `end`.
    #[inline]
    fn pass_unmatched(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        match self.mode.unmatched.are_visited() {
            true => self.report_unmatched(shared, end, handler),
            false => {
                self.begin_line(end);
                Ok(())
            }
        }
    }

    fn report_unmatched(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let search = shared.search;
        if self.mode.unmatched == Unmatched::Counted && self.reporter.is_in_new_text() {
            let count = bytecount::count(shared.window.text(self.at..end), b'\n') as u64;
            if count <= shared.lines_left() {
                shared.count_lines(count);
                self.begin_line(end);
            }
        }
        let mut may_skip = self.mode.unmatched == Unmatched::Context;
        while self.at < end && !self.is_done(shared) {
            if may_skip && !self.reporter.is_context_owed() {
                may_skip = false;
                self.skip_to_context(shared, end);
            } else if let Some(role) = self.role(shared, search.invert) {
                let newline = shared.window.find_newline(self.at..end).unwrap_or(end - 1);
                self.reporter.note_no_match(shared);
                self.end_line(shared, role, newline, handler)?;
            }
        }
        Ok(())
    }

    /// Moves to the first line that is near enough to `end` to be context for a line there.
    fn skip_to_context(&mut self, shared: &Shared<'_>, end: u64) {
        let Some(context) = &mut self.reporter.context else {
            return;
        };
        let back = usize::try_from(context.lines_before()).unwrap_or(usize::MAX);
        let text = shared.window.text(self.at..end);
        if let Some(index) = memchr::memrchr_iter(b'\n', text).nth(back) {
            context.skip_lines();
            self.begin_line(self.at + index as u64 + 1);
        }
    }

    /// Reports the further matches of the current line that the text before `end` settles.
    fn list_matches(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let mut unread = self.at..end;
        while let Some(found) = self.occurrences.next(shared, &mut unread) {
            self.list_match(shared, role, found, handler)?;
        }
        self.settle_matches(shared, role, end - self.occurrences.pending(), handler)
    }

    fn list_match(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        found: Range<u64>,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if found.is_empty() {
            return Ok(());
        }
        if shared.search.report.overlaps() {
            return self.reporter.report_match(shared, role, found, handler);
        }
        let earliest = found.end.saturating_sub(shared.search.needles.longest);
        self.occurrences.listed.offer(found);
        self.settle_matches(shared, role, earliest, handler)
    }

    /// Reports the matches that are certain when no further one starts before `earliest`.
    fn settle_matches(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        earliest: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        while let Some(found) = self.occurrences.listed.settle(earliest) {
            self.reporter.report_match(shared, role, found, handler)?;
        }
        Ok(())
    }

    /// Reports the current line, which ends at `newline`, and moves to the next.
    #[inline]
    fn end_line(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        newline: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        self.reporter.end_line(shared, role, newline, handler)?;
        self.begin_line(newline + 1);
        Ok(())
    }

    #[inline]
    fn begin_line(&mut self, start: u64) {
        self.at = start;
        self.state = State::Searching;
        self.reporter.line = Line::new(start);
    }

    /// Moves to `end`, as the newline of a line that has a match is not there yet.
    fn await_newline(&mut self, shared: &Shared<'_>, role: LineRole, end: u64) {
        self.at = end;
        // The answer is known, and the newline may never come, as after a prompt.
        let is_last = shared.search.report == Report::Count && shared.lines_left() == 1;
        if is_last && role == LineRole::Selected {
            self.reporter.count_unfinished_line(shared, end);
        }
    }

    /// Prepares for the window to move on, and returns the first position that is still needed.
    pub(super) fn needed(&mut self, shared: &Shared<'_>) -> u64 {
        let search = shared.search;
        if self.mode.unmatched == Unmatched::Ignored && self.state != State::Searching {
            self.find_skipped_start(shared);
        }
        self.reporter.line.place(shared);
        let partial = self.at.saturating_sub(self.occurrences.pending());
        let text = &mut self.reporter.line.text;
        let for_report = match self.state {
            _ if search.report != Report::Lines => self.at,
            State::Searching => {
                let margin = search.max_line_len as u64;
                let around_match = text.start.max(partial.saturating_sub(margin));
                match self.mode.unmatched.are_visited() {
                    true => around_match.min(text.keep(shared, self.at)),
                    false => around_match,
                }
            }
            State::Decided(_) => text.keep(shared, self.at),
            State::Listing(_) | State::Deferred => self.at,
        };
        for_report.min(partial.saturating_sub(LONGEST_CHAR as u64))
    }

    /// Finds where the current line starts, which `search` does not do for a count.
    fn find_skipped_start(&mut self, shared: &Shared<'_>) {
        let from = self.reporter.line.text.start.max(shared.window.start());
        if let Some(newline) = shared.window.find_last_newline(from..self.at) {
            self.reporter.line.move_start(newline + 1);
        }
    }

    /// Where to go on later: at the start of the line that is not finished.
    pub(super) fn position(&mut self, shared: &Shared<'_>) -> Position {
        let listed = match self.state {
            State::Listing(role) => Some(role),
            _ => None,
        };
        self.reporter.position(shared, listed)
    }
}
