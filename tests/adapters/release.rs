//! Releasing held bytes: by a call, on a flush, and after an idle time.

use std::io::Write;
use std::iter::from_fn;
use std::time::Duration;

use bytes::Bytes;
use futures::channel::mpsc;
use futures::{FutureExt, StreamExt};
use proptest::prelude::*;
use rand::RngExt;
use straddle::{Pattern, Replacer, TextPiece, TextSplitter, io, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, advance, timeout};

use crate::chunkings::{every, large_case, small_case};
use crate::common::cases::Cases;
use crate::common::naive::Naive;
use crate::common::seeded;
use crate::oracle::RULES;
use crate::release_oracle::Released;
use crate::script::{Sink, impatiently, retry};

const IDLE: Duration = Duration::from_millis(50);
const TICK: Duration = Duration::from_millis(1);

/// Needles, an input, and the offsets of its releases.
fn case(seed: u64) -> (Cases, Naive, Vec<u8>, Vec<usize>) {
    let (mut cases, mut naive, mut input) = large_case(seed, 150);
    if seed.is_multiple_of(2) {
        naive = small_case(seed).1;
        naive.needles.extend(small_case(!seed).1.needles);
        input = (0..40).map(|_| cases.pick(b"aab")).collect();
    }
    let count = cases.pick(&[1, 3, 10, 30]);
    let mut releases: Vec<_> = (0..count)
        .map(|_| cases.rng.random_range(0..=input.len()))
        .collect();
    releases.sort();
    (cases, naive, input, releases)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn releases_at_random_cuts_give_the_naive_output(seed: u64) {
        let (mut cases, naive, input, releases) = case(seed);
        let find = &|bytes: &[u8], kind| naive.matches(bytes, kind);
        let released = Released { find, input: &input, releases: &releases };
        for rule in RULES {
            let expected = released.rewritten(&naive, rule);
            released.check_replacer(rule.replacer(&naive), &expected, |bytes| cases.chunks(bytes));
            released.check_replacer(rule.replacer(&naive), &expected, |bytes| bytes.chunks(1).collect());
        }
        released.check_splitter(&naive.pattern(), |bytes| cases.chunks(bytes));
    }

    #[test]
    fn the_writers_release_on_each_flush_through_short_and_failed_writes(seed: u64) {
        let (mut cases, naive, input, releases) = case(seed);
        let find = &|bytes: &[u8], kind| naive.matches(bytes, kind);
        let released = Released { find, input: &input, releases: &releases };
        let rule = cases.pick(&RULES);
        let expected = released.rewritten(&naive, rule);
        let mut blocking = io::ReplaceWriter::new(Sink::failing(&mut cases), rule.replacer(&naive)).release_on_flush(true);
        let mut polled = stream::ReplaceWriter::new(Sink::failing(&mut cases), rule.replacer(&naive)).release_on_flush(true);
        for (index, message) in released.messages().into_iter().enumerate() {
            for chunk in cases.chunks(message) {
                let taken = retry(|| blocking.write(chunk)).unwrap();
                let also = retry(|| impatiently(&mut polled, async |to| to.write(chunk).await)).unwrap();
                prop_assert_eq!((taken, also), (chunk.len(), chunk.len()));
            }
            retry(|| blocking.flush()).unwrap();
            retry(|| impatiently(&mut polled, async |to| to.flush().await)).unwrap();
            prop_assert_eq!(&blocking.get_ref().written, &expected[..=index].concat());
            prop_assert_eq!(&polled.get_ref().written, &blocking.get_ref().written);
        }
    }

    /// Every poll is cancelled, and the gaps within a message are just short of the idle time.
    #[test]
    fn the_reader_and_the_stream_release_when_idle_and_only_then(seed: u64) {
        let (mut cases, naive, input, releases) = case(seed);
        let find = &|bytes: &[u8], kind| naive.matches(bytes, kind);
        let released = Released { find, input: &input, releases: &releases };
        let rule = cases.pick(&RULES);
        let expected = released.rewritten(&naive, rule);
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let test = async {
            let (mut peer, socket) = tokio::io::duplex(1024);
            let (sender, chunks) = mpsc::unbounded::<std::io::Result<Bytes>>();
            let mut reader = stream::ReplaceReader::new(socket, rule.replacer(&naive)).release_after(IDLE);
            let mut chunks = stream::replace(chunks, rule.replacer(&naive)).release_after(IDLE);
            let mut take_ready = |read: &mut Vec<u8>, streamed: &mut Vec<u8>| {
                while reader.read_buf(read).now_or_never().is_some() {}
                streamed.extend(from_fn(|| chunks.next().now_or_never()?).flat_map(Result::unwrap));
            };
            for (message, expected) in released.messages().into_iter().zip(expected) {
                let mut read = Vec::new();
                let mut streamed = Vec::new();
                for chunk in cases.chunks(message).into_iter().filter(|chunk| !chunk.is_empty()) {
                    peer.write_all(chunk).await.unwrap();
                    sender.unbounded_send(Ok(chunk.to_vec().into())).unwrap();
                    take_ready(&mut read, &mut streamed);
                    advance(IDLE - TICK).await;
                    take_ready(&mut read, &mut streamed);
                }
                advance(TICK).await;
                take_ready(&mut read, &mut streamed);
                assert_eq!(read, expected);
                assert_eq!(streamed, expected);
            }
        };
        let runtime = runtime.enable_time().start_paused(true).build().unwrap();
        runtime.block_on(tokio::task::coop::unconstrained(test));
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn every_set_of_releases_gives_the_naive_output(seed: u64) {
        let (_, naive, input) = small_case(seed);
        let find = &|bytes: &[u8], kind| naive.matches(bytes, kind);
        let pattern = naive.pattern();
        let replacers = RULES.map(|rule| rule.replacer(&naive));
        for messages in every(&input) {
            let releases: Vec<_> = (1..messages.len()).map(|count| messages[..count].concat().len()).collect();
            let released = Released { find, input: &input, releases: &releases };
            for (rule, replacer) in RULES.into_iter().zip(replacers.clone()) {
                let expected = released.rewritten(&naive, rule);
                released.check_replacer(replacer, &expected, |bytes| bytes.chunks(1).collect());
            }
            released.check_splitter(&pattern, |bytes| bytes.chunks(1).collect());
        }
    }
}

fn redactor(needles: &[&str]) -> Replacer {
    Replacer::redact(&Pattern::any_of(needles).unwrap(), "*")
}

/// The output of a text in which `¦` marks each release, marked in the same way.
fn released(mut replacer: Replacer, text: &str) -> String {
    let outputs = text.split('¦').map(|message| {
        let mut out = Vec::new();
        replacer.push(message.as_bytes(), &mut out);
        replacer.release(&mut out);
        String::from_utf8(out).unwrap()
    });
    outputs.collect::<Vec<_>>().join("¦")
}

#[test]
fn a_redactor_masks_the_rest_of_a_secret_that_is_cut() {
    assert_eq!(released(redactor(&["sk_live"]), "cats¦k_live."), "cats¦*.");
    assert_eq!(released(redactor(&["sk_live"]), "s¦k_¦live"), "s¦k_¦*");
    assert_eq!(released(redactor(&["pw", "pw-long"]), "pw¦-long."), "*¦.");
    assert_eq!(released(redactor(&["pw", "pw-long"]), "pw-¦long."), "*-¦*.");
}

#[test]
fn any_other_replacer_leaves_a_match_that_is_cut() {
    let replacer = || Replacer::new(&Pattern::any_of(["stop", "stopped"]).unwrap(), "#");
    assert_eq!(released(replacer(), "st¦op stop"), "st¦op #");
    assert_eq!(released(replacer(), "stop¦ped stopped"), "#¦ped #");
}

#[test]
fn a_secret_that_is_cut_is_still_masked_after_a_switch() {
    let mut replacer = redactor(&["secret"]);
    let mut out = Vec::new();
    replacer.push(b"a sec", &mut out);
    replacer.release(&mut out);
    replacer.switch_to(redactor(&["secret", "ec"]), &mut out);
    replacer.push(b"ret.", &mut out);
    assert_eq!(out, b"a sec*.");
}

#[test]
fn a_closure_whose_output_is_huge_is_released_in_order() {
    let pattern = Pattern::any_of(["a", "aaaaaab"]).unwrap();
    let replacer = Replacer::with(&pattern, |found, _, out| {
        out.resize(50_000, found.start() as u8);
    });
    let mut writer = io::ReplaceWriter::new(Vec::new(), replacer).release_on_flush(true);
    writer.write_all(b"aaaaaa").unwrap();
    writer.flush().unwrap();
    let expected: Vec<u8> = (0..6).flat_map(|start| [start; 50_000]).collect();
    assert!(*writer.get_ref() == expected);
    writer.write_all(b"b").unwrap();
    assert!(writer.finish().unwrap() == [&expected[..], b"b"].concat());
}

#[test]
fn text_is_released_whole() {
    let mut splitter = TextSplitter::new(&Pattern::new("«fin»").unwrap()).unwrap();
    splitter.push("«");
    splitter.release();
    splitter.push("fin»");
    let pieces: Vec<_> = from_fn(|| splitter.next_piece()).collect();
    let [TextPiece::Text(text), TextPiece::Match(found, rest)] = &pieces[..] else {
        panic!("{pieces:?}");
    };
    assert_eq!((&**text, found.range(), &**rest), ("«", 0..7, "fin»"));
}

#[tokio::test(start_paused = true)]
async fn a_request_that_ends_in_a_secrets_first_byte_arrives_after_the_idle_time() {
    for (idle, arrives) in [
        (Some(IDLE), true),
        (Some(Duration::MAX), false),
        (None, false),
    ] {
        let (mut client, socket) = tokio::io::duplex(64);
        let mut server = stream::ReplaceReader::new(socket, redactor(&["sk_live_51"]));
        if let Some(idle) = idle {
            server = server.release_after(idle);
        }
        client.write_all(b"q=cats").await.unwrap();
        let start = Instant::now();
        let mut request = [0; 6];
        let read = timeout(100 * IDLE, server.read_exact(&mut request)).await;
        assert_eq!(read.is_ok(), arrives);
        assert_eq!(start.elapsed() == IDLE && request == *b"q=cats", arrives);
    }
}

#[tokio::test(start_paused = true)]
async fn input_that_has_arrived_wins_over_a_timer_that_is_due() {
    let (sender, chunks) = mpsc::unbounded::<std::io::Result<Bytes>>();
    let mut chunks = stream::replace(chunks, redactor(&["secret"])).release_after(IDLE);
    sender.unbounded_send(Ok("sec".into())).unwrap();
    assert!(chunks.next().now_or_never().is_none());
    advance(10 * IDLE).await;
    sender.unbounded_send(Ok("ret".into())).unwrap();
    assert_eq!(chunks.next().await.unwrap().unwrap(), "*");
}

#[tokio::test(start_paused = true)]
async fn empty_chunks_do_not_put_off_a_release() {
    let beats = futures::stream::repeat(()).then(async |()| {
        tokio::time::sleep(IDLE / 4).await;
        Bytes::new()
    });
    let chunks = futures::stream::iter([Bytes::from("sec")]).chain(beats);
    let chunks = Box::pin(chunks.map(std::io::Result::Ok));
    let mut chunks = stream::replace(chunks, redactor(&["secret"])).release_after(IDLE);
    let first = timeout(2 * IDLE, chunks.next()).await.unwrap();
    assert_eq!(first.unwrap().unwrap(), "sec");
}
