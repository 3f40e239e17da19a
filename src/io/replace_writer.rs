//! Rewriting what is written to a blocking writer.

use std::fmt;
use std::io::{self, Write};

use bytes::Bytes;

use crate::adapter::{ReplaceParts, Rewriter};
use crate::{Matcher, Replacer};

/// Writes to a blocking writer with the matches replaced or redacted.
///
/// **A possible start of a match is held until more is written, even through a `flush`.** If a
/// request ends in one, it and its reply deadlock. On a socket or a terminal, set
/// [`release_on_flush`](Self::release_on_flush).
///
/// A write passes on the rest at once. End the stream with [`finish`](Self::finish). Dropping the
/// writer tries to do the same, and ignores any error.
///
/// Memory is constant, however much the replacements add. `Debug` and errors show no needles and
/// none of the stream.
///
/// # Examples
///
/// ```
/// use std::io::Write;
///
/// use straddle::{Pattern, Replacer, io::ReplaceWriter};
///
/// let redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
/// let mut log = ReplaceWriter::new(Vec::new(), redactor);
///
/// log.write_all(b"key: hun")?;
/// log.flush()?;
/// assert_eq!(log.get_ref(), b"key: ");
///
/// log.write_all(b"ter2, mode: hunt")?;
/// assert_eq!(log.finish()?, b"key: ***, mode: hunt");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// An interrupted write is retried. Another error of the inner writer loses and repeats nothing: a
/// `write` that fails has taken no bytes, and an error that comes after a write has taken its bytes
/// is returned by the next call.
pub struct ReplaceWriter<W: Write> {
    /// `None` only once a method that takes `self` has emptied it, so that `drop` does nothing.
    open: Option<OpenWriter<W>>,
}

struct OpenWriter<W> {
    writer: W,
    rewriter: Rewriter,
    unreported: Option<io::Error>,
    releases_on_flush: bool,
    /// Set during a call, so it stays set if the inner writer or the replacer's closure panics.
    /// `drop` must not call them again then: a second panic would abort the process.
    is_in_call: bool,
}

const IS_OPEN: &str = "only a method that consumes the writer empties it";

impl<W: Write> ReplaceWriter<W> {
    /// Rewrites what is written with `replacer`, on its way to `writer`.
    pub fn new(writer: W, replacer: Replacer) -> Self {
        let open = OpenWriter {
            writer,
            rewriter: Rewriter::new(replacer),
            unreported: None,
            releases_on_flush: false,
            is_in_call: false,
        };
        Self { open: Some(open) }
    }

    /// Sets whether `flush` releases the held bytes too. By default it does not.
    ///
    /// That gives up the start of a secret that a flush cuts: see [`Replacer::release`]. So flush
    /// where a message ends.
    #[must_use]
    pub fn release_on_flush(mut self, yes: bool) -> Self {
        self.open.as_mut().expect(IS_OPEN).releases_on_flush = yes;
        self
    }

    /// Goes on as `next` would, from the next byte written: see [`Replacer::switch_to`].
    ///
    /// What that releases is passed on at once. If the inner writer fails, the next call says so.
    pub fn switch_to(&mut self, next: Replacer) {
        self.call(|open| {
            open.rewriter.switch_to(next);
            open.drain_or_keep_error();
        });
    }

    /// Ends the stream: writes what was held back, flushes the inner writer, and gives it back.
    ///
    /// # Errors
    ///
    /// If the inner writer fails. To go on after an error, use [`into_parts`](Self::into_parts).
    pub fn finish(mut self) -> io::Result<W> {
        self.call(OpenWriter::finish)?;
        Ok(self.open.take().expect(IS_OPEN).writer)
    }

    /// The replacer's matcher. Its offset counts the bytes taken.
    pub fn matcher(&self) -> &Matcher {
        self.open().rewriter.replacer().matcher()
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        &self.open().writer
    }

    /// The inner writer. Bytes written to it directly are not rewritten, and overtake those held.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.open.as_mut().expect(IS_OPEN).writer
    }

    /// Gives back the inner writer, the replacer, and the output not yet written. It writes nothing.
    pub fn into_parts(mut self) -> ReplaceParts<W> {
        let open = self.open.take().expect(IS_OPEN);
        open.rewriter.into_parts(open.writer, Bytes::new())
    }

    fn open(&self) -> &OpenWriter<W> {
        self.open.as_ref().expect(IS_OPEN)
    }

    fn call<T>(&mut self, work: impl FnOnce(&mut OpenWriter<W>) -> T) -> T {
        let open = self.open.as_mut().expect(IS_OPEN);
        open.is_in_call = true;
        let outcome = work(open);
        open.is_in_call = false;
        outcome
    }
}

impl<W: Write> OpenWriter<W> {
    /// Gives all the output to the inner writer.
    fn drain(&mut self) -> io::Result<()> {
        if let Some(error) = self.unreported.take() {
            return Err(error);
        }
        while let output @ [_, ..] = self.rewriter.next_output() {
            match self.writer.write(output) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => self.rewriter.deliver(len),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn drain_or_keep_error(&mut self) {
        self.unreported = self.drain().err();
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.releases_on_flush {
            self.rewriter.release();
        }
        self.drain()?;
        self.writer.flush()
    }

    fn finish(&mut self) -> io::Result<()> {
        self.rewriter.finish();
        self.flush()
    }
}

impl<W: Write> Write for ReplaceWriter<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.call(|open| {
            open.drain()?;
            let taken = open.rewriter.push(buf);
            open.drain_or_keep_error();
            Ok(taken)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call(OpenWriter::flush)
    }
}

impl<W: Write> Drop for ReplaceWriter<W> {
    fn drop(&mut self) {
        if let Some(open) = self.open.as_mut().filter(|open| !open.is_in_call) {
            // Nobody is left to be told of an error, and an old one must not stop the last bytes.
            open.unreported = None;
            let _ = open.finish();
        }
    }
}

impl<W: Write> fmt::Debug for ReplaceWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceWriter")
            .field("replacer", self.open().rewriter.replacer())
            .finish_non_exhaustive()
    }
}
