//! Readers: a file from an offset, and gzip.

use std::format;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use super::error::invalid;

/// Reads, and tries again when a signal interrupts it.
pub(super) fn read_some(reader: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Reads a file from an offset of its own, so that threads can share the descriptor.
pub(super) struct FileReader<'f> {
    file: &'f File,
    offset: u64,
    /// Reads stop here, and start small beyond it: only the rest of a line is wanted there.
    goal: u64,
}

impl<'f> FileReader<'f> {
    /// Longer than most lines, and little beside a range.
    const FIRST_READ_PAST_GOAL: u64 = 4096;

    /// No file is longer, and the system refuses a read that would pass it.
    const LAST_OFFSET: u64 = i64::MAX as u64;

    pub(super) fn new(file: &'f File, offset: u64) -> Self {
        let goal = Self::LAST_OFFSET;
        Self { file, offset, goal }
    }

    pub(super) fn aiming_at(self, goal: u64) -> Self {
        Self { goal, ..self }
    }
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = match self.offset.checked_sub(self.goal) {
            None => self.goal - self.offset,
            Some(past) => past.max(Self::FIRST_READ_PAST_GOAL),
        };
        let room = Self::LAST_OFFSET.saturating_sub(self.offset);
        let len = wanted.min(room).min(buffer.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        #[cfg(unix)]
        let len = std::os::unix::fs::FileExt::read_at(self.file, &mut buffer[..len], self.offset)?;
        #[cfg(windows)]
        let len =
            std::os::windows::fs::FileExt::seek_read(self.file, &mut buffer[..len], self.offset)?;
        self.offset += len as u64;
        Ok(len)
    }
}

/// Unpacks any number of gzip members. Like `gzip`, and unlike `MultiGzDecoder`, it accepts the
/// zeros that pad a file to a block.
pub(super) struct Gunzip<R> {
    /// `None` after the last member.
    member: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> Gunzip<R> {
    pub(super) fn new(packed: R) -> Self {
        let packed = BufReader::with_capacity(32 * 1024, packed);
        let member = Some(GzDecoder::new(packed));
        Self { member }
    }

    /// Skips padding, and tells whether anything follows it.
    fn has_more(packed: &mut BufReader<R>) -> io::Result<bool> {
        loop {
            let bytes = packed.fill_buf()?;
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return Ok(!bytes.is_empty());
            }
            packed.consume(zeros);
        }
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer).map_err(explain)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let more = Self::has_more(member.get_mut())?;
            let ended = self.member.take().filter(|_| more);
            self.member = ended.map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => invalid("the gzip data is cut off: unexpected end of file"),
        io::ErrorKind::InvalidInput => invalid(format!("the gzip data is damaged: {error}")),
        _ => error,
    }
}
