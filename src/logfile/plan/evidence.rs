//! The tests of evidence that the steps of a plan share.

use std::borrow::Cow;
use std::ops::Range;
use std::time::Duration;
use std::vec::Vec;

use crate::logfile::discover::{Likeness, Member, Origin, Survey, SurveyedLog};
use crate::logfile::host::{FileStat, Identity, SECOND, Timestamp};
use crate::logfile::ledger::{FileCursor, FileFingerprint, HASHED_LEN, Ledger, Lineage};

/// No usual header is longer. An archive that is not read is recognised by this much of it.
pub const LONGEST_HEADER: u64 = 64 * 1024;

/// Answers questions about the unpacked content of a survey's files, which it knows by index.
pub trait Contents {
    /// The first `len` bytes, or all if there are fewer. `None` if the file cannot be read.
    fn sample(&mut self, file: usize, len: u64, holes: &[Range<u64>]) -> Option<Sample>;

    fn is_archive(&mut self, file: usize) -> bool;

    /// The length of the first line, or of as much of it as a fingerprint's head covers.
    fn first_line_len(&mut self, file: usize) -> u64;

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

pub struct Evidence<'a> {
    pub ledger: &'a Ledger,
    pub survey: &'a Survey,
    pub contents: &'a mut dyn Contents,
    pub now: Timestamp,
    /// Whether a copy of a live file may be waited for even if it could be another log.
    pub is_patient: bool,
    /// For each file, the strongest likeness that it has to a log that is no rotation itself.
    pub best_likeness: Vec<Likeness>,
}

/// What the ledger knows of one log.
pub struct History<'a> {
    pub lineage: Cow<'a, Lineage>,
    /// The log has never been looked at, so its rotations are from before the first run.
    pub is_first_sight: bool,
    /// Whether the last pass looked for members in other places than this one does.
    pub is_new_scope: bool,
    /// The rotations that the log has not read are no older than this.
    pub since: Timestamp,
}

impl History<'_> {
    /// Whether the file is older than the last pass, which did not look where it is.
    pub fn was_out_of_view(&self, member: &Member, stat: FileStat) -> bool {
        let mut is_older = stat.modified <= self.since;
        if stat.has_coarse_time() {
            is_older = stat.modified + SECOND <= self.since;
        }
        is_older && (self.is_new_scope || member.is_newly_in_view)
    }
}

impl<'a> Evidence<'a> {
    pub fn new(
        ledger: &'a Ledger,
        survey: &'a Survey,
        contents: &'a mut dyn Contents,
        now: Timestamp,
        is_patient: bool,
    ) -> Self {
        let mut best_likeness = std::vec![Likeness::Unrelated; survey.files.len()];
        let logs = survey.logs.iter().filter(|log| !log.is_rotation);
        for member in logs.flat_map(|log| &log.members) {
            best_likeness[member.file] = best_likeness[member.file].min(member.name.likeness);
        }
        Self {
            ledger,
            survey,
            contents,
            now,
            is_patient,
            best_likeness,
        }
    }

    pub fn history(&self, log: &SurveyedLog) -> History<'a> {
        let saved = self.ledger.lineage(&log.log.key);
        // A log that a glob finds late was absent at the last look, and may have been rotated since.
        let absent_at = (self.ledger.looked_at).filter(|_| log.log.origin != Origin::Path);
        let unsaved = || Lineage {
            written: absent_at.unwrap_or(0),
            ..Lineage::default()
        };
        let lineage = saved.map_or_else(|| Cow::Owned(unsaved()), Cow::Borrowed);
        // After a gap, the files that fill it are still wanted.
        let cursors = lineage.files.iter().map(|&key| self.ledger.cursor(key));
        let gaps = cursors.filter(|cursor| cursor.is_missing && !cursor.is_finished);
        History {
            since: (gaps.map(|cursor| cursor.stat.modified)).fold(lineage.written, u64::min),
            is_first_sight: saved.is_none() && absent_at.is_none(),
            is_new_scope: lineage.scope != Some(log.scope),
            lineage,
        }
    }

    /// Whether the name alone would do to take a new file for a rotation, given that the log has
    /// been rotated. One rotator keeps to one way of naming, so once that is known no other counts.
    pub fn is_eligible(&self, log: &SurveyedLog, member: &Member) -> bool {
        let is_free = self.best_likeness[member.file] != Likeness::Certain;
        match member.name.likeness {
            Likeness::Certain => true,
            Likeness::Listed => is_free && !self.survey.files[member.file].is_named,
            Likeness::Likely => is_free && !log.is_naming_known,
            _ => false,
        }
    }

    /// Whether the file is in view only for its inode or content, and is named as another log's.
    /// Without birth times, it may merely have been given a freed inode.
    pub fn is_named_as_others(&self, member: &Member) -> bool {
        member.name.likeness == Likeness::Unrelated
            && (self.survey.files[member.file].is_named
                || self.best_likeness[member.file] != Likeness::Unrelated)
    }

    pub fn stat(&self, file: usize) -> FileStat {
        self.survey.files[file].metadata.stat
    }

    pub fn identity(&self, cursor: &FileCursor, file: usize) -> Identity {
        let is_held = self.survey.files[file].held.is_some() && !cursor.is_missing;
        match cursor.stat.identity(&self.stat(file)) {
            // The file that is held may instead have been given the inode of an older one.
            Identity::Probable if is_held && self.is_latest_on_inode(cursor) => Identity::Certain,
            identity => identity,
        }
    }

    fn is_latest_on_inode(&self, cursor: &FileCursor) -> bool {
        let mut others = self.ledger.on_inode(cursor.stat);
        others.all(|key| self.ledger.cursor(key).stat.modified <= cursor.stat.modified)
    }

    pub fn was_written_within(&self, file: usize, period: Duration) -> bool {
        self.stat(file).time_until_quiet(period, self.now).is_some()
    }

    /// Whether it was written, renamed or given another time within the period.
    pub fn was_changed_within(&self, file: usize, period: Duration) -> bool {
        let stat = FileStat {
            modified: self.survey.files[file].metadata.changed,
            ..self.stat(file)
        };
        stat.time_until_quiet(period, self.now).is_some()
    }

    pub fn is_archive(&mut self, file: usize) -> bool {
        self.contents.is_archive(file)
    }

    /// All of a plain file, or the start of an archive.
    pub fn cheap_sample(&mut self, file: usize) -> Option<Sample> {
        let len = if self.is_archive(file) {
            LONGEST_HEADER
        } else {
            u64::MAX
        };
        self.contents.sample(file, len, &[])
    }

    pub fn whole(&mut self, file: usize) -> Option<Sample> {
        let sample = self.cheap_sample(file)?;
        if sample.remainder == Remainder::More {
            return self.contents.sample(file, u64::MAX, &[]);
        }
        Some(sample)
    }

    pub fn is_readable(&mut self, file: usize) -> bool {
        self.contents.sample(file, HASHED_LEN as u64, &[]).is_some()
    }

    pub fn is_empty(&mut self, file: usize) -> bool {
        (self.cheap_sample(file)).is_some_and(|sample| sample.fingerprint.len == 0)
    }

    /// If the file starts with the bytes that the cursor has seen: what follows them.
    pub fn fit(&mut self, file: usize, cursor: &FileCursor) -> Option<Remainder> {
        // The head alone rules most archives out, and saves unpacking them.
        if cursor.read.len > HASHED_LEN as u64 && self.is_archive(file) {
            let head = (self.contents).sample(file, HASHED_LEN as u64, &cursor.holes)?;
            if head.fingerprint.head != cursor.read.head {
                return None;
            }
        }
        let sample = self.contents.sample(file, cursor.read.len, &cursor.holes)?;
        (sample.fingerprint == cursor.read).then_some(sample.remainder)
    }

    pub fn fits(&mut self, file: usize, cursor: &FileCursor) -> bool {
        self.fit(file, cursor).is_some()
    }

    /// Whether the file fits the cursor, and as far as can be told holds nothing more.
    pub fn is_whole_of(&mut self, file: usize, cursor: &FileCursor) -> bool {
        match self.fit(file, cursor) {
            None => false,
            Some(Remainder::Nothing) => true,
            Some(Remainder::CutShort) => cursor.is_archive,
            // Only the start of a long archive is known, until it is read.
            Some(Remainder::More) => cursor.is_archive && cursor.read.len >= LONGEST_HEADER,
        }
    }

    /// Whether the first `len` bytes of `file` are not none, and `other` starts with them.
    pub fn shares_start(&mut self, file: usize, other: usize, len: u64) -> bool {
        let Some(Sample { fingerprint, .. }) = self.contents.sample(file, len, &[]) else {
            return false;
        };
        // What the other file has gained since the survey does not count.
        fingerprint.len > 0
            && (self.stat(other).size >= fingerprint.len || self.is_archive(other))
            && (self.contents.sample(other, fingerprint.len, &[]))
                .is_some_and(|sample| sample.fingerprint == fingerprint)
    }

    /// Whether `file` is not empty, and `other` starts with all of it.
    pub fn is_start_of(&mut self, file: usize, other: usize) -> bool {
        self.shares_start(file, other, HASHED_LEN as u64)
            && self.shares_start(file, other, u64::MAX)
    }

    /// Whether it could matter if the first `len` bytes were read twice or never. A long stretch is
    /// not searched to find out.
    pub fn matters(&mut self, file: usize, len: u64) -> bool {
        let sample = self.contents.sample(file, len.min(LONGEST_HEADER + 1), &[]);
        sample.is_none_or(|sample| sample.fingerprint.len > LONGEST_HEADER)
            || self.contents.has_hit(file, len)
    }
}
