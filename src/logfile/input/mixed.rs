//! Notices lines of UTF-8 within UTF-16, as when two programs write one log.
//!
//! Any bytes are valid UTF-16, and ASCII read that way looks like Chinese. What gives it away is a
//! whole line of printable bytes that ends in a newline of one byte.

use std::vec::Vec;

use super::encoding::Charset;

/// How far back from a newline a line is looked at.
const LOOK_BACK: usize = 64;

pub(super) struct Utf8Detector {
    is_little_endian: bool,
    /// The last stored bytes. The very last has not been examined, as that takes the next one.
    recent: Vec<u8>,
    has_found: bool,
}

impl Utf8Detector {
    pub(super) fn new(charset: Charset) -> Self {
        Self {
            is_little_endian: charset == encoding_rs::UTF_16LE,
            recent: Vec::new(),
            has_found: false,
        }
    }

    pub(super) fn push(&mut self, stored: &[u8]) {
        let first = self.recent.len().saturating_sub(1);
        self.recent.extend_from_slice(stored);
        let bytes = &self.recent;
        self.has_found |= memchr::memchr_iter(b'\n', &bytes[first..]).any(|index| {
            let (line, rest) = bytes.split_at(first + index);
            let is_one_byte = |&next: &u8| next != 0 || !self.is_little_endian;
            rest.get(1).is_some_and(is_one_byte) && ends_in_utf8_line(line)
        });
        self.recent
            .drain(..bytes.len().saturating_sub(LOOK_BACK + 1));
    }

    /// Ends the input, whose last line may have no newline.
    pub(super) fn finish(&mut self) {
        self.has_found |= ends_in_utf8_line(&self.recent);
        // UTF-16 hardly ever stops after the first byte of a newline, so less evidence will do.
        self.has_found |=
            (self.recent.strip_suffix(b"\n")).is_some_and(|line| printable_end(line).len() >= 3);
    }

    pub(super) fn has_found(&self) -> bool {
        self.has_found || (self.recent.strip_suffix(b"\n")).is_some_and(ends_in_utf8_line)
    }
}

/// The bytes after the last control byte, up to `LOOK_BACK` of them.
fn printable_end(bytes: &[u8]) -> &[u8] {
    let is_printable = |byte: &&u8| !byte.is_ascii_control() || b"\t\r\x1B".contains(byte);
    let printable = bytes.iter().rev().take(LOOK_BACK).take_while(is_printable);
    &bytes[bytes.len() - printable.count()..]
}

fn ends_in_utf8_line(bytes: &[u8]) -> bool {
    let line = printable_end(bytes);
    let before = bytes[..bytes.len() - line.len()].last();
    let text = match before {
        // It may start within a character.
        _ if line.len() == LOOK_BACK => {
            &line[line
                .iter()
                .take_while(|byte| byte.leading_ones() == 1)
                .count()..]
        }
        None | Some(0 | b'\n') => line,
        Some(_) => return false,
    };
    // In Japanese kana every other byte is the digit 0.
    let zeros = text.iter().filter(|&&byte| byte == b'0').count();
    let is_wordy = text.len() >= 7 && text.contains(&b' ');
    let is_long = text.len() >= 16 && zeros * 4 < text.len();
    (is_wordy || is_long) && str::from_utf8(text).is_ok()
}
