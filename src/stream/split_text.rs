//! A stream of strings, cut at its matches.

use std::fmt;
use std::pin::Pin;
use std::string::String;
use std::task::{Context, Poll};

use futures_core::Stream;
use pin_project_lite::pin_project;

use super::split::{Split, SplitParts};
use crate::transform::into_text;
use crate::{Matcher, TextPiece, TextSplitter};

/// Cuts a stream of strings into its leftmost-longest matches and the text between them.
///
/// **A possible start of a match is held until more text arrives.** If a request ends in one, it
/// and its reply deadlock. On such a connection, drive a [`TextSplitter`] yourself and
/// [release](TextSplitter::release) it.
///
/// This is a [`TextSplitter`] as a stream: text is yielded as soon as it cannot be part of a match,
/// in pieces of 64 KiB at most. The end of `tokens` releases what is held. `Debug` shows no needles
/// and none of the text.
///
/// # Cancel safety
///
/// All state is in the stream, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::TryStreamExt;
/// use straddle::{Pattern, TextPiece, TextSplitter, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> std::io::Result<()> {
/// let tokens = ["Hello", "<|e", "nd|>", "junk"].map(|token| std::io::Result::Ok(token.to_owned()));
/// let splitter = TextSplitter::new(&Pattern::new("<|end|>")?)?;
/// let mut pieces = stream::split_text(futures::stream::iter(tokens), splitter);
///
/// let mut reply = String::new();
/// while let Some(TextPiece::Text(text)) = pieces.try_next().await? {
///     reply += &text;
/// }
/// assert_eq!(reply, "Hello");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An error from `tokens` is an item, after the pieces before it. It releases nothing, and the next
/// poll asks for another token.
pub fn split_text<S, E>(tokens: S, splitter: TextSplitter) -> SplitText<S>
where
    S: Stream<Item = Result<String, E>>,
{
    let split = Split::new(tokens, splitter.splitter);
    SplitText { split }
}

pin_project! {
    /// The stream that [`split_text`] returns.
    ///
    /// It is not fused: after `None`, the next poll polls the tokens again.
    #[must_use = "streams do nothing unless polled"]
    pub struct SplitText<S> {
        #[pin]
        split: Split<S>,
    }
}

impl<S> SplitText<S> {
    /// The matcher. It may be ahead of the pieces yielded.
    pub fn matcher(&self) -> &Matcher {
        self.split.matcher()
    }

    /// The stream of tokens.
    pub fn get_ref(&self) -> &S {
        self.split.get_ref()
    }

    /// The stream of tokens. Those taken from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut S {
        self.split.get_mut()
    }

    /// [`get_mut`](Self::get_mut) for a pinned stream.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut S> {
        self.project().split.get_pin_mut()
    }

    /// Gives back the stream of tokens, and the text taken from it that is not yet in a piece.
    pub fn into_parts(self) -> SplitParts<S, String> {
        let SplitParts { inner, unread } = self.split.into_parts();
        let unread = into_text(unread);
        SplitParts { inner, unread }
    }
}

impl<S: Stream<Item = Result<String, E>>, E> Stream for SplitText<S> {
    type Item = Result<TextPiece, E>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        (self.project().split.poll_piece(cx)).map_ok(TextPiece::from_piece)
    }
}

impl<S> fmt::Debug for SplitText<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SplitText")
            .field("matcher", self.matcher())
            .finish_non_exhaustive()
    }
}
