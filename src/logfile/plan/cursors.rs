//! Works out the next cursor of each file of a survey.

use std::collections::HashSet;
use std::vec::Vec;

use super::LogPlan;
use super::evidence::{Evidence, LONGEST_HEADER, Remainder};
use super::findings::Findings;
use super::reasons::Role;
use crate::logfile::discover::name_of;
use crate::logfile::ledger::{FileCursor, FileKey, Status, StoredName};

/// A new file starts out skipped, until a log claims it.
pub struct Cursors {
    keys: Vec<FileKey>,
    cursors: Vec<FileCursor>,
    /// The files whose present content is too old to be read, unless a log claims them after all.
    old: HashSet<usize>,
    lost: Vec<(FileKey, FileCursor)>,
}

impl Cursors {
    pub fn new(evidence: &mut Evidence<'_>, findings: &Findings) -> Self {
        let files = 0..evidence.survey.files.len();
        let mut next = evidence.ledger.next_key().0..;
        let key = |file| match findings.role(file) {
            Role::Known(key) => key,
            _ => FileKey(next.next().unwrap_or_default()),
        };
        let keys: Vec<_> = files.clone().map(key).collect();
        let cursor = |file| {
            let mut cursor = match findings.role(file) {
                Role::Known(key) | Role::Repacked(key) => {
                    moved(evidence, evidence.ledger.cursor(key), file)
                }
                Role::New => unread(evidence, file),
                Role::Copy(source) => FileCursor {
                    status: Status::Copy,
                    copy_of: Some(keys[source]),
                    ..unread(evidence, file)
                },
                Role::Unfinished => FileCursor {
                    status: Status::Copy,
                    ..FileCursor::default()
                },
            };
            cursor.name = StoredName(name_of(&evidence.survey.files[file].path).into());
            cursor
        };
        Self {
            cursors: files.map(cursor).collect(),
            keys,
            old: HashSet::new(),
            lost: Vec::new(),
        }
    }

    pub fn key(&self, file: usize) -> FileKey {
        self.keys[file]
    }

    pub fn get(&self, file: usize) -> &FileCursor {
        &self.cursors[file]
    }

    /// Has a skipped file read, from where it was first seen to end if it is older than that.
    pub fn claim(&mut self, file: usize) {
        let cursor = &mut self.cursors[file];
        if cursor.status == Status::Skipped {
            cursor.status = Status::Stopped;
        }
    }

    /// Has a skipped file read from its start.
    pub fn claim_whole(&mut self, file: usize) {
        if self.cursors[file].status == Status::Skipped {
            self.cursors[file].offset = 0;
        }
        self.claim(file);
    }

    pub fn mark_old(&mut self, file: usize) {
        self.old.insert(file);
    }

    pub fn mark_missing(&mut self, key: FileKey, cursor: &FileCursor, is_gap: bool) {
        let cursor = FileCursor {
            is_missing: true,
            is_finished: !is_gap,
            ..cursor.clone()
        };
        self.lost.push((key, cursor));
    }

    /// The cursors that the logs' lineages have.
    pub fn finish(mut self, logs: &[LogPlan]) -> Vec<(FileKey, FileCursor)> {
        for &file in &self.old {
            let cursor = &mut self.cursors[file];
            if cursor.status == Status::Skipped {
                // If it cannot be read yet, this tells later that its content is old.
                cursor.is_finished = cursor.is_blank() && cursor.stat.size > 0;
                cursor.offset = cursor.read.len;
            }
        }
        let used: HashSet<_> = logs.iter().flat_map(|log| log.lineage.keys()).collect();
        let all = self.keys.into_iter().zip(self.cursors).chain(self.lost);
        all.filter(|(key, _)| used.contains(key)).collect()
    }
}

/// A cursor at the start of a file, with a fingerprint to find the file by until it is read.
fn unread(evidence: &mut Evidence<'_>, file: usize) -> FileCursor {
    let sample = evidence.cheap_sample(file);
    FileCursor {
        status: Status::Skipped,
        read: sample.map(|it| it.fingerprint).unwrap_or_default(),
        stat: evidence.stat(file),
        is_archive: evidence.is_archive(file),
        ..FileCursor::default()
    }
}

/// The cursor, now that it is known to be in this file.
fn moved(evidence: &mut Evidence<'_>, saved: &FileCursor, file: usize) -> FileCursor {
    let mut cursor = FileCursor {
        stat: evidence.stat(file),
        is_missing: false,
        ..saved.clone()
    };
    let is_unchanged = saved.stat.is_unchanged_in(&cursor.stat);
    // Such a cursor is from an earlier format, or its file could not be read.
    let lacks_fingerprint = saved.is_blank() && saved.stat.size > 0 && saved.status != Status::Done;
    if is_unchanged && !lacks_fingerprint {
        return cursor;
    }
    cursor.is_archive = evidence.is_archive(file);
    let Some(remainder) = evidence.fit(file, saved) else {
        // It cannot be read for now, but its growth is noted.
        if saved.is_read() && !cursor.is_archive && cursor.stat.size != saved.stat.size {
            cursor.status = Status::Stopped;
            cursor.is_finished = false;
        }
        return cursor;
    };
    let has_more = remainder != Remainder::Nothing;
    let is_cut_archive = saved.status == Status::Waiting && cursor.is_archive;
    if (saved.status == Status::Done && (has_more || !saved.holes.is_empty())) || is_cut_archive {
        cursor.status = Status::Stopped;
    }
    cursor.is_finished &= !has_more;

    // What was seen so far may be a mere header. The rest tells the file from others.
    let is_short = saved.read.len < LONGEST_HEADER && saved.holes.is_empty();
    let has_grown_unread = saved.status == Status::Skipped && !saved.is_archive;
    if remainder == Remainder::More && (is_short || has_grown_unread) {
        let mut len = u64::MAX;
        if cursor.is_archive {
            len = saved.read.len + LONGEST_HEADER;
        }
        if let Some(sample) = evidence.contents.sample(file, len, &[]) {
            cursor.read = sample.fingerprint;
        }
        if saved.is_read() {
            cursor.status = Status::Stopped;
        } else if lacks_fingerprint && (saved.is_finished || saved.name.0.is_empty()) {
            cursor.offset = cursor.read.len;
        }
    }
    cursor
}
