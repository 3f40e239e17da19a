//! Works out which file each of a log's cursors is in now, and which files are new.
//!
//! Wherever the evidence is not enough, the choice is the one that repeats lines, not the one that
//! loses them.

mod live;
mod rotated;

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::vec::Vec;

use super::content::Content;
use super::entry::{Cursor, Entry, WATCHED_ROTATIONS};
use super::folder::{Folder, Sibling};
use super::mark::Stamp;
use crate::logfile::{Error, Notice, Search};

/// How many stamps of old rotations are kept. Those before them are known as old by their names.
const OLDER_KEPT: usize = 32;

/// How long `copytruncate` may take from its last write to its truncation, at least.
const COPY_PATIENCE: Duration = Duration::from_secs(1);

/// It syncs the copy first. This many bytes a second is a slow disk.
const SYNC_SPEED: u64 = 20 << 20;

/// The files to read, in order.
pub(super) struct Plan {
    /// The cursors of the known rotations, each with its file if that may hold something new.
    pub(super) rotated: Vec<(Cursor, Option<Content>)>,
    /// The rotations that have not been read as such, oldest first.
    pub(super) new: Vec<Content>,
    pub(super) live: Option<Content>,
    /// Which file the live cursor is in.
    pub(super) resume: Resume,
    pub(super) older: Vec<Stamp>,
    /// Copies of open files. They are old once those are read: until then a restart needs them.
    pub(super) copies: Vec<Stamp>,
    pub(super) notices: Vec<Notice>,
    /// The files to look at for a sign that another pass is due.
    pub(super) watched: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Resume {
    InNew(usize),
    InLive,
    Nowhere,
}

/// Whether a log has been seen before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum History {
    /// Its rotations so far are not to be read.
    Unknown,
    Known,
}

/// A rotation that is being placed.
struct Candidate {
    sibling: Sibling,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It has no stamp that was seen before.
    Unknown,
    Old,
    /// It holds the start of a file that is open but has left the folder.
    Copy,
    /// A cursor is in it, or will be.
    Taken,
}

struct Planner<'a> {
    search: &'a Search,
    entry: &'a Entry,
    folder: Folder,
    candidates: Vec<Candidate>,
    /// The candidates before this index are no newer than a rotation that has been read.
    boundary: usize,
    plan: Plan,
}

impl Plan {
    /// Returns `None` if the log is in the middle of a rotation, and is best looked at again soon.
    pub(super) fn new(
        log: &Path,
        entry: &Entry,
        history: History,
        search: &Search,
    ) -> Result<Option<Self>, Error> {
        // The live file's length is taken first: a copy that starts later holds all of it.
        let live = match Content::open(log, search) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened.map_err(Error::input)?),
        };
        let folder = Folder::of(log);
        let listed = list(&folder)?;
        let mut planner = Planner::new(search, entry, folder, &listed, live);
        let placed = planner.place(history);
        let again = list(&planner.folder)?;
        let is_steady = listed.len() == again.len()
            && listed
                .iter()
                .zip(&again)
                .all(|(before, now)| before.is_same_file(now))
            && planner.is_live_in_place(log);
        match is_steady {
            true => Ok(placed?.then(|| planner.finish())),
            false => Ok(None),
        }
    }
}

fn list(folder: &Folder) -> Result<Vec<Sibling>, Error> {
    (folder.rotations()).map_err(|error| Error::input(error).at(&folder.path))
}

/// Names the file in an error of a test on it.
fn on<T>(content: &Content, result: io::Result<T>) -> Result<T, Error> {
    result.map_err(|error| Error::input(error).at(&content.path))
}

fn fits(content: &Content, cursor: &Cursor) -> Result<bool, Error> {
    on(content, content.fits(&cursor.read))
}

fn is_start_of(content: &Content, other: &Content) -> Result<bool, Error> {
    on(content, content.is_start_of(other))
}

impl<'a> Planner<'a> {
    fn new(
        search: &'a Search,
        entry: &'a Entry,
        folder: Folder,
        listed: &[Sibling],
        live: Option<Content>,
    ) -> Self {
        let candidates = listed.iter().cloned().map(|sibling| Candidate {
            role: match entry.older.contains(&sibling.stamp) {
                true => Role::Old,
                false => Role::Unknown,
            },
            sibling,
        });
        let newest = listed.iter().rev().take(WATCHED_ROTATIONS);
        let watched = newest.map(|sibling| sibling.path.clone());
        Self {
            plan: Plan {
                rotated: Vec::new(),
                new: Vec::new(),
                live,
                resume: Resume::Nowhere,
                older: Vec::new(),
                copies: Vec::new(),
                notices: Vec::new(),
                watched: watched.chain([folder.path.clone()]).collect(),
            },
            candidates: candidates.collect(),
            boundary: 0,
            search,
            entry,
            folder,
        }
    }

    /// Returns whether there is a plan, rather than a reason to wait.
    fn place(&mut self, history: History) -> Result<bool, Error> {
        self.place_rotated()?;
        if self.is_being_copied()? {
            return Ok(false);
        }
        match history {
            History::Unknown => self.skip_all(),
            History::Known => self.place_live()?,
        }
        Ok(true)
    }

    fn open(&self, sibling: &Sibling) -> Result<Content, Error> {
        Content::open(&sibling.path, self.search)
            .map_err(|error| Error::input(error).at(&sibling.path))
    }

    /// The indices of the candidates from `start` on that have no role yet.
    fn unknown(&self, start: usize) -> Vec<usize> {
        let indices = start..self.candidates.len();
        indices
            .filter(|&index| self.candidates[index].role == Role::Unknown)
            .collect()
    }

    /// A cursor's open file, if it has left the folder and still holds what was read.
    fn orphan(&self, cursor: &Cursor) -> Result<Option<Content>, Error> {
        let Some(held) = &cursor.handle.content else {
            return Ok(None);
        };
        let listed = self
            .candidates
            .iter()
            .map(|candidate| &candidate.sibling.stamp);
        let mut named = listed.chain(self.plan.live.as_ref().map(|live| &live.stamp));
        if held.stamp.inode == 0 || named.any(|stamp| stamp.has_inode_of(&held.stamp)) {
            return Ok(None);
        }
        let content = on(held, held.refreshed(self.search))?;
        Ok(fits(&content, cursor)?.then_some(content))
    }

    /// Whether the newest rotation is a fresh copy of the live file, which is about to be truncated.
    fn is_being_copied(&self) -> Result<bool, Error> {
        let (Some(newest), Some(live)) = (self.candidates.last(), &self.plan.live) else {
            return Ok(false);
        };
        let stamp = newest.sibling.stamp;
        let patience = COPY_PATIENCE + Duration::from_secs(stamp.size / SYNC_SPEED);
        let may_be = newest.role == Role::Unknown
            && live.stamp.size > 0
            && stamp.is_fresher_than(patience)
            && !stamp.has_inode_of(&self.entry.live.stamp);
        match may_be.then(|| self.open(&newest.sibling)) {
            Some(Ok(copy)) if !copy.is_gzip => is_start_of(&copy, live),
            _ => Ok(false),
        }
    }

    /// Whether the log's name still leads to the file that was opened, or still to none.
    fn is_live_in_place(&self, log: &Path) -> bool {
        let named = std::fs::metadata(log)
            .ok()
            .map(|metadata| Stamp::of(&metadata).inode);
        named == self.plan.live.as_ref().map(|live| live.stamp.inode)
    }

    /// At the first run, the newest rotation only marks where later ones begin.
    fn skip_all(&mut self) {
        let mut filled = self
            .candidates
            .iter()
            .filter(|file| file.sibling.stamp.size > 0);
        if let Some(Ok(newest)) = filled.next_back().map(|newest| self.open(&newest.sibling)) {
            self.plan.rotated.push((Cursor::skipping(&newest), None));
        }
        self.plan.resume = Resume::InLive;
    }

    fn finish(mut self) -> Plan {
        let watched: Vec<_> = self
            .plan
            .rotated
            .iter()
            .map(|(cursor, _)| cursor.stamp)
            .collect();
        let old = (self.candidates.iter().rev())
            .filter(|candidate| matches!(candidate.role, Role::Unknown | Role::Old))
            .map(|candidate| candidate.sibling.stamp)
            .filter(|stamp| stamp.size > 0 && !watched.contains(stamp));
        self.plan.older = old.take(OLDER_KEPT).collect();
        let copies = self
            .candidates
            .iter()
            .filter(|file| file.role == Role::Copy);
        self.plan.copies = copies.map(|copy| copy.sibling.stamp).collect();
        self.plan
    }
}
