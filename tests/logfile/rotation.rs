//! What happens to a log between two runs.

use std::fs;
use std::io::{Seek, SeekFrom, Write};
use std::time::{Duration, SystemTime};

use straddle::logfile::{Event, Notice, Report};

use crate::files::{Folder, gzip};
use crate::support::{Record, logs, search};

const NOTHING: [&str; 0] = [];

fn record(folder: &Folder) -> Record {
    Record::of_run(&search("E"), folder)
}

#[track_caller]
fn run(folder: &Folder) -> Vec<String> {
    record(folder).clean().texts()
}

/// A log of which one line has been read, and to which a second has been added.
fn begun() -> Folder {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    assert_eq!(run(&folder), ["E1"]);
    folder.append("app.log", "E2\n");
    folder
}

#[test]
fn offsets_and_line_numbers_go_on() {
    let folder = begun();
    folder.append("app.log", "no\nE3 is unfin");
    let numbered = || {
        Record::of_run(&search("E").line_numbers(true), &folder)
            .clean()
            .hits
    };
    assert_eq!(
        numbered()
            .iter()
            .map(|hit| (hit.offset, hit.line))
            .collect::<Vec<_>>(),
        [(3, Some(2))]
    );
    assert_eq!(numbered(), []);
    folder.append("app.log", "ished\n");
    let hit = numbered().remove(0);
    assert_eq!(
        (hit.offset, hit.line, &hit.text[..]),
        (9, Some(4), &b"E3 is unfinished"[..])
    );
}

#[test]
fn a_half_written_needle_is_found_at_the_next_run() {
    let (folder, search) = (Folder::new(), search("needle").report(Report::Matches));
    folder.write("app.log", "needle nee");
    assert_eq!(Record::of_run(&search, &folder).hits.len(), 1);
    folder.append("app.log", "dle");
    assert_eq!(Record::of_run(&search, &folder).hits[0].offset, 7);
    assert_eq!(Record::of_run(&search, &folder).hits, []);
}

#[test]
fn a_long_unfinished_line_is_reported_once_it_ends() {
    let folder = Folder::new();
    for piece in ["E", "", ""] {
        folder.append("app.log", piece.to_owned() + &".".repeat(40_000));
        assert_eq!(run(&folder), NOTHING);
    }
    folder.append("app.log", "\n");
    assert_eq!(record(&folder).hits[0].text.len(), 120_001);
}

#[test]
fn rotations_from_before_the_first_run_are_left_alone() {
    let folder = Folder::new();
    folder.write("app.log.2.gz", gzip("E old\n"));
    folder.write("app.log.1", "E less old\n");
    folder.write("app.log", "");
    assert_eq!(run(&folder), NOTHING);
    folder.compress("app.log.1");
    folder.append("app.log", "E1\n");
    folder.rotate();
    assert_eq!(run(&folder), ["E1"]);
    folder.remove("app.log.1");
    folder.remove("app.log.2.gz");
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn several_rotations_are_read_in_order() {
    let folder = begun();
    for number in 3..15 {
        folder.rotate();
        folder.compress("app.log.1");
        folder.append("app.log", format!("E{number}\n"));
    }
    assert_eq!(
        run(&folder),
        (2..15)
            .map(|number| format!("E{number}"))
            .collect::<Vec<_>>()
    );
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn dated_rotations_are_read_in_order() {
    let folder = begun();
    folder.rename("app.log", "app.log-20251231");
    folder.compress("app.log-20251231");
    folder.write("app.log-20260102", "E4\n");
    folder.write("app.log-20260101.gz", gzip("E3\n"));
    folder.write("app.log.bak", "E never\n");
    folder.write("app.log", "E5\n");
    assert_eq!(run(&folder), ["E2", "E3", "E4", "E5"]);
}

#[test]
fn rotations_may_be_numbered_upwards() {
    for start in ["", "E1\n"] {
        let folder = Folder::new();
        folder.write("app.log.1", "E old\n");
        folder.write("app.log", start);
        run(&folder);
        for number in 2..4 {
            folder.append("app.log", format!("E{number}\n"));
            folder.rename("app.log", &format!("app.log.{number}"));
            folder.write("app.log", "");
            let time = SystemTime::now() + Duration::from_secs(number);
            folder.set_modified(&format!("app.log.{number}"), time);
        }
        assert_eq!(run(&folder), ["E2", "E3"]);
        assert_eq!(run(&folder), NOTHING);
    }
}

#[test]
fn a_stop_within_a_deleted_file_goes_on_in_its_compressed_copy() {
    let folder = begun();
    let mut first = logs(&search("E").max_lines(1), &folder).unwrap();
    let mut next = || Record::of(|record| first.catch_up(|_, event| record.take(event))).texts();
    assert_eq!(next(), ["E2"]);
    folder.append("app.log", "E3\nE4\n");
    folder.rotate();
    folder.compress("app.log.1");
    assert_eq!(next(), ["E3"]);
    drop(first);
    assert_eq!(run(&folder), ["E4"]);
}

#[test]
fn a_stop_before_the_late_lines_of_a_rotation_leaves_them_for_the_next_run() {
    let folder = begun();
    folder.append("app.log", ".".repeat(100_000));
    folder.rotate();
    folder.let_time_pass();
    assert_eq!(run(&folder), ["E2"]);
    folder.append("app.log.1", "\nE late\n");
    let mut stopped = logs(&search("E"), &folder).unwrap();
    let stopper = stopped.stopper();
    let stop_at_once = |_: &_, event: Event<'_>| {
        assert!(!matches!(event, Event::Hit(_)));
        stopper.stop();
        Ok(())
    };
    stopped.catch_up(stop_at_once).unwrap();
    drop(stopped);
    assert_eq!(run(&folder), ["E late"]);
}

#[test]
fn a_file_that_was_compressed_before_its_last_lines_is_not_read_again() {
    let folder = Folder::new();
    folder.write("app.log.1", "E old\n");
    folder.write("app.log", ".\n".repeat(5000));
    assert_eq!(run(&folder), NOTHING);
    folder.append("app.log", "E2\n");
    folder.rotate();
    assert_eq!(run(&folder), ["E2"]);
    folder.write("app.log.1.gz", gzip(folder.read("app.log.1")));
    folder.let_time_pass();
    folder.append("app.log.1", "E late\n");
    assert_eq!(run(&folder), ["E late"]);
    folder.remove("app.log.1");
    folder.append("app.log", "E3\n");
    assert_eq!(run(&folder), ["E3"]);
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn a_file_with_an_unusual_name_is_found_by_its_content() {
    for name in [
        "app.log.old",
        "app.log.done",
        "app-2026-01-01.log",
        "elsewhere",
    ] {
        let folder = begun();
        folder.rename("app.log", name);
        folder.write("app.log", "E3\n");
        let record = record(&folder);
        assert_eq!(record.texts(), ["E2", "E3"]);
        let notices: Vec<_> = record.notices.iter().map(Notice::to_string).collect();
        assert_eq!(notices.len(), usize::from(name == "elsewhere"));
        assert!(
            notices
                .iter()
                .all(|it| it.contains(name) && it.contains("--rotated"))
        );
        folder.append(name, "E late\n");
        assert_eq!(run(&folder), ["E late"]);
    }
}

#[test]
fn a_writer_may_go_on_in_the_renamed_file() {
    let folder = begun();
    folder.rotate();
    folder.append("app.log", "E3\n");
    assert_eq!(run(&folder), ["E2", "E3"]);
    folder.append("app.log.1", "E late\n");
    folder.compress("app.log.1");
    assert_eq!(run(&folder), ["E late"]);
}

#[test]
fn rotation_ends_an_unfinished_line_once() {
    let folder = begun();
    folder.append("app.log", "E half");
    assert_eq!(run(&folder), ["E2"]);
    folder.rotate();
    folder.append("app.log", "E3\n");
    assert_eq!(run(&folder), ["E half", "E3"]);
    folder.compress("app.log.1");
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn a_half_compressed_rotation_is_read_from_the_plain_file() {
    let folder = begun();
    folder.rotate();
    folder.write("app.log.1.gz", &gzip("E1\nE2\n")[..15]);
    assert_eq!(run(&folder), ["E2"]);
    folder.compress("app.log.1");
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn truncation_without_a_copy_is_a_gap_even_if_the_file_grows_past_the_position() {
    let folder = begun();
    folder.write("app.log", "E other\nE and longer\n");
    let record = record(&folder);
    assert_eq!(record.texts(), ["E other", "E and longer"]);
    assert_eq!(record.notices, [Notice::Gap]);
    assert_eq!(run(&folder), NOTHING);
}

#[test]
fn a_file_is_not_mistaken_for_another_with_its_head_and_inode() {
    let (folder, header) = (Folder::new(), "header\n".repeat(2000));
    folder.write("app.log", format!("{header}E1\n"));
    run(&folder);
    folder.write("app.log", format!("{header}E2\n"));
    let record = record(&folder);
    assert_eq!(
        (record.texts(), record.notices),
        (vec!["E2".into()], vec![Notice::Gap])
    );
}

#[test]
fn copies_with_new_inodes_and_times_are_the_same_files() {
    let folder = begun();
    folder.rotate();
    assert_eq!(run(&folder), ["E2"]);
    folder.append("app.log", "E3\n");
    assert_eq!(run(&folder), ["E3"]);
    for name in ["app.log", "app.log.1"] {
        folder.copy(name, "moving");
        folder.rename("moving", name);
        folder.set_modified(name, SystemTime::now() + Duration::from_secs(9));
    }
    folder.append("app.log", "E4\n");
    assert_eq!(run(&folder), ["E4"]);
}

#[test]
fn the_hole_that_copytruncate_leaves_is_not_part_of_a_line() {
    let folder = begun();
    let mut writer = fs::File::options()
        .write(true)
        .open(folder.path("app.log"))
        .unwrap();
    writer.seek(SeekFrom::End(0)).unwrap();
    for round in 0..3 {
        writer.write_all(".\n".repeat(700_000).as_bytes()).unwrap();
        folder.copytruncate();
        folder.compress("app.log.1");
        writeln!(writer, "E round {round}").unwrap();
        let lines = run(&folder);
        assert_eq!(
            lines[usize::from(round == 0)..],
            [format!("E round {round}")]
        );
    }
}

#[test]
fn a_run_waits_for_the_truncation_that_follows_a_copy() {
    let folder = begun();
    folder.copy("app.log", "app.log.1");
    std::thread::scope(|scope| {
        let run = scope.spawn(|| run(&folder));
        std::thread::sleep(Duration::from_millis(100));
        folder.write("app.log", "E3\n");
        assert_eq!(run.join().unwrap(), ["E2", "E3"]);
    });
}

#[test]
fn a_copy_without_a_truncation_repeats_nothing() {
    let folder = begun();
    let hour_ago = SystemTime::now() - Duration::from_secs(3600);
    folder.copy("app.log", "app.log.1");
    folder.set_modified("app.log", hour_ago);
    folder.set_modified("app.log.1", hour_ago + Duration::from_secs(5));
    assert_eq!(run(&folder), ["E2"]);

    // Once the log has grown, it may also have been emptied and given the same lines again.
    folder.copy("app.log", "app.log.2");
    folder.let_time_pass();
    folder.append("app.log", "E3\n");
    let record = record(&folder);
    assert_eq!(record.texts(), ["E3"]);
    assert!(
        matches!(&record.notices[..], [Notice::Copied { copy, .. }] if copy.ends_with("app.log.2"))
    );
    folder.append("app.log", "E4\n");
    folder.rename("app.log", "app.log.3");
    folder.write("app.log", "E5\n");
    assert_eq!(run(&folder), ["E4", "E5"]);
}

#[test]
fn a_file_that_may_have_been_read_before_comes_with_a_warning() {
    let folder = begun();
    folder.rotate();
    folder.write("app.log.7", "E restored\n");
    folder.set_modified("app.log.7", SystemTime::now() - Duration::from_secs(3600));
    let record = record(&folder);
    assert_eq!(record.texts(), ["E2", "E restored"]);
    assert!(
        matches!(&record.notices[..], [Notice::Repeats { taken, .. }] if taken.ends_with("app.log.7"))
    );
}

#[test]
fn identical_files_are_each_read() {
    let folder = Folder::new();
    for _ in 0..6 {
        folder.append("app.log", "E same\n");
        assert_eq!(run(&folder), ["E same"]);
        folder.rotate();
        let _ = fs::remove_file(folder.path("app.log.2"));
    }
}

#[test]
fn a_rotation_that_cannot_be_read_is_reported_once_and_passed() {
    let damaged = gzip("E1\nE2\n");
    for (name, bytes, texts) in [
        ("app.log.1.xz", &b"\xFD7zXZ\0"[..], &["E3"][..]),
        ("app.log.1.gz", &damaged[..damaged.len() - 4], &["E2", "E3"]),
    ] {
        let folder = begun();
        folder.write(name, bytes);
        folder.write("app.log", "E3\n");
        folder.let_time_pass();
        let record = record(&folder);
        assert_eq!(record.texts(), texts);
        assert!(
            record.failures.len() == 1 && record.failures[0].contains(name),
            "{record:?}"
        );
        assert_eq!(run(&folder), NOTHING);
    }
}

#[test]
fn a_log_may_be_absent_after_rotation_but_not_at_first() {
    assert!(record(&Folder::new()).failures[0].contains("app.log"));
    let folder = begun();
    folder.rename("app.log", "app.log.1");
    let record = record(&folder);
    assert_eq!(
        (record.texts(), record.notices),
        (vec!["E2".into()], vec![Notice::Absent])
    );
    folder.write("app.log", "E3\n");
    assert_eq!(run(&folder), ["E3"]);
}

#[test]
fn a_gzip_log_may_gain_members() {
    let folder = Folder::new();
    for line in ["E1", "E2"] {
        folder.append("app.log", gzip(format!("{line}\n")));
        assert_eq!(run(&folder), [line]);
        assert_eq!(run(&folder), NOTHING);
    }
}

#[cfg(unix)]
#[test]
fn rotations_are_looked_for_beside_a_links_target() {
    let (links, folder) = (Folder::new(), Folder::new());
    std::os::unix::fs::symlink(folder.write("app.log", "E1\n"), links.path("app.log")).unwrap();
    assert_eq!(run(&links), ["E1"]);
    folder.append("app.log", "E2\n");
    folder.rotate();
    folder.compress("app.log.1");
    assert_eq!(run(&links), ["E2"]);
}
