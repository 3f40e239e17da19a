//! Standard output, and what the exit status depends on. All inputs share it.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use straddle::Pattern;

use crate::args::{Args, Shape, When};
use crate::console::warn;
use crate::text::Text;

pub struct Output {
    pub shape: Shape,
    pub format: Format,
    pub is_terminal: bool,
    /// Not `Stdout`, which takes a descriptor that cannot be written for a success.
    file: Mutex<File>,
    /// Whether output has to be on the disk before a position is saved.
    is_synced: bool,
    /// Not with a checkpoint: what lies in a pipe counts as delivered, so there should be little.
    may_widen: AtomicBool,
    has_matched: AtomicBool,
    has_failed: AtomicBool,
}

pub enum Format {
    Text(Text),
    Json,
}

impl Output {
    pub fn new(args: &Args, pattern: Option<Pattern>) -> io::Result<Self> {
        #[cfg(unix)]
        let file = File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
        #[cfg(windows)]
        let file = File::from(
            std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?,
        );
        let is_terminal = file.is_terminal();
        let is_several = args.track.are_several(args.operands().1) || args.listen.is_some();
        let text = Text {
            shape: args.shape(),
            names: args.with_filename || (is_several && !args.no_filename),
            offsets: args.byte_offset,
            escapes: is_terminal,
            colours: args.color == When::Always
                || (args.color == When::Auto && is_terminal && is_colour_wanted()),
            pattern,
        };
        Ok(Self {
            shape: args.shape(),
            format: if args.json {
                Format::Json
            } else {
                Format::Text(text)
            },
            is_terminal,
            is_synced: args.track.checkpoint.is_some()
                && file.metadata().is_ok_and(|metadata| metadata.is_file()),
            may_widen: AtomicBool::new(args.track.checkpoint.is_none()),
            file: Mutex::new(file),
            has_matched: AtomicBool::new(false),
            has_failed: AtomicBool::new(false),
        })
    }

    /// Keeps all other threads from writing.
    pub fn lock(&self) -> MutexGuard<'_, File> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self, lines: &[u8]) -> io::Result<()> {
        self.lock().write_all(lines)
    }

    /// Makes room for heavy output. Pipes have a quota, so light output leaves them as they are.
    pub fn expect_much(&self) {
        if self.may_widen.swap(false, Ordering::Relaxed) {
            widen_pipe(&self.lock());
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        if self.is_synced {
            self.lock().sync_data()
        } else {
            Ok(())
        }
    }

    /// Whether a file may be searched. If not, that is reported, and the run goes on without it.
    pub fn admits(&self, path: &Path) -> bool {
        let is_output = self.feeds(path);
        if is_output {
            self.note_failure();
            warn(format_args!(
                "{}: input file is also the output",
                path.display()
            ));
        }
        !is_output
    }

    /// Whether searching this file would find the search's own output, without end.
    #[cfg(unix)]
    pub fn feeds(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;
        let Ok(output) = self.lock().metadata() else {
            return false;
        };
        let is_output =
            |input: std::fs::Metadata| (input.dev(), input.ino()) == (output.dev(), output.ino());
        matches!(self.shape, Shape::Lines | Shape::Matches)
            && output.is_file()
            && path.metadata().is_ok_and(is_output)
    }

    #[cfg(not(unix))]
    pub fn feeds(&self, _: &Path) -> bool {
        false
    }

    pub fn note_match(&self) {
        self.has_matched.store(true, Ordering::Relaxed);
    }

    pub fn note_failure(&self) {
        self.has_failed.store(true, Ordering::Relaxed);
    }

    /// Whether -q has its answer.
    pub fn is_decided(&self) -> bool {
        self.shape == Shape::Nothing && self.has_matched.load(Ordering::Relaxed)
    }

    pub fn status(&self) -> Status {
        match (
            self.has_failed.load(Ordering::Relaxed),
            self.has_matched.load(Ordering::Relaxed),
        ) {
            _ if self.is_decided() => Status::Match,
            (true, _) => Status::Error,
            (false, true) => Status::Match,
            (false, false) => Status::NoMatch,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Status {
    Match = 0,
    NoMatch = 1,
    Error = 2,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// With a pipe of one buffer, the reader and the writer mostly wait for each other.
#[cfg(target_os = "linux")]
fn widen_pipe(file: &File) {
    use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

    /// The most that Linux grants by default.
    const WIDE: usize = 1 << 20;

    if fcntl_getpipe_size(file).is_ok_and(|size| size < WIDE) {
        // A refusal costs only speed.
        let _ = fcntl_setpipe_size(file, WIDE);
    }
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe(_: &File) {}

fn is_colour_wanted() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
