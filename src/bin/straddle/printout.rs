//! The pieces of output that a printer hands over, to be written now or in their input's turn.

use std::sync::atomic::{AtomicU64, Ordering};

/// Tells a group of adjacent lines from all others, whatever threads print them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct GroupId(u64);

impl GroupId {
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Whole lines of output.
#[derive(Clone, Default)]
pub struct Lines {
    pub bytes: Vec<u8>,
    /// If groups are separated, the one that the first line belongs to.
    pub first_group: Option<GroupId>,
    pub last_group: Option<GroupId>,
    /// Whether a separator comes first even if this run has printed nothing, as an earlier run has.
    pub starts_with_break: bool,
}

/// Something that has to happen in the order of the inputs.
#[derive(Clone)]
pub enum Printout {
    Lines(Lines),
    Warning(String),
    /// A line has been selected.
    Match,
}

impl Printout {
    /// The memory that it takes.
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Lines(lines) => lines.bytes.len(),
                Self::Warning(text) => text.len(),
                Self::Match => 0,
            }
    }
}
