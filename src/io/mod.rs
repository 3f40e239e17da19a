//! Adapters for a blocking [`Read`](std::io::Read) or [`Write`](std::io::Write).
//!
//! | You want | Use |
//! |---|---|
//! | a reader's matches | [`scan`] |
//! | to read up to a delimiter | [`Delimited`] |
//! | matches replaced or redacted | [`ReplaceReader`], [`ReplaceWriter`] |

mod buffered;
mod delimited;
mod replace_reader;
mod replace_writer;
mod scan;

pub use self::delimited::{Delimited, Part};
pub use self::replace_reader::ReplaceReader;
pub use self::replace_writer::ReplaceWriter;
pub use self::scan::{Scan, scan};
pub use crate::adapter::{DelimitedParts, ReplaceParts};
#[doc(no_inline)]
pub use crate::{EndOfInput, ScanParts};
