//! Needles, compiled for searching.

mod automaton;
mod builder;
mod classes;
mod error;
mod leftmost;
mod needles;
mod set;
mod shortcuts;
mod single;
mod trie;

use core::fmt;

pub(crate) use automaton::Output;
pub use builder::PatternBuilder;
pub use error::PatternError;
use needles::Needles;
pub(crate) use set::Set;
pub(crate) use single::Single;
pub(crate) use trie::{ROOT, State};

pub(crate) use crate::engine::Engine;

/// One needle or a set of them, compiled for searching.
///
/// A pattern is immutable, and a clone is a reference count: build it once, and make a
/// [`Matcher`](crate::Matcher) from it for each stream. Building takes time and memory linear in
/// the needles' bytes. `Debug` does not show the needles, which may be secrets.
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
    /// Compiles one needle, to be matched exactly.
    ///
    /// # Errors
    ///
    /// If the needle is empty or longer than 64 MiB.
    pub fn new(needle: impl AsRef<[u8]>) -> Result<Self, PatternError> {
        Self::builder().build(needle)
    }

    /// Compiles a set of needles, to be matched exactly.
    ///
    /// [`Match::needle`](crate::Match::needle) is an index into `needles`. Equal needles count
    /// once, under the lowest index.
    ///
    /// # Errors
    ///
    /// If the set or one of its needles is empty, or they are more than 64 MiB in all.
    pub fn any_of(
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Self, PatternError> {
        Self::builder().build_any_of(needles)
    }

    /// Starts a pattern with options.
    pub fn builder() -> PatternBuilder {
        PatternBuilder::default()
    }

    /// How many needles were given, equal ones included.
    pub fn needle_count(&self) -> usize {
        self.source().count()
    }

    /// The length of the longest needle, in bytes.
    pub fn max_needle_len(&self) -> usize {
        self.source().longest()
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
        self.source().case() != crate::prefilter::Case::Exact
    }

    /// Identifies what the pattern matches. Saved state holds it, so it never changes.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.source().fingerprint()
    }

    fn source(&self) -> &Needles {
        match &self.engine {
            Engine::Single(single) => &single.source,
            Engine::Set(set) => &set.source,
        }
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("needle_count", &self.needle_count())
            .field("ascii_case_insensitive", &self.is_case_insensitive())
            .finish_non_exhaustive()
    }
}
