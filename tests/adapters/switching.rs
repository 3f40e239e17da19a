//! `switch_to`, on a `Replacer` and on every adapter over one.

use std::io::{ErrorKind, Read, Write};

use futures::StreamExt;
use proptest::prelude::*;
use straddle::{Pattern, Replacer, io, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::chunkings::{large_case, small_case};
use crate::common::cases::Cases;
use crate::common::seeded;
use crate::oracle::{Input, Phase, RULES, Rule, check_switches, rewrite_phases};
use crate::script::{Event, Script, Sink, data, impatiently, retry};

/// A stream of phases, mostly of redactors, whose sets of needles overlap.
fn phases(seed: u64) -> (Cases, Vec<Phase>) {
    let (mut cases, mut all, mut input) = large_case(seed, 200);
    if seed.is_multiple_of(2) {
        all = small_case(seed).1;
        all.needles.extend(small_case(!seed).1.needles);
        input = (0..40).map(|_| cases.pick(b"aab")).collect();
    }
    let mut rest = &input[..];
    let phases = (0..6).map(|_| {
        let mut naive = all.clone();
        naive.needles.retain(|_| cases.pick(&[true, true, false]));
        naive.needles.push(all.needles[0].clone());
        let other = cases.pick(&RULES);
        let len = rest.len().min(cases.pick(&[0, 1, 2, 3, 7, 15, 60]));
        Phase {
            naive,
            rule: cases.pick(&[Rule::Redact, Rule::Redact, other]),
            input: rest.split_off(..len).unwrap().into(),
        }
    });
    let phases = phases.collect();
    (cases, phases)
}

/// Each phase's input, with an error after each but the last: the reader's cue to switch.
fn script(cases: &mut Cases, phases: &[Phase]) -> Script {
    let mut events = Vec::new();
    for phase in phases {
        events.extend(
            cases
                .chunks(&phase.input)
                .into_iter()
                .flat_map(|chunk| [Event::Pending, data(chunk)]),
        );
        events.push(Event::Fail(ErrorKind::TimedOut));
    }
    events.pop();
    Script::new(events)
}

/// Reads to the end, and goes to the next phase at each error.
fn read_phases<R>(
    phases: &[Phase],
    mut reader: R,
    mut read: impl FnMut(&mut R) -> std::io::Result<Vec<u8>>,
    switch_to: fn(&mut R, Replacer),
) {
    let (mut out, mut count) = (Vec::new(), 1);
    loop {
        match read(&mut reader) {
            Ok(bytes) if bytes.is_empty() => break,
            Ok(bytes) => out.extend(bytes),
            Err(_) => {
                assert_eq!(out, rewrite_phases(&phases[..count], Input::Open));
                switch_to(&mut reader, phases[count].replacer());
                count += 1;
            }
        }
    }
    assert_eq!(out, rewrite_phases(phases, Input::Ended));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn switches_at_any_offsets_give_the_naive_output_on_time(seed: u64) {
        let (mut cases, phases) = phases(seed);
        check_switches(&phases, |input| cases.chunks(input));
    }

    /// The documented promise, checked without the oracle's knowledge of what is held.
    #[test]
    fn a_needle_of_both_redactors_is_masked_wherever_the_switch_falls(seed: u64) {
        let (_, naive, input) = small_case(seed);
        let redactor = || Rule::Redact.replacer(&naive);
        for at in 0..=input.len() {
            let (mut replacer, mut out) = (redactor(), Vec::new());
            replacer.push(&input[..at], &mut out);
            replacer.switch_to(redactor(), &mut out);
            replacer.push(&input[at..], &mut out);
            replacer.finish(&mut out);
            prop_assert_eq!(out, Rule::Redact.rewrite(&naive, &input, Input::Ended));
        }
    }

    #[test]
    fn the_readers_and_the_stream_switch_alike(seed: u64) {
        let (mut cases, phases) = phases(seed);
        let (script, first) = (script(&mut cases, &phases), phases[0].replacer());
        let mut buffer = vec![0; cases.pick(&[1, 7, 999])];

        let reader = io::ReplaceReader::new(script.clone(), first.clone());
        let read = |reader: &mut io::ReplaceReader<_>| {
            reader.read(&mut buffer).map(|len| buffer[..len].to_vec())
        };
        read_phases(&phases, reader, read, io::ReplaceReader::switch_to);

        let reader = stream::ReplaceReader::new(script.clone(), first.clone());
        let read = |reader: &mut stream::ReplaceReader<_>| {
            let len = impatiently(reader, async |reader| reader.read(&mut buffer).await)?;
            Ok(buffer[..len].to_vec())
        };
        read_phases(&phases, reader, read, stream::ReplaceReader::switch_to);

        let next = |chunks: &mut stream::Replace<Script>| {
            let item = impatiently(chunks, async |chunks| chunks.next().await).transpose()?;
            assert!(item.as_ref().is_none_or(|chunk| !chunk.is_empty()));
            Ok(item.unwrap_or_default().into())
        };
        read_phases(&phases, stream::replace(script, first), next, stream::Replace::switch_to);
    }

    #[test]
    fn the_writers_switch_alike_through_short_and_failed_writes(seed: u64) {
        let (mut cases, phases) = phases(seed);
        let mut blocking = io::ReplaceWriter::new(Sink::failing(&mut cases), phases[0].replacer());
        let mut polled = stream::ReplaceWriter::new(Sink::failing(&mut cases), phases[0].replacer());
        for (index, phase) in phases.iter().enumerate() {
            if index > 0 {
                blocking.switch_to(phase.replacer());
                polled.switch_to(phase.replacer());
            }
            for chunk in cases.chunks(&phase.input) {
                let taken = retry(|| blocking.write(chunk)).unwrap();
                let also = retry(|| impatiently(&mut polled, async |to| to.write(chunk).await)).unwrap();
                prop_assert_eq!((taken, also), (chunk.len(), chunk.len()));
            }
            if cases.pick(&[true, false]) {
                retry(|| blocking.flush()).unwrap();
                retry(|| impatiently(&mut polled, async |to| to.flush().await)).unwrap();
                let expected = rewrite_phases(&phases[..=index], Input::Open);
                prop_assert_eq!(&blocking.get_ref().written, &expected);
                prop_assert_eq!(&polled.get_ref().written, &expected);
            }
        }
        let expected = rewrite_phases(&phases, Input::Ended);
        retry(|| impatiently(&mut polled, async |to| to.shutdown().await)).unwrap();
        prop_assert_eq!(&polled.get_ref().written, &expected);
        retry(|| blocking.flush()).unwrap();
        blocking.get_mut().answers.clear();
        prop_assert_eq!(blocking.finish().unwrap().written, expected);
    }
}

fn redactor(needles: &[&str]) -> Replacer {
    Replacer::redact(&Pattern::any_of(needles).unwrap(), "*")
}

/// The output of a text in which `¦` marks the switch.
fn switched(mut replacer: Replacer, next: Replacer, text: &str) -> String {
    let ((before, after), mut out) = (text.split_once('¦').unwrap(), Vec::new());
    replacer.push(before.as_bytes(), &mut out);
    replacer.switch_to(next, &mut out);
    replacer.push(after.as_bytes(), &mut out);
    replacer.finish(&mut out);
    String::from_utf8(out).unwrap()
}

#[test]
fn no_secret_slips_between_two_redactors() {
    let cases: [(&[&str], &[&str], &str, &str); 6] = [
        (&["old"], &["old", "new"], "new o¦ld new", "new * *"),
        // The second secret begins in bytes that are already masked.
        (&["ab", "bcd"], &["bcd"], "ab¦cd.", "*."),
        // The old secret is whole, and waits only in case it is part of a longer one.
        (&["b", "abcd"], &["x"], "abc¦d", "a*cd"),
        (&["b", "abcd"], &["bcd"], "abc¦d", "a*"),
        (&["old"], &["olive"], "ol¦ive", "*"),
        (&["old"], &["new"], "ol¦d", "old"),
    ];
    for (old, new, text, expected) in cases {
        assert_eq!(switched(redactor(old), redactor(new), text), expected);
    }
}

#[test]
fn any_other_replacer_is_finished_first() {
    let replacer = || Replacer::new(&Pattern::any_of(["a", "ab"]).unwrap(), "#");
    assert_eq!(switched(replacer(), replacer(), "a¦b ab"), "#b #");
    assert_eq!(switched(redactor(&["ab"]), replacer(), "a¦b ab"), "ab #");
    assert_eq!(switched(replacer(), redactor(&["ab"]), "a¦b ab"), "#b *");
}

#[test]
fn what_the_next_replacer_held_is_ignored() {
    let mut used = redactor(&["b", "abcd"]);
    used.push(b"some other stream: abc", &mut Vec::new());
    let others = [
        redactor(&["x"]),
        Replacer::new(&Pattern::new("x").unwrap(), "*"),
    ];
    for first in others {
        assert_eq!(switched(first, used.clone(), "x.¦d abcd"), "*.d *");
    }
}

#[test]
fn a_blocking_writer_passes_on_what_a_switch_releases() {
    let mut writer = io::ReplaceWriter::new(Vec::new(), redactor(&["old"]));
    writer.write_all(b"ol").unwrap();
    writer.switch_to(redactor(&["new"]));
    assert_eq!(writer.get_ref(), b"ol");
}
