//! What a file is taken for, and why.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::logfile::ledger::FileKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The ledger has no cursor for it.
    New,
    /// It goes on from this cursor.
    Known(FileKey),
    /// It is an archive of this cursor's file, which belongs to an unrelated log and may still exist.
    Repacked(FileKey),
    /// It holds nothing but the start of the file with this index.
    Copy(usize),
    /// An archive or a copy that is being written. It is judged when it is finished.
    Unfinished,
}

/// The evidence for a role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoCursorFits,
    Unchanged,
    SameInode,
    SameTime,
    SameContent,
    OldestThatFits,
    ReplacedByCopy,
    OriginalIsGone,
    CameAsOtherWent,
    StartOfOther,
    CutShort,
    StillEmpty,
    Unreadable,
}

/// What a log does with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Live,
    Rotation,
    /// It is read before the log's other files, if it has anything new.
    Adopted,
    LeftToOtherLog,
    OlderThanFirstRun,
    OlderThanPosition,
    NamedLikeOtherLog,
    NotNamedLikeRotation,
    Repeats,
    JudgedLater,
}

/// What a search of [`Logs`](crate::logfile::Logs) has taken one file for, and why. It displays as
/// a sentence for the user, whose wording may change.
///
/// See [`Logs::explain`](crate::logfile::Logs::explain) for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    pub(super) path: Arc<Path>,
    pub(super) treatment: Treatment,
    pub(super) reason: Reason,
    /// The file that it is a copy of.
    pub(super) original: Option<PathBuf>,
    /// Where the search goes on, if there is anything to search.
    pub(super) offset: Option<u64>,
}

impl Explanation {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the two say the same, but for the position in the file.
    pub(in crate::logfile) fn is_like(&self, other: &Self) -> bool {
        self.path == other.path && self.treatment == other.treatment
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let treatment = match self.treatment {
            Treatment::Live => "the live file",
            Treatment::Rotation | Treatment::Adopted => "a rotation",
            Treatment::LeftToOtherLog => "left to another log that reaches it",
            Treatment::OlderThanFirstRun => "not read, as it is from before the first run",
            Treatment::OlderThanPosition => "not read, as it is older than the saved position",
            Treatment::NamedLikeOtherLog => "not read, as it is named like another log",
            Treatment::NotNamedLikeRotation => "not read, as it is not named like a rotation",
            Treatment::Repeats => "not read, as it is a copy",
            Treatment::JudgedLater => "not read yet",
        };
        write!(f, "{}: {treatment}", self.path.display())?;
        if let Some(original) = &self.original {
            write!(f, " of {}", original.display())?;
        }
        match (self.treatment, self.offset) {
            (Treatment::Live | Treatment::Rotation | Treatment::Adopted, Some(offset)) => {
                write!(f, ", read from byte {offset}")?;
            }
            (Treatment::Live | Treatment::Rotation | Treatment::Adopted, None) => {
                f.write_str(", with nothing new")?;
            }
            _ => {}
        }
        let reason = match self.reason {
            Reason::NoCursorFits => "it is new: no known file began with its bytes",
            Reason::Unchanged => "it is known: its inode, size and time are as they were",
            Reason::SameInode => "it is known: it has the inode and the bytes that were seen",
            Reason::SameTime => "it has the time and the bytes of a known file that is gone",
            Reason::SameContent => "it has the bytes of a known file that is gone",
            Reason::OldestThatFits => {
                "it is the oldest new file that starts with what was seen of the live file"
            }
            Reason::ReplacedByCopy => "it has a new inode, but starts with all that was seen",
            Reason::OriginalIsGone => "it was a copy, and its original is gone",
            Reason::CameAsOtherWent => "it is an archive that came as a known file went",
            Reason::StartOfOther => "that file starts with all of it",
            Reason::CutShort => "it is an archive that is still being written",
            Reason::Unreadable => "it cannot be read, and is too old to be a new rotation",
            Reason::StillEmpty => "it is empty, and may be a copy that has just been begun",
        };
        write!(f, "; {reason}")
    }
}
