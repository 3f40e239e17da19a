//! The search for one needle: a prefilter names candidates, and the KMP machine decides the hard ones.
//!
//! `strategy.rs` has the entry point, and chooses a search for each chunk. `verify.rs` deals with
//! candidates, and hands over to the machine in `machine.rs`.
//!
//! Time is linear. A candidate is compared with the needle's first 16 bytes, in constant time.
//! Anything longer goes to the machine, which never moves back. It hands back to the prefilter only
//! when its partial match is under 16 bytes again.

mod machine;
mod strategy;
mod tables;
mod verify;

pub(super) use strategy::SingleCursor;
pub(super) use tables::SingleTables;
