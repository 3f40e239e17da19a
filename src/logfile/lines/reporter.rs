//! Reports the current line, or its matches, in the role that the line has been given.
//!
//! A search that continues an earlier one reads that one's unfinished line again. What the earlier
//! search has reported of it is skipped here.

use std::ops::Range;

use super::context::{Context, LineRole, send};
use super::hit_spool::HitSpool;
use super::line_text::LineText;
use super::position::{Carry, Place, Position};
use super::shared::Shared;
use crate::logfile::error::Error;
use crate::logfile::event::{Extent, Handler, Hit};
use crate::logfile::matching::Found;
use crate::logfile::options::{Report, Search};

pub(super) struct Reporter {
    pub(super) context: Option<Context>,
    pub(super) line: Line,
    /// The matches of a line that has no role yet.
    kept: HitSpool,
    /// As [`Position::reported`], or 0 once the search has passed that offset.
    reported: u64,
}

/// The line that is being searched.
pub(super) struct Line {
    pub(super) text: LineText,
    /// Where it starts in the file. That is looked up before the window drops its start.
    place: Option<Place>,
    /// Whether it has been counted as selected, by this search or an earlier one.
    is_counted: bool,
    /// The offset at which the last of its matches that this search has reported ends.
    last_listed: Option<u64>,
}

impl Line {
    #[inline]
    pub(super) fn new(start: u64) -> Self {
        Self {
            text: LineText::new(start),
            place: None,
            is_counted: false,
            last_listed: None,
        }
    }

    #[inline]
    pub(super) fn place(&mut self, shared: &Shared<'_>) -> Place {
        *(self.place).get_or_insert_with(|| shared.window.locate(self.text.start))
    }

    /// Corrects where the line starts.
    pub(super) fn move_start(&mut self, start: u64) {
        self.text.start = start;
        self.place = None;
    }
}

impl Reporter {
    pub(super) fn new(search: &Search, start: u64, from: Position) -> Self {
        Self {
            context: Context::new(search, from.carry),
            kept: HitSpool::default(),
            line: Line::new(start),
            reported: from.reported,
        }
    }

    #[inline]
    pub(super) fn is_context_owed(&self) -> bool {
        self.context.as_ref().is_some_and(Context::is_owed)
    }

    /// Whether the search has passed all that an earlier one reported.
    #[inline]
    pub(super) fn is_in_new_text(&self) -> bool {
        self.reported == 0
    }

    /// Notes the line's first match. If an earlier search saw it, the line has been counted.
    #[inline]
    pub(super) fn note_first_match(&mut self, shared: &Shared<'_>, found: Found) {
        self.line.is_counted = self.was_reported(shared, found.range.clone());
        self.line.text.centre_on(found);
    }

    /// The same for a line that has no match.
    #[inline]
    pub(super) fn note_no_match(&mut self, shared: &Shared<'_>) {
        self.line.is_counted = self.starts_in_reported(shared);
    }

    /// Counts a selected line that has been read up to `end`, and has no newline yet.
    pub(super) fn count_unfinished_line(&mut self, shared: &Shared<'_>, end: u64) {
        if !self.line.is_counted {
            shared.count_lines(1);
            self.line.is_counted = true;
            self.reported = shared.window.locate(end).offset;
        }
    }

    pub(super) fn report_match(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        found: Found,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if role != LineRole::Held && self.was_reported(shared, found.range.clone()) {
            return Ok(());
        }
        if role == LineRole::Selected && self.line.last_listed.is_none() {
            self.select(shared, handler)?;
        }
        let hit = hit_of(shared, &found);
        self.line.last_listed = Some(shared.window.locate(found.range.end).offset);
        send(&mut self.context, role, hit, handler)
    }

    /// Keeps a match until its line ends, and has a role.
    pub(super) fn keep_match(&mut self, shared: &Shared<'_>, found: Found) -> Result<(), Error> {
        if self.was_reported(shared, found.range.clone()) {
            return Ok(());
        }
        self.kept.push(0, &hit_of(shared, &found))
    }

    fn report_kept(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        if role.shows_matches(shared.search.invert) {
            (self.kept).replay(0, |hit| send(&mut self.context, role, hit, handler))?;
        }
        self.kept.clear();
        Ok(())
    }

    /// Counts the current line, and reports the context before it.
    #[inline]
    fn select(&mut self, shared: &Shared<'_>, handler: &mut Handler<'_>) -> Result<(), Error> {
        shared.count_lines(1);
        self.line.is_counted = true;
        (self.context.as_mut()).map_or(Ok(()), |context| context.lead_up(handler))
    }

    /// Reports the current line, which ends at `newline`.
    #[inline]
    pub(super) fn end_line(
        &mut self,
        shared: &Shared<'_>,
        role: LineRole,
        newline: u64,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let is_new = match role {
            LineRole::Selected => !self.line.is_counted,
            LineRole::After => !self.starts_in_reported(shared),
            LineRole::Held => true,
            LineRole::Dropped => false,
        };
        if is_new && role == LineRole::Selected {
            self.select(shared, handler)?;
        }
        if is_new && shared.search.report == Report::Lines {
            let place = self.line.place(shared);
            let (text, extent) = self.line.text.reported(shared, newline);
            let needle = self.line.text.found.as_ref().map(|found| {
                let may_differ = shared.patterns.wanted.may_nest && extent == Extent::Whole;
                let leftmost = may_differ.then(|| shared.search.listed_in(text).next());
                leftmost.flatten().map_or(found.needle, |it| it.needle)
            });
            let hit = shared.hit(text, place, extent, needle);
            send(&mut self.context, role, hit, handler)?;
        }
        if !self.kept.is_empty() {
            self.report_kept(shared, role, handler)?;
        }
        if let Some(context) = &mut self.context {
            context.end_line(role, || self.line.place(shared));
        }
        Ok(())
    }

    /// Whether an earlier search read to the end of this match, and so reported it or its line.
    #[inline]
    fn was_reported(&mut self, shared: &Shared<'_>, found: Range<u64>) -> bool {
        if self.reported == 0 {
            return false;
        }
        let end = shared.window.locate(found.end).offset;
        // An empty match at that very offset is the start of a new line.
        if end > self.reported || (end == self.reported && found.is_empty()) {
            self.reported = 0;
        }
        self.reported > 0
    }

    fn starts_in_reported(&mut self, shared: &Shared<'_>) -> bool {
        if self.reported > 0 && self.line.place(shared).offset >= self.reported {
            self.reported = 0;
        }
        self.reported > 0
    }

    /// Where to go on later: at the start of the current line. `listed` is its role, if its matches
    /// are being reported.
    pub(super) fn position(&mut self, shared: &Shared<'_>, listed: Option<LineRole>) -> Position {
        let place = self.line.place(shared);
        let last_listed = match listed {
            Some(LineRole::Selected | LineRole::After) => self.line.last_listed,
            _ => None,
        };
        let reported = self.reported.max(last_listed.unwrap_or(0));
        Position {
            place,
            reported: if reported > place.offset { reported } else { 0 },
            carry: (self.context.as_ref()).map_or(Carry::default(), |it| it.carry(place)),
        }
    }
}

#[inline]
fn hit_of<'a>(shared: &'a Shared<'_>, found: &Found) -> Hit<'a> {
    let place = shared.window.locate(found.range.start);
    let text = shared.window.text(found.range.clone());
    shared.hit(text, place, Extent::Whole, Some(found.needle))
}
