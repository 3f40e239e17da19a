//! Memory does not grow with the stream or with the number of matches.

use std::io;

use allocation_counter::measure;
use bytes::Bytes;
use futures::executor::{block_on, block_on_stream};
use futures::{FutureExt, Stream, StreamExt};
use straddle::codec::{DelimiterCodec, Frame, MatchCodec};
use straddle::stream::{self, Delimited, ReplaceReader, ReplaceWriter};
use straddle::{Excerpter, Pattern, Piece, Replacer};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio_util::codec::FramedRead;

/// The length of each stream: many times [`BOUND`].
const LEN: usize = 4 << 20;
/// A few buffers of 64 KiB.
const BOUND: u64 = 512 << 10;

#[track_caller]
fn assert_bounded(work: impl FnOnce()) {
    let peak = measure(work).bytes_max;
    assert!(peak < BOUND, "{peak} bytes were in use at once");
}

fn run_of_a() -> impl AsyncRead + Unpin {
    tokio::io::repeat(b'a').take(LEN as u64)
}

/// Each chunk is a new allocation, so keeping any would show.
fn chunks_of_a() -> impl Stream<Item = io::Result<Bytes>> + Unpin {
    futures::stream::repeat_with(|| Ok(vec![b'a'; 4096].into())).take(LEN / 4096)
}

fn count<T>(items: impl Stream<Item = io::Result<T>> + Unpin) -> usize {
    block_on_stream(items).map(Result::unwrap).count()
}

fn pattern(needles: &[&str]) -> Pattern {
    Pattern::any_of(needles).unwrap()
}

#[test]
fn scans_with_no_match_or_one_at_every_byte() {
    for (needle, matches) in [("aaab", 0), ("aa", LEN - 1)] {
        let pattern = &pattern(&[needle]);
        let reader = io::Read::take(io::repeat(b'a'), LEN as u64);
        let framed = || FramedRead::new(run_of_a(), MatchCodec::new(pattern));
        assert_bounded(|| assert_eq!(straddle::io::scan(reader, pattern).count(), matches));
        assert_bounded(|| assert_eq!(count(framed()), matches));
        assert_bounded(|| assert_eq!(count(stream::scan(run_of_a(), pattern)), matches));
        assert_bounded(|| assert_eq!(count(stream::scan_chunks(chunks_of_a(), pattern)), matches));
    }
}

#[test]
fn an_oversized_frame() {
    for pattern in [pattern(&["\n"]), pattern(&["aaab", "aac"])] {
        assert_bounded(|| {
            let frames = FramedRead::new(run_of_a(), DelimiterCodec::new(&pattern, 1000));
            let frames: Vec<_> = block_on_stream(frames).map(Result::unwrap).collect();
            assert_eq!(frames, [Frame::TooLong { start: 0 }]);
        });
    }
}

#[test]
fn a_frame_at_every_byte() {
    let codec = DelimiterCodec::new(&pattern(&["a"]), 1000);
    assert_bounded(|| assert_eq!(count(FramedRead::new(run_of_a(), codec)), LEN));
}

#[test]
fn a_huge_part() {
    let pattern = pattern(&["aaab"]);
    assert_bounded(|| {
        let pieces = block_on_stream(stream::split(chunks_of_a(), &pattern));
        let lens = pieces.map(|piece| match piece.unwrap() {
            Piece::Data(data) => data.len(),
            Piece::Match(found, _) => panic!("{found:?}"),
        });
        assert_eq!(lens.sum::<usize>(), LEN);
    });
}

#[test]
fn a_huge_part_of_a_delimited_reader() {
    let pattern = pattern(&["aaab"]);
    assert_bounded(|| {
        let mut reader = Delimited::new(run_of_a().chain(&b"b"[..]));
        assert!(block_on(reader.next_frame(&pattern, 1000)).is_err());
        let copied = block_on(tokio::io::copy(
            &mut reader.until(&pattern),
            &mut tokio::io::sink(),
        ));
        assert_eq!(copied.unwrap(), LEN as u64 - 3);
    });
}

#[test]
fn a_delimited_frame_at_every_byte() {
    let pattern = pattern(&["a"]);
    assert_bounded(|| {
        let mut reader = straddle::io::Delimited::new(io::Read::take(io::repeat(b'a'), LEN as u64));
        let frames = std::iter::from_fn(|| reader.next_frame(&pattern, 0).unwrap());
        assert_eq!(frames.count(), LEN);
    });
}

#[test]
fn excerpts_with_no_match_or_one_at_every_byte() {
    for (needle, matches) in [("aaab", 0), ("aa", LEN - 1)] {
        let excerpter = Excerpter::new(&pattern(&[needle]), 10_000, 10_000);
        assert_bounded(|| assert_eq!(count(stream::excerpts(run_of_a(), excerpter)), matches));
    }
}

#[test]
fn excerpts_that_are_kept_do_not_keep_the_stream() {
    let mut excerpter = Excerpter::new(&pattern(&["b"]), 20, 20);
    assert_bounded(|| {
        let kept: Vec<_> = (0..200)
            .map(|_| {
                excerpter.push([[b'a'; 20_000], [b'a'; 20_000]].join(&b'b'));
                excerpter.next_excerpt().unwrap()
            })
            .collect();
        assert_eq!(kept.len(), 200);
    });
}

#[test]
fn the_window_is_not_copied_for_each_chunk_while_the_last_excerpts_are_held() {
    const WINDOW: usize = 50_000;
    for most_held in [1, 8] {
        let mut excerpter = Excerpter::new(&pattern(&["a"]), WINDOW, 0);
        let mut held = std::collections::VecDeque::new();
        let used = measure(|| {
            for _ in 0..4 * WINDOW {
                excerpter.push("a");
                held.push_back(excerpter.next_excerpt().unwrap());
                held.drain(..held.len().saturating_sub(most_held));
            }
        });
        // A copy for each chunk would come to 200,000 windows.
        assert!(used.bytes_total < 1000 * WINDOW as u64, "{used:?}");
    }
}

/// The long needle makes a thousand matches certain at once: at the `.`, and at the end or a switch.
#[test]
fn a_closure_that_writes_far_more_than_it_is_given() {
    let input = [[b'a'; 1000], [b'a'; 1000]].join(&b'.');
    let output_len = 2000 * 50_000 + 1;
    for pattern in [pattern(&["a"]), pattern(&["a", &("a".repeat(1001) + "b")])] {
        let replacer = || Replacer::with(&pattern, |_, _, out| out.resize(50_000, b'x'));
        assert_bounded(|| {
            let mut reader = straddle::io::ReplaceReader::new(&input[..], replacer());
            assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), output_len);
        });
        assert_bounded(|| {
            let chunks = futures::stream::iter([io::Result::Ok(input.clone().into())]);
            let chunks = block_on_stream(stream::replace(chunks, replacer()));
            assert_eq!(
                chunks.map(|chunk| chunk.unwrap().len() as u64).sum::<u64>(),
                output_len
            );
        });
        assert_bounded(|| {
            let mut writer = straddle::io::ReplaceWriter::new(io::sink(), replacer());
            io::Write::write_all(&mut writer, &input).unwrap();
            writer.switch_to(replacer());
            io::Write::write_all(&mut writer, &input).unwrap();
            writer.finish().unwrap();
        });
        assert_bounded(|| {
            let mut writer = ReplaceWriter::new(tokio::io::sink(), replacer());
            block_on(writer.write_all(&input)).unwrap();
            block_on(writer.shutdown()).unwrap();
        });
    }
}

#[test]
fn an_endless_run_of_overlapping_secrets_even_in_one_chunk() {
    let input = vec![b'a'; LEN];
    for (needles, masks) in [
        (&["aaa"][..], 1),
        (&["aa", "aaaaab"], 1),
        (&["a", "aab"], LEN),
    ] {
        let mut redactor = Replacer::redact(&pattern(needles), "*");
        let mut out = Vec::with_capacity(LEN);
        assert_bounded(|| {
            redactor.push(&input, &mut out);
            redactor.finish(&mut out);
        });
        assert_eq!(out, vec![b'*'; masks]);
    }
}

#[test]
fn replacements_far_longer_than_their_needle() {
    let replacer = || Replacer::new(&pattern(&["a"]), [b'x'; 10_000]);
    let input = [b'a'; 10_000];
    assert_bounded(|| {
        let mut reader = ReplaceReader::new(&input[..], replacer());
        let copied = block_on(tokio::io::copy(&mut reader, &mut tokio::io::sink()));
        assert_eq!(copied.unwrap(), 100_000_000);
    });
    assert_bounded(|| {
        let mut writer = ReplaceWriter::new(tokio::io::sink(), replacer());
        block_on(writer.write_all(&input)).unwrap();
        assert_eq!(writer.matcher().offset(), 10_000);
    });
}

#[test]
fn a_scan_that_was_busy_keeps_no_buffer_while_it_waits() {
    let (_peer, silent) = tokio::io::duplex(1);
    let mut scan = stream::scan(run_of_a().chain(silent), &pattern(&["aaab"]));
    let kept = measure(|| assert!(scan.next().now_or_never().is_none()));
    assert_eq!(scan.matcher().offset(), LEN as u64);
    assert_eq!(kept.bytes_current, 0);
}

#[test]
#[ignore = "searches 100 GB"]
fn a_hundred_gigabytes_through_one_matcher() {
    const CHUNK: u64 = 250_000;
    const CHUNKS: u64 = 400_000;
    let filler = b"INFO nothing to see here\n"
        .iter()
        .cycle()
        .take(CHUNK as usize - 6);
    let chunk: Bytes = b"dle".iter().chain(filler).chain(b"nee").copied().collect();
    let chunks = futures::stream::repeat(chunk).take(CHUNKS as usize);
    let mut scan = stream::scan_chunks(chunks.map(io::Result::Ok), &pattern(&["needle"]));

    let used = measure(|| {
        let mut next = || scan.next().now_or_never().unwrap().map(Result::unwrap);
        for edge in (1..CHUNKS).map(|index| index * CHUNK) {
            assert_eq!(next().unwrap().range(), edge - 3..edge + 3);
        }
        assert_eq!(next(), None);
    });
    assert_eq!(scan.matcher().offset(), 100_000_000_000);
    println!("100 GB: at most {} bytes of heap in use", used.bytes_max);
    assert!(used.bytes_max < 1024);
}
