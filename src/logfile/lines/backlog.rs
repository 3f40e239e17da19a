//! Holds the last lines that were not reported, as the next selected line may need them as context.

use std::borrow::Cow;
use std::io::{self, Read};
use std::vec::Vec;

use super::position::Place;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Extent, Handler, Hit};
use crate::logfile::input::Spool;

/// The last `capacity` lines or more, in two generations. When the newer one is full it replaces
/// the older, so no line is ever taken off the front of a spool.
pub(super) struct Backlog {
    capacity: u64,
    older: Generation,
    newer: Generation,
    /// Room to read a text back into.
    text: Vec<u8>,
}

#[derive(Default)]
struct Generation {
    /// A [`Header`] and a text for each hit. A line is one hit, or one for each of its matches.
    records: Spool,
    hits: u64,
    lines: u64,
    start: Option<Place>,
}

/// The line's index in its generation, and the hit's offset, line number, length and extent.
type Header = [[u8; 8]; 5];

impl Backlog {
    pub(super) fn new(capacity: u64) -> Self {
        Self {
            capacity,
            older: Generation::default(),
            newer: Generation::default(),
            text: Vec::new(),
        }
    }

    /// Adds a hit to the current line.
    pub(super) fn push(&mut self, hit: &Hit<'_>) -> Result<(), Error> {
        let header: Header = [
            self.newer.lines,
            hit.offset,
            hit.line_number.unwrap_or(0),
            hit.text.len() as u64,
            hit.is_cut().into(),
        ]
        .map(u64::to_ne_bytes);
        self.newer.hits += 1;
        [header.as_flattened(), &hit.text]
            .into_iter()
            .try_for_each(|bytes| self.newer.records.append(bytes))
            .map_err(Error::input)
    }

    /// Ends the current line, which starts at `place`. Returns whether older lines were dropped.
    pub(super) fn end_line(&mut self, place: Place) -> bool {
        self.newer.start.get_or_insert(place);
        self.newer.lines += 1;
        if self.newer.lines < self.capacity {
            return false;
        }
        let drops_lines = self.older.lines > 0;
        std::mem::swap(&mut self.older, &mut self.newer);
        self.newer.clear();
        drops_lines
    }

    /// Where the oldest line starts.
    #[inline]
    pub(super) fn start(&self) -> Option<Place> {
        self.older.start.or(self.newer.start)
    }

    /// How many of the oldest lines are too far back to be context.
    pub(super) fn surplus(&self) -> u64 {
        (self.older.lines + self.newer.lines).saturating_sub(self.capacity)
    }

    /// Reports the last `capacity` lines.
    pub(super) fn report(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        let surplus = self.surplus();
        self.older.report(surplus, &mut self.text, handler)?;
        self.newer.report(0, &mut self.text, handler)
    }

    pub(super) fn clear(&mut self) {
        self.older.clear();
        self.newer.clear();
    }
}

impl Generation {
    fn report(
        &mut self,
        first_line: u64,
        text: &mut Vec<u8>,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        self.records.rewind().map_err(Error::input)?;
        for _ in 0..self.hits {
            let (line, hit) = self.read(text).map_err(Error::input)?;
            if line >= first_line {
                handler.send(Event::Context(hit))?;
            }
        }
        Ok(())
    }

    fn read<'t>(&mut self, text: &'t mut Vec<u8>) -> io::Result<(u64, Hit<'t>)> {
        let mut header = Header::default();
        self.records.read_exact(header.as_flattened_mut())?;
        let [line, offset, line_number, len, is_cut] = header.map(u64::from_ne_bytes);
        text.resize(len as usize, 0);
        self.records.read_exact(text)?;
        let hit = Hit {
            text: Cow::Borrowed(text),
            offset,
            line_number: (line_number > 0).then_some(line_number),
            extent: match is_cut {
                0 => Extent::Whole,
                _ => Extent::Cut,
            },
        };
        Ok((line, hit))
    }

    fn clear(&mut self) {
        self.records.clear();
        (self.hits, self.lines, self.start) = (0, 0, None);
    }
}
