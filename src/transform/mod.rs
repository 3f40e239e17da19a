//! Cutting, rewriting and excerpting a stream at its matches, without I/O.

mod callback;
mod edit;
mod excerpter;
mod look_behind;
mod redaction;
mod replacer;
mod rule;
mod sliding_window;
mod splitter;
mod text_splitter;
mod utf8;

pub use excerpter::{Excerpt, Excerpter};
#[cfg(feature = "std")]
pub(crate) use look_behind::LookBehind;
#[cfg(feature = "std")]
pub(crate) use replacer::{OutputLimit, Step};
pub use replacer::{Replacer, ReplacerError};
pub use splitter::{Piece, Splitter};
#[cfg(feature = "tokio")]
pub(crate) use text_splitter::into_text;
pub use text_splitter::{TextPiece, TextSplitter};
#[cfg(feature = "std")]
pub(crate) use utf8::next_char_boundary;
