//! Notices compressed files within a tar file, which is searched as it is stored.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::string::String;
use std::vec::Vec;

use super::format::Signature;
use super::reader::{FileReader, read_some};
use crate::logfile::notice::Notice;

/// A header takes one block, and a member's content is padded to whole blocks.
const BLOCK_LEN: usize = 512;

// The fields of a header, as POSIX gives them for the ustar format. GNU's and pax's have them too.
const NAME: Range<usize> = 0..100;
const SIZE: Range<usize> = 124..136;
const MAGIC: Range<usize> = 257..262;

pub(super) fn is_header(block: &[u8]) -> bool {
    block.get(MAGIC) == Some(b"ustar")
}

/// Goes from header to header, and looks at the first block of each member.
#[derive(Default)]
pub(in crate::logfile) struct TarMembers {
    /// How many bytes come before those that are wanted next.
    to_skip: u64,
    /// What has come of the next two blocks.
    blocks: Vec<u8>,
    has_seen_header: bool,
    notice: Option<Notice>,
}

impl TarMembers {
    /// The notice for the first compressed member within these offsets of a tar file.
    pub(in crate::logfile) fn notice_in(
        file: &File,
        offsets: Range<u64>,
    ) -> io::Result<Option<Notice>> {
        let mut members = Self {
            has_seen_header: true,
            ..Self::default()
        };
        let mut offset = offsets.start - offsets.start % BLOCK_LEN as u64;
        let mut buffer = [0; 8 * BLOCK_LEN];
        while offset < offsets.end && members.notice.is_none() {
            let len = read_some(&mut FileReader::new(file, offset), &mut buffer)?;
            if len == 0 {
                break;
            }
            members.push(&buffer[..len]);
            offset += len as u64 + std::mem::take(&mut members.to_skip);
        }
        Ok(members.notice)
    }

    /// Wraps a reader of any input from its start, so that the members are checked as they pass.
    pub(in crate::logfile) fn watch(&mut self, input: impl Read) -> impl Read {
        Watched(self, input)
    }

    /// The notice for the first compressed member that has passed.
    pub(in crate::logfile) fn notice(self) -> Option<Notice> {
        self.notice
    }

    fn push(&mut self, mut bytes: &[u8]) {
        while self.notice.is_none() && !bytes.is_empty() {
            let skipped = self.to_skip.min(bytes.len() as u64);
            self.to_skip -= skipped;
            bytes = &bytes[skipped as usize..];
            let taken = bytes.len().min(2 * BLOCK_LEN - self.blocks.len());
            self.blocks.extend_from_slice(&bytes[..taken]);
            bytes = &bytes[taken..];
            if self.blocks.len() == 2 * BLOCK_LEN {
                self.examine();
            }
        }
    }

    fn examine(&mut self) {
        let (header, content) = self.blocks.split_at(BLOCK_LEN);
        let mut size = 0;
        if is_header(header) {
            self.has_seen_header = true;
            self.notice = Signature::of(content).map(|signature| Notice::PackedMember {
                name: String::from_utf8_lossy(field(header, NAME)).as_ref().into(),
                format: signature.name,
            });
            // A tar file within this one is gone through as well.
            if !is_header(content) {
                size = octal(field(header, SIZE)).unwrap_or(0);
            }
        } else if !self.has_seen_header {
            size = u64::MAX;
        }
        if size == 0 {
            // Where no size is known, any block may be the next header.
            self.blocks.drain(..BLOCK_LEN);
        } else {
            self.blocks.clear();
            self.to_skip = (size.div_ceil(BLOCK_LEN as u64) - 1) * BLOCK_LEN as u64;
        }
    }
}

fn field(header: &[u8], place: Range<usize>) -> &[u8] {
    let bytes = &header[place];
    &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())]
}

fn octal(digits: &[u8]) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(digits).ok()?.trim(), 8).ok()
}

struct Watched<'m, R>(&'m mut TarMembers, R);

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.1.read(buffer)?;
        self.0.push(&buffer[..len]);
        Ok(len)
    }
}
