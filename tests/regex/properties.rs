//! Random regexes against the definition.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use straddle::Pattern;

use crate::regex_cases::{Case, Choices};

fn check_seeds(seeds: Range<u64>, longest_input: usize) {
    for seed in seeds {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut choices = Choices(|count| random.random_range(0..count));
        let case = Case::new(&mut choices, longest_input);
        let builder = Pattern::builder().ignore_empty(true);
        let pattern = builder.build_regexes(&case.regexes, case.max_len).unwrap();
        case.check(&pattern, &mut choices);
    }
}

#[test]
fn short_inputs_match_as_defined() {
    check_seeds(1000..3000, 30);
}

#[test]
fn longer_inputs_match_as_defined() {
    check_seeds(3000..3200, 700);
}

mod long {
    #[test]
    #[ignore = "takes minutes"]
    fn many_more_cases_match_as_defined() {
        super::check_seeds(10_000..60_000, 60);
        super::check_seeds(60_000..63_000, 700);
    }
}
