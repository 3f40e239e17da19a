//! Random regexes against the definition, on every back end. In this build the slices are a few
//! bytes long and the DFAs start again every few states.

#[path = "../../../tests/common/regex_cases.rs"]
mod regex_cases;
#[path = "../../../tests/common/regex_definition.rs"]
mod regex_definition;

use alloc::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use regex_cases::{Case, Choices};

use crate::Pattern;
use crate::engine::Options;
use crate::prefilter::Backend;

#[test]
fn random_regexes_match_as_defined_on_every_back_end() {
    let backends: Vec<Backend> = Backend::available().collect();
    for (seed, backend) in (0..1000).zip(backends.iter().cycle()) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut choices = Choices(|count| random.random_range(0..count));
        let case = Case::new(&mut choices, 100);
        let options = Options {
            backend: Some(*backend),
            ..Options::default()
        };
        let builder = Pattern::builder().ignore_empty(true).options(options);
        let pattern = builder.build_regexes(&case.regexes, case.max_len).unwrap();
        case.check(&pattern, &mut choices);
    }
}
