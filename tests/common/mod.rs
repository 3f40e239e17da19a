//! What the tests and the fuzzers share.
#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod cases;
pub mod check;
pub mod folding;
pub mod folding_cases;
pub mod naive;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, and no files left behind.
pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(0x57AD_D1E5);
    Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Config::default()
    }
}
