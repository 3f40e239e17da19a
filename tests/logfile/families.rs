//! Rotations under any name and in any place, and other logs that only look like them.

use std::time::{Duration, SystemTime};

use straddle::logfile::{Logs, Notice};

use crate::files::{Folder, gzip};
use crate::site::Site;
use crate::support::{Record, search};

#[test]
fn rotations_are_found_and_put_in_order_under_any_naming() {
    let namings = [
        ["app.log.1", "app.log.2", "app.log.3", "app.log.4"],
        ["app.9.log", "app.10.log", "app.11.log", "app.12.log"],
        ["app-1.log", "app-2.log", "app-3.log", "app-4.log"],
        [
            "app.log-30-03-2026",
            "app.log-31-03-2026",
            "app.log-01-04-2026",
            "app.log-02-04-2026",
        ],
        [
            "app-12-31-2025-1.log",
            "app-12-31-2025-2.log",
            "app-01-01-2026-1.log",
            "app-01-01-2026-2.log",
        ],
        [
            "20260101-app.log",
            "20260102-app.log",
            "20260103-app.log",
            "20260104-app.log",
        ],
        ["app.log.Mon", "app.log.Tue", "app.log.Wed", "app.log.Thu"],
    ];
    for names in namings {
        for (is_empty_at_run, compresses) in
            [(false, false), (false, true), (true, false), (true, true)]
        {
            let mut site = Site::new();
            let rotate = |site: &mut Site, name| {
                site.write("app.log");
                site.folder.rename("app.log", name);
                site.folder.write("app.log", "");
                if compresses {
                    site.folder.compress(name);
                }
            };
            site.write("app.log");
            site.expect_new_lines(&["app.log"]);
            rotate(&mut site, names[0]);
            if !is_empty_at_run {
                site.write("app.log");
            }
            site.expect_new_lines(&["app.log"]);
            names[1..].iter().for_each(|name| rotate(&mut site, name));
            site.write("app.log");
            site.expect_new_lines(&["app.log"]);
            site.expect_new_lines(&["app.log"]);
        }
    }
}

#[test]
fn time_decides_the_order_when_numbers_go_round() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    for (seconds, name) in [
        (1, "app.log.8"),
        (2, "app.log.9"),
        (3, "app.log.0"),
        (4, "app.log.1"),
    ] {
        site.write("app.log");
        site.folder.rename("app.log", name);
        site.folder
            .set_modified(name, SystemTime::now() + Duration::from_secs(seconds));
    }
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn a_compressor_may_keep_only_the_second_of_a_time() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    let second = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 1;
    for (milliseconds, name) in [(100, "app.log.1"), (200, "app.log.2"), (0, "app.log.3")] {
        site.write("app.log");
        site.folder.rename("app.log", name);
        let time = Duration::from_millis(second * 1000 + milliseconds);
        site.folder
            .set_modified(name, SystemTime::UNIX_EPOCH + time);
    }
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn an_archive_that_someone_unpacks_is_not_new() {
    let mut site = Site::new();
    site.folder.write("app.log.5.gz", gzip("E old\n"));
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.folder.write("app.log.5", "E old\n");
    site.write("app.log");
    site.folder.rotate();
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn a_folder_of_rotations_may_hold_those_of_other_logs() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("old")).unwrap();
    let run = || {
        run_with_rotated(&folder, &["app.log"], "old")
            .clean()
            .texts()
    };
    folder.write("app.log", "E1\n");
    assert_eq!(run(), ["E1"]);
    folder.append("app.log", "E2\n");
    folder.rename("app.log", "old/app.log.1");
    folder.write("old/db.log.1", "E foreign\n");
    folder.write("app.log", "E3\n");
    assert_eq!(run(), ["E2", "E3"]);
}

#[test]
fn an_empty_log_whose_rotation_is_overwritten_gives_a_notice() {
    let folder = Folder::new();
    let has_birth_time = folder
        .write("app.log", "")
        .metadata()
        .unwrap()
        .created()
        .is_ok();
    Record::of_run(&search("E"), &folder).clean();
    for line in ["E1\n", "E2\n"] {
        folder.append("app.log", line);
        // Birth times are as coarse as the kernel's tick.
        std::thread::sleep(Duration::from_millis(20));
        folder.rename("app.log", "app.log.old");
        folder.write("app.log", "");
    }
    let record = Record::of_run(&search("E"), &folder);
    assert_eq!(record.texts(), ["E2"]);
    assert_eq!(
        record.notices,
        Vec::from_iter((has_birth_time && cfg!(unix)).then_some(Notice::Gap))
    );
}

#[test]
fn a_sibling_that_is_its_own_log_is_not_a_rotation() {
    for is_there_at_first in [false, true] {
        let mut site = Site::new();
        if is_there_at_first {
            site.folder.write("worker-1", "E foreign\n");
        }
        site.write("worker");
        site.expect_new_lines(&["worker"]);
        for round in 1..4 {
            site.folder.append("worker-1", "E foreign\n");
            site.write("worker");
            site.expect_new_lines(&["worker"]);
            for name in ["worker", "worker-1"] {
                site.folder.rename(name, &format!("{name}.{round}"));
                site.folder.compress(&format!("{name}.{round}"));
            }
            site.folder
                .write("worker-1", format!("E foreign {round}\n"));
            site.folder
                .write("worker.lock", format!("E locked {round}\n"));
            site.write("worker");
            site.expect_new_lines(&["worker"]);
        }
    }
}

#[test]
fn siblings_may_be_numbered_as_rotations_are() {
    let folder = Folder::new();
    let names = ["a.log", "a.1.log", "a.2.log"];
    for round in 0..4 {
        let mut written = Vec::new();
        for name in names {
            let mut write = || {
                written.push(format!("E {name} {round} {}", written.len()));
                folder.append(name, format!("{}\n", written[written.len() - 1]));
            };
            write();
            if round > 0 {
                folder.rename(name, &format!("{name}.{round}"));
                folder.compress(&format!("{name}.{round}"));
                write();
            }
        }
        let record = run_with_rotated(&folder, &names, "nowhere/*");
        assert_eq!(record.clean().texts(), written);
    }
}

fn run_with_rotated(folder: &Folder, names: &[&str], glob: &str) -> Record {
    let logs = Logs::new(&search("E"), names.iter().map(|name| folder.path(name)));
    let logs = logs
        .rotated(&format!("{}/{glob}", folder.root().display()))
        .unwrap();
    let mut logs = logs.checkpoint(folder.path("state.json")).unwrap();
    Record::of(|record| logs.catch_up(|_, event| record.take(event)))
}

#[test]
fn a_glob_finds_rotations_in_another_folder_and_under_other_names() {
    for (glob, names) in [
        (
            "old/*",
            ["old/a.log.1", "old/b.log.1", "old/a.log.2", "old/b.log.2"],
        ),
        ("old/*", ["old/x-17", "old/x-18", "old/x-19", "old/x-20"]),
        (
            "**/*.gz",
            ["old/a.log.1", "old/b.log.1", "old/a.log.2", "old/b.log.2"],
        ),
    ] {
        let folder = Folder::new();
        std::fs::create_dir(folder.path("old")).unwrap();
        folder.write("old/a.log.0", "E old\n");
        let run = || {
            run_with_rotated(&folder, &["a.log", "b.log"], glob)
                .clean()
                .texts()
        };
        folder.write("a.log", "E a1\n");
        folder.write("b.log", "E b1\n");
        assert_eq!(run(), ["E a1", "E b1"]);
        for (index, name) in names.into_iter().enumerate() {
            let log = ["a", "b"][index % 2];
            folder.append(&format!("{log}.log"), format!("E {log}{}\n", index / 2 + 2));
            folder.rename(&format!("{log}.log"), name);
            folder.write(&format!("{log}.log"), "");
        }
        folder.compress(names[0]);
        let mut lines = run();
        // An unrelated name does not say whose a whole rotation is.
        if names[0] == "old/x-17" {
            lines.sort();
        }
        assert_eq!(lines, ["E a2", "E a3", "E b2", "E b3"]);
        assert!(run().is_empty());
    }
}

#[test]
fn a_file_that_leaves_for_another_folder_gives_a_notice_even_if_it_was_empty() {
    for start in ["", "E1\n", "a header\n"] {
        let folder = Folder::new();
        std::fs::create_dir(folder.path("old")).unwrap();
        folder.write("old/app.log.0", "E old\n");
        folder.let_time_pass();
        folder.write("app.log", start);
        Record::of_run(&search("E"), &folder).clean();
        folder.append("app.log", "E2\n");
        folder.rename("app.log", "old/app.log.1");
        folder.write("app.log", start.replace("E1", "."));
        let record = Record::of_run(&search("E"), &folder);
        assert_eq!(
            (record.texts(), &record.notices[..]),
            (vec![], &[Notice::Gap][..])
        );
        let message = record.notices[0].to_string();
        assert!(message.contains("--rotated") && message.contains("repeated"));

        // Taking that advice brings the missed line, and nothing older.
        if start == "E1\n" {
            assert_eq!(
                run_with_rotated(&folder, &["app.log"], "old/*")
                    .clean()
                    .texts(),
                ["E2"]
            );
        }
    }
}

#[test]
fn a_glob_that_is_not_valid_is_refused() {
    let logs = || Logs::new(&search("E"), ["app.log"]);
    for error in [
        logs().rotated("old/[").unwrap_err(),
        logs().glob("old/").unwrap_err(),
    ] {
        assert!(error.to_string().contains("not a valid glob"), "{error}");
    }
}

#[test]
fn a_folder_of_rotations_need_not_exist_yet() {
    for name in ["old", "old/"] {
        let mut site = Site::new();
        let logs = Logs::new(&search("E"), [site.folder.path("app.log")]);
        let glob = format!("{}/{name}", site.folder.root().display());
        let mut logs = logs.rotated(&glob).unwrap();
        let mut run = || Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean();
        site.write("app.log");
        site.check(&run());
        std::fs::create_dir(site.folder.path("old")).unwrap();
        for rotation in ["old/app.log.1", "old/app.log.2"] {
            site.write("app.log");
            site.folder.rename("app.log", rotation);
        }
        site.write("app.log");
        site.check(&run());
    }
}

#[test]
fn an_archive_with_a_rounded_time_is_not_taken_for_an_empty_one_of_that_second() {
    let mut site = Site::new();
    let second = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() - 60;
    let at =
        |milliseconds| SystemTime::UNIX_EPOCH + Duration::from_millis(second * 1000 + milliseconds);
    for (name, milliseconds) in [("app.log.1", 100), ("app.log.2", 200), ("app.log", 300)] {
        site.folder.write(name, "");
        site.folder.set_modified(name, at(milliseconds));
    }
    site.expect_new_lines(&["app.log"]);
    site.write("app.log.3");
    site.folder.compress("app.log.3");
    site.folder.set_modified("app.log.3.gz", at(0));
    site.folder.remove("app.log.1");
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn the_copy_of_a_temporary_file_may_still_be_empty_at_a_run() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.write("app.log");
    site.folder.rename("app.log", "app.log.tmp");
    site.folder.write("app.log", "");
    site.folder.write("app.log.1", "");
    site.expect_new_lines(&["app.log"]);
    site.folder
        .append("app.log.1", site.folder.read("app.log.tmp"));
    site.folder.remove("app.log.tmp");
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}
