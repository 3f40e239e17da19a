//! Why a pattern was refused.

#[cfg(feature = "regex")]
use crate::engine::regex::Refusal;

/// The needles or regexes cannot be compiled. The message names the cause and the limit, never a needle's bytes.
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
            #[cfg(feature = "regex")]
            Cause::RegexInRealTime => PatternErrorKind::Unsupported,
            #[cfg(feature = "regex")]
            Cause::Regex { ref refusal, .. } => match refusal {
                Refusal::NotUtf8 => PatternErrorKind::NotUtf8,
                Refusal::Syntax { .. } => PatternErrorKind::Syntax,
                Refusal::MatchesEmpty => PatternErrorKind::EmptyNeedle,
                Refusal::NeverMatches | Refusal::OverMaxLen { .. } => {
                    PatternErrorKind::NeverMatches
                }
                Refusal::LongSource
                | Refusal::ManyClasses
                | Refusal::TooLarge
                | Refusal::TooLargeInAll => PatternErrorKind::TooLarge,
            },
        }
    }

    /// The index of the needle or regex that was refused, if the fault lies with one.
    pub fn needle(&self) -> Option<usize> {
        match self.0 {
            Cause::EmptyNeedle { index } | Cause::NotUtf8 { index } => Some(index),
            #[cfg(feature = "regex")]
            Cause::Regex { index, .. } => Some(index),
            _ => None,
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
    /// A regex has bad syntax.
    Syntax,
    /// A regex can match nothing, or nothing within `max_len`.
    NeverMatches,
    /// An option does not go with this kind of pattern.
    Unsupported,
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
    #[cfg(feature = "regex")]
    #[error("the regex at index {index} {refusal}")]
    Regex { index: usize, refusal: Refusal },
    #[cfg(feature = "regex")]
    #[error("real_time is only for needles; the work of a regex is not the same for every byte")]
    RegexInRealTime,
}

/// The kind is [`InvalidInput`](std::io::ErrorKind::InvalidInput), so `?` works where I/O is done.
#[cfg(feature = "std")]
impl From<PatternError> for std::io::Error {
    fn from(error: PatternError) -> Self {
        Self::new(std::io::ErrorKind::InvalidInput, error)
    }
}
