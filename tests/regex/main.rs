//! Patterns of regexes, through the public API.
//!
//! `src/engine/regex/tests.rs` holds every back end to the same definition.

mod checkpoints;
mod costs;
mod errors;
mod meaning;
mod properties;
#[path = "../common/regex_cases.rs"]
mod regex_cases;
#[path = "../common/regex_definition.rs"]
mod regex_definition;

use straddle::Pattern;

fn pattern(regexes: &[&str], max_len: usize) -> Pattern {
    Pattern::builder().build_regexes(regexes, max_len).unwrap()
}
