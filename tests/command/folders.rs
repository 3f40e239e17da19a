//! Folders, and several files at a time.

use std::fs;
#[cfg(unix)]
use std::os::unix::fs::symlink;

use crate::files::{Folder, gzip};
use crate::support::{Ran, Running, numbered, run, shell};

/// Logs in folders, beside links and a pipe that a walk must leave alone.
#[cfg(unix)]
pub fn tree() -> Folder {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("d/sub/.hidden")).unwrap();
    for name in [
        "top.log",
        "d/a.log",
        "d/b.txt",
        "d/sub/c.log",
        "d/sub/.hidden/[1].log",
    ] {
        folder.write(name, "before\nE\nafter\n");
    }
    symlink("../top.log", folder.path("d/link.log")).unwrap();
    symlink("..", folder.path("d/sub/loop")).unwrap();
    symlink("d/sub", folder.path("linked")).unwrap();
    assert!(
        shell(&folder, "mkfifo d/pipe.log")
            .status()
            .unwrap()
            .success()
    );
    folder
}

#[test]
#[cfg(unix)]
fn a_walk_takes_the_regular_files_that_the_globs_admit() {
    let folder = tree();
    folder.write("d/old.gz", gzip("E\n"));
    for (args, expected) in [
        (
            "",
            "d/a.log d/b.txt d/old.gz d/sub/.hidden/[1].log d/sub/c.log top.log",
        ),
        ("linked", "linked/.hidden/[1].log linked/c.log"),
        ("d// --exclude=*.log", "d/b.txt d/old.gz"),
        (". --include=[^a-s[]*", "./top.log"),
        (r"--include=\[[[:digit:]]]**", "d/sub/.hidden/[1].log"),
        (
            "d --include=?.* --exclude=*.log --include=c*",
            "d/b.txt d/sub/c.log",
        ),
        ("d/a.log d/sub/c.log --exclude=sub/*", "d/a.log"),
    ] {
        let found = run(&folder, &format!("-rl E {args}")).found();
        let mut names: Vec<_> = found.lines().collect();
        names.sort();
        assert_eq!(names.join(" "), expected, "{args}");
    }
    assert_eq!(run(&folder, "-r E top.log").found(), "E\n");
    run(&folder, r"-r --include=[\]].log E").refused(&["backslash"]);
    run(&folder, "E d").refused(&["d: Is a directory"]);
    assert_eq!(
        run(&folder, "-L -m0 E d").said(2, &["Is a directory"]),
        "d\n"
    );
}

#[test]
fn output_and_messages_come_in_the_order_of_the_files() {
    let folder = Folder::new();
    let mut names = String::new();
    for index in 0..200 {
        let lines = match index % 50 {
            3 => 100_000,
            other => other * 7,
        };
        if index % 9 != 8 {
            folder.write(&index.to_string(), numbered(0..lines));
        }
        names += &format!(" {index}");
    }
    for flags in ["E", "-c 7", "-C1 77", "-L E99"] {
        let [one, few, many] = [1, 2, 16].map(|threads| {
            let script = format!(r#""$0" -j{threads} {flags} {names} 2>&1"#);
            Ran::of(&mut shell(&folder, &script)).said(2, &[])
        });
        assert!(one.contains("straddle: 197: No such file"));
        assert!(one == few && one == many, "{flags}");
    }
}

#[test]
#[cfg(unix)]
fn a_pipe_is_not_opened_before_its_turn() {
    let folder = tree();
    let running = Running::start(&folder, "-q -j4 E top.log d/pipe.log -");
    assert_eq!(running.wait().found(), "");
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_reports_no_size_is_searched() {
    let found = run(
        &Folder::new(),
        "-hc Name: /proc/self/status /proc/self/status",
    )
    .found();
    assert_eq!(found, "1\n1\n");
}
