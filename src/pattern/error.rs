//! Why a pattern was refused.

/// The needles cannot be compiled. The message names the cause and the limit, never a needle's bytes.
///
/// ```
/// let error = straddle::Pattern::any_of(["a", ""]).unwrap_err();
/// assert_eq!(error.to_string(), "the needle at index 1 is empty; a needle needs at least 1 byte");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct PatternError(pub(super) Cause);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Cause {
    #[error("the needle at index {index} is empty; a needle needs at least 1 byte")]
    EmptyNeedle { index: usize },
    #[error("the set of needles is empty; a pattern needs at least 1 needle")]
    EmptySet,
    #[error("the needles are too long; the limit is 64 MiB in all")]
    TooLong,
    #[error("the needles are too long for real_time; its limit is 64 KiB in all")]
    TooLongForRealTime,
    #[error("there are too many needles; the limit is 67,108,864, empty ones included")]
    TooMany,
    #[error("the needle at index {index} is not UTF-8, which text and Unicode case folding need")]
    NotUtf8 { index: usize },
}

/// The kind is [`InvalidInput`](std::io::ErrorKind::InvalidInput), so `?` works where I/O is done.
#[cfg(feature = "std")]
impl From<PatternError> for std::io::Error {
    fn from(error: PatternError) -> Self {
        Self::new(std::io::ErrorKind::InvalidInput, error)
    }
}
