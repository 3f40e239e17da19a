//! Unpacks an archive of any number of members.

use std::boxed::Box;
use std::format;
use std::io::{self, BufRead, BufReader, Read};

use super::decoder::{self, Decoder, Fault, LONGEST_WINDOW, MemberStatus};
use super::format::Format;
use super::reader::read_some;
use super::xz::Xz;
use super::zstd::Zstd;
use crate::logfile::error::{cut_short, invalid};

/// Reads the unpacked bytes of an archive. All that can be decoded comes before any error.
pub(in crate::logfile) struct Unpacker<R> {
    format: Format,
    packed: BufReader<Uninterrupted<R>>,
    stage: Stage,
}

enum Stage {
    BetweenMembers,
    Member(Box<dyn Decoder>),
    Failing(io::Error),
    Failed,
}

/// A decoder cannot be asked to try a read again.
struct Uninterrupted<R>(R);

impl<R: Read> Read for Uninterrupted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_some(&mut self.0, buffer)
    }
}

impl<R: Read> Unpacker<R> {
    pub(in crate::logfile) fn new(format: Format, packed: R) -> Self {
        Self {
            format,
            packed: BufReader::with_capacity(32 * 1024, Uninterrupted(packed)),
            stage: Stage::BetweenMembers,
        }
    }

    /// Skips padding, and returns a decoder for the next member if there is one.
    fn next_member(&mut self) -> io::Result<Option<Box<dyn Decoder>>> {
        let first = loop {
            match self.packed.fill_buf()?.first() {
                None => return Ok(None),
                Some(&byte) if is_padding(byte) => self.packed.consume(1),
                Some(&byte) => break byte,
            }
        };
        Ok(Some(match (self.format, first) {
            (Format::Gzip, 0x1F) => Box::new(decoder::gzip()),
            // A frame, or any of the sixteen kinds of skippable frame.
            (Format::Zstd, 0x28 | 0x50..=0x5F) => Box::new(Zstd::new()?),
            (Format::Xz, 0xFD) => Box::new(Xz::new()),
            (Format::Bzip2, b'B') => Box::new(decoder::bzip2()),
            (format, _) => {
                return Err(invalid(format!(
                    "the {} data is damaged, or other data follows it; {AS_STORED}",
                    format.name()
                )));
            }
        }))
    }

    fn explain(&self, fault: Fault) -> io::Error {
        let name = self.format.name();
        match fault {
            Fault::Read(error) => error,
            Fault::CutShort => cut_short(name),
            Fault::Damaged(why) => {
                invalid(format!("the {name} data is damaged: {why}; {AS_STORED}"))
            }
            Fault::WindowTooLong => invalid(format!(
                "the {name} data needs a window of more than {} MiB of memory; unpack it into a pipe",
                LONGEST_WINDOW >> 20
            )),
            Fault::OutOfMemory => io::Error::new(
                io::ErrorKind::OutOfMemory,
                format!("there is not enough memory to unpack the {name} data"),
            ),
            Fault::NeedsDictionary => invalid(format!(
                "the {name} data was packed with a dictionary; unpack it into a pipe, with \
                 {name} -dc -D DICTIONARY"
            )),
        }
    }
}

const AS_STORED: &str = "--no-unpack searches the bytes as they are stored";

/// What fills a block on tape or in flash memory, or is added by a tool that expects text.
fn is_padding(byte: u8) -> bool {
    matches!(byte, 0 | 0x1A | 0xFF) || byte.is_ascii_whitespace()
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while len == 0 && !buffer.is_empty() {
            self.stage = match std::mem::replace(&mut self.stage, Stage::Failed) {
                Stage::BetweenMembers => match self.next_member()? {
                    Some(decoder) => Stage::Member(decoder),
                    None => {
                        self.stage = Stage::BetweenMembers;
                        break;
                    }
                },
                Stage::Member(mut decoder) => {
                    let output = decoder.decode(&mut self.packed, buffer);
                    len = output.len;
                    match output.status {
                        Ok(MemberStatus::More) => Stage::Member(decoder),
                        Ok(MemberStatus::EndOfMember) => Stage::BetweenMembers,
                        Err(fault) => Stage::Failing(self.explain(fault)),
                    }
                }
                Stage::Failing(error) => return Err(error),
                Stage::Failed => return Err(invalid("the archive is read after an error")),
            };
        }
        Ok(len)
    }
}
