//! A file is read once, however it is reached: by a glob, by a link, or under a new name.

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

#[cfg(unix)]
fn point(site: &Site, link: &str, target: &str) {
    let _ = fs::remove_file(site.folder.path(link));
    std::os::unix::fs::symlink(target, site.folder.path(link)).unwrap();
}

#[cfg(unix)]
#[test]
fn links_to_a_file_are_that_file() {
    let mut site = Site::new();
    site.write("app.log");
    point(&site, "soft", "app.log");
    fs::hard_link(site.folder.path("app.log"), site.folder.path("hard")).unwrap();
    site.expect_new_lines(&["soft", "hard", "app.log"]);
    site.write("app.log");
    site.expect_new_lines(&["app.log", "hard", "soft"]);
    site.write("app.log");
    site.folder.rotate();
    site.folder.compress("app.log.1");
    site.write("app.log");
    site.expect_new_lines(&["soft", "app.log"]);
}

#[cfg(unix)]
#[test]
fn a_link_may_move_on_several_times_between_runs() {
    for link in ["app.log", "latest"] {
        let mut site = Site::new();
        let name = |day: u32| format!("app.log.2026030{day}");
        site.write(&name(1));
        point(&site, link, &name(1));
        site.expect_new_lines(&[link]);
        site.write(&name(1));
        // The next file may be there before the link leads to it.
        site.folder.write(&name(2), "");
        site.expect_new_lines(&[link]);
        (2..=4).for_each(|day| site.write(&name(day)));
        site.folder.compress(&name(1));
        point(&site, link, &name(4));
        site.expect_new_lines(&[link]);
        site.expect_new_lines(&[link]);
    }
}

#[cfg(unix)]
#[test]
fn a_link_may_move_on_through_folders_and_past_the_files_of_other_logs() {
    let mut site = Site::new();
    let name = |day: u32| format!("2026/{:02}/web1-2026030{day}.log", day / 2);
    for month in ["00", "01", "02"] {
        fs::create_dir_all(site.folder.path(&format!("2026/{month}"))).unwrap();
    }
    site.write(&name(1));
    point(&site, "latest", &name(1));
    site.expect_new_lines(&["latest"]);
    for day in 1..=5 {
        site.write(&name(day));
        let time = SystemTime::now() + Duration::from_millis(100 * u64::from(day));
        site.folder.set_modified(&name(day), time);
        site.folder
            .write(&name(day).replace("web1", "web2"), "E foreign\n");
    }
    point(&site, "latest", &name(5));
    site.expect_new_lines(&["latest"]);
    site.expect_new_lines(&["latest"]);
}

#[cfg(unix)]
#[test]
fn a_chain_of_links_may_dangle_for_a_run() {
    let mut site = Site::new();
    fs::create_dir(site.folder.path("real")).unwrap();
    point(&site, "first", "second");
    point(&site, "second", "real/c.log");
    site.write("real/c.log");
    site.expect_new_lines(&["first"]);
    site.write("real/c.log");
    site.folder.rename("real/c.log", "real/c.log.1");
    site.folder.remove("second");
    let record = site.run(&["first"]);
    site.check(&record);
    assert_eq!(record.notices, [Notice::Absent]);
    point(&site, "second", "real/c.log");
    site.write("real/c.log");
    site.expect_new_lines(&["first"]);
}

#[cfg(unix)]
#[test]
fn a_glob_of_any_depth_follows_no_links() {
    let mut site = Site::new();
    for name in ["x", "y", ".hidden"] {
        fs::create_dir(site.folder.path(name)).unwrap();
        std::os::unix::fs::symlink("..", site.folder.path(name).join("up")).unwrap();
    }
    site.folder.write(".hidden/a.log", "E hidden\n");
    for glob in ["**/*.log", "x/up/**/*.log", "*/u*/**/*.log"] {
        site.write("a.log");
        site.write("y/a.log");
        site.expect_new_lines(&[glob]);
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

#[cfg(unix)]
#[test]
fn a_link_and_its_target_may_have_come_unequally_far_at_a_rotation() {
    for (behind, ahead) in [("link", "app.log"), ("app.log", "link")] {
        let mut site = Site::new();
        point(&site, "link", "app.log");
        site.write("app.log");
        site.expect_new_lines(&[behind, ahead]);
        site.write("app.log");
        site.expect_new_lines(&[ahead]);
        site.write("app.log");
        site.folder.rename("app.log", "app.log.1");
        site.folder.compress("app.log.1");
        site.write("app.log");
        site.expect_new_lines(&[behind, ahead]);
    }
}

#[cfg(unix)]
#[test]
fn a_link_and_its_target_may_see_a_copy_and_the_next_write_in_one_tick() {
    // The position in the first file must not be taken for one in a second with the same line.
    for (second, is_read_ahead) in [("E2\n", true), ("E1\n", false)] {
        let site = Site::new();
        let tick = SystemTime::now() - Duration::from_secs(60);
        let write = |name, text, time| {
            site.folder.write(name, text);
            site.folder.set_modified(name, time);
        };
        point(&site, "link", "app.log");
        write("app.log", "E0\n", tick - Duration::from_secs(1));
        site.run(&["app.log", "link"]).clean();
        write("app.log.1", "E0\n", tick - Duration::from_secs(1));
        write("app.log", "E1\n", tick);
        let mut lines = site.run(&["app.log", "link"]).clean().texts();
        site.folder.shift();
        write("app.log.1", "E1\n", tick);
        write("app.log", second, tick);
        if is_read_ahead {
            lines.extend(site.run(&["app.log"]).clean().texts());
        }
        site.folder.shift();
        write("app.log.1", second, tick + Duration::from_secs(1));
        write("app.log", "", tick + Duration::from_secs(1));
        lines.extend(site.run(&["link", "app.log"]).texts());
        assert_eq!(lines, ["E1", second.trim_end()]);
    }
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
