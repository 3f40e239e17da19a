//! The delimiter codec and `Delimited` against naive framing: any delimiters, limits, changes of
//! either, chunking and payloads.
#![no_main]

mod chunked;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common"]
mod common {
    pub mod naive;
}
#[path = "../../tests/adapters/framing_plan.rs"]
mod framing_plan;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/adapters/oracle.rs"]
mod oracle;

use std::io::{ErrorKind, Read};

use chunked::{Chunked, Reads};
use common::naive::Naive;
use framing_plan::{Change, Plan};
use oracle::{Cut, Input};
use straddle::codec::DelimiterCodec;
use straddle::io::Delimited;

libfuzzer_sys::fuzz_target!(|case: (u8, [(u8, u8); 3], Chunked)| {
    let (max_len, changes, case) = case;
    let Some(naive) = case.naive() else { return };
    let max_len = limit(max_len);
    let mut codec = DelimiterCodec::new(&naive.pattern(), max_len);
    let input = case.input(&naive);
    let chunks = case.chunks(&input);
    for payload in &chunks {
        oracle::check_encoding(&naive, &mut codec, payload);
    }
    oracle::check_frames(&naive, codec, &chunks);
    check_delimited(&naive, max_len, &chunks);

    let changes = changes.map(|(max_len, bits)| Change {
        delimiter: (bits < 128).then(|| chunked::subset(&naive, bits)),
        max_len: limit(max_len),
    });
    // Without a first delimiter, the plan starts with `DelimiterCodec::lines`.
    for delimiter in [Some(naive.clone()), None] {
        let changes = changes.to_vec();
        let plan = Plan {
            delimiter,
            max_len,
            changes,
        };
        plan.check([chunks.clone()]);
    }
});

fn limit(byte: u8) -> usize {
    match byte {
        u8::MAX => usize::MAX,
        _ => byte.into(),
    }
}

/// Reads frames, and streams as a part each one that `next_frame` refuses.
fn check_delimited(naive: &Naive, max_len: usize, chunks: &[&[u8]]) {
    let (pattern, mut reader) = (naive.pattern(), Delimited::new(Reads::new(chunks)));
    for expected in oracle::frames(naive, &chunks.concat(), usize::MAX, Input::Ended) {
        let start = reader.offset() as usize;
        let cut = match reader.next_frame(&pattern, max_len) {
            Ok(frame) => {
                let (data, delimiter) = frame.unwrap();
                assert!(data.len() <= max_len);
                Cut::Complete(data.into(), delimiter.into())
            }
            Err(error) => {
                let (mut part, mut data) = (reader.until(&pattern), Vec::new());
                let is_whole = part.read_to_end(&mut data).is_ok();
                assert_eq!(error.kind() == ErrorKind::InvalidData, data.len() > max_len);
                assert_eq!(is_whole, part.delimiter().is_some());
                assert!(data.len() > max_len || !is_whole);
                match part.delimiter() {
                    Some(delimiter) => Cut::Complete(data, delimiter.into()),
                    None => Cut::Unterminated(data, start),
                }
            }
        };
        assert_eq!(cut, expected);
    }
    assert_eq!(reader.next_frame(&pattern, max_len).unwrap(), None);
}
