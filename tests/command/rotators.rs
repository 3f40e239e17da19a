//! Real rotators, each under a follower and under runs that come at any moment, as from cron.
//! `.ci/rotators` installs them and runs these tests.

use std::io::Write;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::files::Folder;
use crate::support::{Process, Ran, Running, run, wait_until};

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/rotators");
const BATCHES: usize = 60;
const LINES_PER_BATCH: usize = 100;

fn batch(number: usize) -> String {
    let numbers = number * LINES_PER_BATCH..(number + 1) * LINES_PER_BATCH;
    numbers
        .map(|line| format!("E{line} {}\n", ".".repeat(line % 150)))
        .collect()
}

fn site() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("logs/old")).unwrap();
    folder
}

/// Has `write` log every batch, and checks that both kinds of reader print each line once, in
/// order and with no message. `args` end in the log.
fn check(name: &str, folder: &Folder, args: &str, write: impl FnOnce() + Send) {
    wait_until(|| folder.path(args.split(' ').next_back().unwrap()).exists());
    let follower = Running::start(folder, &format!("E --follow --checkpoint followed {args}"));
    wait_until(|| folder.path("followed").exists());
    let (mut printed, mut runs) = (String::new(), 0);
    let mut run_once = || {
        let ran = run(folder, &format!("E --checkpoint state {args}"));
        // A busy machine may stop a rotator between its rename and its new file for any time.
        let mut messages = ran.stderr.lines();
        assert!(
            messages.all(|line| line.contains("no such file yet")),
            "{name}: {}",
            ran.stderr
        );
        (printed, runs) = (std::mem::take(&mut printed) + &ran.text(), runs + 1);
        printed.len()
    };
    run_once();
    thread::scope(|scope| {
        let writer = scope.spawn(write);
        // The longer pauses have several rotations in them.
        for pause in [0, 30, 1200, 0, 0, 300].into_iter().cycle() {
            if writer.is_finished() {
                break;
            }
            thread::sleep(Duration::from_millis(pause));
            run_once();
        }
    });
    let written: String = (0..BATCHES).map(batch).collect();
    wait_until(|| run_once() >= written.len());
    let difference = printed
        .lines()
        .zip(written.lines())
        .find(|(seen, wanted)| seen != wanted);
    assert_eq!((difference, printed.len()), (None, written.len()), "{name}");
    for line in written.lines() {
        assert_eq!(follower.stdout.next(), line, "{name}");
    }
    assert_eq!(follower.stop(Signal::TERM).found(), "", "{name}");

    let count = |path| std::fs::read_dir(folder.path(path)).unwrap().count();
    let files = count("logs") + count("logs/old") - 1;
    assert!(files > 3, "{name} has hardly rotated");
    println!(
        "{name}: {} lines in {files} files, {runs} runs",
        written.lines().count()
    );
}

/// For a program that logs its standard input.
fn check_program(name: &str, folder: &Folder, args: &str, program: &mut Command) {
    let child = program
        .current_dir(folder.root())
        .stdin(Stdio::piped())
        .spawn();
    let mut process = Process(child.unwrap_or_else(|error| panic!("{name}: {error}")));
    check(name, folder, args, move || {
        let mut stdin = process.0.stdin.take().unwrap();
        for number in 0..BATCHES {
            stdin.write_all(batch(number).as_bytes()).unwrap();
            thread::sleep(Duration::from_millis(80));
        }
        drop(stdin);
        assert_eq!(process.wait(), 0);
    });
}

fn java(jars: [&str; 3], properties: &[String], program: &str) -> Command {
    let mut java = Command::new("java");
    java.arg("-cp").arg(
        jars.map(|jar| format!("/usr/share/java/{jar}.jar"))
            .join(":"),
    );
    java.args(properties.iter().map(|property| format!("-D{property}")));
    java.arg(format!("{PROGRAMS}/{program}.java"));
    java
}

#[test]
#[ignore = "needs log4j2"]
fn log4j2() {
    for (names, order, args) in [
        ("app.log.%i.gz", "max", "logs/app.log"),
        ("app-%d{MM-dd-yyyy}-%i.log.gz", "max", "logs/app.log"),
        ("app-%i.log", "min", "logs/app.log"),
        (
            "old/app-%i.log.gz",
            "max",
            "--rotated logs/old/*.gz logs/app.log",
        ),
    ] {
        let properties = [
            format!("log4j.configurationFile={PROGRAMS}/log4j2.xml"),
            format!("names={names}"),
            format!("order={order}"),
        ];
        let mut java = java(
            ["log4j-api", "log4j-core", "slf4j-api"],
            &properties,
            "Log4j2",
        );
        check_program(&format!("log4j2 {names}"), &site(), args, &mut java);
    }
}

#[test]
#[ignore = "needs logback"]
fn logback() {
    for names in ["app.log.%d.%i.gz", "app-%d.%i.log.gz", "app.%d.%i.log"] {
        let properties = [
            format!("logback.configurationFile={PROGRAMS}/logback.xml"),
            format!("names={names}"),
        ];
        let mut java = java(
            ["logback-classic", "logback-core", "slf4j-api"],
            &properties,
            "Logback",
        );
        check_program(
            &format!("logback {names}"),
            &site(),
            "logs/app.log",
            &mut java,
        );
    }
}

#[test]
#[ignore = "needs Python"]
fn python() {
    for handler in ["sized", "gzip", "timed"] {
        let mut python = Command::new("python3");
        python.arg(format!("{PROGRAMS}/handlers.py")).arg(handler);
        check_program(
            &format!("Python, {handler}"),
            &site(),
            "logs/app.log",
            &mut python,
        );
    }
}

#[test]
#[ignore = "needs svlogd"]
fn svlogd() {
    for processor in ["", "!gzip"] {
        let folder = site();
        folder.write("logs/config", format!("s40000\nn0\n{processor}\n"));
        let name = format!("svlogd {processor}");
        check_program(
            &name,
            &folder,
            "logs/current",
            Command::new("svlogd").arg("logs"),
        );
    }
}

#[test]
#[ignore = "needs logrotate"]
fn logrotate() {
    for (rules, args) in [
        ("extension .log\ncompress", "logs/app.log"),
        ("addextension .log\ncompress\ndelaycompress", "logs/app.log"),
        ("olddir old\ncompress", "--rotated logs/old/* logs/app.log"),
        (
            "olddir old\nrenamecopy",
            "--rotated logs/old/* logs/app.log",
        ),
        (
            "compress\ncompresscmd /usr/bin/zstd\ncompressext .zst",
            "logs/app.log",
        ),
        (
            "compress\ncompresscmd /usr/bin/xz\ncompressext .xz\ncopytruncate",
            "logs/app.log",
        ),
        (
            "compress\ncompresscmd /usr/bin/bzip2\ncompressext .bz2\nstart 0",
            "logs/app.log",
        ),
    ] {
        let folder = site();
        let log = folder.write("logs/app.log", "");
        folder.write(
            "rules",
            format!("{} {{\nrotate 99\ncreate\n{rules}\n}}\n", log.display()),
        );
        check(
            &format!("logrotate {}", rules.replace('\n', ", ")),
            &folder,
            args,
            || {
                for number in 0..BATCHES {
                    folder.append("logs/app.log", batch(number));
                    // Two in a row leave an empty rotation.
                    for _ in 0..[0, 0, 1, 0, 0, 0, 2][number % 7] {
                        let mut logrotate = Command::new("logrotate");
                        logrotate.args(["--force", "--state", "rules.state", "rules"]);
                        Ran::of(logrotate.current_dir(folder.root())).found();
                    }
                    thread::sleep(Duration::from_millis(40));
                }
            },
        );
    }
}
