//! The scans, the match codec, excerpts and text.

use std::iter::from_fn;

use futures::executor::{block_on, block_on_stream};
use proptest::prelude::*;
use straddle::codec::MatchCodec;
use straddle::{
    Excerpter, Match, MatchKind, Pattern, PatternErrorKind, TextPiece, TextSplitter, io, stream,
};
use tokio_util::codec::FramedRead;

use super::oracle::{KINDS, case, chunkings};
use crate::common::naive::Found;
use crate::common::seeded;
use crate::script::{Script, data};

fn all(matches: impl Iterator<Item = std::io::Result<Match>>) -> Vec<Found> {
    matches.map(|found| found.unwrap().into()).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_scan_gives_the_defined_matches(seed: u64) {
        let (mut cases, regexes, input) = case(seed);
        let pattern = regexes.pattern();
        let kind = cases.pick(&KINDS);
        let matcher = || pattern.matcher_with(kind);
        let expected = regexes.matches(&input, kind);
        for chunks in chunkings(&mut cases, &input) {
            let script = || Script::new(chunks.iter().map(data));
            let mut tapped = Vec::new();
            let mut tap = stream::Tap::new(script(), matcher(), |found| tapped.push(found.into()));
            block_on(tokio::io::copy(&mut tap, &mut tokio::io::sink())).unwrap();
            let scans = [
                all(io::scan(script(), matcher())),
                all(block_on_stream(stream::scan(script(), matcher()))),
                all(block_on_stream(stream::scan_chunks(script(), matcher()))),
                all(block_on_stream(FramedRead::new(script(), MatchCodec::new(matcher())))),
                tapped,
            ];
            for found in scans {
                prop_assert_eq!(&found, &expected, "{:?} {:?}", regexes.sources(), chunks);
            }
        }
    }

    #[test]
    fn excerpts_have_the_bytes_around_the_defined_matches(seed: u64, before in 0..4usize, after in 0..4usize) {
        let (mut cases, regexes, input) = case(seed);
        let pattern = regexes.pattern();
        let kind = cases.pick(&KINDS);
        let around = |found: Found| {
            let start = found.start.saturating_sub(before);
            let end = input.len().min(found.end + after);
            [start..found.start, found.start..found.end, found.end..end].map(|range| &input[range])
        };
        let expected: Vec<_> = regexes.matches(&input, kind).into_iter().map(around).collect();
        let mut excerpter = Excerpter::new(pattern.matcher_with(kind), before, after);
        // Each chunking is another stream through the same excerpter.
        for chunks in chunkings(&mut cases, &input) {
            let mut excerpts = Vec::new();
            for chunk in &chunks {
                excerpter.push(chunk.to_vec());
                excerpts.extend(from_fn(|| excerpter.next_excerpt()));
            }
            excerpter.finish();
            excerpts.extend(from_fn(|| excerpter.next_excerpt()));
            let parts: Vec<_> = excerpts.iter().map(|each| [each.before(), each.matched(), each.after()]).collect();
            prop_assert_eq!(&parts, &expected, "{:?} {:?}", regexes.sources(), chunks);
        }
    }

    #[test]
    fn text_is_cut_between_characters_at_the_defined_matches(seed: u64) {
        let (mut cases, regexes, input) = case(seed);
        let pattern = regexes.pattern();
        let expected = regexes.matches(&input, MatchKind::LeftmostLongest);
        for chunks in chunkings(&mut cases, &input) {
            let Ok(tokens) = chunks.into_iter().map(str::from_utf8).collect::<Result<Vec<_>, _>>() else {
                continue;
            };
            let tokens = tokens.into_iter().map(|token| std::io::Result::Ok(token.to_owned()));
            let splitter = TextSplitter::new(&pattern).unwrap();
            let mut joined = String::new();
            let mut matches = Vec::<Found>::new();
            for piece in block_on_stream(stream::split_text(futures::stream::iter(tokens), splitter)) {
                match piece.unwrap() {
                    TextPiece::Text(text) => joined += &text,
                    TextPiece::Match(found, text) => {
                        prop_assert_eq!((joined.len() as u64, text.len()), (found.start(), found.len()));
                        joined += &text;
                        matches.push(found.into());
                    }
                }
            }
            prop_assert_eq!((joined.as_bytes(), &matches), (&input[..], &expected));
        }
    }
}

#[test]
fn a_limit_that_falls_inside_a_character_cuts_no_text() {
    for max_len in 4..12 {
        let pattern = Pattern::regex(r"\w+!", max_len).unwrap();
        let mut splitter = TextSplitter::new(&pattern).unwrap();
        let mut joined = String::new();
        for token in ["é", "語", "𐐀", "é語𐐀", "語語", "!"] {
            splitter.push(token);
            joined.extend(from_fn(|| splitter.next_piece()).map(|piece| match piece {
                TextPiece::Text(text) | TextPiece::Match(_, text) => text,
            }));
        }
        assert_eq!(joined + &splitter.into_unread(), "é語𐐀é語𐐀語語!");
    }
}

#[test]
fn a_regex_that_can_match_part_of_a_character_cannot_split_text() {
    let pattern = Pattern::builder()
        .build_regexes(["a", "(?-u)b."], 9)
        .unwrap();
    let error = TextSplitter::new(&pattern).unwrap_err();
    assert_eq!(
        (error.kind(), error.needle()),
        (PatternErrorKind::NotUtf8, Some(1))
    );
}

#[tokio::test]
async fn a_file_gives_the_match_that_only_its_end_settles() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "port 22, port 8080").unwrap();
    let scan = stream::scan_file(&file, &Pattern::regex("port [0-9]+", 99).unwrap());
    let found: Vec<_> = futures::TryStreamExt::try_collect(scan).await.unwrap();
    assert!(found.iter().map(Match::range).eq([0..7, 9..18]));
}
