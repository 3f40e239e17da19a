//! Rewriting a stream at its matches, without I/O.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use crate::{Match, MatchKind, Matcher, Pattern};

/// Replaces or redacts the matches in a stream.
///
/// Every byte is passed on as soon as it cannot be part of a match, and the output is never
/// searched. However long the stream, it holds no more of it than the longest needle has bytes.
/// `Debug` shows no needles, replacements or held bytes.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Replacer};
///
/// let mut replacer = Replacer::new(&Pattern::new("cat")?, "dog");
/// let mut out = Vec::new();
/// replacer.push(b"a ca", &mut out);
/// assert_eq!(out, b"a ");
///
/// replacer.push(b"t, a ca", &mut out);
/// replacer.finish(&mut out);
/// assert_eq!(out, b"a dog, a ca");
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone)]
pub struct Replacer {
    matcher: Matcher,
    rule: Rule,
    held: Held,
}

/// [`Replacer::per_needle`] was not given one replacement for each needle.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Replacer};
///
/// let error = Replacer::per_needle(&Pattern::any_of(["<", ">"])?, ["&lt;"]).unwrap_err();
/// assert_eq!(error.to_string(), "expected 2 replacements, one for each needle, but got 1");
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {needles} replacements, one for each needle, but got {replacements}")]
pub struct ReplacerError {
    needles: usize,
    replacements: usize,
}

impl Replacer {
    /// Replaces each leftmost-longest match with `replacement`.
    pub fn new(pattern: &Pattern, replacement: impl AsRef<[u8]>) -> Self {
        Self::with_rule(pattern, Rule::Same(replacement.as_ref().into()))
    }

    /// Replaces each leftmost-longest match with the replacement at its needle's index.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer};
    ///
    /// let mut escaper = Replacer::per_needle(&Pattern::any_of(["<", "&"])?, ["&lt;", "&amp;"])?;
    /// let mut out = Vec::new();
    /// escaper.push(b"a<b & c", &mut out);
    /// escaper.finish(&mut out);
    /// assert_eq!(out, b"a&lt;b &amp; c");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are more or fewer replacements than the pattern was given needles.
    pub fn per_needle(
        pattern: &Pattern,
        replacements: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Self, ReplacerError> {
        let replacements: Box<[Box<[u8]>]> = replacements
            .into_iter()
            .map(|replacement| replacement.as_ref().into())
            .collect();
        if replacements.len() != pattern.needle_count() {
            return Err(ReplacerError {
                needles: pattern.needle_count(),
                replacements: replacements.len(),
            });
        }
        Ok(Self::with_rule(pattern, Rule::PerNeedle(replacements)))
    }

    /// Hides every occurrence of every needle behind `mask`, overlapping ones included.
    ///
    /// Occurrences that share a byte become one mask; those that only touch get a mask each.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer};
    ///
    /// let mut redactor = Replacer::redact(&Pattern::any_of(["abcd", "cdef"])?, "***");
    /// let mut out = Vec::new();
    /// redactor.push(b"[abcdef] [abcdcdef]", &mut out);
    /// redactor.finish(&mut out);
    /// assert_eq!(out, b"[***] [******]");
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn redact(pattern: &Pattern, mask: impl AsRef<[u8]>) -> Self {
        let redaction = Redaction {
            mask: mask.as_ref().into(),
            reach: pattern.max_needle_len() as u64,
            spans: VecDeque::new(),
        };
        Self::with_rule(pattern, Rule::Redact(redaction))
    }

    fn with_rule(pattern: &Pattern, rule: Rule) -> Self {
        let kind = match rule {
            Rule::Same(_) | Rule::PerNeedle(_) => MatchKind::LeftmostLongest,
            Rule::Redact(_) => MatchKind::Overlapping,
        };
        Self {
            matcher: pattern.matcher_with(kind),
            rule,
            held: Held::default(),
        }
    }

    /// Takes the stream's next chunk, and appends to `out` all the output that is now certain.
    pub fn push(&mut self, chunk: &[u8], out: &mut Vec<u8>) {
        self.rewrite(chunk, None, chunk, out);
    }

    /// Rewrites a chunk in which the matcher has found `first`, and has yet to see `rest`.
    fn rewrite(&mut self, chunk: &[u8], first: Option<Match>, rest: &[u8], out: &mut Vec<u8>) {
        let mut edit = Edit::new(&mut self.held, chunk, out);
        (first.into_iter().chain(self.matcher.feed(rest)))
            .for_each(|found| self.rule.apply(found, &mut edit));
        self.rule.settle(&self.matcher, edit);
    }

    /// Ends the stream, and appends to `out` what was held back.
    ///
    /// The replacer can then take another stream: no match straddles the two.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        let mut edit = Edit::new(&mut self.held, &[], out);
        for found in self.matcher.finish() {
            self.rule.apply(found, &mut edit);
        }
        self.rule.settle(&self.matcher, edit);
    }

    /// The matcher. Its offset counts the bytes pushed.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// Like [`push`](Self::push), but takes only up to the first match and `beyond` bytes more.
    /// Returns how many bytes that was.
    #[cfg(feature = "tokio")]
    pub(crate) fn push_front_of(
        &mut self,
        chunk: &[u8],
        beyond: usize,
        out: &mut Vec<u8>,
    ) -> usize {
        let mut rest = chunk;
        let first = self.matcher.next_match(&mut rest);
        let (more, left) = rest.split_at(rest.len().min(beyond));
        let taken = chunk.len() - left.len();
        self.rewrite(&chunk[..taken], first, more, out);
        taken
    }

    /// The most output that one byte of input can make; at least 1.
    #[cfg(feature = "tokio")]
    pub(crate) fn max_growth(&self) -> usize {
        let longest = match &self.rule {
            Rule::Same(replacement) => replacement.len(),
            Rule::PerNeedle(all) => all.iter().map(|each| each.len()).max().unwrap_or(0),
            Rule::Redact(redaction) => redaction.mask.len(),
        };
        longest.max(1)
    }
}

impl fmt::Debug for Replacer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replacer")
            .field("offset", &self.matcher.offset())
            .finish_non_exhaustive()
    }
}

/// What a match becomes.
#[derive(Clone)]
enum Rule {
    Same(Box<[u8]>),
    PerNeedle(Box<[Box<[u8]>]>),
    Redact(Redaction),
}

impl Rule {
    #[inline]
    fn apply(&mut self, found: Match, edit: &mut Edit<'_>) {
        match self {
            Self::Same(replacement) => edit.replace(found.range(), replacement),
            Self::PerNeedle(all) => edit.replace(found.range(), &all[found.needle()]),
            Self::Redact(redaction) => redaction.add(found.range(), edit),
        }
    }

    /// Passes on everything before the matcher's pending bytes, and holds what is left.
    fn settle(&mut self, matcher: &Matcher, mut edit: Edit<'_>) {
        let certain = matcher.offset() - matcher.pending() as u64;
        if let Self::Redact(redaction) = self {
            redaction.mask_through(certain, &mut edit);
        }
        edit.copy_to(certain);
        edit.hold_rest();
    }
}

/// Merges overlapping occurrences into masks.
#[derive(Clone)]
struct Redaction {
    mask: Box<[u8]>,
    /// The longest needle's length: how far before its end an occurrence can start.
    reach: u64,
    /// Disjoint stretches to hide, in order, which a longer occurrence may yet join.
    spans: VecDeque<Range<u64>>,
}

impl Redaction {
    /// Takes an occurrence that ends no earlier than any before it.
    fn add(&mut self, mut span: Range<u64>, edit: &mut Edit<'_>) {
        while let Some(last) = self.spans.back().filter(|last| last.end > span.start) {
            span.start = span.start.min(last.start);
            self.spans.pop_back();
        }
        let certain = span.end.saturating_sub(self.reach);
        self.spans.push_back(span);
        self.mask_through(certain, edit);
    }

    /// Writes the masks that start at or before `certain`, before which no later occurrence starts.
    fn mask_through(&mut self, certain: u64, edit: &mut Edit<'_>) {
        while let Some(span) = self.spans.front().filter(|span| span.start <= certain) {
            if span.start < edit.held.start {
                // It shares a byte with the mask last written, which now hides it too.
                edit.skip_to(span.end);
            } else {
                edit.replace(span.clone(), &self.mask);
            }
            self.spans.pop_front();
        }
    }
}

/// The bytes of earlier chunks that are neither passed on nor replaced.
#[derive(Clone, Default)]
struct Held {
    /// The offset of the first byte not dealt with.
    start: u64,
    /// A ring, so that releasing a few bytes of many does not move the others.
    bytes: VecDeque<u8>,
}

/// The held bytes followed by a chunk, consumed from the front.
struct Edit<'a> {
    held: &'a mut Held,
    chunk: &'a [u8],
    out: &'a mut Vec<u8>,
}

impl<'a> Edit<'a> {
    fn new(held: &'a mut Held, chunk: &'a [u8], out: &'a mut Vec<u8>) -> Self {
        Self { held, chunk, out }
    }

    #[inline]
    fn replace(&mut self, span: Range<u64>, replacement: &[u8]) {
        self.copy_to(span.start);
        self.skip_to(span.end);
        self.out.extend_from_slice(replacement);
    }

    #[inline]
    fn copy_to(&mut self, end: u64) {
        self.consume_to(end, Vec::extend_from_slice);
    }

    #[inline]
    fn skip_to(&mut self, end: u64) {
        self.consume_to(end, |_, _| {});
    }

    /// Gives `sink` the bytes before the offset `end`, if any are left.
    #[inline]
    fn consume_to(&mut self, end: u64, sink: impl Fn(&mut Vec<u8>, &[u8])) {
        let mut len = end.saturating_sub(self.held.start) as usize;
        self.held.start += len as u64;
        while len > 0 && !self.held.bytes.is_empty() {
            let (front, _) = self.held.bytes.as_slices();
            let step = len.min(front.len());
            sink(self.out, &front[..step]);
            self.held.bytes.drain(..step);
            len -= step;
        }
        let (consumed, rest) = self.chunk.split_at(len);
        sink(self.out, consumed);
        self.chunk = rest;
    }

    /// Keeps what is left of the chunk for the next edit.
    fn hold_rest(self) {
        self.held.bytes.extend(self.chunk);
    }
}
