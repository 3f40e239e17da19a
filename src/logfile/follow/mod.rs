//! Reads only what is new in logs that grow and are rotated.
//!
//! Following is a pass whenever something changes, so a run from cron and a follower share all
//! their logic.
//!
//! | Files, top down | Job |
//! |---|---|
//! | [`logs`], [`stream`], [`stopper`] | The public types. |
//! | [`follower`], [`watch`] | When a followed log gets a pass. |
//! | [`run`], [`roster`], [`globs`] | Which logs there are, and the order of their passes. |
//! | [`pass`] | One look at one log: it [`prepare`]s a plan, [`execute`]s it, and saves. |
//! | [`takeover`] | Positions that pass from one log to another with their file. |
//! | [`disk`], [`nominate`], [`links`], [`listing`], [`contents`] | The survey that `rotation` plans from. |
//! | [`read`], [`ending`], [`holes`], [`last_lines`], [`mod@file`] | The search of one file. |

mod contents;
mod disk;
mod ending;
mod execute;
mod file;
mod follower;
mod globs;
mod holes;
mod last_lines;
mod links;
mod listing;
mod log;
mod logs;
mod mode;
mod nominate;
mod pass;
mod prepare;
mod read;
mod roster;
mod run;
mod session;
mod stopper;
mod stream;
mod takeover;
mod watch;

pub use logs::Logs;
pub use stopper::Stopper;
pub use stream::{Follow, Update};
