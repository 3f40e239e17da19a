//! `io::ReplaceReader` and `io::ReplaceWriter`. Their property tests are in `switching`.

use std::io::{BufRead, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use straddle::io::{ReplaceReader, ReplaceWriter};
use straddle::{EndOfInput, Pattern, Replacer};

use crate::script::{Event, Script, Sink, Take, data};

fn redactor() -> Replacer {
    Replacer::redact(&Pattern::new("hunter2").unwrap(), "*")
}

#[test]
fn a_prompt_with_no_newline_shows_at_once() {
    let script = Script::new([
        Event::Fail(ErrorKind::Interrupted),
        data("Go on? h"),
        Event::Silence,
    ]);
    let mut reader = ReplaceReader::new(script, redactor());
    assert_eq!(reader.fill_buf().unwrap(), b"Go on? ");
    reader.consume(7);
    assert_eq!(reader.read(&mut []).unwrap(), 0);

    let mut writer = ReplaceWriter::new(Sink::default(), redactor());
    writer.write_all(b"Go on? h").unwrap();
    assert_eq!(writer.get_ref().written, b"Go on? ");
}

#[test]
fn only_a_final_end_releases_the_start_of_a_secret() {
    for (end, expected) in [
        (EndOfInput::Final, ["a hun", "ter2"]),
        (EndOfInput::Pause, ["a ", "*"]),
    ] {
        let script = Script::new([data("a hun"), Event::End, data("ter2")]);
        let mut reader = ReplaceReader::new(script, redactor()).end_of_input(end);
        assert_eq!(
            [(); 2].map(|()| std::io::read_to_string(&mut reader).unwrap()),
            expected
        );
    }
}

#[test]
fn finishing_or_dropping_writes_what_was_held_and_flushes() {
    let ends: [fn(ReplaceWriter<&mut Sink>); 2] = [
        |writer| drop(writer),
        |writer| assert!(writer.finish().is_ok()),
    ];
    for end in ends {
        let mut sink = Sink::default();
        let mut writer = ReplaceWriter::new(&mut sink, redactor());
        writer.write_all(b"hunter2 hunt").unwrap();
        end(writer);
        assert_eq!((&sink.written[..], sink.flushed), (&b"* hunt"[..], 6));
    }
}

#[test]
fn an_error_after_the_bytes_were_taken_is_reported_next() {
    let mut sink = Sink::new([
        Take::Fail(ErrorKind::StorageFull),
        Take::UpTo(0),
        Take::Fail(ErrorKind::TimedOut),
    ]);
    let mut writer = ReplaceWriter::new(&mut sink, redactor());
    assert_eq!(writer.write(b"a hun").unwrap(), 5);
    assert_eq!(
        writer.write(b"d").unwrap_err().kind(),
        ErrorKind::StorageFull
    );
    assert_eq!(writer.flush().unwrap_err().kind(), ErrorKind::WriteZero);
    assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::TimedOut);
    assert_eq!(sink.written, b"a hun");
}

#[test]
fn taking_a_writer_apart_releases_nothing() {
    let mut writer = ReplaceWriter::new(Sink::new([Take::UpTo(1), Take::UpTo(0)]), redactor());
    writer.write_all(b"ab hun").unwrap();
    let mut parts = writer.into_parts();
    let mut out = [&parts.inner.written[..], &parts.output].concat();
    parts.replacer.push(b"ter2", &mut out);
    assert_eq!(out, b"ab *");
}

/// A second panic, from `drop`, would abort the process.
#[test]
fn a_closure_that_panicked_is_not_called_again_by_drop() {
    let pattern = Pattern::any_of(["a", "ab"]).unwrap();
    let replacer = Replacer::with(&pattern, |_, _, _| panic!("the test's own"));
    let mut writer = ReplaceWriter::new(Vec::new(), replacer);
    assert!(catch_unwind(AssertUnwindSafe(move || writer.write(b"ab a"))).is_err());
}

#[test]
fn debug_shows_no_needle_and_none_of_the_stream() {
    let mut reader = ReplaceReader::new(&b"a hunt hunt"[..], redactor());
    reader.read_exact(&mut [0]).unwrap();
    let mut writer = ReplaceWriter::new(Vec::new(), redactor());
    writer.write_all(b"hunt hunt").unwrap();
    let chunks = straddle::stream::replace(Script::new([data("hunter2")]), redactor());
    let shown = format!("{reader:?} {writer:?} {chunks:?}");
    assert!(!shown.contains("hun") && !shown.contains("104"), "{shown}");
}
