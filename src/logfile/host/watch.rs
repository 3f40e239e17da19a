//! File notifications, which tell a follower when to look. It can do without them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

use notify::event::ModifyKind;
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::{FileStat, Host, Identity};
use crate::logfile::stopper::Stopper;

/// What has happened since the last look.
#[derive(Debug, Default)]
pub struct Changes {
    /// The triggers at which something has changed.
    pub paths: HashSet<PathBuf>,
    /// Whether a glob may match a new name, or notifications have been lost.
    pub needs_sweep: bool,
}

/// What the follower shares with the thread that gets the notifications.
#[derive(Default)]
struct Inbox {
    /// The paths at which a change wakes the follower.
    triggers: HashSet<PathBuf>,
    /// The folders in which any new name does.
    glob_folders: HashSet<PathBuf>,
    /// The folders that are watched, with their stats from then.
    folders: HashMap<PathBuf, FileStat>,
    changes: Changes,
}

impl Inbox {
    fn take(&mut self, event: notify::Result<notify::Event>) {
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            self.changes.needs_sweep = true;
            return;
        };
        // The follower's own reads are accesses.
        if event.kind.is_access() {
            return;
        }
        let is_renaming = matches!(event.kind, EventKind::Modify(ModifyKind::Name(_)));
        for path in event.paths {
            // A watch stays with its folder, and not with the name.
            let is_lost =
                (is_renaming || event.kind.is_remove()) && self.folders.remove(&path).is_some();
            let may_match = (is_renaming || event.kind.is_create())
                && (path.parent()).is_some_and(|folder| self.glob_folders.contains(folder));
            self.changes.needs_sweep |= is_lost || may_match;
            if self.triggers.contains(&path) {
                self.changes.paths.insert(path);
            }
        }
    }

    fn count(&self) -> usize {
        self.changes.paths.len() + usize::from(self.changes.needs_sweep)
    }
}

/// The default watches nothing.
#[derive(Default)]
pub struct Watch {
    /// `None` if the system has no notifications or no thread to spare.
    watcher: Option<RecommendedWatcher>,
    inbox: Arc<Mutex<Inbox>>,
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch {
    pub fn new(stopper: Stopper) -> Self {
        let inbox = Arc::<Mutex<Inbox>>::default();
        let shared = inbox.clone();
        let on_event = move |event| {
            let mut inbox = lock(&shared);
            let before = inbox.count();
            inbox.take(event);
            if inbox.count() > before {
                stopper.wake();
            }
        };
        let mut watcher = notify::recommended_watcher(on_event).ok();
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

    /// Watches these paths and folders, and no others. Returns whether all of them are watched.
    pub fn renew(
        &mut self,
        host: &dyn Host,
        triggers: HashSet<PathBuf>,
        glob_folders: HashSet<PathBuf>,
    ) -> bool {
        let Some(watcher) = &mut self.watcher else {
            return false;
        };
        let mut wanted = glob_folders.clone();
        wanted.extend(
            triggers
                .iter()
                .filter_map(|it| it.parent().map(Path::to_path_buf)),
        );

        let mut inbox = lock(&self.inbox);
        // What happened at a new trigger before now has been missed.
        inbox.changes.needs_sweep |= !triggers.is_subset(&inbox.triggers);
        inbox.triggers = triggers;
        inbox.glob_folders = glob_folders;
        let unwanted = inbox.folders.extract_if(|it, _| !wanted.contains(it));
        let unwanted: Vec<_> = unwanted.collect();
        // The watcher's calls wait for the thread that takes this lock.
        drop(inbox);

        for (folder, _) in unwanted {
            let _ = watcher.unwatch(&folder);
        }
        let mut is_all_watched = true;
        for folder in wanted {
            let Some(stat) = host.stat(&folder) else {
                is_all_watched = false;
                continue;
            };
            let watched = lock(&self.inbox).folders.get(&folder).copied();
            if watched.is_some_and(|watched| watched.identity(&stat) != Identity::Different) {
                continue;
            }
            let _ = watcher.unwatch(&folder);
            if watcher.watch(&folder, RecursiveMode::NonRecursive).is_ok() {
                let mut inbox = lock(&self.inbox);
                inbox.folders.insert(folder, stat);
                inbox.changes.needs_sweep = true;
            } else {
                is_all_watched = false;
            }
        }
        is_all_watched
    }
}
