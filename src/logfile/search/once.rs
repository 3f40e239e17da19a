//! Searches a reader, a file or a range of a file, once.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::ops::{Bound, ControlFlow, Range, RangeBounds};
use std::path::Path;

use super::parallel::{self, BlockPlan};
use super::read_loop::{Stop, Totals, read_loop};
use crate::logfile::error::{Error, ErrorKind};
use crate::logfile::event::{Event, Handler};
use crate::logfile::input::{FileReader, Head, Layout, TarMembers, Unpacker, open};
use crate::logfile::lines::{LineScanner, Position, Span, Unit};
use crate::logfile::notice::Notice;
use crate::logfile::options::{Report, Search};

impl Search {
    /// Searches a reader to its end, such as a pipe or a socket.
    ///
    /// A hit is handed over as soon as it is complete, and [`Event::Flush`] comes before each read.
    ///
    /// # Errors
    ///
    /// As for [`file`](Self::file).
    pub fn reader(
        &self,
        mut reader: impl Read,
        mut handler: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let mut run = InputSearch::new(self, Span::ALL, Handler(&mut handler));
        let result = run.stream(&mut reader, &|| Event::Flush);
        run.conclude(result)
    }

    /// Searches a file, on several threads if it is large.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened or read, or is in a format that cannot be searched as text; if
    /// the handler fails; or if lines are to be reported and a needle holds a newline. An error in
    /// reading comes after the hits before it and after [`Event::Finished`].
    pub fn file(
        &self,
        path: impl AsRef<Path>,
        handler: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.range(path, .., handler)
    }

    /// Searches the lines of a file that start at an offset within `range`.
    ///
    /// With [`Report::OverlappingMatches`] it reports the matches that start there, unless the
    /// search has regexes or options that work on lines. So adjacent ranges add up to the whole file, wherever
    /// they are cut. Only the range and the rest of its last line are read, except that line
    /// numbers, archives and multi-byte legacy code pages need everything before it too.
    ///
    /// # Errors
    ///
    /// As for [`file`](Self::file); if the range ends before it starts; if context is asked for;
    /// or if a needle holds a newline and matches may not overlap, as they then depend on all that
    /// comes before.
    pub fn range(
        &self,
        path: impl AsRef<Path>,
        range: impl RangeBounds<u64>,
        mut handler: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let path = path.as_ref();
        let span = self.span(offsets(range))?;
        let file = open(path).map_err(|error| Error::input(error).at(path))?;
        let mut run = InputSearch::new(self, span, Handler(&mut handler));
        let result = run.file(&file);
        run.conclude(result).map_err(|error| error.at(path))
    }

    /// As [`range`](Self::range), for a file that the caller has opened in a way of its own, such as
    /// without following a link.
    ///
    /// A regular file is searched wherever its position is. Errors have no path.
    ///
    /// # Errors
    ///
    /// As for [`range`](Self::range).
    pub fn opened(
        &self,
        file: &File,
        range: impl RangeBounds<u64>,
        mut handler: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let span = self.span(offsets(range))?;
        let mut run = InputSearch::new(self, span, Handler(&mut handler));
        let result = run.file(file);
        run.conclude(result)
    }

    fn span(&self, offsets: Range<u64>) -> Result<Span, Error> {
        if offsets.start > offsets.end {
            return Err(Error::options("the range ends before it starts"));
        }
        if offsets == Span::ALL.offsets {
            return Ok(Span::ALL);
        }
        match self.report {
            _ if self.context_lines().is_some() => Err(Error::options(
                "a range cannot go with context (-A, -B, -C, --record-start), as adjacent ranges \
                 would not add up",
            )),
            Report::OverlappingMatches if !self.resumes_at_lines() => {
                let unit = Unit::Matches;
                Ok(Span { offsets, unit })
            }
            _ if self.needles.has_newline => Err(Error::options(
                "a needle holds a newline, so a range needs overlapping matches (--overlapping)",
            )),
            _ => Ok(Span::lines(offsets)),
        }
    }
}

fn offsets(range: impl RangeBounds<u64>) -> Range<u64> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => u64::MAX,
    };
    start..end
}

/// The search of one input.
struct InputSearch<'r> {
    search: &'r Search,
    span: Span,
    handler: Handler<'r>,
    totals: Totals,
}

/// Makes the event that is sent between two reads.
type BetweenReads<'a> = &'a dyn Fn() -> Event<'static>;

impl<'r> InputSearch<'r> {
    fn new(search: &'r Search, span: Span, handler: Handler<'r>) -> Self {
        Self {
            search,
            span,
            handler,
            totals: Totals::default(),
        }
    }

    fn conclude(mut self, result: Result<(), Error>) -> Result<(), Error> {
        if !matches!(&result, Err(error) if error.kind() == ErrorKind::Output) {
            let Totals { lines, evidence } = self.totals;
            (evidence.notices()).try_for_each(|notice| self.handler.send(Event::Notice(notice)))?;
            self.handler.send(Event::Finished { lines })?;
        }
        result
    }

    fn file(&mut self, mut file: &File) -> Result<(), Error> {
        let metadata = file.metadata().map_err(Error::input)?;
        if metadata.is_dir() {
            // The system's own error, also if the limit on lines is 0 and nothing else is read.
            file.read_exact(&mut [0]).map_err(Error::input)?;
        }
        // Files such as those in /proc report no size, and may not allow a second read.
        if !metadata.is_file() || metadata.len() == 0 {
            return self.stream(&mut file, &|| Event::Flush);
        }
        let head = Head::read(&mut FileReader::new(file, 0)).map_err(Error::input)?;
        if self.search.format_to_unpack(&head).is_some() {
            let done = Cell::new(0);
            let total = metadata.len();
            let progress = || Event::Progress {
                done: done.get(),
                total,
            };
            return self.stream(&mut Counted(FileReader::new(file, 0), &done), &progress);
        }
        let layout = self.layout(&head)?;
        let wanted = self.span.offsets.start..self.span.offsets.end.min(metadata.len());
        if head.is_tar() && self.search.unpack {
            let notice = TarMembers::notice_in(file, wanted.clone()).map_err(Error::input)?;
            self.handler.notify(notice)?;
        }
        match BlockPlan::new(self.search, file, layout, &self.span, wanted) {
            Some(plan) => parallel::run(&plan, &mut self.totals, &mut self.handler),
            None => self.seek(file, head, layout, metadata.len()),
        }
    }

    fn seek(&mut self, file: &File, head: Head, layout: Layout, len: u64) -> Result<(), Error> {
        let start = if self.search.line_numbers {
            layout.origin
        } else {
            layout.run_up(self.span.offsets.start)
        };
        let end = self.span.offsets.end;
        let done = Cell::new(0);
        let total = end.min(len).saturating_sub(start);
        let rest = FileReader::new(file, start.max(head.len()));
        let reader = head.rejoin(start, rest.aiming_at(end).with_known_len(len));
        let progress = || Event::Progress {
            done: done.get().min(total),
            total,
        };
        let mut scanner = self.scanner(layout, start);
        scanner.expect_much();
        self.scan(scanner, &mut Counted(reader, &done), &progress)
    }

    fn stream(
        &mut self,
        mut reader: &mut dyn Read,
        between_reads: BetweenReads<'_>,
    ) -> Result<(), Error> {
        if self.search.max_lines == 0 {
            return Ok(());
        }
        let head = Head::read(&mut reader).map_err(Error::input)?;
        let Some(format) = self.search.format_to_unpack(&head) else {
            return self.unpacked(head, reader, between_reads);
        };
        let mut unpacked = Unpacker::new(format, head.rejoin(0, reader));
        let head = Head::read(&mut unpacked).map_err(Error::input)?;
        self.unpacked(head, &mut unpacked, between_reads)
    }

    fn unpacked(
        &mut self,
        head: Head,
        rest: &mut dyn Read,
        between_reads: BetweenReads<'_>,
    ) -> Result<(), Error> {
        let layout = self.layout(&head)?;
        let early = self.search.notice_for(&head);
        let mut whole = head.clone();
        let mut members = TarMembers::default();
        let mut text = members.watch(head.rejoin(layout.origin, whole.completed_by(rest)));
        self.scan(
            self.scanner(layout, layout.origin),
            &mut text,
            between_reads,
        )?;
        drop(text);
        if self.search.unpack {
            self.handler.notify(members.notice())?;
        }
        let late = self.search.notice_for(&whole).filter(|_| early.is_none());
        if late == Some(Notice::Utf16WithoutBom) {
            self.totals.evidence = self.totals.evidence.without_utf16();
        }
        self.handler.notify(late)
    }

    fn layout(&mut self, head: &Head) -> Result<Layout, Error> {
        self.handler.notify(self.search.notice_for(head))?;
        head.layout(self.search.encoding).map_err(Error::input)
    }

    /// A scanner for the bytes from `offset` on.
    fn scanner(&self, layout: Layout, offset: u64) -> LineScanner<'r> {
        let from = Position::at(offset, self.search.line_numbers.then_some(0));
        LineScanner::new(self.search, layout, from, &self.span)
    }

    fn scan(
        &mut self,
        mut scanner: LineScanner<'_>,
        reader: &mut dyn Read,
        between_reads: BetweenReads<'_>,
    ) -> Result<(), Error> {
        let handler = &mut self.handler;
        let stop = read_loop(&mut scanner, reader, handler, |_, _, handler| {
            handler.send(between_reads()).map(ControlFlow::Continue)
        });
        let result = match stop {
            Ok(Stop::Done | Stop::Interrupted) => Ok(()),
            Ok(Stop::EndOfInput) => scanner.finish(handler),
            // What was read before the input failed is reported, down to its last line.
            Err(error) if error.kind() == ErrorKind::Input => {
                scanner.finish(handler).and(Err(error))
            }
            Err(error) => Err(error),
        };
        self.totals = Totals::of(&scanner);
        result
    }
}

/// Counts the bytes that pass.
struct Counted<'c, R>(R, &'c Cell<u64>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.update(|count| count + len as u64);
        Ok(len)
    }
}
