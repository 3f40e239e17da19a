//! Searches one file from its cursor to its end.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::time::Duration;

use super::content::{Content, Reading};
use super::entry::{Cursor, Status};
use super::tail::{Pass, Slot};
use crate::logfile::input::read_some;
use crate::logfile::input::{Choice, is_utf16};
use crate::logfile::input::{Head, Layout};
use crate::logfile::lines::Scanner;
use crate::logfile::search::{Stop, read_loop};
use crate::logfile::{Error, ErrorKind, Event, Search};

/// An unfinished line up to this long is simply read again when its file grows.
const SHORT_LINE: u64 = 16 * 1024;

/// Fewer NULs than this at a file's start are text, not a hole.
const SHORTEST_HOLE: u64 = 4;

/// What becomes of a last line that has no newline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LastLine {
    Waits,
    Ends,
}

impl LastLine {
    /// A rotated file's last line ends once the file has been left alone for `patience`.
    pub(super) fn of_rotation(content: &Content, patience: Duration) -> Self {
        match !content.is_gzip && content.stamp.is_fresher_than(patience) {
            true => Self::Waits,
            false => Self::Ends,
        }
    }
}

/// How the reading of a file ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    AtEnd,
    /// The search was told to stop, or has its limit of lines.
    Stopped,
    /// The file was truncated meanwhile.
    Rewritten,
}

impl Pass<'_, '_> {
    pub(super) fn read(
        &mut self,
        slot: Slot,
        content: &Content,
        last_line: LastLine,
    ) -> Result<Outcome, Error> {
        let cursor = self.tail.cursor(slot);
        let is_unchanged = match content.len() {
            Some(len) => len == cursor.read.len,
            None => content.stamp == cursor.stamp,
        };
        let is_idle = match cursor.status {
            Status::Stopped => false,
            Status::Waiting => is_unchanged && last_line == LastLine::Waits,
            Status::Done => is_unchanged,
            Status::Skipped => true,
        };
        cursor.handle.content = Some(content.clone());
        let outcome = match is_idle {
            true => Ok(Outcome::AtEnd),
            false => self.read_changed(slot, content, last_line),
        };
        // A stamp says that the cursor is true of the file for as long as the file keeps it.
        let cursor = self.tail.cursor(slot);
        let is_true = match &outcome {
            Ok(Outcome::AtEnd) => true,
            Ok(Outcome::Rewritten) => false,
            Err(error) if error.is_damage() => true,
            Ok(Outcome::Stopped) | Err(_) => cursor.status == Status::Stopped,
        };
        if is_true {
            cursor.stamp = content.stamp;
        }
        outcome.map_err(|error| error.at(&content.path))
    }

    fn read_changed(
        &mut self,
        slot: Slot,
        content: &Content,
        last_line: LastLine,
    ) -> Result<Outcome, Error> {
        let search = self.search;
        let head = content
            .read_from(0)
            .and_then(|mut start| Head::read(&mut start));
        let head = head.map_err(Error::input)?;
        if head.is_undecided() && last_line == LastLine::Waits && self.tail.cursor(slot).offset == 0
        {
            return Ok(Outcome::AtEnd);
        }
        self.warn_once(search.notice_for(&head))?;
        let layout = head.layout(search.encoding).map_err(Error::input)?;
        let cursor = self.tail.cursor(slot);
        if last_line == LastLine::Waits
            && extend_long_line(cursor, content, search).map_err(Error::input)?
        {
            return Ok(Outcome::AtEnd);
        }
        let mut from = cursor.position();
        if from.place.offset == 0 {
            from.place.offset = start_of_text(content, layout, search).map_err(Error::input)?;
        }
        let mut reading = content.read_from(from.place.offset).map_err(Error::input)?;
        // From here on the reading itself notices a truncation.
        if !content.is_gzip && !content.fits(&cursor.read).map_err(Error::input)? {
            return Ok(Outcome::Rewritten);
        }
        let mut scanner = Scanner::resume(search, layout, from, self.tail.lines);
        let before = self.tail.lines;
        let outcome = self.scan(slot, &mut scanner, &mut reading, last_line);
        self.tail.lines = before + scanner.lines();
        self.tail.doubt = self.tail.doubt.merge(scanner.evidence());
        outcome
    }

    fn scan(
        &mut self,
        slot: Slot,
        scanner: &mut Scanner<'_>,
        reading: &mut Reading<'_>,
        last_line: LastLine,
    ) -> Result<Outcome, Error> {
        let (start, lines) = (reading.witness.len, self.tail.lines);
        let cursor = self.tail.cursor(slot);
        let done_len = (cursor.status == Status::Done).then_some(cursor.read.len);
        let total = reading.content.len().map(|len| len.saturating_sub(start));
        let failure = loop {
            let step = match self.stopper.is_stopped() {
                true => Ok(Stop::Done),
                false => read_loop(scanner, reading, &mut self.handler, |_, _, _| {
                    Ok(ControlFlow::Break(()))
                }),
            };
            match step {
                Ok(Stop::EndOfInput) if reading.was_rewritten => return Ok(Outcome::Rewritten),
                Ok(Stop::EndOfInput) => break None,
                Err(error) if error.kind() == ErrorKind::Input => break Some(error),
                Err(error) => return Err(error),
                Ok(Stop::Interrupted | Stop::Done) => {}
            }
            self.tail.lines = lines + scanner.lines();
            if done_len.is_none_or(|len| reading.witness.len > len) {
                let cursor = self.tail.cursor(slot);
                cursor.move_to(scanner.position(), reading.witness.mark());
                cursor.status = Status::Stopped;
            }
            if matches!(step, Ok(Stop::Done)) {
                return Ok(Outcome::Stopped);
            }
            if let Some(total) = total {
                let done = reading.witness.len - start;
                self.handler.send(Event::Progress { done, total })?;
            }
            self.commit_if_due()?;
        };
        let len = reading.witness.len;
        let is_over = failure.as_ref().is_none_or(Error::is_damage);
        if is_over && done_len != Some(len) {
            let cursor = self.tail.cursor(slot);
            cursor.move_to(scanner.position(), reading.witness.mark());
            cursor.status = if cursor.offset == len {
                Status::Done
            } else {
                Status::Waiting
            };
            if cursor.status == Status::Waiting && last_line == LastLine::Ends {
                // The offset stays, so that a line which does grow after all is not lost.
                (cursor.status, cursor.reported) = (Status::Done, len);
                scanner.finish(&mut self.handler)?;
            }
        }
        failure.map_or(Ok(Outcome::AtEnd), Err)
    }
}

/// Where the text begins: after a byte-order mark, or after the hole that `copytruncate` leaves
/// when the writer does not append.
fn start_of_text(content: &Content, layout: Layout, search: &Search) -> io::Result<u64> {
    if layout.origin > 0 || search.needles.has_nul {
        return Ok(layout.origin);
    }
    Ok(match (content.leading_nuls()?, search.encoding.0) {
        (..SHORTEST_HOLE, _) => 0,
        (nuls, Choice::Named(charset)) if is_utf16(charset) => nuls & !1,
        (nuls, _) => nuls,
    })
}

/// Notes that a long unfinished line has grown, if it still has no newline. Then it need not be
/// searched yet, and a line is read twice at most however many passes it takes to write.
fn extend_long_line(cursor: &mut Cursor, content: &Content, search: &Search) -> io::Result<bool> {
    if cursor.status != Status::Waiting
        || !search.report.is_of_lines()
        || cursor.read.len - cursor.offset <= SHORT_LINE
    {
        return Ok(false);
    }
    // One byte back, for the first half of a newline in UTF-16.
    let mut reading = content.read_from(cursor.read.len - 1)?;
    if content.is_gzip
        || !content.fits(&cursor.read)?
        || has_newline(&mut reading)?
        || reading.was_rewritten
    {
        return Ok(false);
    }
    cursor.move_to(cursor.position(), reading.witness.mark());
    Ok(true)
}

fn has_newline(reader: &mut impl Read) -> io::Result<bool> {
    let mut buffer = std::vec![0; 64 * 1024];
    loop {
        match read_some(reader, &mut buffer)? {
            0 => return Ok(false),
            len if memchr::memchr(b'\n', &buffer[..len]).is_some() => return Ok(true),
            _ => {}
        }
    }
}
