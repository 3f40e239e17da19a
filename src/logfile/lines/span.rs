//! Finds where in the text a range of offsets begins or ends.

use std::ops::Range;

use super::window::Window;

/// The part of an input to report on.
#[derive(Clone, Debug)]
pub(in crate::logfile) struct Span {
    pub(in crate::logfile) offsets: Range<u64>,
    pub(in crate::logfile) unit: Unit,
}

impl Span {
    pub(in crate::logfile) const ALL: Self = Self::lines(0..u64::MAX);

    pub(in crate::logfile) const fn lines(offsets: Range<u64>) -> Self {
        let unit = Unit::Lines;
        Self { offsets, unit }
    }
}

/// What a range is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logfile) enum Unit {
    /// The lines that start in it.
    Lines,
    /// The matches that start in it.
    Matches,
}

/// One end of a range, on its way from an offset to a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edge {
    /// The window has not reached this offset.
    Ahead(u64),
    /// The edge is after the first newline from this position on.
    AfterNewline(u64),
    At(u64),
}

impl Edge {
    /// The edge for `offset`, in text that is read from the offset `first`.
    pub(super) fn new(offset: u64, first: u64) -> Self {
        if offset <= first {
            Self::At(0)
        } else {
            Self::Ahead(offset)
        }
    }

    /// The edge's position, once it is known. Call this after every read.
    pub(super) fn find(&mut self, window: &Window, unit: Unit) -> Option<u64> {
        loop {
            *self = match *self {
                Self::At(position) => return Some(position),
                Self::Ahead(offset) => match (window.position_of(offset)?, unit) {
                    (position, Unit::Matches) => Self::At(position),
                    (position, Unit::Lines) => Self::AfterNewline(position - 1),
                },
                Self::AfterNewline(from) => {
                    *self = Self::AfterNewline(window.end());
                    Self::At(window.find_newline(from..window.end())? + 1)
                }
            };
        }
    }

    pub(super) fn is_reached(&self) -> bool {
        !matches!(self, Self::Ahead(_))
    }
}
