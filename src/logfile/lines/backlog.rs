//! Holds the last lines that were not reported, as the next selected line may need them as context.

use super::hit_spool::HitSpool;
use super::position::Place;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler, Hit};

/// The lines of the current record, and the last `capacity` lines or more, in two generations.
/// When the newer one is full it replaces the older, so no line is ever taken off the front of a
/// spool. That happens only between records.
pub(super) struct Backlog {
    capacity: u64,
    older: Generation,
    newer: Generation,
    /// How many of the newest lines belong to the current record.
    record_lines: u64,
}

#[derive(Default)]
struct Generation {
    /// A line is one hit, or one for each of its matches.
    hits: HitSpool,
    lines: u64,
    /// Where the first of the lines from this file starts.
    start: Option<Place>,
    has_lines_of_earlier_file: bool,
}

impl Backlog {
    pub(super) fn new(capacity: u64) -> Self {
        Self {
            capacity,
            older: Generation::default(),
            newer: Generation::default(),
            record_lines: 0,
        }
    }

    /// Adds a hit to the current line.
    pub(super) fn push(&mut self, hit: &Hit<'_>) -> Result<(), Error> {
        self.newer.hits.push(self.newer.lines, hit)
    }

    /// Ends the current line, which starts at `place`.
    pub(super) fn end_line(&mut self, place: Place) {
        self.newer.start.get_or_insert(place);
        self.newer.lines += 1;
        self.record_lines += 1;
    }

    /// Ends the current record. Returns whether lines were dropped.
    pub(super) fn end_record(&mut self) -> bool {
        self.record_lines = 0;
        if self.newer.lines < self.capacity {
            return false;
        }
        if self.capacity > 0 {
            std::mem::swap(&mut self.older, &mut self.newer);
        }
        let drops_lines = self.newer.lines > 0;
        self.newer.clear();
        drops_lines
    }

    /// Where the oldest line of this file starts.
    #[inline]
    pub(super) fn start(&self) -> Option<Place> {
        self.older.start.or(self.newer.start)
    }

    /// Keeps the lines for the file that continues theirs.
    pub(super) fn move_to_next_file(&mut self) {
        for generation in [&mut self.older, &mut self.newer] {
            generation.start = None;
            generation.has_lines_of_earlier_file = generation.lines > 0;
        }
    }

    pub(super) fn has_lines_of_earlier_file(&self) -> bool {
        self.older.has_lines_of_earlier_file || self.newer.has_lines_of_earlier_file
    }

    /// How many of the oldest lines are too far back to be context.
    pub(super) fn surplus(&self) -> u64 {
        let wanted = self.capacity.max(self.record_lines);
        (self.older.lines + self.newer.lines).saturating_sub(wanted)
    }

    /// Reports the lines that are context for a selected line after them.
    pub(super) fn report(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        let surplus = self.surplus();
        let surplus_in_newer = surplus.saturating_sub(self.older.lines);
        let mut send = |hit: Hit<'_>| handler.send(Event::Context(hit));
        self.older.hits.replay(surplus, &mut send)?;
        self.newer.hits.replay(surplus_in_newer, &mut send)
    }

    pub(super) fn clear(&mut self) {
        self.older.clear();
        self.newer.clear();
        self.record_lines = 0;
    }
}

impl Generation {
    fn clear(&mut self) {
        self.hits.clear();
        self.lines = 0;
        self.start = None;
        self.has_lines_of_earlier_file = false;
    }
}
