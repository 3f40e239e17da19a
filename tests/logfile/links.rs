//! A file is read once, whichever links lead to it.

use std::fs;
use std::time::{Duration, SystemTime};

use straddle::logfile::Notice;

use crate::site::Site;

fn point(site: &Site, link: &str, target: &str) {
    let _ = fs::remove_file(site.folder.path(link));
    std::os::unix::fs::symlink(target, site.folder.path(link)).unwrap();
}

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
