//! What all inputs share: how to print, where to, and what the exit status depends on.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use straddle::logfile::Search;

use crate::args::{Args, Shape, When};
use crate::console::warn;
use crate::destination::Destination;
use crate::exec::{Exec, OnFailure, Stop};
use crate::exit::ExitStatus;
use crate::needles::{GivenNeedles, Numbering};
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
    /// Whether a line must be written at once: other threads print in no order, or it is batched.
    pub needs_whole_lines: bool,
    /// Ends a follower's attempts to run the command of --exec.
    pub retries: Stop,
    destination: Mutex<Destination>,
    /// What the output is, if it is a regular file.
    regular_file: Option<OutputFile>,
    /// Whether output has to be on the disk before a position is saved.
    is_synced: bool,
    /// Whether the pipe may still be enlarged. Not with a checkpoint: output in the pipe counts as
    /// delivered, and is lost if its reader dies.
    may_widen: AtomicBool,
    has_matched: AtomicBool,
    has_failed: AtomicBool,
    is_strict: bool,
    has_gap: AtomicBool,
}

pub enum OutputFormat {
    Text(Text),
    Json(Numbering),
}

impl Output {
    pub fn new(args: &Args, search: &Search, needles: &GivenNeedles) -> io::Result<Self> {
        let stdout = Stdout::open()?;
        let retries = Stop::default();
        let exec = args.track.exec.as_ref().map(|command| {
            let on_failure = if args.track.follow {
                OnFailure::RetryUntil(retries.clone())
            } else {
                OnFailure::GiveUp
            };
            Exec::new(command, on_failure)
        });
        let is_terminal = exec.is_none() && stdout.file().is_terminal();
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
        let regular_file = OutputFile::of(&stdout);
        Ok(Self {
            shape: args.shape(),
            group_separator: args
                .group_separator()
                .map(|line| text.group_separator(line)),
            format: if args.json {
                OutputFormat::Json(needles.numbering.clone())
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
            may_widen: AtomicBool::new(args.track.checkpoint.is_none() && exec.is_none()),
            needs_whole_lines: args.listen.is_some() || exec.is_some(),
            retries,
            destination: Mutex::new(Destination::new(stdout, exec)),
            has_matched: AtomicBool::new(false),
            has_failed: AtomicBool::new(false),
            is_strict: args.track.strict,
            has_gap: AtomicBool::new(false),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Destination> {
        self.destination
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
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
        if self.is_terminal || self.is_line_buffered {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&self) -> io::Result<()> {
        self.lock().stdout.flush()
    }

    /// Makes room for heavy output. Pipes have a quota, so light output leaves them as they are.
    pub fn expect_much(&self) {
        if self.may_widen.swap(false, Ordering::Relaxed) {
            self.lock().stdout.widen_pipe();
        }
    }

    /// Delivers the output so far, so that a position after it may be saved.
    pub fn commit(&self) -> io::Result<()> {
        let destination = &mut *self.lock();
        match &mut destination.exec {
            Some(exec) => exec.deliver(),
            None if self.is_synced => destination.stdout.file().sync_data(),
            None => Ok(()),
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

    /// Notes that lines of a log may have been missed.
    pub fn note_gap(&self) {
        self.has_gap.store(true, Ordering::Relaxed);
    }

    /// Whether -q has its answer.
    pub fn is_decided(&self) -> bool {
        self.shape == Shape::Nothing && self.has_matched()
    }

    pub fn status(&self) -> ExitStatus {
        if self.is_strict
            && (self.has_gap.load(Ordering::Relaxed) || self.has_failed.load(Ordering::Relaxed))
        {
            return ExitStatus::Error;
        }
        if self.is_decided() {
            ExitStatus::Match
        } else if self.has_failed.load(Ordering::Relaxed) {
            ExitStatus::Error
        } else if self.has_matched() {
            ExitStatus::Match
        } else {
            ExitStatus::NoMatch
        }
    }
}

fn is_colour_wanted() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
