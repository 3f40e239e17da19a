//! A reader and a writer that rewrite what passes through them.

mod reader;
mod writer;

pub use self::reader::ReplaceReader;
pub use self::writer::ReplaceWriter;
