//! Patterns of regexes, through the public API.

mod properties;
#[path = "../common/regex_cases.rs"]
mod regex_cases;
#[path = "../common/regex_definition.rs"]
mod regex_definition;
