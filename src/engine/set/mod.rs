//! The search for a set: a prefilter names candidates, a hash table verifies them, and an
//! Aho-Corasick automaton decides the hard ones.
//!
//! | File | Job |
//! |---|---|
//! | `search.rs` | the entry point: takes a chunk through its first bytes, its candidates and its last bytes |
//! | `strategy.rs` | chooses the prefilters |
//! | `filters.rs` | runs them |
//! | `effectiveness.rs` | decides when the automaton runs without them |
//! | `jump_table/` | verifies a candidate |
//! | `first_bytes.rs` | shortcuts for stop strings and separators |
//! | `runs.rs` | passes over runs of one byte |
//! | `machine/` | runs the automaton over input, and reports matches of each kind |
//! | `tables.rs` | builds and holds `sorted`, `tails`, `trie`, `automaton`, `leftmost` and `nesting` |
//! | `node_map.rs` | stores what only a few of the trie's nodes have |
//!
//! Time is linear: a candidate is verified in constant time, and the automaton never moves back.

mod automaton;
mod effectiveness;
mod filters;
mod first_bytes;
mod jump_table;
mod leftmost;
mod machine;
mod nesting;
mod node_map;
mod runs;
mod search;
mod sorted;
mod strategy;
mod tables;
mod tails;
mod trie;

pub(super) use search::SetCursor;
pub(super) use tables::SetTables;
