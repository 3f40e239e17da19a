//! Tests of the `straddle` command, run as a user runs it.
#![cfg_attr(
    windows,
    allow(dead_code, unused_imports, reason = "some tests are only for Unix")
)]

#[path = "../common/mod.rs"]
mod common;
#[path = "../logfile/files.rs"]
mod files;

#[cfg(unix)]
mod alerting;
#[cfg(target_os = "linux")]
mod costs;
mod crashes;
mod folders;
#[cfg(unix)]
mod grep;
mod inputs;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod logrotate;
mod needles;
mod printing;
mod regexes;
mod resuming;
#[cfg(unix)]
mod rotators;
mod selecting;
#[cfg(unix)]
mod signals;
mod sockets;
mod support;
mod system;
#[cfg(unix)]
mod terminal;
mod tracking;
#[cfg(windows)]
mod windows;
