//! The ways to make a pattern, and its options.

use super::compiled::Pattern;
use super::error::{Cause, PatternError};
use crate::engine::{Engine, Folding, NeedleEngine, NeedleList, Needles, Options, Timing};

/// Keeps every length, index and state number within 32 bits.
const MOST_BYTES: usize = 64 << 20;

/// Keeps a full transition table within about 64 MiB.
const MOST_BYTES_IN_REAL_TIME: usize = 64 << 10;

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
    /// [`Match::needle`](crate::Match::needle) is an index into `needles`. Equal needles are
    /// reported once, under the lowest index. With case folding, that goes for needles that are
    /// equal after folding too.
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
}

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
    ascii_case_insensitive: bool,
    #[cfg(feature = "unicode")]
    unicode_case_insensitive: bool,
    pub(super) ignore_empty: bool,
    pub(super) options: Options,
}

impl PatternBuilder {
    /// Matches `A` to `Z` and `a` to `z` in either case. Other bytes still match only themselves.
    pub fn ascii_case_insensitive(mut self, yes: bool) -> Self {
        self.ascii_case_insensitive = yes;
        self
    }

    /// Matches the letters of every script in either case. The needles must be UTF-8; the input
    /// need not be. This includes [ASCII folding](Self::ascii_case_insensitive).
    ///
    /// Two characters are equal if Unicode's simple case folding makes them so and they are equally
    /// long in UTF-8. So a match is as long as its needle, and every adapter works as it does
    /// without folding.
    ///
    /// ```
    /// let pattern = straddle::Pattern::builder().unicode_case_insensitive(true).build("ошибка")?;
    /// assert_eq!(pattern.find("[ОШИБКА]").unwrap().range(), 1..13);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    ///
    /// # What does not fold
    ///
    /// - One character is never several: `ß` is not `ss`, and `ﬁ` is not `fi`.
    /// - Cases that differ in length: `ß` and `ẞ`; the Kelvin, Ångström and Ohm signs and `k`, `å`
    ///   and `ω`; `ſ` and `s`; and a few dozen phonetic and historic letters such as `ɐ` and `Ɐ`.
    /// - The Turkish `İ` and `ı`, which match only themselves.
    /// - Text is not normalized: `é` is not `e` followed by a combining accent.
    #[cfg(feature = "unicode")]
    pub fn unicode_case_insensitive(mut self, yes: bool) -> Self {
        self.unicode_case_insensitive = yes;
        self
    }

    /// Skips empty needles instead of refusing them, and accepts a set with none left, which
    /// matches nothing. The other needles keep their indexes.
    ///
    /// It serves a list of secrets that may be unset or empty. It also lets a regex match the empty
    /// string, and those matches are not reported.
    ///
    /// ```
    /// let builder = straddle::Pattern::builder().ignore_empty(true);
    /// assert_eq!(builder.build_any_of(["", "key"])?.find("a key").unwrap().needle(), 1);
    /// assert_eq!(builder.build("")?.find("a key"), None);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn ignore_empty(mut self, yes: bool) -> Self {
        self.ignore_empty = yes;
        self
    }

    /// Does constant work for every byte and match, not only on average.
    ///
    /// Without this, one byte can take a step for each byte of the partial match that it ends.
    /// With it, the pattern holds a full transition table of up to 1 KiB per byte of needle (half
    /// as much again with Unicode folding), so the needles are limited to 64 KiB. Matches are the
    /// same either way, and a checkpoint that was taken with one setting resumes with the other.
    pub fn real_time(mut self, yes: bool) -> Self {
        self.options.timing = if yes {
            Timing::RealTime
        } else {
            Timing::Amortised
        };
        self
    }

    #[cfg(test)]
    pub(crate) fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Compiles one needle.
    ///
    /// # Errors
    ///
    /// As for [`build_any_of`](Self::build_any_of).
    pub fn build(&self, needle: impl AsRef<[u8]>) -> Result<Pattern, PatternError> {
        self.build_any_of([needle])
    }

    /// Compiles a set of needles, as [`Pattern::any_of`] does.
    ///
    /// # Errors
    ///
    /// - If the set or one of its needles is empty, without [`ignore_empty`](Self::ignore_empty).
    /// - If the needles are more than 64 MiB in all, or 64 KiB with [`real_time`](Self::real_time).
    /// - If there are more than 67,108,864 needles, empty ones included.
    /// - If a needle is not UTF-8, with Unicode case folding.
    pub fn build_any_of(
        &self,
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Pattern, PatternError> {
        let needles = Needles::new(self.collect(needles)?, self.folding());
        let engine = Engine::Needles(NeedleEngine::new(needles, self.options));
        Ok(Pattern { engine })
    }

    pub(super) fn collect(
        &self,
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<NeedleList, PatternError> {
        let mut list = NeedleList::new();
        for needle in needles {
            // Checked before it is copied, so that an endless or huge input is refused cheaply.
            self.check(needle.as_ref(), &list).map_err(PatternError)?;
            list.push(needle.as_ref());
        }
        if list.count() == 0 && !self.ignore_empty {
            return Err(PatternError(Cause::EmptySet));
        }
        Ok(list)
    }

    /// Checks the needle that is to follow those in `list`.
    fn check(&self, needle: &[u8], list: &NeedleList) -> Result<(), Cause> {
        let index = list.count();
        let (limit, too_long) = match self.options.timing {
            Timing::Amortised => (MOST_BYTES, Cause::TooLong),
            Timing::RealTime => (MOST_BYTES_IN_REAL_TIME, Cause::TooLongForRealTime),
        };
        if needle.is_empty() && !self.ignore_empty {
            return Err(Cause::EmptyNeedle { index });
        }
        if needle.len() > limit - list.total_len() {
            return Err(too_long);
        }
        if index == MOST_BYTES {
            return Err(Cause::TooMany);
        }
        #[cfg(feature = "unicode")]
        if self.unicode_case_insensitive && str::from_utf8(needle).is_err() {
            return Err(Cause::NotUtf8 { index });
        }
        Ok(())
    }

    pub(super) fn folding(&self) -> Folding {
        #[cfg(feature = "unicode")]
        if self.unicode_case_insensitive {
            return Folding::Unicode;
        }
        if self.ascii_case_insensitive {
            Folding::Ascii
        } else {
            Folding::None
        }
    }
}
