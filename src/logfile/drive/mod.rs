//! One loop for runs and followers: look, plan, commit, read, save.
//!
//! | File | Job |
//! |---|---|
//! | [`logs`], [`stream`] | The public types. |
//! | [`run`] | Makes passes until every log has settled, or for ever. |
//! | [`pass`], [`series`] | One pass over the logs, in their order. |
//! | [`prepare`] | Plans a group of logs, checks the plan against the disk, and commits it. |
//! | [`steps`], [`across_files`] | Reads one log's files. |
//! | [`delivery`] | Flushes the handler, and only then saves. |
//! | [`forget`] | Finishes files, and forgets logs that are gone. |

mod across_files;
mod delivery;
mod forget;
mod logs;
mod pass;
mod prepare;
mod run;
mod series;
mod session;

#[cfg(test)]
mod simulation;
mod steps;
mod stream;

pub use logs::Logs;
pub use stream::{Follow, Update};
