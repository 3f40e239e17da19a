//! Sleeps until a file changes, a time is up, or someone says stop.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;
use std::vec::Vec;

use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::folder::Folder;

/// Notifications miss other machines' writes and files moved out of the folder, so a follower also
/// looks this often.
const SAFETY_POLL: Duration = Duration::from_secs(1);

/// How often it looks where there are no notifications.
const POLL: Duration = Duration::from_millis(250);

/// Stops a search of [`Logs`](super::Logs) cleanly, from any thread.
///
/// The search delivers the hits that it has, saves its position and returns. Stopping is final.
///
/// ```
/// use straddle::logfile::{Logs, Search};
///
/// let mut logs = Logs::new(&Search::new(&straddle::Pattern::new("FATAL")?), ["app.log"]);
/// let stopper = logs.stopper();
/// std::thread::spawn(move || stopper.stop());
/// logs.follow(|_log, _event| Ok(()))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stopper(Arc<Alarm>);

#[derive(Debug, Default)]
struct Alarm {
    is_stopped: AtomicBool,
    has_rung: Mutex<bool>,
    bell: Condvar,
}

impl Stopper {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    /// Tells the search to stop. It does so within one read of its input.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Ordering::Relaxed);
        self.ring();
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Ordering::Relaxed)
    }

    fn ring(&self) {
        *self
            .0
            .has_rung
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = true;
        self.0.bell.notify_all();
    }

    /// Returns at once if the alarm has rung since the last sleep.
    pub(super) fn sleep(&self, time: Duration) {
        let has_rung = self
            .0
            .has_rung
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let woken = self
            .0
            .bell
            .wait_timeout_while(has_rung, time, |has_rung| !*has_rung);
        *woken.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}

/// Rings a stopper's alarm when a log or one of its rotations changes.
pub(super) struct Watch {
    /// `None` if the system has no notifications to spare.
    watcher: Option<RecommendedWatcher>,
    /// The folders that could not be watched yet.
    unwatched: Vec<PathBuf>,
}

impl Watch {
    pub(super) fn new<'p>(logs: impl Iterator<Item = &'p Path>, stopper: Stopper) -> Self {
        let folders: Vec<_> = logs.map(Folder::of).collect();
        let mut unwatched: Vec<_> = folders.iter().map(|folder| folder.path.clone()).collect();
        unwatched.sort();
        unwatched.dedup();
        let is_relevant = move |event: &notify::Event| {
            let mut names = event.paths.iter().filter_map(|path| path.file_name());
            // The follower's own reads are accesses.
            !matches!(event.kind, EventKind::Access(_))
                && (event.need_rescan()
                    || names.any(|name| folders.iter().any(|folder| folder.is_related(name))))
        };
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if event.as_ref().map_or(true, &is_relevant) {
                stopper.ring();
            }
        });
        let watcher = watcher.ok();
        Self { watcher, unwatched }
    }

    /// Watches the folders that have appeared, and returns how long a follower may sleep.
    pub(super) fn renew(&mut self) -> Duration {
        if let Some(watcher) = &mut self.watcher {
            (self.unwatched)
                .retain(|folder| watcher.watch(folder, RecursiveMode::NonRecursive).is_err());
        }
        if self.unwatched.is_empty() {
            SAFETY_POLL
        } else {
            POLL
        }
    }
}
