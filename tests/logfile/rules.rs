//! The six rules of rotation in `docs/logs.md`, and the options around them.

use std::io;
use std::time::{Duration, SystemTime};

use straddle::logfile::{Event, Logs, Notice, Report};

use crate::files::{Folder, gzip, utf16};
use crate::site::Site;
use crate::support::{Record, logs, search};

/// Writes a line, with a later time than the last one.
fn write(site: &mut Site, name: &str) {
    std::thread::sleep(Duration::from_millis(12));
    site.write(name);
}

#[test]
fn a_log_that_an_editor_has_rewritten_goes_on_from_its_position() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    site.folder.rename("app.log", "app.log.bak");
    site.folder.copy("app.log.bak", "app.log");
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
}

#[test]
fn a_log_whose_text_an_editor_has_changed_comes_again_with_a_notice() {
    let folder = Folder::new();
    folder.write("app.log", "E1\nsecret\n");
    Record::of_run(&search("E"), &folder).clean();
    folder.rename("app.log", "app.log.bak");
    folder.write("app.log", "E1\n******\n");
    let record = Record::of_run(&search("E"), &folder);
    assert_eq!(record.texts(), ["E1"]);
    assert!(matches!(record.notices[..], [Notice::Repeats { .. }]));
}

#[test]
fn a_glob_reads_what_was_made_and_packed_between_runs_in_order() {
    let mut site = Site::new();
    write(&mut site, "app-8.log");
    site.expect_new_lines(&["app-*.log"]);
    for number in 8..11 {
        write(&mut site, &format!("app-{number}.log"));
        site.folder.compress(&format!("app-{number}.log"));
    }
    write(&mut site, "app-11.log");
    site.expect_new_lines(&["app-*.log"]);
    site.expect_new_lines(&["app-*.log"]);
}

#[test]
fn a_name_under_which_the_log_turns_up_joins_its_family() {
    for (log, names, compresses) in [
        ("app.log.0", ["app.log.3", "app.log.2", "app.log.1"], false),
        (
            "app.log",
            ["app-1-size.log", "app-2-size.log", "app-3-size.log"],
            true,
        ),
    ] {
        let mut site = Site::new();
        write(&mut site, log);
        site.expect_new_lines(&[log]);
        for name in names {
            write(&mut site, log);
            site.folder.rename(log, name);
            if compresses {
                site.folder.compress(name);
            }
        }
        write(&mut site, log);
        site.expect_new_lines(&[log]);
    }
}

#[test]
fn rotations_that_were_missed_come_once_their_folder_is_given() {
    let mut site = Site::new();
    std::fs::create_dir(site.folder.path("old")).unwrap();
    write(&mut site, "app.log");
    site.expect_new_lines(&["app.log"]);
    for name in ["old/app.log.1", "old/app.log.2"] {
        write(&mut site, "app.log");
        site.folder.rename("app.log", name);
    }
    std::thread::sleep(Duration::from_millis(12));
    site.folder.write("app.log", "");
    assert_eq!(site.run(&["app.log"]).notices, [Notice::Gap]);
    let logs = logs(&search("E"), &site.folder).unwrap();
    let mut logs = logs
        .rotated(site.folder.path("old").to_str().unwrap())
        .unwrap();
    site.check(&Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean());
}

#[test]
fn a_writer_that_moves_on_is_named_once_and_the_advice_brings_its_lines() {
    let mut site = Site::new();
    write(&mut site, "app.log");
    site.expect_new_lines(&["app.log"]);
    write(&mut site, "app1.log");
    let notices = site.run(&["app.log"]).notices;
    assert!(matches!(&notices[..], [Notice::Sibling { glob, .. }] if glob == "app*.log"));
    assert!(notices[0].is_possible_gap());
    write(&mut site, "app1.log");
    assert_eq!(site.run(&["app.log"]).clean().lines, 0);
    site.expect_new_lines(&["app*.log"]);
}

#[test]
fn a_ring_of_files_is_no_gap() {
    for (source, names) in [
        ("app.log", ["app.log", "app.log.1", "app.log.2"]),
        ("pg-*.log", ["pg-Thu.log", "pg-Fri.log", "pg-Sat.log"]),
    ] {
        let mut site = Site::new();
        write(&mut site, names[0]);
        site.expect_new_lines(&[source]);
        for turn in 0..7 {
            write(&mut site, names[turn % 3]);
            site.folder.write(names[(turn + 1) % 3], "");
            write(&mut site, names[(turn + 1) % 3]);
            site.expect_new_lines(&[source]);
        }
    }
}

#[test]
fn a_match_that_a_rotation_cuts_is_reported_once() {
    let line = "a FATAL b\n";
    for (report, expected) in [(Report::Lines, "a FATAL b"), (Report::Matches, "FATAL")] {
        for (cut, is_rest_late) in (1..line.len() - 1).flat_map(|it| [(it, false), (it, true)]) {
            let folder = Folder::new();
            let search = search("FATAL").report(report);
            let mut texts = Vec::new();
            let mut run = || {
                folder.let_time_pass();
                texts.extend(Record::of_run(&search, &folder).clean().texts());
            };
            folder.write("app.log", "");
            run();
            // The file ends where a writer's buffer would.
            folder.append("app.log", "\n".repeat(4096 - cut) + &line[..cut]);
            folder.rotate();
            if is_rest_late {
                run();
            }
            folder.append("app.log", &line[cut..]);
            run();
            run();
            // A second part that holds the whole needle is a line of its own.
            let is_whole = cut > 2 || report == Report::Matches;
            let expected = if is_whole { expected } else { &expected[cut..] };
            assert_eq!(texts, [expected], "{cut} {is_rest_late}");
        }
    }
}

#[test]
fn a_utf16_log_stays_so_after_it_is_emptied() {
    let folder = Folder::new();
    folder.write("app.log", utf16("E1\n", u16::to_le_bytes));
    assert_eq!(
        Record::of_run(&search("E"), &folder).clean().texts(),
        ["E1"]
    );
    folder.copytruncate();
    for line in ["E2", "E3"] {
        folder.append(
            "app.log",
            &utf16(&format!("{line}\n"), u16::to_le_bytes)[2..],
        );
        assert_eq!(
            Record::of_run(&search("E"), &folder).clean().texts(),
            [line]
        );
    }
}

#[test]
fn a_cut_archive_that_holds_up_new_lines_is_named() {
    let mut site = Site::new();
    site.write("app.log");
    site.expect_new_lines(&["app.log"]);
    let packed = gzip(site.folder.read("app.log"));
    site.folder
        .write("app.log.1.gz", &packed[..packed.len() - 4]);
    site.folder.write("app.log", "E new\n");
    assert!(matches!(
        site.run(&["app.log"]).notices[..],
        [Notice::Delayed { .. }]
    ));
    (site.folder).set_modified("app.log.1.gz", SystemTime::now() - Duration::from_secs(60));
    assert_eq!(site.run(&["app.log"]).texts(), ["E new"]);
}

#[test]
fn each_file_is_explained() {
    let folder = Folder::new();
    folder.write("app.log.1", "E old\n");
    folder.write("app.log", "E1\n");
    Record::of_run(&search("E"), &folder).clean();
    folder.append("app.log", "E2\n");
    folder.rotate();
    let mut told = Vec::new();
    let mut logs = logs(&search("E"), &folder).unwrap().explain(true);
    let explain = |_: &_, event: Event<'_>| {
        if let Event::Explained(explanation) = event {
            told.push(explanation.to_string());
        }
        Ok(())
    };
    logs.catch_up(explain).unwrap();
    assert_eq!(told.len(), 3);
    for words in [
        "app.log.1: a rotation, read from byte 3; it",
        "app.log.2: not read, as it is from before the first run; it is known",
        "app.log: the live file, read from byte 0; it is new",
    ] {
        assert!(told.iter().any(|it| it.contains(words)), "{told:?}");
    }
}

#[test]
fn a_first_run_whose_flush_fails_keeps_its_start() {
    let folder = Folder::new();
    folder.write("app.log", "E1\nE2\n");
    let first = logs(&search("E"), &folder).unwrap().tail(1);
    let fail = |_: &_, event: Event<'_>| match event {
        Event::Flush => Err(io::ErrorKind::Other.into()),
        _ => Ok(()),
    };
    (first.batch(1 << 20, Duration::from_secs(60)).catch_up(fail)).unwrap_err();
    folder.append("app.log", "E3\n");
    folder.rotate();
    assert_eq!(
        Record::of_run(&search("E"), &folder).clean().texts(),
        ["E2", "E3"]
    );
}

#[test]
fn a_filter_leaves_matches_of_a_glob_out() {
    let folder = Folder::new();
    for name in ["a.log", "b.err", "c.log", "d.txt"] {
        folder.write(name, format!("E {name}\n"));
    }
    let logs = Logs::new(&search("E"), [""; 0]).filter(|path| !path.ends_with("c.log"));
    let mut logs = logs
        .glob(folder.path("*.{log,err}").to_str().unwrap())
        .unwrap();
    let record = Record::of(|record| logs.catch_up(|_, event| record.take(event)));
    assert_eq!(record.clean().texts(), ["E a.log", "E b.err"]);
}

#[test]
fn an_empty_log_may_be_copied_and_then_renamed_between_runs() {
    let mut site = Site::new();
    site.folder.write("app.log", "");
    site.expect_new_lines(&["app.log"]);
    write(&mut site, "app.log");
    site.folder.copytruncate();
    write(&mut site, "app.log");
    site.folder.rotate();
    write(&mut site, "app.log");
    site.expect_new_lines(&["app.log"]);
}
