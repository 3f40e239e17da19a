//! Reads only what is new in logs that grow and are rotated.
//!
//! Each log has an [`entry`] of cursors: one for the live file, and one for each of the last
//! rotations. A pass lists the log's [`folder`], makes a [`plan`] that tells by [`mark`]s which
//! file each cursor is in now, and the [`tail`] reads on from there. Following is a pass whenever
//! something changes, so a run from cron and a follower share all their logic.

mod content;
mod entry;
mod folder;
mod logs;
mod mark;
mod plan;
mod read;
mod state;
mod stream;
mod tail;
mod wake;

pub use logs::Logs;
pub use stream::{Follow, Update};
pub use wake::Stopper;
