//! The positions up to which hits have been delivered, and when they are saved.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::document::{self, Entries, Entry};
use super::file::StateFile;
use super::paths::Places;
use super::terms::Terms;
use crate::logfile::error::Error;
use crate::logfile::options::Search;
use crate::logfile::rotation::{FileCursor, FileStat, Hash, Timestamp};

/// Bounds both what a crash repeats and how often the disk is synced.
const SAVE_INTERVAL: Duration = Duration::from_millis(500);

/// A large state is saved less often, so that saving takes at most about one part in this many.
const SAVE_SHARE: u32 = 10;

/// Without a state file, the positions are kept in memory alone.
#[derive(Debug, Default)]
pub struct Store {
    entries: Entries,
    /// The logs that have a cursor with this key.
    readers: HashMap<Key, BTreeSet<Arc<Path>>>,
    /// The saved path of the log at each place. It is made when a path is first not found.
    by_place: Option<HashMap<PathBuf, Arc<Path>>>,
    has_history: bool,
    /// When an earlier process saved the file.
    saved_at: Option<Timestamp>,
    backing: Option<Backing>,
}

#[derive(Debug)]
struct Backing {
    file: StateFile,
    terms: Terms,
    has_changed: bool,
    is_proven_writable: bool,
    next_save: Instant,
}

/// What a file keeps when it is renamed and when it is compressed, and where a link leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Inode(u64),
    Modified(u64),
    Target(Hash),
}

impl Key {
    fn target(place: &Path) -> Self {
        Self::Target(Hash::of(place.as_os_str().as_encoded_bytes()))
    }
}

fn keys(entry: &Entry) -> impl Iterator<Item = Key> {
    let cursors = entry
        .files
        .cursors()
        .filter(|cursor| !cursor.is_skipped() && !cursor.is_blank());
    let of_files = cursors.flat_map(|cursor| {
        [
            Key::Inode(cursor.stat.inode),
            Key::Modified(cursor.stat.modified),
        ]
    });
    // Even an empty live file may turn out to be another log's rotation.
    let live = &entry.files.live;
    let of_live = (!live.is_missing).then_some(Key::Inode(live.stat.inode));
    let of_targets = entry.targets.iter().map(|place| Key::target(place));
    of_files.chain(of_live).chain(of_targets)
}

impl Store {
    /// Locks and reads a state file, or begins one.
    pub fn open(path: &Path, search: &Search) -> Result<Self, Error> {
        Self::try_open(path, Terms::of(search)).map_err(|error| Error::state(error).at(path))
    }

    fn try_open(path: &Path, terms: Terms) -> io::Result<Self> {
        let file = StateFile::open(path)?;
        let mut store = Self::default();
        if let Some(text) = file.read()? {
            (store.has_history, store.saved_at) = (true, Some(file.modified()?));
            for (path, entry) in document::parse(&text, &terms)? {
                store.put(&path, entry);
            }
        }
        store.backing = Some(Backing {
            file,
            terms,
            has_changed: false,
            is_proven_writable: false,
            next_save: Instant::now() + SAVE_INTERVAL,
        });
        Ok(store)
    }

    /// Whether no run has been made with this state.
    pub fn is_new(&self) -> bool {
        !self.has_history
    }

    pub fn saved_at(&self) -> Option<Timestamp> {
        self.saved_at
    }

    /// Notes that a run has been made, even if it has found no log.
    pub fn note_run(&mut self) {
        if !std::mem::replace(&mut self.has_history, true) {
            self.note_change();
        }
    }

    pub fn own_paths(&self) -> impl Iterator<Item = PathBuf> {
        self.backing
            .iter()
            .flat_map(|backing| backing.file.own_paths())
    }

    pub fn paths(&self) -> impl Iterator<Item = &Arc<Path>> {
        self.entries.keys()
    }

    /// The path under which a log is saved: its own, or another that leads to the same place.
    pub fn key(&mut self, log: &Path, place: &Path) -> Arc<Path> {
        let absolute = std::path::absolute(log).unwrap_or_else(|_| log.into());
        if let Some((saved, _)) = self.entries.get_key_value(absolute.as_path()) {
            return saved.clone();
        }
        let by_place = self.by_place.get_or_insert_with(|| {
            let mut places = Places::default();
            (self
                .entries
                .keys()
                .map(|path| (places.of(path), path.clone())))
            .collect()
        });
        by_place
            .get(place)
            .cloned()
            .unwrap_or_else(|| absolute.into())
    }

    pub fn get(&self, key: &Path) -> Option<&Entry> {
        self.entries.get(key)
    }

    pub fn put(&mut self, key: &Arc<Path>, entry: Entry) {
        if self.get(key) != Some(&entry) {
            self.remove(key);
            for index in keys(&entry) {
                self.readers.entry(index).or_default().insert(key.clone());
            }
            self.entries.insert(key.clone(), entry);
            self.note_change();
        }
    }

    pub fn remove(&mut self, key: &Path) {
        let Some((key, entry)) = self.entries.remove_entry(key) else {
            return;
        };
        for index in keys(&entry) {
            if let Some(readers) = self.readers.get_mut(&index) {
                readers.remove(&key);
                if readers.is_empty() {
                    self.readers.remove(&index);
                }
            }
        }
        self.note_change();
    }

    /// The cursors that logs other than `log` have in files with the inode of `stat`.
    pub fn on_inode(&self, stat: FileStat, log: &Path) -> impl Iterator<Item = &FileCursor> {
        (self.cursors(Key::Inode(stat.inode), log)).filter(move |it| it.stat.inode == stat.inode)
    }

    /// The log whose live file had this stat, and its cursor there.
    pub fn log_reading(&self, stat: FileStat) -> Option<(&Arc<Path>, &FileCursor)> {
        let readers = self.readers.get(&Key::Inode(stat.inode))?.iter();
        let mut live = readers.map(|log| (log, &self.entries[log].files.live));
        live.find(|(_, cursor)| cursor.stat.is_surely(&stat))
    }

    /// As [`on_inode`](Self::on_inode), for files with the time of `stat`.
    pub fn with_time(&self, stat: FileStat, log: &Path) -> impl Iterator<Item = &FileCursor> {
        let cursors = self.cursors(Key::Modified(stat.modified), log);
        cursors.filter(move |cursor| cursor.stat.modified == stat.modified)
    }

    /// The cursors of the logs other than `log` that are at one of these places, or lead there.
    pub fn linked_to(&self, places: &[PathBuf], log: &Path) -> impl Iterator<Item = &FileCursor> {
        let at_places = (places.iter().filter(move |place| *place != log))
            .filter_map(|place| self.get(place))
            .flat_map(|entry| entry.files.cursors().filter(|cursor| !cursor.is_skipped()));
        at_places
            .chain((places.iter()).flat_map(move |place| self.cursors(Key::target(place), log)))
    }

    fn cursors(&self, key: Key, except: &Path) -> impl Iterator<Item = &FileCursor> {
        let readers = self.readers.get(&key).into_iter().flatten();
        (readers.filter(move |reader| ***reader != *except))
            .flat_map(|reader| self.entries[reader].files.cursors())
            .filter(|cursor| !cursor.is_skipped() && !cursor.is_blank())
    }

    fn note_change(&mut self) {
        if let Some(backing) = &mut self.backing {
            backing.has_changed = true;
        }
    }

    /// Whether it is time to deliver hits and to save.
    pub fn is_due(&self) -> bool {
        (self.backing.as_ref()).is_some_and(|backing| Instant::now() >= backing.next_save)
    }

    /// When a change that is not saved yet should be.
    pub fn next_save(&self) -> Option<Instant> {
        let backing = self
            .backing
            .as_ref()
            .filter(|backing| backing.has_changed)?;
        Some(backing.next_save)
    }

    /// Saves the old text again, once. A state that cannot be saved then fails before any hit is
    /// reported, and not after them, when every later run would repeat them.
    pub fn prove_writable(&mut self) -> Result<(), Error> {
        let Some(backing) = self.backing.as_mut().filter(|it| !it.is_proven_writable) else {
            return Ok(());
        };
        let file = &backing.file;
        let result = file.read().and_then(|text| match text {
            Some(text) => file.replace(&text),
            None => file.try_writing(&document::print(&backing.terms, &self.entries)?),
        });
        backing.is_proven_writable = result.is_ok();
        result.map_err(|error| Error::state(error).at(&file.path))
    }

    /// After a failure, the change is still there to be saved at the next try.
    pub fn save(&mut self) -> Result<(), Error> {
        let Some(backing) = self.backing.as_mut().filter(|backing| backing.has_changed) else {
            return Ok(());
        };
        let began = Instant::now();
        let text = document::print(&backing.terms, &self.entries);
        let printing = began.elapsed();
        let result = text.and_then(|text| backing.file.replace(&text));
        backing.next_save = Instant::now() + SAVE_INTERVAL.max(printing * SAVE_SHARE);
        backing.has_changed = result.is_err();
        backing.is_proven_writable |= result.is_ok();
        result.map_err(|error| Error::state(error).at(&backing.file.path))
    }
}
