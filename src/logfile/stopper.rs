//! Sleeps until a file changes, a time is up, or someone says stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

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
pub struct Stopper(Arc<StopState>);

#[derive(Debug, Default)]
struct StopState {
    is_stopped: AtomicBool,
    is_woken: Mutex<bool>,
    wakeup: Condvar,
}

impl Stopper {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    /// Tells the search to stop. It does so within one read of its input.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Ordering::Relaxed);
        self.wake();
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Ordering::Relaxed)
    }

    /// Ends the current sleep, or else the next.
    pub(super) fn wake(&self) {
        *self
            .0
            .is_woken
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = true;
        self.0.wakeup.notify_all();
    }

    pub(super) fn sleep(&self, time: Duration) {
        let is_woken = self
            .0
            .is_woken
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let woken = self
            .0
            .wakeup
            .wait_timeout_while(is_woken, time, |is_woken| !*is_woken);
        *woken.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}
