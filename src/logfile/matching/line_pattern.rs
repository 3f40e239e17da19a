//! A pattern and a boundary, prepared for searching lines.

use std::ops::Range;
use std::string::String;

use super::boundary::{Boundary, char_around};
use super::facts::NeedleFacts;
use super::line_finder::LineFinder;
use super::regexes::LineRegexes;
use super::suffixes::Suffixes;
use crate::Pattern;

/// Needles of more bytes than this are not searched for one another.
const MOST_BYTES_TO_COMPARE: usize = 256 << 10;

#[derive(Debug)]
pub(in crate::logfile) struct LinePattern {
    /// Regexes are rewritten here, so that they keep within lines and within the boundary.
    pub(in crate::logfile) pattern: Option<Pattern>,
    pub(in crate::logfile) facts: NeedleFacts,
    pub(in crate::logfile) regexes: Option<LineRegexes>,
    /// Whether a match may lie within another, so that the first to end is not the leftmost.
    pub(in crate::logfile) may_nest: bool,
    pub(super) boundary: Boundary,
    /// The index of the empty needle, if there is one.
    empty_needle: Option<usize>,
    pub(super) suffixes: Suffixes,
}

impl LinePattern {
    /// # Errors
    ///
    /// If a regex can match in no line, or grows too large.
    pub(in crate::logfile) fn new(
        given: Option<&Pattern>,
        facts: NeedleFacts,
        boundary: Boundary,
        max_line_len: usize,
    ) -> Result<Self, String> {
        let mut prepared = Self {
            pattern: given.cloned(),
            facts,
            regexes: None,
            may_nest: facts.are_several,
            boundary,
            empty_needle: None,
            suffixes: Suffixes::default(),
        };
        match given {
            Some(given) if given.is_regex() => {
                let (pattern, regexes) = LineRegexes::compile(given, boundary, max_line_len)?;
                prepared.pattern = Some(pattern);
                prepared.regexes = Some(regexes);
            }
            Some(given) => prepared.may_nest = facts.are_several && may_nest(given),
            None => {}
        }
        Ok(prepared)
    }

    /// Adds an empty needle. It comes after the pattern's needles, unless one of those is empty.
    pub(in crate::logfile) fn add_empty_needle(&mut self) {
        let needles = self.pattern.iter().flat_map(Pattern::needles);
        self.empty_needle = Some(needles.take_while(|needle| !needle.is_empty()).count());
    }

    #[inline]
    pub(super) fn may_match_empty(&self) -> bool {
        self.empty_needle.is_some() || self.regexes.as_ref().is_some_and(LineRegexes::has_empty)
    }

    /// Whether the matcher's first match in a line is all there is to find out about it.
    pub(in crate::logfile) fn is_plain(&self) -> bool {
        self.regexes.is_none() && self.boundary == Boundary::Anywhere && self.empty_needle.is_none()
    }

    pub(super) fn line_finder(&self) -> Option<LineFinder<'_>> {
        let regexes = self
            .regexes
            .as_ref()
            .filter(|_| self.empty_needle.is_none())?;
        // For empty matches the matcher has to stop at each line, so it is never the faster.
        let matcher_pattern = self.pattern.as_ref().filter(|_| !regexes.has_empty());
        Some(LineFinder::new(
            regexes.automaton.as_ref()?,
            matcher_pattern,
        ))
    }

    /// The boundary that each match has yet to be checked against. Regexes have it built in.
    pub(super) fn boundary_to_check(&self) -> Boundary {
        match self.regexes {
            Some(_) => Boundary::Anywhere,
            None => self.boundary,
        }
    }

    /// Whether a match cannot be judged without the character that follows it.
    pub(in crate::logfile) fn looks_ahead(&self) -> bool {
        match self.regexes {
            Some(_) => self.may_match_empty(),
            None => self.boundary != Boundary::Anywhere,
        }
    }

    /// Whether lines that end in CRLF are missed, as the CR is in the way of the line's end.
    pub(in crate::logfile) fn misses_crlf(&self) -> bool {
        match &self.regexes {
            Some(regexes) => regexes.misses_crlf,
            None => self.boundary == Boundary::Line && !self.facts.has_final_cr,
        }
    }

    /// With several needles, grep takes the end of one match for the start of a word: in `a-b` it
    /// lists `a` and then `-b`. That never changes which lines match. It does not do so when it
    /// ignores case beyond ASCII.
    pub(super) fn chains_words(&self) -> bool {
        self.boundary == Boundary::Word
            && (self.facts.are_several || self.empty_needle.is_some())
            && !self.folds_unicode()
    }

    fn folds_unicode(&self) -> bool {
        self.facts.has_non_ascii_case
            && (self.pattern.as_ref()).is_some_and(Pattern::is_case_insensitive)
    }

    /// The first empty match among `indices`, which lie in one line: its index and its needle's.
    pub(super) fn find_empty(&self, text: &[u8], indices: Range<usize>) -> Option<(usize, usize)> {
        let of_needle = self.empty_needle.and_then(|needle| {
            // When it ignores case beyond ASCII, grep finds no empty word within a character.
            let skips_characters = self.folds_unicode();
            let index = indices.clone().find(|&index| {
                self.boundary.allows_empty(text, index)
                    && !(skips_characters && char_around(text, index).is_some())
            })?;
            Some((index, needle))
        });
        let of_regex = (self.regexes.as_ref()).and_then(|it| it.find_empty(text, indices));
        of_needle.into_iter().chain(of_regex).min()
    }
}

/// Whether one needle lies within another, or it would take too long to tell.
fn may_nest(pattern: &Pattern) -> bool {
    let longest = pattern.max_needle_len();
    if pattern.needles().all(|needle| needle.len() == longest) {
        return false;
    }
    if pattern.needles().map(<[u8]>::len).sum::<usize>() > MOST_BYTES_TO_COMPARE {
        return true;
    }
    let mut matcher = pattern.matcher();
    pattern.needles().any(|needle| {
        matcher.reset();
        let mut rest = needle;
        std::iter::from_fn(|| matcher.next_match(&mut rest)).any(|found| found.len() < needle.len())
    })
}
