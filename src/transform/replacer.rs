//! Rewriting a stream at its matches.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::callback::Callback;
use super::edit::{Edit, Holdback};
use super::redaction::Redaction;
use super::rule::Rule;
use super::utf8::next_char_boundary;
use crate::{Match, MatchKind, Matcher, Pattern};

/// Replaces or redacts the matches in a stream.
///
/// **A possible start of a match is held until more input arrives.** If a request ends in one, the
/// peer never sees all of it, and the two sides deadlock. Call [`release`](Self::release) before
/// you wait for the reply.
///
/// Every other byte is passed on at once, and the output is never searched. However long the
/// stream, it holds no more of it than the longest needle has bytes. With regexes that is a few
/// times their limit, and up to 4 KiB more.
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
    /// It finds only the bytes that it was given. A secret's other forms are needles that you must
    /// add: its Base64, its JSON or URL escapes, and its lines one by one if each gets a prefix.
    ///
    /// A regex's occurrences are those of `find_iter`, and none is longer than its `max_len`. The
    /// rest of a longer token is not masked, so choose that limit generously.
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
        let redaction = Redaction::new(pattern, mask.as_ref());
        Self::with_rule(pattern, Rule::Redact(redaction))
    }

    fn with_rule(pattern: &Pattern, rule: Rule) -> Self {
        let matcher = match rule {
            Rule::Same(_) | Rule::PerNeedle(_) | Rule::Callback(_) => {
                pattern.matcher_with(MatchKind::LeftmostLongest)
            }
            // Of the occurrences that end together, the longest covers the others.
            Rule::Redact(_) => pattern.matcher().longest_only(),
        };
        Self {
            matcher,
            rule,
            held: Holdback::default(),
        }
    }

    /// Takes the stream's next chunk, and appends to `out` all the output that is now certain.
    pub fn push(&mut self, chunk: &[u8], out: &mut Vec<u8>) {
        self.step(Step::Push(chunk), out, OutputLimit::NONE);
    }

    /// Appends to `out` every byte that is held back, and goes on with the same stream.
    ///
    /// Matches that are complete are replaced, as at the end of input. **This gives up the start of
    /// a secret that is cut here**, so the output now depends on when you release. The search goes
    /// on: a [redactor](Self::redact) masks the rest of that secret, and any other replacer leaves
    /// it as it is. A release takes time in proportion to the matcher's [pending](Matcher::pending)
    /// bytes.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer};
    ///
    /// let mut redactor = Replacer::redact(&Pattern::new("sk_live_51")?, "***");
    /// let mut out = Vec::new();
    /// redactor.push(b"q=cats", &mut out);
    /// assert_eq!(out, b"q=cat");
    /// redactor.release(&mut out);
    /// assert_eq!(out, b"q=cats");
    ///
    /// redactor.push(b"k_live_51", &mut out);
    /// assert_eq!(out, b"q=cats***");
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn release(&mut self, out: &mut Vec<u8>) {
        self.step(Step::Release, out, OutputLimit::NONE);
    }

    /// Ends the stream, and appends to `out` what was held back.
    ///
    /// The replacer can then take another stream: no match straddles the two.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        self.step(Step::Finish, out, OutputLimit::NONE);
    }

    /// Goes on with the same stream as `next` would, and appends to `out` what that releases.
    ///
    /// Between two [redactors](Self::redact), no secret slips through the change. An occurrence is
    /// masked if both have its needle, or if `next` has it and it begins after this call. An old
    /// needle's occurrence that is already complete is masked too, and so is a new needle's that
    /// begins in the bytes held back. Every other byte is passed on. An old regex that `next`
    /// lacks is judged as if the input ended here. Inside a chain of overlapping matches that is
    /// longer than 4 KiB, the regexes' search starts afresh from within the chain.
    ///
    /// Between any other two replacers, this one is [finished](Self::finish) first, so no match
    /// straddles the change, and a regex takes the next byte for a stream's first.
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
        let mut old = core::mem::replace(self, next);
        if let (Rule::Redact(from), Rule::Redact(to)) = (&mut old.rule, &mut self.rule) {
            self.held = old.held;
            to.take_over(&mut self.matcher, from, old.matcher, &self.held);
            self.push(&[], out);
        } else {
            old.finish(out);
            self.restart_at(old.matcher.offset());
        }
    }

    /// The matcher. Its offset counts the bytes pushed.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// Does the work of `push`, `release` and `finish`, and stops soon after `out` reaches `limit`.
    ///
    /// It returns how much of a pushed chunk it took, which is at least a byte if there is one, and
    /// never cuts a character. A closure's matches that find no room are deferred to the next step.
    pub(crate) fn step(&mut self, step: Step<'_>, out: &mut Vec<u8>, limit: OutputLimit) -> usize {
        let chunk = match step {
            Step::Push(chunk) => chunk,
            Step::Release if !self.is_holding() => return 0,
            Step::Release | Step::Finish => &[],
        };
        let Self {
            matcher,
            rule,
            held,
        } = self;
        let mut edit = Edit::new(held, chunk, out, limit.len);
        let mut rest = chunk;
        match step {
            Step::Push(_) => loop {
                // Bytes with no match add nothing to the output, so they need no batches.
                if rest.len() > limit.batch_len
                    && let Some(first) = matcher.next_match(&mut rest)
                {
                    rule.apply(first, &mut edit);
                }
                let batch = &rest[..next_char_boundary(rest, limit.batch_len)];
                (matcher.feed(batch)).for_each(|found| rule.apply(found, &mut edit));
                rest = &rest[batch.len()..];
                if rest.is_empty() || edit.is_full() {
                    break;
                }
            },
            Step::Release => {
                (matcher.clone().finish()).for_each(|found| rule.apply(found, &mut edit));
                edit.release();
            }
            Step::Finish => (matcher.finish()).for_each(|found| rule.apply(found, &mut edit)),
        }
        rule.settle(matcher, edit);
        if let Step::Finish = step {
            held.forget_before();
        }
        chunk.len() - rest.len()
    }

    /// Whether some of the input is not yet in the output.
    pub(crate) fn is_holding(&self) -> bool {
        self.held.has_unwritten()
    }

    fn restart_at(&mut self, offset: u64) {
        self.held = Holdback::empty_at(offset);
        self.matcher.restart_after(offset, &[]);
        self.rule.clear();
    }
}

/// What a replacer is asked to do.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    Push(&'a [u8]),
    Release,
    Finish,
}

/// When a step stops. The adapters set one, so that their memory is bounded however much the
/// replacements add.
#[derive(Clone, Copy)]
pub(crate) struct OutputLimit {
    /// The length at which the output is full.
    len: usize,
    /// How many bytes to rewrite between two checks of that length. It is at least 1, and small
    /// enough that the output stays near its limit even if every byte is a match.
    batch_len: usize,
}

impl OutputLimit {
    const NONE: Self = Self {
        len: usize::MAX,
        batch_len: usize::MAX,
    };
}

/// For the adapters.
#[cfg(feature = "std")]
impl Replacer {
    /// A limit of about `len` bytes, for this replacer's steps.
    pub(crate) fn output_limit(&self, len: usize) -> OutputLimit {
        let longest = self.rule.max_replacement_len().unwrap_or(usize::MAX);
        let batch_len = (len / longest.max(1)).max(1);
        OutputLimit { len, batch_len }
    }

    pub(crate) fn has_closure(&self) -> bool {
        matches!(self.rule, Rule::Callback(_))
    }

    /// Whether matches wait for room in the output.
    pub(crate) fn has_deferred(&self) -> bool {
        matches!(&self.rule, Rule::Callback(callback) if callback.first_deferred().is_some())
    }

    /// Moves the deferred matches of a finished replacer, and their bytes, into a copy of it.
    pub(crate) fn split_off_deferred(&mut self) -> Self {
        let deferred = self.clone();
        self.restart_at(self.matcher.offset());
        deferred
    }
}

impl fmt::Debug for Replacer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replacer")
            .field("offset", &self.matcher.offset())
            .finish_non_exhaustive()
    }
}
