//! The delimiter codec against naive framing: any delimiters, limit, chunking and payloads.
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
use straddle::codec::DelimiterCodec;

libfuzzer_sys::fuzz_target!(|case: (u8, Chunked)| {
    let (max_len, case) = case;
    let Some(naive) = case.naive() else { return };
    let max_len = if max_len == u8::MAX {
        usize::MAX
    } else {
        max_len.into()
    };
    let mut codec = DelimiterCodec::new(&naive.pattern(), max_len);
    let input = case.input(&naive);
    let chunks = case.chunks(&input);
    for payload in &chunks {
        oracle::check_encoding(&naive, &mut codec, payload);
    }
    oracle::check_frames(&naive, codec, &chunks);
});
