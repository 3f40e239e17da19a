//! Text encodings, and turning them into UTF-8 without losing the file's offsets.

use std::fmt;
use std::format;
use std::str::FromStr;
use std::vec::Vec;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::Error;

pub(super) type Charset = &'static encoding_rs::Encoding;

/// How the input's bytes are read as text.
///
/// It parses from `auto`, `raw`, or a label of the WHATWG Encoding Standard, such as
/// `windows-1252`, `shift_jis` or `utf-16le`. Text in a named encoding is searched and reported as
/// UTF-8, at the offsets of the file. A byte-order mark overrides the name.
///
/// ```
/// use straddle::logfile::Encoding;
///
/// let latin: Encoding = "latin1".parse()?;
/// assert_eq!(latin.to_string(), "windows-1252");
/// assert_eq!("raw".parse::<Encoding>()?, Encoding::RAW);
/// # Ok::<(), straddle::logfile::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Encoding(pub(super) Choice);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Choice {
    #[default]
    Auto,
    Raw,
    Named(Charset),
}

impl Encoding {
    /// UTF-16 if the input starts with its byte-order mark, else the bytes as they are. The default.
    pub const AUTO: Self = Self(Choice::Auto);

    /// The bytes as they are, whatever they start with.
    pub const RAW: Self = Self(Choice::Raw);
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self, Error> {
        let charset = match label.to_ascii_lowercase().as_str() {
            "auto" => return Ok(Self::AUTO),
            "raw" => return Ok(Self::RAW),
            label => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()),
        };
        match charset {
            Some(charset) if charset.is_ascii_compatible() || is_utf16(charset) => {
                Ok(Self(Choice::Named(charset)))
            }
            Some(charset) => Err(Error::options(format!(
                "{} has shift states, so it cannot be read from the middle; convert it to UTF-8",
                charset.name()
            ))),
            None => Err(Error::options(format!(
                "unknown encoding {label:?}; use auto, raw, or a name such as windows-1252, \
                 shift_jis or utf-16le"
            ))),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Choice::Auto => "auto",
            Choice::Raw => "raw",
            Choice::Named(charset) => charset.name(),
        })
    }
}

pub(super) fn is_utf16(charset: Charset) -> bool {
    charset == UTF_16LE || charset == UTF_16BE
}

/// Decodes to UTF-8, and notes for each byte of the result how many stored bytes it completes.
pub(super) struct Transcoder {
    decoder: encoding_rs::Decoder,
    /// Stored bytes that have given no character yet, in a multi-byte code page.
    carried: u8,
}

/// UTF-8, and beside each byte the stored width of the character that it ends, or 0.
pub(super) struct Decoded<'a> {
    pub(super) text: &'a mut Vec<u8>,
    pub(super) widths: &'a mut Vec<u8>,
}

impl Transcoder {
    pub(super) fn new(charset: Charset) -> Self {
        debug_assert!(charset != UTF_8);
        let decoder = charset.new_decoder_without_bom_handling();
        let carried = 0;
        Self { decoder, carried }
    }

    pub(super) fn push(&mut self, stored: &[u8], out: &mut Decoded<'_>) {
        let charset = self.decoder.encoding();
        if is_utf16(charset) {
            self.decode(stored, false, out);
            out.measure(|utf8_len| if utf8_len == 4 { 4 } else { 2 });
        } else if charset.is_single_byte() {
            self.decode(stored, false, out);
            out.measure(|_| 1);
        } else {
            self.push_multi_byte(stored, out);
        }
    }

    /// Ends the input. A character that was cut short becomes U+FFFD.
    pub(super) fn finish(&mut self, out: &mut Decoded<'_>) {
        self.decode(&[], true, out);
        out.measure(|_| 0);
    }

    /// Widths cannot be told from the result here, so all but ASCII goes in a byte at a time.
    fn push_multi_byte(&mut self, mut stored: &[u8], out: &mut Decoded<'_>) {
        while let Some((&byte, rest)) = stored.split_first() {
            if self.carried == 0 && byte.is_ascii() {
                let (ascii, rest) =
                    stored.split_at(encoding_rs::Encoding::ascii_valid_up_to(stored));
                out.text.extend_from_slice(ascii);
                out.widths.resize(out.text.len(), 1);
                stored = rest;
                continue;
            }
            self.decode(&[byte], false, out);
            self.carried += 1;
            // A broken sequence gives U+FFFD and then its ASCII bytes, which are one byte each.
            let new = &out.text[out.widths.len()..];
            let ascii = new.iter().filter(|byte| byte.is_ascii()).count() as u8;
            if !new.is_empty() {
                let mut others = std::mem::take(&mut self.carried).saturating_sub(ascii);
                out.measure(|len| {
                    if len == 1 {
                        1
                    } else {
                        std::mem::take(&mut others)
                    }
                });
            }
            stored = rest;
        }
    }

    fn decode(&mut self, stored: &[u8], last: bool, out: &mut Decoded<'_>) {
        let start = out.text.len();
        let room = self.decoder.max_utf8_buffer_length(stored.len());
        out.text
            .resize(start + room.expect("a read is far below usize::MAX"), 0);
        let (_, _, written, _) = self
            .decoder
            .decode_to_utf8(stored, &mut out.text[start..], last);
        out.text.truncate(start + written);
    }
}

impl Decoded<'_> {
    /// Gives each new character the width that `width_of` returns for its length in UTF-8.
    fn measure(&mut self, mut width_of: impl FnMut(usize) -> u8) {
        let mut at = self.widths.len();
        self.widths.resize(self.text.len(), 0);
        while let Some(lead) = self.text.get(at) {
            let len = (lead.leading_ones() as usize).max(1);
            at += len;
            self.widths[at - 1] = width_of(len);
        }
    }
}
