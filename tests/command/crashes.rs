//! Runs that are stopped at random moments, while a writer writes and rotates.

use std::collections::HashSet;
use std::io::Write;
use std::thread;
use std::time::Duration;

use rand::RngExt;

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::support::{Running, Signal, numbered, run};

const RESUME: &str = "--checkpoint state E app.log";
const ROTATIONS: usize = 12;
const LINES_PER_FILE: usize = 3000;

/// Writes in pieces that end within lines, for a few seconds.
fn write(folder: &Folder) {
    for file in 0..ROTATIONS {
        let mut log = folder.appender("app.log");
        let lines = numbered(file * LINES_PER_FILE..(file + 1) * LINES_PER_FILE);
        for piece in lines.as_bytes().chunks(97) {
            log.write_all(piece).unwrap();
            thread::sleep(Duration::from_millis(1));
        }
        match file % 3 {
            0 => folder.copytruncate(),
            _ => folder.rotate(),
        }
        if file % 2 == 0 {
            folder.compress("app.log.1");
        }
    }
}

/// All that is printed by runs that each get `signal`, and by one more after the writer's end.
fn output_under(signal: Signal, seed: u64) -> String {
    let folder = Folder::new();
    let mut cases = Cases::new(seed);
    folder.write("app.log", "");
    run(&folder, RESUME).found_nothing();
    let mut output = String::new();
    thread::scope(|scope| {
        let writer = scope.spawn(|| write(&folder));
        while !writer.is_finished() {
            let flag = cases.pick(&["", "--follow"]);
            let running = Running::start(&folder, &format!("{flag} {RESUME}"));
            let longest = cases.pick(&[4000, 4000, 30_000, 30_000, 800_000]);
            thread::sleep(Duration::from_micros(cases.rng.random_range(0..longest)));
            let ran = running.stop(signal);
            // Between a rename and the next file there is no log.
            let mut remarks = ran.stderr.lines();
            assert!(
                remarks.all(|line| line.contains("no such file yet")),
                "{}",
                ran.stderr
            );
            output += &ran.text();
        }
    });
    let last = run(&folder, RESUME);
    assert_eq!(last.stderr, "");
    output + &last.text()
}

fn check_crashes(seed: u64) {
    let output = output_under(Signal::KILL, seed);
    let seen: HashSet<_> = output.lines().collect();
    let written = numbered(0..ROTATIONS * LINES_PER_FILE);
    let lost = written.lines().find(|line| !seen.contains(line));
    assert_eq!((lost, seen.len()), (None, ROTATIONS * LINES_PER_FILE));
}

fn check_clean_stops(seed: u64) {
    let output = output_under(Signal::TERM, seed);
    let written = numbered(0..ROTATIONS * LINES_PER_FILE);
    let mut pairs = output.lines().zip(written.lines());
    let difference = pairs.find(|(seen, written)| seen != written);
    assert_eq!((difference, output.len()), (None, written.len()));
}

#[test]
fn kill_9_loses_no_line() {
    check_crashes(0);
}

#[test]
fn sigterm_gives_each_line_once_and_in_order() {
    check_clean_stops(0);
}

#[test]
#[ignore = "takes half a minute"]
fn many_more_moments() {
    thread::scope(|scope| {
        scope.spawn(|| (1..9).for_each(check_crashes));
        scope.spawn(|| (1..9).for_each(check_clean_stops));
    });
}
