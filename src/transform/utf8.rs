//! Choosing where to cut bytes that may be text.

/// The first position from `at` on that is not inside a UTF-8 character, or else the end of `bytes`.
///
/// It is at most three bytes past `at`, whether or not the bytes are text.
pub(crate) fn next_char_boundary(bytes: &[u8], at: usize) -> usize {
    let at = at.min(bytes.len());
    let is_continuation = |byte: &&u8| **byte & 0xC0 == 0x80;
    at + bytes[at..]
        .iter()
        .take(3)
        .take_while(is_continuation)
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_in_text_moves_to_the_next_character() {
        let text = "aé€😀";
        let cuts = (0..12).map(|at| next_char_boundary(text.as_bytes(), at));
        assert!(cuts.eq([0, 1, 3, 3, 6, 6, 6, 10, 10, 10, 10, 10]));
    }

    #[test]
    fn a_cut_in_other_bytes_moves_three_at_most() {
        assert_eq!(next_char_boundary(&[0x80; 9], 1), 4);
    }
}
