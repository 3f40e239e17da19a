//! The loop that feeds a scanner from a reader.

use std::io::Read;
use std::ops::ControlFlow;

use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::input::read_some;
use crate::logfile::lines::{Demand, Evidence, LineScanner};

/// Why [`read_loop`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logfile) enum Stop {
    /// The reader has no more for now. The caller decides whether that ends the last line.
    EndOfInput,
    /// The span is over, or the limit of lines is reached and no context is owed.
    Done,
    /// `after_read` has asked for it.
    Interrupted,
}

/// Reads and searches until there is a reason to stop. `after_read` is called each time that some
/// bytes have been searched.
pub(in crate::logfile) fn read_loop<'s, 'h, R: Read + ?Sized>(
    scanner: &mut LineScanner<'s>,
    reader: &mut R,
    handler: &mut Handler<'h>,
    mut after_read: impl FnMut(
        &mut LineScanner<'s>,
        &mut R,
        &mut Handler<'h>,
    ) -> Result<ControlFlow<()>, Error>,
) -> Result<Stop, Error> {
    if scanner.wants_nothing() {
        return Ok(Stop::Done);
    }
    loop {
        let len = scanner.room().and_then(|room| read_some(reader, room));
        let demand = match len.map_err(Error::input)? {
            0 => return Ok(Stop::EndOfInput),
            len => scanner.accept(len, handler)?,
        };
        match (demand, after_read(scanner, reader, handler)?) {
            (Demand::Done, _) => return Ok(Stop::Done),
            (Demand::More, ControlFlow::Break(())) => return Ok(Stop::Interrupted),
            (Demand::More, ControlFlow::Continue(())) => {}
        }
    }
}

/// What the search of an input, or of a part of it, has found.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) lines: u64,
    pub(super) evidence: Evidence,
}

impl Totals {
    pub(super) fn of(scanner: &LineScanner<'_>) -> Self {
        Self {
            lines: scanner.lines(),
            evidence: scanner.evidence(),
        }
    }
}
