//! Memory, and inputs on which a quadratic search or build would run for hours.

use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::Command;
use std::{env, fs, thread};

use allocation_counter::measure;
use straddle::{
    Checkpoint, CheckpointError, Match, MatchKind, Matcher, Pattern, PatternBuilder, PatternError,
    kmp,
};

use crate::common::cases::Cases;
use crate::common::check::KINDS;

fn run(len: usize) -> Vec<u8> {
    vec![b'a'; len]
}

/// The matches in `input`, which must be the same by `feed` and by `next_match`.
fn count(pattern: &Pattern, kind: MatchKind, input: &[u8], chunk_len: usize) -> usize {
    let (mut feeding, mut stepping) = (pattern.matcher_with(kind), pattern.matcher_with(kind));
    let (mut fed, mut stepped) = (0, 0);
    for mut chunk in input.chunks(chunk_len) {
        fed += feeding.feed(chunk).count();
        stepped += std::iter::from_fn(|| stepping.next_match(&mut chunk)).count();
    }
    assert_eq!(fed, stepped);
    fed + feeding.finish().count()
}

#[test]
fn types_can_go_anywhere() {
    fn value<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn error<T: Error + Clone + Eq + Send + Sync + 'static>() {}
    value::<(
        Pattern,
        PatternBuilder,
        Matcher,
        Match,
        MatchKind,
        Checkpoint,
        kmp::Machine<u8>,
    )>();
    error::<PatternError>();
    error::<CheckpointError>();
    error::<kmp::EmptyNeedleError>();
}

#[test]
fn a_matcher_for_one_needle_is_32_bytes_and_never_allocates() {
    assert!(size_of::<Matcher>() <= 32);
    let input = b"abab abababab ".repeat(10_000);
    for needles in [&["abab"][..], &["abab", "abab"]] {
        let pattern = Pattern::any_of(needles).unwrap();
        let memory = measure(|| {
            assert_eq!(
                count(&pattern.clone(), MatchKind::Overlapping, &input, 1000),
                40_000
            );
            Matcher::resume(&pattern, &pattern.matcher().checkpoint()).unwrap();
        });
        assert_eq!(memory.count_total, 0);
    }
}

#[test]
fn a_matcher_for_a_set_is_under_100_bytes() {
    let pattern = Pattern::any_of(["GET ", "POST "]).unwrap();
    let input = b"GET / POST / ".repeat(10_000);
    let memory = measure(|| assert_eq!(pattern.matcher().feed(&input).count(), 20_000));
    assert!(
        size_of::<Matcher>() as u64 + memory.bytes_max < 100,
        "{memory:?}"
    );
}

fn build_within(bytes_per_byte: u64, needles: &[Vec<u8>]) -> Pattern {
    let mut pattern = None;
    let memory = measure(|| pattern = Pattern::any_of(needles).ok());
    let allowed = bytes_per_byte * needles.concat().len() as u64 + (2 << 20);
    assert!(memory.bytes_max <= allowed, "{} bytes", memory.bytes_max);
    pattern.unwrap()
}

#[test]
fn nested_needles_build_in_linear_memory() {
    let needles: Vec<_> = (1..=632).chain([199_712]).map(run).collect();
    let pattern = build_within(50, &needles);
    assert_eq!(
        count(&pattern, MatchKind::Overlapping, &run(632), 100),
        632 * 633 / 2
    );
    assert_eq!(
        count(
            &pattern,
            MatchKind::LeftmostLongest,
            &run(199_712 + 633),
            4096
        ),
        3
    );
}

#[test]
fn a_long_needle_beside_a_short_one_builds_in_linear_memory() {
    let pattern = build_within(50, &[run(64_000), b"b".into()]);
    assert_eq!(
        count(
            &pattern,
            MatchKind::Overlapping,
            &[run(64_001), b"b".into()].concat(),
            4096
        ),
        3
    );
}

#[test]
fn a_hundred_thousand_needles_build_in_200_mb() {
    let mut cases = Cases::new(0);
    let token = |_| {
        (0..20)
            .map(|_| cases.pick(b"abcdefghijklmnopqrstuvwxyz0123456789"))
            .collect()
    };
    let needles: Vec<Vec<u8>> = (0..100_000).map(token).collect();
    let pattern = build_within(98, &needles);
    assert_eq!(
        count(&pattern, MatchKind::Overlapping, &needles.join(&b' '), 1460),
        100_000
    );
}

/// The bytes that a pattern of 20,000 digests and one more needle keeps, and takes at its peak.
#[cfg(feature = "unicode")]
fn memory_of_digests_and(needle: &str) -> [u64; 2] {
    let mut cases = Cases::new(0);
    let digest = |_| (0..64).map(|_| cases.pick(b"0123456789abcdef")).collect();
    let mut needles: Vec<Vec<u8>> = (0..20_000).map(digest).collect();
    needles.push(needle.into());
    let builder = Pattern::builder().unicode_case_insensitive(true);
    let mut pattern = None;
    let memory = measure(|| pattern = builder.build_any_of(&needles).ok());
    assert_eq!(pattern.unwrap().find(needle).unwrap().needle(), 20_000);
    [memory.bytes_current as u64, memory.bytes_max]
}

#[cfg(feature = "unicode")]
#[test]
fn one_odd_needle_does_not_multiply_the_memory_of_a_large_set() {
    let usual = memory_of_digests_and("a long needle of plain letters");
    for odd in ["a", "abc", "café", "é"] {
        let memory = memory_of_digests_and(odd);
        for (bytes, usual) in memory.into_iter().zip(usual) {
            assert!(bytes < usual * 3 / 2, "{odd}: {bytes} against {usual}");
        }
    }
}

fn one_long_needle_on_runs(long: usize) {
    let input = run(4 * long);
    let with_b = |at: usize| [run(at), b"b".into(), run(long - at - 1)].concat();
    for fold in [false, true] {
        let builder = Pattern::builder().ascii_case_insensitive(fold);
        for chunk_len in [7, 64, 4096, input.len()] {
            let count =
                |needle, kind| count(&builder.build(needle).unwrap(), kind, &input, chunk_len);
            assert_eq!(count(run(long), MatchKind::Overlapping), 3 * long + 1);
            assert_eq!(count(run(long), MatchKind::NonOverlapping), 4);
            for at in [0, long / 2, long - 1] {
                assert_eq!(count(with_b(at), MatchKind::Overlapping), 0);
            }
        }
    }
}

fn a_short_needle_inside_a_near_miss(long: usize, input_len: usize) {
    let input = run(input_len);
    let pattern = Pattern::any_of([run(1), [run(long), b"b".into()].concat()]).unwrap();
    for kind in KINDS {
        assert_eq!(count(&pattern, kind, &input, 1460), input.len());
    }
}

/// The long needle has a tail, in which the short one is found without any nodes.
fn a_short_needle_inside_a_tail(long: usize) {
    let start = [b"01234567".into(), run(long)].concat();
    let pattern = Pattern::any_of([run(1), [&start[..], b"b"].concat()]).unwrap();
    for kind in KINDS {
        assert_eq!(count(&pattern, kind, &start.repeat(4), 1460), 4 * long);
    }
}

#[test]
fn one_long_needle_is_found_in_runs() {
    one_long_needle_on_runs(500_000);
}

#[test]
fn a_short_needle_is_found_inside_a_long_near_miss() {
    for long in [1000, 200_000] {
        a_short_needle_inside_a_near_miss(long, 1_000_000);
    }
    a_short_needle_inside_a_tail(20_000);
}

/// Runs the calling test again under valgrind at two sizes, and compares the instructions that it
/// takes. Eight times the size would take 64 times as many if time were quadratic.
fn assert_linear(size: usize, work: fn(usize)) {
    const SIZE: &str = "STRADDLE_WORK_SIZE";
    if let Ok(size) = env::var(SIZE) {
        return work(size.parse().unwrap());
    }
    let instructions = |size: usize| -> u64 {
        let counts = tempfile::NamedTempFile::new().unwrap();
        let output = Command::new("valgrind")
            .args(["--tool=cachegrind", "--cache-sim=no"])
            .arg(format!("--cachegrind-out-file={}", counts.path().display()))
            .arg(env::current_exe().unwrap())
            .args(["--ignored", "--exact", thread::current().name().unwrap()])
            .env(SIZE, size.to_string())
            .output()
            .expect("valgrind is installed");
        let said = String::from_utf8_lossy(&output.stdout);
        assert!(said.contains("ok. 1 passed"), "{output:?}");
        let counts = fs::read_to_string(counts).unwrap();
        let (_, total) = counts.rsplit_once("summary:").unwrap();
        total.trim().parse().unwrap()
    };
    let [small, large] = [size, 8 * size].map(instructions);
    println!("{small} instructions, and {large} at eight times the size");
    assert!((3 * small..16 * small).contains(&large));
}

#[test]
#[ignore = "needs valgrind"]
fn one_long_needle_takes_linear_time_on_runs() {
    assert_linear(2000, one_long_needle_on_runs);
}

#[test]
#[ignore = "needs valgrind"]
fn a_short_needle_inside_a_long_near_miss_takes_linear_time() {
    assert_linear(2000, |long| {
        a_short_needle_inside_a_near_miss(long, 5 * long);
        a_short_needle_inside_a_tail(long);
    });
}
