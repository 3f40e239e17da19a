//! Standard error: messages, and the progress bar.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::escape::escape;

/// A search that takes less than this shows no progress.
const GRACE_PERIOD: Duration = Duration::from_millis(500);

pub fn warn(message: impl Display) {
    let mut line = Vec::new();
    // Messages quote the names of files, which may hold anything.
    escape(format!("straddle: {message}").as_bytes(), &mut line);
    line.push(b'\n');
    let _ = io::stderr().write_all(&line);
}

/// The cause of an error, in the system's words.
pub fn reason(error: &io::Error) -> String {
    // Windows has several sentences for each of these, and some do not name the cause.
    if cfg!(windows) && error.raw_os_error().is_some() {
        match error.kind() {
            ErrorKind::NotFound => return "No such file or directory".into(),
            ErrorKind::IsADirectory => return "Is a directory".into(),
            kind @ (ErrorKind::AddrInUse
            | ErrorKind::ConnectionRefused
            | ErrorKind::ConnectionReset) => return kind.to_string(),
            _ => {}
        }
    }
    let mut text = error.to_string();
    text.truncate(text.rfind(" (os error ").unwrap_or(text.len()));
    text
}

pub enum ProgressDisplay {
    Off,
    Waiting(Instant),
    Shown(ProgressBar),
}

impl ProgressDisplay {
    pub fn new() -> Self {
        if io::stderr().is_terminal() {
            Self::Waiting(Instant::now())
        } else {
            Self::Off
        }
    }

    pub fn update(&mut self, name: &[u8], done: u64, total: u64) {
        match self {
            Self::Off => {}
            _ if done >= total => self.clear(),
            Self::Waiting(since) if since.elapsed() >= GRACE_PERIOD => {
                *self = Self::Shown(bar(name, done, total))
            }
            Self::Waiting(_) => {}
            Self::Shown(bar) => bar.set_position(done),
        }
    }

    /// Takes the bar off the screen, which other output needs. It comes back if that stays away.
    pub fn clear(&mut self) {
        if let Self::Shown(bar) = self {
            bar.finish_and_clear();
        }
        if !matches!(self, Self::Off) {
            *self = Self::Waiting(Instant::now());
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Self::Shown(bar) = self {
            bar.finish_and_clear();
        }
    }
}

fn bar(name: &[u8], done: u64, total: u64) -> ProgressBar {
    let template = "{msg:.30!} {wide_bar} {percent:>3}% {binary_bytes}/{binary_total_bytes} {eta}";
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let mut label = Vec::new();
    escape(name, &mut label);
    let bar = ProgressBar::new(total)
        .with_style(style)
        .with_position(done);
    bar.set_message(String::from_utf8_lossy(&label).into_owned());
    bar.reset_eta();
    bar
}
