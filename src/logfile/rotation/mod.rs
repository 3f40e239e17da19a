//! Decides what to read after a log may have been rotated: names nominate, evidence decides.
//!
//! [`plan()`] is a pure function of a [`Survey`] of the disk, the saved [`LogState`] and the time.
//! It does no I/O and reads no clock, so [`simulation`] can run it through any history.
//!
//! | Step | Question |
//! |---|---|
//! | [`family`] | Which names may be rotations of this log? |
//! | [`known`] | Which files have been seen before, perhaps under another name or compressed? |
//! | [`copies`] | Which files only repeat another, such as an archive beside its source? |
//! | [`live`] | Has the log been rotated, and where is the file that was being read? |
//! | [`siblings`] | Which files belong to another log with a similar name? |
//! | [`order`] | In what order were the new rotations written? |
//! | [`doubts`] | May lines have been missed or repeated? |
//! | [`next_state`] | Where does the search of each file go on? |
//!
//! Three words are used throughout. The *live* file has the log's name. The *successor* is the
//! rotation that the last pass's live file has become. A file *fits* a cursor if it starts with the
//! bytes that the cursor has seen.

mod copies;
mod cursor;
mod doubts;
mod family;
mod fingerprint;
mod known;
mod live;
mod name_index;
mod next_state;
mod order;
mod plan;
mod planner;
mod siblings;
#[cfg(test)]
mod simulation;
mod stat;
mod survey;
mod tokens;

pub(super) use cursor::{FileCursor, LogState, Status};
pub(super) use family::{Kinship, NameShape, Nomination};
pub(super) use fingerprint::{FileFingerprint, Fingerprinter, HASHED_LEN, Hash};
pub(super) use name_index::NameIndex;
pub(super) use next_state::Plan;
pub(super) use plan::{Decision, plan};
pub(super) use stat::{FileStat, Identity, QUIET_PERIOD, Timestamp, timestamp};
pub(super) use survey::{Candidate, Contents, Remainder, Sample, Survey};
pub(super) use tokens::without_archive_ending;
