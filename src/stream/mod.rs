//! Async adapters: streams of matches and pieces, and readers and writers that frame, watch or rewrite.
//!
//! | You have | You want | Use |
//! |---|---|---|
//! | an `AsyncRead` | its matches | [`scan`] |
//! | an `AsyncRead` | its matches and the bytes around them | [`excerpts`] |
//! | an `AsyncRead` | to read up to a delimiter | [`Delimited`] |
//! | an `AsyncRead` or `AsyncWrite` | matches replaced or redacted | [`ReplaceReader`], [`ReplaceWriter`] |
//! | a connection in use | to be told of matches as it is read | [`Tap`] |
//! | a `Stream` of chunks | its matches | [`scan_chunks`] |
//! | a `Stream` of chunks | the matches and the data between them | [`split`] |
//! | a `Stream` of chunks | matches replaced or redacted | [`replace`] |
//! | a `Stream` of strings | the matches and the text between them | [`split_text`] |
//! | a path | the file's matches | [`scan_file`] |
//!
//! # Fairness
//!
//! Every adapter spends its task's [cooperative budget](tokio::task::coop), so other tasks and
//! timers run even if the source is always ready, with no matches or with a match at every byte.
//! Only [`scan_file`] needs a tokio runtime, but on another executor fairness is the source's.
//!
//! # Another executor inside a tokio task
//!
//! No adapter in this module may be driven by another executor's `block_on`, such as that of
//! `futures` or `pollster`, from inside a tokio task. Once the budget is spent, the adapter waits for
//! the task to yield, which a blocked task never does, so it hangs. Tokio's own sockets and channels
//! do the same. Await the adapter, move the work to `spawn_blocking`, wrap the future in
//! [`unconstrained`](tokio::task::coop::unconstrained), or use the blocking adapters in
//! [`io`](crate::io). Those, and the [codecs](crate::codec), spend no budget.

mod adaptive_reader;
mod budget;
mod chunks;
mod delimited;
mod excerpts;
mod file;
mod forward;
mod read_ahead;
mod replace;
mod scan;
mod split;
mod split_text;
mod tap;

pub use self::chunks::{ScanChunks, scan_chunks};
pub use self::delimited::{Delimited, Part};
pub use self::excerpts::{Excerpts, ExcerptsParts, excerpts};
pub use self::file::{ScanFile, scan_file};
#[cfg(feature = "http")]
pub(crate) use self::replace::IdleTimer;
pub use self::replace::{Replace, ReplaceReader, ReplaceWriter, replace};
pub use self::scan::{Scan, scan};
pub use self::split::{Split, SplitParts, split};
pub use self::split_text::{SplitText, split_text};
pub use self::tap::Tap;
pub use crate::adapter::{DelimitedParts, ReplaceParts};
#[doc(no_inline)]
pub use crate::{EndOfInput, ScanParts};
