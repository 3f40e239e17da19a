//! What `MatchCodec`, `stream::scan`, `stream::scan_chunks` and `io::scan` all promise.

use std::io::{self, ErrorKind};
use std::iter::from_fn;

use bytes::{Buf, Bytes};
use futures::{FutureExt, StreamExt};
use proptest::prelude::*;
use straddle::codec::MatchCodec;
use straddle::{Checkpoint, EndOfInput, Match, MatchKind, Matcher, Pattern, stream};
use tokio_util::codec::FramedRead;

use crate::chunkings::large_case;
use crate::common::check::KINDS;
use crate::common::naive::Found;
use crate::common::seeded;
use crate::script::{Event, Script, data, impatiently};

#[derive(Debug)]
enum Scan {
    Codec(FramedRead<Script, MatchCodec>),
    Reader(stream::Scan<Script>),
    Chunks(stream::ScanChunks<Script, Bytes>),
    Blocking(straddle::io::Scan<Script>),
}

type Open = fn(Script, Matcher, EndOfInput) -> Scan;

const CODEC: Open = |script, matcher, end| {
    let codec = MatchCodec::new(matcher).end_of_input(end);
    Scan::Codec(FramedRead::new(script, codec))
};
const READER: Open = |s, m, end| Scan::Reader(stream::scan(s, m).end_of_input(end));
const CHUNKS: Open = |s, m, end| Scan::Chunks(stream::scan_chunks(s, m).end_of_input(end));
const BLOCKING: Open = |s, m, end| Scan::Blocking(straddle::io::scan(s, m).end_of_input(end));
const ALL: [Open; 4] = [CODEC, READER, CHUNKS, BLOCKING];

impl Scan {
    /// The next item, with `next()` cancelled at every chance.
    fn next(&mut self) -> Option<io::Result<Match>> {
        impatiently(self, async |scan| match scan {
            Self::Codec(scan) => scan.next().await,
            Self::Reader(scan) => scan.next().await,
            Self::Chunks(scan) => scan.next().await,
            Self::Blocking(scan) => scan.next(),
        })
    }

    /// The matches up to the next end of input.
    fn matches(&mut self) -> impl Iterator<Item = Found> {
        from_fn(|| self.next()).map(|found| found.unwrap().into())
    }

    fn spans(&mut self) -> Vec<(usize, usize)> {
        self.matches()
            .map(|found| (found.start, found.end))
            .collect()
    }

    fn checkpoint(&self) -> Checkpoint {
        match self {
            Self::Codec(scan) => scan.decoder().matcher().checkpoint(),
            Self::Reader(scan) => scan.matcher().checkpoint(),
            Self::Chunks(scan) => scan.matcher().checkpoint(),
            Self::Blocking(scan) => scan.matcher().checkpoint(),
        }
    }

    /// The matcher, and all the bytes that it has not seen.
    fn into_rest(self) -> (Matcher, Vec<u8>) {
        let of_parts =
            |parts: straddle::ScanParts<Script>| (parts.matcher, parts.unread, parts.inner);
        let (matcher, unread, script) = match self {
            Self::Codec(scan) => {
                let parts = scan.into_parts();
                (
                    parts.codec.into_matcher(),
                    parts.read_buf.freeze(),
                    parts.io,
                )
            }
            Self::Reader(scan) => of_parts(scan.into_parts()),
            Self::Blocking(scan) => of_parts(scan.into_parts()),
            Self::Chunks(scan) => {
                let parts = scan.into_parts();
                (parts.matcher, parts.unread.unwrap_or_default(), parts.inner)
            }
        };
        (matcher, [unread.to_vec(), script.rest()].concat())
    }
}

fn needle() -> Matcher {
    Pattern::new("needle").unwrap().matcher()
}

/// Holds a match of `stop` until it knows that `stopped` is not coming.
fn stop_or_stopped() -> Matcher {
    let pattern = Pattern::any_of(["stop", "stopped"]).unwrap();
    pattern.matcher_with(MatchKind::LeftmostLongest)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_chunking_and_cancellation_gives_the_naive_matches(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 1500);
        let (pattern, kind) = (naive.pattern(), cases.pick(&KINDS));
        let expected = naive.matches(&input, kind);
        for open in ALL {
            let script = Script::halting(&mut cases, &input);
            let mut scan = open(script, pattern.matcher_with(kind), EndOfInput::Final);
            prop_assert_eq!(&scan.matches().collect::<Vec<_>>(), &expected);
        }
    }

    #[test]
    fn a_checkpoint_between_any_two_items_resumes_with_the_others(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 200);
        let (pattern, kind) = (naive.pattern(), cases.pick(&KINDS));
        for open in ALL {
            let (mut matcher, mut all) = (pattern.matcher_with(kind), Vec::new());
            loop {
                let script = Script::halting(&mut cases, &input[matcher.offset() as usize..]);
                let mut scan = open(script, matcher, EndOfInput::Final);
                let Some(found) = scan.matches().next() else { break };
                all.push(found);
                matcher = Matcher::resume(&pattern, &scan.checkpoint()).unwrap();
            }
            prop_assert_eq!(all, naive.matches(&input, kind));
        }
    }

    #[test]
    fn the_parts_hold_every_byte_not_searched(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 600);
        let (pattern, kind) = (naive.pattern(), cases.pick(&KINDS));
        for open in ALL {
            let script = Script::halting(&mut cases, &input);
            let mut scan = open(script, pattern.matcher_with(kind), EndOfInput::Final);
            let mut all: Vec<_> = scan.matches().take(cases.pick(&[0, 1, 2, 9])).collect();
            let (mut matcher, rest) = scan.into_rest();
            prop_assert_eq!(&rest, &input[matcher.offset() as usize..]);
            all.extend(matcher.feed(&rest).map(Found::from));
            all.extend(matcher.finish().map(Found::from));
            prop_assert_eq!(all, naive.matches(&input, kind));
        }
    }
}

#[test]
fn a_match_comes_with_its_last_byte() {
    for open in ALL {
        let bytes = b"a needle".chunks(1).map(data);
        let script = Script::new(bytes.chain([Event::Silence]));
        let mut scan = open(script, needle(), EndOfInput::Final);
        assert_eq!(scan.next().unwrap().unwrap().range(), 2..8);
    }
}

#[test]
fn matches_that_a_checkpoint_owes_need_no_read() {
    let mut matcher = Pattern::any_of(["she", "he"]).unwrap().matcher();
    matcher.next_match(&mut &b"she"[..]).unwrap();
    for open in [READER, CHUNKS, BLOCKING] {
        let mut scan = open(
            Script::new([Event::Silence]),
            matcher.clone(),
            EndOfInput::Final,
        );
        assert_eq!(scan.next().unwrap().unwrap().range(), 1..3);
    }
}

#[test]
fn an_error_follows_the_matches_before_it_and_finishes_nothing() {
    for open in ALL {
        let reset = Event::Fail(ErrorKind::ConnectionReset);
        let script = Script::new([data("stop stop stop"), reset, data("ped")]);
        let mut scan = open(script, stop_or_stopped(), EndOfInput::Final);
        assert_eq!(scan.next().unwrap().unwrap().range(), 0..4);
        assert_eq!(scan.next().unwrap().unwrap().range(), 5..9);
        let error = scan.next().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
        if let Scan::Codec(_) = scan {
            assert!(scan.next().is_none());
        }
        assert_eq!(scan.spans(), [(10, 17)]);
    }
}

#[test]
fn an_interrupted_read_is_retried() {
    for open in [READER, BLOCKING] {
        let signal = || Event::Fail(ErrorKind::Interrupted);
        let script = Script::new([signal(), data("nee"), signal(), signal(), data("dle")]);
        assert_eq!(open(script, needle(), EndOfInput::Final).spans(), [(0, 6)]);
    }
}

#[test]
fn a_final_end_releases_and_forgets() {
    for open in ALL {
        let script = Script::new([data("stop"), Event::End, data("ped stop")]);
        let mut scan = open(script, stop_or_stopped(), EndOfInput::Final);
        assert_eq!(scan.spans(), [(0, 4)]);
        assert_eq!(scan.spans(), [(8, 12)]);
        assert_eq!(scan.spans(), []);
    }
}

#[test]
fn a_pause_keeps_the_state() {
    for open in ALL {
        let script = Script::new([data("stop"), Event::End, Event::End, data("ped stop")]);
        let mut scan = open(script, stop_or_stopped(), EndOfInput::Pause);
        assert_eq!(scan.spans(), []);
        assert_eq!(scan.spans(), []);
        assert_eq!(scan.spans(), [(0, 7)]);
        assert_eq!(scan.into_rest().0.pending(), 4);
    }
}

#[test]
fn offsets_cross_4_gib() {
    let start = (1 << 32) - 4;
    for open in ALL {
        let script = Script::new([data("a nee"), data("dle")]);
        let mut scan = open(script, needle().starting_at(start), EndOfInput::Final);
        assert_eq!(scan.next().unwrap().unwrap().range(), start + 2..start + 8);
    }
}

#[test]
fn no_match_is_lost_at_the_edge_of_a_buffer() {
    // Matches are 7 bytes apart, so they straddle the end of any power of two sooner or later.
    let input = b"needle ".repeat(100_000);
    let expected: Vec<_> = (0..100_000)
        .map(|index| (index * 7, index * 7 + 6))
        .collect();
    for open in ALL {
        let mut scan = open(Script::new([data(&input)]), needle(), EndOfInput::Final);
        assert_eq!(scan.spans(), expected);
    }
}

#[test]
fn a_chunk_need_not_be_contiguous() {
    let chunk = |head: &'static str, tail: &'static str| {
        Ok::<_, ()>(Buf::chain(head.as_bytes(), tail.as_bytes()))
    };
    let chunks = futures::stream::iter([chunk("ne", "edle n"), chunk("", ""), chunk("", "eedle")]);
    let starts = stream::scan_chunks(chunks, needle()).map(|found| found.unwrap().start());
    assert_eq!(starts.collect::<Vec<_>>().now_or_never().unwrap(), [0, 7]);
}

#[test]
fn debug_shows_none_of_the_bytes_read() {
    let pattern = Pattern::new(";").unwrap();
    let script = || Script::new([data(";hunter2")]);
    let mut shown = String::new();
    for open in [READER, CHUNKS, BLOCKING] {
        let mut scan = open(script(), pattern.matcher(), EndOfInput::Final);
        scan.next().unwrap().unwrap();
        shown += &format!("{scan:?}");
    }
    // More than is given to the splitter at once.
    let mut pieces = stream::split(Script::new([data(";hunter2".repeat(9000))]), &pattern);
    pieces.next().now_or_never().unwrap().unwrap().unwrap();
    shown += &format!("{pieces:?}");
    assert!(!shown.contains("hunter2") && !shown.contains("104, 117"));
}
