//! Keeps input for later, in bounded memory.

use std::format;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::vec::Vec;

/// More than this goes to a file.
const IN_MEMORY: usize = 1 << 20;

/// Bytes that are appended and then read once. When they are many, the older ones are kept in a
/// temporary file that has no name.
#[derive(Default)]
pub(in crate::logfile) struct Spool {
    older: Option<BufReader<File>>,
    newer: Vec<u8>,
    /// How much of `newer` has been read.
    read: usize,
}

impl Spool {
    pub(in crate::logfile) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.newer.len() + bytes.len() <= IN_MEMORY {
            self.newer.extend_from_slice(bytes);
            return Ok(());
        }
        self.spill(bytes).map_err(|error| {
            let folder = std::env::temp_dir();
            io::Error::other(format!(
                "cannot keep this much context in a temporary file in {}: {error}",
                folder.display()
            ))
        })
    }

    fn spill(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.older {
            Some(file) => file,
            none => none.insert(BufReader::new(tempfile::tempfile()?)),
        };
        file.get_mut().write_all(&self.newer)?;
        self.newer.clear();
        file.get_mut().write_all(bytes)
    }

    /// Prepares for reading from the start. Nothing may be appended until [`clear`](Self::clear).
    pub(in crate::logfile) fn rewind(&mut self) -> io::Result<()> {
        self.older.as_mut().map_or(Ok(()), Seek::rewind)
    }

    pub(in crate::logfile) fn clear(&mut self) {
        self.older = None;
        self.newer.clear();
        self.read = 0;
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(file) = &mut self.older
            && let len @ 1.. = file.read(buffer)?
        {
            return Ok(len);
        }
        let len = (&self.newer[self.read..]).read(buffer)?;
        self.read += len;
        Ok(len)
    }
}
