//! Decoding with `DelimiterCodec`.

use std::io::ErrorKind;
use std::iter::from_fn;

use bytes::{Buf, BytesMut};
use futures::StreamExt;
use proptest::prelude::*;
use straddle::codec::{DelimiterCodec, Frame};
use straddle::{EndOfInput, Pattern};
use tokio_util::codec::{Decoder, FramedRead};

use crate::chunkings::{every, large_case, marked, small_case};
use crate::common::naive::Naive;
use crate::common::seeded;
use crate::oracle::{self, Cut, Input, check_frames};
use crate::script::{Event, Script, data, impatiently};

type Frames = FramedRead<Script, DelimiterCodec>;

fn codec(needles: &[&str], max_len: usize) -> DelimiterCodec {
    DelimiterCodec::new(&Pattern::any_of(needles).unwrap(), max_len)
}

fn next(frames: &mut Frames) -> Option<Frame> {
    impatiently(frames, async |frames| frames.next().await).map(Result::unwrap)
}

fn show(frame: Frame) -> String {
    match frame.into() {
        Cut::Complete(data, _) => String::from_utf8(data).unwrap(),
        Cut::Unterminated(data, _) => format!("{}…", String::from_utf8(data).unwrap()),
        Cut::TooLong(start) => format!("too long at {start}"),
    }
}

/// The frames up to the next end of input.
fn shown(frames: &mut Frames) -> Vec<String> {
    from_fn(|| next(frames)).map(show).collect()
}

fn decoded(codec: &mut DelimiterCodec, buffer: &mut BytesMut) -> Vec<String> {
    from_fn(|| codec.decode(buffer).unwrap())
        .map(show)
        .collect()
}

/// As marked, and however else the text is cut.
fn assert_frames(needles: &[&str], max_len: usize, text: &str, expected: &[&str]) {
    let (codec, input) = (codec(needles, max_len), marked(text).concat());
    for chunks in every(&input).chain([marked(text)]) {
        let script = Script::new(chunks.iter().map(data));
        let mut frames = FramedRead::new(script, codec.clone());
        assert_eq!(shown(&mut frames), expected, "{chunks:?}");
        assert_eq!(next(&mut frames), None);
    }
}

#[test]
fn a_delimiter_cut_in_two_is_found() {
    assert_frames(&["\r\n"], 99, "p\r¦\nq\r\r¦\n", &["p", "q\r"]);
}

#[test]
fn the_longest_delimiter_wins_across_a_cut() {
    assert_frames(&["\r", "\n", "\r\n"], 99, "p\r¦\nq\n", &["p", "q"]);
}

#[test]
fn a_partial_delimiter_does_not_count_towards_the_limit() {
    let expected = ["abc", "too long at 5", "ok"];
    assert_frames(&["\r\n"], 3, "abc\r¦\nabcd\r¦\nok\r\n", &expected);
}

#[test]
fn a_partial_delimiter_at_the_end_is_data() {
    assert_frames(&["\r\n--sep"], 99, "v\r\n--¦se", &["v\r\n--se…"]);
    assert_frames(&["\r\n"], 3, "abc\r", &["too long at 0"]);
}

#[test]
fn what_is_left_is_one_unterminated_frame() {
    assert_frames(&["\n"], 99, "last", &["last…"]);
    assert_frames(&["\n"], 0, "\n\nx\n", &["", "", "too long at 2"]);
    assert_frames(&["\n"], usize::MAX, "", &[]);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_chunking_gives_the_naive_frames_on_time(seed: u64, max_len in 0..6usize) {
        let (_, naive, input) = small_case(seed);
        let codec = DelimiterCodec::new(&naive.pattern(), max_len);
        for chunks in every(&input) {
            check_frames(&naive, codec.clone(), &chunks);
        }
    }

    #[test]
    fn long_inputs_give_the_naive_frames_on_time(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 400);
        let codec = DelimiterCodec::new(&naive.pattern(), cases.pick(&[0, 5, 70, usize::MAX]));
        check_frames(&naive, codec, &cases.chunks(&input));
    }

    #[test]
    fn cancellation_loses_no_frame(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 20_000);
        let max_len = cases.pick(&[5, 70, 9000]);
        let codec = DelimiterCodec::new(&naive.pattern(), max_len);
        let mut frames = FramedRead::new(Script::halting(&mut cases, &input), codec);
        let cuts: Vec<Cut> = from_fn(|| next(&mut frames)).map(Cut::from).collect();
        prop_assert_eq!(cuts, oracle::frames(&naive, &input, max_len, Input::Ended));
    }

    #[test]
    fn a_new_delimiter_applies_from_the_end_of_the_last_frame(seed: u64) {
        let (mut cases, first, _) = small_case(seed);
        let phases = [first, small_case(!seed).1];
        let input: Vec<u8> = (0..600).map(|_| cases.pick(b"aab")).collect();
        let codec = DelimiterCodec::new(&phases[0].pattern(), usize::MAX);
        let mut frames = FramedRead::new(Script::halting(&mut cases, &input), codec);
        let (mut naive, mut start): (&Naive, _) = (&phases[0], 0);
        while let Some(Frame::Complete { data, delimiter }) = next(&mut frames) {
            let expected = oracle::certain(naive, &input[start..], Input::Ended).matches[0];
            prop_assert_eq!(data, &input[start..start + expected.start]);
            start += expected.end;
            prop_assert_eq!(delimiter.end(), start as u64);
            if cases.pick(&[true, false, false, false, false]) {
                naive = &phases[cases.pick(&[0, 1])];
                frames.decoder_mut().set_delimiter(&naive.pattern());
            }
        }
        prop_assert_eq!(oracle::certain(naive, &input[start..], Input::Ended).matches, []);
    }
}

#[test]
fn frames_after_an_oversized_one_need_no_more_input() {
    let script = Script::new([data("much too long\na\nb\n"), Event::Silence]);
    let mut frames = FramedRead::new(script, codec(&["\n"], 3));
    let first: Vec<_> = from_fn(|| next(&mut frames)).take(3).map(show).collect();
    assert_eq!(first, ["too long at 0", "a", "b"]);
}

#[test]
fn frames_are_not_copied() {
    let mut buffer = BytesMut::from("one\r\ntwo\r\n");
    let (start, mut codec) = (buffer.as_ptr(), codec(&["\r\n"], 9));
    for offset in [0, 5] {
        let frame = codec.decode(&mut buffer).unwrap().unwrap();
        assert_eq!(
            frame.into_result().unwrap().as_ptr(),
            start.wrapping_add(offset)
        );
    }
}

/// Searching the frame again for each byte would take hours.
#[test]
fn a_frame_of_8_mib_can_arrive_a_byte_at_a_time() {
    const LEN: usize = 8 << 20;
    let (mut codec, mut buffer) = (codec(&["\r\n"], LEN), BytesMut::new());
    for _ in 0..=LEN {
        buffer.extend_from_slice(b"\r");
        assert_eq!(codec.decode(&mut buffer).unwrap(), None);
    }
    buffer.extend_from_slice(b"\n");
    let frame = codec.decode(&mut buffer).unwrap().unwrap();
    assert_eq!(frame.into_result().unwrap().len(), LEN);
}

#[test]
fn a_pause_emits_no_half_frame() {
    let events = [
        data("a\r\nb"),
        Event::End,
        data("c\r"),
        Event::End,
        data("\n"),
    ];
    let codec = codec(&["\r\n", "\r"], 9).end_of_input(EndOfInput::Pause);
    let mut frames = FramedRead::new(Script::new(events), codec);
    assert_eq!(shown(&mut frames), ["a"]);
    assert!(shown(&mut frames).is_empty());
    assert_eq!(shown(&mut frames), ["bc"]);
}

#[test]
fn a_final_end_closes_an_oversized_frame() {
    let script = Script::new([data("long\r"), Event::End, data("\nb\r\n")]);
    let mut frames = FramedRead::new(script, codec(&["\r\n"], 2));
    assert_eq!(shown(&mut frames), ["too long at 0"]);
    assert_eq!(shown(&mut frames), ["\nb"]);
}

#[test]
fn an_error_emits_no_half_frame() {
    let script = Script::new([data("a\r"), Event::Fail(ErrorKind::TimedOut), data("\n")]);
    let mut frames = FramedRead::new(script, codec(&["\r\n"], 9));
    let item = impatiently(&mut frames, async |frames| frames.next().await);
    assert_eq!(item.unwrap().unwrap_err().kind(), ErrorKind::TimedOut);
    assert_eq!(next(&mut frames), None);
    assert_eq!(shown(&mut frames), ["a"]);
}

#[test]
fn the_limit_can_change_between_frames() {
    let (mut codec, mut buffer) = (codec(&["\n"], 1), BytesMut::from("a\nbcd\nefgh\n"));
    assert_eq!(show(codec.decode(&mut buffer).unwrap().unwrap()), "a");
    codec.set_max_len(3);
    assert_eq!(decoded(&mut codec, &mut buffer), ["bcd", "too long at 6"]);
}

#[test]
fn the_buffer_may_be_changed_within_a_frame() {
    type Change = fn(&mut BytesMut);
    let changes: [(Change, &[&str]); 5] = [
        (|buffer| buffer.clear(), &["\nx"]),
        (|buffer| buffer.advance(2), &["cd", "x"]),
        (|buffer| buffer.truncate(2), &["ab\nx"]),
        (|buffer| *buffer = "1\r\n234".into(), &["1", "234\nx"]),
        (|buffer| buffer.copy_from_slice(b"1\r\n23"), &["1", "23\nx"]),
    ];
    for (change, expected) in changes {
        let (mut codec, mut buffer) = (codec(&["\r\n"], 9), BytesMut::from("abcd\r"));
        assert!(decoded(&mut codec, &mut buffer).is_empty());
        change(&mut buffer);
        buffer.extend_from_slice(b"\nx\r\n");
        assert_eq!(decoded(&mut codec, &mut buffer), expected);
    }
}

/// As a protocol does that follows a line with a body of a given length.
#[test]
fn bytes_may_be_taken_from_the_buffer_between_frames() {
    let mut buffer = BytesMut::from(&b"3\r\n\r\n\r".repeat(2000)[..]);
    let mut codec = codec(&["\r\n"], 9);
    for index in 0..2000 {
        // Now and then the body is left in place, to be read as frames.
        let frame = codec.decode(&mut buffer).unwrap().unwrap();
        assert_eq!(show(frame), if index % 100 == 1 { "\r3" } else { "3" });
        if index % 100 == 0 {
            assert_eq!(show(codec.decode(&mut buffer).unwrap().unwrap()), "");
        } else {
            buffer.advance(3);
        }
    }
}

#[test]
fn only_a_whole_frame_converts_to_bytes() {
    let script = Script::new([data("ok\nsecret\nse")]);
    let mut frames = FramedRead::new(script, codec(&["\n"], 2));
    let mut result = || next(&mut frames).unwrap().into_result();
    assert_eq!(result().unwrap(), "ok");
    let (too_long, cut_short) = (result().unwrap_err(), result().unwrap_err());
    assert_eq!(too_long.kind(), ErrorKind::InvalidData);
    assert_eq!(
        too_long.to_string(),
        "the frame at offset 3 is longer than the limit"
    );
    assert_eq!(cut_short.kind(), ErrorKind::UnexpectedEof);
}
