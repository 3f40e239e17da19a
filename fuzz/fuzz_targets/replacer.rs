//! Replacing and redacting against the naive output: any needles and chunking.
#![no_main]

mod chunked;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common"]
mod common {
    pub mod naive;
}
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/adapters/oracle.rs"]
mod oracle;

use chunked::Chunked;

libfuzzer_sys::fuzz_target!(|case: (u8, Chunked)| {
    let (rule, case) = case;
    let Some(naive) = case.naive() else { return };
    let rule = oracle::RULES[usize::from(rule) % oracle::RULES.len()];
    let input = case.input(&naive);
    oracle::check_replacer(&naive, rule, rule.replacer(&naive), &case.chunks(&input));
});
