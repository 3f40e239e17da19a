//! Adapters for HTTP bodies, as hyper, axum, tonic and reqwest have them.
//!
//! They spend the task's budget as the adapters in [`stream`](crate::stream#fairness) do.

mod replace;

pub use self::replace::{Replace, replace};
