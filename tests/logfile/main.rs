//! Tests of `straddle::logfile`, on real files.

#[path = "../common/mod.rs"]
mod common;

mod encodings;
mod files;
mod following;
mod model;
mod oracle;
mod rotation;
mod searching;
mod state;
mod support;
