//! A pattern's options.

use alloc::sync::Arc;

use super::needles::{Needles, Timing};
use super::{Engine, Pattern, PatternError, Set, Single};
use crate::prefilter::{Backend, Case};

/// Builds a [`Pattern`] with options. All of them start off.
///
/// ```
/// use straddle::Pattern;
///
/// let pattern = Pattern::builder().ascii_case_insensitive(true).build("error")?;
/// assert_eq!(pattern.find(b"[ERROR] disk full").unwrap().start(), 1);
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct PatternBuilder {
    case: Case,
    timing: Timing,
    /// Only the test kit sets this.
    backend: Option<Backend>,
}

impl PatternBuilder {
    /// Matches `A` to `Z` and `a` to `z` in either case. Other bytes still match only themselves.
    pub fn ascii_case_insensitive(mut self, yes: bool) -> Self {
        self.case = if yes { Case::FoldAscii } else { Case::Exact };
        self
    }

    /// Does constant work for every byte and match, not only on average.
    ///
    /// Without this, one byte can take a step for each byte of the partial match that it ends.
    /// With it, the pattern holds a full transition table of up to 1 KiB per byte of needle, so the
    /// needles are limited to 64 KiB. Matches and checkpoints are the same either way.
    pub fn real_time(mut self, yes: bool) -> Self {
        self.timing = if yes {
            Timing::RealTime
        } else {
            Timing::Amortised
        };
        self
    }

    #[cfg(test)]
    pub(crate) fn backend(mut self, backend: Backend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Compiles one needle.
    ///
    /// # Errors
    ///
    /// If the needle is empty, or longer than 64 MiB (64 KiB with [`real_time`](Self::real_time)).
    pub fn build(&self, needle: impl AsRef<[u8]>) -> Result<Pattern, PatternError> {
        self.build_any_of([needle])
    }

    /// Compiles a set of needles, as [`Pattern::any_of`] does.
    ///
    /// # Errors
    ///
    /// If the set or one of its needles is empty, or they are more than 64 MiB in all (64 KiB with
    /// [`real_time`](Self::real_time)).
    pub fn build_any_of(
        &self,
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Pattern, PatternError> {
        Needles::collect(needles, self.case, self.timing).map(|needles| self.compile(needles))
    }

    fn compile(&self, needles: Needles) -> Pattern {
        let backend = self
            .backend
            .unwrap_or_else(|| Backend::choose(needles.fingerprint()));
        let engine = match needles.are_all_equal() {
            true => Engine::Single(Arc::new(Single::new(needles, self.timing, backend))),
            false => Engine::Set(Arc::new(Set::new(needles, self.timing, backend))),
        };
        Pattern { engine }
    }
}
