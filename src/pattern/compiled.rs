//! A compiled pattern, and what can be asked of it.

use core::fmt;

use super::error::{Cause, PatternError};
use crate::engine::{Engine, Folding, Needles};

/// One needle, a set of them, or regexes, compiled for searching.
///
/// A pattern is immutable, and a clone is a reference count: build it once, and make a
/// [`Matcher`](crate::Matcher) from it for each stream. Building takes time and memory in
/// proportion to the needles' bytes. `Debug` does not show the needles, which may be secrets.
///
/// ```
/// use straddle::Pattern;
///
/// let methods = Pattern::any_of(["GET ", "POST "])?;
/// let found = methods.find(b"> POST /login").unwrap();
/// assert_eq!((found.needle(), found.range()), (1, 2..7));
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone)]
pub struct Pattern {
    pub(crate) engine: Engine,
}

impl Pattern {
    /// How many needles or regexes were given, equal ones and ignored empty ones included.
    pub fn needle_count(&self) -> usize {
        self.source().count()
    }

    /// The length of the longest needle, in bytes. It is 0 if there is nothing to find.
    ///
    /// For regexes it is the length of the longest match there can be, which is at most `max_len`.
    pub fn max_needle_len(&self) -> usize {
        self.engine.longest()
    }

    /// Whether the pattern is of regexes. If so, a "needle" is a regex's source, not what it matches.
    pub(crate) fn is_regex(&self) -> bool {
        !matches!(self.engine, Engine::Needles(_))
    }

    /// A needle as it was given.
    pub(crate) fn needle(&self, index: usize) -> &[u8] {
        self.source().get(index)
    }

    #[cfg(feature = "logfile")]
    pub(crate) fn needles(&self) -> impl Iterator<Item = &[u8]> {
        self.source().iter()
    }

    pub(crate) fn is_case_insensitive(&self) -> bool {
        self.engine.folding() != Folding::None
    }

    /// Identifies what the pattern matches. Saved state holds it, so it never changes.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.engine.fingerprint()
    }

    /// Whether both have the same needles and case rule. For clones it compares only addresses.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.engine == other.engine
    }

    /// Refuses a pattern that cannot be used on text.
    pub(crate) fn check_utf8(&self) -> Result<(), PatternError> {
        match self.engine.first_not_utf8() {
            #[cfg(feature = "regex")]
            Some(index) if self.is_regex() => Err(PatternError(Cause::Regex {
                index,
                refusal: crate::engine::regex::Refusal::NotUtf8,
            })),
            Some(index) => Err(PatternError(Cause::NotUtf8 { index })),
            None => Ok(()),
        }
    }

    #[inline]
    fn source(&self) -> &Needles {
        self.engine.sources()
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("needle_count", &self.needle_count())
            .field("case_insensitive", &self.is_case_insensitive())
            .finish_non_exhaustive()
    }
}
