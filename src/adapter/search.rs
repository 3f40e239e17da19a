//! What every scan shares, whether it blocks, polls or decodes.

use bytes::{Buf, Bytes};

use crate::{Match, Matcher};

/// The most bytes searched in one step, so that a huge chunk cannot hold up an async runtime.
pub(crate) const STRIDE: usize = 64 * 1024;

/// What an adapter does when its input ends.
///
/// An I/O error is not an end of input: it never finishes a matcher.
///
/// # Examples
///
/// ```
/// use straddle::{EndOfInput, Pattern, io};
///
/// let pattern = Pattern::new("needle")?;
/// let mut scan = io::scan(&b"a nee"[..], &pattern).end_of_input(EndOfInput::Pause);
/// assert!(scan.next().is_none());
///
/// *scan.get_mut() = b"dle";
/// assert_eq!(scan.next().unwrap()?.range(), 2..8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EndOfInput {
    /// The stream is over: release what is held and forget the partial match.
    #[default]
    Final,
    /// More may come: release nothing and keep the state. For growing files and for checkpoints.
    Pause,
}

/// A scan taken apart. To go on, give `matcher` the bytes of `unread`, then those of `inner`.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, io};
///
/// let mut scan = io::scan(&b"head\r\n\r\nbody"[..], &Pattern::new("\r\n\r\n")?);
/// scan.next().unwrap()?;
///
/// let parts = scan.into_parts();
/// assert_eq!(parts.matcher.offset(), 8);
/// assert_eq!(parts.unread, "body");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct ScanParts<T, B = Bytes> {
    /// The source of the bytes.
    pub inner: T,
    /// The matcher, just after the last match yielded or the last byte searched.
    pub matcher: Matcher,
    /// What was taken from `inner` but not yet given to `matcher`.
    pub unread: B,
}

/// What the last read said of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Open,
    Ended,
}

impl Input {
    pub(crate) fn after_read(len: usize) -> Self {
        if len == 0 { Self::Ended } else { Self::Open }
    }
}

/// The outcome of [`Search::step`].
#[derive(Debug)]
pub(crate) enum Step {
    Found(Match),
    /// No match yet, and unread bytes remain.
    Searching,
    /// Every byte is searched: read more.
    Starved,
    /// Everything before the end of input is reported. The next step asks for input again.
    Ended,
}

/// A matcher that is advanced one match at a time, so that its checkpoint is always exact.
#[derive(Clone, Debug)]
pub(crate) struct Search {
    pub(crate) matcher: Matcher,
    pub(crate) end_of_input: EndOfInput,
    pub(crate) input: Input,
    /// Steps for which the task's budget is already spent.
    #[cfg(feature = "tokio")]
    pub(crate) prepaid_steps: u8,
}

impl Search {
    pub(crate) fn new(matcher: Matcher) -> Self {
        Self {
            matcher,
            end_of_input: EndOfInput::default(),
            input: Input::Open,
            #[cfg(feature = "tokio")]
            prepaid_steps: 0,
        }
    }

    /// Searches the front of `unread`, and consumes exactly what the matcher has seen.
    #[inline]
    pub(crate) fn step(&mut self, unread: &mut impl Buf) -> Step {
        let chunk = unread.chunk();
        let offered = chunk.len().min(STRIDE);
        let mut rest = &chunk[..offered];
        let found = self.matcher.next_match(&mut rest);
        unread.advance(offered - rest.len());
        match found {
            Some(found) => Step::Found(found),
            None if unread.has_remaining() => Step::Searching,
            None if self.input == Input::Open => Step::Starved,
            None => self.step_at_end(),
        }
    }

    fn step_at_end(&mut self) -> Step {
        if let Some(held) = self.end_of_input.release(&mut self.matcher) {
            return Step::Found(held);
        }
        self.input = Input::Open;
        Step::Ended
    }

    pub(crate) fn into_parts<T, B>(self, inner: T, unread: B) -> ScanParts<T, B> {
        ScanParts {
            inner,
            matcher: self.matcher,
            unread,
        }
    }
}

impl EndOfInput {
    /// The next match that this kind of end takes from `matcher`.
    pub(crate) fn release(self, matcher: &mut Matcher) -> Option<Match> {
        match self {
            Self::Final => matcher.next_held(),
            Self::Pause => None,
        }
    }
}
