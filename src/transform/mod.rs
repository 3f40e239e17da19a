//! Cutting and rewriting a stream at its matches, without I/O.

mod replacer;
mod splitter;

pub use replacer::{Replacer, ReplacerError};
pub use splitter::{Piece, Splitter};
