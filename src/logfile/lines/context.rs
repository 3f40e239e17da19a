//! Reports selected lines in groups, with the lines before and after them.

use super::backlog::Backlog;
use super::position::{Carry, LastGroup, Place};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler, Hit};
use crate::logfile::options::ContextLines;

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

/// The context of a search that asks for any.
pub(super) struct Context {
    lines: ContextLines,
    owed: u64,
    last_group: LastGroup,
    backlog: Backlog,
}

impl Context {
    pub(super) fn new(lines: ContextLines, carry: Carry) -> Self {
        Self {
            lines,
            owed: carry.owed.min(lines.after),
            last_group: carry.last_group,
            backlog: Backlog::new(lines.before),
        }
    }

    pub(super) fn is_owed(&self) -> bool {
        self.owed > 0
    }

    pub(super) fn lines_before(&self) -> u64 {
        self.lines.before
    }

    /// The role of the next line, if it is not selected.
    pub(super) fn role_of_unselected(&self) -> LineRole {
        match (self.owed, self.lines.before) {
            (1.., _) => LineRole::After,
            (0, 1..) => LineRole::Held,
            (0, 0) => LineRole::Dropped,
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
                (self.owed, self.last_group) = (self.lines.after, LastGroup::Adjacent);
            }
            LineRole::After => self.owed -= 1,
            LineRole::Held => {
                if self.backlog.end_line(place()) {
                    self.last_group = self.last_group.after_gap();
                }
            }
            LineRole::Dropped => self.skip_lines(),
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
        Carry {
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
