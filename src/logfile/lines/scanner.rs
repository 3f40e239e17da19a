//! Searches one stretch of one input, a read at a time. It does not know where the bytes are from.

use std::cell::Cell;
use std::io;

use super::by_line::ByLine;
use super::by_match::ByMatch;
use super::context::Context;
use super::evidence::Evidence;
use super::long_lines::LongLineCheck;
use super::position::Position;
use super::sampler::Sampler;
use super::shared::Shared;
use super::span::{Edge, Span, Unit};
use super::utf8_check::Utf8Check;
use super::window::Window;
use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::input::{Encoding, Layout};
use crate::logfile::matching::{
    LONGEST_CHAR, LinePattern, UTF8_MARK, is_continuation, undecided_len,
};
use crate::logfile::options::Search;

/// Whether a scanner wants more input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logfile) enum Demand {
    More,
    /// The span is over, or the limit of lines is reached and no context is owed.
    Done,
}

pub(in crate::logfile) struct LineScanner<'s> {
    shared: Shared<'s>,
    layout: Layout,
    mode: ScanPhase<'s>,
    /// Where the scanner was told to begin.
    from: Position,
    unit: Unit,
    /// The position at which the span starts, once it is known.
    start: u64,
    end: Edge,
    /// If set, lines are numbered as if this many came before the span.
    newlines_before: Option<u64>,
    /// The text before this position has been checked for being UTF-8.
    checked: u64,
    sampler: Sampler,
    long_lines: LongLineCheck,
    /// The text before this position has been shown to the sampler and the check for long lines.
    sampled: u64,
    /// The context of the file that this one continues, until the search begins.
    inherited: Option<Context>,
    /// Where the last line starts, once the input has ended within it.
    last_line: Option<Position>,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each input")]
enum ScanPhase<'s> {
    /// The start of the span has not been read yet.
    Skipping(Edge),
    ByLine(ByLine<'s>),
    ByMatch(ByMatch),
}

impl<'s> LineScanner<'s> {
    /// A scanner for the bytes from `from.first_needed()` on. That is where `span` starts, or
    /// before it. The search must have passed its [check](Search::check).
    pub(in crate::logfile) fn new(
        search: &'s Search,
        layout: Layout,
        from: Position,
        span: &Span,
    ) -> Self {
        let first = from.first_held();
        let patterns = search.patterns().expect("the search has been checked");
        Self {
            shared: Shared {
                search,
                patterns,
                window: Window::new(layout, first),
                after_mark: 0,
                lines: Cell::new(0),
                max_lines: search.max_lines,
                is_resumable: false,
                utf8: Cell::new(Utf8Check::new(search, patterns, layout)),
            },
            layout,
            mode: ScanPhase::Skipping(Edge::new(span.offsets.start, first.offset)),
            from,
            unit: span.unit,
            start: 0,
            end: Edge::new(span.offsets.end, first.offset),
            newlines_before: None,
            checked: 0,
            sampler: Sampler::default(),
            long_lines: LongLineCheck::new(None, 0),
            sampled: 0,
            inherited: None,
            last_line: None,
        }
    }

    /// A scanner for the rest of a log, which a later one may continue. The `earlier_lines` have
    /// been selected already, and count against the limit.
    pub(in crate::logfile) fn resume(
        search: &'s Search,
        layout: Layout,
        from: Position,
        earlier_lines: u64,
    ) -> Self {
        let mut scanner = Self::new(search, layout, from, &Span::ALL);
        scanner.shared.max_lines = search.max_lines.saturating_sub(earlier_lines);
        scanner.shared.is_resumable = true;
        scanner
    }

    /// Takes over the lines that `earlier` holds at the end of the file that this one continues, so
    /// that a record comes whole. Call this before the first read.
    pub(in crate::logfile) fn inherit(&mut self, earlier: Self) {
        self.inherited = match earlier.mode {
            ScanPhase::ByLine(lines) => lines.reporter.context,
            _ => earlier.inherited,
        };
    }

    /// Numbers the lines as if this many came before the span, whatever was read before it.
    pub(in crate::logfile) fn number_after(&mut self, newlines: u64) {
        self.newlines_before = Some(newlines);
    }

    /// Asks for long reads from the start, as a file has its bytes ready.
    pub(in crate::logfile) fn expect_much(&mut self) {
        self.shared.window.expect_much(self.shared.max_lines);
    }

    /// Whether the search is over before anything is read.
    pub(in crate::logfile) fn wants_nothing(&self) -> bool {
        let context = || Context::new(self.shared.search, self.from.carry);
        self.shared.max_lines == 0 && !context().is_some_and(|context| context.is_owed())
    }

    /// Where the next stored bytes are to be put.
    pub(in crate::logfile) fn room(&mut self) -> io::Result<&mut [u8]> {
        self.shared.window.room()
    }

    /// Takes the first `len` bytes of the [room](Self::room), and reports what is then certain.
    pub(in crate::logfile) fn accept(
        &mut self,
        len: usize,
        handler: &mut Handler<'_>,
    ) -> Result<Demand, Error> {
        let window = &mut self.shared.window;
        window.accept(len);
        let mut available = window.end();
        if self.shared.patterns.iter().any(LinePattern::looks_ahead) {
            available -= undecided_len(window.all_text()) as u64;
        }
        self.advance(available, handler)
    }

    /// Ends the input: reports a last line without a newline, or the matches still held.
    pub(in crate::logfile) fn finish(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        self.shared.window.finish();
        if self.advance(self.shared.window.end(), handler)? == Demand::Done {
            return Ok(());
        }
        if self.checked < self.shared.window.end() {
            self.shared.utf8.get_mut().fail();
        }
        match &mut self.mode {
            ScanPhase::ByLine(lines) if lines.is_within_line() => {
                self.last_line = Some(lines.position(&self.shared));
                self.shared.window.supply_newline();
                lines.advance(&self.shared, self.shared.window.end(), handler)
            }
            ScanPhase::ByMatch(matches) => matches.finish(&self.shared, handler),
            _ => Ok(()),
        }
    }

    /// Searches the part of the span that lies before `available`.
    fn advance(&mut self, available: u64, handler: &mut Handler<'_>) -> Result<Demand, Error> {
        let end = self.end.find(&self.shared.window, self.unit);
        self.skip();
        let shared = &self.shared;
        let last = end.map_or(u64::MAX, |end| match self.unit {
            Unit::Lines => end,
            Unit::Matches => end + shared.search.needles.longest.saturating_sub(1),
        });
        let upto = last.min(available);
        let is_full = match &mut self.mode {
            // The range has ended before any line started in it.
            ScanPhase::Skipping(_) if self.end.is_reached() => return Ok(Demand::Done),
            ScanPhase::Skipping(_) => false,
            _ if self.last_line.is_some() || self.start > upto => return Ok(Demand::Done),
            ScanPhase::ByLine(lines) => {
                lines.advance(shared, upto, handler)?;
                lines.is_done(shared)
            }
            ScanPhase::ByMatch(matches) => {
                matches.advance(shared, upto, end, handler)?;
                matches.limit_reached(shared).is_some()
            }
        };
        self.release(upto);
        if is_full || upto == last {
            Ok(Demand::Done)
        } else {
            Ok(Demand::More)
        }
    }

    /// Begins the search once the span's start is in the window.
    fn skip(&mut self) {
        let ScanPhase::Skipping(start) = &mut self.mode else {
            return;
        };
        let search = self.shared.search;
        let window = &self.shared.window;
        let Some(start) = start.find(window, self.unit) else {
            self.checked = window.end();
            self.sampled = window.end();
            return;
        };
        // The head of an input comes in one read, so a mark is never cut.
        let is_text = search.encoding != Encoding::RAW && self.layout.charset.is_none();
        if is_text
            && self.from.first_needed() == 0
            && start == 0
            && window.all_text().starts_with(UTF8_MARK)
        {
            self.shared.after_mark = UTF8_MARK.len() as u64;
        }
        self.mode = if search.resumes_at_lines() {
            let mut lines = ByLine::new(&self.shared, start, self.from);
            if let (Some(context), Some(earlier)) =
                (&mut lines.reporter.context, self.inherited.take())
            {
                context.inherit(earlier);
            }
            ScanPhase::ByLine(lines)
        } else {
            ScanPhase::ByMatch(ByMatch::new(search, start, self.from.reported))
        };
        let regexes = self.shared.patterns.iter().flat_map(|it| &it.regexes);
        let max_len = regexes.filter_map(|regexes| regexes.max_len).min();
        let limit = max_len.map(|len| len.max(search.max_line_len) as u64);
        self.long_lines = LongLineCheck::new(limit, start);
        // A search for matches may begin within a character.
        let first = window.text(start..window.end()).iter();
        let partial = (first.take(LONGEST_CHAR - 1)).take_while(|&&byte| is_continuation(byte));
        self.checked = start + partial.count() as u64;
        self.start = start;
        self.sampled = start;
        if let Some(newlines) = self.newlines_before {
            window.set_newlines_before(start, newlines);
        }
    }

    /// Checks the text before `upto` for evidence, and drops what is no longer needed of it.
    fn release(&mut self, upto: u64) {
        let shared = &mut self.shared;
        let unchecked = self.checked.min(upto)..upto;
        self.checked = shared.utf8.get_mut().check(&shared.window, unchecked);
        if self.sampled < upto {
            self.sampler.push(shared.window.text(self.sampled..upto));
            self.long_lines.check(&shared.window, self.sampled..upto);
            self.sampled = upto;
        }
        let needed = match &mut self.mode {
            ScanPhase::Skipping(_) => upto,
            ScanPhase::ByLine(lines) => lines.needed(shared),
            ScanPhase::ByMatch(matches) => matches.needed(shared),
        };
        shared.window.release(needed.min(self.checked));
    }

    /// Where a later search must begin to report all that this one has not.
    pub(in crate::logfile) fn position(&mut self) -> Position {
        let position = match &mut self.mode {
            ScanPhase::Skipping(_) => Position {
                place: self.shared.window.locate(self.shared.window.end()),
                ..self.from
            },
            ScanPhase::ByLine(lines) => {
                (self.last_line).unwrap_or_else(|| lines.position(&self.shared))
            }
            ScanPhase::ByMatch(matches) => matches.position(&self.shared),
        };
        // Lines before `from` are read again only as context, so the position never moves back.
        if position.place.offset < self.from.place.offset {
            self.from
        } else {
            position
        }
    }

    /// How many bytes of text are kept for the next read.
    pub(in crate::logfile) fn held(&self) -> u64 {
        self.shared.window.end() - self.shared.window.start()
    }

    /// How many lines have been selected.
    pub(in crate::logfile) fn lines(&self) -> u64 {
        self.shared.lines.get()
    }

    /// The signs of missed matches in the text so far, as far as they matter to this search.
    pub(in crate::logfile) fn evidence(&self) -> Evidence {
        let search = self.shared.search;
        let sampled = self.sampler.evidence();
        let is_text = search.encoding != Encoding::RAW;
        let has_lines = search.resumes_at_lines() || search.line_numbers;
        Evidence {
            utf8: self.shared.utf8.get(),
            regex_needs_utf8: self.shared.patterns.has_regex_that_needs_utf8(),
            has_long_line: self.long_lines.has_found,
            has_cr_endings: sampled.has_cr_endings && is_text && has_lines,
            has_crlf_endings: sampled.has_crlf_endings
                && self.shared.patterns.iter().any(LinePattern::misses_crlf),
            is_partly_utf8: self.shared.window.is_partly_utf8(),
            is_partly_utf16: sampled.is_partly_utf16
                && is_text
                && !search.needles.has_nul
                && !self.layout.is_unmarked_utf16,
        }
    }
}
