//! A first guess at how common each byte is. Filters correct it from the stream.

/// Roughly how often a byte occurs in 1,000 bytes of prose, logs, markup or executables, whichever
/// has it most.
#[inline(always)]
pub(crate) fn frequency(byte: u8) -> u8 {
    static TABLE: [u8; 256] = {
        let (mut table, mut byte) = ([0; 256], 0);
        while byte < table.len() {
            table[byte] = estimate(byte as u8);
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

const fn estimate(byte: u8) -> u8 {
    match byte {
        0 | b' ' => 150,
        // Every other byte of Cyrillic text, and every third of Chinese.
        0xD0 | 0xD1 | 0xE3..=0xE9 => 120,
        b'e' => 80,
        // The second bytes of the commonest Cyrillic letters; 0x80 also leads CJK punctuation.
        0xB0 | 0xB5 | 0xB8 | 0xBD | 0xBE | 0x80..=0x82 => 35,
        b't' | b'a' | b'o' | b'0' => 60,
        b'i' | b'n' | b's' | b'r' | b'1' => 50,
        b'h' | b'l' | b'd' | b'2' | b'.' | b'"' | 0xFF => 35,
        b'c' | b'u' | b'm' | b'3'..=b'9' | b':' | b'-' | b'\n' => 22,
        b'f' | b'p' | b'g' | b'w' | b'y' | b'b' | b',' | b'/' | b'\r' | b'\t' => 15,
        0xB2 | 0xB4 | 0xBA..=0xBC | 0x83 | 0x8C => 18,
        0x84..=0xBF | 0xC2 | 0xC3 | 0xE0..=0xE2 => 10,
        b'v' | b'k' | b'_' | b'=' | b'<' | b'>' | b'[' | b']' | b'(' | b')' | b'\'' => 7,
        b'A' | b'C' | b'E' | b'I' | b'N' | b'O' | b'R' | b'S' | b'T' => 5,
        b'J' | b'Q' | b'X' | b'Z' => 1,
        b'A'..=b'Z' | b'x' | b'{' | b'}' | 1..=8 => 3,
        b'j' | b'q' | b'z' | b'!' | b'?' | b';' => 2,
        _ => 1,
    }
}
