//! Tells from an input's first bytes how it is packed and encoded.

use std::io::{self, Read};
use std::vec::Vec;
use std::{format, vec};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::encoding::{Charset, Choice, is_utf16};
use super::error::invalid;
use super::source::read_some;
use super::{Encoding, Notice, Search};

/// Enough text to tell UTF-16 by its zeros.
const HEAD_LEN: usize = 1024;

const GZIP: &[u8] = b"\x1F\x8B\x08";
const UTF_32LE: &[u8] = b"\xFF\xFE\0\0";
const UTF_32BE: &[u8] = b"\0\0\xFE\xFF";
const UTF_8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// Formats that are known but not unpacked. `?` stands for any byte.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\x28\xB5\x2F\xFD", "zstd"),
    // The skippable frame that pzstd begins with.
    (b"P*M\x18", "zstd"),
    (b"]\0\0??\xFF\xFF\xFF\xFF", "lzma"),
    (b"\xFD7zXZ\0", "xz"),
    (b"BZh?1AY&SY", "bzip2"),
    (b"BZh?\x17rE8P\x90", "bzip2"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
];

/// The first bytes of an input.
#[derive(Clone)]
pub(super) struct Head(Vec<u8>);

/// Adds what passes to a head that came short.
struct Completing<'h, R>(&'h mut Head, R);

impl<R: Read> Read for Completing<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (len, head) = (self.1.read(buffer)?, &mut self.0.0);
        head.extend_from_slice(&buffer[..len.min(HEAD_LEN.saturating_sub(head.len()))]);
        Ok(len)
    }
}

/// How an input's bytes become the text that is searched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// What to decode from, unless the bytes are searched as they are.
    pub(super) charset: Option<Charset>,
    /// Where the text starts: after a byte-order mark that is not reported.
    pub(super) origin: u64,
}

impl Head {
    /// Reads once, and again only while the bytes may be the start of a signature, so that a
    /// quiet pipe is not waited for.
    pub(super) fn read(reader: &mut impl Read) -> io::Result<Self> {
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

    /// The bytes that were read, from `offset` on, and then the rest of the input.
    pub(super) fn rejoin(self, offset: u64, rest: impl Read) -> impl Read {
        let mut head = io::Cursor::new(self.0);
        head.set_position(offset);
        head.chain(rest)
    }

    /// The rest of the input, which makes this head as long as that of a file while it is read.
    pub(super) fn completed_by(&mut self, rest: impl Read) -> impl Read {
        Completing(self, rest)
    }

    pub(super) fn is_gzip(&self) -> bool {
        self.0.starts_with(GZIP)
    }

    /// Whether more bytes could still make these a signature.
    pub(super) fn is_undecided(&self) -> bool {
        let foreign = FOREIGN.iter().map(|&(signature, _)| signature);
        [GZIP, UTF_32LE, UTF_32BE, UTF_8_BOM, b"\xFE\xFF"]
            .into_iter()
            .chain(foreign)
            .any(|signature| self.0.len() < signature.len() && self.agrees_with(signature))
    }

    fn agrees_with(&self, signature: &[u8]) -> bool {
        (self.0.iter().zip(signature)).all(|(&byte, &wanted)| byte == wanted || wanted == b'?')
    }

    fn foreign_format(&self) -> Option<&'static str> {
        let fits =
            |signature: &[u8]| self.0.len() >= signature.len() && self.agrees_with(signature);
        let known = FOREIGN.iter().find(|(signature, _)| fits(signature));
        known.map(|&(_, name)| name)
    }

    /// # Errors
    ///
    /// If a search of this input as text would be sure to miss.
    pub(super) fn layout(&self, encoding: Encoding) -> io::Result<Layout> {
        let bytes = Layout {
            charset: None,
            origin: 0,
        };
        if encoding == Encoding::RAW {
            return Ok(bytes);
        }
        if let Some(format) = self.foreign_format() {
            return Err(invalid(format!(
                "this is compressed with {format}, and only gzip can be read; unpack it into a \
                 pipe, or search its bytes with --encoding raw"
            )));
        }
        if self.0.starts_with(UTF_32LE) || self.0.starts_with(UTF_32BE) {
            return Err(invalid(
                "this is UTF-32, which cannot be read; convert it to UTF-8, or search its bytes \
                 with --encoding raw",
            ));
        }
        let (charset, bom) = match (encoding_rs::Encoding::for_bom(&self.0), encoding.0) {
            (Some(marked), _) => marked,
            (None, Choice::Named(charset)) => (charset, 0),
            (None, _) => (UTF_8, 0),
        };
        Ok(match charset == UTF_8 {
            // grep prints a UTF-8 mark as part of the first line.
            true => bytes,
            false => Layout {
                charset: Some(charset),
                origin: bom as u64,
            },
        })
    }

    /// Why a search of this input may miss.
    pub(super) fn notice(&self, search: &Search) -> Option<Notice> {
        match search.encoding.0 {
            // Only one layer is unpacked.
            _ if search.unpack && self.is_gzip() => Some(Notice::Packed { format: "gzip" }),
            Choice::Raw => self
                .foreign_format()
                .map(|format| Notice::Packed { format }),
            Choice::Auto => (encoding_rs::Encoding::for_bom(&self.0).is_none()
                && [UTF_16LE, UTF_16BE]
                    .into_iter()
                    .any(|order| self.looks_like(order)))
            .then_some(Notice::Utf16WithoutBom),
            Choice::Named(_) => None,
        }
    }

    /// Latin text has a zero in most high bytes. Other scripts give themselves away by newlines.
    fn looks_like(&self, order: Charset) -> bool {
        let (pairs, _) = self.0.as_chunks();
        let count = |wanted: fn(u16) -> bool| {
            let unit = |pair: &[u8; 2]| match order == UTF_16LE {
                true => u16::from_le_bytes(*pair),
                false => u16::from_be_bytes(*pair),
            };
            pairs.iter().map(unit).filter(|&unit| wanted(unit)).count()
        };
        let narrow = count(|unit| (1..0x100).contains(&unit));
        let zero_low = count(|unit| unit & 0xFF == 0);
        let newlines = count(|unit| unit == 0x0A);
        let stray_newlines = count(|unit| unit != 0x0A && unit.to_le_bytes().contains(&0x0A));
        narrow >= 4
            && zero_low * 4 <= narrow
            && (narrow * 3 >= pairs.len() || newlines > stray_newlines)
    }
}

impl Layout {
    /// An offset from which decoding is sure to be in step before it reaches `offset`, and from
    /// which at least one character lies before `offset`, unless that is the start of the text.
    pub(super) fn run_up(&self, offset: u64) -> u64 {
        let start = match self.charset {
            Some(charset) if is_utf16(charset) => (offset & !1).saturating_sub(4),
            // Only a newline is sure to end a character there, and it may be any distance away.
            Some(charset) if !charset.is_single_byte() => 0,
            _ => offset.saturating_sub(1),
        };
        start.max(self.origin)
    }
}
