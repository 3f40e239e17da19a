//! Turns text into UTF-8 without losing the file's offsets.

use std::vec::Vec;

use encoding_rs::{DecoderResult, UTF_8};

use super::encoding::{Charset, is_utf16};
use super::mixed::Utf8Detector;

/// Decodes to UTF-8, and notes for each byte of the result how many stored bytes it completes.
pub(in crate::logfile) struct Transcoder {
    decoder: encoding_rs::Decoder,
    /// Stored bytes that have given no character yet, in a multi-byte code page.
    carried: Vec<u8>,
    utf8: Utf8Detector,
}

/// UTF-8, and beside each byte the stored width of the character that it ends, or 0.
pub(in crate::logfile) struct Decoded<'a> {
    pub(in crate::logfile) text: &'a mut Vec<u8>,
    pub(in crate::logfile) widths: &'a mut Vec<u8>,
}

impl Transcoder {
    pub(in crate::logfile) fn new(charset: Charset) -> Self {
        debug_assert!(charset != UTF_8);
        Self {
            decoder: charset.new_decoder_without_bom_handling(),
            carried: Vec::new(),
            utf8: Utf8Detector::new(charset),
        }
    }

    /// Whether a part of what is decoded as UTF-16 looks like UTF-8.
    pub(in crate::logfile) fn is_partly_utf8(&self) -> bool {
        self.utf8.has_found()
    }

    pub(in crate::logfile) fn push(&mut self, stored: &[u8], out: &mut Decoded<'_>) {
        let charset = self.decoder.encoding();
        if is_utf16(charset) {
            self.utf8.push(stored);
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
    pub(in crate::logfile) fn finish(&mut self, out: &mut Decoded<'_>) {
        self.utf8.finish();
        self.decode(&[], true, out);
        out.measure(|_| 0);
    }

    /// Widths cannot be told from the result here, so all but ASCII goes in a byte at a time.
    fn push_multi_byte(&mut self, mut stored: &[u8], out: &mut Decoded<'_>) {
        while let Some((&byte, rest)) = stored.split_first() {
            if self.carried.is_empty() && byte.is_ascii() {
                let (ascii, rest) =
                    stored.split_at(encoding_rs::Encoding::ascii_valid_up_to(stored));
                out.text.extend_from_slice(ascii);
                out.widths.resize(out.text.len(), 1);
                stored = rest;
                continue;
            }
            self.push_byte(byte, out);
            stored = rest;
        }
    }

    fn push_byte(&mut self, byte: u8, out: &mut Decoded<'_>) {
        self.carried.push(byte);
        let mut utf8 = [0; 16];
        let (result, _, len) =
            (self.decoder).decode_to_utf8_without_replacement(&[byte], &mut utf8, false);
        let (text, mut width) = match result {
            DecoderResult::Malformed(width, _) => ("\u{FFFD}".as_bytes(), width),
            _ if len == 0 => return,
            _ => (&utf8[..len], self.carried.len() as u8),
        };
        let rest = self.carried.split_off(width.into());
        self.carried.clear();
        out.text.extend_from_slice(text);
        // A few sequences in Big5 stand for two characters.
        out.measure(|_| std::mem::take(&mut width));
        // The bytes after a broken sequence are decoded afresh, so that each gets its own width.
        if !rest.is_empty() {
            self.decoder = self.decoder.encoding().new_decoder_without_bom_handling();
            self.push_multi_byte(&rest, out);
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
