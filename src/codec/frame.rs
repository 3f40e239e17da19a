//! The item of the delimiter codec.

use std::io;

use bytes::Bytes;

use crate::Match;
use crate::adapter::FrameError;

/// What [`DelimiterCodec`](super::DelimiterCodec) cuts from a stream.
///
/// An oversized frame is an item and not an error, because `FramedRead` ends its stream after an
/// error.
///
/// # Examples
///
/// ```
/// use bytes::BytesMut;
/// use straddle::Pattern;
/// use straddle::codec::{DelimiterCodec, Frame};
/// use tokio_util::codec::Decoder;
///
/// let mut codec = DelimiterCodec::new(&Pattern::new("\r\n")?, 4);
/// let mut buffer = BytesMut::from("too long\r\nok\r\ncut");
///
/// assert_eq!(codec.decode(&mut buffer)?, Some(Frame::TooLong { start: 0 }));
/// assert_eq!(codec.decode(&mut buffer)?.unwrap().into_result()?, "ok");
/// assert_eq!(
///     codec.decode_eof(&mut buffer)?,
///     Some(Frame::Unterminated { data: "cut".into(), start: 14 }),
/// );
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// A whole frame.
    Complete {
        /// Its bytes, without the delimiter.
        data: Bytes,
        /// Which delimiter ended it, and where.
        delimiter: Match,
    },
    /// What was left at a final end of input.
    Unterminated {
        /// Its bytes, never empty, with any partial delimiter.
        data: Bytes,
        /// The offset of its first byte.
        start: u64,
    },
    /// A frame over the limit, reported once. Its bytes are dropped, and decoding goes on after it.
    TooLong {
        /// The offset of its first byte.
        start: u64,
    },
}

impl Frame {
    /// The data of a whole frame.
    ///
    /// # Errors
    ///
    /// [`UnexpectedEof`](io::ErrorKind::UnexpectedEof) for an unterminated frame, and
    /// [`InvalidData`](io::ErrorKind::InvalidData) for one that is too long. The message gives the
    /// frame's offset and none of its bytes.
    #[inline]
    pub fn into_result(self) -> io::Result<Bytes> {
        match self {
            Self::Complete { data, .. } => Ok(data),
            Self::Unterminated { start, .. } => Err(FrameError::Unterminated(start).into()),
            Self::TooLong { start } => Err(FrameError::TooLong(start).into()),
        }
    }
}
