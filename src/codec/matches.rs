//! The decoder whose items are matches.

use std::io;

use bytes::BytesMut;
use tokio_util::codec::Decoder;

use crate::adapter::{Input, ReadSize, Search, Step};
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
    search: Search,
    read_size: ReadSize,
}

impl MatchCodec {
    /// A codec whose first byte has the matcher's offset.
    pub fn new(matcher: impl Into<Matcher>) -> Self {
        Self {
            search: Search::new(matcher.into()),
            read_size: ReadSize::default(),
        }
    }

    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.search.end_of_input = end_of_input;
        self
    }

    /// The matcher, to take a checkpoint of.
    pub fn matcher(&self) -> &Matcher {
        &self.search.matcher
    }

    /// Gives back the matcher. The bytes that it has not seen are in the read buffer.
    pub fn into_matcher(self) -> Matcher {
        self.search.matcher
    }

    #[inline]
    fn next_match(&mut self, buffer: &mut BytesMut, input: Input) -> Option<Match> {
        self.search.input = input;
        loop {
            match self.search.step(buffer) {
                Step::Found(found) => return Some(found),
                Step::Searching => {}
                Step::Ended => return None,
                Step::Starved => {
                    self.read_size.make_room(buffer);
                    return None;
                }
            }
        }
    }
}

impl Decoder for MatchCodec {
    type Item = Match;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Match>> {
        Ok(self.next_match(buffer, Input::Open))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Match>> {
        Ok(self.next_match(buffer, Input::Ended))
    }
}
