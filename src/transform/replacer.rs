//! Rewriting a stream at its matches.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::callback::Callback;
use super::edit::{Edit, Holdback};
use super::redaction::Redaction;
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
    held: Holdback,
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

    /// Replaces each leftmost-longest match with what `replace` writes.
    ///
    /// `replace` is called once for each match, in order. It is given the match, its bytes as they
    /// were in the stream, and an empty vector for the replacement. Clones of the replacer share it.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer};
    ///
    /// let pattern = Pattern::builder().ascii_case_insensitive(true).build("error")?;
    /// let mut highlighter = Replacer::with(&pattern, |_, matched, out| {
    ///     out.extend([b"<b>", matched, b"</b>"].concat());
    /// });
    ///
    /// let mut out = Vec::new();
    /// highlighter.push(b"Err", &mut out);
    /// highlighter.push(b"or: disk", &mut out);
    /// assert_eq!(out, b"<b>Error</b>: disk");
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    ///
    /// # Panics
    ///
    /// A panic in `replace` is passed on to the caller. The replacer has then lost its place in the
    /// stream, and should be dropped.
    pub fn with(
        pattern: &Pattern,
        replace: impl Fn(Match, &[u8], &mut Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        Self::with_rule(pattern, Rule::Callback(Callback::new(Box::new(replace))))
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
        let redaction = Redaction::new(mask.as_ref(), pattern.max_needle_len());
        Self::with_rule(pattern, Rule::Redact(redaction))
    }

    fn with_rule(pattern: &Pattern, rule: Rule) -> Self {
        let kind = match rule {
            Rule::Same(_) | Rule::PerNeedle(_) | Rule::Callback(_) => MatchKind::LeftmostLongest,
            Rule::Redact(_) => MatchKind::Overlapping,
        };
        Self {
            matcher: pattern.matcher_with(kind),
            rule,
            held: Holdback::default(),
        }
    }

    /// Takes the stream's next chunk, and appends to `out` all the output that is now certain.
    pub fn push(&mut self, chunk: &[u8], out: &mut Vec<u8>) {
        let mut edit = Edit::new(&mut self.held, chunk, out, usize::MAX);
        (self.matcher.feed(chunk)).for_each(|found| self.rule.apply(found, &mut edit));
        self.rule.settle(&self.matcher, edit);
    }

    /// Ends the stream, and appends to `out` what was held back.
    ///
    /// The replacer can then take another stream: no match straddles the two.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        self.finish_within(out, usize::MAX);
    }

    /// Goes on with the same stream as `next` would, and appends to `out` what that releases.
    ///
    /// Between two [redactors](Self::redact), no secret slips through the change. An occurrence is
    /// masked if both have its needle, or if `next` has it and it begins after this call. An old
    /// needle's occurrence that is already complete is masked too, and so is a new needle's that
    /// begins in the bytes held back. Every other byte is passed on.
    ///
    /// Between any other two replacers, this one is [finished](Self::finish) first, so no match
    /// straddles the change.
    ///
    /// Offsets go on. Whatever was pushed to `next` before belongs to another stream, and is ignored.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer};
    ///
    /// let mut redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
    /// let mut out = Vec::new();
    /// redactor.push(b"old: hun", &mut out);
    ///
    /// let both = Pattern::any_of(["hunter2", "swordfish"])?;
    /// redactor.switch_to(Replacer::redact(&both, "***"), &mut out);
    /// redactor.push(b"ter2, new: swordfish", &mut out);
    /// assert_eq!(out, b"old: ***, new: ***");
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn switch_to(&mut self, next: Self, out: &mut Vec<u8>) {
        self.switch_within(next, out, usize::MAX);
    }

    /// The matcher. Its offset counts the bytes pushed.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// [`finish`](Self::finish), but a closure's matches are deferred once `out` has `limit` bytes.
    pub(crate) fn finish_within(&mut self, out: &mut Vec<u8>, limit: usize) {
        let mut edit = Edit::new(&mut self.held, &[], out, limit);
        for found in self.matcher.finish() {
            self.rule.apply(found, &mut edit);
        }
        self.rule.settle(&self.matcher, edit);
    }

    /// [`switch_to`](Self::switch_to), with a limit as in [`finish_within`](Self::finish_within).
    /// Returns the old replacer, for the matches that it deferred.
    pub(crate) fn switch_within(&mut self, next: Self, out: &mut Vec<u8>, limit: usize) -> Self {
        let mut old = core::mem::replace(self, next);
        if let (Rule::Redact(from), Rule::Redact(to)) = (&mut old.rule, &mut self.rule) {
            // Any old secret that straddles the change begins in the held bytes.
            self.held = core::mem::take(&mut old.held);
            self.matcher = self.matcher.clone().starting_at(self.held.start());
            let occurrences = self.matcher.feed(self.held.bytes());
            to.take_over(from, occurrences.map(|found| found.range()));
            self.push(&[], out);
        } else {
            old.finish_within(out, limit);
            self.held = Holdback::empty_at(old.matcher.offset());
            self.matcher = self.matcher.clone().starting_at(old.matcher.offset());
            self.rule.clear();
        }
        old
    }
}

/// For the adapters, whose memory must stay bounded however much the replacements add.
#[cfg(feature = "std")]
impl Replacer {
    /// Like [`push`](Self::push), but stops soon after `out` has `limit` bytes. Returns how much of
    /// `chunk` it took, which is at least a byte if there is one, and never cuts a character.
    ///
    /// It searches up to a match, rewrites the next `batch_len` bytes in one go, and then checks the
    /// limit. Batches are faster where matches are dense. `batch_len` is at least 1.
    pub(crate) fn push_within(
        &mut self,
        chunk: &[u8],
        batch_len: usize,
        out: &mut Vec<u8>,
        limit: usize,
    ) -> usize {
        let (mut edit, mut rest) = (Edit::new(&mut self.held, chunk, out, limit), chunk);
        while let Some(first) = self.matcher.next_match(&mut rest) {
            self.rule.apply(first, &mut edit);
            let batch;
            (batch, rest) = rest.split_at(super::utf8::next_char_boundary(rest, batch_len));
            (self.matcher.feed(batch)).for_each(|found| self.rule.apply(found, &mut edit));
            if edit.is_full() {
                break;
            }
        }
        self.rule.settle(&self.matcher, edit);
        chunk.len() - rest.len()
    }

    /// Whether matches wait for room in the output. The next push goes on with them.
    pub(crate) fn has_deferred(&self) -> bool {
        matches!(&self.rule, Rule::Callback(callback) if callback.first_deferred().is_some())
    }

    /// The length of the longest replacement, unless a closure decides it.
    pub(crate) fn max_replacement_len(&self) -> Option<usize> {
        match &self.rule {
            Rule::Same(replacement) => Some(replacement.len()),
            Rule::PerNeedle(all) => all.iter().map(|each| each.len()).max(),
            Rule::Callback(_) => None,
            Rule::Redact(redaction) => Some(redaction.mask_len()),
        }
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
    Callback(Callback),
    Redact(Redaction),
}

impl Rule {
    #[inline]
    fn apply(&mut self, found: Match, edit: &mut Edit<'_>) {
        match self {
            Self::Same(replacement) => edit.replace(found.range(), replacement),
            Self::PerNeedle(all) => edit.replace(found.range(), &all[found.needle()]),
            Self::Callback(callback) => callback.add(found, edit),
            Self::Redact(redaction) => redaction.add(found.range(), edit),
        }
    }

    /// Ends an edit: passes on everything before the matcher's pending bytes or a deferred match,
    /// and holds the rest of what the matcher has seen.
    fn settle(&mut self, matcher: &Matcher, mut edit: Edit<'_>) {
        let mut end = matcher.offset() - matcher.pending() as u64;
        match self {
            Self::Same(_) | Self::PerNeedle(_) => {}
            Self::Callback(callback) => {
                callback.replace_deferred(&mut edit);
                end = callback.first_deferred().map_or(end, |found| found.start());
            }
            Self::Redact(redaction) => redaction.mask_through(end, &mut edit),
        }
        edit.copy_to(end);
        edit.hold(end..matcher.offset());
    }

    /// Forgets the matches that are not yet replaced.
    fn clear(&mut self) {
        match self {
            Self::Same(_) | Self::PerNeedle(_) => {}
            Self::Callback(callback) => callback.clear(),
            Self::Redact(redaction) => redaction.clear(),
        }
    }
}
