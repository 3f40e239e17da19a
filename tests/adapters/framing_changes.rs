//! `DelimiterCodec::lines`, and changes of delimiter and limit between frames.

use std::io::ErrorKind;

use bytes::BytesMut;
use proptest::prelude::*;
use straddle::codec::DelimiterCodec;
use straddle::{EndOfInput, Pattern};
use tokio_util::codec::{Decoder, Encoder};

use crate::chunkings::{every, small_case};
use crate::common::cases::Cases;
use crate::common::naive::Naive;
use crate::common::seeded;
use crate::framing_plan::{Change, Plan};
use crate::oracle::{Cut, Input};

fn random_plan(cases: &mut Cases, delimiter: Option<Naive>, others: &[Naive]) -> Plan {
    let mut change = || Change {
        delimiter: others.get(cases.pick(&[0, 1, 9, 9, 9, 9])).cloned(),
        max_len: cases.pick(&[0, 1, 2, 4, usize::MAX]),
    };
    Plan {
        delimiter,
        max_len: change().max_len,
        changes: (0..7).map(|_| change()).collect(),
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn changes_give_the_naive_frames_on_time_under_any_chunking(seed: u64) {
        let (mut cases, first, short) = small_case(seed);
        let plan = random_plan(&mut cases, Some(first.clone()), &[first, small_case(!seed).1]);
        plan.check(every(&short));
        let long: Vec<u8> = (0..120).map(|_| cases.pick(b"aab.")).collect();
        plan.check([cases.chunks(&long), vec![&long]]);
    }

    #[test]
    fn lines_give_the_naive_frames_on_time_under_any_chunking(seed: u64) {
        let mut cases = Cases::new(seed);
        let others = [Naive::new(["\n"]), Naive::new(["\r\n", "x\r", "\r"])];
        let count = cases.pick(&[0, 2]);
        let plan = random_plan(&mut cases, None, &others[..count]);
        let text: Vec<u8> = (0..120).map(|_| cases.pick(b"xx\r\n")).collect();
        plan.check(every(&text[..9]).chain([cases.chunks(&text), vec![&text]]));
    }
}

/// An SMTP server goes back to lines when a body is refused. The body's rest is not commands.
#[test]
fn an_oversized_frame_ends_at_the_delimiter_under_which_it_began() {
    let to_lines = Change {
        delimiter: Some(Naive::new(["\n"])),
        max_len: 2,
    };
    let plan = Plan {
        delimiter: Some(Naive::new(["\n.\n"])),
        max_len: 2,
        changes: vec![to_lines],
    };
    let input = b"abc\nd\n.\nQ\n";
    let cuts = plan.expected(input, Input::Ended);
    assert!(matches!(&cuts[..], [Cut::TooLong(0), Cut::Complete(line, _)] if line == b"Q"));
    plan.check(every(input));
}

#[test]
fn only_a_pause_keeps_a_cr_and_its_lf_together_across_an_end() {
    for (end, next) in [(EndOfInput::Pause, "b"), (EndOfInput::Final, "")] {
        let (mut codec, mut buffer) = (DelimiterCodec::lines(9).end_of_input(end), "a\r".into());
        let mut line = |buffer: &mut BytesMut| codec.decode_eof(buffer).unwrap();
        assert_eq!(line(&mut buffer).unwrap().into_result().unwrap(), "a");
        assert_eq!(line(&mut buffer), None);
        buffer.extend_from_slice(b"\nb\n");
        assert_eq!(line(&mut buffer).unwrap().into_result().unwrap(), next);
    }
}

#[test]
fn lines_are_written_with_lf_and_may_hold_no_ending() {
    let (mut codec, mut out) = (DelimiterCodec::lines(9), BytesMut::new());
    for line in ["a", ""] {
        codec.encode(line, &mut out).unwrap();
    }
    for line in ["a\r", "a\nb", "\rb"] {
        assert_eq!(
            codec.encode(line, &mut out).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
    codec.set_delimiter(&Pattern::new(";").unwrap());
    codec.encode("b\r", &mut out).unwrap();
    assert_eq!(out, "a\n\nb\r;");
}
