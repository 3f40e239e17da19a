//! The saved positions of all logs, and the file that holds them.
//!
//! `docs/state-file.md` describes the format.

mod document;
mod file;
mod format1;
mod paths;
mod store;
mod terms;

pub(super) use document::Entry;
pub(super) use paths::{Places, link_chain};
pub(super) use store::Store;
