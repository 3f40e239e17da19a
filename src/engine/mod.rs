//! The two search engines: `single/` for one needle, and `set/` for everything else.
//!
//! An engine has *tables*, which are built once and shared, and a *cursor*, which is one stream's
//! state. A cursor's `search` is the engine's only entry point: it takes a chunk, runs prefilters
//! and its machine over it, and puts the matches into a [`Sink`]. Each engine's `strategy.rs` holds
//! all its choices of which search runs when.

mod classes;
mod cursor;
mod found;
mod needles;
mod options;
mod partial;
mod set;
mod single;
mod sink;
mod unicode;

pub(crate) use cursor::{Cursor, Engine};
pub use found::{Match, MatchKind};
pub(crate) use needles::{Folding, NeedleList, Needles};
pub(crate) use options::{Options, Timing};
pub(crate) use partial::Partial;
pub(crate) use sink::{Batch, MatchMask, Sink};
