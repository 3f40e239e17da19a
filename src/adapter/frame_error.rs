//! Why there is no whole frame.

use std::io;

/// Each message gives an offset, and none of the stream's bytes.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FrameError {
    #[error("the input ended before the delimiter of the frame at offset {0}")]
    Unterminated(u64),
    #[error("the input ended at offset {0}, before the delimiter of the part being read")]
    UnterminatedPart(u64),
    #[error("the frame at offset {0} is longer than the limit")]
    TooLong(u64),
}

impl From<FrameError> for io::Error {
    fn from(cause: FrameError) -> Self {
        let kind = match cause {
            FrameError::Unterminated(_) | FrameError::UnterminatedPart(_) => {
                io::ErrorKind::UnexpectedEof
            }
            FrameError::TooLong(_) => io::ErrorKind::InvalidData,
        };
        Self::new(kind, cause)
    }
}
