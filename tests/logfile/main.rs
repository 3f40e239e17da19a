//! Tests of `straddle::logfile`, on real files.
#![cfg_attr(windows, allow(unused, reason = "some tests are only for Unix"))]

#[path = "../common/mod.rs"]
mod common;

mod archives;
mod encodings;
mod families;
mod files;
mod following;
mod last_lines;
#[cfg(unix)]
mod links;
mod migration;
mod model;
mod oracle;
mod reaching;
mod records;
mod rotation;
mod rules;
mod searching;
mod selecting;
mod shown;
mod site;
mod state;
mod support;
mod unfinished;
