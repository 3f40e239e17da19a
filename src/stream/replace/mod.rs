//! A reader, a writer and a stream that rewrite what passes through them.

mod chunks;
mod reader;
mod writer;

pub use self::chunks::{Replace, replace};
pub use self::reader::ReplaceReader;
pub use self::writer::ReplaceWriter;
