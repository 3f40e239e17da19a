//! A file is read once, however it is reached: by a glob, or under a new name.

use std::fs;
use std::time::{Duration, SystemTime};

use straddle::logfile::{Logs, Notice};

use crate::files::{Folder, gzip};
use crate::site::Site;
use crate::support::{Record, search};

/// What a shell makes of `PREFIX*`.
fn names_from(site: &Site, prefix: &str) -> Vec<String> {
    let entries = fs::read_dir(site.folder.root()).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
    names.sort();
    names
}

#[test]
fn a_glob_may_match_the_rotations_too() {
    for (is_quoted, is_copied) in [(true, false), (false, false), (true, true), (false, true)] {
        let mut site = Site::new();
        let run = |site: &mut Site| {
            site.folder.let_time_pass();
            let names = if is_quoted {
                vec!["app*".into()]
            } else {
                names_from(site, "app")
            };
            site.expect_new_lines(&names.iter().map(String::as_str).collect::<Vec<_>>());
        };
        site.write("app.log.1");
        site.folder.write("app.log", "");
        run(&mut site);
        for rotations in [1, 0, 2, 1, 3] {
            site.write("app.log");
            for _ in 0..rotations {
                site.folder.compress("app.log.1");
                if is_copied {
                    site.folder.copytruncate()
                } else {
                    site.folder.rotate()
                }
                site.write("app.log");
            }
            run(&mut site);
        }
    }
}

#[test]
fn rotations_that_were_first_read_as_logs_stay_read_as_they_move_along() {
    for is_quoted in [true, false] {
        let mut site = Site::new();
        let run = |site: &Site| {
            let names = if is_quoted {
                vec!["app*".into()]
            } else {
                names_from(site, "app")
            };
            site.run(&names.iter().map(String::as_str).collect::<Vec<_>>())
                .clean()
        };
        ["app.log.2", "app.log.1", "app.log"]
            .into_iter()
            .for_each(|name| site.write(name));
        site.folder.compress("app.log.2");
        let mut first = run(&site);
        first.hits.reverse();
        site.check(&first);
        for _ in 0..4 {
            site.write("app.log");
            site.folder.rotate();
            // This compressor keeps no time, and only three rotations are kept.
            site.folder
                .write("app.log.2.gz", gzip(site.folder.read("app.log.2")));
            site.folder.remove("app.log.2");
            let _ = fs::remove_file(site.folder.path("app.log.4.gz"));
            site.write("app.log");
            site.check(&run(&site));
        }
    }
}

#[test]
fn an_empty_rotation_that_was_first_read_as_a_log_may_move_along() {
    let mut site = Site::new();
    site.folder.write("app.log.1", "");
    site.folder.write("app.log", "");
    for _ in 0..3 {
        site.expect_new_lines(&["app*"]);
        site.write("app.log");
        site.folder.compress("app.log.1");
        site.folder.copytruncate();
    }
}

#[test]
fn a_shell_may_name_only_the_rotation_of_a_log_that_is_absent() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.write("app.log");
    site.folder.rename("app.log", "app.log.1");
    site.folder.compress("app.log.1");
    site.expect_new_lines(&["app.log.1.gz"]);
    site.write("app.log");
    site.expect_new_lines(&["app.log", "app.log.1.gz"]);
}

#[test]
fn a_log_may_be_rotated_before_a_glob_first_finds_it() {
    let mut site = Site::new();
    site.folder.write("app.log.1", "E before the first run\n");
    site.write("other.log");
    site.folder
        .set_modified("app.log.1", SystemTime::now() - Duration::from_secs(3600));
    site.expect_new_lines(&["*.log"]);
    site.folder
        .set_modified("state.json", SystemTime::now() - Duration::from_secs(60));
    site.write("app.log");
    site.folder.rotate();
    site.write("app.log");
    site.expect_new_lines(&["*.log"]);
}

#[test]
fn dated_logs_are_read_once_as_they_come_are_compressed_and_go() {
    for is_quoted in [true, false] {
        let mut site = Site::new();
        let name = |day: u32| format!("log-2026030{day}.txt");
        for day in 1..6 {
            if day > 1 {
                site.write(&name(day - 1));
                site.folder.compress(&name(day - 1));
            }
            if day > 3 {
                site.folder.remove(&format!("{}.gz", name(day - 3)));
            }
            site.write(&name(day));
            let names = if is_quoted {
                vec!["log-*".into()]
            } else {
                names_from(&site, "log-")
            };
            site.expect_new_lines(&names.iter().map(String::as_str).collect::<Vec<_>>());
        }
        assert!(
            !String::from_utf8(site.folder.read("state.json"))
                .unwrap()
                .contains(&name(1))
        );
    }
}

#[test]
fn a_file_may_move_from_one_name_of_a_glob_to_another() {
    let mut site = Site::new();
    site.write("new.log");
    site.expect_new_lines(&["*.log"]);
    site.write("new.log");
    site.folder.rename("new.log", "done.log");
    site.expect_new_lines(&["*.log"]);
    site.write("done.log");
    site.expect_new_lines(&["*.log"]);
}

#[test]
fn logs_with_the_same_lines_are_each_read() {
    let site = Site::new();
    for round in 0..3 {
        for name in ["job.log", "job-1.log", "job-2.log"] {
            site.folder
                .append(&name.replace("job", &"job".repeat(round + 1)), "E same\n");
        }
        assert_eq!(site.run(&["*.log"]).clean().lines, 3);
        names_from(&site, "job")
            .iter()
            .for_each(|name| site.folder.remove(name));
    }
}

#[test]
fn a_ring_of_files_that_are_all_named_is_read_once() {
    let mut site = Site::new();
    for name in [
        "ring", "ring.1", "ring.2", "ring", "ring.1", "ring.2", "ring",
    ] {
        site.folder.write(name, "");
        site.write(name);
        let record = site.run(&["ring*"]);
        site.check(&record);
        assert!(record.notices.iter().all(|notice| *notice == Notice::Gap));
    }
}

#[test]
fn a_file_may_be_renamed_and_back() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.write("app.log");
    site.folder.rename("app.log", "app.log.1");
    site.check(&site.run(&["app.log"]));
    site.folder.rename("app.log.1", "app.log");
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn the_state_and_an_excluded_file_are_no_logs() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    folder.write("app.log.hits", "E1\n");
    for expected in [1, 0] {
        let logs = Logs::new(&search("1"), [""; 0]).exclude(folder.path("app.log.hits"));
        let logs = logs.glob(folder.path("*").to_str().unwrap()).unwrap();
        let mut logs = logs.checkpoint(folder.path("state.json")).unwrap();
        let record = Record::of(|record| logs.catch_up(|_, event| record.take(event)));
        assert_eq!(record.clean().lines, expected);
    }
}

#[test]
fn a_shell_may_name_only_an_archive_that_is_numbered_like_a_worker() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.write("app.log");
    site.folder.rename("app.log", "app-1.log");
    site.folder.compress("app-1.log");
    site.expect_new_lines(&["app-1.log.gz"]);
}

#[test]
fn a_glob_may_match_a_log_and_its_unfinished_archive() {
    let mut site = Site::new();
    site.write("a-0301.log");
    let filler: String = (0..20_000).map(|number| format!("{number}\n")).collect();
    site.folder.append("a-0301.log", filler);
    site.write("a-0301.log");
    site.expect_new_lines(&["a-*"]);
    let archive = gzip(site.folder.read("a-0301.log"));
    for part in [&[][..]]
        .into_iter()
        .chain(archive.chunks(archive.len() / 2 + 1))
    {
        site.folder.append("a-0301.log.gz", part);
        site.write("a-0302.log");
        site.expect_new_lines(&["a-*"]);
    }
    site.folder.remove("a-0301.log");
    site.expect_new_lines(&["a-*"]);
}

#[test]
fn a_glob_may_match_the_folder_of_rotations_too() {
    let mut site = Site::new();
    fs::create_dir(site.folder.path("old")).unwrap();
    let glob = |glob| format!("{}/{glob}", site.folder.root().display());
    let logs = Logs::new(&search("E"), [""; 0]).glob(&glob("**/app*"));
    let mut logs = logs.unwrap().rotated(&glob("old/*")).unwrap();
    for round in 0..4 {
        site.write("app.log");
        if round > 1 {
            site.folder
                .rename("old/app.log.1", &format!("old/app.log.{round}"));
            site.folder.compress(&format!("old/app.log.{round}"));
        }
        if round > 0 {
            site.folder.rename("app.log", "old/app.log.1");
            site.write("app.log");
        }
        site.check(&Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean());
    }
}

#[cfg(unix)]
#[test]
fn a_log_of_a_glob_may_be_deleted_while_it_is_open() {
    let mut site = Site::new();
    let glob = site.folder.path("*.log");
    let logs = Logs::new(&search("E"), [""; 0]);
    let mut logs = logs.glob(glob.to_str().unwrap()).unwrap();
    let mut run = || Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean();
    site.write("a.log");
    site.write("b.log");
    site.check(&run());
    site.write("a.log");
    site.folder.remove("a.log");
    std::thread::sleep(Duration::from_millis(50));
    site.check(&run());
}

#[test]
fn a_log_that_is_missing_at_first_may_be_rotated_before_the_next_run() {
    let mut site = Site::new();
    site.folder.write("app.log.1", "E old\n");
    for _ in 0..2 {
        assert_eq!(site.run(&["app.log"]).failures.len(), 1);
    }
    site.write("app.log");
    site.folder.rename("app.log", "app.log.2");
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn a_new_log_of_a_glob_may_be_written_in_the_tick_of_the_last_save() {
    let mut site = Site::new();
    site.write("a.log");
    site.expect_new_lines(&["*.log"]);
    site.write("b.log.1");
    let saved = site.folder.path("state.json").metadata().unwrap();
    site.folder
        .set_modified("b.log.1", saved.modified().unwrap());
    site.write("b.log");
    site.expect_new_lines(&["*.log"]);
}
