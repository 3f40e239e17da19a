//! A match, and the rules for which matches count.

use core::fmt;
use core::num::NonZero;
use core::ops::Range;

/// Where in the stream a needle was found.
///
/// ```
/// let found = straddle::Pattern::new("lo")?.find(b"hello").unwrap();
/// assert_eq!((found.start(), found.end(), found.needle()), (3, 5, 0));
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Match {
    end: u64,
    /// The length in the low half, and the needle's index in the high half. With two words and one
    /// of them never zero, an `Option<Match>` is passed in registers, which halves a codec's cost.
    len_and_needle: NonZero<u64>,
}

impl Match {
    #[inline(always)]
    pub(crate) const fn new(end: u64, len: u32, needle: u32) -> Self {
        let len_and_needle = match NonZero::new((needle as u64) << 32 | len as u64) {
            Some(both) => both,
            // No match is empty.
            None => NonZero::<u64>::MIN,
        };
        Self {
            end,
            len_and_needle,
        }
    }

    /// The stream offset of the first byte.
    #[inline]
    pub fn start(&self) -> u64 {
        self.end.wrapping_sub(self.len() as u64)
    }

    /// The stream offset just after the last byte.
    #[inline]
    pub fn end(&self) -> u64 {
        self.end
    }

    /// `start()..end()`.
    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.start()..self.end
    }

    /// The needle's index in its set; 0 when there is one needle. Equal needles are reported once,
    /// under the lowest index, and that goes for needles that are equal after case folding too.
    #[inline]
    pub fn needle(&self) -> usize {
        (self.len_and_needle.get() >> 32) as usize
    }

    /// The length in bytes, which is never 0.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "no match is empty")]
    pub fn len(&self) -> usize {
        self.len_and_needle.get() as u32 as usize
    }

    /// The same needle, `distance` bytes later.
    #[inline(always)]
    pub(super) fn shifted(self, distance: u64) -> Self {
        Self {
            end: self.end.wrapping_add(distance),
            ..self
        }
    }
}

impl fmt::Debug for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("range", &self.range())
            .field("needle", &self.needle())
            .finish()
    }
}

/// Which matches a [`Matcher`](crate::Matcher) reports, and when.
///
/// For one needle, `NonOverlapping` and `LeftmostLongest` are the same.
///
/// ```
/// use straddle::{MatchKind, Pattern};
///
/// let pattern = Pattern::any_of(["stop", "stopped", "top"])?;
/// let needles = |kind| -> Vec<usize> {
///     pattern.matcher_with(kind).feed(b"stopped").map(|found| found.needle()).collect()
/// };
/// assert_eq!(needles(MatchKind::Overlapping), [0, 2, 1]);
/// assert_eq!(needles(MatchKind::NonOverlapping), [0]);
/// assert_eq!(needles(MatchKind::LeftmostLongest), [1]);
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MatchKind {
    /// Every occurrence of every needle, by end and then by start. Each is reported on its last byte.
    #[default]
    Overlapping,
    /// The match that ends first, the longest on a tie. It is reported on its last byte, and the
    /// search starts afresh after it.
    NonOverlapping,
    /// The match that starts first, the longest on a tie, as `grep -F -o` has it. It is held until
    /// nothing earlier or longer can still match, or until [`finish`](crate::Matcher::finish).
    LeftmostLongest,
}
