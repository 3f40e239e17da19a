//! Real files.

use std::fs::{self, File};
use std::io::{ErrorKind, Seek, SeekFrom, Write};
use std::time::Duration;

use futures::{FutureExt, StreamExt, TryStreamExt};
use straddle::codec::MatchCodec;
use straddle::stream::{self, ScanFile};
use straddle::{EndOfInput, Match, MatchKind, Matcher, Pattern};
use tempfile::NamedTempFile;
use tokio_util::codec::FramedRead;

fn file_of(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

fn needle() -> Pattern {
    Pattern::new("needle").unwrap()
}

/// The starts of the matches up to the next end of input.
async fn starts(scan: &mut ScanFile) -> Vec<u64> {
    scan.map_ok(|found| found.start())
        .try_collect()
        .await
        .unwrap()
}

/// More than is ever read ahead, with a match across every multiple of 4 KiB.
fn large() -> (NamedTempFile, Vec<u64>) {
    let page = [&b"dle"[..], &[b'.'; 4090], b"nee"].concat();
    let starts = (1..3000).map(|page| page * 4096 - 3).collect();
    (file_of(page.repeat(3000)), starts)
}

#[tokio::test]
async fn every_adapter_finds_the_matches_across_its_reads() {
    let (file, expected) = large();
    assert_eq!(
        starts(&mut stream::scan_file(&file, &needle())).await,
        expected
    );

    let start = |found: std::io::Result<Match>| found.unwrap().start();
    let blocking = straddle::io::scan(File::open(&file).unwrap(), &needle());
    assert_eq!(blocking.map(start).collect::<Vec<_>>(), expected);

    let open = async || tokio::fs::File::open(&file).await.unwrap();
    let scan = stream::scan(open().await, &needle());
    assert_eq!(scan.map(start).collect::<Vec<_>>().await, expected);
    let framed = FramedRead::new(open().await, MatchCodec::new(&needle()));
    assert_eq!(framed.map(start).collect::<Vec<_>>().await, expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn cancelling_at_every_chance_loses_nothing() {
    let (file, expected) = large();
    let (mut scan, mut found) = (stream::scan_file(&file, &needle()), Vec::new());
    loop {
        match scan.next().now_or_never() {
            Some(Some(item)) => found.push(item.unwrap().start()),
            Some(None) => break,
            None => tokio::task::yield_now().await,
        }
    }
    assert_eq!(found, expected);
}

#[tokio::test]
async fn a_checkpoint_between_any_two_items_resumes_with_the_others() {
    let (file, pattern) = (
        file_of("ushers she"),
        Pattern::any_of(["he", "she", "hers"]).unwrap(),
    );
    let (mut matcher, mut found) = (pattern.matcher(), Vec::new());
    loop {
        let mut scan = stream::scan_file(&file, matcher);
        let Some(next) = scan.try_next().await.unwrap() else {
            break;
        };
        found.push(next.range());
        matcher = Matcher::resume(&pattern, &scan.matcher().checkpoint()).unwrap();
    }
    assert_eq!(found, [1..4, 2..4, 2..6, 7..10, 8..10]);
}

#[tokio::test]
async fn a_growing_file_goes_on_after_its_end() {
    let pattern = Pattern::any_of(["stop", "stopped"]).unwrap();
    for (end, before, after) in [(EndOfInput::Final, 1, 0), (EndOfInput::Pause, 0, 1)] {
        let mut file = file_of("stop");
        let matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
        let mut scan = stream::scan_file(&file, matcher).end_of_input(end);
        assert_eq!(starts(&mut scan).await.len(), before);
        file.write_all(b"ped").unwrap();
        assert_eq!(starts(&mut scan).await.len(), after);
        assert_eq!(scan.into_matcher().offset(), 7);
    }
}

#[tokio::test]
async fn an_end_met_while_reading_ahead_is_not_reported_once_the_file_has_grown() {
    for len in [100, 64 << 10, 192 << 10] {
        let mut file = file_of([&b"needle"[..], &vec![b'.'; len - 9], b"nee"].concat());
        let mut scan = stream::scan_file(&file, &needle());
        scan.try_next().await.unwrap().unwrap();
        tokio::time::sleep(Duration::from_millis(20)).await;
        file.write_all(b"dle").unwrap();
        assert_eq!(starts(&mut scan).await, [len as u64 - 3]);
    }
}

#[tokio::test]
async fn a_failure_to_open_is_the_first_item() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("late.log");
    let mut scan = stream::scan_file(&path, &needle());
    let error = scan.next().await.unwrap().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert!(error.to_string().contains("late.log"), "{error}");
    assert!(scan.next().await.is_none());

    fs::write(&path, "a needle").unwrap();
    assert_eq!(starts(&mut scan).await, [2]);
}

#[tokio::test]
async fn a_folder_is_one_error() {
    let folder = tempfile::tempdir().unwrap();
    let items: Vec<_> = stream::scan_file(&folder, &needle()).collect().await;
    assert!(matches!(items[..], [Err(_)]));
}

#[tokio::test]
async fn an_empty_file_and_an_offset_past_the_end_have_no_matches() {
    let empty = file_of("");
    assert_eq!(
        starts(&mut stream::scan_file(&empty, &needle())).await,
        [0; 0]
    );
    let (file, matcher) = (file_of("needle"), needle().matcher().starting_at(99));
    assert_eq!(starts(&mut stream::scan_file(&file, matcher)).await, [0; 0]);
}

/// Unix file systems store no blocks for the hole.
#[cfg(unix)]
#[tokio::test]
async fn offsets_cross_4_gib() {
    let (mut file, start) = (file_of(""), (1 << 32) - 3);
    file.seek(SeekFrom::Start(start)).unwrap();
    file.write_all(b"needle needle").unwrap();
    let matcher = needle().matcher().starting_at(start - 100_000);
    assert_eq!(
        starts(&mut stream::scan_file(&file, matcher)).await,
        [start, start + 7]
    );
}

/// Opening and reading a pipe block until this same thread writes to it.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn file_io_stays_off_the_runtime_thread() {
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = std::io::pipe().unwrap();
    let mut scan = stream::scan_file(format!("/dev/fd/{}", reader.as_raw_fd()), &needle());
    for part in ["a nee", "dle"] {
        let waited = tokio::time::timeout(Duration::from_millis(10), scan.next()).await;
        assert!(waited.is_err());
        writer.write_all(part.as_bytes()).unwrap();
    }
    assert_eq!(scan.try_next().await.unwrap().unwrap().range(), 2..8);
}

#[test]
fn a_scan_that_is_not_polled_keeps_no_thread() {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder
        .max_blocking_threads(1)
        .enable_time()
        .build()
        .unwrap();
    let (file, expected) = large();
    runtime.block_on(async {
        let mut resting = stream::scan_file(&file, &needle());
        resting.try_next().await.unwrap();
        let mut other = stream::scan_file(&file, &needle());
        let found = tokio::time::timeout(Duration::from_secs(30), starts(&mut other)).await;
        assert_eq!(found.unwrap(), expected);
        assert_eq!(starts(&mut resting).await, expected[1..]);
    });
}

#[test]
fn a_scan_outlives_a_runtime_that_shuts_down() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap()
    };
    let (file, expected) = large();
    let mut scan = stream::scan_file(&file, &needle());
    let gone = runtime().handle().clone();
    assert!(gone.block_on(scan.next()).unwrap().is_err());
    assert!(gone.block_on(scan.next()).is_none());
    assert_eq!(runtime().block_on(starts(&mut scan)), expected);
}

#[cfg(target_os = "linux")]
#[test]
fn a_fifo_does_not_keep_the_runtime_from_shutting_down() {
    use rustix::fs::{CWD, Mode, mkfifoat};

    let folder = tempfile::tempdir().unwrap();
    for has_silent_writer in [false, true] {
        let path = folder.path().join(has_silent_writer.to_string());
        mkfifoat(CWD, &path, Mode::RWXU).unwrap();
        let open = || File::options().read(true).write(true).open(&path).unwrap();
        let _writer = has_silent_writer.then(open);

        let (mut scan, (done, shut_down)) = (
            stream::scan_file(&path, &needle()),
            std::sync::mpsc::channel(),
        );
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Runtime::new().unwrap();
            let wait =
                async { tokio::time::timeout(Duration::from_millis(100), scan.next()).await };
            assert!(runtime.block_on(wait).is_err());
            drop(runtime);
            done.send(()).unwrap();
        });
        shut_down.recv_timeout(Duration::from_secs(60)).unwrap();
        // Lets the scan's own thread end.
        drop(open());
    }
}
