//! The bytes just before a position, for a search that starts there in mid-stream.

/// A regex's `^` and `\b` look back one character, which has at most this many bytes.
const LEN: usize = 4;

/// The end of a stream, with all of its last character. It is empty at the stream's start.
#[derive(Clone, Copy, Default)]
pub(crate) struct LookBehind {
    /// The last `len` of these are the stream's.
    bytes: [u8; LEN],
    len: u8,
}

impl LookBehind {
    /// Moves on over the stream's next bytes.
    #[inline]
    pub(crate) fn advance(&mut self, passed: &[u8]) {
        match passed.last() {
            Some(&last) if last.is_ascii() => {
                self.bytes[LEN - 1] = last;
                self.len = 1;
            }
            Some(_) => self.advance_by_byte(passed),
            None => {}
        }
    }

    #[inline(never)]
    fn advance_by_byte(&mut self, passed: &[u8]) {
        for &byte in &passed[passed.len().saturating_sub(LEN)..] {
            let [_, second, third, fourth] = self.bytes;
            self.bytes = [second, third, fourth, byte];
            self.len = (self.len + 1).min(LEN as u8);
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[LEN - usize::from(self.len)..]
    }
}
