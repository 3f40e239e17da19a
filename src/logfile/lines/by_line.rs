//! Decides which lines are selected, and which are context.
//!
//! The search runs from match to match, not from line to line. The lines in between are looked at
//! only if they are selected for having no match, or are near enough to be context.

use super::context::{Context, LineRole};
use super::line_test::LineTest;
use super::mode::{Decision, Mode, Unmatched};
use super::plain::Plain;
use super::position::Position;
use super::reporter::{Line, Reporter};
use super::shared::Shared;
use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::matching::{Goal, LONGEST_CHAR, Occurrences};
use crate::logfile::options::Report;

pub(super) struct ByLine<'s> {
    mode: Mode,
    occurrences: Occurrences<'s>,
    plain: Option<Plain>,
    unless: Option<LineTest<'s>>,
    record_start: Option<LineTest<'s>>,
    pub(super) reporter: Reporter,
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
    /// It has a match, but gets its role only at its newline. Matches to report wait until then.
    Undecided,
    /// It is selected but over the limit, and is left to the next search.
    Deferred,
}

impl<'s> ByLine<'s> {
    pub(super) fn new(shared: &Shared<'s>, start: u64, from: Position) -> Self {
        let search = shared.search;
        let patterns = shared.patterns;
        let mode = Mode::of(search, patterns);
        let test = |pattern| LineTest::new(pattern, start);
        let plain = || Plain::new(&patterns.wanted, search.report);
        Self {
            mode,
            occurrences: Occurrences::new(&patterns.wanted, mode.goal, start),
            plain: mode.is_plain.then(plain).flatten(),
            unless: patterns.unless.as_ref().map(test),
            record_start: patterns.record_start.as_ref().map(test),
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
                _ => !self.reporter.is_context_owed(),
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
            if !matches!(self.state, State::Searching | State::Deferred) {
                self.read_matching_line(shared, end, handler)?;
            }
        }
        Ok(())
    }

    /// Moves to just after the next match and changes the state, or else moves to `end`.
    #[inline]
    fn search(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let found = self.occurrences.first(shared.text(), end);
        let range = found.as_ref().map_or(end..end, |found| found.range.clone());
        if (found.is_none() || self.mode.unmatched != Unmatched::Ignored)
            && let Some(newline) =
                (shared.window).find_last_newline(self.at..range.start.max(self.at))
        {
            self.pass_unmatched(shared, newline + 1, handler)?;
            if self.is_done(shared) {
                return Ok(());
            }
        }
        self.at = self.at.max(range.end);
        let Some(found) = found else {
            return Ok(());
        };
        if !range.is_empty() {
            shared.note_match(found.needle);
        }
        let invert = shared.search.invert;
        self.state = match self.mode.decision {
            Decision::AtNewline => State::Undecided,
            Decision::AtFirstMatch => match self.role(shared, !invert) {
                None => return Ok(()),
                Some(role) if self.mode.goal != Goal::Any && role.shows_matches(invert) => {
                    State::Listing(role)
                }
                Some(role) => State::Decided(role),
            },
        };
        self.reporter.note_first_match(shared, found);
        Ok(())
    }

    /// Moves past the newline of a line that has a match, or else to `end`.
    #[inline]
    fn read_matching_line(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let newline = shared.window.find_newline(self.at..end);
        if self.lists_matches() {
            self.list_matches(shared, newline.map_or(end, |at| at + 1), handler)?;
        }
        let Some(newline) = newline else {
            self.await_newline(shared, end);
            return Ok(());
        };
        let role = match self.state {
            State::Decided(role) | State::Listing(role) => Some(role),
            _ => self.role_at_newline(shared, !shared.search.invert, newline),
        };
        if let Some(role) = role {
            self.end_line(shared, role, newline, handler)?;
            self.select_plain_lines(shared, end, handler)?;
            self.occurrences.restart(self.at);
        }
        Ok(())
    }

    /// Deals with all the whole lines before `end` at once, if the search is a plain one.
    #[inline]
    fn select_plain_lines(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if let Some(plain) = &mut self.plain
            && self.reporter.is_in_new_text()
            && end - self.at <= shared.search.max_line_len as u64
            && let Some(last) = shared.window.find_last_newline(self.at..end)
        {
            let stop = plain.select_lines(shared, self.at..last + 1, handler)?;
            self.begin_line(stop);
        }
        Ok(())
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

    /// As [`role`](Self::role), with what only the whole line can tell. `is_wanted` is whether
    /// the needles alone would select it.
    #[inline]
    fn role_at_newline(
        &mut self,
        shared: &Shared<'_>,
        is_wanted: bool,
        newline: u64,
    ) -> Option<LineRole> {
        let start = self.reporter.line.text.start;
        let passes = |test: &mut Option<LineTest<'_>>| {
            (test.as_mut()).is_some_and(|test| test.has_match(shared, start, newline + 1))
        };
        if passes(&mut self.record_start)
            && let Some(context) = &mut self.reporter.context
        {
            context.end_record();
        }
        let is_selected = is_wanted && !passes(&mut self.unless);
        self.role(shared, is_selected)
    }

    /// Moves past lines that have no match, from the current one to the one that starts at `end`.
    #[inline]
    fn pass_unmatched(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if self.mode.unmatched.are_visited() {
            return self.visit_unmatched(shared, end, handler);
        }
        self.begin_line(end);
        Ok(())
    }

    fn visit_unmatched(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if self.mode.unmatched == Unmatched::Counted && self.reporter.is_in_new_text() {
            let count = bytecount::count(shared.window.text(self.at..end), b'\n') as u64;
            if count <= shared.lines_left() {
                shared.count_lines(count);
                self.begin_line(end);
            }
        }
        let mut may_skip = self.mode.unmatched == Unmatched::Context;
        while self.at < end && !self.is_done(shared) {
            if may_skip && !self.reporter.is_context_owed() && !self.is_within_line() {
                may_skip = false;
                self.skip_to_context(shared, end);
                continue;
            }
            let newline = shared.window.find_newline(self.at..end).unwrap_or(end - 1);
            if let Some(role) = self.role_at_newline(shared, shared.search.invert, newline) {
                self.reporter.note_no_match(shared);
                self.end_line(shared, role, newline, handler)?;
            }
        }
        Ok(())
    }

    /// Moves to the first line that may be context for a line at `end`: one that is near enough,
    /// or the start of the last record.
    fn skip_to_context(&mut self, shared: &Shared<'_>, end: u64) {
        let Some(context) = &mut self.reporter.context else {
            return;
        };
        let first = self.at;
        let newlines = memchr::memrchr_iter(b'\n', shared.window.text(first..end));
        let starts = newlines.map(|index| first + index as u64 + 1);
        let back = usize::try_from(context.lines_before()).unwrap_or(usize::MAX);
        let Some(mut start) = starts.clone().nth(back) else {
            return;
        };
        if let Some(test) = &mut self.record_start {
            let mut lines = starts.clone().skip(1).zip(starts);
            match lines.find(|&(start, end)| test.has_match(shared, start, end)) {
                Some((record, _)) => start = start.min(record),
                None => return,
            }
        }
        context.skip_lines();
        self.begin_line(start);
    }

    #[inline]
    fn lists_matches(&self) -> bool {
        match self.state {
            State::Listing(_) => true,
            State::Undecided => self.mode.goal != Goal::Any,
            _ => false,
        }
    }

    /// Reports the matches of the current line that the text before `end` settles.
    fn list_matches(
        &mut self,
        shared: &Shared<'_>,
        end: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        while let Some(found) = self.occurrences.next_listed(shared.text(), end) {
            shared.note_match(found.needle);
            match self.state {
                State::Listing(role) => self.reporter.report_match(shared, role, found, handler)?,
                _ => self.reporter.keep_match(shared, found)?,
            }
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
    fn await_newline(&mut self, shared: &Shared<'_>, end: u64) {
        self.at = end;
        // The answer is known, and the newline may never come, as after a prompt.
        let is_last = shared.search.report == Report::Count && shared.lines_left() == 1;
        if is_last && self.state == State::Decided(LineRole::Selected) {
            self.reporter.count_unfinished_line(shared, end);
        }
    }

    /// Prepares for the window to move on, and returns the first position that is still needed.
    pub(super) fn needed(&mut self, shared: &Shared<'_>) -> u64 {
        if self.mode.unmatched == Unmatched::Ignored && self.state != State::Searching {
            self.find_skipped_start(shared);
        }
        self.reporter.line.place(shared);
        let mut partial = self.at;
        if self.state == State::Searching || self.lists_matches() {
            partial = partial.min(self.occurrences.settled());
        }
        let for_report = self.needed_for_report(shared, partial);
        let start = self.reporter.line.text.start;
        for test in self.unless.iter_mut().chain(&mut self.record_start) {
            partial = partial.min(test.catch_up(shared, start, self.at));
        }
        for_report.min(partial.saturating_sub(LONGEST_CHAR as u64))
    }

    /// The first position that the current line's hit may need, if a match may start at `partial`.
    fn needed_for_report(&mut self, shared: &Shared<'_>, partial: u64) -> u64 {
        let text = &mut self.reporter.line.text;
        match self.state {
            _ if shared.search.report != Report::Lines => self.at,
            State::Searching => {
                let margin = shared.search.max_line_len as u64;
                let around_match = text.start.max(partial.saturating_sub(margin));
                if self.mode.unmatched.are_visited() {
                    around_match.min(text.keep(shared, self.at))
                } else {
                    around_match
                }
            }
            State::Decided(_) | State::Undecided => text.keep(shared, self.at),
            State::Listing(_) | State::Deferred => self.at,
        }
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
