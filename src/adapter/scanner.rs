//! The logic that the blocking and async scans share.

use bytes::{Buf, Bytes};

use super::end_of_input::EndOfInput;
use super::step::{Input, STRIDE, StepOutcome};
use crate::{Match, Matcher};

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

/// A matcher that is advanced one match at a time, so that its checkpoint is always exact.
#[derive(Clone, Debug)]
pub(crate) struct Scanner {
    pub(crate) matcher: Matcher,
    pub(crate) end_of_input: EndOfInput,
    pub(crate) input: Input,
    /// How many more steps an async scan may take before it charges the task's budget again.
    #[cfg(feature = "tokio")]
    pub(crate) prepaid_steps: u8,
}

impl Scanner {
    pub(crate) fn new(matcher: Matcher) -> Self {
        Self {
            matcher,
            end_of_input: EndOfInput::default(),
            input: Input::Open,
            #[cfg(feature = "tokio")]
            prepaid_steps: 0,
        }
    }

    /// Searches the front of `unread`, and consumes exactly what the matcher has seen. It is
    /// ready with `None` once every match before the end of input is reported.
    #[inline]
    pub(crate) fn step(&mut self, unread: &mut impl Buf) -> StepOutcome<Option<Match>> {
        let chunk = unread.chunk();
        let offered = chunk.len().min(STRIDE);
        let mut rest = &chunk[..offered];
        let found = self.matcher.next_match(&mut rest);
        unread.advance(offered - rest.len());
        match found {
            Some(found) => StepOutcome::Ready(Some(found)),
            None if unread.has_remaining() => StepOutcome::Working,
            None if self.input == Input::Open => StepOutcome::NeedsInput,
            None => StepOutcome::Ready(self.next_at_end()),
        }
    }

    fn next_at_end(&mut self) -> Option<Match> {
        let held = self.end_of_input.release(&mut self.matcher);
        if held.is_none() {
            // The end is reported once, and the next step asks for input again.
            self.input = Input::Open;
        }
        held
    }

    pub(crate) fn into_parts<T, B>(self, inner: T, unread: B) -> ScanParts<T, B> {
        ScanParts {
            inner,
            matcher: self.matcher,
            unread,
        }
    }
}
