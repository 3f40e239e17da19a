//! The decoder whose items are matches.

use std::io;

use bytes::{Buf, BytesMut};
use tokio_util::codec::Decoder;

use crate::adapter::ReadSize;
use crate::{EndOfInput, Match, Matcher};

/// Decodes a stream into its matches, and discards its bytes.
///
/// A match is yielded as soon as it is certain, even if the peer then goes silent. The codec
/// consumes exactly what its matcher has seen, so after any item the read buffer holds the bytes
/// from the matcher's offset on, and a checkpoint resumes with exactly the items not yet yielded.
/// (`FramedRead` first calls a decoder after its first read, so matches that a checkpoint still
/// owes wait for that read.)
///
/// Memory is constant: the read buffer grows to about 64 KiB while reads fill it, and stays.
/// [`stream::scan`](crate::stream::scan) keeps no buffer for an idle connection.
/// [Fairness](super#fairness) is the reader's.
///
/// # Cancel safety
///
/// All state is in the codec and the read buffer, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::TryStreamExt;
/// use straddle::{Pattern, codec::MatchCodec};
/// use tokio_util::codec::FramedRead;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let socket = &b"GET /admin HTTP/1.1"[..];
/// let mut matches = FramedRead::new(socket, MatchCodec::new(&Pattern::new("/admin")?));
/// assert_eq!(matches.try_next().await?.unwrap().range(), 4..10);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Decoding never fails. `FramedRead` yields a read's error after the matches before it, then
/// `None`, and reads again if it is polled again. That goes for `Interrupted` too.
#[derive(Clone, Debug)]
pub struct MatchCodec {
    matcher: Matcher,
    end_of_input: EndOfInput,
    read_size: ReadSize,
}

impl MatchCodec {
    /// A codec whose first byte has the matcher's offset.
    pub fn new(matcher: impl Into<Matcher>) -> Self {
        Self {
            matcher: matcher.into(),
            end_of_input: EndOfInput::default(),
            read_size: ReadSize::default(),
        }
    }

    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.end_of_input = end_of_input;
        self
    }

    /// The matcher, to take a checkpoint of.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// Gives back the matcher. The bytes that it has not seen are in the read buffer.
    pub fn into_matcher(self) -> Matcher {
        self.matcher
    }

    /// Consumes a buffer that holds no more matches, and prepares it for the next read.
    #[inline]
    fn consume_all(&mut self, buffer: &mut BytesMut) {
        if buffer.len() < buffer.capacity() && buffer.capacity() >= self.read_size.get() {
            // The read left room and the buffer is large enough, so it is reused as it is.
            buffer.clear();
        } else {
            buffer.advance(buffer.len());
            self.read_size.make_room(buffer);
        }
    }
}

impl Decoder for MatchCodec {
    type Item = Match;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Match>> {
        let mut rest = &buffer[..];
        let found = self.matcher.next_match(&mut rest);
        match found {
            Some(_) => buffer.advance(buffer.len() - rest.len()),
            None => self.consume_all(buffer),
        }
        Ok(found)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Match>> {
        let found = self.decode(buffer)?;
        Ok(found.or_else(|| self.end_of_input.release(&mut self.matcher)))
    }
}
