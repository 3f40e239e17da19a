//! Lets a log go on where another one has come to in the same file, so that a file is read once
//! however it is reached: by a link, under a new name, or compressed.

use std::path::Path;
use std::sync::Arc;
use std::vec::Vec;

use super::contents::open_surveyed;
use super::disk::View;
use super::file::{LogFile, stat_at};
use super::listing::Freshness;
use super::log::Log;
use super::session::Session;
use crate::logfile::options::Search;
use crate::logfile::rotation::{
    FileCursor, FileStat, HASHED_LEN, Identity, Kinship, Nomination, Plan, Remainder, Status,
    without_archive_ending,
};
use crate::logfile::state::Store;

/// Where an inode may have been reused, less content than this does not show that a file is the
/// same: short logs are often alike.
const CONVINCING_LEN: u64 = 64;

/// Orders the cursors in one file by how far they have come.
fn progress(cursor: &FileCursor) -> (u64, u64, bool) {
    (
        cursor.offset,
        cursor.reported,
        cursor.status == Status::Done,
    )
}

fn fits(file: &LogFile, cursor: &FileCursor) -> bool {
    let sample = |len| {
        file.sample(len, &cursor.holes)
            .map(|it| it.fingerprint)
            .ok()
    };
    let head = sample(cursor.read.len.min(HASHED_LEN as u64));
    head.is_some_and(|head| head.head == cursor.read.head)
        && sample(cursor.read.len) == Some(cursor.read)
}

/// The furthest cursor that a log other than `log` has in the file, if it is ahead of `own`.
pub fn further_cursor(
    store: &Store,
    log: &Path,
    file: &LogFile,
    own: &FileCursor,
) -> Option<FileCursor> {
    let same_file =
        store
            .on_inode(file.stat, log)
            .filter(|other| match other.stat.identity(&file.stat) {
                Identity::Certain => true,
                Identity::Probable => other.stat == file.stat || other.read.len >= CONVINCING_LEN,
                Identity::Different => false,
            });
    take_over(same_file, file, own)
}

/// The same for an archive that is new to `log`, from a cursor in the file that it was made of.
pub fn cursor_of_source(
    store: &Store,
    log: &Path,
    file: &LogFile,
    own: &FileCursor,
) -> Option<FileCursor> {
    if !file.is_archive() {
        return None;
    }
    let namesake = (store.get(&log.with_extension(""))).map(|entry| &entry.files.live);
    let sources = namesake.into_iter().chain(store.with_time(file.stat, log));
    take_over(sources.filter(|source| !source.is_archive), file, own)
}

/// The same for a rotation, from a log that is a link to `log` or the other way round. Such a log
/// may have read on in the file before it was copied or compressed.
pub fn cursor_of_linked_log(
    store: &Store,
    log: &Path,
    file: &LogFile,
    own: &FileCursor,
    earlier: &EarlierRotations<'_>,
) -> Option<FileCursor> {
    // A log may hold the same lines again, so the content alone does not show that it is this file.
    let is_of_its_time = |other: &&FileCursor| {
        file.stat.has_time_of(&other.stat)
            || (other.stat.modified <= file.stat.latest_write() && earlier.all_precede(other))
    };
    let others = store.linked_to(&earlier.view.chain, log);
    take_over(others.filter(is_of_its_time), file, own)
}

/// A log's rotations before the one that is about to be read, oldest first.
pub struct EarlierRotations<'e> {
    pub cursors: &'e [FileCursor],
    /// The index of each one's file in the survey.
    pub files: &'e [Option<usize>],
    pub view: &'e View,
    pub search: &'e Search,
}

impl EarlierRotations<'_> {
    /// Whether another log's cursor is in a later file than these.
    fn all_precede(&self, other: &FileCursor) -> bool {
        let newest_first = self.cursors.iter().zip(self.files).rev();
        newest_first
            .filter(|(cursor, _)| !cursor.is_skipped())
            .take_while(|(cursor, _)| cursor.stat.modified >= other.stat.modified)
            // A copy and the next write to the log often fall in one tick of the file system's
            // clock. Then only the content can tell them apart.
            .all(|(cursor, &index)| {
                cursor.stat.modified == other.stat.modified && !self.may_hold(cursor, index, other)
            })
    }

    /// Whether the rotation could be the file that `other` was reading. One that cannot be opened
    /// could be.
    fn may_hold(&self, rotation: &FileCursor, index: Option<usize>, other: &FileCursor) -> bool {
        let open = |index| open_surveyed(self.view, index, None, self.search).ok()?;
        rotation.read == other.read || index.and_then(open).is_none_or(|file| fits(&file, other))
    }
}

/// Whether the file is an unfinished archive of another log, and lacks some of what that has read.
/// It cannot take over that log's position yet.
pub fn is_behind_its_source(store: &Store, log: &Path, file: &LogFile) -> bool {
    let source = store.get(&log.with_extension(""));
    let source = source.map(|entry| &entry.files.live);
    source.is_some_and(|source| {
        file.is_archive()
            && !source.is_archive
            && file.sample(source.read.len, &[]).is_ok_and(|sample| {
                let start = sample.fingerprint;
                sample.remainder == Remainder::CutShort
                    && start.len < source.read.len
                    && (start.len < HASHED_LEN as u64 || start.head == source.read.head)
            })
    })
}

/// Takes over the positions in this log's rotations that were read as logs of their own, because a
/// glob matched them, and have since been renamed, compressed or deleted.
///
/// Otherwise each name in the row `app.log.1`, `app.log.2.gz` would miss its file at every
/// rotation, and take the next one for new.
pub fn inherit_positions(session: &mut Session, log: &mut Log, view: &View) {
    let rotated = log.entry.iter_mut().flat_map(|it| &mut it.files.rotated);
    for own in rotated.filter(|cursor| cursor.is_skipped() && !cursor.is_missing) {
        let Some((other, cursor)) = session.store.log_reading(own.stat) else {
            continue;
        };
        let (other, cursor) = (other.clone(), cursor.clone());
        if !has_left_as_rotation(session, &other, &cursor, &log.place, view) {
            continue;
        }
        // A file that was written beside this log may have gained lines. If it is gone, and not
        // known to be finished, that gives a notice.
        let status = match own.status {
            Status::Foreign => Status::Stopped,
            _ => cursor.status,
        };
        *own = FileCursor { status, ..cursor };
        session.store.remove(&other);
        session.inherited.insert(other);
    }
}

/// Whether the live file of the log `other` has left that name as a rotation of `log` would.
fn has_left_as_rotation(
    session: &mut Session,
    other: &Arc<Path>,
    cursor: &FileCursor,
    log: &Path,
    view: &View,
) -> bool {
    let is_its_file = |stat: FileStat| cursor.stat.identity(&stat) != Identity::Different;
    let Some(nomination) = Nomination::of(name(log), name(other)) else {
        return false;
    };
    if nomination.kinship != Kinship::Family || stat_at(other).is_some_and(is_its_file) {
        return false;
    }
    let is_in_view = || view.survey.files.iter().any(|file| is_its_file(file.stat));
    if nomination.may_be_another_log() && !cursor.is_archive && !is_in_view() {
        return false;
    }
    // A log that has rotations of its own is not one itself.
    let own_view = session.disk.survey(other, None, &[], Freshness::Recent);
    own_view.is_ok_and(|view| {
        view.survey.files.iter().all(|file| {
            file.name.kinship != Kinship::Family
                || view.unrelated.contains(&file.path)
                || without_archive_ending(name(&file.path)) == name(other)
        })
    })
}

fn name(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

/// Skips the plan's new files with unrelated names that another log was reading.
pub fn leave_to_other_logs(session: &Session, log: &Log, view: &View, plan: &mut Plan) {
    if session.disk.nominator.named.len() < 2 {
        return;
    }
    for (cursor, &index) in plan.state.rotated.iter_mut().zip(&plan.files) {
        if let Some(index) = index
            && (cursor.status, cursor.offset) == (Status::Stopped, 0)
            && view.unrelated.contains(&view.survey.files[index].path)
            && let Ok(Some(file)) = open_surveyed(view, index, None, &session.search)
            && is_successor_of_another(&session.store, &log.key, &file)
        {
            cursor.status = Status::Skipped;
        }
    }
}

/// Whether the file is where another log's last live file has gone.
fn is_successor_of_another(store: &Store, log: &Path, file: &LogFile) -> bool {
    let others = store.paths().filter(|other| ***other != *log);
    (others
        .filter_map(|other| store.get(other))
        .map(|entry| &entry.files.live))
    .any(|cursor| {
        cursor.offset > 0 && cursor.stat.modified <= file.stat.latest_write() && fits(file, cursor)
    })
}

fn take_over<'c>(
    others: impl Iterator<Item = &'c FileCursor>,
    file: &LogFile,
    own: &FileCursor,
) -> Option<FileCursor> {
    let mut others: Vec<_> = others
        .filter(|other| !other.is_blank() && progress(other) > progress(own))
        .collect();
    others.sort_by_key(|other| progress(other));
    let is_unchanged = |other: &FileCursor| other.stat == file.stat && file.is_archive();
    let other = others
        .into_iter()
        .rfind(|other| is_unchanged(other) || fits(file, other))?;
    Some(FileCursor {
        status: if other.stat == file.stat {
            other.status
        } else {
            Status::Stopped
        },
        stat: own.stat,
        is_archive: file.is_archive(),
        is_missing: false,
        copies: own.copies.clone(),
        ..other.clone()
    })
}
