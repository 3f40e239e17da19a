//! Encoding with `DelimiterCodec`.

use std::io::ErrorKind;

use bytes::BytesMut;
use proptest::prelude::*;
use straddle::Pattern;
use straddle::codec::DelimiterCodec;
use tokio_util::codec::Encoder;

use crate::chunkings::{large_case, small_case};
use crate::common::seeded;
use crate::oracle::check_encoding;

/// The bytes on the wire, or why there are none.
fn encode(needles: &[&str], payload: &str) -> Result<BytesMut, String> {
    let mut codec = DelimiterCodec::new(&Pattern::any_of(needles).unwrap(), 4);
    let mut out = BytesMut::new();
    let refusal = codec.encode(payload, &mut out).err();
    refusal.map_or(Ok(out), |error| {
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        Err(error.to_string())
    })
}

#[test]
fn the_first_delimiter_is_appended() {
    assert_eq!(encode(&["\r\n", "\r"], "four").unwrap(), "four\r\n");
    assert_eq!(encode(&["\r\n"], "").unwrap(), "\r\n");
    assert_eq!(encode(&["\r\n"], "a\r").unwrap(), "a\r\r\n");
}

#[test]
fn a_refusal_names_its_cause() {
    let too_long = encode(&["\n"], "fives").unwrap_err();
    assert_eq!(too_long, "the payload has 5 bytes, and the limit is 4");
    for (needles, payload) in [(&["\n"][..], "a\nb"), (&["\n", ";"], "a;"), (&["aa"], "xa")] {
        let early = encode(needles, payload).unwrap_err();
        assert_eq!(early, "a delimiter would be found at byte 1 of the payload");
    }
    let undecided = encode(&["\r", "\r\n"], "a").unwrap_err();
    assert!(undecided.contains("the start of a longer delimiter"));
}

#[test]
fn a_new_delimiter_applies_to_encoding() {
    let mut codec = DelimiterCodec::new(&Pattern::new("\n").unwrap(), 9);
    let mut out = BytesMut::new();
    codec.encode("a", &mut out).unwrap();
    codec.set_delimiter(&Pattern::new(";").unwrap());
    codec.encode("b\n", &mut out).unwrap();
    assert_eq!(out, "a\nb\n;");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_payload_is_taken_exactly_if_it_decodes_to_itself(seed: u64) {
        for (mut cases, naive, input) in [small_case(seed), large_case(seed, 300)] {
            let mut codec = DelimiterCodec::new(&naive.pattern(), cases.pick(&[3, 50, 300]));
            for payload in input.chunks(2).chain(cases.chunks(&input)) {
                check_encoding(&naive, &mut codec, payload);
            }
        }
    }
}
