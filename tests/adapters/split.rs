//! `Splitter` and `stream::split`.

use std::io::{self, ErrorKind};
use std::iter::from_fn;

use bytes::Bytes;
use futures::StreamExt;
use proptest::prelude::*;
use straddle::{MatchKind, Pattern, Piece, Splitter, stream};

use crate::chunkings::{every, large_case, marked, small_case};
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::oracle::{Input, certain};
use crate::script::{Event, Script, data, impatiently};

/// Pieces, put together again.
#[derive(Default)]
struct Joined {
    bytes: Vec<u8>,
    matches: Vec<Found>,
}

impl Joined {
    fn add(&mut self, pieces: impl Iterator<Item = Piece>) {
        for piece in pieces {
            let (Piece::Data(bytes) | Piece::Match(_, bytes)) = &piece;
            assert!(!bytes.is_empty());
            let start = self.bytes.len() as u64;
            self.bytes.extend(bytes);
            if let Piece::Match(found, _) = piece {
                assert_eq!(found.range(), start..self.bytes.len() as u64);
                self.matches.push(found.into());
            }
        }
    }

    fn assert_is_all_that_is_certain(&self, naive: &Naive, seen: &[u8], input: Input) {
        let certain = certain(naive, seen, input);
        assert_eq!(self.matches, certain.matches);
        assert_eq!(self.bytes, seen[..certain.end]);
    }
}

fn check(naive: &Naive, pattern: &Pattern, chunks: &[&[u8]]) {
    let (mut splitter, mut joined, mut seen) = (Splitter::new(pattern), Joined::default(), vec![]);
    for chunk in chunks {
        seen.extend_from_slice(chunk);
        splitter.push(chunk.to_vec());
        joined.add(from_fn(|| splitter.next_piece()));
        joined.assert_is_all_that_is_certain(naive, &seen, Input::Open);
    }
    splitter.finish();
    joined.add(from_fn(|| splitter.next_piece()));
    joined.assert_is_all_that_is_certain(naive, &seen, Input::Ended);
}

fn next(pieces: &mut stream::Split<Script>) -> Option<io::Result<Piece>> {
    impatiently(pieces, async |pieces| pieces.next().await)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_chunking_gives_the_naive_pieces_on_time(seed: u64) {
        let (_, naive, input) = small_case(seed);
        let pattern = naive.pattern();
        every(&input).for_each(|chunks| check(&naive, &pattern, &chunks));
    }

    #[test]
    fn long_inputs_give_the_naive_pieces_on_time(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 400);
        check(&naive, &naive.pattern(), &cases.chunks(&input));
    }

    #[test]
    fn chunks_may_be_pushed_before_the_pieces_are_taken(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 1000);
        let (mut splitter, mut joined) = (Splitter::new(&naive.pattern()), Joined::default());
        for chunk in cases.chunks(&input) {
            splitter.push(chunk.to_vec());
            joined.add(from_fn(|| splitter.next_piece()).take(cases.pick(&[0, 0, 1, 3])));
        }
        splitter.finish();
        prop_assert_eq!(splitter.clone().into_unread(), &input[joined.bytes.len()..]);
        joined.add(from_fn(|| splitter.next_piece()));
        joined.assert_is_all_that_is_certain(&naive, &input, Input::Ended);
    }

    #[test]
    fn a_cancelled_stream_gives_the_naive_pieces(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 1500);
        let mut pieces = stream::split(Script::halting(&mut cases, &input), &naive.pattern());
        let mut joined = Joined::default();
        joined.add(from_fn(|| next(&mut pieces)).map(Result::unwrap));
        joined.assert_is_all_that_is_certain(&naive, &input, Input::Ended);
    }
}

#[test]
fn a_partial_match_at_the_end_is_data() {
    let script = Script::new(marked("v\r\n--¦se").iter().map(data));
    let mut pieces = stream::split(script, &Pattern::new("\r\n--sep").unwrap());
    let mut joined = Joined::default();
    joined.add(from_fn(|| next(&mut pieces)).map(Result::unwrap));
    assert_eq!(joined.bytes, b"v\r\n--se");
    assert_eq!(joined.matches, []);
}

#[test]
fn data_is_a_slice_of_its_chunk_even_after_being_held() {
    let chunks = [Bytes::from("ab--"), Bytes::from("cd")];
    let mut splitter = Splitter::new(&Pattern::new("--end").unwrap());
    let mut addresses = Vec::new();
    for chunk in &chunks {
        splitter.push(chunk.clone());
        while let Some(Piece::Data(data)) = splitter.next_piece() {
            addresses.push(data.as_ptr());
        }
    }
    let expected = [&chunks[0][..], &chunks[0][2..], &chunks[1][..]];
    assert_eq!(addresses, expected.map(<[u8]>::as_ptr));
}

#[test]
fn no_match_straddles_a_finish() {
    let (mut splitter, mut joined) = (
        Splitter::new(&Pattern::new("ab").unwrap()),
        Joined::default(),
    );
    splitter.push("a");
    splitter.finish();
    splitter.push("bab");
    joined.add(from_fn(|| splitter.next_piece()));
    assert_eq!(joined.bytes, b"abab");
    assert_eq!(joined.matches.len(), 1);
}

#[test]
fn an_error_follows_the_pieces_before_it_and_releases_nothing() {
    let events = [
        data("xa"),
        Event::Fail(ErrorKind::TimedOut),
        data("b"),
        Event::Silence,
    ];
    let mut pieces = stream::split(Script::new(events), &Pattern::new("ab").unwrap());
    assert_eq!(next(&mut pieces).unwrap().unwrap(), Piece::Data("x".into()));
    assert_eq!(
        next(&mut pieces).unwrap().unwrap_err().kind(),
        ErrorKind::TimedOut
    );
    assert!(matches!(next(&mut pieces), Some(Ok(Piece::Match(_, bytes))) if bytes == "ab"));
}

#[test]
fn a_huge_chunk_is_split_whole_or_given_back() {
    let (naive, input) = (Naive::new(["needle"]), b"needle ".repeat(30_000));
    let open = || stream::split(Script::new([data(&input)]), &naive.pattern());

    let (mut pieces, mut joined) = (open(), Joined::default());
    joined.add(from_fn(|| next(&mut pieces)).map(Result::unwrap));
    assert_eq!(
        joined.matches,
        naive.matches(&input, MatchKind::LeftmostLongest)
    );

    let mut pieces = open();
    next(&mut pieces).unwrap().unwrap();
    assert_eq!(pieces.into_parts().unread, input[6..]);
}
