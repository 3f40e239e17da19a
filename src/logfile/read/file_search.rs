//! Searches one file from its cursor to its end.

use std::io;
use std::ops::ControlFlow;
use std::vec::Vec;

use super::encoding::layout;
use super::ending::End;
use super::file::{BLOCK_LEN, LogFile};
use super::holes::{Filling, HoleFinder, SHORTEST_HOLE, add_hole, first_filling};
use super::last_lines::{newline, newlines_before};

use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::input::{Layout, read_some};
use crate::logfile::ledger::{FileCursor, Status};
use crate::logfile::lines::{Demand, Evidence, LineScanner, Position};
use crate::logfile::notice::Notice;
use crate::logfile::options::Search;

use crate::logfile::search::{Stop, read_loop};

/// An unfinished line up to this long is simply read again when its file grows.
const SHORT_LINE: u64 = 16 * 1024;

/// How the reading of a file ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadOutcome {
    AtEnd,
    /// The search was told to stop.
    Interrupted,
    /// The limit of lines is reached.
    Full,
    /// The file was truncated meanwhile.
    Rewritten,
}

/// What the search of a log has found since the last [`Event::Finished`].
#[derive(Debug, Default)]
pub struct Tally {
    pub lines: u64,
    pub evidence: Evidence,
    warnings: Vec<Notice>,
}

impl Tally {
    pub fn warn_once(&mut self, notice: Notice, handler: &mut Handler<'_>) -> Result<(), Error> {
        if self.warnings.contains(&notice) {
            return Ok(());
        }
        self.warnings.push(notice.clone());
        handler.send(Event::Notice(notice))
    }
}

/// Called after each read, with the cursor and the count of lines so far.
pub type AfterRead<'a> = dyn FnMut(&FileCursor, u64) -> Result<ControlFlow<()>, Error> + 'a;

pub struct FileSearch<'a, 'h> {
    pub search: &'a Search,
    pub file: &'a LogFile,
    pub cursor: &'a mut FileCursor,
    pub end: End,
    /// Holds the start of a record that began in an earlier file.
    pub earlier: Option<LineScanner<'a>>,
    pub tally: &'a mut Tally,
    pub handler: &'a mut Handler<'h>,
}

/// Whether the cursor has nothing to read in the file.
pub fn is_idle(cursor: &FileCursor, file: &LogFile, end: End) -> bool {
    // An archive's growth shows only in its status, which the plan has set.
    let has_grown = !file.is_archive() && file.len > cursor.read.len;
    // On a network share, the size may lag behind what has been read.
    let is_lagging = !file.is_archive() && file.stat.size < cursor.read.len;
    is_lagging
        || match cursor.status {
            Status::Stopped => false,
            Status::Waiting => !has_grown && end == End::Open && !overlaps_padding(cursor, file),
            Status::Done => !has_grown,
            Status::Skipped | Status::Copy => true,
        }
}

/// Whether the cursor is beyond the text. State format 1 counted the NULs at a file's end as read.
fn overlaps_padding(cursor: &FileCursor, file: &LogFile) -> bool {
    file.is_padded() && cursor.read.len > file.len
}

impl FileSearch<'_, '_> {
    pub fn run(&mut self, after_read: &mut AfterRead<'_>) -> Result<ReadOutcome, Error> {
        if is_idle(self.cursor, self.file, self.end) && self.cursor.holes.is_empty() {
            return Ok(ReadOutcome::AtEnd);
        }
        let head = self.file.head().map_err(Error::input)?;
        if let Some(notice) = self.search.notice_for(&head)
            && !(notice == Notice::Utf16WithoutBom && self.cursor.utf16.is_some())
        {
            self.tally.warn_once(notice, self.handler)?;
        }
        let layout = layout(&head, self.cursor, self.search).map_err(Error::input)?;
        // From here on, the reading itself notices a truncation.
        if !self.file.is_archive() && !self.fits().map_err(Error::input)? {
            return Ok(ReadOutcome::Rewritten);
        }
        self.search_filled_holes(layout)?;
        if is_idle(self.cursor, self.file, self.end) {
            return Ok(ReadOutcome::AtEnd);
        }
        let is_undecided = head.is_undecided() && self.cursor.offset == 0 && self.file.len > 0;
        let may_wait = self.end == End::Open;
        if may_wait && (is_undecided || self.is_still_in_long_line().map_err(Error::input)?) {
            // The first bytes of an archive's signature are not a part of its content.
            if !is_undecided {
                self.refresh_fingerprint(u64::MAX).map_err(Error::input)?;
            }
            self.cursor.status = Status::Waiting;
            if !self.file.is_intact().map_err(Error::input)? {
                return Ok(ReadOutcome::Rewritten);
            }
            return Ok(ReadOutcome::AtEnd);
        }
        self.step_over_late_newline(layout)?;
        let from = self.start(layout).map_err(Error::input)?;
        let mut scanner = LineScanner::resume(self.search, layout, from, self.tally.lines);
        if let Some(earlier) = self.earlier.take() {
            scanner.inherit(earlier);
        }
        let outcome = self.scan(&mut scanner, from, layout, after_read);
        self.add_to_tally(&scanner);
        outcome
    }

    fn fits(&self) -> io::Result<bool> {
        let sample = self.file.sample(self.cursor.read.len, &self.cursor.holes)?;
        Ok(sample.fingerprint == self.cursor.read)
    }

    /// Keeps the old fingerprint if the file has been truncated, as its copy will fit that.
    fn refresh_fingerprint(&mut self, len: u64) -> io::Result<()> {
        let sample = self.file.sample(len, &self.cursor.holes)?;
        if self.file.is_intact()? {
            self.cursor.read = sample.fingerprint;
        }
        Ok(())
    }

    fn add_to_tally(&mut self, scanner: &LineScanner<'_>) {
        self.tally.lines += scanner.lines();
        self.tally.evidence = self.tally.evidence.merge(scanner.evidence());
    }

    /// Where the search goes on.
    fn start(&mut self, layout: Layout) -> io::Result<Position> {
        if overlaps_padding(self.cursor, self.file) {
            self.cursor.offset = self.cursor.offset.min(self.file.len);
            self.cursor.reported = self.cursor.reported.min(self.file.len);
            self.cursor.holes.clear();
            self.refresh_fingerprint(u64::MAX)?;
        }
        let mut from = self.cursor.position();
        if from.place.offset == 0 {
            from.place.offset = self.start_of_text(layout)?;
        }
        if from.place.newlines.is_none() && self.search.line_numbers {
            from.place.newlines = Some(newlines_before(self.file, from.place.offset, layout)?);
        }
        Ok(from)
    }

    /// Where the text begins: after a byte-order mark, or after the hole that `copytruncate`
    /// leaves when the writer does not append.
    fn start_of_text(&self, layout: Layout) -> io::Result<u64> {
        if layout.origin > 0 || self.search.needles.has_nul {
            return Ok(layout.origin);
        }
        let nuls = self.file.leading_nuls()?;
        if nuls < SHORTEST_HOLE as u64 {
            return Ok(0);
        }
        Ok(nuls - nuls % newline(layout).len() as u64)
    }

    /// Whether a long unfinished line still has no newline. Then it need not be searched yet, and
    /// a line is read twice at most, however many passes it takes to write.
    fn is_still_in_long_line(&self) -> io::Result<bool> {
        let cursor = &*self.cursor;
        if cursor.status != Status::Waiting
            || self.file.is_archive()
            || !self.search.report.is_of_lines()
            || self.search.max_lines < u64::MAX
            || cursor.read.len - cursor.offset <= SHORT_LINE
            || overlaps_padding(cursor, self.file)
        {
            return Ok(false);
        }
        // One byte back, for the first half of a newline in UTF-16.
        let mut reading = self.file.read_from(cursor.read.len - 1)?;
        let mut block = std::vec![0; BLOCK_LEN];
        loop {
            match read_some(&mut reading, &mut block)? {
                0 => return Ok(true),
                len if memchr::memchr(b'\n', &block[..len]).is_some() => return Ok(false),
                _ => {}
            }
        }
    }

    /// Deals with what has come after a line that was reported without its newline.
    fn step_over_late_newline(&mut self, layout: Layout) -> Result<(), Error> {
        if !self.cursor.is_mid_line {
            return Ok(());
        }
        let newline = newline(layout);
        let next = self
            .file
            .content_at(self.cursor.offset, 2 * newline.len() as u64);
        let next = next.map_err(Error::input)?;
        let carriage_return = newline
            .iter()
            .map(|&byte| if byte == b'\n' { b'\r' } else { byte });
        let crlf: Vec<_> = carriage_return.chain(newline.iter().copied()).collect();
        match [newline, &crlf]
            .into_iter()
            .find(|ending| next.starts_with(ending))
        {
            None if next.is_empty() => return Ok(()),
            None => self.handler.notify(Some(Notice::SplitLine))?,
            Some(ending) => {
                let offset = self.cursor.offset + ending.len() as u64;
                self.refresh_fingerprint(offset).map_err(Error::input)?;
                if self.cursor.read.len < offset {
                    return Ok(());
                }
                self.cursor.offset = offset;
                self.cursor.lines = self.cursor.lines.map(|lines| lines + 1);
            }
        }
        self.cursor.is_mid_line = false;
        self.cursor.status = Status::Stopped;
        Ok(())
    }

    /// Searches the text that has been written into holes since they were read.
    fn search_filled_holes(&mut self, layout: Layout) -> Result<(), Error> {
        let mut index = 0;
        while let Some(hole) = self.cursor.holes.get(index).cloned()
            && self.tally.lines < self.search.max_lines
        {
            let Some(filling) = first_filling(self.file, &hole).map_err(Error::input)? else {
                index += 1;
                continue;
            };
            if hole.start >= self.cursor.offset {
                // It lies in the unfinished line, which is read again.
                self.cursor.holes.truncate(index);
                self.cursor.status = Status::Stopped;
            } else {
                self.search_filling(&filling, layout)?;
                let holes = &mut self.cursor.holes;
                holes.remove(index);
                add_hole(holes, hole.start..filling.offsets.start);
                add_hole(holes, filling.offsets.end..hole.end);
                index = 0;
            }
            self.refresh_fingerprint(self.cursor.read.len)
                .map_err(Error::input)?;
        }
        Ok(())
    }

    fn search_filling(&mut self, filling: &Filling, layout: Layout) -> Result<(), Error> {
        let offset = filling.offsets.start;
        let before = self
            .file
            .content_at(offset.saturating_sub(1), offset.min(1));
        let starts_line = matches!(before.map_err(Error::input)?[..], [] | [0 | b'\n']);
        if !starts_line || !filling.text.ends_with(b"\n") {
            self.handler.notify(Some(Notice::SplitLine))?;
        }
        let newlines = self
            .search
            .line_numbers
            .then(|| newlines_before(self.file, offset, layout));
        let from = Position::at(offset, newlines.transpose().map_err(Error::input)?);
        let mut scanner = LineScanner::resume(self.search, layout, from, 0);
        let go_on = |_: &mut _, _: &mut _, _: &mut _| Ok(ControlFlow::Continue(()));
        read_loop(&mut scanner, &mut &filling.text[..], self.handler, go_on)?;
        scanner.finish(self.handler)?;
        self.add_to_tally(&scanner);
        let added = bytecount::count(&filling.text, b'\n') as u64;
        self.cursor.lines = self.cursor.lines.map(|lines| lines + added);
        Ok(())
    }

    fn scan(
        &mut self,
        scanner: &mut LineScanner<'_>,
        from: Position,
        layout: Layout,
        after_read: &mut AfterRead<'_>,
    ) -> Result<ReadOutcome, Error> {
        let file = self.file;
        let start = from.first_needed();
        let may_have_holes =
            !file.is_archive() && !self.search.needles.has_nul && newline(layout).len() == 1;
        let mut holes = self.cursor.holes.clone();
        if self.cursor.offset == 0 && layout.origin == 0 && holes.is_empty() {
            add_hole(&mut holes, 0..start);
        }
        let mut reader = HoleFinder {
            reading: file.read_from(start).map_err(Error::input)?,
            holes: may_have_holes.then_some(holes),
        };
        let cursor = &mut *self.cursor;
        let earlier_lines = self.tally.lines;
        let result = read_loop(
            scanner,
            &mut reader,
            self.handler,
            |scanner, reader, handler| {
                advance(cursor, scanner.position(), reader);
                if !file.is_archive() {
                    let done = reader.reading.seen.len - start;
                    let total = file.len - start;
                    handler.send(Event::Progress { done, total })?;
                }
                after_read(cursor, earlier_lines + scanner.lines())
            },
        );
        let damage = match result {
            Ok(Stop::Done) => return Ok(ReadOutcome::Full),
            Ok(Stop::Interrupted) => return Ok(ReadOutcome::Interrupted),
            Ok(Stop::EndOfInput) if reader.reading.was_rewritten => {
                return Ok(ReadOutcome::Rewritten);
            }
            Ok(Stop::EndOfInput) => None,
            Err(error) if error.is_cut_short() && file.is_flushed_stream() => None,
            Err(error) if error.is_damage() => Some(error),
            Err(error) => return Err(error),
        };
        advance(self.cursor, scanner.position(), &reader);
        let is_unfinished = self.cursor.offset < self.cursor.read.len;
        let is_waited_for = match &damage {
            Some(error) => error.is_cut_short() && self.end != End::Final,
            None => is_unfinished && self.end == End::Open,
        };
        if is_waited_for {
            self.cursor.status = Status::Waiting;
            return Ok(ReadOutcome::AtEnd);
        }
        let outcome = if is_unfinished {
            self.end_last_line(scanner, layout)?
        } else {
            self.cursor.status = Status::Done;
            ReadOutcome::AtEnd
        };
        damage
            .filter(|_| self.cursor.is_settled())
            .map_or(Ok(outcome), Err)
    }

    /// Reports what waits for a newline that has not come.
    fn end_last_line(
        &mut self,
        scanner: &mut LineScanner<'_>,
        layout: Layout,
    ) -> Result<ReadOutcome, Error> {
        let len = self.cursor.read.len;
        let lines = scanner.lines();
        if !self.search.report.is_of_lines() {
            scanner.finish(self.handler)?;
            self.cursor.status = Status::Done;
            self.cursor.reported = len;
            return Ok(ReadOutcome::AtEnd);
        }
        // A character that was cut short must not swallow a part of the newline.
        let ending = [
            &[0][..(len % newline(layout).len() as u64) as usize],
            newline(layout),
        ]
        .concat();
        scanner.room().map_err(Error::input)?[..ending.len()].copy_from_slice(&ending);
        let demand = scanner.accept(ending.len(), self.handler)?;
        let mut position = scanner.position();
        if scanner.lines() > lines && position.place.offset > len {
            position.place.offset = len;
            position.place.newlines = self.cursor.lines;
            self.cursor.move_to(position);
            self.cursor.is_mid_line = true;
        } else if position.place.offset < len {
            return Ok(ReadOutcome::Full);
        } else {
            // The line is read again if it grows, as the rest may complete a match.
            self.cursor.reported = len;
        }
        self.cursor.status = Status::Done;
        Ok(if demand == Demand::Done {
            ReadOutcome::Full
        } else {
            ReadOutcome::AtEnd
        })
    }
}

/// Moves a cursor as far as the search has come.
fn advance(cursor: &mut FileCursor, position: Position, reader: &HoleFinder<'_>) {
    let seen = &reader.reading.seen;
    cursor.move_to(position);
    cursor.status = Status::Stopped;
    // While an unfinished line is read again, the earlier fingerprint is the longer one.
    if seen.len >= cursor.read.len {
        if let Some(holes) = &reader.holes {
            cursor.holes.clone_from(holes);
        }
        cursor.read = seen.fingerprint(&cursor.holes);
    }
}
