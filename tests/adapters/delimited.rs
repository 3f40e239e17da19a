//! `stream::Delimited` and `io::Delimited`, held to the same results.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use bytes::Bytes;
use futures::FutureExt;
use proptest::prelude::*;
use rand::RngExt;
use straddle::{MatchKind, Pattern, stream};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};

use crate::chunkings::{every, large_case, small_case};
use crate::common::cases::Cases;
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::delimited_reader::{Async, Blocking, Reader};
use crate::oracle::{Input, certain};
use crate::script::{Event, Script, data, retry};

/// What follows `start` in `input`: this many bytes of data, and then perhaps a delimiter.
fn ahead(
    naive: &Naive,
    input: &[u8],
    start: usize,
    state: Input,
    kind: MatchKind,
) -> (usize, Option<Found>) {
    if kind != MatchKind::LeftmostLongest
        && let Some(found) = naive
            .matches(&input[start..], MatchKind::NonOverlapping)
            .first()
    {
        return (found.start, Some(found.shifted(start)));
    }
    let certain = certain(naive, &input[start..], state);
    match certain.matches.first() {
        Some(found) => (found.start, Some(found.shifted(start))),
        None => (certain.end, None),
    }
}

/// Makes random calls, and checks each result, and that no call waited for input it did not need.
fn check_calls<R: Reader>(cases: &mut Cases, sets: &[Naive], input: &[u8], script: Script) {
    let patterns: Vec<_> = sets.iter().map(Naive::pattern).collect();
    let mut reader = R::open(script);
    let mut set = 0;
    let mut kind = MatchKind::LeftmostLongest;
    for _ in 0..40 {
        if cases.rng.random_ratio(1, 20) {
            kind = cases.pick(&[
                MatchKind::LeftmostLongest,
                MatchKind::NonOverlapping,
                MatchKind::Overlapping,
            ]);
            reader.set_kind(kind);
        }
        if cases.pick(&[true, false, false, false]) {
            set = (set + 1) % sets.len();
        }
        let naive = &sets[set];
        let pattern = &patterns[set];
        let start = reader.position();
        let reads = reader.script().reads;
        let (len, delimiter) = ahead(naive, input, start, Input::Ended, kind);
        let known_before_last_read = |reader: &R| {
            let known = &input[..reader.script().given_before_last_read];
            (reader.script().reads > reads).then(|| ahead(naive, known, start, Input::Open, kind))
        };
        let consumed = match cases.pick(&["frame", "frame", "part", "part", "plain"]) {
            "frame" => {
                let max_len = cases.pick(&[0, 1, 3, 70, 300, usize::MAX]);
                let frame = retry(|| reader.frame(pattern, max_len));
                if let Some((len, delimiter)) = known_before_last_read(&reader) {
                    assert!(len <= max_len && delimiter.is_none());
                }
                let expected = match delimiter {
                    _ if len > max_len => Err(ErrorKind::InvalidData),
                    Some(found) => Ok(Some((&input[start..found.start], found))),
                    None if len == 0 => Ok(None),
                    None => Err(ErrorKind::UnexpectedEof),
                };
                let frame = frame.as_ref().map_err(io::Error::kind);
                let frame =
                    frame.map(|frame| frame.as_ref().map(|(data, at)| (&data[..], (*at).into())));
                assert_eq!(frame, expected);
                expected
                    .ok()
                    .flatten()
                    .map_or(0, |(_, found)| found.end - start)
            }
            "part" => {
                let most = cases.pick(&[1, 2, 50, 5000]);
                let read = retry(|| reader.part(pattern, most));
                assert!(known_before_last_read(&reader).is_none_or(|known| known == (0, None)));
                match (len, delimiter) {
                    (0, None) => {
                        assert_eq!(read.unwrap_err().kind(), ErrorKind::UnexpectedEof);
                        0
                    }
                    (0, Some(found)) => {
                        let (bytes, at) = read.unwrap();
                        assert_eq!((bytes.len(), at.map(Found::from)), (0, Some(found)));
                        found.end - start
                    }
                    _ => {
                        let (bytes, at) = read.unwrap();
                        assert!(!bytes.is_empty() && input[start..][..len].starts_with(&bytes));
                        assert_eq!(at, None);
                        bytes.len()
                    }
                }
            }
            _ => {
                let most = cases.pick(&[1, 1, 2, 30]);
                let bytes = retry(|| reader.plain(most)).unwrap();
                assert!(input[start..].starts_with(&bytes));
                assert_eq!(bytes.is_empty(), start == input.len());
                bytes.len()
            }
        };
        assert_eq!(reader.position(), start + consumed);
    }
    let start = reader.position();
    assert_eq!(reader.rest(), input[start..]);
}

fn check_both(cases: &mut Cases, sets: &[Naive], input: &[u8], script: Script) {
    check_calls::<Blocking>(cases, sets, input, script.clone());
    check_calls::<Async>(cases, sets, input, script);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_calls_on_long_inputs_give_the_naive_results_on_time(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 500);
        let other = Naive::new([&input[..2], &input[250..253]]);
        let script = Script::failing(&mut cases, &input);
        check_both(&mut cases, &[naive, other], &input, script);
    }

    #[test]
    fn any_calls_among_dense_delimiters_give_the_naive_results_on_time(seed: u64) {
        let (mut cases, naive, _) = small_case(seed);
        let input: Vec<u8> = (0..90).map(|_| cases.pick(b"aab")).collect();
        let script = Script::failing(&mut cases, &input);
        check_both(&mut cases, &[naive, small_case(!seed).1], &input, script);
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn every_chunking_gives_the_naive_results_on_time(seed: u64) {
        let (mut cases, naive, input) = small_case(seed);
        let sets = [naive, small_case(!seed).1];
        for chunks in every(&input) {
            check_both(&mut cases, &sets, &input, Script::new(chunks.iter().map(data)));
        }
    }

    /// The buffer is moved, grown and replaced under frames that are kept.
    #[test]
    fn frames_and_parts_of_many_reads_are_whole(seed: u64) {
        let mut cases = Cases::new(seed);
        let pattern = pattern("\r\n--sep");
        let bodies: Vec<Vec<u8>> = (0..12).map(|index| {
            let unit = format!("{index}\r\n--se");
            unit.repeat(cases.pick(&[0, 3, 900, 9000, 60_000])).into()
        }).collect();
        let input = [bodies.join(&b"\r\n--sep"[..]), b"\r\n--sep".into()].concat();
        let script = Script::new(input.chunks(cases.pick(&[999, 20_000, 1 << 20])).map(data));
        let mut reader = Blocking::new(script);
        let read: Vec<Bytes> = bodies.iter().map(|_| match reader.next_frame(&pattern, cases.pick(&[9000, usize::MAX])) {
            Ok(frame) => frame.unwrap().0,
            Err(_) => io::read_to_string(reader.until(&pattern)).unwrap().into(),
        }).collect();
        prop_assert!(read == bodies);
    }
}

fn pattern(needle: &str) -> Pattern {
    Pattern::new(needle).unwrap()
}

#[test]
fn errors_name_the_offset_and_show_none_of_the_stream() {
    let mut reader = Blocking::new(Script::new([data("a\nsecret")]));
    let newline = pattern("\n");
    reader.next_frame(&newline, 1).unwrap();
    let mut message = |max_len| {
        reader
            .next_frame(&newline, max_len)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(message(5), "the frame at offset 2 is longer than the limit");
    assert_eq!(
        message(6),
        "the input ended before the delimiter of the frame at offset 2"
    );
    assert_eq!(
        format!("{reader:?}"),
        "Delimited { offset: 2, unread: 6, .. }"
    );

    let mut body = Vec::new();
    let error = reader.until(&newline).read_to_end(&mut body).unwrap_err();
    assert_eq!(body, b"secret");
    assert_eq!(
        error.to_string(),
        "the input ended at offset 8, before the delimiter of the part being read"
    );
}

#[test]
fn a_delimiter_may_straddle_an_end_of_input_that_was_an_error() {
    fn check<R: Reader>() {
        let mut reader = R::open(Script::new([data("ab\r"), Event::End, data("\n")]));
        let crlf = pattern("\r\n");
        assert_eq!(
            reader.frame(&crlf, 9).unwrap_err().kind(),
            ErrorKind::UnexpectedEof
        );
        assert_eq!(reader.frame(&crlf, 9).unwrap().unwrap().0, "ab");
    }
    check::<Blocking>();
    check::<Async>();
}

#[test]
fn an_end_that_released_a_delimiter_is_reported_without_another_read() {
    let mut reader = Blocking::new(Script::new([data("a\r"), Event::End, Event::Silence]));
    let endings = Pattern::any_of(["\r", "\r\n"]).unwrap();
    assert_eq!(reader.next_frame(&endings, 9).unwrap().unwrap().0, "a");
    assert_eq!(reader.next_frame(&endings, 9).unwrap(), None);
}

#[test]
fn a_part_stays_ended_and_only_its_end_consumes_the_delimiter() {
    let mut reader = Blocking::new(Script::new([data("ab,cd,")]));
    let comma = pattern(",");
    let mut part = reader.until(&comma);
    assert_eq!(part.fill_buf().unwrap(), b"ab");
    part.consume(99);
    assert_eq!((part.read(&mut []).unwrap(), part.delimiter()), (0, None));
    assert_eq!(reader.offset(), 2);

    let mut part = reader.until(&comma);
    for _ in 0..3 {
        assert_eq!(part.fill_buf().unwrap(), b"");
        assert_eq!(part.delimiter().unwrap().range(), 2..3);
    }
    assert_eq!(reader.fill_buf().unwrap(), b"cd,");
}

/// Searching the frame again for each call would take hours.
#[test]
fn a_call_goes_on_where_an_error_or_a_cancellation_stopped() {
    const LEN: usize = 1 << 20;
    let (mut peer, socket) = tokio::io::duplex(64);
    let mut reader = stream::Delimited::new(socket);
    // An equal pattern that was built apart counts as the same.
    let twins = [(); 2].map(|()| Pattern::any_of(["\r\r\n", "\r\r\0"]).unwrap());
    for index in 0..LEN {
        peer.write_all(b"\r").now_or_never().unwrap().unwrap();
        assert!(
            reader
                .next_frame(&twins[index % 2], LEN)
                .now_or_never()
                .is_none()
        );
    }
    let mut call = |max_len| {
        reader
            .next_frame(&twins[0], max_len)
            .now_or_never()
            .unwrap()
    };
    for _ in 0..100_000 {
        assert!(call(LEN - 3).is_err());
    }
    peer.write_all(b"\n").now_or_never().unwrap().unwrap();
    assert_eq!(call(LEN).unwrap().unwrap().0.len(), LEN - 2);
}

/// Searching all that is buffered for each change of pattern would take hours.
#[test]
fn patterns_may_alternate_over_a_huge_buffer() {
    let input = "ab\n".repeat(400_000) + &"ab".repeat(8 << 20);
    let newline = pattern("\n");
    let absent = pattern("abab\0");
    let mut reader = Blocking::new(Script::new([data(input)]));
    assert!(reader.next_frame(&absent, usize::MAX).is_err());
    for _ in 0..400_000 {
        assert!(reader.next_frame(&absent, 9).is_err());
        assert_eq!(
            reader.next_frame(&newline, usize::MAX).unwrap().unwrap().0,
            "ab"
        );
    }
}

/// Each delimiter is held until 100,000 bytes later. Searching those for each would take minutes.
#[test]
fn delimiters_that_are_held_long_are_searched_once() {
    let pattern = Pattern::any_of(["a".to_owned(), "a".repeat(100_000) + "b"]).unwrap();
    let mut reader = Blocking::new(Script::new([data("a".repeat(400_000))]));
    let frames = std::iter::from_fn(|| reader.next_frame(&pattern, 0).unwrap());
    assert_eq!(frames.count(), 400_000);
}

/// As above, but another pattern takes every second frame.
#[test]
fn delimiters_that_are_held_long_are_searched_once_when_patterns_alternate() {
    let held = Pattern::any_of(["a".to_owned(), "a".repeat(100_000) + "b"]).unwrap();
    let input = "a".repeat(400_000) + ".";
    let mut reader = Blocking::new(Script::new([data(input)]));
    for pattern in [held, pattern("a")].iter().cycle().take(400_000) {
        assert_eq!(reader.next_frame(pattern, 0).unwrap().unwrap().1.len(), 1);
    }
}

#[test]
fn a_prompt_that_may_grow_can_end_a_frame_at_once() {
    fn check<R: Reader>(kind: MatchKind) {
        let mut reader = R::open(Script::new([data("Done. Continue?"), Event::Silence]));
        let prompts = Pattern::any_of(["Continue?", "Continue? [y/n]"]).unwrap();
        reader.set_kind(kind);
        assert_eq!(reader.frame(&prompts, 99).unwrap().unwrap().0, "Done. ");
    }
    for kind in [MatchKind::NonOverlapping, MatchKind::Overlapping] {
        check::<Blocking>(kind);
        check::<Async>(kind);
    }
}

/// Copying the held bytes for each read would take hours.
#[test]
fn a_long_partial_delimiter_can_slide_a_byte_at_a_time() {
    const HELD: usize = 1 << 20;
    let pattern = Pattern::any_of(["a".to_owned(), "a".repeat(HELD) + "b"]).unwrap();
    let reads = std::iter::repeat_n(data("a"), HELD);
    let mut reader = Blocking::new(Script::new(
        [data("a".repeat(HELD))].into_iter().chain(reads),
    ));
    let frames = std::iter::from_fn(|| reader.next_frame(&pattern, 0).unwrap());
    assert_eq!(frames.count(), 2 * HELD);
}

#[tokio::test]
async fn writes_pass_through() {
    let (near, far) = tokio::io::duplex(64);
    let mut near = stream::Delimited::new(near);
    let mut far = stream::Delimited::new(far);
    near.write_all(b"one\ntwo").await.unwrap();
    near.shutdown().await.unwrap();
    assert_eq!(
        far.next_frame(&pattern("\n"), 9).await.unwrap().unwrap().0,
        "one"
    );
    assert_eq!(far.lines().next_line().await.unwrap().unwrap(), "two");

    let mut blocking = straddle::io::Delimited::new(Vec::new());
    Write::write_all(&mut blocking, b"three").unwrap();
    assert_eq!(blocking.get_ref(), b"three");
}
