//! Tells from an input's first bytes how it is packed and encoded.

use std::io::{self, Read};
use std::vec::Vec;
use std::{format, vec};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::encoding::{Charset, Choice, Encoding, is_utf16};
use super::format::{Format, Signature, Treatment};
use super::reader::read_some;
use super::utf16;
use crate::logfile::error::invalid;
use crate::logfile::notice::Notice;

/// Enough text to tell UTF-16 by its zeros.
const HEAD_LEN: usize = 1024;

const UTF_16BE_BOM: &[u8] = b"\xFE\xFF";
const UTF_32LE: &[u8] = b"\xFF\xFE\0\0";
const UTF_32BE: &[u8] = b"\0\0\xFE\xFF";
const UTF_8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// The first bytes of an input.
#[derive(Clone)]
pub(in crate::logfile) struct Head(Vec<u8>);

/// A reader of the rest of an input. If the first read was short, this fills up the head.
struct Completing<'h, R> {
    head: &'h mut Head,
    rest: R,
}

impl<R: Read> Read for Completing<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.rest.read(buffer)?;
        let head = &mut self.head.0;
        head.extend_from_slice(&buffer[..len.min(HEAD_LEN.saturating_sub(head.len()))]);
        Ok(len)
    }
}

/// How an input's bytes become the text that is searched.
#[derive(Clone, Copy, Debug)]
pub(in crate::logfile) struct Layout {
    /// What to decode from, unless the bytes are searched as they are.
    pub(in crate::logfile) charset: Option<Charset>,
    /// Where the text starts: after a byte-order mark that is not reported.
    pub(in crate::logfile) origin: u64,
    /// Whether the input is searched as bytes though it starts like UTF-16, as a notice has said.
    pub(in crate::logfile) is_unmarked_utf16: bool,
}

impl Head {
    /// Reads once, and again only while the bytes may be the start of a signature, so that a
    /// quiet pipe is not waited for.
    pub(in crate::logfile) fn read(reader: &mut impl Read) -> io::Result<Self> {
        let mut head = Self(vec![]);
        let mut buffer = [0; HEAD_LEN];
        while head.is_undecided() {
            match read_some(reader, &mut buffer)? {
                0 => break,
                len => head.0.extend_from_slice(&buffer[..len]),
            }
        }
        Ok(head)
    }

    pub(in crate::logfile) fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// The bytes that were read, from `offset` on, and then the rest of the input.
    pub(in crate::logfile) fn rejoin(self, offset: u64, rest: impl Read) -> impl Read {
        let mut head = io::Cursor::new(self.0);
        head.set_position(offset);
        head.chain(rest)
    }

    /// The rest of the input, which makes this head as long as that of a file while it is read.
    pub(in crate::logfile) fn completed_by(&mut self, rest: impl Read) -> impl Read {
        Completing { head: self, rest }
    }

    /// The format, if this is an archive that can be unpacked.
    pub(in crate::logfile) fn format(&self) -> Option<Format> {
        match Signature::of(&self.0)?.treatment {
            Treatment::Unpack(format) => Some(format),
            Treatment::Refuse | Treatment::Warn => None,
        }
    }

    /// The name of the format, if this is any known kind of archive.
    pub(in crate::logfile) fn format_name(&self) -> Option<&'static str> {
        Signature::of(&self.0).map(|signature| signature.name)
    }

    /// Whether this is in a compressed format that is searched only as raw bytes.
    pub(in crate::logfile) fn is_refused(&self) -> bool {
        Signature::of(&self.0).is_some_and(|signature| signature.treatment == Treatment::Refuse)
    }

    pub(in crate::logfile) fn is_tar(&self) -> bool {
        super::tar::is_header(&self.0)
    }

    /// Whether more bytes could still make these a signature or a byte-order mark.
    pub(in crate::logfile) fn is_undecided(&self) -> bool {
        let continues = |mark: &&[u8]| self.0.len() < mark.len() && mark.starts_with(&self.0);
        [UTF_32LE, UTF_32BE, UTF_8_BOM, UTF_16BE_BOM]
            .iter()
            .any(continues)
            || Signature::may_complete(&self.0)
    }

    /// # Errors
    ///
    /// If a search of this input as text would be sure to miss.
    pub(in crate::logfile) fn layout(&self, encoding: Encoding) -> io::Result<Layout> {
        let bytes = Layout {
            charset: None,
            origin: 0,
            is_unmarked_utf16: encoding == Encoding::AUTO && utf16::is_unmarked(&self.0),
        };
        if encoding == Encoding::RAW {
            return Ok(bytes);
        }
        if let Some(name) = self.format_name()
            && self.is_refused()
        {
            return Err(invalid(format!(
                "this is compressed with {name}, and only gzip, zstd, xz and bzip2 can be read; \
                 unpack it into a pipe, or search its bytes with --encoding raw"
            )));
        }
        if self.is_utf32() {
            return Err(invalid(
                "this is UTF-32, which cannot be read; convert it to UTF-8, or search its bytes \
                 with --encoding raw",
            ));
        }
        let (charset, bom) = self.charset(encoding);
        if charset == UTF_8 {
            // grep prints a UTF-8 mark as part of the first line.
            return Ok(bytes);
        }
        Ok(Layout {
            charset: Some(charset),
            origin: bom as u64,
            ..bytes
        })
    }

    /// The encoding to decode from, and the length of the byte-order mark that names it, if any.
    fn charset(&self, encoding: Encoding) -> (Charset, usize) {
        match (encoding_rs::Encoding::for_bom(&self.0), encoding.0) {
            (_, Choice::Raw) => (UTF_8, 0),
            (Some(marked), _) => marked,
            (None, Choice::Named(charset)) => (charset, 0),
            (None, Choice::Auto) => (UTF_8, 0),
        }
    }

    fn is_utf32(&self) -> bool {
        self.0.starts_with(UTF_32LE) || self.0.starts_with(UTF_32BE)
    }

    /// Why a search of these bytes may miss, if they are taken to be text in this encoding.
    pub(in crate::logfile) fn encoding_notice(&self, encoding: Encoding) -> Option<Notice> {
        if encoding == Encoding::AUTO && utf16::is_unmarked(&self.0) {
            return Some(Notice::Utf16WithoutBom);
        }
        let (charset, bom) = self.charset(encoding);
        if !is_utf16(charset) || self.is_utf32() {
            return None;
        }
        let text = &self.0[bom..];
        let is_marked = bom > 0;
        let is_binary = is_marked && utf16::starts_as_binary(text, charset);
        if !is_binary && !utf16::is_garbled(text, charset) {
            return None;
        }
        let instead = if is_marked {
            // The mark would override any other name.
            "raw"
        } else if charset == UTF_16LE {
            UTF_16BE.name()
        } else {
            UTF_16LE.name()
        };
        let taken = charset.name();
        Some(Notice::WrongEncoding { taken, instead })
    }
}

impl Layout {
    /// An offset from which decoding is sure to be in step before it reaches `offset`, and from
    /// which at least one character lies before `offset`, unless that is the start of the text.
    pub(in crate::logfile) fn run_up(&self, offset: u64) -> u64 {
        let start = match self.charset {
            Some(charset) if is_utf16(charset) => (offset & !1).saturating_sub(4),
            // Only a newline is sure to end a character there, and it may be any distance away.
            Some(charset) if !charset.is_single_byte() => 0,
            _ => offset.saturating_sub(1),
        };
        start.max(self.origin)
    }
}
