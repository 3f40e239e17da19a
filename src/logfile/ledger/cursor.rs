//! What is remembered about one file, and about one log. These types are the state file's format.

use std::ops::Range;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::fingerprint::{FileFingerprint, Hash};
use super::stored::{StoredName, StoredPath};
use crate::logfile::host::{FileStat, Timestamp};
use crate::logfile::lines::{Carry, Place, Position};

/// A file's serial number. Content alone cannot tell apart empty files, equal headers or repeated
/// text, and inodes are used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FileKey(pub u64);

/// How far one file has been searched, and what it is recognised by.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileCursor {
    /// The name that it last had, if that is known.
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: StoredName,
    pub status: Status,
    /// Where the search goes on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub offset: u64,
    /// The newlines before `offset`, unless the search began after them.
    #[serde(default, skip_serializing_if = "is_default")]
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub holes: Vec<Range<u64>>,
    pub stat: FileStat,
    #[serde(rename = "archive", default, skip_serializing_if = "is_default")]
    pub is_archive: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub utf16: Option<ByteOrder>,
    /// It was read to its end after a newer file had begun, so its deletion or reuse is no gap.
    #[serde(rename = "finished", default, skip_serializing_if = "is_default")]
    pub is_finished: bool,
    /// The file was not found. It is remembered for a while, in case it comes back.
    #[serde(rename = "missing", default, skip_serializing_if = "is_default")]
    pub is_missing: bool,
    /// The file whose start this one repeats, if it is a copy.
    #[serde(default, skip_serializing_if = "is_default")]
    pub copy_of: Option<FileKey>,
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
    /// No log reads the file. If one comes to, it starts at `offset`: what lies before is older
    /// than the first run.
    Skipped,
    /// It only repeats another file, as an archive does while its source is still there.
    Copy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ByteOrder {
    Little,
    Big,
}

/// The files of one log. A file may be in several lineages, as under a link and its target.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lineage {
    /// The files that the log reads, in the order of their writing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub files: Vec<FileKey>,
    /// The one of those that has the log's name.
    #[serde(default, skip_serializing_if = "is_default")]
    pub live: Option<FileKey>,
    /// The files that it has looked at, and does not read.
    #[serde(default, skip_serializing_if = "is_default")]
    pub others: Vec<FileKey>,
    /// The last write to a live file that was seen. No new rotation is older.
    #[serde(default, skip_serializing_if = "is_default")]
    pub written: Timestamp,
    /// Where the log's links lead, and where they used to while something there is unread.
    #[serde(default, skip_serializing_if = "is_default")]
    pub targets: Vec<StoredPath>,
    /// The names under which its files have turned up, with `#` for each number that is free.
    #[serde(default, skip_serializing_if = "is_default")]
    pub patterns: Vec<StoredName>,
    /// The names that a notice has said are not read.
    #[serde(default, skip_serializing_if = "is_default")]
    pub told: Vec<Hash>,
    /// Where the family was looked for. Elsewhere, a file that is not known may still be old.
    #[serde(default, skip_serializing_if = "is_default")]
    pub scope: Option<Hash>,
    /// A glob has found the log, and it was not given by its path.
    #[serde(rename = "matched", default, skip_serializing_if = "is_default")]
    pub is_matched: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl FileCursor {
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

    /// Whether the search of the file has begun, or is to.
    pub fn is_read(&self) -> bool {
        !matches!(self.status, Status::Skipped | Status::Copy)
    }

    /// Whether the file needs no reading while it stays as it is.
    pub fn is_settled(&self) -> bool {
        !matches!(self.status, Status::Stopped | Status::Waiting)
    }

    /// Whether no byte of the file has been seen, so that every file fits it.
    pub fn is_blank(&self) -> bool {
        self.read.len == 0
    }

    /// Whether a search could have left this.
    pub fn is_possible(&self) -> bool {
        let is_within = |hole: &Range<u64>| hole.start < hole.end && hole.end <= self.read.len;
        self.lines.is_none_or(|lines| lines <= self.offset)
            && self.offset.max(self.reported) <= self.read.len
            && i64::try_from(self.read.len).is_ok()
            && self.holes.iter().all(is_within)
            && self.carry.is_possible(self.position().place)
    }
}

impl Lineage {
    pub fn keys(&self) -> impl Iterator<Item = FileKey> {
        self.files.iter().chain(&self.others).copied()
    }

    /// Whether the log has been absent at every look so far.
    pub fn has_never_existed(&self) -> bool {
        self.files.is_empty() && self.written == 0
    }
}
