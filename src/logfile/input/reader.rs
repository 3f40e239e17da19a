//! Reads from files that threads share.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(in crate::logfile) fn open(path: &Path) -> io::Result<File> {
    /// The code of Windows that stands for `ErrorKind::IsADirectory`.
    const ERROR_DIRECTORY_NOT_SUPPORTED: i32 = 336;

    match File::open(path) {
        // Windows says only that access is denied.
        Err(_) if cfg!(windows) && path.is_dir() => {
            Err(io::Error::from_raw_os_error(ERROR_DIRECTORY_NOT_SUPPORTED))
        }
        opened => opened,
    }
}

/// Reads, and tries again when a signal interrupts it.
pub(in crate::logfile) fn read_some(
    reader: &mut (impl Read + ?Sized),
    buffer: &mut [u8],
) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Reads a file from an offset of its own, so that threads can share the descriptor.
pub(in crate::logfile) struct FileReader<'f> {
    file: &'f File,
    offset: u64,
    /// Reads stop here, and start small beyond it: only the rest of a line is wanted there.
    goal: u64,
    /// The file's length when it was opened, if it is to be trusted.
    known_len: Option<u64>,
    has_ended: bool,
}

impl<'f> FileReader<'f> {
    /// Longer than most lines, and little beside a range.
    const FIRST_READ_PAST_GOAL: u64 = 4096;

    /// No file is longer, and the system refuses a read that would pass it.
    const LAST_OFFSET: u64 = i64::MAX as u64;

    pub(in crate::logfile) fn new(file: &'f File, offset: u64) -> Self {
        Self {
            file,
            offset,
            goal: Self::LAST_OFFSET,
            known_len: None,
            has_ended: false,
        }
    }

    pub(in crate::logfile) fn aiming_at(self, goal: u64) -> Self {
        Self { goal, ..self }
    }

    /// Takes a short read that ends at this length for the end of the file, which saves a read.
    pub(in crate::logfile) fn with_known_len(self, len: u64) -> Self {
        Self {
            known_len: Some(len),
            ..self
        }
    }
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = match self.offset.checked_sub(self.goal) {
            None => self.goal - self.offset,
            Some(past) => past.max(Self::FIRST_READ_PAST_GOAL),
        };
        let room = Self::LAST_OFFSET.saturating_sub(self.offset);
        let asked = wanted.min(room).min(buffer.len() as u64) as usize;
        if asked == 0 || self.has_ended {
            return Ok(0);
        }
        #[cfg(unix)]
        let len =
            std::os::unix::fs::FileExt::read_at(self.file, &mut buffer[..asked], self.offset)?;
        #[cfg(windows)]
        let len =
            std::os::windows::fs::FileExt::seek_read(self.file, &mut buffer[..asked], self.offset)?;
        self.offset += len as u64;
        self.has_ended = len < asked && self.known_len == Some(self.offset);
        Ok(len)
    }
}
