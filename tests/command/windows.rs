//! What is different on Windows: its shells, its names, and how its programs write logs.

use std::fs::{self, File};
use std::io::Write;
use std::os::windows::fs::OpenOptionsExt;

use crate::files::{Folder, utf16};
use crate::support::{Ran, Running, Signal, command, run};

const FILE_SHARE_READ: u32 = 1;

#[test]
fn wildcards_are_expanded() {
    let folder = Folder::new();
    fs::create_dir(folder.path("logs [old]")).unwrap();
    for name in ["a.log", "B.LOG", "c.txt"] {
        folder.write(&format!("logs [old]/{name}"), "E\n");
    }
    let found = Ran::of(command(&folder, "E").arg(r"logs [old]\*.log")).found();
    let mut lines: Vec<_> = found.lines().collect();
    lines.sort();
    assert_eq!(lines, [r"logs [old]\B.LOG:E", r"logs [old]\a.log:E"]);
    run(&folder, "E *.none").refused(&["*.none: "]);
}

#[test]
fn a_log_in_utf16_is_followed_while_its_writer_holds_it_open() {
    let folder = Folder::new();
    // As `fopen` and .NET do it: others may read, but not write, rename or delete.
    let create = || {
        let mut options = File::options();
        options.write(true).create(true).share_mode(FILE_SHARE_READ);
        options.open(folder.path("app.log")).unwrap()
    };
    let mut writer = create();
    writer
        .write_all(&utf16("E1 é\r\n", u16::to_le_bytes))
        .unwrap();
    let follower = Running::start(&folder, "--follow --checkpoint state E app.log");
    follower.stdout.expect(&["E1 é\r"]);
    writer
        .write_all(&utf16("E2\r\n", u16::to_le_bytes)[2..])
        .unwrap();
    follower.stdout.expect(&["E2\r"]);

    // The follower must not keep the writer from rotating its log.
    drop(writer);
    folder.rename("app.log", "app.log.1");
    let mut writer = create();
    writer
        .write_all(&utf16("E3\r\n", u16::to_le_bytes))
        .unwrap();
    follower.stdout.expect(&["E3\r"]);
    folder.remove("app.log.1");
    assert_eq!(follower.stop(Signal::INT).found(), "");
    run(&folder, "--checkpoint state E app.log").found_nothing();
}

#[test]
fn a_log_is_the_same_in_any_letter_case() {
    let folder = Folder::new();
    folder.write("App.log", "E1\n");
    assert_eq!(run(&folder, "--checkpoint state E app.log").found(), "E1\n");
    folder.append("App.log", "E2\n");
    folder.rename("App.log", "App.log.1");
    folder.write("App.log", "E3\n");
    let found = run(&folder, "--checkpoint state E APP.LOG").found();
    assert_eq!(found, "E2\nE3\n");
}

#[test]
fn a_glob_of_logs_may_have_backslashes() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("logs/web")).unwrap();
    folder.write("logs/web/App.LOG", "E1\n");
    let absolute = format!(r"{}\logs\*\*.log", folder.root().display());
    for (state, glob) in [("a", r"logs\**\*.log"), ("b", &absolute)] {
        let mut command = command(&folder, &format!("-h --checkpoint {state} E"));
        command.arg(glob);
        assert_eq!(Ran::of(&mut command).found(), "E1\n");
        Ran::of(&mut command).found_nothing();
    }
}

#[test]
fn the_sender_is_run_by_cmd() {
    let folder = Folder::new();
    folder.write("app.log", "E1\nok\n");
    let send =
        |sender| Ran::of(command(&folder, "--checkpoint state E app.log --exec").arg(sender));
    send("exit 3").refused(&["--exec", "3"]);
    let receiver = format!(r#""{}" -n E >"a b""#, crate::support::STRADDLE);
    send(&receiver).found();
    assert_eq!(folder.read("a b"), b"1:E1\n");
    send("exit 3").found_nothing();
}
