//! `stream::ReplaceReader` and `stream::ReplaceWriter`.

use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::FutureExt;
use proptest::prelude::*;
use straddle::stream::{ReplaceReader, ReplaceWriter};
use straddle::{EndOfInput, Pattern, Replacer};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::chunkings::large_case;
use crate::common::seeded;
use crate::oracle::{Input, RULES};
use crate::script::{Event, Script, Sink, Take, data, impatiently, retry};

type Reader = ReplaceReader<Script>;
type Writer = ReplaceWriter<Sink>;

fn redactor() -> Replacer {
    Replacer::redact(&Pattern::new("hunter2").unwrap(), "*")
}

fn reader(events: impl IntoIterator<Item = Event>) -> Reader {
    ReplaceReader::new(Script::new(events), redactor())
}

fn read(reader: &mut Reader, most: usize) -> io::Result<Vec<u8>> {
    let mut buffer = vec![0; most];
    let len = impatiently(reader, async |reader| reader.read(&mut buffer).await)?;
    Ok(buffer[..len].to_vec())
}

/// Everything up to the next end of input.
fn read_all(reader: &mut Reader, mut most: impl FnMut() -> usize) -> Vec<u8> {
    let reads = std::iter::repeat_with(|| read(reader, most()).unwrap());
    reads
        .take_while(|bytes| !bytes.is_empty())
        .flatten()
        .collect()
}

fn write(writer: &mut Writer, bytes: &[u8]) -> io::Result<usize> {
    impatiently(writer, async |writer| writer.write(bytes).await)
}

fn flush(writer: &mut Writer) -> io::Result<()> {
    impatiently(writer, async |writer| writer.flush().await)
}

fn shutdown(writer: &mut Writer) -> io::Result<()> {
    impatiently(writer, async |writer| writer.shutdown().await)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn short_and_cancelled_reads_give_the_naive_output(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 1500);
        let (rule, script) = (cases.pick(&RULES), Script::halting(&mut cases, &input));
        let mut reader = ReplaceReader::new(script, rule.replacer(&naive));
        let out = read_all(&mut reader, || cases.pick(&[1, 2, 50, 5000]));
        prop_assert_eq!(out, rule.rewrite(&naive, &input, Input::Ended));
    }

    /// These make the wrappers stop within a chunk, just after a match.
    #[test]
    fn long_replacements_give_the_replacers_own_output(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 60);
        let (pattern, mask) = (naive.pattern(), vec![b'*'; cases.pick(&[9_000, 30_000, 70_000])]);
        let len = mask.len();
        let computed = Replacer::with(&pattern, move |_, matched, out| out.extend([matched, &vec![b'*'; len]].concat()));
        for mut replacer in [Replacer::new(&pattern, &mask), Replacer::redact(&pattern, &mask), computed] {
            let mut reader = ReplaceReader::new(Script::halting(&mut cases, &input), replacer.clone());
            let (mut out, mut expected) = (Vec::new(), Vec::new());
            futures::executor::block_on(reader.read_to_end(&mut out)).unwrap();
            replacer.push(&input, &mut expected);
            replacer.finish(&mut expected);
            prop_assert!(out == expected);
        }
    }

    #[test]
    fn short_failed_and_cancelled_writes_give_the_naive_output(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 400);
        let (rule, sink) = (cases.pick(&RULES), Sink::failing(&mut cases));
        let (mut writer, mut taken) = (ReplaceWriter::new(sink, rule.replacer(&naive)), 0);
        while taken < input.len() {
            let end = input.len().min(taken + cases.pick(&[0, 1, 9, 90]));
            taken += retry(|| write(&mut writer, &input[taken..end])).unwrap();
            if cases.pick(&[true, false, false]) {
                retry(|| flush(&mut writer)).unwrap();
                let sink = writer.get_ref();
                let expected = rule.rewrite(&naive, &input[..taken], Input::Open);
                prop_assert_eq!((&sink.written, sink.flushed), (&expected, expected.len()));
            }
        }
        retry(|| shutdown(&mut writer)).unwrap();
        prop_assert_eq!(&writer.get_ref().written, &rule.rewrite(&naive, &input, Input::Ended));
        prop_assert_eq!(writer.get_ref().flushed, writer.get_ref().written.len());
        prop_assert!(writer.get_ref().is_shut_down);
    }
}

#[test]
fn certain_bytes_are_read_without_waiting_for_more() {
    let mut reader = reader([data("a hun"), data("t hunter2"), Event::Silence]);
    assert_eq!(read(&mut reader, 99).unwrap(), b"a ");
    assert_eq!(read(&mut reader, 99).unwrap(), b"hunt *");
    assert_eq!(read(&mut reader, 0).unwrap(), b"");
}

#[test]
fn a_read_error_releases_nothing() {
    let (signal, timeout) = (
        Event::Fail(ErrorKind::Interrupted),
        Event::Fail(ErrorKind::TimedOut),
    );
    let mut reader = reader([signal, data("a hun"), timeout, data("ter2")]);
    assert_eq!(read(&mut reader, 99).unwrap(), b"a ");
    assert_eq!(
        read(&mut reader, 99).unwrap_err().kind(),
        ErrorKind::TimedOut
    );
    assert_eq!(read_all(&mut reader, || 99), b"*");
}

#[test]
fn only_a_final_end_releases_the_start_of_a_secret() {
    let ends = [
        (EndOfInput::Final, "a hun", "ter2"),
        (EndOfInput::Pause, "a ", "*"),
    ];
    for (end, before, after) in ends {
        let mut reader = reader([data("a hun"), Event::End, data("ter2")]).end_of_input(end);
        assert_eq!(read_all(&mut reader, || 2), before.as_bytes());
        assert_eq!(read_all(&mut reader, || 2), after.as_bytes());
    }
}

#[test]
fn the_output_can_be_read_by_lines() {
    let mut lines = reader([data("a hunt"), data("er2\nhunt")]).lines();
    let mut next = || impatiently(&mut lines, async |lines| lines.next_line().await).unwrap();
    assert_eq!(
        [next(), next(), next()],
        [Some("a *".into()), Some("hunt".into()), None]
    );
}

#[test]
fn the_parts_of_a_reader_hold_the_rest_of_the_stream() {
    // The replacement is so long that a read is rewritten in several steps.
    let replacement = "x".repeat(20_000);
    let replacer = Replacer::new(&Pattern::new("ab").unwrap(), &replacement);
    let script = Script::new([data("ab.".repeat(20) + "a"), data("b")]);
    let mut reader = ReplaceReader::new(script, replacer);
    let mut out = read(&mut reader, 5).unwrap();

    let mut parts = reader.into_parts();
    assert!(!parts.unread.is_empty());
    out.extend(parts.output);
    parts.replacer.push(&parts.unread, &mut out);
    parts.replacer.push(&parts.inner.rest(), &mut out);
    assert_eq!(out, [&replacement[..]; 21].join(".").as_bytes());
}

#[test]
fn a_write_is_passed_on_without_a_flush() {
    let mut writer = ReplaceWriter::new(Sink::default(), redactor());
    write(&mut writer, b"a hun").unwrap();
    assert_eq!(writer.get_ref().written, b"a ");
}

#[tokio::test]
async fn a_write_is_passed_on_whatever_is_left_of_the_budget() {
    let (near, mut far) = tokio::io::duplex(4096);
    let mut writer = ReplaceWriter::new(near, redactor());
    for round in 0..1000 {
        if round % 7 == 0 {
            tokio::task::coop::consume_budget().await;
        }
        writer.write_all(b".").await.unwrap();
        let arrived = tokio::task::coop::unconstrained(far.read_u8()).now_or_never();
        assert_eq!(arrived.unwrap().unwrap(), b'.');
    }
}

#[test]
fn an_error_after_the_bytes_were_taken_is_reported_next() {
    let sink = Sink::new([Take::Fail(ErrorKind::StorageFull), Take::UpTo(0)]);
    let mut writer = ReplaceWriter::new(sink, redactor());
    assert_eq!(write(&mut writer, b"abc").unwrap(), 3);
    assert_eq!(
        write(&mut writer, b"d").unwrap_err().kind(),
        ErrorKind::StorageFull
    );
    assert_eq!(flush(&mut writer).unwrap_err().kind(), ErrorKind::WriteZero);
    assert_eq!(writer.into_parts().output, "abc");
}

#[test]
fn a_secret_cannot_be_completed_once_shutdown_has_begun() {
    let mut writer = ReplaceWriter::new(Sink::new([Take::Pending]), redactor());
    write(&mut writer, b"hun").unwrap();
    assert!(writer.shutdown().now_or_never().is_none());
    assert_eq!(
        write(&mut writer, b"ter2").unwrap_err().kind(),
        ErrorKind::BrokenPipe
    );
    shutdown(&mut writer).unwrap();
    shutdown(&mut writer).unwrap();
    assert_eq!(writer.get_ref().written, b"hun");
}

#[test]
fn debug_shows_no_needle_and_none_of_the_stream() {
    let mut replacer = redactor();
    replacer.push(b"hunt", &mut Vec::new());
    let mut reader = reader([data("a hunt hunt"), data("hunter2")]);
    read(&mut reader, 1).unwrap();
    let mut writer = ReplaceWriter::new(Sink::new([Take::Pending]), redactor());
    write(&mut writer, b"hunt hunt").unwrap();

    let mut shown = format!(
        "{replacer:?} {:?} {reader:?} {writer:?}",
        replacer.matcher()
    );
    shown += &format!("{:?} {:?}", reader.into_parts(), writer.into_parts());
    for form in ["hun", "104, 117", "68756e"] {
        assert!(!shown.contains(form), "{shown}");
    }
}

/// The shutdown of tokio's `Stdout` does nothing, and only a flush reports its last write's error.
#[test]
fn shutdown_flushes_once_and_reports_a_failure_to() {
    let inner = tokio::io::BufWriter::new(Sink::new([Take::Fail(ErrorKind::StorageFull)]));
    let mut writer = ReplaceWriter::new(IgnoresShutdown(inner), redactor());
    let mut end = |last: &[u8]| {
        impatiently(&mut writer, async |writer| {
            writer.write_all(last).await?;
            writer.shutdown().await
        })
    };
    assert_eq!(end(b"a hun").unwrap_err().kind(), ErrorKind::StorageFull);
    end(b"").unwrap();
    let sink = writer.get_mut().0.get_mut();
    assert_eq!((&sink.written[..], sink.flushed), (&b"a hun"[..], 5));

    sink.flushed = 0;
    impatiently(&mut writer, async |writer| writer.shutdown().await).unwrap();
    assert_eq!(writer.get_ref().0.get_ref().flushed, 0);
}

struct IgnoresShutdown<W>(W);

impl<W: AsyncWrite + Unpin> AsyncWrite for IgnoresShutdown<W> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

#[tokio::test]
async fn a_socket_can_be_rewritten_in_both_directions() {
    let (near, mut far) = tokio::io::duplex(64);
    let louder = Replacer::new(&Pattern::new(".").unwrap(), "!");
    let mut one_way = ReplaceWriter::new(ReplaceReader::new(near, louder.clone()), redactor());
    far.write_all(b"hunter2.\n").await.unwrap();
    let mut line = String::new();
    one_way.read_line(&mut line).await.unwrap();
    assert_eq!(line, "hunter2!\n");

    let near = one_way.into_parts().inner.into_parts().inner;
    let mut other_way = ReplaceReader::new(ReplaceWriter::new(near, redactor()), louder);
    far.write_all(b".").await.unwrap();
    assert_eq!(other_way.read_u8().await.unwrap(), b'!');
    other_way.write_all(b"hunter2. hun").await.unwrap();
    other_way.shutdown().await.unwrap();
    far.read_to_string(&mut line).await.unwrap();
    assert_eq!(line, "hunter2!\n*. hun");
}

/// One byte, the end or a switch settles forty matches at once, and each fills the output.
#[test]
fn matches_that_wait_for_room_keep_their_order() {
    let pattern = Pattern::any_of(["a".to_owned(), "a".repeat(50) + "b"]).unwrap();
    let first = Replacer::with(&pattern, |found, _, out| {
        out.resize(40_000, found.start() as u8)
    });
    let run = |starts: std::ops::Range<u8>| starts.flat_map(|start| [start; 40_000]);
    let expected: Vec<u8> = run(0..40)
        .chain(*b".")
        .chain(run(41..81))
        .chain(*b"* hun")
        .collect();
    let input = [[b'a'; 40], [b'a'; 40]].join(&b'.');

    for is_taken_apart in [false, true] {
        let mut writer =
            ReplaceWriter::new(Sink::new([Take::UpTo(5), Take::Pending]), first.clone());
        futures::executor::block_on(writer.write_all(&input)).unwrap();
        writer.switch_to(first.clone());
        writer.switch_to(redactor());
        if is_taken_apart {
            let parts = writer.into_parts();
            let sink = Sink {
                written: [&parts.inner.written[..], &parts.output].concat(),
                ..Sink::default()
            };
            writer = ReplaceWriter::new(sink, parts.replacer);
        }
        write(&mut writer, b"hunter2 hun").unwrap();
        shutdown(&mut writer).unwrap();
        assert!(writer.get_ref().written == expected);
    }

    let mut reader = ReplaceReader::new(Script::new([data(&input)]), first);
    assert!(read_all(&mut reader, || 30_000) == expected[..expected.len() - 5]);
}
