//! What all inputs share: how to print, where to, and what the exit status depends on.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use straddle::logfile::Search;

use crate::args::{Args, Shape, When};
use crate::console::warn;
use crate::exit::ExitStatus;
use crate::printout::Printout;
use crate::stdout::{OutputFile, Stdout};
use crate::text::{LineKind, Text};
use crate::walk;

pub struct Output {
    pub shape: Shape,
    pub format: OutputFormat,
    pub is_terminal: bool,
    pub is_line_buffered: bool,
    /// Whether files that are missing or cannot be read go unmentioned.
    pub hides_file_errors: bool,
    /// Whether an input's first hit is all that is wanted of it.
    pub wants_one_hit: bool,
    /// The line between groups of lines, if there is one.
    pub group_separator: Option<Vec<u8>>,
    /// Whether a group may print nothing but its separator, as with -o -v.
    pub has_empty_groups: bool,
    stdout: Mutex<Stdout>,
    /// What the output is, if it is a regular file.
    regular_file: Option<OutputFile>,
    /// Whether output has to be on the disk before a position is saved.
    is_synced: bool,
    /// Whether the pipe may still be enlarged. Not with a checkpoint: output in the pipe counts as
    /// delivered, and is lost if its reader dies.
    may_widen: AtomicBool,
    has_matched: AtomicBool,
    has_failed: AtomicBool,
}

pub enum OutputFormat {
    Text(Text),
    Json,
}

impl Output {
    pub fn new(args: &Args, search: &Search) -> io::Result<Self> {
        let stdout = Stdout::open()?;
        let is_terminal = stdout.file().is_terminal();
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
        let regular_file = OutputFile::of(&stdout);
        Ok(Self {
            shape: args.shape(),
            group_separator: has_separator.then(|| text.group_separator()),
            format: if args.json {
                OutputFormat::Json
            } else {
                OutputFormat::Text(text)
            },
            is_terminal,
            has_empty_groups: args.only_matching && !args.track.is_on(),
            is_line_buffered: args.line_buffered,
            hides_file_errors: args.no_messages,
            wants_one_hit: args.stops_at_first() && !args.track.is_on(),
            is_synced: args.track.checkpoint.is_some() && regular_file.is_some(),
            regular_file,
            may_widen: AtomicBool::new(args.track.checkpoint.is_none()),
            stdout: Mutex::new(stdout),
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
            Printout::Lines(lines) => self
                .lock()
                .push_lines(lines, self.group_separator.as_deref())?,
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

    /// Makes room for heavy output. Pipes have a quota, so light output leaves them as they are.
    pub fn expect_much(&self) {
        if self.may_widen.swap(false, Ordering::Relaxed) {
            self.lock().widen_pipe();
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        if self.is_synced {
            self.lock().file().sync_data()
        } else {
            Ok(())
        }
    }

    /// Whether a file may be searched. If not, that is reported, and the run goes on without it.
    pub fn admits(&self, path: &Path) -> bool {
        let is_output = self.is_same_file(path);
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

    /// Whether lines are printed into this very file, so that a search of it would never end.
    fn is_same_file(&self, path: &Path) -> bool {
        self.shape.has_text()
            && self
                .regular_file
                .as_ref()
                .is_some_and(|file| file.is_at(path))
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

    pub fn status(&self) -> ExitStatus {
        match (self.has_failed.load(Ordering::Relaxed), self.has_matched()) {
            _ if self.is_decided() => ExitStatus::Match,
            (true, _) => ExitStatus::Error,
            (false, true) => ExitStatus::Match,
            (false, false) => ExitStatus::NoMatch,
        }
    }
}

fn is_colour_wanted() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
