//! Finds lines, their context and their counts in bytes. It is handed the bytes, and reads none.
//!
//! A [`LineScanner`] keeps a [`window`] of the input. Most searches go through it [`by_line`]. Plain
//! matches need no lines, and go [`by_match`].

mod backlog;
mod by_line;
mod by_match;
mod context;
mod evidence;
mod hit_spool;
mod in_line;
mod line_test;
mod line_text;
mod long_lines;
mod mode;
mod plain;
mod position;
mod reporter;
mod sampler;
mod scanner;
mod shared;
mod span;
mod utf8_check;
mod window;

pub(super) use evidence::Evidence;
pub(super) use position::{Carry, Place, Position};
pub(super) use scanner::{Demand, LineScanner};
pub(super) use span::{Span, Unit};
