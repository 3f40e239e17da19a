//! Async adapters: streams of matches and pieces, and readers and writers that watch or rewrite.
//!
//! | You have | You want | Use |
//! |---|---|---|
//! | an `AsyncRead` | its matches | [`scan`] |
//! | a `Stream` of chunks | its matches | [`scan_chunks`] |
//! | a path | the file's matches | [`scan_file`] |
//! | a `Stream` of chunks | the matches and the data between them | [`split`] |
//! | a connection in use | to be told of matches as it is read | [`Tap`] |
//! | an `AsyncRead` or `AsyncWrite` | matches replaced or redacted | [`ReplaceReader`], [`ReplaceWriter`] |
//!
//! # Fairness
//!
//! Every adapter spends its task's [cooperative budget](tokio::task::coop), so other tasks and
//! timers run even if the source is always ready, with no matches or with a match at every byte.
//! Only [`scan_file`] needs a tokio runtime, but on another executor fairness is the source's.

mod adaptive_reader;
mod budget;
mod chunks;
mod file;
mod read_ahead;
mod replace;
mod scan;
mod split;
mod tap;

pub use self::chunks::{ScanChunks, scan_chunks};
pub use self::file::{ScanFile, scan_file};
pub use self::replace::{ReplaceReader, ReplaceWriter};
pub use self::scan::{Scan, scan};
pub use self::split::{Split, SplitParts, split};
pub use self::tap::Tap;
pub use crate::adapter::ReplaceParts;
#[doc(no_inline)]
pub use crate::{EndOfInput, ScanParts};
