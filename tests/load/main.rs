//! Many connections and long streams, with the memory that they take counted.
//!
//! The heavy tests are ignored. Run them, and see their figures, with
//! `cargo test --test load -- --ignored --nocapture`.

mod connections;
mod memory;
