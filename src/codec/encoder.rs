//! The check that a payload and its delimiter decode to exactly that payload.

use std::io;

use bytes::BytesMut;

use crate::{MatchKind, Matcher, Pattern};

/// Why a payload cannot be framed. No message shows its bytes.
#[derive(Debug, thiserror::Error)]
enum EncodeError {
    #[error("the pattern has no needles, so there is no delimiter to end a frame with")]
    NoDelimiter,
    #[error("a regex has no fixed bytes to end a frame with; encode with a codec of needles")]
    Regex,
    #[error("the payload has {len} bytes, and the limit is {max_len}")]
    TooLong { len: usize, max_len: usize },
    #[error("a delimiter would be found at byte {0} of the payload")]
    EndsEarly(u64),
    #[error(
        "the payload's end and the first delimiter could be the start of a longer delimiter, \
         so the frame would not be decoded until more arrives"
    )]
    Undecided,
}

/// Writes frames that end with a pattern's first needle that is not empty.
#[derive(Clone, Debug)]
pub(super) struct FrameEncoder {
    pattern: Pattern,
    /// The index of the needle to write.
    delimiter: Option<usize>,
    /// Searches each frame as the peer's decoder will. It is made on first use, and has no partial
    /// match between frames.
    peer: Option<Matcher>,
}

impl FrameEncoder {
    pub(super) fn new(pattern: &Pattern) -> Self {
        Self {
            pattern: pattern.clone(),
            delimiter: (0..pattern.needle_count()).find(|&index| !pattern.needle(index).is_empty()),
            peer: None,
        }
    }

    pub(super) fn encode(
        &mut self,
        payload: &[u8],
        max_len: usize,
        out: &mut BytesMut,
    ) -> io::Result<()> {
        let delimiter = self
            .check(payload, max_len)
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))?;
        out.reserve(payload.len() + delimiter.len());
        out.extend_from_slice(payload);
        out.extend_from_slice(delimiter);
        Ok(())
    }

    /// Returns the delimiter, if it may be written after `payload`.
    fn check(&mut self, mut payload: &[u8], max_len: usize) -> Result<&[u8], EncodeError> {
        if self.pattern.is_regex() {
            return Err(EncodeError::Regex);
        }
        let delimiter = (self.pattern).needle(self.delimiter.ok_or(EncodeError::NoDelimiter)?);
        let len = payload.len();
        if len > max_len {
            return Err(EncodeError::TooLong { len, max_len });
        }
        let peer = self
            .peer
            .get_or_insert_with(|| self.pattern.matcher_with(MatchKind::LeftmostLongest));
        let start = peer.offset();
        let found = peer
            .next_match(&mut payload)
            .or_else(|| peer.next_match(&mut &delimiter[..]));
        // A match where the payload ends is the whole delimiter, since nothing there is longer.
        let error = match found.map(|found| found.start() - start) {
            Some(at) if at == len as u64 => return Ok(delimiter),
            Some(at) => EncodeError::EndsEarly(at),
            None => EncodeError::Undecided,
        };
        peer.reset();
        Err(error)
    }
}
