//! Turns SIGINT, SIGTERM and SIGHUP, or Ctrl-C on Windows, into a clean stop.

use std::sync::{Arc, OnceLock};

/// The signal that has come, if any. On Windows it is the status to exit with.
#[derive(Default)]
pub struct Caught(Arc<OnceLock<i32>>);

/// Calls `stop` at the first signal, which must not block. A second signal ends the process, in
/// case its output is stuck.
///
/// The thread for this starts now, so that no later limit on threads can keep a signal unanswered.
#[cfg(unix)]
pub fn catch(stop: impl FnOnce() + Send + 'static) -> Result<Caught, String> {
    use std::time::{Duration, Instant};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    /// GNU `timeout`, systemd and a closing terminal each send two signals at once.
    const AT_ONCE: Duration = Duration::from_secs(1);
    /// How long a clean stop may take after two such signals.
    const GRACE_PERIOD: Duration = Duration::from_secs(5);

    let failed = |error| format!("cannot catch signals: {}", crate::console::reason(&error));
    // Where it cannot be told whether `nohup` has had SIGHUP ignored, it is left as it is.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let wanted = [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = register(wanted).map_err(failed)?;
    // A limit on the size of files then fails a write, which can be reported and tried again.
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map_err(failed)?;
    let caught = Caught::default();
    let first = caught.0.clone();
    let wait = move || {
        let mut signals = signals.forever();
        first.get_or_init(|| signals.next().unwrap_or(SIGTERM));
        let stopped_at = Instant::now();
        stop();
        for signal in signals {
            if stopped_at.elapsed() < AT_ONCE {
                std::thread::sleep(GRACE_PERIOD);
            }
            die_of(signal);
        }
    };
    std::thread::Builder::new().spawn(wait).map_err(failed)?;
    Ok(caught)
}

/// Calls `stop` at the first Ctrl-C or Ctrl-Break, which must not block. A second one ends the
/// process, in case its output is stuck.
#[cfg(windows)]
pub fn catch(stop: impl FnOnce() + Send + 'static) -> Result<Caught, String> {
    /// The status of a process that Ctrl-C has ended.
    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32.cast_signed();

    let caught = Caught::default();
    let first = caught.0.clone();
    let mut stop = Some(stop);
    let handle = move || {
        first.get_or_init(|| STATUS_CONTROL_C_EXIT);
        match stop.take() {
            Some(stop) => stop(),
            None => die_of(STATUS_CONTROL_C_EXIT),
        }
    };
    ctrlc::set_handler(handle).map_err(|error| format!("cannot catch Ctrl-C: {error}"))?;
    Ok(caught)
}

/// `signal_hook` installs its handler before it tells the handler what to do, and a signal that comes
/// in between is lost. So signals are blocked meanwhile. No other thread may be running yet.
#[cfg(unix)]
fn register(wanted: impl Iterator<Item = i32>) -> std::io::Result<signal_hook::iterator::Signals> {
    use nix::sys::signal::{SigSet, SigmaskHow};

    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let signals = signal_hook::iterator::Signals::new(wanted);
    mask.thread_set_mask()?;
    signals
}

/// A bit for each signal that is ignored, the lowest for signal 1.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}

impl Caught {
    /// Ends the process as the signal would have, so that its parent sees that it was cut short.
    pub fn pass_on(&self) {
        if let Some(&signal) = self.0.get() {
            die_of(signal);
        }
    }
}

#[cfg(unix)]
fn die_of(signal: i32) {
    // No signal's default action ends process 1, as in a container. This is how a shell reports one.
    if std::process::id() == 1 {
        std::process::exit(128 + signal);
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

#[cfg(windows)]
fn die_of(status: i32) {
    std::process::exit(status);
}
