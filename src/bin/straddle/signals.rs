//! Turns SIGINT and SIGTERM into a clean stop.

use std::sync::{Arc, OnceLock};

/// The signal that has come, if any.
#[derive(Default)]
pub struct Caught(Arc<OnceLock<i32>>);

/// Calls `stop` at the first signal. A second one ends the process, in case its output is stuck.
#[cfg(unix)]
pub fn catch(stop: impl FnOnce() + Send + 'static) -> Result<Caught, String> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let failed = |error| format!("cannot catch signals: {error}");
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]).map_err(failed)?;
    let caught = Caught::default();
    let first = caught.0.clone();
    let wait = move || {
        let mut signals = signals.forever();
        if let Some(signal) = signals.next() {
            first.get_or_init(|| signal);
            // Stopping may itself wait for the output.
            std::thread::spawn(stop);
        }
        signals.for_each(die_of);
    };
    std::thread::Builder::new().spawn(wait).map_err(failed)?;
    Ok(caught)
}

#[cfg(not(unix))]
pub fn catch(_: impl FnOnce() + Send + 'static) -> Result<Caught, String> {
    Ok(Caught::default())
}

impl Caught {
    /// Ends the process as the signal would have, so that its parent sees that it was cut short.
    pub fn pass_on(&self) {
        if let Some(&signal) = self.0.get() {
            die_of(signal);
        }
    }
}

fn die_of(signal: i32) {
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}
