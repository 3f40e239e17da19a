//! Decides whether more is expected after the end of a file, by how long it has been quiet.

use std::time::Duration;

use super::file::LogFile;
use crate::logfile::host::{QUIET_PERIOD, Timestamp};
use crate::logfile::ledger::FileCursor;
use crate::logfile::plan::Remainder;

/// How long a log is waited for that ends where a buffer did. A compressor or a buffered writer
/// holds the rest back until its next block is full, which takes a quiet program long.
const BUFFERED_QUIET_PERIOD: Duration = Duration::from_secs(30 * 60);

/// The buffers of C, Java and Python are multiples of this.
pub const BUFFER_UNIT: u64 = 4096;

/// A file server's clock may be ahead of ours by this much.
const CLOCK_SKEW: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// An unfinished line or archive is waited for.
    Open,
    /// An unfinished archive is waited for, but the end of a finished one ends its last line.
    WithArchive,
    Final,
}

#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub end: End,
    /// How long until the end is final, unless the file is written to.
    pub final_in: Option<Duration>,
}

impl Ending {
    pub fn of_live(file: &LogFile, cursor: &FileCursor, now: Timestamp) -> Self {
        let ahead = Duration::from_nanos(file.stat.modified.saturating_sub(now));
        if !ahead.is_zero() && ahead <= CLOCK_SKEW {
            return Self::new(Some(ahead + QUIET_PERIOD));
        }
        let until_quiet = |period| file.stat.time_until_quiet(period, now);
        let is_rest_buffered = || {
            if !file.is_archive() {
                return file.len.is_multiple_of(BUFFER_UNIT);
            }
            !cursor.is_settled()
                && (file.sample(u64::MAX, &[])).is_ok_and(|it| it.remainder == Remainder::CutShort)
        };
        let for_buffer = || until_quiet(BUFFERED_QUIET_PERIOD).filter(|_| is_rest_buffered());
        Self::new(until_quiet(QUIET_PERIOD).or_else(for_buffer))
    }

    /// The end is final once the file has been quiet for `period`.
    pub fn of_rotation(file: &LogFile, period: Duration, now: Timestamp) -> Self {
        let final_in = file.stat.time_until_quiet(period, now);
        let mut ending = Self::new(final_in.filter(|_| !period.is_zero()));
        if ending.end == End::Open && file.is_archive() {
            ending.end = End::WithArchive;
        }
        ending
    }

    fn new(final_in: Option<Duration>) -> Self {
        let end = final_in.map_or(End::Final, |_| End::Open);
        Self { end, final_in }
    }
}
