//! Standard output, and what the exit status depends on. All inputs share it.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use straddle::logfile::Search;

use crate::args::{Args, Shape, When};
use crate::console::warn;
use crate::text::{LineKind, Text};
use crate::walk;

/// The usual size of a pipe's buffer: a larger write would only wait.
pub const BUFFER: usize = 64 * 1024;

pub struct Output {
    pub shape: Shape,
    pub format: Format,
    pub is_terminal: bool,
    pub is_line_buffered: bool,
    /// Whether files that are missing or cannot be read go unmentioned.
    pub hides_file_errors: bool,
    /// Whether an input's first hit is all that is wanted of it.
    pub wants_one_hit: bool,
    /// The line between groups of lines, if there is one.
    pub group_separator: Option<Vec<u8>>,
    /// Whether a group may print nothing, as its selected lines may have no match to show.
    pub has_empty_groups: bool,
    stdout: Mutex<Stdout>,
    /// What the output is, if it is a regular file.
    regular_file: Option<Metadata>,
    /// Whether output has to be on the disk before a position is saved.
    is_synced: bool,
    /// Not with a checkpoint: what lies in a pipe counts as delivered, so there should be little.
    may_widen: AtomicBool,
    has_matched: AtomicBool,
    has_failed: AtomicBool,
}

struct Stdout {
    /// Not `io::Stdout`, which takes a descriptor that cannot be written for a success.
    file: File,
    /// Short printouts that wait to be written together.
    waiting: Vec<u8>,
    /// The group to which the last line belongs.
    last_group: Option<GroupId>,
}

impl Stdout {
    fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.waiting.len() + bytes.len() < BUFFER {
            self.waiting.extend_from_slice(bytes);
            return Ok(());
        }
        self.flush()?;
        self.file.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let written = self.file.write_all(&self.waiting);
        self.waiting.clear();
        written
    }
}

/// Tells a group of adjacent lines from all others, whatever threads print them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct GroupId(u64);

impl GroupId {
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Whole lines of output.
#[derive(Clone, Default)]
pub struct Lines {
    pub bytes: Vec<u8>,
    /// If groups are separated, the one that the first line belongs to.
    pub first_group: Option<GroupId>,
    pub last_group: Option<GroupId>,
    /// Whether a separator comes first even if nothing has been printed, as an earlier run has.
    pub starts_with_break: bool,
}

/// Something that has to happen in the order of the inputs.
#[derive(Clone)]
pub enum Printout {
    Lines(Lines),
    Warning(String),
    /// A line has been selected.
    Match,
}

impl Printout {
    /// The memory that it takes.
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Lines(lines) => lines.bytes.len(),
                Self::Warning(text) => text.len(),
                Self::Match => 0,
            }
    }
}

pub enum Format {
    Text(Text),
    Json,
}

impl Output {
    pub fn new(args: &Args, search: &Search) -> io::Result<Self> {
        #[cfg(unix)]
        let file = File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
        #[cfg(windows)]
        let file = File::from(
            std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?,
        );
        let is_terminal = file.is_terminal();
        let is_several = args.track.are_several(args.operands().1)
            || walk::has_folder(args)
            || args.listen.is_some();
        let text = Text {
            shape: args.shape(),
            names: args.with_filename || (is_several && !args.no_filename),
            nul_after_names: args.null,
            offsets: args.byte_offset,
            escapes: is_terminal,
            colours: args.color == When::Always
                || (args.color == When::Auto && is_terminal && is_colour_wanted()),
            matching: if args.invert_match {
                LineKind::Context
            } else {
                LineKind::Selected
            },
            search: search.clone(),
        };
        let has_separator = args.context().is_some() && !args.no_group_separator && !args.json;
        let regular_file = file.metadata().ok().filter(Metadata::is_file);
        Ok(Self {
            shape: args.shape(),
            group_separator: has_separator.then(|| text.group_separator()),
            format: if args.json {
                Format::Json
            } else {
                Format::Text(text)
            },
            is_terminal,
            has_empty_groups: args.only_matching && !args.track.is_on(),
            is_line_buffered: args.line_buffered,
            hides_file_errors: args.no_messages,
            wants_one_hit: args.stops_at_first() && !args.track.is_on(),
            is_synced: args.track.checkpoint.is_some() && regular_file.is_some(),
            regular_file,
            may_widen: AtomicBool::new(args.track.checkpoint.is_none()),
            stdout: Mutex::new(Stdout {
                file,
                waiting: Vec::new(),
                last_group: None,
            }),
            has_matched: AtomicBool::new(false),
            has_failed: AtomicBool::new(false),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Stdout> {
        self.stdout.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps all threads from writing, so that the process can end with none in mid-line.
    pub fn close(&self) {
        std::mem::forget(self.lock());
    }

    pub fn write(&self, printout: &Printout) -> io::Result<()> {
        self.write_later(printout)?;
        self.flush()
    }

    /// Lets short output wait for a [`flush`](Self::flush), unless someone is watching it. Waking
    /// the reader of a pipe takes as long as searching a small file.
    pub fn write_later(&self, printout: &Printout) -> io::Result<()> {
        match printout {
            Printout::Lines(lines) => self.write_lines(lines)?,
            Printout::Warning(text) => self.flush().map(|()| warn(text))?,
            Printout::Match => self.has_matched.store(true, Ordering::Relaxed),
        }
        match self.is_terminal || self.is_line_buffered {
            true => self.flush(),
            false => Ok(()),
        }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.lock().flush()
    }

    fn write_lines(&self, lines: &Lines) -> io::Result<()> {
        let mut stdout = self.lock();
        if let (Some(separator), Some(first)) = (&self.group_separator, lines.first_group) {
            let last = std::mem::replace(&mut stdout.last_group, lines.last_group);
            if lines.starts_with_break || last.is_some_and(|last| last != first) {
                stdout.push(separator)?;
            }
        }
        stdout.push(&lines.bytes)
    }

    /// Makes room for heavy output. Pipes have a quota, so light output leaves them as they are.
    pub fn expect_much(&self) {
        if self.may_widen.swap(false, Ordering::Relaxed) {
            widen_pipe(&self.lock().file);
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        if self.is_synced {
            self.lock().file.sync_data()
        } else {
            Ok(())
        }
    }

    /// Whether a file may be searched. If not, that is reported, and the run goes on without it.
    pub fn admits(&self, path: &Path) -> bool {
        let is_output = self.feeds(path);
        if is_output {
            self.note_failure();
        }
        if is_output && !self.hides_file_errors {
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
        let identity = |file: &Metadata| (file.dev(), file.ino());
        (self.regular_file.as_ref().filter(|_| self.shape.has_text())).is_some_and(|output| {
            path.metadata()
                .is_ok_and(|input| identity(&input) == identity(output))
        })
    }

    #[cfg(not(unix))]
    pub fn feeds(&self, _: &Path) -> bool {
        false
    }

    pub fn has_matched(&self) -> bool {
        self.has_matched.load(Ordering::Relaxed)
    }

    pub fn note_failure(&self) {
        self.has_failed.store(true, Ordering::Relaxed);
    }

    /// Whether -q has its answer.
    pub fn is_decided(&self) -> bool {
        self.shape == Shape::Nothing && self.has_matched()
    }

    pub fn status(&self) -> Status {
        match (self.has_failed.load(Ordering::Relaxed), self.has_matched()) {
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
