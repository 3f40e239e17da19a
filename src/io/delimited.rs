//! Reading a blocking reader up to a delimiter.

use std::fmt;
use std::io::{self, BufRead, IoSlice, Read, Write};

use bytes::Bytes;

use super::buffered::read_buffered;
use crate::adapter::{DelimitedParts, Framer, PartState, StepOutcome, read_uninterrupted};
use crate::{Match, MatchKind, Pattern};

/// A buffered reader that reads up to a delimiter of any length, or up to any of a set.
///
/// **A delimiter that may grow waits for the next byte.** With the prompts `Continue?` and
/// `Continue? [y/n]`, a peer that sends the first and waits for your answer is in deadlock with you.
/// [`set_match_kind`](Self::set_match_kind) prevents that.
///
/// A protocol can mix three kinds of read, each going on where the last one stopped:
///
/// | To read | Use |
/// |---|---|
/// | a line or a header, whole and within a limit | [`next_frame`](Self::next_frame) |
/// | a body of any size, in constant memory | [`until`](Self::until) |
/// | counted bytes | [`Read`] and [`BufRead`] |
///
/// Each call may use another pattern, and searches what is buffered before it reads. The searches
/// of the last four patterns go on where they stopped. One starts again if another read ends inside
/// a delimiter of its own, or inside what may still become one. That can repeat as many bytes as its
/// longest delimiter has.
///
/// Delimiters' offsets are the stream's. Writes pass straight through. `Debug` shows none of the
/// stream.
///
/// # Examples
///
/// ```
/// use std::io::Read;
///
/// use straddle::{Pattern, io::Delimited};
///
/// let mut reader = Delimited::new(&b"DATA\r\ntwo\r\nlines\r\n.\r\nQUIT\r\n"[..]);
/// let crlf = Pattern::new("\r\n")?;
/// let dot = Pattern::new("\r\n.\r\n")?;
///
/// assert_eq!(reader.next_frame(&crlf, 512)?.unwrap().0, "DATA");
/// let mut body = String::new();
/// reader.until(&dot).read_to_string(&mut body)?;
/// assert_eq!(body, "two\r\nlines");
/// assert_eq!(reader.next_frame(&crlf, 512)?.unwrap().0, "QUIT");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// An interrupted read is retried. Any other error of the reader, such as a timeout, is passed on
/// and consumes nothing. The end of input is reported once, and the next call reads again.
pub struct Delimited<R> {
    reader: R,
    framer: Framer,
}

impl<R> Delimited<R> {
    /// Wraps `reader`, whose next byte has offset 0. It needs no buffer of its own.
    pub fn new(reader: R) -> Self {
        let framer = Framer::new();
        Self { reader, framer }
    }

    /// Sets which match is the delimiter, from the next call on. The default is
    /// [`MatchKind::LeftmostLongest`].
    ///
    /// With [`MatchKind::NonOverlapping`] it is the match that ends first. So a needle ends a frame
    /// on its last byte, though a longer one might follow, whose rest then begins the next frame.
    /// [`MatchKind::Overlapping`] does the same here.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{MatchKind, Pattern, io::Delimited};
    ///
    /// let mut session = Delimited::new(&b"Continue? [y/n]"[..]);
    /// session.set_match_kind(MatchKind::NonOverlapping);
    ///
    /// let prompts = Pattern::any_of(["Continue?", "Continue? [y/n]"])?;
    /// assert_eq!(session.next_frame(&prompts, 4096)?.unwrap().1.needle(), 0);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn set_match_kind(&mut self, kind: MatchKind) {
        self.framer.set_match_kind(kind);
    }

    /// A reader of the bytes before the next match of `pattern`, however many they are.
    pub fn until(&mut self, pattern: &Pattern) -> Part<'_, R> {
        self.framer.set_pattern(pattern);
        Part {
            reader: self,
            state: PartState::default(),
        }
    }

    /// The stream offset of the next byte to be given out.
    pub fn offset(&self) -> u64 {
        self.framer.offset()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The inner reader. Bytes read from it directly overtake those buffered, and are not counted.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Gives back the inner reader, and the bytes read from it but not yet given out.
    pub fn into_parts(self) -> DelimitedParts<R> {
        self.framer.into_parts(self.reader)
    }
}

impl<R: Read> Delimited<R> {
    /// Reads the bytes before the next match of `pattern`, and consumes that delimiter too.
    ///
    /// It gives the frame and its delimiter, or `None` if the input ends between frames. A frame is
    /// a slice of the read buffer, so copy one that you keep for long.
    ///
    /// # Errors
    ///
    /// - [`InvalidData`](io::ErrorKind::InvalidData), as soon as the frame is certain to have more
    ///   than `max_len` bytes, not counting the delimiter.
    /// - Otherwise [`UnexpectedEof`](io::ErrorKind::UnexpectedEof), if the input ends inside a frame.
    ///
    /// An error consumes nothing: you can stream the frame with [`until`](Self::until), read what is
    /// left, or raise the limit. Another call with the same pattern does not search those bytes again.
    #[inline(always)]
    pub fn next_frame(
        &mut self,
        pattern: &Pattern,
        max_len: usize,
    ) -> io::Result<Option<(Bytes, Match)>> {
        let delimiter = match self.framer.known_frame(pattern, max_len) {
            Some(known) => known,
            None => match self.find_delimiter(pattern, max_len)? {
                Some(delimiter) => delimiter,
                None => return Ok(None),
            },
        };
        Ok(Some((self.framer.take_frame(delimiter), delimiter)))
    }

    #[inline(never)]
    fn find_delimiter(&mut self, pattern: &Pattern, max_len: usize) -> io::Result<Option<Match>> {
        self.framer.set_pattern(pattern);
        self.run(|framer| framer.frame_step(max_len))
    }

    /// Takes steps, and reads when one asks for it, until one is ready.
    fn run<T>(
        &mut self,
        mut step: impl FnMut(&mut Framer) -> StepOutcome<io::Result<T>>,
    ) -> io::Result<T> {
        loop {
            match step(&mut self.framer) {
                StepOutcome::Ready(outcome) => return outcome,
                StepOutcome::Working => {}
                StepOutcome::NeedsInput => {
                    let len = read_uninterrupted(&mut self.reader, self.framer.room())?;
                    self.framer.filled(len);
                }
            }
        }
    }
}

impl<R: Read> BufRead for Delimited<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.run(Framer::read_step)?;
        Ok(self.framer.unread())
    }

    fn consume(&mut self, len: usize) {
        self.framer.consume(len);
    }
}

impl<R: Read> Read for Delimited<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buf)
    }
}

impl<R: Write> Write for Delimited<R> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.reader.write(buf)
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        self.reader.write_vectored(bufs)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.reader.flush()
    }
}

impl<R> fmt::Debug for Delimited<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.framer.debug(f)
    }
}

/// The reader that [`Delimited::until`] returns: the bytes before a delimiter.
///
/// Each byte can be read as soon as it cannot be part of the delimiter. The read that finds the
/// part's end consumes the delimiter, and later reads find the end again. Dropping a part before
/// that leaves its rest, and the delimiter, unread.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, io::Delimited};
///
/// let mut reader = Delimited::new(&b"Last login: Mon\n$ "[..]);
/// let mut banner = reader.until(&Pattern::any_of(["password: ", "$ "])?);
/// assert_eq!(std::io::copy(&mut banner, &mut std::io::sink())?, 16);
/// assert_eq!(banner.delimiter().unwrap().needle(), 1);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// If the input ends before the delimiter, the part gives every byte and then
/// [`UnexpectedEof`](io::ErrorKind::UnexpectedEof), so that a body that was cut does not look whole.
#[must_use = "a part does nothing unless it is read"]
pub struct Part<'a, R> {
    reader: &'a mut Delimited<R>,
    state: PartState,
}

impl<R> Part<'_, R> {
    /// The delimiter, once a read has found the part's end.
    pub fn delimiter(&self) -> Option<Match> {
        self.state.delimiter()
    }
}

impl<R: Read> BufRead for Part<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.state.is_ready() {
            self.reader
                .run(|framer| framer.part_step(&mut self.state))?;
        }
        Ok(self.reader.framer.unread_of(&self.state))
    }

    fn consume(&mut self, len: usize) {
        self.reader.framer.consume_of(&mut self.state, len);
    }
}

impl<R: Read> Read for Part<'_, R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buf)
    }
}

impl<R> fmt::Debug for Part<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.debug(&self.reader.framer, f)
    }
}
