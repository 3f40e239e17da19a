//! What is on the disk, as the planner is told it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::vec::Vec;

use super::family::{Kinship, Nomination};
use super::fingerprint::{FileFingerprint, Hash};
use super::stat::{FileStat, Identity};

/// A log's live file and the files that may be its rotations. No file is in it twice.
#[derive(Clone, Debug)]
pub struct Survey {
    pub files: Vec<Candidate>,
    /// A hash of the places that were looked in.
    pub scope: Hash,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub path: Arc<Path>,
    pub stat: FileStat,
    pub name: Nomination,
    /// Whether the user has named it as a log in its own right.
    pub is_named: bool,
    /// Whether it has been open since the last pass, so that its inode has not been reused.
    pub is_held: bool,
    /// Whether the log is a link that may move on to it.
    pub is_peer: bool,
}

/// Answers questions about the unpacked content of a survey's files, which it knows by index.
pub trait Contents {
    /// The first `len` bytes, or all if there are fewer. `None` if the file cannot be read.
    fn sample(&mut self, file: usize, len: u64, holes: &[Range<u64>]) -> Option<Sample>;

    fn is_archive(&mut self, file: usize) -> bool;

    /// Whether the search reports anything in the first `len` bytes. If it does not, it makes no
    /// difference whether they are read twice or never.
    fn has_hit(&mut self, file: usize, len: u64) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub fingerprint: FileFingerprint,
    pub remainder: Remainder,
}

/// What follows a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remainder {
    More,
    Nothing,
    /// The archive ends before its format says that it may.
    CutShort,
}

impl Survey {
    pub fn live(&self) -> Option<usize> {
        (self.files.iter()).position(|file| file.name.kinship == Kinship::Live)
    }

    /// Whether no file has come, gone or been renamed by the time of `later`, and none of the
    /// files in `unchanged` has been written to. Only then is a plan sure to be of one moment.
    pub fn agrees_with(&self, later: &Self, unchanged: &[usize]) -> bool {
        let is_same = |(before, now): (&Candidate, &Candidate)| {
            before.path == now.path && before.stat.identity(&now.stat) != Identity::Different
        };
        self.files.len() == later.files.len()
            && self.files.iter().zip(&later.files).all(is_same)
            && (unchanged.iter()).all(|&file| self.files[file].stat == later.files[file].stat)
    }
}
