//! Searches one stretch of one input, a read at a time. It does not know where the bytes are from.

mod doubt;
mod edge;
mod lines;
mod matches;
mod window;

use std::borrow::Cow;
use std::cell::Cell;
use std::io::Read;
use std::ops::Range;

pub(super) use doubt::Doubt;
use edge::Edge;
pub(super) use edge::Unit;
use lines::Lines;
use matches::Matches;
pub(super) use window::Place;
use window::Window;

use super::event::{Extent, Handler};
use super::sniff::Layout;
use super::{Error, Hit, Report, Search};
use crate::{Match, MatchKind, Matcher};

/// Where a search goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) place: Place,
    /// Matches that end at this offset or before have been reported.
    pub(super) reported: u64,
}

/// The part of an input to report on.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub(super) offsets: Range<u64>,
    pub(super) unit: Unit,
}

impl Span {
    pub(super) const ALL: Self = Self::lines(0..u64::MAX);

    pub(super) const fn lines(offsets: Range<u64>) -> Self {
        let unit = Unit::Lines;
        Self { offsets, unit }
    }
}

/// Why a [`Scanner::step`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// There may be more to read.
    Read,
    /// The reader has no more for now.
    EndOfInput,
    /// The span is over, or the limit of lines is reached.
    Done,
}

pub(super) struct Scanner<'s> {
    shared: Shared<'s>,
    matcher: Option<Matcher>,
    mode: Mode,
    unit: Unit,
    /// The position at which the span starts, once it is known.
    start: u64,
    end: Edge,
    numbering: Numbering,
    /// The text before this position has been checked for being UTF-8.
    checked: u64,
}

#[derive(PartialEq, Eq)]
enum Numbering {
    FromFirstRead,
    FromSpan,
}

enum Mode {
    Skipping { start: Edge, reported: u64 },
    Lines(Lines),
    Matches(Matches),
}

/// What the modes have in common. Its cells let them report while the matcher reads the window.
struct Shared<'s> {
    search: &'s Search,
    window: Window,
    /// The matcher's `pending()` after the last read.
    pending: u64,
    lines: Cell<u64>,
    max_lines: u64,
    doubt: Cell<Doubt>,
}

impl<'s> Scanner<'s> {
    /// A scanner for the bytes that follow `from`. That is where `span` starts, or before it.
    pub(super) fn new(search: &'s Search, layout: Layout, from: Position, span: &Span) -> Self {
        let kind = match search.report {
            Report::Lines | Report::Count => MatchKind::NonOverlapping,
            Report::Matches => MatchKind::LeftmostLongest,
            Report::OverlappingMatches => MatchKind::Overlapping,
        };
        Self {
            shared: Shared {
                search,
                window: Window::new(layout, from.place),
                pending: 0,
                lines: Cell::new(0),
                max_lines: search.max_lines,
                doubt: Cell::new(Doubt::new(search, layout)),
            },
            matcher: search
                .pattern
                .as_ref()
                .map(|pattern| pattern.matcher_with(kind)),
            mode: Mode::Skipping {
                start: Edge::new(span.offsets.start, from.place.offset),
                reported: from.reported,
            },
            unit: span.unit,
            start: 0,
            end: Edge::new(span.offsets.end, from.place.offset),
            numbering: Numbering::FromFirstRead,
            checked: 0,
        }
    }

    /// Counts lines that matched earlier against the limit.
    pub(super) fn after_lines(mut self, lines: u64) -> Self {
        self.shared.max_lines = self.shared.max_lines.saturating_sub(lines);
        self
    }

    /// Numbers the span's first line 1, whatever was read before it.
    pub(super) fn count_from_first_line(&mut self) {
        self.numbering = Numbering::FromSpan;
    }

    /// Reads once, and reports what that settles.
    pub(super) fn step(
        &mut self,
        reader: &mut dyn Read,
        handler: &mut Handler<'_>,
    ) -> Result<Step, Error> {
        if self.shared.max_lines == 0 {
            return Ok(Step::Done);
        }
        match self.shared.window.fill(reader).map_err(Error::input)? {
            0 => Ok(Step::EndOfInput),
            _ => self.advance(handler),
        }
    }

    /// Ends the input: reports a last line without a newline, or the matches still held.
    pub(super) fn finish(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        self.shared.window.finish();
        if self.advance(handler)? == Step::Done {
            return Ok(());
        }
        if self.checked < self.shared.window.end() {
            self.shared.doubt.get_mut().raise();
        }
        match (&mut self.mode, &mut self.matcher) {
            (Mode::Lines(lines), _) => {
                lines.report(&self.shared, self.shared.window.end(), handler)
            }
            (Mode::Matches(matches), Some(matcher)) => {
                matches.finish(&self.shared, matcher, handler)
            }
            _ => Ok(()),
        }
    }

    fn advance(&mut self, handler: &mut Handler<'_>) -> Result<Step, Error> {
        let end = self.end.find(&self.shared.window, self.unit);
        self.skip();
        let scan = &mut self.shared;
        let last = end.map_or(u64::MAX, |end| match self.unit {
            Unit::Lines => end,
            Unit::Matches => end + scan.search.needles.longest.saturating_sub(1),
        });
        let upto = last.min(scan.window.end());
        let full = match &mut self.mode {
            // The range has ended before any line started in it.
            Mode::Skipping { .. } if self.end.is_reached() => return Ok(Step::Done),
            Mode::Skipping { .. } => false,
            _ if self.start > upto => return Ok(Step::Done),
            Mode::Lines(lines) => {
                lines.advance(scan, self.matcher.as_mut(), upto, handler)?;
                scan.is_full()
            }
            Mode::Matches(matches) => {
                matches.cutoff = end.unwrap_or(u64::MAX);
                matches.advance(scan, self.matcher.as_mut(), upto, handler)?;
                scan.pending = self.matcher.as_ref().map_or(0, Matcher::pending) as u64;
                matches.limit_reached(scan).is_some()
            }
        };
        self.release(upto);
        Ok(if full || upto == last {
            Step::Done
        } else {
            Step::Read
        })
    }

    /// Begins the search once the span's start is in the window.
    fn skip(&mut self) {
        let Mode::Skipping { start, reported } = &mut self.mode else {
            return;
        };
        let Some(start) = start.find(&self.shared.window, self.unit) else {
            self.checked = self.shared.window.end();
            return;
        };
        self.mode = match self.shared.search.report {
            Report::Lines | Report::Count => Mode::Lines(Lines::new(start)),
            _ => Mode::Matches(Matches::new(start, *reported)),
        };
        self.matcher = self
            .matcher
            .take()
            .map(|matcher| matcher.starting_at(start));
        // A search for matches may begin within a character.
        let window = &self.shared.window;
        let first = window.text(start..window.end()).iter().take(3);
        self.checked = start + first.take_while(|byte| byte.leading_ones() == 1).count() as u64;
        self.start = start;
        if self.numbering == Numbering::FromSpan {
            window.count_newlines_from(start);
        }
    }

    /// Lets go of the text before `upto`, but for what is still needed.
    fn release(&mut self, upto: u64) {
        let scan = &mut self.shared;
        scan.pending = self.matcher.as_ref().map_or(0, Matcher::pending) as u64;
        self.checked = scan
            .doubt
            .get_mut()
            .check(&scan.window, self.checked.min(upto)..upto);
        let needed = match &mut self.mode {
            Mode::Skipping { .. } => upto,
            Mode::Lines(lines) => lines.needed(scan),
            Mode::Matches(matches) => matches.needed(scan),
        };
        scan.window.release(needed.min(self.checked));
    }

    /// Where a later search must begin to report all that this one has not.
    pub(super) fn position(&mut self) -> Position {
        match &mut self.mode {
            Mode::Skipping { reported, .. } => Position {
                place: self.shared.window.locate(self.shared.window.end()),
                reported: *reported,
            },
            Mode::Lines(lines) => lines.position(&self.shared),
            Mode::Matches(matches) => matches.position(&self.shared),
        }
    }

    /// How many bytes of text are kept for the next read.
    pub(super) fn held(&self) -> u64 {
        self.shared.window.end() - self.shared.window.start()
    }

    pub(super) fn lines(&self) -> u64 {
        self.shared.lines.get()
    }

    pub(super) fn doubt(&self) -> Doubt {
        self.shared.doubt.get()
    }
}

impl Shared<'_> {
    #[inline]
    fn is_full(&self) -> bool {
        self.lines.get() >= self.max_lines
    }

    #[inline]
    fn count_line(&self) {
        self.lines.set(self.lines.get() + 1);
    }

    #[inline]
    fn saw(&self, found: Match) {
        if let Some(pattern) = &self.search.pattern {
            self.doubt.update(|doubt| doubt.after(pattern, found));
        }
    }

    #[inline]
    fn hit<'a>(&self, text: Cow<'a, [u8]>, place: Place, extent: Extent) -> Hit<'a> {
        let newlines = place.newlines.filter(|_| self.search.line_numbers);
        Hit {
            text,
            offset: place.offset,
            line_number: newlines.map(|count| count.saturating_add(1)),
            extent,
        }
    }
}
