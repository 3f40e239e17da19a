//! Finds a pattern's matches as grep means them: within lines, and within words or other
//! boundaries. It is handed the text, and knows nothing of which lines are reported.

mod boundary;
mod facts;
mod leftmost;
mod line_finder;
mod line_pattern;
mod occurrences;
mod regexes;
mod suffixes;
mod text;

pub use boundary::Boundary;
pub(super) use boundary::{LONGEST_CHAR, is_continuation, undecided_len};
pub(super) use facts::NeedleFacts;
pub(super) use leftmost::Found;
pub(super) use line_pattern::LinePattern;
pub(super) use occurrences::{Goal, Occurrences};
pub(super) use text::{Text, UTF8_MARK};
