//! A line or a record that a rotation has cut in two: it begins in one file, and ends in the next.
//!
//! A rotator that reads its program's output from a pipe changes files between two reads, wherever
//! those end. But a file may also end in mid-line because its writer crashed, and then the next
//! file begins with a line of its own. So the two parts are taken for one line only on evidence.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::vec::Vec;

use super::encoding::layout;
use super::ending::{BUFFER_UNIT, End};
use super::file::LogFile;
use super::file_search::Tally;
use super::last_lines::newline;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler, Hit};
use crate::logfile::host::SECOND;
use crate::logfile::input::Layout;
use crate::logfile::ledger::{FileCursor, Status};
use crate::logfile::lines::{LineScanner, Position};
use crate::logfile::options::{Report, Search};
use crate::logfile::search::read_loop;

/// Only this much on each side of the cut is looked at.
const LONGEST_PART: u64 = 64 * 1024;

/// Whether the search has left the file within a line, or within what may be a match.
pub fn ends_within_line(cursor: &FileCursor) -> bool {
    cursor.status != Status::Stopped && (cursor.offset < cursor.read.len || cursor.is_mid_line)
}

pub struct CutLine<'a> {
    pub search: &'a Search,
    pub old: &'a LogFile,
    pub old_cursor: &'a mut FileCursor,
    pub new: &'a LogFile,
    pub new_cursor: &'a mut FileCursor,
    /// Whether the new file is known to be the next of the same writer.
    pub is_same_log: bool,
    /// Whether more is expected in the new file.
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joining {
    /// The new file can be searched from its cursor.
    Over,
    /// Its first line is not finished, so it cannot be judged yet.
    Waiting,
}

/// The stored bytes of a line, and how many of them are in the old file.
struct Joined {
    bytes: Vec<u8>,
    cut: usize,
    layout: Layout,
}

impl CutLine<'_> {
    /// Reports the line if a match spans the cut, or if it is selected and was plainly cut.
    pub fn join(&mut self, tally: &mut Tally, handler: &mut Handler<'_>) -> Result<Joining, Error> {
        let head = self.old.head().map_err(Error::input)?;
        let Ok(layout) = layout(&head, self.old_cursor, self.search) else {
            return Ok(Joining::Over);
        };
        let newline = newline(layout);
        let first = self.last_line(layout).map_err(Error::input)?;
        let mut rest = self.new.content_at(0, LONGEST_PART).map_err(Error::input)?;
        if first.is_empty() || self.search.invert || tally.lines >= self.search.max_lines {
            return Ok(Joining::Over);
        }
        let cut = first.len();
        let mut bytes = first;
        bytes.append(&mut rest);
        let mut units = bytes.chunks_exact(newline.len());
        let is_whole = match units.position(|unit| unit == newline) {
            Some(at) => {
                bytes.truncate((at + 1) * newline.len());
                true
            }
            None if self.end != End::Final && ((bytes.len() - cut) as u64) < LONGEST_PART => {
                return Ok(Joining::Waiting);
            }
            None => false,
        };
        let joined = Joined { bytes, cut, layout };

        let start = self.old_cursor.read.len - cut as u64;
        let from = Position::at(start, self.old_cursor.position().place.newlines);
        let spanning = self.matches_over_cut(&joined, from)?;
        if !self.search.report.is_of_lines() {
            tally.lines += u64::from(!spanning.is_empty());
            for hit in spanning {
                handler.send(Event::Hit(hit))?;
            }
        } else if !spanning.is_empty() || (is_whole && self.is_torn(&joined)?) {
            self.report_line(&joined, from, is_whole, tally, handler)?;
        }
        Ok(Joining::Over)
    }

    /// What follows the last newline of the old file.
    fn last_line(&self, layout: Layout) -> io::Result<Vec<u8>> {
        let len = self.old_cursor.read.len;
        let start = (len.saturating_sub(LONGEST_PART) & !1).max(layout.origin);
        let mut bytes = self.old.content_at(start, len.saturating_sub(start))?;
        let newline = newline(layout);
        let mut units = bytes.chunks_exact(newline.len());
        let last = units.rposition(|unit| unit == newline);
        Ok(bytes.split_off(last.map_or(0, |at| (at + 1) * newline.len())))
    }

    fn matches_over_cut(
        &self,
        joined: &Joined,
        from: Position,
    ) -> Result<Vec<Hit<'static>>, Error> {
        let mut search = self.search.clone().max_lines(u64::MAX);
        if search.report.is_of_lines() {
            search = search.report(Report::Matches);
        }
        let matches_in = |bytes: &[u8]| {
            let mut hits = Vec::new();
            let mut keep = |event: Event<'_>| {
                if let Event::Hit(hit) = event {
                    hits.push(hit.into_owned());
                }
                Ok(())
            };
            scan(&search, joined.layout, from, bytes, &mut Handler(&mut keep))?;
            Ok(hits)
        };
        let within_old = matches_in(&joined.bytes[..joined.cut])?;
        let mut hits = matches_in(&joined.bytes)?;
        hits.retain(|hit| hit.offset() < self.old_cursor.read.len && !within_old.contains(hit));
        Ok(hits)
    }

    /// Whether the first part is about to be reported alone, though the second one is its end. The
    /// signs are a file that ends where a buffer would, or a new one that was made at that moment.
    /// A second part that is selected too is reported anyway, and may be a line of its own.
    fn is_torn(&self, joined: &Joined) -> Result<bool, Error> {
        let born = self.new.stat.created.filter(|_| !self.new.is_archive());
        let was_made_at_once = born.is_some_and(|it| it.abs_diff(self.old.stat.modified) < SECOND);
        let is_cut = was_made_at_once || self.old_cursor.read.len.is_multiple_of(BUFFER_UNIT);
        if !self.is_same_log || !is_cut || self.old_cursor.is_mid_line {
            return Ok(false);
        }
        let is_selected = |bytes: &[u8]| {
            let ignore = &mut |_: Event<'_>| Ok(());
            let from = Position::default();
            scan(
                self.search,
                joined.layout,
                from,
                bytes,
                &mut Handler(ignore),
            )
            .map(|it| it.0 > 0)
        };
        Ok(is_selected(&joined.bytes)? && !is_selected(&joined.bytes[joined.cut..])?)
    }

    /// Searches the line, with the context before it, and moves both cursors past it.
    fn report_line(
        &mut self,
        joined: &Joined,
        mut from: Position,
        is_whole: bool,
        tally: &mut Tally,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let mut bytes = Vec::new();
        if from.place.offset == self.old_cursor.offset {
            from.carry = self.old_cursor.carry;
            let start = from.first_needed();
            let held = self.old.content_at(start, from.place.offset - start);
            bytes = held.map_err(Error::input)?;
        }
        bytes.extend(&joined.bytes);
        let (lines, position) = scan(self.search, joined.layout, from, &bytes, handler)?;
        tally.lines += lines;

        self.old_cursor.offset = self.old_cursor.read.len;
        self.old_cursor.is_mid_line = true;
        self.old_cursor.status = Status::Done;
        self.old_cursor.carry = position.carry.for_next_file();
        self.new_cursor.carry = self.old_cursor.carry;
        let len = (joined.bytes.len() - joined.cut) as u64;
        if len > self.new_cursor.read.len {
            let sample = self.new.sample(len, &[]).map_err(Error::input)?;
            self.new_cursor.read = sample.fingerprint;
        }
        self.new_cursor.offset = len;
        self.new_cursor.lines = Some(u64::from(is_whole));
        self.new_cursor.status = Status::Stopped;
        Ok(())
    }
}

/// A scanner that holds the lines of the record that is open at the end of a file that has been
/// read. `earlier` is the same for the file before, if the record began there.
pub fn open_record<'s>(
    search: &'s Search,
    file: &LogFile,
    cursor: &FileCursor,
    earlier: Option<LineScanner<'s>>,
) -> Result<LineScanner<'s>, Error> {
    let head = file.head().map_err(Error::input)?;
    let layout = layout(&head, cursor, search).map_err(Error::input)?;
    let from = cursor.position();
    let mut scanner = LineScanner::resume(search, layout, from, 0);
    if let Some(earlier) = earlier {
        scanner.inherit(earlier);
    }
    let start = from.first_needed().max(layout.origin);
    let reading = file.read_from(start).map_err(Error::input)?;
    let mut reading = reading.take(cursor.read.len.saturating_sub(start));
    let ignore = &mut Handler(&mut |_| Ok(()));
    let go_on = |_: &mut _, _: &mut _, _: &mut _| Ok(ControlFlow::Continue(()));
    read_loop(&mut scanner, &mut reading, ignore, go_on)?;
    scanner.finish(ignore)?;
    Ok(scanner)
}

/// Searches some bytes to their end. Returns how many lines were selected, and where that ended.
fn scan(
    search: &Search,
    layout: Layout,
    from: Position,
    mut bytes: &[u8],
    handler: &mut Handler<'_>,
) -> Result<(u64, Position), Error> {
    let mut scanner = LineScanner::resume(search, layout, from, 0);
    let go_on = |_: &mut _, _: &mut _, _: &mut _| Ok(ControlFlow::Continue(()));
    read_loop(&mut scanner, &mut bytes, handler, go_on)?;
    scanner.finish(handler)?;
    Ok((scanner.lines(), scanner.position()))
}
