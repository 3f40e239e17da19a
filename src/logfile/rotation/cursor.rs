//! What is remembered about one log. These types are the state file's format.

use std::ops::Range;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::fingerprint::{FileFingerprint, Hash};
use super::stat::{FileStat, Timestamp};
use crate::logfile::lines::{Carry, Place, Position};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LogState {
    /// The file that last had the log's name.
    pub live: FileCursor,
    /// Every other member of the family. Those that are read are in the order of their writing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rotated: Vec<FileCursor>,
    /// Where the family was looked for. Elsewhere, a file that is not known may still be old.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope: Option<Hash>,
}

/// How far one file has been searched.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileCursor {
    pub status: Status,
    /// Where the search goes on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub offset: u64,
    /// The newlines before `offset`, unless the search began after them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lines: Option<u64>,
    /// Matches, and an unfinished line, have been reported up to this offset.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reported: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub carry: Carry,
    /// A line with no newline has been reported, and `offset` is at its end.
    #[serde(rename = "mid_line", default, skip_serializing_if = "is_default")]
    pub is_mid_line: bool,
    /// The bytes that have been seen: at least all before `offset`.
    pub read: FileFingerprint,
    /// Runs of NULs among those bytes, which a writer may still fill in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holes: Vec<Range<u64>>,
    pub stat: FileStat,
    #[serde(rename = "archive", default, skip_serializing_if = "is_default")]
    pub is_archive: bool,
    /// The file was not found. It is remembered for a while, in case it comes back.
    #[serde(rename = "missing", default, skip_serializing_if = "is_default")]
    pub is_missing: bool,
    /// Files that hold nothing but this one's start, such as its archive while both exist.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub copies: Vec<FileStat>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The search has not reached the end of the file.
    #[default]
    Stopped,
    /// The file ends in a line, a match or an archive that is not finished.
    Waiting,
    /// All of the file has been reported on.
    Done,
    /// The file is never read: it is older than the first run, or it is not a rotation.
    Skipped,
    /// It is skipped, and was written while the log was not rotated: it is another log's.
    Foreign,
}

impl FileCursor {
    /// The live cursor of a log that does not exist. Its rotations so far are older than `since`.
    pub fn absent(since: Timestamp) -> Self {
        Self {
            is_missing: true,
            stat: FileStat {
                modified: since,
                ..FileStat::default()
            },
            ..Self::default()
        }
    }

    pub fn position(&self) -> Position {
        Position {
            place: Place {
                offset: self.offset,
                newlines: self.lines.or((self.offset == 0).then_some(0)),
            },
            reported: self.reported,
            carry: self.carry,
        }
    }

    pub fn move_to(&mut self, position: Position) {
        self.offset = position.place.offset;
        self.lines = position.place.newlines;
        self.reported = position.reported;
        self.carry = position.carry;
    }

    pub fn is_skipped(&self) -> bool {
        matches!(self.status, Status::Skipped | Status::Foreign)
    }

    /// Whether the file needs no reading while it stays as it is.
    pub fn is_settled(&self) -> bool {
        !matches!(self.status, Status::Stopped | Status::Waiting)
    }

    /// Whether no byte of the file has been seen, so that every file fits it.
    pub fn is_blank(&self) -> bool {
        self.read.len == 0
    }

    pub fn is_possible(&self) -> bool {
        let is_within = |hole: &Range<u64>| hole.start < hole.end && hole.end <= self.read.len;
        self.lines.is_none_or(|lines| lines <= self.offset)
            && self.offset.max(self.reported) <= self.read.len
            && i64::try_from(self.read.len).is_ok()
            && self.holes.iter().all(is_within)
            && self.carry.is_possible(self.position().place)
    }
}

impl LogState {
    /// The state of a log that did not exist at `time`.
    pub fn absent_at(time: Timestamp) -> Self {
        Self {
            live: FileCursor::absent(time),
            ..Self::default()
        }
    }

    /// Every cursor, the live one last.
    pub fn cursors(&self) -> impl DoubleEndedIterator<Item = &FileCursor> {
        self.rotated.iter().chain([&self.live])
    }

    /// The cursor with this index among [all](Self::cursors).
    pub fn cursor_mut(&mut self, index: usize) -> &mut FileCursor {
        self.rotated.get_mut(index).unwrap_or(&mut self.live)
    }

    /// Whether a search could have left this.
    pub fn is_possible(&self) -> bool {
        !self.live.is_skipped() && self.cursors().all(FileCursor::is_possible)
    }
}
