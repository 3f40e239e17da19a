//! Regexes against their definition, on any bytes, in any chunks, and through checkpoints.
#![no_main]

#[path = "../../tests/common/regex_cases.rs"]
mod regex_cases;
#[path = "../../tests/common/regex_definition.rs"]
mod regex_definition;

use regex_cases::{Case, Choices};
use straddle::Pattern;

/// The definition is cubic at worst.
const LONGEST_INPUT: usize = 150;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.iter().map(|&byte| usize::from(byte));
    let mut choices = Choices(|count: usize| bytes.next().unwrap_or(0) % count);
    let case = Case::new(&mut choices, LONGEST_INPUT);
    let builder = Pattern::builder().ignore_empty(true);
    let pattern = builder.build_regexes(&case.regexes, case.max_len).unwrap();
    case.check(&pattern, &mut choices);
});
