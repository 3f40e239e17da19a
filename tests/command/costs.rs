//! Memory, bytes read and idle time, as the kernel counts them, and the limits under a memory cap.

use std::io::Write;
use std::thread;
use std::time::Duration;

use rand::RngExt;

use crate::common::cases::Cases;
use crate::files::{Folder, gzip, utf16};
use crate::support::{Ran, Running, numbered, run, shell};

const MIB: u64 = 1 << 20;

pub fn counter(running: &Running, file: &str, key: &str) -> u64 {
    let path = format!("/proc/{}/{file}", running.process.0.id());
    let text = std::fs::read_to_string(path).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(key));
    let mut words = line.unwrap().split_whitespace();
    words.next().unwrap().parse().unwrap()
}

/// Searches `log`, and then waits on standard input so that its counters can be read.
fn after_searching(folder: &Folder, flags: &str) -> Running {
    folder.write("last", "needle\n");
    let running = Running::start(folder, &format!("{flags} needle log last -"));
    while !running.stdout.next().contains("last") {}
    running
}

#[track_caller]
fn assert_small(folder: &Folder, flags: &str) {
    let peak = counter(&after_searching(folder, flags), "status", "VmHWM:") * 1024;
    assert!(peak <= 32 * MIB, "{flags}: {} MiB", peak / MIB);
}

/// One line of NULs, with a needle in the middle. It takes no room on the disk.
fn one_line(len: u64) -> Folder {
    let folder = Folder::new();
    folder.appender("log").set_len(len / 2).unwrap();
    folder.append("log", "needle");
    folder.appender("log").set_len(len).unwrap();
    folder
}

#[test]
fn memory_is_bounded_without_a_newline() {
    let folder = one_line(200 * MIB);
    for flags in [
        "-n -j1", "-n -j16", "-ob -j16", "-c", "--json", "-wo", "-C9 -j16",
    ] {
        assert_small(&folder, flags);
    }
}

#[test]
#[ignore = "reads 10 GiB"]
fn memory_is_bounded_on_10_gib_without_a_newline() {
    assert_small(&one_line(10 << 30), "-n");
}

#[test]
fn memory_is_bounded_on_any_kind_of_file() {
    let folder = Folder::new();
    let long = format!("{0}needle{0}\n", "\x01".repeat(900_000));
    for (log, flags) in [
        (long.repeat(30).into_bytes(), "-j16"),
        (long.repeat(30).into_bytes(), "-j16 --json"),
        (
            format!("needle{}\n", ".".repeat(100_000))
                .repeat(500)
                .into_bytes(),
            "-j16",
        ),
        (
            "x".repeat(1 << 20).into_bytes(),
            "--color=always -e x -e needle -e",
        ),
        ("needle\n".repeat(1_500_000).into_bytes(), "-j16 -nb"),
        (gzip(vec![b'.'; 1 << 20]).repeat(100), ""),
        (utf16(&"表".repeat(20_000_000), u16::to_le_bytes), ""),
    ] {
        folder.write("log", log);
        assert_small(&folder, flags);
    }
}

#[test]
fn memory_is_bounded_with_a_large_context() {
    let folder = Folder::new();
    for (line_len, count) in [(100, 600_000), (3_000_000, 40)] {
        folder.write(
            "log",
            format!("{}\n", ".".repeat(line_len)).repeat(count) + "needle\n",
        );
        for flags in ["-B 10000000", "-C 100 -j16"] {
            assert_small(&folder, flags);
        }
    }
}

#[test]
fn memory_is_bounded_with_regexes_exclusions_and_records() {
    let folder = one_line(100 * MIB);
    for flags in ["--not other", "-o --not other", r"-E -e n\x00*x -e"] {
        assert_small(&folder, flags);
    }
    let frames = format!("{}\n", ".".repeat(100)).repeat(400_000);
    folder.write("log", format!("start\n{frames}needle\n{frames}"));
    assert_small(&folder, "--record-start ^start");
}

#[test]
#[ignore = "takes 600 MiB"]
fn a_million_digests_fit_in_750_mib() {
    let folder = Folder::new();
    let mut cases = Cases::new(1);
    let mut half = || cases.rng.random::<u128>();
    let digests: String = (0..1_000_000)
        .map(|_| format!("{:032x}{:032x}\n", half(), half()))
        .collect();
    folder.write("digests", &digests);
    let last = digests.lines().next_back().unwrap();
    let mut running = Running::start(&folder, "-o -f digests");
    running.send(&format!("sha256:{last}.\n"));
    running.stdout.expect(&[last]);
    let peak = counter(&running, "status", "VmHWM:") * 1024;
    assert!(peak <= 750 * MIB, "{} MiB", peak / MIB);
}

#[test]
fn a_resumed_run_reads_little_more_than_what_is_new() {
    let folder = Folder::new();
    let megabyte = "just another line that is of no interest\n".repeat(25_000);
    for _ in 0..3 {
        folder.append("app.log", megabyte.repeat(8));
        folder.rotate();
        folder.compress("app.log.1");
    }
    folder.append("app.log", megabyte.repeat(30));
    run(&folder, "--checkpoint state E app.log").found_nothing();
    folder.append("app.log", format!("{megabyte}E\n"));
    let follower = Running::start(&folder, "-n --follow --checkpoint state E app.log");
    follower.stdout.expect(&["775001:E"]);
    let read = counter(&follower, "io", "rchar:");
    assert!(read < megabyte.len() as u64 + 100_000, "{read}");
}

#[test]
fn a_range_reads_little_more_than_itself() {
    let folder = Folder::new();
    folder.write("log", numbered(0..1_000_000));
    // Opening a named pipe waits, so the counters can be read.
    let pipe = folder.path("pipe");
    rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, 0o600.into()).unwrap();
    let running = Running::start(&folder, "-c --range 3M..4M E log pipe");
    running.stdout.expect(&["log:131072"]);
    let read = counter(&running, "io", "rchar:");
    assert!(read < MIB + 50_000, "{read}");
}

#[test]
fn an_idle_follower_sleeps_and_a_write_wakes_it() {
    let folder = Folder::new();
    let mut log = folder.appender("app.log");
    writeln!(log, "E1").unwrap();
    let follower = Running::start(&folder, "--follow E app.log");
    follower.stdout.expect(&["E1"]);
    thread::sleep(Duration::from_millis(1200));
    let counters = || {
        [("status", "voluntary_ctxt_switches:"), ("io", "rchar:")]
            .map(|(file, key)| counter(&follower, file, key))
    };
    let before = counters();
    thread::sleep(Duration::from_secs(2));
    let after = counters();
    assert!(
        after[0] - before[0] < 10 && after[1] == before[1],
        "{before:?} {after:?}"
    );
    writeln!(log, "E2").unwrap();
    follower.stdout.expect(&["E2"]);
}

#[test]
fn each_limit_refuses_under_a_memory_cap() {
    let folder = one_line(1 << 30);
    let capped = |cap: u64, args: &str| {
        let script = format!(r#"ulimit -v {} && exec "$0" {args}"#, cap * 1024);
        Ran::of(&mut shell(&folder, &script))
    };
    capped(64, "-f log log").refused(&["log: ", "64 MiB"]);
    capped(256, "-f /dev/zero log").refused(&["/dev/zero: ", "64 MiB"]);
    capped(64, "--checkpoint log E other").refused(&["log: ", "256 MiB"]);
    capped(64, "--checkpoint /dev/zero E log").refused(&["regular file"]);
    capped(64, "-j1 --max-line-length 1G needle log").refused(&["log: ", "memory"]);
    assert_eq!(capped(64, "-j16 -c needle log").found(), "1\n");
}
