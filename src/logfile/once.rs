//! Searches a reader, a file or a range of a file, once.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::ops::{Bound, Range, RangeBounds};
use std::path::Path;

use super::event::Handler;
use super::parallel;
use super::scan::{Doubt, Place, Position, Scanner, Span, Step, Unit};
use super::sniff::{Head, Layout};
use super::source::{FileReader, Gunzip};
use super::{Error, ErrorKind, Event, Report, Search};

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
        let mut run = Run::new(self, Span::ALL, Handler(&mut handler));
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
    /// With [`Report::OverlappingMatches`] it reports the matches that start there. So adjacent
    /// ranges add up to the whole file, wherever they are cut. Only the range and the rest of its
    /// last line are read, except that line numbers, gzip and multi-byte legacy code pages need
    /// everything before it too.
    ///
    /// # Errors
    ///
    /// As for [`file`](Self::file); if the range ends before it starts; or if a needle holds a
    /// newline and matches may not overlap, as they then depend on all that comes before.
    pub fn range(
        &self,
        path: impl AsRef<Path>,
        range: impl RangeBounds<u64>,
        mut handler: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let path = path.as_ref();
        let span = self.span(offsets(range))?;
        let file = File::open(path).map_err(|error| Error::input(error).at(path))?;
        let mut run = Run::new(self, span, Handler(&mut handler));
        let result = run.file(&file);
        run.conclude(result).map_err(|error| error.at(path))
    }

    fn span(&self, offsets: Range<u64>) -> Result<Span, Error> {
        if offsets.start > offsets.end {
            return Err(Error::options("the range ends before it starts"));
        }
        if offsets == Span::ALL.offsets {
            return Ok(Span::ALL);
        }
        match self.report {
            Report::OverlappingMatches => {
                let unit = Unit::Matches;
                Ok(Span { offsets, unit })
            }
            _ if self.needles.has_newline => Err(Error::options(
                "a needle holds a newline, so a range needs overlapping matches (--overlapping)",
            )),
            _ => Ok(Span::lines(offsets)),
        }
    }

    /// The position of a search that begins at `offset` and counts lines from there.
    pub(super) fn position_at(&self, offset: u64) -> Position {
        let newlines = self.line_numbers.then_some(0);
        let place = Place { offset, newlines };
        Position { place, reported: 0 }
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
pub(super) struct Run<'r> {
    pub(super) search: &'r Search,
    pub(super) span: Span,
    pub(super) handler: Handler<'r>,
    pub(super) lines: u64,
    pub(super) doubt: Doubt,
}

/// Makes the event that comes before each read.
type Pause<'a> = &'a dyn Fn() -> Event<'static>;

impl<'r> Run<'r> {
    fn new(search: &'r Search, span: Span, handler: Handler<'r>) -> Self {
        Self {
            search,
            span,
            handler,
            lines: 0,
            doubt: Doubt::Groundless,
        }
    }

    fn conclude(mut self, result: Result<(), Error>) -> Result<(), Error> {
        if !matches!(&result, Err(error) if error.kind() == ErrorKind::Output) {
            self.handler.notify(self.doubt.notice())?;
            self.handler.send(Event::Finished { lines: self.lines })?;
        }
        result
    }

    fn file(&mut self, mut file: &File) -> Result<(), Error> {
        let metadata = file.metadata().map_err(Error::input)?;
        // Files of the kernel claim to be empty, and may not allow a second read of their head.
        if !metadata.is_file() || metadata.len() == 0 {
            return self.stream(&mut file, &|| Event::Flush);
        }
        let head = Head::read(&mut FileReader::new(file, 0)).map_err(Error::input)?;
        if head.is_gzip() && self.search.unpack {
            let (done, total) = (Cell::new(0), metadata.len());
            let progress = || Event::Progress {
                done: done.get(),
                total,
            };
            return self.stream(&mut Counted(FileReader::new(file, 0), &done), &progress);
        }
        let layout = self.layout(&head)?;
        let wanted = self.span.offsets.start..self.span.offsets.end.min(metadata.len());
        match parallel::Plan::new(self, layout, wanted.clone()) {
            Some(plan) => plan.run(self, file),
            None => self.seek(file, layout, wanted.end),
        }
    }

    fn seek(&mut self, file: &File, layout: Layout, end: u64) -> Result<(), Error> {
        let start = match self.search.line_numbers {
            true => layout.origin,
            false => layout.run_up(self.span.offsets.start),
        };
        let (done, total) = (Cell::new(0), end.saturating_sub(start));
        let reader = FileReader::new(file, start).aiming_at(self.span.offsets.end);
        let progress = || Event::Progress {
            done: done.get().min(total),
            total,
        };
        self.scan(&mut Counted(reader, &done), layout, start, &progress)
    }

    fn stream(&mut self, mut reader: &mut dyn Read, pause: Pause<'_>) -> Result<(), Error> {
        if self.search.max_lines == 0 {
            return Ok(());
        }
        let head = Head::read(&mut reader).map_err(Error::input)?;
        if head.is_gzip() && self.search.unpack {
            let mut unpacked = Gunzip::new(head.rejoin(0, reader));
            let head = Head::read(&mut unpacked).map_err(Error::input)?;
            return self.unpacked(head, &mut unpacked, pause);
        }
        self.unpacked(head, reader, pause)
    }

    fn unpacked(&mut self, head: Head, rest: &mut dyn Read, pause: Pause<'_>) -> Result<(), Error> {
        let layout = self.layout(&head)?;
        let (early, mut whole) = (head.notice(self.search), head.clone());
        let mut text = head.rejoin(layout.origin, whole.completed_by(rest));
        self.scan(&mut text, layout, layout.origin, pause)?;
        drop(text);
        let late = whole.notice(self.search).filter(|_| early.is_none());
        self.handler.notify(late)
    }

    fn layout(&mut self, head: &Head) -> Result<Layout, Error> {
        self.handler.notify(head.notice(self.search))?;
        head.layout(self.search.encoding).map_err(Error::input)
    }

    fn scan(
        &mut self,
        reader: &mut dyn Read,
        layout: Layout,
        offset: u64,
        pause: Pause<'_>,
    ) -> Result<(), Error> {
        let from = self.search.position_at(offset);
        let mut scanner = Scanner::new(self.search, layout, from, &self.span);
        let result = loop {
            match scanner.step(reader, &mut self.handler) {
                Ok(Step::Read) => self.handler.send(pause())?,
                Ok(Step::Done) => break Ok(()),
                Ok(Step::EndOfInput) => break scanner.finish(&mut self.handler),
                // What was read before the input failed is reported, down to its last line.
                Err(error) if error.kind() == ErrorKind::Input => {
                    break scanner.finish(&mut self.handler).and(Err(error));
                }
                Err(error) => break Err(error),
            }
        };
        (self.lines, self.doubt) = (scanner.lines(), scanner.doubt());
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
