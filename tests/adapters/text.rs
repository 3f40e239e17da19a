//! `TextSplitter` and `stream::split_text`, and that the byte streams keep text whole.

use std::io;
use std::iter::from_fn;

use bytes::Bytes;
use futures::executor::block_on_stream;
use futures::{StreamExt, TryStreamExt};
use proptest::prelude::*;
use straddle::{Pattern, Piece, Replacer, TextPiece, TextSplitter, stream};

use crate::common::cases::Cases;
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::oracle::{Input, certain};
use crate::script::{Event, Script, data, impatiently, retry};

/// Characters of each length, some of which share their first bytes.
fn text(cases: &mut Cases, lens: &[usize]) -> String {
    let len = cases.pick(lens);
    (0..len)
        .map(|_| cases.pick(&['a', 'é', 'é', 'è', '€', '😀', '😁']))
        .collect()
}

fn case(seed: u64) -> (Cases, Naive, Vec<String>) {
    let mut cases = Cases::new(seed);
    let count = cases.pick(&[1, 2, 6]);
    let naive = Naive::new((0..count).map(|_| text(&mut cases, &[1, 2, 2, 3])));
    let tokens = (0..40)
        .map(|_| text(&mut cases, &[0, 1, 1, 2, 9]))
        .collect();
    (cases, naive, tokens)
}

fn assert_is_all_that_is_certain(pieces: &[TextPiece], naive: &Naive, seen: &str, input: Input) {
    let (mut joined, mut matches) = (String::new(), Vec::<Found>::new());
    for piece in pieces {
        let (TextPiece::Text(text) | TextPiece::Match(_, text)) = piece;
        assert!(!text.is_empty());
        joined += text;
        if let TextPiece::Match(found, _) = piece {
            assert_eq!(text, &joined[found.start() as usize..]);
            matches.push((*found).into());
        }
    }
    let certain = certain(naive, seen.as_bytes(), input);
    assert_eq!(
        (&joined[..], matches),
        (&seen[..certain.end], certain.matches)
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_tokens_give_the_naive_pieces_on_time(seed: u64) {
        let (_, naive, tokens) = case(seed);
        let mut splitter = TextSplitter::new(&naive.pattern()).unwrap();
        let (mut seen, mut pieces) = (String::new(), Vec::new());
        for token in tokens {
            seen += &token;
            splitter.push(token);
            pieces.extend(from_fn(|| splitter.next_piece()));
            assert_is_all_that_is_certain(&pieces, &naive, &seen, Input::Open);
        }
        let held = seen.len() - splitter.matcher().pending();
        prop_assert_eq!(splitter.clone().into_unread(), &seen[held..]);
        splitter.finish();
        pieces.extend(from_fn(|| splitter.next_piece()));
        assert_is_all_that_is_certain(&pieces, &naive, &seen, Input::Ended);
    }

    #[test]
    fn a_stream_that_fails_and_is_cancelled_gives_the_naive_pieces(seed: u64) {
        let (mut cases, naive, tokens) = case(seed);
        let mishaps = [Event::Pending, Event::Fail(io::ErrorKind::TimedOut), data("")];
        let script = Script::new(tokens.iter().flat_map(|token| [mishaps[cases.pick(&[0, 1, 2])].clone(), data(token)]));
        let strings = script.map_ok(|bytes| String::from_utf8(bytes.into()).unwrap());
        let mut split = stream::split_text(strings, TextSplitter::new(&naive.pattern()).unwrap());
        let mut next = || impatiently(&mut split, async |split| split.next().await).transpose();
        let pieces: Vec<_> = from_fn(|| retry(&mut next).unwrap()).collect();
        assert_is_all_that_is_certain(&pieces, &naive, &tokens.concat(), Input::Ended);
    }
}

#[test]
fn a_needle_that_is_not_text_is_refused() {
    let pattern = Pattern::any_of([&b"ok"[..], &"é".as_bytes()[1..]]).unwrap();
    let message = TextSplitter::new(&pattern).unwrap_err().to_string();
    assert!(
        message.contains("index 1") && message.contains("UTF-8"),
        "{message}"
    );
}

#[test]
fn the_parts_of_a_stream_hold_the_rest_and_debug_does_not() {
    let tokens = futures::stream::iter([io::Result::Ok("déjà|secret".to_owned())]);
    let splitter = TextSplitter::new(&Pattern::new("|").unwrap()).unwrap();
    let mut split = stream::split_text(tokens, splitter);
    impatiently(&mut split, async |split| split.next().await)
        .unwrap()
        .unwrap();
    assert!(!format!("{split:?}").contains("secret"));
    assert_eq!(split.into_parts().unread, "|secret");
}

#[test]
fn a_huge_chunk_of_text_is_cut_only_between_characters() {
    let pattern = Pattern::new("é").unwrap();
    for shift in 0..4 {
        let text = "a".repeat(shift) + &"😀".repeat(40_000) + &"é😀😀".repeat(9000);
        let once = || futures::stream::iter([io::Result::Ok(Bytes::from(text.clone()))]);
        let as_text = |bytes: Bytes| String::from_utf8(bytes.into()).unwrap();

        let pieces = block_on_stream(stream::split(once(), &pattern)).map(|piece| {
            let (Piece::Data(bytes) | Piece::Match(_, bytes)) = piece.unwrap();
            assert!(bytes.len() <= 64 << 10);
            as_text(bytes)
        });
        assert!(pieces.collect::<String>() == text);

        let replacement = "e".repeat(99);
        let chunks = block_on_stream(stream::replace(
            once(),
            Replacer::new(&pattern, &replacement),
        ));
        let replaced: String = chunks.map(|chunk| as_text(chunk.unwrap())).collect();
        assert!(replaced == text.replace('é', &replacement));

        let splitter = TextSplitter::new(&pattern).unwrap();
        let pieces = block_on_stream(stream::split_text(once().map_ok(as_text), splitter));
        let matches = pieces.filter(|piece| matches!(piece, Ok(TextPiece::Match(..))));
        assert_eq!(matches.count(), 9000);
    }
}
