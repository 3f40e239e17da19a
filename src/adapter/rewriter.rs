//! What the rewriting adapters share: a replacer with a bounded output buffer.

use std::boxed::Box;
use std::fmt;
use std::vec::Vec;

use bytes::{Buf, Bytes};

use super::end_of_input::EndOfInput;
use super::step::{Input, STRIDE, StepOutcome, step_len};
use crate::Replacer;
use crate::transform::{OutputLimit, Step};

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
    /// The replacer that was in use before a switch, kept until its closure has replaced the
    /// matches that did not fit in `output`. That output precedes all of `replacer`'s.
    previous: Option<Box<Replacer>>,
    limit: OutputLimit,
    output: Vec<u8>,
    delivered: usize,
}

impl Rewriter {
    pub(crate) fn new(replacer: Replacer) -> Self {
        Self {
            limit: replacer.output_limit(OUTPUT_LIMIT),
            replacer,
            previous: None,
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
        self.step(Step::Push(&input[..step_len(input)]))
    }

    pub(crate) fn release(&mut self) {
        self.step(Step::Release);
    }

    pub(crate) fn finish(&mut self) {
        self.step(Step::Finish);
    }

    fn step(&mut self, step: Step<'_>) -> usize {
        self.replacer.step(step, &mut self.output, self.limit)
    }

    pub(crate) fn switch_to(&mut self, next: Replacer) {
        // The switch would finish a closure's replacer with no limit on its output.
        if self.replacer.has_closure() {
            self.finish();
        }
        // This never overwrites an earlier one, as no input is taken while `previous` is set.
        if self.replacer.has_deferred() {
            self.previous = Some(Box::new(self.replacer.split_off_deferred()));
        }
        self.limit = next.output_limit(OUTPUT_LIMIT);
        self.replacer.switch_to(next, &mut self.output);
    }

    /// The output that is ready now.
    pub(crate) fn undelivered(&self) -> &[u8] {
        &self.output[self.delivered..]
    }

    /// The next output of the input so far. It is empty only once all of that is delivered.
    pub(crate) fn next_output(&mut self) -> &[u8] {
        if self.output.is_empty()
            && let Some(mut previous) = self.previous.take()
        {
            previous.step(Step::Push(&[]), &mut self.output, self.limit);
            self.previous = previous.has_deferred().then_some(previous);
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
        if let Some(previous) = &mut self.previous {
            previous.finish(&mut self.output);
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

    /// Whether all the input so far is rewritten and delivered.
    #[cfg(feature = "http")]
    pub(crate) fn is_empty(&self) -> bool {
        !self.unread.has_remaining()
            && !self.rewriter.replacer.is_holding()
            && self.rewriter.previous.is_none()
            && self.rewriter.output.is_empty()
    }

    /// Records a read into `unread`, or the end of input.
    pub(crate) fn filled(&mut self, input: Input) {
        self.input = input;
        if input == Input::Ended && self.end_of_input == EndOfInput::Final {
            self.rewriter.finish();
        }
    }
}
