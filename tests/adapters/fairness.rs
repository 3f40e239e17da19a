//! On one thread, a source that is always ready lets other tasks and timers run.

use std::io;
use std::pin::Pin;
use std::sync::mpsc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures::{FutureExt, Stream, StreamExt};
use straddle::stream::{self, Delimited, ReplaceReader, ReplaceWriter, Tap};
use straddle::{Excerpter, Pattern, Replacer, TextSplitter};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

/// Runs endless work with no match, then with a match at every byte, beside a task with a timer.
///
/// The work is always polled first, so it must also leave budget for the rest of its own task.
fn assert_fair<F: Future<Output = ()> + 'static>(work: fn(Pattern) -> F) {
    for needle in ["absent", "a"] {
        let (done, finished) = mpsc::channel();
        // Unfair work never gives its thread back, so it gets one that the test can leave behind.
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_time()
                .build();
            runtime.unwrap().block_on(async {
                let other = tokio::spawn(tokio::time::sleep(Duration::from_millis(5)));
                tokio::select! {
                    biased;
                    () = work(Pattern::new(needle).unwrap()) => panic!("the work is not endless"),
                    joined = other => done.send(joined).unwrap(),
                }
            });
        });
        let joined = finished.recv_timeout(Duration::from_secs(10));
        joined.expect("the other task did not run").unwrap();
    }
}

fn chunks(chunk: &'static str) -> impl Stream<Item = io::Result<Bytes>> {
    futures::stream::repeat(Bytes::from(chunk)).map(Ok)
}

async fn drain<T>(items: impl Stream<Item = io::Result<T>>) {
    items.for_each(async |item| drop(item.unwrap())).await;
}

async fn read_all(mut reader: impl AsyncRead + Unpin) {
    while reader.read(&mut [0; 512]).await.unwrap() > 0 {}
}

/// Unlike `tokio::io::repeat`, this does not spend the task's budget itself.
fn endless() -> impl AsyncRead + Unpin {
    tokio_util::io::StreamReader::new(chunks("aaaaaaaaaaaaaaaa"))
}

#[test]
fn scan() {
    assert_fair(|pattern| drain(stream::scan(endless(), pattern.matcher())));
}

#[test]
fn scan_of_a_reader_that_spends_budget_too() {
    assert_fair(|pattern| drain(stream::scan(tokio::io::repeat(b'a'), pattern.matcher())));
}

#[test]
fn scan_of_a_reader_that_is_always_interrupted() {
    assert_fair(|pattern| {
        let signals = futures::stream::repeat_with(|| Err::<Bytes, _>(io::ErrorKind::Interrupted));
        drain(stream::scan(
            tokio_util::io::StreamReader::new(signals),
            pattern.matcher(),
        ))
    });
}

#[test]
fn scan_chunks() {
    assert_fair(|pattern| drain(stream::scan_chunks(chunks("aaaa"), pattern.matcher())));
    assert_fair(|pattern| drain(stream::scan_chunks(chunks(""), pattern.matcher())));
}

#[test]
fn split() {
    assert_fair(|pattern| async move { drain(stream::split(chunks("aaaa"), &pattern)).await });
    assert_fair(|pattern| async move { drain(stream::split(chunks(""), &pattern)).await });
}

#[test]
fn split_text() {
    assert_fair(|pattern| {
        let tokens = futures::stream::repeat("aaaa".to_owned()).map(Ok);
        drain(stream::split_text(
            tokens,
            TextSplitter::new(&pattern).unwrap(),
        ))
    });
}

#[test]
fn replace() {
    assert_fair(|pattern| drain(stream::replace(chunks("aaaa"), Replacer::new(&pattern, ""))));
    assert_fair(|pattern| drain(stream::replace(chunks(""), Replacer::new(&pattern, ""))));
}

#[test]
fn excerpts() {
    assert_fair(|pattern| drain(stream::excerpts(endless(), Excerpter::new(&pattern, 9, 9))));
}

#[test]
fn delimited_frames_and_their_errors() {
    assert_fair(|pattern| async move {
        let mut reader = Delimited::new(endless());
        loop {
            let _ = reader.next_frame(&pattern, 99).await;
        }
    });
}

#[test]
fn delimited_parts_and_plain_reads() {
    assert_fair(|pattern| async move {
        let mut reader = Delimited::new(endless());
        loop {
            read_all(reader.until(&pattern)).await;
        }
    });
    assert_fair(|_| read_all(Delimited::new(endless())));
}

#[tokio::test]
async fn frames_that_are_already_buffered_are_not_all_given_in_one_poll() {
    let (input, newline) = (vec![b'\n'; 8000], Pattern::new("\n").unwrap());
    let mut reader = Delimited::new(&input[..]);
    let all = async { while reader.next_frame(&newline, 0).await.unwrap().is_some() {} };
    assert!(all.now_or_never().is_none());
    assert!((1..5000).contains(&reader.offset()));
}

#[tokio::test]
async fn another_executor_can_drive_an_unconstrained_adapter_inside_a_task() {
    let scan = stream::scan_chunks(chunks("a").take(10_000), &Pattern::new("a").unwrap());
    let count = futures::executor::block_on(tokio::task::coop::unconstrained(scan.count()));
    assert_eq!(count, 10_000);
}

#[test]
fn tap() {
    assert_fair(|pattern| read_all(Tap::new(endless(), pattern.matcher(), drop)));
}

#[test]
fn replace_reader() {
    assert_fair(|pattern| read_all(ReplaceReader::new(endless(), Replacer::new(&pattern, ""))));
}

#[test]
fn replace_writer() {
    assert_fair(|pattern| async move {
        let mut writer = ReplaceWriter::new(Vec::new(), Replacer::new(&pattern, ""));
        loop {
            writer.write_all(b"aaaa").await.unwrap();
            writer.get_mut().clear();
        }
    });
}

#[test]
fn replace_writer_that_is_always_interrupted() {
    struct Interrupted;

    impl AsyncWrite for Interrupted {
        fn poll_write(
            self: Pin<&mut Self>,
            _: &mut Context<'_>,
            _: &[u8],
        ) -> Poll<io::Result<usize>> {
            Poll::Ready(Err(io::ErrorKind::Interrupted.into()))
        }

        fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
            Poll::Ready(Ok(()))
        }

        fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
            self.poll_flush(cx)
        }
    }

    assert_fair(|pattern| async move {
        let mut writer = ReplaceWriter::new(Interrupted, Replacer::new(&pattern, "*"));
        writer.write_all(b"aaaa").await.unwrap();
        writer.flush().await.unwrap();
    });
}

#[tokio::test]
async fn one_huge_chunk_is_not_searched_in_one_poll() {
    let (pattern, huge) = (
        Pattern::new("absent").unwrap(),
        Bytes::from(vec![0; 32 << 20]),
    );
    let once = || futures::stream::iter([io::Result::Ok(huge.clone())]);
    assert!(
        drain(stream::scan_chunks(once(), &pattern))
            .now_or_never()
            .is_none()
    );
    tokio::task::yield_now().await;
    assert!(
        drain(stream::split(once(), &pattern))
            .now_or_never()
            .is_none()
    );
}

#[tokio::test]
async fn idle_scans_do_not_starve_a_busy_one_in_their_task() {
    let pattern = Pattern::new("a").unwrap();
    let silent = || futures::stream::pending::<io::Result<Bytes>>();
    let mut idle: Vec<_> = (0..1000)
        .map(|_| stream::scan_chunks(silent(), &pattern))
        .collect();
    for scan in &mut idle {
        assert!(scan.next().now_or_never().is_none());
    }
    let mut busy = stream::scan_chunks(chunks("a"), &pattern);
    assert!(busy.next().now_or_never().is_some());
}
