//! Cutting a stream of text at its matches.

use alloc::string::String;

use bytes::Bytes;

use super::splitter::{Piece, Splitter};
use crate::{Match, Matcher, Pattern, PatternError};

/// A stretch of text, from a [`TextSplitter`]. The pieces' strings, joined, are the text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TextPiece {
    /// Text outside every match, never empty. That between two matches may come as many pieces.
    Text(String),
    /// A match, and its text as it was in the stream. Its offsets count bytes.
    Match(Match, String),
}

impl TextPiece {
    /// Converts a piece of a [`TextSplitter`]'s inner splitter.
    pub(crate) fn from_piece(piece: Piece) -> Self {
        match piece {
            Piece::Data(data) => Self::Text(into_text(data)),
            Piece::Match(found, matched) => Self::Match(found, into_text(matched)),
        }
    }
}

/// Converts bytes that a [`TextSplitter`]'s inner splitter gave out.
///
/// A splitter cuts only where a chunk ends, where a match starts or ends, or where the matcher's
/// pending bytes start. With chunks and a pattern that are text, those are all character boundaries.
pub(crate) fn into_text(bytes: Bytes) -> String {
    String::from_utf8(bytes.into()).expect("text is cut at character boundaries")
}

/// A [`Splitter`] for text that arrives as strings, such as a language model's tokens.
///
/// **A possible start of a match is held until more text arrives.** If a request ends in one, the
/// peer never sees all of it, and the two sides deadlock. Call [`release`](Self::release) before
/// you wait for the reply.
///
/// It cuts at the leftmost-longest matches. `Debug` shows no needles and none of the text.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, TextPiece, TextSplitter};
///
/// let mut splitter = TextSplitter::new(&Pattern::new("<|end|>")?)?;
/// splitter.push("Voilà<|e");
/// assert_eq!(splitter.next_piece(), Some(TextPiece::Text("Voilà".into())));
/// assert_eq!(splitter.next_piece(), None);
///
/// splitter.push("nd|>");
/// let Some(TextPiece::Match(_, stop)) = splitter.next_piece() else { panic!() };
/// assert_eq!(stop, "<|end|>");
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Debug)]
pub struct TextSplitter {
    pub(crate) splitter: Splitter,
}

impl TextSplitter {
    /// A splitter at offset 0.
    ///
    /// # Errors
    ///
    /// If a needle is not UTF-8, or a regex can match bytes that are not, as either could match
    /// part of a character.
    pub fn new(pattern: &Pattern) -> Result<Self, PatternError> {
        pattern.check_utf8()?;
        let splitter = Splitter::new(pattern);
        Ok(Self { splitter })
    }

    /// Adds the stream's next text. It is kept until [`next_piece`](Self::next_piece) passes it on.
    pub fn push(&mut self, text: impl AsRef<str>) {
        let bytes = Bytes::copy_from_slice(text.as_ref().as_bytes());
        self.splitter.push(bytes);
    }

    /// Has [`next_piece`](Self::next_piece) give out all the text pushed so far. That gives up the
    /// start of a secret that is cut here: see [`Splitter::release`].
    pub fn release(&mut self) {
        self.splitter.release();
    }

    /// Marks the end of input, so that [`next_piece`](Self::next_piece) releases what is held.
    ///
    /// More may be pushed afterwards. Offsets go on, but no match straddles the mark.
    pub fn finish(&mut self) {
        self.splitter.finish();
    }

    /// The next piece, or `None` when there is none until more is pushed.
    pub fn next_piece(&mut self) -> Option<TextPiece> {
        self.splitter.next_piece().map(TextPiece::from_piece)
    }

    /// The matcher. It may be ahead of the pieces given out.
    pub fn matcher(&self) -> &Matcher {
        self.splitter.matcher()
    }

    /// Gives back all the text that was pushed and is not yet in a piece.
    pub fn into_unread(self) -> String {
        into_text(self.splitter.into_unread())
    }
}
