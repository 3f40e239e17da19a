//! What the blocking, codec and stream adapters share.

mod read_buffer;
#[cfg(feature = "tokio")]
mod read_size;
#[cfg(feature = "tokio")]
mod rewriter;
mod search;

pub(crate) use read_buffer::ReadBuffer;
#[cfg(feature = "tokio")]
pub use rewriter::ReplaceParts;
pub use search::{EndOfInput, ScanParts};
pub(crate) use search::{Input, Search, Step};
#[cfg(feature = "tokio")]
pub(crate) use {read_size::ReadSize, rewriter::Rewriter, search::STRIDE};
