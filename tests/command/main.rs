//! Tests of the `straddle` command, run as a user runs it.
#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;
#[path = "../logfile/files.rs"]
mod files;

mod alerting;
#[cfg(target_os = "linux")]
mod costs;
mod crashes;
mod folders;
mod grep;
mod inputs;
#[cfg(target_os = "linux")]
mod limits;
mod logrotate;
mod needles;
mod printing;
mod regexes;
mod resuming;
mod rotators;
mod selecting;
mod signals;
mod sockets;
mod support;
mod terminal;
mod tracking;
