//! The matches in a blocking reader.

use std::io::{self, Read};

use crate::adapter::{BLOCKING_READ_SIZE, Input, ReadBuffer, Scanner, StepOutcome};
use crate::{EndOfInput, Match, Matcher, ScanParts};

/// Iterates over the matches in a blocking reader.
///
/// A match is yielded as soon as it is certain, with no further read. The reader's first byte has
/// the matcher's offset, so to resume from a checkpoint, seek there first.
///
/// The scan holds one 64 KiB buffer; the reader needs none of its own.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, io};
///
/// let log = &b"ok\nerror: disk\nok\nerror: fan\n"[..];
/// let mut starts = Vec::new();
/// for found in io::scan(log, &Pattern::new("error")?) {
///     starts.push(found?.start());
/// }
/// assert_eq!(starts, [3, 18]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// An interrupted read is retried. Any other I/O error is an item, after the matches before it. It
/// loses nothing, and the next call reads again: stop at an error that will not pass.
pub fn scan<R: Read>(reader: R, matcher: impl Into<Matcher>) -> Scan<R> {
    Scan {
        reader,
        scanner: Scanner::new(matcher.into()),
        buffer: ReadBuffer::default(),
    }
}

/// The iterator that [`scan`] returns.
///
/// It is not fused: after `None`, the next call reads again.
///
/// # Examples
///
/// A checkpoint taken between two items resumes with exactly the items not yet yielded.
///
/// ```
/// use straddle::{Matcher, Pattern, io};
///
/// let (pattern, input) = (Pattern::new("aa")?, b"aaa");
/// let mut scan = io::scan(&input[..], &pattern);
/// assert_eq!(scan.next().unwrap()?.range(), 0..2);
///
/// let matcher = Matcher::resume(&pattern, &scan.matcher().checkpoint())?;
/// let mut scan = io::scan(&input[matcher.offset() as usize..], matcher);
/// assert_eq!(scan.next().unwrap()?.range(), 1..3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "iterators do nothing unless consumed"]
pub struct Scan<R> {
    reader: R,
    scanner: Scanner,
    buffer: ReadBuffer,
}

impl<R> Scan<R> {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.scanner.end_of_input = end_of_input;
        self
    }

    /// The matcher. Its checkpoint resumes with exactly the items not yet yielded.
    pub fn matcher(&self) -> &Matcher {
        &self.scanner.matcher
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The reader. Bytes read from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Gives back the reader, the matcher and the bytes read but not yet searched.
    pub fn into_parts(self) -> ScanParts<R> {
        let unread = self.buffer.into_bytes();
        self.scanner.into_parts(self.reader, unread)
    }
}

impl<R: Read> Iterator for Scan<R> {
    type Item = io::Result<Match>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.scanner.step(&mut self.buffer) {
                StepOutcome::Ready(found) => return found.map(Ok),
                StepOutcome::Working => {}
                StepOutcome::NeedsInput => {
                    match self.buffer.fill(&mut self.reader, BLOCKING_READ_SIZE) {
                        Ok(len) => self.scanner.input = Input::after_read(len),
                        Err(error) => return Some(Err(error)),
                    }
                }
            }
        }
    }
}
