//! Regexes as delimiters.

use std::io::{BufRead, ErrorKind, Read};

use bytes::BytesMut;
use proptest::prelude::*;
use straddle::codec::DelimiterCodec;
use straddle::io::Delimited;
use straddle::{MatchKind, Pattern, stream};
use tokio_util::codec::{Decoder, Encoder};

use super::oracle::{KINDS, Regexes, case, chunkings};
use crate::common::cases::Cases;
use crate::common::naive::Found;
use crate::common::seeded;
use crate::oracle::Cut;
use crate::script::{Event, Script, data, impatiently};

/// The frames of `input`, each under the set that `turns` names for it.
fn frames(sets: &[Regexes], turns: &[usize], input: &[u8], max_len: usize) -> Vec<Cut> {
    let mut cuts = Vec::new();
    let mut start = 0;
    while start < input.len() {
        let found = sets[turns[cuts.len()]].next(input, start, MatchKind::LeftmostLongest);
        let data = &input[start..found.map_or(input.len(), |found| found.start)];
        cuts.push(match found {
            _ if data.len() > max_len => Cut::TooLong(start),
            Some(found) => Cut::Complete(data.into(), found),
            None => Cut::Unterminated(data.into(), start),
        });
        start = found.map_or(input.len(), |found| found.end);
    }
    cuts
}

/// Makes random calls until the input ends, and checks each result.
fn check_calls(seed: u64, sets: &[(Regexes, Pattern)], input: &[u8], chunks: &[&[u8]]) {
    let (mut cases, mut reader) = (
        Cases::new(seed),
        Delimited::new(Script::new(chunks.iter().map(data))),
    );
    let kind = cases.pick(&KINDS);
    reader.set_match_kind(kind);
    while let start = reader.offset() as usize
        && start < input.len()
    {
        let (regexes, pattern) = &sets[cases.pick(&[0, 0, 1])];
        let expected = regexes.next(input, start, kind);
        let expected = expected.map(|found| (input[start..found.start].to_vec(), found));
        let read: Option<(Vec<u8>, Found)> = match cases.pick(&["frame", "frame", "part", "plain"])
        {
            "frame" => {
                let frame = reader.next_frame(pattern, usize::MAX).ok().flatten();
                frame.map(|(data, found)| (data.into(), found.into()))
            }
            "part" => {
                let mut part = reader.until(pattern);
                let mut data = Vec::new();
                let outcome = part.read_to_end(&mut data);
                outcome
                    .ok()
                    .map(|_| (data, part.delimiter().unwrap().into()))
            }
            _ => {
                assert_eq!(reader.fill_buf().unwrap()[0], input[start]);
                reader.consume(1);
                continue;
            }
        };
        assert_eq!(
            read,
            expected,
            "{kind:?} {:?} from {start} in {chunks:?}",
            regexes.sources()
        );
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_codec_gives_the_defined_frames_while_its_delimiter_changes(seed: u64) {
        let (mut cases, first, input) = case(seed);
        let sets = [first, Regexes::pick(&mut cases)];
        let patterns = sets.each_ref().map(Regexes::pattern);
        let turns: Vec<usize> = (0..=input.len()).map(|_| cases.pick(&[0, 0, 1])).collect();
        let max_len = cases.pick(&[0, 2, usize::MAX]);
        let expected = frames(&sets, &turns, &input, max_len);
        for chunks in chunkings(&mut cases, &input) {
            let mut codec = DelimiterCodec::new(&patterns[turns[0]], max_len);
            let mut buffer = BytesMut::new();
            let mut cuts = Vec::<Cut>::new();
            for chunk in chunks.iter().map(Some).chain([None]) {
                buffer.extend(chunk.copied().unwrap_or_default());
                while let Some(frame) = match chunk {
                    Some(_) => codec.decode(&mut buffer).unwrap(),
                    None => codec.decode_eof(&mut buffer).unwrap(),
                } {
                    cuts.push(frame.into());
                    if turns[cuts.len()] != turns[cuts.len() - 1] {
                        codec.set_delimiter(&patterns[turns[cuts.len()]]);
                    }
                }
            }
            prop_assert_eq!(&cuts, &expected, "{:?} {:?}", sets.each_ref().map(Regexes::sources), chunks);
        }
    }

    #[test]
    fn any_calls_on_a_delimited_reader_give_the_defined_results(seed: u64) {
        let (mut cases, first, input) = case(seed);
        let sets = [first, Regexes::pick(&mut cases)].map(|set| (set.clone(), set.pattern()));
        for chunks in chunkings(&mut cases, &input) {
            check_calls(seed, &sets, &input, &chunks);
        }
    }
}

#[test]
fn a_prompt_is_found_on_its_last_byte() {
    let prompt = Pattern::regex(r"(?m)^[a-z]+@host\$ ", 99).unwrap();
    let events = [
        data("x me@host$ y\nme@ho"),
        Event::Pending,
        data("st$ "),
        Event::Silence,
    ];
    let mut session = stream::Delimited::new(Script::new(events));
    let frame = impatiently(&mut session, async |session| {
        session.next_frame(&prompt, 99).await
    });
    assert_eq!(frame.unwrap().unwrap().0, "x me@host$ y\n");
}

#[test]
fn a_regex_after_lines_sees_the_line_ending_before_it() {
    for (source, expected) in [("(?m)^b", ""), ("^b|c", "b")] {
        let mut codec = DelimiterCodec::lines(9);
        let mut buffer = BytesMut::from("a\r\nbc");
        codec.decode(&mut buffer).unwrap().unwrap();
        codec.set_delimiter(&Pattern::regex(source, 9).unwrap());
        let frame = codec.decode(&mut buffer).unwrap().unwrap();
        assert_eq!(frame.into_result().unwrap(), expected);
    }
}

#[test]
fn a_regex_cannot_be_written_as_a_delimiter() {
    let mut codec = DelimiterCodec::new(&Pattern::regex(r"\r?\n", 9).unwrap(), 99);
    let mut out = BytesMut::new();
    let error = codec.encode("a", &mut out).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(error.to_string().starts_with("a regex has no fixed bytes"));
    assert!(out.is_empty());
}
