//! Where the output goes, with a separator between groups of lines.

use std::io;

use crate::exec::Exec;
use crate::printout::{GroupId, Lines};
use crate::stdout::Stdout;

pub struct Destination {
    pub stdout: Stdout,
    /// The command that gets the lines in place of standard output.
    pub exec: Option<Exec>,
    /// The group to which the last line belongs.
    last_group: Option<GroupId>,
}

impl Destination {
    pub fn new(stdout: Stdout, exec: Option<Exec>) -> Self {
        Self {
            stdout,
            exec,
            last_group: None,
        }
    }

    /// Adds lines, after the separator if they do not continue the last group.
    pub fn push_lines(&mut self, lines: &Lines, separator: Option<&[u8]>) -> io::Result<()> {
        if let (Some(separator), Some(first)) = (separator, lines.first_group) {
            let last = std::mem::replace(&mut self.last_group, lines.last_group);
            if lines.starts_with_break || last.is_some_and(|last| last != first) {
                self.push(separator)?;
            }
        }
        self.push(&lines.bytes)
    }

    fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.exec {
            Some(exec) => exec.push(bytes),
            None => self.stdout.push(bytes),
        }
    }
}
