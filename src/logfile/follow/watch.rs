//! File notifications, which tell a follower where to look. It can do without them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

use notify::event::ModifyKind;
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::file::stat_at;
use super::stopper::Stopper;
use crate::logfile::rotation::{FileStat, Identity};

/// What has happened since the last look.
#[derive(Debug, Default)]
pub struct Changes {
    /// The indices of the logs that have changed.
    pub logs: HashSet<usize>,
    /// Whether a file has been made or renamed, which a glob may match.
    pub has_new_names: bool,
    /// Whether notifications have been lost, or a watched folder has.
    pub is_all_in_doubt: bool,
}

/// What the follower shares with the thread that gets the notifications.
#[derive(Default)]
struct Inbox {
    /// The logs that a change at each path concerns.
    triggers: HashMap<PathBuf, Vec<usize>>,
    /// The folders that are watched, with their stats from then.
    folders: HashMap<PathBuf, FileStat>,
    wants_new_names: bool,
    changes: Changes,
}

impl Inbox {
    /// Returns whether the event is of any interest.
    fn take(&mut self, event: notify::Result<notify::Event>) -> bool {
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            self.changes.is_all_in_doubt = true;
            return true;
        };
        let is_renaming = matches!(event.kind, EventKind::Modify(ModifyKind::Name(_)));
        let mut is_of_interest = self.wants_new_names && (is_renaming || event.kind.is_create());
        self.changes.has_new_names |= is_of_interest;
        // The follower's own reads are accesses.
        for path in event.paths.iter().filter(|_| !event.kind.is_access()) {
            // A watch stays with its folder, and not with the name.
            let is_lost =
                (is_renaming || event.kind.is_remove()) && self.folders.remove(path).is_some();
            let logs = self.triggers.get(path).map_or(&[][..], Vec::as_slice);
            self.changes.logs.extend(logs);
            self.changes.is_all_in_doubt |= is_lost;
            is_of_interest |= is_lost || !logs.is_empty();
        }
        is_of_interest
    }
}

pub struct Watch {
    /// `None` if the system has no notifications or no thread to spare.
    watcher: Option<RecommendedWatcher>,
    inbox: Arc<Mutex<Inbox>>,
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch {
    pub fn new(stopper: Stopper, wants_new_names: bool) -> Self {
        let inbox = Arc::new(Mutex::new(Inbox {
            wants_new_names,
            ..Inbox::default()
        }));
        let shared = inbox.clone();
        let mut watcher = notify::recommended_watcher(move |event| {
            if lock(&shared).take(event) {
                stopper.wake();
            }
        })
        .ok();
        // If `notify` cannot start its thread, it drops the handler and says nothing. Any use of
        // the watcher would then panic, even its `drop`.
        if Arc::strong_count(&inbox) == 1 {
            std::mem::forget(watcher.take());
        }
        Self { watcher, inbox }
    }

    pub fn take_changes(&self) -> Changes {
        std::mem::take(&mut lock(&self.inbox).changes)
    }

    /// Replaces the triggers of all logs, which are given in the order of their indices.
    pub fn set_triggers<'p>(&self, logs: impl Iterator<Item = &'p [PathBuf]>) {
        let mut triggers: HashMap<_, Vec<_>> = HashMap::new();
        for (log, paths) in logs.enumerate() {
            paths
                .iter()
                .for_each(|path| triggers.entry(path.clone()).or_default().push(log));
        }
        lock(&self.inbox).triggers = triggers;
    }

    /// Has a change at any of these paths reported for the log. Returns whether any of them is
    /// new, so that a change may have been missed.
    pub fn add_triggers(&mut self, log: usize, paths: &[PathBuf]) -> bool {
        let mut is_any_new = false;
        for path in paths {
            let mut inbox = lock(&self.inbox);
            let logs = inbox.triggers.entry(path.clone()).or_default();
            if !logs.contains(&log) {
                logs.push(log);
                drop(inbox);
                self.watch(path.parent().unwrap_or(path));
                is_any_new = true;
            }
        }
        is_any_new
    }

    /// Watches the folder that has this name now, and returns whether that has worked.
    pub fn watch(&mut self, folder: &Path) -> bool {
        let (Some(watcher), Some(stat)) = (&mut self.watcher, stat_at(folder)) else {
            return false;
        };
        let watched = lock(&self.inbox).folders.get(folder).copied();
        if watched.is_some_and(|watched| watched.identity(&stat) != Identity::Different) {
            return true;
        }
        // The lock is free meanwhile, as these calls wait for the thread that takes it.
        let _ = watcher.unwatch(folder);
        let is_watched = watcher.watch(folder, RecursiveMode::NonRecursive).is_ok();
        lock(&self.inbox)
            .folders
            .extend(is_watched.then(|| (folder.into(), stat)));
        is_watched
    }

    /// Watches these folders and no others. Returns whether all of them are watched.
    pub fn watch_only(&mut self, folders: &HashSet<&Path>) -> bool {
        let unwanted: Vec<_> = (lock(&self.inbox).folders)
            .extract_if(|folder, _| !folders.contains(folder.as_path()))
            .collect();
        if let Some(watcher) = &mut self.watcher {
            unwanted
                .iter()
                .for_each(|(folder, _)| drop(watcher.unwatch(folder)));
        }
        folders.iter().filter(|folder| !self.watch(folder)).count() == 0
    }
}
