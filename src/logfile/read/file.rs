//! An open log file, plain or compressed, as the bytes that it held at one moment.

use std::boxed::Box;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use crate::logfile::error::{is_cut_short, unsuitable};
use crate::logfile::host::{FileStat, OpenFile};
use crate::logfile::input::{Format, Head, Unpacker, is_utf16, read_some};
use crate::logfile::ledger::{FileCursor, Fingerprinter, HASHED_LEN};
use crate::logfile::options::Search;
use crate::logfile::plan::{Remainder, Sample};

/// How many of a file's last bytes are compared after each read, to see that it has not been
/// truncated and written anew. A few lines are enough, and cost little.
const END_LEN: u64 = 512;

/// How much is read at once, other than for the search itself.
pub const BLOCK_LEN: usize = 64 * 1024;

/// Reads a range of the stored bytes.
struct Stored<'f> {
    file: &'f dyn OpenFile,
    range: Range<u64>,
}

impl Read for Stored<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.range.end.saturating_sub(self.range.start);
        let wanted = left.min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let len = self.file.read_at(&mut buffer[..wanted], self.range.start)?;
        self.range.start += len as u64;
        Ok(len)
    }
}

#[derive(Clone, Debug)]
pub struct LogFile {
    pub descriptor: Arc<dyn OpenFile>,
    pub stat: FileStat,
    pub format: Option<Format>,
    /// The stored bytes that are read: not the NULs that a writer has laid down ahead of its text.
    pub len: u64,
    /// The last of those bytes. While they are there, the file has not been truncated.
    end: Vec<u8>,
}

impl LogFile {
    /// The file as it was when it had `stat`, or `None` if it has been truncated since. `cursor`
    /// may save a search for the end of the text.
    pub fn new(
        descriptor: Arc<dyn OpenFile>,
        stat: FileStat,
        cursor: Option<&FileCursor>,
        search: &Search,
    ) -> io::Result<Option<Self>> {
        let mut file = Self {
            descriptor,
            stat,
            format: None,
            len: stat.size,
            end: Vec::new(),
        };
        if file.size_fault(cursor)?.is_some() {
            // A file that was replaced by one with the same stat is sound at the second try.
            let is_unchanged = file.descriptor.metadata()?.stat == stat;
            return match file.size_fault(cursor)? {
                Some(why) if is_unchanged => Err(unsuitable(why)),
                _ => Ok(None),
            };
        }
        if stat.size == 0 {
            return Ok(Some(file));
        }
        let head = Head::read(&mut file.stored(0..stat.size))?;
        file.format = search.format_to_unpack(&head);
        if file.format.is_none() && !search.needles.has_nul && file.end.ends_with(&[0]) {
            file.len = file.text_len(cursor)?;
            if (head.layout(search.encoding)).is_ok_and(|it| it.charset.is_some_and(is_utf16)) {
                file.end_at_whole_utf16_unit();
            }
            return Ok(file.take_end()?.then_some(file));
        }
        Ok(Some(file))
    }

    /// The last byte of UTF-16 text is often a NUL, and is no padding.
    pub fn end_at_whole_utf16_unit(&mut self) {
        if self.is_padded() && self.len % 2 == 1 {
            self.len += 1;
            self.end.push(0);
        }
    }

    /// Returns whether the file is as long as it should be.
    fn take_end(&mut self) -> io::Result<bool> {
        let len = self.len.min(END_LEN);
        self.end = self.stored_at(self.len - len, len)?;
        Ok(self.end.len() as u64 == len)
    }

    /// Why the file's size is not to be believed, as in `/proc`.
    fn size_fault(&mut self, cursor: Option<&FileCursor>) -> io::Result<Option<&'static str>> {
        if !self.take_end()? {
            return Ok(Some("it holds less than the size that it reports"));
        }
        let has_been_read = cursor.is_some_and(|cursor| !cursor.is_blank());
        if self.len == 0 && !has_been_read && !self.stored_at(0, 1)?.is_empty() {
            return Ok(Some("it has text but reports no size"));
        }
        Ok(None)
    }

    /// The length without the NULs at the end.
    fn text_len(&self, cursor: Option<&FileCursor>) -> io::Result<u64> {
        // An unchanged stat is not enough, as a write through a memory map may not show in it. But
        // such a writer goes on where the text ended, so a look at that place is.
        if let Some(cursor) = cursor.filter(|cursor| cursor.stat == self.stat)
            && let [last, after @ ..] =
                &self.stored_at(cursor.read.len.saturating_sub(1), END_LEN)?[..]
            && (*last != 0) != cursor.is_blank()
            && after.iter().all(|&byte| byte == 0)
        {
            return Ok(cursor.read.len);
        }
        let mut end = self.data_ranges().last().map_or(0, |range| range.end);
        while end > 0 {
            let start = end.saturating_sub(BLOCK_LEN as u64);
            let block = self.stored_at(start, end - start)?;
            if let Some(last) = block.iter().rposition(|&byte| byte != 0) {
                return Ok(start + last as u64 + 1);
            }
            end = start;
        }
        Ok(0)
    }

    /// The parts of a sparse file that are stored. The rest is NULs, and need not be read.
    pub fn data_ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let data = self.descriptor.next_data(offset..self.stat.size);
            offset = data.end;
            (!data.is_empty()).then_some(data)
        })
    }

    pub fn is_archive(&self) -> bool {
        self.format.is_some()
    }

    /// Whether text may yet be written where the file's last NULs are.
    pub fn is_padded(&self) -> bool {
        self.len < self.stat.size
    }

    /// Whether it ends as a gzip stream does that its writer has flushed and keeps open.
    pub fn is_flushed_stream(&self) -> bool {
        self.format == Some(Format::Gzip) && self.end.ends_with(&[0, 0, 0xFF, 0xFF])
    }

    pub fn is_intact(&self) -> io::Result<bool> {
        let len = self.end.len() as u64;
        Ok(self.stored_at(self.len - len, len)? == self.end)
    }

    fn stored(&self, range: Range<u64>) -> impl Read + '_ {
        let file = &*self.descriptor;
        Stored { file, range }
    }

    /// It goes by what the file gives, not by its size, which may lag on a network share.
    fn stored_at(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len as usize];
        let mut reader = self.stored(offset..offset + len);
        let mut filled = 0;
        while let read @ 1.. = read_some(&mut reader, &mut bytes[filled..])? {
            filled += read;
        }
        bytes.truncate(filled);
        Ok(bytes)
    }

    /// Up to `len` bytes of the content.
    pub fn content_at(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        if !self.is_archive() {
            return self.stored_at(offset, len.min(self.len.saturating_sub(offset)));
        }
        let mut bytes = Vec::new();
        let reading = self.read_from(offset);
        up_to_damage(reading.and_then(|reading| reading.take(len).read_to_end(&mut bytes)))?;
        Ok(bytes)
    }

    /// The start of the content, which tells its encoding.
    pub fn head(&self) -> io::Result<Head> {
        Head::read(&mut &self.content_at(0, 1024)?[..])
    }

    /// Reads the content from `offset` on.
    pub fn read_from(&self, offset: u64) -> io::Result<Reading<'_>> {
        let mut reading = Reading {
            file: self,
            seen: Fingerprinter::default(),
            reader: Box::new(self.stored(0..self.len)),
            was_rewritten: false,
        };
        if let Some(format) = self.format {
            reading.reader = Box::new(Unpacker::new(format, reading.reader));
            reading.skip(offset)?;
        } else if offset > 0 {
            reading.reader = Box::new(self.stored(offset..self.len));
            reading.seen = self.plain_fingerprinter(offset)?;
        }
        Ok(reading)
    }

    fn plain_fingerprinter(&self, len: u64) -> io::Result<Fingerprinter> {
        let hashed = len.min(HASHED_LEN as u64);
        let head = self.stored_at(0, hashed)?;
        let tail = if len == hashed {
            head.clone()
        } else {
            self.stored_at(len - hashed, hashed)?
        };
        let len = len - hashed + tail.len() as u64;
        Ok(Fingerprinter { len, head, tail })
    }

    /// The first `len` bytes of the content, or all if there are fewer. Damage ends an archive.
    pub fn sample(&self, len: u64, holes: &[Range<u64>]) -> io::Result<Sample> {
        if !self.is_archive() {
            let mut seen =
                self.plain_fingerprinter(if len == u64::MAX { self.len } else { len })?;
            if seen.len < len && len != u64::MAX {
                seen = self.plain_fingerprinter(self.len.min(len))?;
            }
            return Ok(Sample {
                fingerprint: seen.fingerprint(holes),
                remainder: if seen.len < self.len {
                    Remainder::More
                } else {
                    Remainder::Nothing
                },
            });
        }
        let mut reading = self.read_from(0)?;
        let skipped = reading.skip(len);
        let fingerprint = reading.seen.fingerprint(holes);
        let remainder = match skipped.and_then(|()| read_some(&mut reading, &mut [0])) {
            Ok(1..) => Remainder::More,
            Err(error) if is_cut_short(&error) && !self.is_flushed_stream() => Remainder::CutShort,
            other => up_to_damage(other).map(|()| Remainder::Nothing)?,
        };
        Ok(Sample {
            fingerprint,
            remainder,
        })
    }

    /// How many NULs the content starts with.
    pub fn leading_nuls(&self) -> io::Result<u64> {
        let first_data = self.data_ranges().next().filter(|_| !self.is_archive());
        let start = first_data.map_or(0, |range| range.start.min(self.len));
        Ok(start + self.nuls_at(start, u64::MAX)?)
    }

    /// How many NULs in a row the content has at `offset`, up to `limit`.
    pub fn nuls_at(&self, offset: u64, limit: u64) -> io::Result<u64> {
        let mut reading = self.read_from(offset)?.take(limit);
        let mut count = 0;
        let mut buffer = [0; HASHED_LEN];
        loop {
            let mut len = 0;
            up_to_damage(read_some(&mut reading, &mut buffer).map(|read| len = read))?;
            let nuls = buffer[..len].iter().take_while(|&&byte| byte == 0).count();
            count += nuls as u64;
            if nuls < len || len == 0 {
                return Ok(count);
            }
        }
    }
}

/// Takes damage for the end of the content. The search itself reports it.
pub fn up_to_damage<T>(result: io::Result<T>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() != io::ErrorKind::InvalidData => Err(error),
        _ => Ok(()),
    }
}

/// Reads content, and ends early rather than go on in a file that was truncated and written anew.
pub struct Reading<'f> {
    file: &'f LogFile,
    reader: Box<dyn Read + 'f>,
    pub seen: Fingerprinter,
    pub was_rewritten: bool,
}

impl Reading<'_> {
    fn skip(&mut self, len: u64) -> io::Result<()> {
        let mut buffer = vec![0; len.min(BLOCK_LEN as u64) as usize];
        let mut rest = self.take(len);
        while read_some(&mut rest, &mut buffer)? > 0 {}
        Ok(())
    }
}

impl Read for Reading<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        // Checked after the read: if the old end is still there, these bytes come before it.
        if self.was_rewritten || !(self.file.is_archive() || self.file.is_intact()?) {
            self.was_rewritten = true;
            return Ok(0);
        }
        self.seen.update(&buffer[..len]);
        Ok(len)
    }
}
