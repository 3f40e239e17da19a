//! A reader, a writer and a stream that rewrite what passes through them.

mod chunks;
mod idle;
mod reader;
mod writer;

pub use self::chunks::{Replace, replace};
#[cfg(feature = "http")]
pub(crate) use self::idle::IdleTimer;
pub use self::reader::ReplaceReader;
pub use self::writer::ReplaceWriter;
