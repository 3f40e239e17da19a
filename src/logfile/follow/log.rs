//! What a process knows about one log, beyond what is saved.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::string::String;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::contents::SampleCache;
use super::disk::{Disk, HeldFile, View};
use super::file::{LogFile, last_change, now, stat, stat_at};
use super::listing::Freshness;
use super::nominate::WATCHED_ROTATIONS;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::lines::Evidence;
use crate::logfile::notice::Notice;
use crate::logfile::rotation::{FileStat, Kinship, LogState, Timestamp};
use crate::logfile::state::Entry;

/// A file that has left the family stays open, and keeps its disk space, until it is this quiet.
const HOLD_PERIOD: Duration = Duration::from_secs(300);

/// The caller's handler, which is told the log of each event.
pub type LogHandler<'h> = dyn FnMut(&Path, Event<'_>) -> io::Result<()> + 'h;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It was given by its path, so its absence is worth a word.
    Path,
    Glob,
}

#[derive(Debug)]
pub struct Log {
    /// As it was given.
    pub path: Arc<Path>,
    /// Its name in the canonical form of its folder.
    pub place: PathBuf,
    /// The path under which it is saved.
    pub key: Arc<Path>,
    pub origin: Origin,
    /// When a glob that has found it was last expanded without it.
    pub absent_at: Option<Timestamp>,
    /// The indices of the logs whose rotation it may be, by its name.
    pub parents: Vec<usize>,
    /// It may be ahead of the store's, which waits for the hits to be delivered.
    pub entry: Option<Entry>,
    pub held: Vec<HeldFile>,
    pub may_hold_files: bool,
    pub progress: LogProgress,
}

/// All that starts afresh with each run.
#[derive(Debug, Default)]
pub struct LogProgress {
    pub tally: Tally,
    /// The last failure that was reported, which need not be again.
    pub failure: Option<String>,
    /// A follower gives it no more passes.
    pub is_retired: bool,
    /// A glob had found it, and neither it nor a rotation of it is left.
    pub is_gone: bool,
    /// It has reached the limit of lines.
    pub is_full: bool,
    /// Whether a pass has run to its end, and no rotation has been waited for since.
    pub has_settled: bool,
    pub samples: SampleCache,
    /// What the last plan made of each file, by inode.
    pub claims: HashMap<u64, Vec<(FileStat, Claim)>>,
    /// When a plan first had a gap. A moment later the missing file may be in view.
    pub gap_seen_at: Option<Instant>,
    pub rotated_at: Option<Instant>,
    /// The files that were looked at in the last pass, and their stats then.
    pub watched: Vec<(Arc<Path>, Option<FileStat>)>,
    pub held_stats: Vec<FileStat>,
    /// The paths at which a change calls for a pass.
    pub triggers: Vec<PathBuf>,
}

/// What the search of a log has found since the last [`Event::Finished`].
#[derive(Debug, Default)]
pub struct Tally {
    pub lines: u64,
    pub evidence: Evidence,
    warnings: Vec<Notice>,
}

impl Tally {
    pub fn warn_once(
        &mut self,
        notice: Option<Notice>,
        handler: &mut Handler<'_>,
    ) -> Result<(), Error> {
        let notice = notice.filter(|notice| !self.warnings.contains(notice));
        self.warnings.extend(notice.clone());
        handler.notify(notice)
    }
}

impl Log {
    pub fn state_mut(&mut self) -> &mut LogState {
        &mut self.entry.get_or_insert_default().files
    }

    pub fn survey(&self, disk: &mut Disk, freshness: Freshness) -> Result<View, Error> {
        disk.survey(&self.path, self.entry.as_ref(), &self.held, freshness)
    }

    /// Forgets the position, so that the next file under this name is a new log.
    pub fn start_afresh(&mut self) {
        (self.entry, self.absent_at) = (None, None);
        self.progress.claims.clear();
        self.release_files();
    }

    pub fn release_files(&mut self) {
        self.held.clear();
        self.progress.held_stats.clear();
    }

    /// Keeps the newest files open, and notes what a follower must watch. `files` has the file of
    /// each cursor, the live one last.
    pub fn keep_watch(&mut self, view: &View, files: &[Option<usize>], live: Option<&LogFile>) {
        self.release_files();
        let progress = &mut self.progress;
        let folders = (view.folders.iter()).map(|(path, stat)| (path.as_path().into(), *stat));
        progress.watched = folders.collect();
        (progress.watched).push((self.path.clone(), live.map(|live| live.stat)));
        progress.triggers.clone_from(&view.chain);

        let cursors = self.entry.iter().flat_map(|it| it.files.cursors().rev());
        let newest = (cursors.zip(files.iter().rev()))
            .filter_map(|(cursor, &index)| Some((cursor, index.filter(|_| !cursor.is_skipped())?)))
            .take(1 + WATCHED_ROTATIONS);
        for (cursor, index) in newest {
            let file = &view.survey.files[index];
            let mut descriptor = view.descriptors[index].clone();
            if file.name.kinship == Kinship::Live {
                descriptor = live.map(|live| live.descriptor.clone());
            } else {
                progress.triggers.push(file.path.to_path_buf());
                if descriptor.is_none() {
                    progress.watched.push((file.path.clone(), Some(file.stat)));
                }
            }
            let is_outside = matches!(file.name.kinship, Kinship::Open | Kinship::Outside);
            if let Some(descriptor) = descriptor.filter(|_| self.may_hold_files)
                && (!is_outside || !cursor.is_settled() || has_changed_lately(&descriptor))
            {
                let path = file.path.clone();
                self.held.push(HeldFile { path, descriptor });
                progress.held_stats.push(file.stat);
            }
        }
    }

    /// Whether a few calls of `stat` show that a pass would find something.
    pub fn has_changed(&self) -> bool {
        let held = self
            .held
            .iter()
            .map(|held| held.descriptor.metadata().as_ref().map(stat).ok());
        (self.progress.watched.iter()).any(|(path, stat)| stat_at(path) != *stat)
            || held.ne(self.progress.held_stats.iter().copied().map(Some))
    }

    /// Notes which files the log reads and which it passes over. `copies` only repeat its files.
    pub fn note_claims(&mut self, copies: impl Iterator<Item = FileStat>) {
        let cursors = self.entry.iter().flat_map(|entry| entry.files.cursors());
        let claims =
            cursors
                .filter(|cursor| !cursor.is_missing)
                .map(|cursor| match cursor.is_skipped() {
                    true => (cursor.stat, Claim::PassedOver),
                    false => (cursor.stat, Claim::Own),
                });
        self.progress.claims.clear();
        for (stat, claim) in claims.chain(copies.map(|stat| (stat, Claim::Own))) {
            let on_inode = self.progress.claims.entry(stat.inode).or_default();
            on_inode.push((stat, claim));
        }
    }

    /// What this log's last plan made of the file with this stat, if it saw that file.
    pub fn claim_on(&self, file: &FileStat) -> Option<Claim> {
        let on_inode = self.progress.claims.get(&file.inode)?.iter();
        let claims = on_inode.filter(|(stat, _)| stat.is_surely(file));
        claims.map(|&(_, claim)| claim).max()
    }
}

fn has_changed_lately(file: &File) -> bool {
    let age = |metadata| Duration::from_nanos(now().saturating_sub(last_change(&metadata)));
    file.metadata().is_ok_and(|it| age(it) < HOLD_PERIOD)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    PassedOver,
    /// The log reads the file, or the file is a copy of one that it reads.
    Own,
}
