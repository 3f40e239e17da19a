//! Real rotators, each under a follower that is restarted, and under runs that come at any moment.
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

/// What PostgreSQL puts before each line.
const PREFIX: &str = "LOG:  ";

/// The output of a run that had nothing to remark on.
fn lines_of(name: &str, ran: Ran) -> String {
    // A busy machine may stop a rotator between its rename and its new file for any time.
    let mut messages = ran.stderr.lines();
    assert!(
        messages.all(|line| line.contains("no such file yet")),
        "{name}: {}",
        ran.stderr
    );
    ran.text().replace(PREFIX, "")
}

fn site() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("logs/old")).unwrap();
    folder
}

/// Has `write` log every batch, and checks that both kinds of reader print each line once, in
/// order and with no message. `args` end in the log.
fn check(name: &str, folder: &Folder, args: &str, write: impl FnOnce() + Send) {
    let log = args.split(' ').next_back().unwrap();
    let count = |path| std::fs::read_dir(folder.path(path)).unwrap().count();
    wait_until(|| folder.path(log).exists() || (log.contains('*') && count("logs") > 1));
    let follow = || {
        Running::start(
            folder,
            &format!("E -h --follow --checkpoint followed {args}"),
        )
    };
    let mut follower = Some(follow());
    let mut followed = String::new();
    wait_until(|| folder.path("followed").exists());
    let mut printed = String::new();
    let mut runs = 0;
    let mut run_once = || {
        printed += &lines_of(
            name,
            run(folder, &format!("E -h --checkpoint state {args}")),
        );
        runs += 1;
        printed.len()
    };
    run_once();
    thread::scope(|scope| {
        let writer = scope.spawn(write);
        // The longer pauses have several rotations in them.
        for (turn, pause) in [0, 30, 1200, 0, 0, 300].into_iter().cycle().enumerate() {
            if writer.is_finished() {
                break;
            }
            if let Some(first) = follower.take_if(|_| turn == 5) {
                followed += &lines_of(name, first.stop(Signal::TERM));
            }
            thread::sleep(Duration::from_millis(pause));
            follower.get_or_insert_with(follow);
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
    let follower = follower.unwrap();
    assert!(written.starts_with(&followed), "{name}, before the restart");
    for line in written[followed.len()..].lines() {
        assert_eq!(follower.stdout.next().replace(PREFIX, ""), line, "{name}");
    }
    assert_eq!(lines_of(name, follower.stop(Signal::TERM)), "", "{name}");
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
#[ignore = "needs Java"]
fn java_util_logging() {
    let mut java = Command::new("java");
    java.arg(format!("{PROGRAMS}/Jul.java"));
    check_program("java.util.logging", &site(), "logs/app.log.0", &mut java);
}

#[test]
#[ignore = "needs loguru"]
fn loguru() {
    for (sink, args) in [
        ("logs/app.log", "logs/app.log"),
        ("logs/app-{time}.log", "logs/app-*.log"),
        ("logs/app-{time}.log", "logs/app-*"),
    ] {
        // Debian's loguru is for Debian's Python.
        let mut python = Command::new("/usr/bin/python3");
        python.arg(format!("{PROGRAMS}/with_loguru.py")).arg(sink);
        check_program(&format!("loguru, {args}"), &site(), args, &mut python);
    }
}

#[test]
#[ignore = "needs winston"]
fn winston() {
    for (transport, args) in [
        ("file", "logs/app*.log"),
        ("daily", "logs/app-*.log"),
        ("daily", "logs/app-*"),
    ] {
        let mut node = Command::new("node");
        node.arg(format!("{PROGRAMS}/winston.js")).arg(transport);
        check_program(
            &format!("winston {transport}, {args}"),
            &site(),
            args,
            &mut node,
        );
    }
}

#[test]
#[ignore = "needs supervisord"]
fn supervisord() {
    let mut script = Command::new(format!("{PROGRAMS}/supervised.sh"));
    check_program("supervisord", &site(), "logs/app.log", &mut script);
}

#[test]
#[ignore = "needs rotatelogs"]
fn rotatelogs() {
    for (settings, args) in [
        ("-n 10 logs/app.log 40K", "logs/app.log"),
        ("logs/app-%Y%m%d-%H%M%S.log 1", "logs/app-*.log"),
    ] {
        let mut rotatelogs = Command::new("rotatelogs");
        rotatelogs.arg("-f").args(settings.split(' '));
        check_program(
            &format!("rotatelogs {settings}"),
            &site(),
            args,
            &mut rotatelogs,
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL and libfaketime"]
fn postgresql() {
    let mut script = Command::new(format!("{PROGRAMS}/postgres.sh"));
    check_program("PostgreSQL", &site(), "logs/pg-*.log", &mut script);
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
