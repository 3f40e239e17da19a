//! Makes text safe to show on a terminal.

use std::ops::Range;

/// Writes control characters other than tab, and bytes that are not UTF-8, as `\xNN`.
pub fn escape(text: &[u8], out: &mut Vec<u8>) {
    let hex = |bytes: &[u8], out: &mut Vec<u8>| {
        for byte in bytes {
            let digit = |value: u8| b"0123456789abcdef"[usize::from(value)];
            out.extend_from_slice(&[b'\\', b'x', digit(byte >> 4), digit(byte & 15)]);
        }
    };
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            let mut buffer = [0; 4];
            match c.encode_utf8(&mut buffer).as_bytes() {
                bytes if c.is_control() && c != '\t' => hex(bytes, out),
                bytes => out.extend_from_slice(bytes),
            }
        }
        hex(chunk.invalid(), out);
    }
}

/// Where a line has sequences that only set the colour or style of its text, such as `ESC [ 31 m`.
pub fn colour_codes(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    memchr::memchr_iter(0x1B, line).filter_map(|start| {
        let rest = line[start..].strip_prefix(b"\x1B[")?;
        let len = (rest.iter()).position(|byte| !matches!(byte, b'0'..=b'9' | b':' | b';'))?;
        (rest[len] == b'm').then_some(start..start + b"\x1B[m".len() + len)
    })
}
