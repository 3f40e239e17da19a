//! Every adapter works with a pattern that has no needles, or has empty ones among others.

use std::io::{ErrorKind, Read, Write};
use std::iter::from_fn;

use bytes::{Bytes, BytesMut};
use futures::{StreamExt, TryStreamExt};
use straddle::codec::{DelimiterCodec, Frame, MatchCodec};
use straddle::{Excerpter, Matcher, Pattern, Piece, Replacer, TextPiece, TextSplitter, io, stream};
use tokio_util::codec::{Encoder, FramedRead};

use crate::script::{Script, data};

const TEXT: &str = "some text\0\n";

fn pattern(needles: &[&str]) -> Pattern {
    Pattern::builder()
        .ignore_empty(true)
        .build_any_of(needles)
        .unwrap()
}

fn without_needles() -> [Pattern; 2] {
    [pattern(&[]), pattern(&["", ""])]
}

fn script() -> Script {
    Script::new(TEXT.as_bytes().chunks(4).map(data))
}

#[tokio::test]
async fn nothing_is_found() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, TEXT).unwrap();
    for none in &without_needles() {
        assert_eq!(io::scan(script(), none).count(), 0);
        assert_eq!(stream::scan_chunks(script(), none).count().await, 0);
        assert_eq!(stream::scan_file(&file, none).count().await, 0);
        assert_eq!(
            FramedRead::new(script(), MatchCodec::new(none))
                .count()
                .await,
            0
        );
        assert_eq!(
            stream::excerpts(script(), Excerpter::new(none, 2, 2))
                .count()
                .await,
            0
        );

        let mut tap = stream::Tap::new(script(), none, |found| panic!("{found:?}"));
        tokio::io::copy(&mut tap, &mut tokio::io::sink())
            .await
            .unwrap();
        let resumed = Matcher::resume(none, &tap.matcher().checkpoint()).unwrap();
        let mut scan = stream::scan(script(), resumed);
        assert!(scan.next().await.is_none());
        assert_eq!(scan.matcher().offset(), 2 * TEXT.len() as u64);
    }
}

#[tokio::test]
async fn everything_is_passed_on_at_once() {
    for none in &without_needles() {
        let pieces: Vec<_> = stream::split(script(), none).try_collect().await.unwrap();
        assert_eq!(
            pieces,
            ["some", " tex", "t\0\n"].map(|text| Piece::Data(text.into()))
        );

        let mut splitter = TextSplitter::new(none).unwrap();
        splitter.push(TEXT);
        assert!(from_fn(|| splitter.next_piece()).eq([TextPiece::Text(TEXT.into())]));

        for replacer in [
            Replacer::new(none, "*"),
            Replacer::per_needle(none, vec!["*"; none.needle_count()]).unwrap(),
            Replacer::with(none, |found, _, _| panic!("{found:?}")),
            Replacer::redact(none, "*"),
        ] {
            let mut writer = io::ReplaceWriter::new(Vec::new(), replacer.clone());
            writer.write_all(TEXT.as_bytes()).unwrap();
            assert_eq!(writer.get_ref(), TEXT.as_bytes());
            let chunks: Vec<Bytes> = stream::replace(script(), replacer)
                .try_collect()
                .await
                .unwrap();
            assert_eq!(chunks, ["some", " tex", "t\0\n"]);
        }
    }
}

#[tokio::test]
async fn the_input_is_one_frame_that_never_ends() {
    for none in &without_needles() {
        let frames = |max_len| {
            FramedRead::new(script(), DelimiterCodec::new(none, max_len)).try_collect::<Vec<_>>()
        };
        assert_eq!(frames(3).await.unwrap(), [Frame::TooLong { start: 0 }]);
        assert_eq!(
            frames(99).await.unwrap(),
            [Frame::Unterminated {
                data: TEXT.into(),
                start: 0
            }]
        );

        let (mut reader, mut text) = (io::Delimited::new(script()), String::new());
        assert_eq!(
            reader.next_frame(none, 0).unwrap_err().kind(),
            ErrorKind::InvalidData
        );
        assert_eq!(
            reader.next_frame(none, 99).unwrap_err().kind(),
            ErrorKind::UnexpectedEof
        );
        let error = reader.until(none).read_to_string(&mut text).unwrap_err();
        assert_eq!((error.kind(), &text[..]), (ErrorKind::UnexpectedEof, TEXT));
    }
}

#[test]
fn a_frame_is_encoded_with_the_first_needle_that_is_not_empty() {
    let mut out = BytesMut::new();
    for none in &without_needles() {
        let error = DelimiterCodec::new(none, 9)
            .encode("a", &mut out)
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains("no needles"), "{error}");
    }
    DelimiterCodec::new(&pattern(&["", ";", ","]), 9)
        .encode("a", &mut out)
        .unwrap();
    assert_eq!(out, "a;");
}

#[test]
fn a_redactor_may_start_with_no_secret_and_needles_keep_their_indexes() {
    let (mut replacer, mut out) = (Replacer::redact(&pattern(&[""]), "*"), Vec::new());
    replacer.push(b"key ", &mut out);
    replacer.switch_to(Replacer::redact(&pattern(&["", "key"]), "*"), &mut out);
    replacer.push(b"key ", &mut out);
    replacer.switch_to(
        Replacer::per_needle(&pattern(&["", "key"]), ["0", "1"]).unwrap(),
        &mut out,
    );
    replacer.push(b"key", &mut out);
    assert_eq!(out, b"key * 1");
}
