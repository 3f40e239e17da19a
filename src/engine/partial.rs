//! A cursor's state in a form that does not depend on an engine's tables, for checkpoints.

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
