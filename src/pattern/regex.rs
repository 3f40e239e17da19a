//! The ways to make a pattern of regexes.

use alloc::sync::Arc;
#[cfg(feature = "logfile")]
use alloc::vec::Vec;

#[cfg(feature = "logfile")]
use regex_syntax::hir::Hir;

use super::builder::PatternBuilder;
use super::compiled::Pattern;
use super::error::{Cause, PatternError};
use crate::engine::regex::{EmptyMatches, Refusal, RegexTables};
use crate::engine::{Engine, Timing};

impl Pattern {
    /// Compiles a regex whose matches are at most `max_len` bytes long.
    ///
    /// The syntax and meaning are those of `regex::bytes::Regex`. `^`, `$` and `\b` see the stream,
    /// never a chunk's edge. A match is reported as soon as no further byte could change it.
    ///
    /// `max_len` bounds the bytes that a stream holds. At each start the regex is given only that
    /// many, so a greedy match is cut short there, and a match that needs more is not found. A
    /// `max_len` over `u32::MAX` counts as that.
    ///
    /// ```
    /// let mut matcher = straddle::Pattern::regex(r"tok_[A-Za-z0-9]+", 100)?.matcher();
    ///
    /// assert_eq!(matcher.feed(b"key: tok_4f").count(), 0);
    /// assert_eq!(matcher.pending(), 6);
    /// assert_eq!(matcher.feed(b"9a;").next().unwrap().range(), 5..13);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`PatternBuilder::build_regexes`].
    pub fn regex(regex: impl AsRef<str>, max_len: usize) -> Result<Self, PatternError> {
        Self::builder().build_regexes([regex], max_len)
    }

    fn of_regexes(tables: Result<RegexTables, (usize, Refusal)>) -> Result<Self, PatternError> {
        match tables {
            Ok(tables) => Ok(Self {
                engine: Engine::Regexes(Arc::new(tables)),
            }),
            Err((index, refusal)) => Err(PatternError(Cause::Regex { index, refusal })),
        }
    }
}

#[cfg(feature = "logfile")]
impl Pattern {
    /// Takes the regexes as they are, even if they never match. Empty matches are not reported.
    /// The fingerprint does not cover them.
    pub(crate) fn from_trees(trees: Vec<Hir>, max_len: usize) -> Result<Self, PatternError> {
        Self::of_regexes(RegexTables::from_trees(trees, max_len))
    }

    /// The regexes for a search by lines: no match holds `\n`, and `^` and `$` are the line's.
    pub(crate) fn line_trees(&self) -> Vec<Hir> {
        let Engine::Regexes(tables) = &self.engine else {
            return Vec::new();
        };
        (0..self.needle_count())
            .map(|index| crate::engine::regex::within_lines(&tables.tree(index)))
            .collect()
    }

    pub(crate) fn regex_max_len(&self) -> Option<usize> {
        match &self.engine {
            Engine::Needles(_) => None,
            Engine::Regexes(tables) => Some(tables.max_len()),
        }
    }
}

impl PatternBuilder {
    /// Compiles a set of regexes, each as [`Pattern::regex`] does.
    ///
    /// [`Match::needle`](crate::Match::needle) is an index into `regexes`. Each regex has its own
    /// next match, and the [`MatchKind`](crate::MatchKind) chooses among those. An overlapping
    /// search reports what `find_iter` would for each regex, even for equal ones.
    ///
    /// [`unicode_case_insensitive`](Self::unicode_case_insensitive) is a leading `(?i)`, and
    /// [`ascii_case_insensitive`](Self::ascii_case_insensitive) a leading `(?i-u)`.
    ///
    /// ```
    /// let pattern = straddle::Pattern::builder().build_regexes([r"(?i)\bfatal\b", r"E\d{4}"], 64)?;
    /// let found = pattern.find("nonfatal: E0502").unwrap();
    /// assert_eq!((found.needle(), found.range()), (1, 10..15));
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - If a regex has bad syntax, or can match nothing within `max_len`.
    /// - If a regex can match the empty string, or there is none, without
    ///   [`ignore_empty`](Self::ignore_empty).
    /// - If a regex is over 256 KiB long, is nested over 250 deep, or would compile to more than
    ///   10 MiB; or if all together are over 64 MiB long, or would compile to more than 1 GiB.
    /// - With [`real_time`](Self::real_time).
    pub fn build_regexes(
        &self,
        regexes: impl IntoIterator<Item = impl AsRef<str>>,
        max_len: usize,
    ) -> Result<Pattern, PatternError> {
        if self.options.timing == Timing::RealTime {
            return Err(PatternError(Cause::RegexInRealTime));
        }
        let sources = (self.ignore_empty(true)).collect(regexes.into_iter().map(Source))?;
        let mut empty_matches = EmptyMatches::Skipped;
        if !self.ignore_empty {
            empty_matches = EmptyMatches::Refused;
            if sources.count() == 0 {
                return Err(PatternError(Cause::EmptySet));
            }
        }
        let folding = self.folding();
        Pattern::of_regexes(RegexTables::new(
            sources,
            folding,
            max_len,
            empty_matches,
            self.options,
        ))
    }
}

/// A regex's text, as bytes.
struct Source<S>(S);

impl<S: AsRef<str>> AsRef<[u8]> for Source<S> {
    fn as_ref(&self) -> &[u8] {
        self.0.as_ref().as_bytes()
    }
}
