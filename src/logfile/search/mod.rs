//! Searches one input, a range of it, or its ranges on several cores, through one read loop.

mod once;
mod parallel;
mod read_loop;

pub(super) use read_loop::{Stop, read_loop};
