//! The Knuth-Morris-Pratt algorithm, for any element type.
//!
//! Use it for token ids, chars or events. For bytes, [`Pattern`](crate::Pattern) runs the same
//! table and step behind a vector filter and is many times faster.

mod machine;
mod rotation;
mod table;

pub use machine::{EmptyNeedleError, Machine};
pub use rotation::least_rotation;
pub(crate) use table::{borders, step};
pub use table::{partial_match_table, prefix_function};
