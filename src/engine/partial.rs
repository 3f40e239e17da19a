//! A cursor's state in a form that does not depend on an engine's tables, for checkpoints.

use alloc::vec::Vec;
use core::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Snapshot {
    Needles(Partial),
    Regexes(HeldText),
}

/// The stream's last `len` bytes, named as a prefix of a needle so that no state number is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Partial {
    /// The lowest needle that begins with these bytes.
    pub(crate) needle: usize,
    pub(crate) len: usize,
    /// If the bytes end inside a character that has several cases, which of them they begin.
    pub(crate) spelling: u8,
    /// The bytes from the start of the first match that is certain but not reported; 0 if none.
    pub(crate) unreported: usize,
}

/// The bytes that a search for regexes must go over again.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct HeldText {
    /// The four bytes before the pending ones, for assertions; fewer near the stream's start.
    pub(crate) context: Vec<u8>,
    pub(crate) pending: Vec<u8>,
    /// Each regex whose last reported match ends among the pending bytes, and after how many.
    pub(crate) match_ends: Vec<(u32, u64)>,
}

/// It does not show the bytes, which may be the start of a secret.
impl fmt::Debug for HeldText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HeldText")
            .field("pending", &self.pending.len())
            .finish_non_exhaustive()
    }
}
