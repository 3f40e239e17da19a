//! Adapters for a blocking [`Read`](std::io::Read).

mod scan;

pub use self::scan::{Scan, scan};
#[doc(no_inline)]
pub use crate::{EndOfInput, ScanParts};
