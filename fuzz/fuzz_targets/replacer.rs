//! `Replacer` and the blocking rewriters against the naive output: any needles, chunking and
//! switches.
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

use std::io::{Read, Write};

use chunked::{Chunked, Reads};
use oracle::{Input, Phase};
use straddle::io::{ReplaceReader, ReplaceWriter};

libfuzzer_sys::fuzz_target!(|case: (u8, [(u8, u8); 3], Chunked)| {
    let (rule, switches, case) = case;
    let Some(naive) = case.naive() else { return };
    let rule = oracle::RULES[usize::from(rule) % oracle::RULES.len()];
    let input = case.input(&naive);
    oracle::check_replacer(&naive, rule, rule.replacer(&naive), &case.chunks(&input));

    let mut reader = ReplaceReader::new(Reads::new(&case.chunks(&input)), rule.replacer(&naive));
    let mut read = Vec::new();
    reader.read_to_end(&mut read).unwrap();
    assert_eq!(read, rule.rewrite(&naive, &input, Input::Ended));

    let (mut phases, mut rest) = (Vec::new(), &input[..]);
    for (len, bits) in switches {
        let naive = chunked::subset(&naive, bits);
        let rule = if bits < 128 {
            oracle::Rule::Redact
        } else {
            rule
        };
        let input = rest.split_off(..rest.len().min(len.into())).unwrap().into();
        phases.push(Phase { naive, rule, input });
    }
    oracle::check_switches(&phases, |input| case.chunks(input));
    check_writer(&phases, &case);
});

/// The inner writer has all the certain output before each switch, with no flush.
fn check_writer(phases: &[Phase], case: &Chunked) {
    let mut writer = ReplaceWriter::new(Vec::new(), phases[0].replacer());
    for (index, phase) in phases.iter().enumerate() {
        if index > 0 {
            writer.switch_to(phase.replacer());
        }
        for chunk in case.chunks(&phase.input) {
            writer.write_all(chunk).unwrap();
        }
        assert_eq!(
            writer.get_ref(),
            &oracle::rewrite_phases(&phases[..=index], Input::Open)
        );
    }
    assert_eq!(
        writer.finish().unwrap(),
        oracle::rewrite_phases(phases, Input::Ended)
    );
}
