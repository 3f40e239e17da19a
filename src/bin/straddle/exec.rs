//! Hands the output to a command, a batch at a time.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::console::{reason, warn};

/// The search ends a batch, and saves its position, once the hits have this many bytes.
pub const BATCH_TEXT: usize = 512 << 10;

/// It also does so this long after the first hit, by when a stack trace is usually complete.
pub const BATCH_DELAY: Duration = Duration::from_millis(500);

/// Names, numbers and colours can make the output much longer than the hits. A batch of this length
/// is handed over at once.
const LONGEST_BATCH: usize = 2 << 20;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// The command has not taken a batch, and is not tried again.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the --exec command {0}; the position has not moved past these lines")]
pub struct Undelivered(String);

/// What is done when the command fails.
pub enum OnFailure {
    GiveUp,
    RetryUntil(Stop),
}

/// Ends the pauses between tries, from another thread.
#[derive(Clone, Default)]
pub struct Stop(Arc<(Mutex<bool>, Condvar)>);

impl Stop {
    pub fn request(&self) {
        let (is_requested, changed) = &*self.0;
        *is_requested.lock().unwrap_or_else(PoisonError::into_inner) = true;
        changed.notify_all();
    }

    /// Waits for `pause` at most, and returns whether a stop has been requested.
    fn comes_within(&self, pause: Duration) -> bool {
        let (is_requested, changed) = &*self.0;
        let guard = is_requested.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = changed.wait_timeout_while(guard, pause, |is_requested| !*is_requested);
        *waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

pub struct Exec {
    command: OsString,
    on_failure: OnFailure,
    batch: Vec<u8>,
    /// Once a batch is given up, no later one may be taken, or the position would pass it.
    failure: Option<Undelivered>,
}

impl Exec {
    pub fn new(command: &OsStr, on_failure: OnFailure) -> Self {
        Self {
            command: command.into(),
            on_failure,
            batch: Vec::new(),
            failure: None,
        }
    }

    /// Adds whole lines to the batch.
    pub fn push(&mut self, lines: &[u8]) -> io::Result<()> {
        if self.batch.len() + lines.len() > LONGEST_BATCH {
            self.deliver()?;
        }
        self.batch.extend_from_slice(lines);
        Ok(())
    }

    /// Returns `Ok` once the command has taken all the output so far.
    pub fn deliver(&mut self) -> io::Result<()> {
        if self.failure.is_none() && !self.batch.is_empty() {
            self.failure = self.run_until_taken().err();
            self.batch.clear();
        }
        (self.failure.clone()).map_or(Ok(()), |failure| Err(io::Error::other(failure)))
    }

    fn run_until_taken(&self) -> Result<(), Undelivered> {
        let mut pause = FIRST_PAUSE;
        while let Err(why) = self.run() {
            let OnFailure::RetryUntil(stop) = &self.on_failure else {
                return Err(Undelivered(why));
            };
            if !stop.comes_within(Duration::ZERO) {
                let seconds = pause.as_secs();
                warn(format_args!(
                    "the --exec command {why}; trying again in {seconds} s"
                ));
            }
            if stop.comes_within(pause) {
                return Err(Undelivered(why));
            }
            pause = LONGEST_PAUSE.min(2 * pause);
        }
        Ok(())
    }

    /// Runs the command once, and says what went wrong.
    fn run(&self) -> Result<(), String> {
        let failed = |what: &str, error| format!("{what}: {}", reason(&error));
        let child = through_shell(&self.command).stdin(Stdio::piped()).spawn();
        let mut child = child.map_err(|error| failed("cannot be started", error))?;
        let mut stdin = child.stdin.take().expect("it was asked for");
        let written = stdin.write_all(&self.batch);
        drop(stdin);
        let status = child.wait();
        let status = status.map_err(|error| failed("cannot be waited for", error))?;
        match written {
            _ if !status.success() => Err(format!("failed ({status})")),
            // A command may have no use for the lines, as one that only rings a bell.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(failed("cannot be written to", error))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(unix)]
fn through_shell(line: &OsStr) -> Command {
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(line);
    command
}

#[cfg(windows)]
fn through_shell(line: &OsStr) -> Command {
    use std::os::windows::process::CommandExt;

    // With /S, cmd takes off the outer quotes and reads the rest as it was typed.
    let mut quoted = OsString::from("\"");
    quoted.push(line);
    quoted.push("\"");
    let mut command = Command::new("cmd");
    command.args(["/D", "/S", "/C"]).raw_arg(quoted);
    command
}
