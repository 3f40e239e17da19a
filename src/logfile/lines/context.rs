//! Reports selected lines in groups, with the lines before and after them.

use super::backlog::Backlog;
use super::position::{Carry, LastGroup, OpenRecord, Place};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler, Hit};
use crate::logfile::options::{ContextLines, Search};

/// What becomes of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineRole {
    Selected,
    /// It is context for a selected line before it.
    After,
    /// It is held, as it may become context for a selected line after it.
    Held,
    Dropped,
}

impl LineRole {
    /// Whether the matches of such a line are reported. As in grep, they are those of selected
    /// lines, or in an inverted search those of the others.
    #[inline]
    pub(super) fn shows_matches(self, invert: bool) -> bool {
        (self == Self::Selected) != invert
    }
}

/// The context of a search that asks for any.
pub(super) struct Context {
    lines: ContextLines,
    owed: u64,
    /// Without records, each line is a record of its own.
    has_records: bool,
    is_record_selected: bool,
    last_group: LastGroup,
    backlog: Backlog,
}

impl Context {
    /// `None` if the search asks for no context.
    pub(super) fn new(search: &Search, carry: Carry) -> Option<Self> {
        let lines = search.context_lines()?;
        let has_records = search.has_records();
        Some(Self {
            lines,
            owed: carry.owed.min(lines.after),
            has_records,
            is_record_selected: has_records && carry.record == Some(OpenRecord::Selected),
            last_group: carry.last_group,
            backlog: Backlog::new(lines.before),
        })
    }

    /// Takes over the lines that were held at the end of the file that this one continues.
    pub(super) fn inherit(&mut self, earlier: Self) {
        self.last_group = earlier.last_group;
        self.backlog = earlier.backlog;
        self.backlog.move_to_next_file();
    }

    pub(super) fn is_owed(&self) -> bool {
        self.owed > 0 || self.is_record_selected
    }

    pub(super) fn lines_before(&self) -> u64 {
        self.lines.before
    }

    /// The role of the next line, if it is not selected.
    pub(super) fn role_of_unselected(&self) -> LineRole {
        if self.is_owed() {
            LineRole::After
        } else if self.lines.before > 0 || self.has_records {
            LineRole::Held
        } else {
            LineRole::Dropped
        }
    }

    /// Reports what comes before a selected line: a break if lines were left out, and its context.
    pub(super) fn lead_up(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        if self.backlog.surplus() > 0 {
            self.last_group = self.last_group.after_gap();
        }
        if self.last_group == LastGroup::Apart {
            handler.send(Event::Break)?;
        }
        self.backlog.report(handler)?;
        self.backlog.clear();
        self.last_group = LastGroup::Adjacent;
        Ok(())
    }

    /// Moves past a line that starts at `place`.
    pub(super) fn end_line(&mut self, role: LineRole, place: impl FnOnce() -> Place) {
        match role {
            LineRole::Selected => {
                self.backlog.clear();
                self.owed = self.lines.after;
                self.is_record_selected = true;
                self.last_group = LastGroup::Adjacent;
            }
            LineRole::After => self.owed = self.owed.saturating_sub(1),
            LineRole::Held => self.backlog.end_line(place()),
            LineRole::Dropped => self.skip_lines(),
        }
        if !self.has_records {
            self.end_record();
        }
    }

    /// Ends the record before the current line.
    #[inline]
    pub(super) fn end_record(&mut self) {
        self.is_record_selected = false;
        if self.backlog.end_record() {
            self.last_group = self.last_group.after_gap();
        }
    }

    /// Moves past lines that are too far from any selected one to be reported.
    pub(super) fn skip_lines(&mut self) {
        self.backlog.clear();
        self.last_group = self.last_group.after_gap();
    }

    /// The state to go on with at `place`, which is the start of the current line.
    pub(super) fn carry(&self, place: Place) -> Carry {
        let held = self.backlog.start().unwrap_or(place);
        let record = if self.is_record_selected {
            OpenRecord::Selected
        } else if self.backlog.has_lines_of_earlier_file() {
            OpenRecord::HeldSinceEarlierFile
        } else {
            OpenRecord::Held
        };
        Carry {
            record: self.has_records.then_some(record),
            owed: self.owed,
            held_lines: place.newlines.unwrap_or(0) - held.newlines.unwrap_or(0),
            held_bytes: place.offset - held.offset,
            last_group: self.last_group,
        }
    }
}

/// Does with a hit what the role of its line asks for.
#[inline]
pub(super) fn send(
    context: &mut Option<Context>,
    role: LineRole,
    hit: Hit<'_>,
    handler: &mut Handler<'_>,
) -> Result<(), Error> {
    match (role, context) {
        (LineRole::Selected, _) => handler.send(Event::Hit(hit)),
        (LineRole::After, _) => handler.send(Event::Context(hit)),
        (LineRole::Held, Some(context)) => context.backlog.push(&hit),
        (LineRole::Held | LineRole::Dropped, _) => Ok(()),
    }
}
