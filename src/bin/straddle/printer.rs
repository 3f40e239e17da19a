//! Turns a search's events into output and messages.

use std::fmt::Display;
use std::io;

use straddle::logfile::{Error, ErrorKind, Event};

use crate::args::Shape;
use crate::console::{Progress, reason, warn};
use crate::json;
use crate::output::{Format, Output};

/// The usual size of a pipe's buffer: a larger write would only wait.
const BUFFER: usize = 64 * 1024;

/// Why the whole run ends early.
pub enum Fatal {
    /// Whoever read the output has gone, which needs no message.
    ClosedPipe,
    Message(String),
}

impl From<String> for Fatal {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<Error> for Fatal {
    fn from(error: Error) -> Self {
        match (error.kind(), error.path()) {
            (ErrorKind::Output, _) => Self::of_output(error.io_error()),
            (_, Some(path)) => format!("{}: {}", path.display(), reason(error.io_error())).into(),
            (_, None) => error.to_string().into(),
        }
    }
}

impl Fatal {
    pub fn of_output(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => format!("write error: {}", reason(error)).into(),
        }
    }
}

/// Prints for one thread, in whole lines.
pub struct Printer<'o> {
    output: &'o Output,
    buffer: Vec<u8>,
    is_synced: bool,
    progress: Progress,
}

impl<'o> Printer<'o> {
    pub fn new(output: &'o Output) -> Self {
        Self {
            output,
            buffer: Vec::new(),
            is_synced: true,
            progress: Progress::new(),
        }
    }

    #[inline]
    pub fn print(&mut self, name: &[u8], event: Event<'_>) -> io::Result<()> {
        let Event::Hit(hit) = &event else {
            return self.print_other(name, event);
        };
        match (&self.output.format, self.output.shape) {
            (Format::Text(text), Shape::Lines | Shape::Matches) => {
                text.hit(name, hit, &mut self.buffer)
            }
            (Format::Json, Shape::Lines | Shape::Matches) => json::hit(name, hit, &mut self.buffer),
            _ => {}
        }
        if self.buffer.len() < BUFFER {
            Ok(())
        } else {
            self.output.expect_much();
            self.write()
        }
    }

    fn print_other(&mut self, name: &[u8], event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Progress { done, total, .. } => {
                if self.output.is_terminal {
                    self.write()?;
                }
                self.progress.update(name, done, total);
                Ok(())
            }
            Event::Finished { lines, .. } => {
                self.progress.clear();
                self.summarise(name, lines);
                self.write()
            }
            Event::Flush => self.flush(),
            Event::Notice(notice) => self.warn(name, notice),
            Event::Failed(error) => self.fail_with(name, &error),
            _ => Ok(()),
        }
    }

    fn summarise(&mut self, name: &[u8], lines: u64) {
        if lines > 0 {
            self.output.note_match();
        }
        let out = &mut self.buffer;
        match (self.output.shape, &self.output.format) {
            (Shape::Counts, Format::Text(text)) => text.count(name, lines, out),
            (Shape::Counts, Format::Json) => json::count(name, lines, out),
            (Shape::Names, Format::Text(text)) if lines > 0 => text.name(name, out),
            (Shape::Names, Format::Json) if lines > 0 => json::name(name, out),
            _ => {}
        }
    }

    /// Deals with how the search of one input ended: an input's error does not stop the others.
    pub fn conclude(&mut self, name: &[u8], result: Result<(), Error>) -> Result<(), Fatal> {
        match result {
            Err(error) if error.kind() == ErrorKind::Input => {
                (self.fail_with(name, &error)).map_err(|error| Fatal::of_output(&error))
            }
            result => Ok(result?),
        }
    }

    fn fail_with(&mut self, name: &[u8], error: &Error) -> io::Result<()> {
        let path = error.path().map(|path| path.as_os_str().as_encoded_bytes());
        self.output.note_failure();
        self.warn(path.unwrap_or(name), reason(error.io_error()))
    }

    fn warn(&mut self, name: &[u8], message: impl Display) -> io::Result<()> {
        self.write()?;
        self.progress.clear();
        warn(format_args!("{}: {message}", String::from_utf8_lossy(name)));
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write()?;
        match std::mem::replace(&mut self.is_synced, true) {
            true => Ok(()),
            false => self.output.sync(),
        }
    }

    fn write(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        if self.output.is_terminal {
            self.progress.clear();
        }
        self.is_synced = false;
        let written = self.output.write(&self.buffer);
        self.buffer.clear();
        written
    }
}
