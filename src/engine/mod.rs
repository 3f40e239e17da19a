//! The search engines: `single/` for one needle, `set/` for other needles, and `regex/`.
//!
//! An engine has *tables*, which are built once and shared, and a *cursor*, which is one stream's
//! state. A cursor's `search` is the engine's only entry point: it takes a chunk, runs prefilters
//! and its machine over it, and puts the matches into a [`Sink`]. Each engine's `strategy.rs` holds
//! all its choices of which search runs when.

mod classes;
mod cursor;
mod found;
mod needle_cursor;
mod needles;
mod options;
mod partial;
#[cfg(feature = "regex")]
pub(crate) mod regex;
mod set;
mod single;
mod sink;
mod unicode;

pub(crate) use cursor::{Cursor, Engine};
pub use found::{Match, MatchKind};
pub(crate) use needle_cursor::NeedleEngine;
pub(crate) use needles::{Folding, NeedleList, Needles};
pub(crate) use options::{Options, Timing};
pub(crate) use partial::{HeldText, Partial, Snapshot};
pub(crate) use sink::{Batch, MatchMask, Sink};
