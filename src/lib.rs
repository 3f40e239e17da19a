//! Finds byte strings in data that arrives in pieces, including the matches that straddle two.
//!
//! Compile a [`Pattern`] of one needle, many needles or regexes, and feed each stream's chunks to a
//! [`Matcher`]. No result depends on how the stream is cut. With needles, time is linear on every
//! input. `docs/guide.md` in the package has a short program for each common task.
//!
//! ```
//! use straddle::Pattern;
//!
//! let pattern = Pattern::any_of(["denied", "FATAL"])?;
//! let mut matcher = pattern.matcher();
//!
//! let mut found = Vec::new();
//! for chunk in ["access den", "ied; FA", "TAL"] {
//!     found.extend(matcher.feed(chunk.as_bytes()).map(|found| found.range()));
//! }
//! assert_eq!(found, [7..13, 15..20]);
//! # Ok::<(), straddle::PatternError>(())
//! ```
//!
//! # Which type suits which job
//!
//! | To | Without I/O | Blocking | Async |
//! |---|---|---|---|
//! | find matches | [`Matcher`] | `io::scan` | `codec::MatchCodec`, `stream::scan`, `stream::scan_chunks`, `stream::scan_file` |
//! | watch a connection that is in use | | | `stream::Tap` |
//! | see the bytes around each match | [`Excerpter`] | | `stream::excerpts` |
//! | mix lines, large bodies and counted bytes | | `io::Delimited` | `stream::Delimited` |
//! | send and receive frames or lines | | | `codec::DelimiterCodec` |
//! | cut chunks at their matches | [`Splitter`] | | `stream::split` |
//! | cut text, such as a model's tokens | [`TextSplitter`] | | `stream::split_text` |
//! | replace matches, or mask secrets | [`Replacer`] | `io::ReplaceReader`, `io::ReplaceWriter` | `stream::replace`, `stream::ReplaceReader`, `stream::ReplaceWriter` |
//! | rewrite an HTTP body | | | `body::replace` |
//! | search files by line, or follow logs | | `logfile::Search`, `logfile::Logs` | `logfile::Follow` |
//! | save a search, and resume it | [`Checkpoint`] | | |
//! | search token ids, chars or events | [`kmp`] | | |
//!
//! The types without I/O need only `alloc`. Those that split or replace hold back a possible start
//! of a match, which can stall a live connection: see [`Replacer::release`].
//!
//! Two things about the names may mislead you. They are kept for compatibility.
//!
//! - `Logs::checkpoint` names the state file of a log search. It has nothing to do with
//!   [`Checkpoint`], which is one matcher's saved state.
//! - `stream::scan` takes a reader, but `stream::split` and `stream::replace` take a stream of
//!   chunks. To scan chunks use `stream::scan_chunks`, and to rewrite a reader `stream::ReplaceReader`.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `std` | yes | `io`, for blocking readers and writers; the choice of vector instructions at run time |
//! | `tokio` | yes | `codec` and `stream`, for async sockets and files |
//! | `unicode` | yes | `PatternBuilder::unicode_case_insensitive`, with Unicode's case tables; it needs no `std` |
//! | `regex` | no | `Pattern::regex` and `PatternBuilder::build_regexes`; it needs `std` |
//! | `http` | no | `body`, for the bodies of hyper and other users of `http-body` |
//! | `serde` | no | `Serialize` and `Deserialize` for [`Checkpoint`] |
//! | `logfile` | no | `logfile`: lines, saved positions, rotation, compressed files, following |
//! | `cli` | no | the `straddle` command |
#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;
// The oracle in `tests/common` names the crate as its users do.
#[cfg(test)]
extern crate self as straddle;

#[cfg(feature = "std")]
mod adapter;
#[cfg(feature = "http")]
pub mod body;
#[cfg(feature = "tokio")]
pub mod codec;
mod engine;
#[cfg(feature = "std")]
pub mod io;
pub mod kmp;
#[cfg(feature = "logfile")]
pub mod logfile;
mod matcher;
mod pattern;
#[allow(unsafe_code)]
mod prefilter;
#[cfg(feature = "tokio")]
pub mod stream;
mod transform;

#[cfg(feature = "std")]
pub use adapter::{EndOfInput, ScanParts};
pub use matcher::{Checkpoint, CheckpointError, CheckpointErrorKind, Match, MatchKind, Matcher};
pub use pattern::{Pattern, PatternBuilder, PatternError, PatternErrorKind};
pub use transform::{
    Excerpt, Excerpter, Piece, Replacer, ReplacerError, Splitter, TextPiece, TextSplitter,
};

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "tokio", feature = "logfile", feature = "regex"))]
#[doc = include_str!("../docs/guide.md")]
struct Guide;
