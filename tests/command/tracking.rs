//! `--checkpoint` and `--follow`: clean stops, failing output and refusals.

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use crate::files::Folder;
use crate::support::{
    Process, Ran, Running, Signal, command, numbered, run, shell, status_after, wait_until,
};

const RESUME: &str = "--checkpoint state E app.log";
const FOLLOW: &str = "--follow --checkpoint state E app.log";

#[test]
fn each_run_prints_what_is_new_in_each_log() {
    let folder = Folder::new();
    let args = "--checkpoint state -nb -e FATAL -e denied a b";
    folder.write("a", "FATAL 1\nok\nFATAL 2 is unfin");
    folder.write("b", "denied 1\n");
    assert_eq!(
        run(&folder, args).found(),
        "a:1:0:FATAL 1\nb:1:0:denied 1\n"
    );
    run(&folder, args).found_nothing();
    folder.append("a", "ished\n");
    folder.write("b", "denied anew\n");
    assert_eq!(
        run(&folder, args).said(0, &["b: ", "may be a gap"]),
        "a:3:11:FATAL 2 is unfinished\nb:1:0:denied anew\n"
    );
}

#[test]
fn a_limit_leaves_the_rest_but_a_question_is_about_all_that_is_new() {
    let folder = Folder::new();
    let with = |flag| run(&folder, &format!("{flag} {RESUME}"));
    folder.write("app.log", numbered(0..5));
    assert_eq!(with("-m2").found(), "E0\nE1\n");
    assert_eq!(with("-c").found(), "3\n");
    folder.append("app.log", numbered(5..8));
    assert_eq!(with("-q").found(), "");
    with("-l").found_nothing();
    run(&folder, "-c --checkpoint state E missing").refused(&["missing: No such file"]);
}

#[test]
fn a_signal_in_mid_run_neither_repeats_nor_loses_a_line() {
    let log = numbered(0..400_000);
    for signal in [Signal::INT, Signal::TERM] {
        let folder = Folder::new();
        folder.write("app.log", &log);
        let child = command(&folder, RESUME).stdout(Stdio::piped()).spawn();
        let mut process = Process(child.unwrap());
        let mut stdout = process.0.stdout.take().unwrap();
        let mut first = vec![0; 4096];
        stdout.read_exact(&mut first).unwrap();
        process.signal(signal);
        // The full pipe holds the run in the middle of the log until the signal has arrived.
        let mut piece = [0; 4096];
        wait_until(|| {
            let len = stdout.read(&mut piece).unwrap();
            first.extend(&piece[..len]);
            len == 0
        });
        assert_eq!(process.wait(), status_after(signal));
        first.extend(run(&folder, RESUME).found().bytes());
        assert!(first == log.as_bytes());
    }
}

#[test]
fn a_second_signal_ends_a_run_whose_output_is_stuck() {
    let folder = Folder::new();
    let log = numbered(0..400_000);
    folder.write("app.log", &log);
    let child = command(&folder, RESUME).stdout(Stdio::piped()).spawn();
    let mut process = Process(child.unwrap());
    process
        .0
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut [0])
        .unwrap();
    process.signal(Signal::INT);
    process.signal(Signal::TERM);
    assert!(
        [Signal::INT, Signal::TERM]
            .map(status_after)
            .contains(&process.wait())
    );
    assert!(run(&folder, RESUME).found().len() > log.len() - 100_000);
}

#[test]
fn the_position_stays_when_the_output_fails() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    assert_eq!(run(&folder, RESUME).found(), "E1\n");
    folder.append("app.log", "E2\n");
    for args in [RESUME, FOLLOW] {
        let read_only = File::open(folder.write("other", "")).unwrap();
        Ran::of(command(&folder, args).stdout(read_only)).refused(&["write error"]);
    }
    assert_eq!(run(&folder, RESUME).found(), "E2\n");
}

#[test]
fn a_state_file_that_cannot_be_used_is_left_as_it_was() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    run(&folder, RESUME).found();
    let good = folder.read("state");
    for (state, args, cause) in [
        (&good[..], "--checkpoint state F app.log", "other needles"),
        (&good[..good.len() / 2], RESUME, "damaged"),
        (br#"{"version":4}"#, RESUME, "newer format"),
    ] {
        folder.write("state", state);
        run(&folder, args).refused(&["state: ", cause]);
        assert_eq!(folder.read("state"), state);
    }
    run(&folder, "--checkpoint nowhere/state E app.log").refused(&["nowhere/state: No such"]);
}

#[test]
fn a_follower_waits_prints_at_once_and_stops_cleanly() {
    let folder = Folder::new();
    let follower = Running::start(&folder, FOLLOW);
    assert!(follower.stderr.next().contains("app.log: no such file yet"));
    run(&folder, RESUME).refused(&["state: ", "another run"]);
    folder.append("app.log", "E1\nE2 is unfin");
    follower.stdout.expect(&["E1"]);
    folder.append("app.log", "ished\n");
    folder.rotate();
    folder.append("app.log", "E3\nE4 is unfin");
    follower.stdout.expect(&["E2 is unfinished", "E3"]);
    assert_eq!(follower.stop(Signal::TERM).found(), "");
    folder.append("app.log", "ished\n");
    assert_eq!(run(&folder, RESUME).found(), "E4 is unfinished\n");
}

#[test]
fn a_follower_saves_its_position_as_it_goes() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let follower = Running::start(&folder, FOLLOW);
    wait_until(|| folder.path("state").exists());
    assert_eq!(follower.stop(Signal::KILL).text(), "E1\n");
    run(&folder, RESUME).found_nothing();
}

#[test]
fn a_follower_waits_for_a_folder_and_ends_at_its_limit() {
    for (flag, expected) in [("-m2", "E1\nE2\n"), ("-q", ""), ("-l", "logs/app.log\n")] {
        let folder = Folder::new();
        let follower = Running::start(&folder, &format!("--follow {flag} E logs/app.log"));
        assert!(follower.stderr.next().contains("no such file yet"));
        std::fs::create_dir(folder.path("logs")).unwrap();
        folder.write("logs/app.log", "E1\nE2\nE3\n");
        assert_eq!(follower.wait().found(), expected);
    }
}

#[test]
#[cfg(unix)]
fn there_may_be_more_logs_than_descriptors() {
    let folder = Folder::new();
    let script = r#"ulimit -n 200 && exec "$0" -h --checkpoint state E *.log"#;
    for _ in 0..2 {
        for number in 0..300 {
            folder.append(&format!("{number:03}.log"), format!("E{number}\n"));
        }
        assert_eq!(
            Ran::of(&mut shell(&folder, script)).found(),
            numbered(0..300)
        );
    }
}

#[test]
fn globs_rotated_and_tail_are_flags_of_both_modes() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("old")).unwrap();
    let args = "--checkpoint state --tail 1 --rotated old/* E *.log";
    folder.write("a.log", "E1\nE2\n");
    assert_eq!(run(&folder, args).found(), "a.log:E2\n");
    folder.append("a.log", "E3\n");
    folder.rename("a.log", "old/first");
    folder.write("a.log", "E4\n");
    let follower = Running::start(&folder, &format!("--follow {args}"));
    follower.stdout.expect(&["a.log:E3", "a.log:E4"]);
    folder.write("b.log", "E5\nE6\n");
    follower.stdout.expect(&["b.log:E5", "b.log:E6"]);
    assert_eq!(follower.stop(Signal::TERM).found(), "");

    run(&folder, "--checkpoint state E *.txt").said(1, &["*.txt: no such file yet"]);
    run(&folder, "--tail 1 E a.log").refused(&["--checkpoint", "--follow"]);
    run(&folder, "--follow --rotated [ E a.log").refused(&["not a valid glob"]);
}

#[test]
fn a_glob_does_not_find_the_output() {
    let folder = Folder::new();
    folder.write("a.log", "E1\n");
    for _ in 0..2 {
        Ran::of(&mut shell(
            &folder,
            r#""$0" --checkpoint state E "*.log" >>hits.log"#,
        ));
        assert_eq!(folder.read("hits.log"), b"a.log:E1\n");
    }
}

#[test]
fn context_goes_on_from_run_to_run_and_while_following() {
    let lines = [
        "a", "b", "c", "E1", "d", "e", "f", "g", "h", "E2", "i", "E3", "j", "k", "l",
    ];
    let expected = "2-b 3-c 4:E1 5-d 6-e -- 8-g 9-h 10:E2 11-i 12:E3 13-j 14-k";
    let expected: Vec<_> = expected.split(' ').collect();
    let folder = Folder::new();
    let mut printed = String::new();
    folder.write("app.log", "");
    let follower = Running::start(&folder, "--follow -n -C2 E app.log");
    for line in lines {
        folder.append("app.log", format!("{line}\n"));
        printed += &run(&folder, &format!("-n -C2 {RESUME}")).text();
    }
    assert_eq!(Vec::from_iter(printed.lines()), expected);
    follower.stdout.expect(&expected);
    assert_eq!(follower.stop(Signal::TERM).found(), "");
}
