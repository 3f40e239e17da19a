//! One cursor for each file, however it is reached, and the state file that holds them.
//!
//! `docs/state-file.md` describes the format.

mod cursor;
mod document;
mod fingerprint;
mod migrate;
mod store;
mod stored;
mod terms;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::vec::Vec;

pub(super) use cursor::{ByteOrder, FileCursor, FileKey, Lineage, Status};
pub(super) use fingerprint::{FileFingerprint, Fingerprinter, HASHED_LEN, Hash};
pub(super) use store::{OtherTerms, Store};
pub(super) use stored::{StoredName, StoredPath};

use super::host::{FileStat, Identity, Timestamp};

/// The absolute path under which a log is saved.
pub(super) type LogKey = Arc<Path>;

#[derive(Debug, Default)]
pub(super) struct Ledger {
    files: BTreeMap<FileKey, FileCursor>,
    /// By the bytes of their keys, which compare much faster than paths do.
    logs: BTreeMap<OsString, (LogKey, Lineage)>,
    /// When the globs were last expanded, if there has been a run. A file that is older was there.
    pub looked_at: Option<Timestamp>,
    /// Whether there is anything to save.
    pub has_changed: bool,
    /// No key below this is given to a new file.
    next_key: u64,
    by_inode: BTreeSet<(u64, FileKey)>,
    by_time: BTreeSet<(Timestamp, FileKey)>,
    /// The logs whose lineage has each file.
    owners: BTreeMap<FileKey, Vec<LogKey>>,
}

impl Ledger {
    /// Every key in a lineage has a cursor.
    pub fn cursor(&self, key: FileKey) -> &FileCursor {
        &self.files[&key]
    }

    pub fn get(&self, key: FileKey) -> Option<&FileCursor> {
        self.files.get(&key)
    }

    pub fn lineage(&self, log: &Path) -> Option<&Lineage> {
        self.logs.get(log.as_os_str()).map(|(_, lineage)| lineage)
    }

    pub fn logs(&self) -> impl Iterator<Item = &LogKey> {
        self.logs.values().map(|(key, _)| key)
    }

    pub fn owners(&self, key: FileKey) -> &[LogKey] {
        self.owners.get(&key).map_or(&[], Vec::as_slice)
    }

    pub fn next_key(&self) -> FileKey {
        FileKey(self.next_key)
    }

    /// The files that had this one's inode, and may be it.
    pub fn on_inode(&self, stat: FileStat) -> impl Iterator<Item = FileKey> {
        keys_with(&self.by_inode, stat.inode).filter(move |&key| {
            stat.inode != 0 && self.cursor(key).stat.identity(&stat) != Identity::Different
        })
    }

    /// The files that were last written at this very time.
    pub fn with_time(&self, time: Timestamp) -> impl Iterator<Item = FileKey> {
        keys_with(&self.by_time, time)
    }

    pub fn put_cursor(&mut self, key: FileKey, cursor: FileCursor) {
        let old = self.files.get(&key);
        if old == Some(&cursor) {
            return;
        }
        if old.is_none_or(|old| old.stat != cursor.stat) {
            self.remove_cursor(key);
            self.by_inode.insert((cursor.stat.inode, key));
            self.by_time.insert((cursor.stat.modified, key));
        }
        // The original of a copy may be forgotten, and no new file must be taken for it.
        let highest = cursor.copy_of.map_or(key, |original| original.max(key));
        self.next_key = self.next_key.max(highest.0 + 1);
        self.files.insert(key, cursor);
        self.has_changed = true;
    }

    fn remove_cursor(&mut self, key: FileKey) {
        if let Some(cursor) = self.files.remove(&key) {
            self.by_inode.remove(&(cursor.stat.inode, key));
            self.by_time.remove(&(cursor.stat.modified, key));
        }
    }

    /// Replaces lineages, or removes those that are `None`. A cursor that no lineage has any more
    /// is forgotten.
    pub fn put_lineages(&mut self, changes: impl IntoIterator<Item = (LogKey, Option<Lineage>)>) {
        let mut released = Vec::new();
        for (log, lineage) in changes {
            if self.lineage(&log) == lineage.as_ref() {
                continue;
            }
            self.has_changed = true;
            let old = self.logs.remove(log.as_os_str());
            for key in old.iter().flat_map(|(_, lineage)| lineage.keys()) {
                self.owners.entry(key).or_default().retain(|it| *it != log);
                released.push(key);
            }
            if let Some(lineage) = lineage {
                for key in lineage.keys() {
                    self.owners.entry(key).or_default().push(log.clone());
                }
                self.logs.insert(log.as_os_str().into(), (log, lineage));
            }
        }
        for key in released {
            if self.owners(key).is_empty() {
                self.owners.remove(&key);
                self.remove_cursor(key);
            }
        }
    }

    /// Whether a search could have left this.
    pub fn is_possible(&self) -> bool {
        let is_sound = |(_, lineage): &(LogKey, Lineage)| {
            let is_live_read = |live| lineage.files.contains(&live) && self.cursor(live).is_read();
            lineage.keys().all(|key| self.files.contains_key(&key))
                && lineage.live.is_none_or(is_live_read)
        };
        self.files.values().all(FileCursor::is_possible) && self.logs.values().all(is_sound)
    }
}

fn keys_with(index: &BTreeSet<(u64, FileKey)>, value: u64) -> impl Iterator<Item = FileKey> {
    let all = (value, FileKey(0))..=(value, FileKey(u64::MAX));
    index.range(all).map(|&(_, key)| key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_new_file_gets_the_key_of_a_forgotten_original() {
        let mut ledger = Ledger::default();
        let copy = FileCursor {
            copy_of: Some(FileKey(7)),
            ..FileCursor::default()
        };
        ledger.put_cursor(FileKey(2), copy);
        assert_eq!(ledger.next_key(), FileKey(8));
    }
}
