//! Replacing and redacting against the naive output: any needles, chunking and switches.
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

libfuzzer_sys::fuzz_target!(|case: (u8, [(u8, u8); 3], Chunked)| {
    let (rule, switches, case) = case;
    let Some(naive) = case.naive() else { return };
    let rule = oracle::RULES[usize::from(rule) % oracle::RULES.len()];
    let input = case.input(&naive);
    oracle::check_replacer(&naive, rule, rule.replacer(&naive), &case.chunks(&input));

    // Each switch keeps the needles whose bit is set, and the first.
    let (mut phases, mut rest) = (Vec::new(), &input[..]);
    for (len, bits) in switches {
        let (mut naive, mut index) = (naive.clone(), 0);
        naive.needles.retain(|_| {
            index += 1;
            index == 1 || bits >> (index % 7) & 1 == 1
        });
        let rule = if bits < 128 {
            oracle::Rule::Redact
        } else {
            rule
        };
        let input = rest.split_off(..rest.len().min(len.into())).unwrap().into();
        phases.push(oracle::Phase { naive, rule, input });
    }
    oracle::check_switches(&phases, |input| case.chunks(input));
});
