//! What is remembered about one log. These types are the state file's format.

use std::time::Instant;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::content::Content;
use super::mark::{Mark, Stamp};
use crate::logfile::lines::{Place, Position};

/// A writer may still append to a file after it is renamed. This many are watched for that.
pub(super) const WATCHED_ROTATIONS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    /// The file that had the log's name at the last pass.
    pub(super) live: Cursor,
    /// The last rotations, oldest first. Rotations newer than these have not been read.
    pub(super) rotated: Vec<Cursor>,
    /// Older rotations, which need no second look while they keep these stamps.
    pub(super) older: Vec<Stamp>,
}

/// How far one file has been searched.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cursor {
    /// Where the search goes on.
    pub(super) offset: u64,
    /// The newlines before `offset`.
    pub(super) lines: u64,
    /// Matches that end at this offset or before have been reported.
    pub(super) reported: u64,
    pub(super) status: Status,
    /// The bytes that have been read: all before `offset`, and an unfinished line after it.
    pub(super) read: Mark,
    pub(super) stamp: Stamp,
    #[serde(skip)]
    pub(super) handle: Handle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    /// The search stopped before the end of the file.
    #[default]
    Stopped,
    /// The bytes read after `offset` are a line or a match that is not finished.
    Waiting,
    /// All the bytes read have been reported on.
    Done,
    /// The file is older than the first run, or unreadable. It only shows which files are newer.
    Skipped,
}

/// What a process knows of a cursor's file beyond what is saved.
#[derive(Clone, Debug, Default)]
pub(super) struct Handle {
    /// Keeps the file within reach when it is moved away or deleted.
    pub(super) content: Option<Content>,
    /// When this process found the file to be rotated.
    pub(super) rotated_at: Option<Instant>,
}

/// Only what is saved counts as a change.
impl PartialEq for Handle {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Handle {}

impl Cursor {
    /// A cursor for a file that will never be searched.
    pub(super) fn skipping(content: &Content) -> Self {
        // Any amount will do to know a gzip file by, and the whole may take long to unpack.
        let len = content.len().unwrap_or(1 << 20);
        Self {
            status: Status::Skipped,
            read: content.mark(len).unwrap_or_default(),
            stamp: content.stamp,
            ..Self::default()
        }
    }

    pub(super) fn position(&self) -> Position {
        Position {
            place: Place {
                offset: self.offset,
                newlines: Some(self.lines),
            },
            reported: self.reported,
            ..Position::default()
        }
    }

    pub(super) fn move_to(&mut self, position: Position, read: Mark) {
        self.offset = position.place.offset;
        self.lines = position.place.newlines.unwrap_or(0);
        self.reported = position.reported;
        // While an unfinished line is read again, the earlier mark is the longer one.
        if read.len >= self.read.len {
            self.read = read;
        }
    }

    /// Whether the file needs no reading while it stays as it is.
    pub(super) fn is_settled(&self) -> bool {
        matches!(self.status, Status::Done | Status::Skipped)
    }

    fn is_possible(&self) -> bool {
        self.lines <= self.offset
            && self.offset.max(self.reported) <= self.read.len
            && i64::try_from(self.read.len).is_ok()
    }
}

impl Entry {
    /// Whether a search could have left this.
    pub(super) fn is_possible(&self) -> bool {
        self.live.status != Status::Skipped
            && self.live.is_possible()
            && self.rotated.iter().all(Cursor::is_possible)
    }

    /// A copy that holds no file open.
    pub(super) fn detached(&self) -> Self {
        let mut entry = self.clone();
        entry.close_files();
        entry
    }

    pub(super) fn close_files(&mut self) {
        for cursor in self.rotated.iter_mut().chain([&mut self.live]) {
            cursor.handle.content = None;
        }
    }

    /// Stops watching all but the last few rotations.
    pub(super) fn trim(&mut self) {
        while self.rotated.len() > WATCHED_ROTATIONS && self.rotated[0].is_settled() {
            self.older.push(self.rotated.remove(0).stamp);
        }
    }
}
