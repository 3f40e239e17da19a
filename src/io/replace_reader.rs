//! Rewriting what is read from a blocking reader.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::buffered::read_buffered;
use crate::adapter::{
    BLOCKING_READ_SIZE, Input, ReadBuffer, ReadRewriter, ReplaceParts, StepOutcome,
};
use crate::{EndOfInput, Matcher, Replacer};

/// Reads a blocking reader with its matches replaced or redacted.
///
/// **A possible start of a match is held until more input arrives.** If a request ends in one, it
/// and its reply deadlock. A blocking read cannot release it, so on a socket copy the bytes to a
/// writer with [`release_on_flush`](super::ReplaceWriter::release_on_flush) instead.
///
/// Each byte can be read as soon as it cannot be part of a match; the end of input releases the
/// rest. Memory is constant, however much the replacements add. `Debug` shows no needles and none
/// of the stream.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Replacer, io::ReplaceReader};
///
/// let redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
/// let reader = ReplaceReader::new(&b"password=hunter2;"[..], redactor);
/// assert_eq!(std::io::read_to_string(reader)?, "password=***;");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// An interrupted read is retried. Any other error comes after the output before it, releases
/// nothing and loses nothing.
pub struct ReplaceReader<R> {
    reader: R,
    state: ReadRewriter<ReadBuffer>,
}

impl<R> ReplaceReader<R> {
    /// Rewrites what is read from `reader` with `replacer`.
    pub fn new(reader: R, replacer: Replacer) -> Self {
        let state = ReadRewriter::new(replacer);
        Self { reader, state }
    }

    /// Sets what the end of input does. The default is [`EndOfInput::Final`]. A file that may grow
    /// needs [`EndOfInput::Pause`], or a secret that is half written gets out.
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.state.end_of_input = end_of_input;
        self
    }

    /// Goes on as `next` would: see [`Replacer::switch_to`].
    ///
    /// The change is at the [matcher](Self::matcher)'s offset, which may be a whole read ahead of
    /// the output that you have seen. To mask a secret that the stream itself announces, pass the
    /// stream through a [`ReplaceWriter`](super::ReplaceWriter) instead.
    pub fn switch_to(&mut self, next: Replacer) {
        self.state.rewriter.switch_to(next);
    }

    /// The replacer's matcher. It may be ahead of the output read.
    pub fn matcher(&self) -> &Matcher {
        self.state.rewriter.replacer().matcher()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The inner reader. Bytes read from it directly are not rewritten.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Gives back the inner reader, the replacer, and the bytes on their way through.
    pub fn into_parts(self) -> ReplaceParts<R> {
        let unread = self.state.unread.into_bytes();
        self.state.rewriter.into_parts(self.reader, unread)
    }
}

impl<R: Read> BufRead for ReplaceReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        loop {
            match self.state.step() {
                StepOutcome::Ready(()) => return Ok(self.state.rewriter.undelivered()),
                StepOutcome::Working => {}
                StepOutcome::NeedsInput => {
                    let len = (self.state.unread).fill(&mut self.reader, BLOCKING_READ_SIZE)?;
                    self.state.filled(Input::after_read(len));
                }
            }
        }
    }

    fn consume(&mut self, len: usize) {
        self.state.rewriter.deliver(len);
    }
}

impl<R: Read> Read for ReplaceReader<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buf)
    }
}

impl<R> fmt::Debug for ReplaceReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceReader")
            .field("replacer", self.state.rewriter.replacer())
            .field("end_of_input", &self.state.end_of_input)
            .finish_non_exhaustive()
    }
}
