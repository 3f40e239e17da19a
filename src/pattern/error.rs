//! Why a pattern was refused.

/// The needles cannot be compiled. The message names the cause and the limit, never a needle's bytes.
///
/// ```
/// use straddle::{Pattern, PatternErrorKind};
///
/// let error = Pattern::any_of(["a", ""]).unwrap_err();
/// assert_eq!((error.kind(), error.needle()), (PatternErrorKind::EmptyNeedle, Some(1)));
/// assert_eq!(error.to_string(), "the needle at index 1 is empty; a needle needs at least 1 byte");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct PatternError(pub(super) Cause);

impl PatternError {
    /// The cause, for a program to act on.
    pub fn kind(&self) -> PatternErrorKind {
        match self.0 {
            Cause::EmptyNeedle { .. } => PatternErrorKind::EmptyNeedle,
            Cause::EmptySet => PatternErrorKind::EmptySet,
            Cause::TooLong | Cause::TooLongForRealTime | Cause::TooMany => {
                PatternErrorKind::TooLarge
            }
            Cause::NotUtf8 { .. } => PatternErrorKind::NotUtf8,
        }
    }

    /// The index of the needle or regex that was refused, if the fault lies with one.
    pub fn needle(&self) -> Option<usize> {
        match self.0 {
            Cause::EmptyNeedle { index } | Cause::NotUtf8 { index } => Some(index),
            Cause::EmptySet | Cause::TooLong | Cause::TooLongForRealTime | Cause::TooMany => None,
        }
    }
}

/// The cause of a [`PatternError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PatternErrorKind {
    /// A needle is empty, or a regex can match the empty string.
    EmptyNeedle,
    /// No needle was given.
    EmptySet,
    /// The pattern is over a limit on its size.
    TooLarge,
    /// A match might not be UTF-8, where text is needed.
    NotUtf8,
}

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
