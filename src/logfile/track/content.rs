//! An open log file, plain or gzipped, as the bytes that it holds.

use std::boxed::Box;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use super::mark::{Mark, SAMPLE_LEN, Stamp, Witness};
use crate::logfile::Search;
use crate::logfile::input::Head;
use crate::logfile::input::{FileReader, Format, Unpacker, read_some};

#[derive(Clone, Debug)]
pub(super) struct Content {
    pub(super) path: PathBuf,
    /// As of opening. Nothing beyond its size is read.
    pub(super) stamp: Stamp,
    pub(super) is_gzip: bool,
    format: Option<Format>,
    file: Arc<File>,
}

impl Content {
    pub(super) fn open(path: &Path, search: &Search) -> io::Result<Self> {
        // Opening a named pipe would block.
        if !fs::metadata(path)?.is_file() {
            let message = "not a regular file, so it cannot be resumed or followed";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        Self::new(path.into(), Arc::new(File::open(path)?), search)
    }

    /// The same descriptor, as it is now.
    pub(super) fn refreshed(&self, search: &Search) -> io::Result<Self> {
        Self::new(self.path.clone(), self.file.clone(), search)
    }

    fn new(path: PathBuf, file: Arc<File>, search: &Search) -> io::Result<Self> {
        let stamp = Stamp::of(&file.metadata()?);
        let format = search.format_to_unpack(&Head::read(&mut FileReader::new(&file, 0))?);
        Ok(Self {
            path,
            stamp,
            is_gzip: format.is_some(),
            format,
            file,
        })
    }

    pub(super) fn current_stamp(&self) -> Option<Stamp> {
        self.file.metadata().as_ref().map(Stamp::of).ok()
    }

    /// The length of the content, unless it takes unpacking to know it.
    pub(super) fn len(&self) -> Option<u64> {
        (!self.is_gzip).then_some(self.stamp.size)
    }

    fn stored(&self, offset: u64) -> impl Read + '_ {
        FileReader::new(&self.file, offset).take(self.stamp.size.saturating_sub(offset))
    }

    fn sample(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len as usize);
        self.stored(offset).take(len).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads from `offset` on, or from the end if the content is shorter.
    pub(super) fn read_from(&self, offset: u64) -> io::Result<Reading<'_>> {
        let mut reading = Reading {
            content: self,
            witness: Witness::default(),
            reader: Box::new(self.stored(0)),
            was_rewritten: false,
        };
        if let Some(format) = self.format {
            reading.reader = Box::new(Unpacker::new(format, reading.reader));
            reading.skip(offset)?;
        } else if offset > 0 {
            let offset = offset.min(self.stamp.size);
            let len = offset.min(SAMPLE_LEN as u64);
            reading.reader = Box::new(self.stored(offset));
            reading.witness = Witness {
                len: offset,
                head: self.sample(0, len)?,
                tail: self.sample(offset - len, len)?,
            };
        }
        Ok(reading)
    }

    /// The mark of the first `len` bytes, or of all if there are fewer.
    pub(super) fn mark(&self, len: u64) -> io::Result<Mark> {
        Ok(self.read_from(len)?.witness.mark())
    }

    /// Whether the content starts with the marked bytes. Damaged gzip data does not.
    pub(super) fn fits(&self, mark: &Mark) -> io::Result<bool> {
        // The head alone rules most gzip files out, and saves unpacking them.
        let head = |len| self.mark(len).map(|mark| mark.head);
        let fits = || -> io::Result<bool> {
            Ok(
                (!self.is_gzip || head(mark.len.min(SAMPLE_LEN as u64))? == mark.head)
                    && self.mark(mark.len)? == *mark,
            )
        };
        or_false_if_damaged(fits())
    }

    /// Whether the content has the marked head, but ends before the marked bytes do.
    pub(super) fn falls_short_of(&self, mark: &Mark) -> io::Result<bool> {
        let own = self.mark(mark.len);
        or_false_if_damaged(own.map(|own| own.head == mark.head && own.len < mark.len))
    }

    /// Whether `other` starts with all of this content.
    pub(super) fn is_start_of(&self, other: &Self) -> io::Result<bool> {
        let starts = |len| other.fits(&self.mark(len)?);
        or_false_if_damaged((|| Ok(starts(SAMPLE_LEN as u64)? && starts(u64::MAX)?))())
    }

    /// How many NULs the content starts with.
    pub(super) fn leading_nuls(&self) -> io::Result<u64> {
        let mut count = if self.is_gzip { 0 } else { self.hole_len() };
        let mut reading = self.read_from(count)?;
        let mut buffer = [0; SAMPLE_LEN];
        loop {
            let len = read_some(&mut reading.reader, &mut buffer)?;
            let nuls = buffer[..len].iter().take_while(|&&byte| byte == 0).count();
            count += nuls as u64;
            if nuls < len || len == 0 {
                return Ok(count);
            }
        }
    }

    /// How much of the file's start is known to be a hole, without reading it.
    fn hole_len(&self) -> u64 {
        #[cfg(target_os = "linux")]
        if let Ok(data) = rustix::fs::seek(&self.file, rustix::fs::SeekFrom::Data(0)) {
            return data.min(self.stamp.size);
        }
        0
    }
}

fn or_false_if_damaged(result: io::Result<bool>) -> io::Result<bool> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::InvalidData => Ok(false),
        other => other,
    }
}

/// Reads content, and ends early rather than go on in a file that was truncated and written anew.
pub(super) struct Reading<'c> {
    pub(super) content: &'c Content,
    reader: Box<dyn Read + 'c>,
    pub(super) witness: Witness,
    pub(super) was_rewritten: bool,
}

impl Reading<'_> {
    /// A few lines: enough to tell another file, and little beside a read.
    const CHECKED_LEN: usize = 512;

    fn skip(&mut self, len: u64) -> io::Result<()> {
        let mut buffer = vec![0; len.min(64 * 1024) as usize];
        let mut rest = self.take(len);
        while read_some(&mut rest, &mut buffer)? > 0 {}
        Ok(())
    }

    fn is_intact(&self) -> io::Result<bool> {
        let tail = &self.witness.tail;
        let last = &tail[tail.len().saturating_sub(Self::CHECKED_LEN)..];
        let len = last.len() as u64;
        Ok(self.content.is_gzip || self.content.sample(self.witness.len - len, len)? == last)
    }
}

impl Read for Reading<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        // Checked after the read: if the old bytes are still there, the new ones follow them.
        if self.was_rewritten || !self.is_intact()? {
            self.was_rewritten = true;
            return Ok(0);
        }
        self.witness.see(&buffer[..len]);
        Ok(len)
    }
}
