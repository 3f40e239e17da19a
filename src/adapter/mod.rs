//! What the blocking, codec and stream adapters share.

mod block;
#[cfg(feature = "tokio")]
mod read_size;
mod search;

pub(crate) use block::Block;
pub use search::{EndOfInput, ScanParts};
pub(crate) use search::{Input, Search, Step};
#[cfg(feature = "tokio")]
pub(crate) use {read_size::ReadSize, search::STRIDE};
