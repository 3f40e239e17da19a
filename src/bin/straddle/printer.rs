//! Turns a search's events into output and messages.

use std::fmt::Display;
use std::io;

use straddle::logfile::{Error, ErrorKind, Event, Hit};

use crate::args::Shape;
use crate::console::{ProgressDisplay, reason};
use crate::exit::Fatal;
use crate::json;
use crate::order::Turn;
use crate::output::{Output, OutputFormat};
use crate::printout::{GroupId, Lines, Printout};
use crate::stdout::BUFFER;
use crate::text::LineKind;

/// Ends the search of an input whose first hit is all that is wanted.
#[derive(Debug, thiserror::Error)]
#[error("the input has a match")]
struct Answered;

/// Prints for one thread, in whole lines.
pub struct Printer<'o> {
    output: &'o Output,
    /// The current input's place in the order, if other threads are searching other inputs.
    turn: Option<Turn<'o>>,
    lines: Lines,
    /// The group that the next line of this input continues, if groups are separated.
    group: Option<(Vec<u8>, GroupId)>,
    is_committed: bool,
    progress: ProgressDisplay,
}

impl<'o> Printer<'o> {
    pub fn new(output: &'o Output) -> Self {
        Self {
            output,
            turn: None,
            lines: Lines::default(),
            group: None,
            is_committed: true,
            progress: ProgressDisplay::new(),
        }
    }

    /// Makes all that `search` prints come out in this turn.
    pub fn in_turn(
        &mut self,
        turn: Turn<'o>,
        search: impl FnOnce(&mut Self) -> Result<(), Fatal>,
    ) -> Result<(), Fatal> {
        self.turn = Some(turn);
        search(self)?;
        Ok(self.turn.take().map_or(Ok(()), Turn::end)?)
    }

    #[inline]
    pub fn print(&mut self, name: &[u8], event: Event<'_>) -> io::Result<()> {
        match &event {
            Event::Hit(hit) => self.print_hit(name, hit, LineKind::Selected),
            Event::Context(hit) => self.print_hit(name, hit, LineKind::Context),
            _ => self.print_other(name, event),
        }
    }

    #[inline]
    fn print_hit(&mut self, name: &[u8], hit: &Hit<'_>, kind: LineKind) -> io::Result<()> {
        if !self.output.shape.has_text() {
            return self.note_hit(name);
        }
        self.enter_group(name);
        let output = self.output;
        let mut bytes = std::mem::take(&mut self.lines.bytes);
        match &output.format {
            OutputFormat::Text(text) => {
                text.hit(name, hit, kind, &mut bytes, &mut |part| {
                    self.write_part(part)
                })?;
            }
            OutputFormat::Json(numbering) => json::hit(name, hit, kind, numbering, &mut bytes),
        }
        self.lines.bytes = bytes;
        if self.lines.bytes.len() >= BUFFER {
            self.output.expect_much();
        } else if !self.output.is_line_buffered {
            return Ok(());
        }
        self.write()
    }

    /// Writes output that ends in the middle of a line, unless lines have to be written whole.
    #[cold]
    fn write_part(&mut self, part: &mut Vec<u8>) -> io::Result<()> {
        if self.output.needs_whole_lines {
            return Ok(());
        }
        self.lines.bytes = std::mem::take(part);
        self.write()?;
        *part = std::mem::take(&mut self.lines.bytes);
        Ok(())
    }

    /// Deals with a hit that is not printed. There are such hits only if a needle holds a newline.
    #[cold]
    fn note_hit(&mut self, name: &[u8]) -> io::Result<()> {
        if !self.output.wants_one_hit {
            return self.send(&Printout::Match);
        }
        self.finish(name, 1)?;
        Err(io::Error::other(Answered))
    }

    /// Prepares for a line of this input, which starts a new group after one of another input.
    #[inline]
    fn enter_group(&mut self, name: &[u8]) {
        if self.output.group_separator.is_none() {
            return;
        }
        match &self.group {
            Some((input, group)) if input == name => {
                self.lines.first_group.get_or_insert(*group);
                self.lines.last_group = Some(*group);
            }
            _ => self.begin_group(name),
        }
    }

    fn begin_group(&mut self, name: &[u8]) {
        let Some(separator) = &self.output.group_separator else {
            return;
        };
        let group = GroupId::unique();
        // Whether the first line needs a separator is known only when it is written.
        match self.lines.first_group {
            Some(_) => self.lines.bytes.extend_from_slice(separator),
            None => self.lines.first_group = Some(group),
        }
        self.lines.last_group = Some(group);
        self.group = Some((name.into(), group));
    }

    fn print_other(&mut self, name: &[u8], event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Break => {
                // With -o and -v a group may have no text, so that this is the first sign of it.
                if self.output.has_empty_groups {
                    self.enter_group(name);
                }
                self.lines.starts_with_break |= self.lines.first_group.is_none();
                self.begin_group(name);
                Ok(())
            }
            Event::Progress { done, total, .. } => {
                if self.output.is_terminal {
                    self.write()?;
                }
                if self.turn.as_mut().map_or(Ok(true), Turn::catch_up)? {
                    self.progress.update(name, done, total);
                }
                Ok(())
            }
            Event::Finished { lines, .. } => self.finish(name, lines),
            Event::Flush => self.flush(),
            Event::Notice(notice) => {
                if notice.is_possible_gap() {
                    self.output.note_gap();
                }
                self.warn(name, notice)
            }
            Event::Explained(explanation) => self.warn(name, explanation),
            Event::Failed(error) => self.fail_with(name, &error),
            _ => Ok(()),
        }
    }

    fn finish(&mut self, name: &[u8], lines: u64) -> io::Result<()> {
        self.progress.clear();
        let is_named = match self.output.shape {
            Shape::Names => lines > 0,
            Shape::OtherNames => lines == 0,
            _ => false,
        };
        let out = &mut self.lines.bytes;
        match (self.output.shape, &self.output.format) {
            (Shape::Counts, OutputFormat::Text(text)) => text.count(name, lines, out),
            (Shape::Counts, OutputFormat::Json(_)) => json::count(name, lines, out),
            (_, OutputFormat::Text(text)) if is_named => text.name(name, out),
            (_, OutputFormat::Json(_)) if is_named => json::name(name, out),
            _ => {}
        }
        if lines > 0 {
            if self.output.has_empty_groups {
                self.enter_group(name);
            }
            self.send(&Printout::Match)?;
        }
        self.group = None;
        self.write()
    }

    /// Deals with how the search of one input ended: an input's error does not stop the others.
    pub fn conclude(&mut self, name: &[u8], result: Result<(), Error>) -> Result<(), Fatal> {
        let is_answer = |error: &io::Error| error.get_ref().is_some_and(|it| it.is::<Answered>());
        match result {
            Err(error) if is_answer(error.io_error()) => Ok(()),
            Err(error) if error.kind() == ErrorKind::Input => Ok(self.fail_with(name, &error)?),
            result => Ok(result?),
        }
    }

    fn fail_with(&mut self, name: &[u8], error: &Error) -> io::Result<()> {
        let path = error.path().map(|path| path.as_os_str().as_encoded_bytes());
        if error.kind() == ErrorKind::Input {
            return self.fail(path.unwrap_or(name), error.io_error());
        }
        self.output.note_failure();
        self.warn(path.unwrap_or(name), reason(error.io_error()))
    }

    /// Reports an input that cannot be searched, or not to its end.
    pub fn fail(&mut self, name: &[u8], error: &io::Error) -> io::Result<()> {
        self.output.note_failure();
        let is_from_system = error.raw_os_error().is_some();
        if is_from_system && self.output.hides_file_errors {
            return Ok(());
        }
        self.warn(name, reason(error))
    }

    pub fn warn(&mut self, name: &[u8], message: impl Display) -> io::Result<()> {
        self.write()?;
        self.progress.clear();
        let name = String::from_utf8_lossy(name);
        self.send(&Printout::Warning(format!("{name}: {message}")))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write()?;
        self.output.flush()?;
        if !self.is_committed {
            self.output.commit()?;
            self.is_committed = true;
        }
        Ok(())
    }

    fn write(&mut self) -> io::Result<()> {
        if self.lines.bytes.is_empty() && self.lines.first_group.is_none() {
            return Ok(());
        }
        if self.output.is_terminal {
            self.progress.clear();
        }
        self.is_committed = false;
        let printout = Printout::Lines(std::mem::take(&mut self.lines));
        let written = self.send(&printout);
        if let Printout::Lines(Lines { mut bytes, .. }) = printout {
            bytes.clear();
            self.lines.bytes = bytes;
        }
        written
    }

    fn send(&mut self, printout: &Printout) -> io::Result<()> {
        match &mut self.turn {
            Some(turn) => turn.write(printout),
            None => self.output.write(printout),
        }
    }
}
