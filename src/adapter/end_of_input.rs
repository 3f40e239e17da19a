//! Whether the end of input is final.

use crate::{Match, Matcher};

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

impl EndOfInput {
    /// The next match that `matcher` was holding back, if this end is final.
    pub(crate) fn release(self, matcher: &mut Matcher) -> Option<Match> {
        match self {
            Self::Final => matcher.next_held(),
            Self::Pause => None,
        }
    }
}
