//! Tests of `straddle::logfile`, on real files.

#[path = "../common/mod.rs"]
mod common;

mod archives;
mod encodings;
mod files;
mod following;
mod model;
mod oracle;
mod rotation;
mod searching;
mod selecting;
mod state;
mod support;
