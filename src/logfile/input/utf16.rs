//! Tells whether the start of an input is UTF-16, and in which byte order.

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::encoding::Charset;

const NEWLINE: u16 = 0x0A;

fn units(bytes: &[u8], order: Charset) -> impl Iterator<Item = u16> {
    let unit = if order == UTF_16LE {
        u16::from_le_bytes
    } else {
        u16::from_be_bytes
    };
    bytes.as_chunks().0.iter().copied().map(unit)
}

/// Whether this looks like UTF-16, though it has no byte-order mark.
pub(super) fn is_unmarked(head: &[u8]) -> bool {
    encoding_rs::Encoding::for_bom(head).is_none()
        && memchr::memchr(0, head).is_some()
        && (looks_like(head, UTF_16LE) || looks_like(head, UTF_16BE))
}

/// Latin text has a zero in most high bytes. Other scripts are known by their newlines.
fn looks_like(head: &[u8], order: Charset) -> bool {
    let count = |wanted: fn(u16) -> bool| units(head, order).filter(|&unit| wanted(unit)).count();
    let narrow = count(|unit| (1..0x100).contains(&unit));
    let zero_low = count(|unit| unit & 0xFF == 0);
    let newlines = count(|unit| unit == NEWLINE);
    let stray_newlines = count(|unit| unit != NEWLINE && unit.to_le_bytes().contains(&0x0A));
    narrow >= 4
        && zero_low * 4 <= narrow
        && (narrow * 3 >= head.len() / 2 || newlines > stray_newlines)
}

fn first_line(head: &[u8], order: Charset) -> impl Iterator<Item = u16> {
    units(head, order).take_while(|&unit| unit != NEWLINE)
}

/// Whether the first line holds a NUL, as binary data does and text does not.
pub(super) fn starts_as_binary(head: &[u8], order: Charset) -> bool {
    first_line(head, order).any(|unit| unit == 0)
}

/// Whether the first line shows that it is not UTF-16 in this byte order. One sign is enough, so the
/// answer holds when more of the input has come.
pub(super) fn is_garbled(head: &[u8], order: Charset) -> bool {
    /// This many different characters in a row that would be ASCII with their bytes swapped are no
    /// accident. Equal ones may be: U+2500 draws lines, and U+3000 pads Japanese text.
    const TELLING_RUN: usize = 4;

    let mut previous = 0;
    let mut run = 0;
    for unit in first_line(head, order) {
        let swapped = unit.swap_bytes();
        if !(0x20..0x7F).contains(&swapped) {
            run = 0;
        } else if unit != previous {
            run += 1;
        }
        let follows_high_surrogate = (0xD800..0xDC00).contains(&previous);
        let is_low_surrogate = (0xDC00..0xE000).contains(&unit);
        // A swapped newline is U+0A00, which is no character.
        if swapped == NEWLINE || run == TELLING_RUN || follows_high_surrogate != is_low_surrogate {
            return true;
        }
        previous = unit;
    }
    false
}
