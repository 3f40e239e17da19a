//! What the rewriting adapters share: a replacer with a bounded output buffer.

use std::boxed::Box;
use std::fmt;
use std::vec::Vec;

use bytes::{Buf, Bytes};

use super::search::{EndOfInput, Input, STRIDE};
use super::step::{StepOutcome, step_len};
use crate::Replacer;

/// Rewriting pauses once this much output waits to be delivered.
const OUTPUT_LIMIT: usize = STRIDE;

/// A rewriting reader, writer or stream taken apart.
///
/// The rest of the rewritten stream is `output`, then what `replacer` makes of `unread` and of all
/// later input. `Debug` shows none of the bytes.
///
/// # Examples
///
/// ```
/// use std::io::Write;
///
/// use straddle::{Pattern, Replacer, io::ReplaceWriter};
///
/// let mut writer = ReplaceWriter::new(Vec::new(), Replacer::new(&Pattern::new("cat")?, "dog"));
/// writer.write_all(b"a ca")?;
///
/// let mut parts = writer.into_parts();
/// parts.inner.extend(parts.output);
/// parts.replacer.push(b"t", &mut parts.inner);
/// assert_eq!(parts.inner, b"a dog");
/// # Ok::<(), std::io::Error>(())
/// ```
#[non_exhaustive]
pub struct ReplaceParts<T> {
    /// The reader, writer or stream.
    pub inner: T,
    /// The replacer, with the bytes that it holds back.
    pub replacer: Replacer,
    /// What is rewritten but not yet delivered.
    pub output: Bytes,
    /// What was read from `inner` but not yet given to `replacer`. A writer has none.
    pub unread: Bytes,
}

impl<T> fmt::Debug for ReplaceParts<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceParts")
            .field("replacer", &self.replacer)
            .finish_non_exhaustive()
    }
}

/// A replacer, and its output until that is delivered.
pub(crate) struct Rewriter {
    replacer: Replacer,
    /// The replacer before a switch, for as long as it has deferred matches. They come first.
    retired: Option<Box<Replacer>>,
    batch_len: usize,
    output: Vec<u8>,
    delivered: usize,
}

/// How much input could fill the output, were every byte a match. A batch starts at a match, so a
/// long replacement does not slow the search between matches.
fn batch_len(replacer: &Replacer) -> usize {
    let longest = replacer.max_replacement_len().unwrap_or(usize::MAX);
    (OUTPUT_LIMIT / longest.max(1)).max(1)
}

impl Rewriter {
    pub(crate) fn new(replacer: Replacer) -> Self {
        Self {
            batch_len: batch_len(&replacer),
            replacer,
            retired: None,
            output: Vec::new(),
            delivered: 0,
        }
    }

    pub(crate) fn replacer(&self) -> &Replacer {
        &self.replacer
    }

    /// Rewrites the front of `input`, and returns how much that was. Time and output are bounded,
    /// however long the input and the replacements are. All earlier output must be delivered.
    pub(crate) fn push(&mut self, input: &[u8]) -> usize {
        let input = &input[..step_len(input)];
        (self.replacer).push_within(input, self.batch_len, &mut self.output, OUTPUT_LIMIT)
    }

    pub(crate) fn finish(&mut self) {
        self.replacer.finish_within(&mut self.output, OUTPUT_LIMIT);
    }

    pub(crate) fn switch_to(&mut self, next: Replacer) {
        self.batch_len = batch_len(&next);
        let old = (self.replacer).switch_within(next, &mut self.output, OUTPUT_LIMIT);
        // If one is retired already, `old` has had no input, and so has deferred nothing.
        if old.has_deferred() {
            self.retired = Some(Box::new(old));
        }
    }

    /// The output that is ready now.
    pub(crate) fn undelivered(&self) -> &[u8] {
        &self.output[self.delivered..]
    }

    /// The next output of the input so far. It is empty only once all of that is delivered.
    pub(crate) fn next_output(&mut self) -> &[u8] {
        if self.output.is_empty()
            && let Some(mut retired) = self.retired.take()
        {
            retired.push_within(&[], 1, &mut self.output, OUTPUT_LIMIT);
            self.retired = retired.has_deferred().then_some(retired);
        }
        if self.output.is_empty() && self.replacer.has_deferred() {
            self.push(&[]);
        }
        self.undelivered()
    }

    pub(crate) fn deliver(&mut self, len: usize) {
        self.delivered = self.delivered.saturating_add(len);
        if self.delivered >= self.output.len() {
            self.output.clear();
            self.delivered = 0;
        }
    }

    /// Delivers all the output that is ready, without copying it.
    pub(crate) fn take_output(&mut self) -> Bytes {
        let mut output = Bytes::from(std::mem::take(&mut self.output));
        output.advance(std::mem::take(&mut self.delivered));
        output
    }

    pub(crate) fn into_parts<T>(mut self, inner: T, unread: Bytes) -> ReplaceParts<T> {
        if let Some(retired) = &mut self.retired {
            retired.finish(&mut self.output);
        }
        ReplaceParts {
            inner,
            output: self.take_output(),
            replacer: self.replacer,
            unread,
        }
    }
}

/// A [`Rewriter`] for an adapter that fetches its own input.
pub(crate) struct ReadRewriter<B> {
    pub(crate) rewriter: Rewriter,
    /// Input that the replacer has yet to see.
    pub(crate) unread: B,
    pub(crate) end_of_input: EndOfInput,
    /// `Ended` from the read that finds the end until the caller is told.
    input: Input,
}

impl<B: Buf + Default> ReadRewriter<B> {
    pub(crate) fn new(replacer: Replacer) -> Self {
        Self {
            rewriter: Rewriter::new(replacer),
            unread: B::default(),
            end_of_input: EndOfInput::default(),
            input: Input::Open,
        }
    }

    /// A step towards more output. If it is ready and there is none, the input has ended.
    pub(crate) fn step(&mut self) -> StepOutcome<()> {
        if self.rewriter.next_output().is_empty() {
            if !self.unread.has_remaining() {
                return StepOutcome::when_drained(&mut self.input, ());
            }
            let taken = self.rewriter.push(self.unread.chunk());
            self.unread.advance(taken);
        }
        match self.rewriter.undelivered() {
            [] => StepOutcome::Working,
            _ => StepOutcome::Ready(()),
        }
    }

    /// Follows a read into `unread`.
    pub(crate) fn filled(&mut self, input: Input) {
        self.input = input;
        if input == Input::Ended && self.end_of_input == EndOfInput::Final {
            self.rewriter.finish();
        }
    }
}
