//! The planner's working state, and the tests of evidence that its steps share.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::time::Duration;
use std::vec;
use std::vec::Vec;

use super::cursor::{FileCursor, LogState};
use super::family::{Kinship, Scheme};
use super::fingerprint::{FileFingerprint, HASHED_LEN};
use super::stat::{FileStat, Identity, QUIET_PERIOD, Timestamp};
use super::survey::{Candidate, Contents, Remainder, Sample, Survey};
use crate::logfile::notice::Notice;

/// How much of an archive is unpacked to recognise it by. It is longer than any usual header.
pub const ARCHIVE_SAMPLE_LEN: u64 = 64 * 1024;

/// What a file has been found to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Unknown,
    Live,
    /// The file of the saved rotation with this index.
    Known(usize),
    /// It holds nothing but the start of the file with this index.
    Copy(usize),
    /// An archive that is being written, and so far looks like a copy. It is judged again later.
    Undecided,
    /// It is neither read nor remembered.
    Ignored,
}

pub struct Planner<'a> {
    pub files: &'a [Candidate],
    pub live: Option<usize>,
    pub saved: &'a LogState,
    pub contents: &'a mut dyn Contents,
    pub now: Timestamp,
    /// Whether files may be in view now that were there, but not in view, at the last pass.
    pub is_new_scope: bool,
    pub roles: Vec<Role>,
    /// The file of each saved rotation.
    pub found: Vec<Option<usize>>,
    pub notices: Vec<Notice>,
    /// For each file, the siblings that it is named after. It is made when first needed.
    pub rotated_siblings: OnceCell<Vec<Vec<usize>>>,
    by_inode: HashMap<u64, usize>,
}

impl<'a> Planner<'a> {
    pub fn new(
        survey: &'a Survey,
        saved: &'a LogState,
        contents: &'a mut dyn Contents,
        now: Timestamp,
    ) -> Self {
        let files = survey.files.as_slice();
        let role = |file: &Candidate| match file.name.kinship {
            Kinship::Live => Role::Live,
            _ => Role::Unknown,
        };
        let others = (0..files.len()).filter(|&file| role(&files[file]) != Role::Live);
        Self {
            live: survey.live(),
            is_new_scope: saved.scope != Some(survey.scope),
            roles: files.iter().map(role).collect(),
            found: vec![None; saved.rotated.len()],
            notices: Vec::new(),
            rotated_siblings: OnceCell::new(),
            by_inode: others.map(|file| (files[file].stat.inode, file)).collect(),
            files,
            saved,
            contents,
            now,
        }
    }

    pub fn unknown(&self) -> Vec<usize> {
        let files = 0..self.files.len();
        files.filter(|&file| self.is_unknown(file)).collect()
    }

    pub fn is_unknown(&self, file: usize) -> bool {
        self.roles[file] == Role::Unknown
    }

    pub fn stat(&self, file: usize) -> FileStat {
        self.files[file].stat
    }

    pub fn scheme(&self, file: usize) -> Scheme {
        self.files[file].name.scheme
    }

    pub fn kinship(&self, file: usize) -> Kinship {
        self.files[file].name.kinship
    }

    /// Whether the file is in view only for its inode, and not for its name.
    pub fn is_outside(&self, file: usize) -> bool {
        matches!(self.kinship(file), Kinship::Open | Kinship::Outside)
    }

    /// The file, other than the live one, that may be the one that had this stat.
    pub fn with_inode_of(&self, stat: &FileStat) -> Option<usize> {
        let file = match stat.inode {
            0 => (0..self.files.len())
                .find(|&file| Some(file) != self.live && stat.is_unchanged_in(&self.stat(file)))?,
            inode => *self.by_inode.get(&inode)?,
        };
        (stat.identity(&self.stat(file)) != Identity::Different).then_some(file)
    }

    pub fn identity(&self, cursor: &FileCursor, file: usize) -> Identity {
        match cursor.stat.identity(&self.stat(file)) {
            Identity::Probable if self.files[file].is_held && !cursor.is_missing => {
                Identity::Certain
            }
            identity => identity,
        }
    }

    /// Whether the live file is the one that was live at the last pass.
    pub fn live_identity(&self) -> Identity {
        match self.live {
            Some(live) if !self.saved.live.is_missing => self.identity(&self.saved.live, live),
            _ => Identity::Different,
        }
    }

    /// The last write to the live file that the last pass saw. No new rotation is older.
    pub fn horizon(&self) -> Timestamp {
        self.saved.live.stat.modified
    }

    pub fn was_written_within(&self, file: usize, period: Duration) -> bool {
        self.stat(file).time_until_quiet(period, self.now).is_some()
    }

    /// All of a plain file, or the start of an archive.
    pub fn cheap_sample(&mut self, file: usize) -> Option<Sample> {
        let len = match self.contents.is_archive(file) {
            true => ARCHIVE_SAMPLE_LEN,
            false => u64::MAX,
        };
        self.contents.sample(file, len, &[])
    }

    pub fn whole(&mut self, file: usize) -> Option<Sample> {
        match self.cheap_sample(file)? {
            sample if sample.remainder == Remainder::More => {
                self.contents.sample(file, u64::MAX, &[])
            }
            sample => Some(sample),
        }
    }

    pub fn is_empty(&mut self, file: usize) -> bool {
        (self.cheap_sample(file)).is_some_and(|sample| sample.fingerprint.len == 0)
    }

    /// If the file starts with the bytes that the cursor has seen: what follows them.
    pub fn fit(&mut self, file: usize, cursor: &FileCursor) -> Option<Remainder> {
        let (read, holes) = (cursor.read, cursor.holes.as_slice());
        // The head alone rules most files out, and saves unpacking them.
        if read.len > HASHED_LEN as u64 {
            let head = self.contents.sample(file, HASHED_LEN as u64, holes)?;
            (head.fingerprint.head == read.head).then_some(())?;
        }
        let sample = self.contents.sample(file, read.len, holes)?;
        (sample.fingerprint == read).then_some(sample.remainder)
    }

    pub fn fits(&mut self, file: usize, cursor: &FileCursor) -> bool {
        self.fit(file, cursor).is_some()
    }

    pub fn starts_with(&mut self, file: usize, start: FileFingerprint) -> bool {
        let sample = self.contents.sample(file, start.len, &[]);
        sample.is_some_and(|sample| sample.fingerprint == start)
    }

    /// Whether `file` is not empty, and `other` starts with all of it.
    pub fn is_start_of(&mut self, file: usize, other: usize) -> bool {
        let starts = |planner: &mut Self, sample: Option<Sample>| {
            sample.is_some_and(|Sample { fingerprint, .. }| {
                fingerprint.len > 0 && planner.starts_with(other, fingerprint)
            })
        };
        let head = self.contents.sample(file, HASHED_LEN as u64, &[]);
        starts(self, head) && {
            let whole = self.whole(file);
            starts(self, whole)
        }
    }

    pub fn has_hit(&mut self, file: usize) -> bool {
        self.contents.has_hit(file, u64::MAX)
    }

    pub fn is_being_written(&mut self, file: usize) -> bool {
        self.was_written_within(file, QUIET_PERIOD)
            && self.contents.is_archive(file)
            && self.is_cut_short(file)
    }

    pub fn is_cut_short(&mut self, file: usize) -> bool {
        (self.whole(file)).is_some_and(|sample| sample.remainder == Remainder::CutShort)
    }

    pub fn notify(&mut self, notice: Notice) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    pub fn notify_repeats(&mut self, file: usize) {
        let taken = self.files[file].path.to_path_buf();
        self.notify(Notice::Repeats { taken });
    }
}
