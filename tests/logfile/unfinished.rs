//! What is still being written: last lines, archives, and NULs that are filled in later.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::time::{Duration, SystemTime};

use flate2::write::GzEncoder;
use straddle::logfile::{Logs, Notice};

use crate::files::{Folder, gzip, utf16};
use crate::site::Site;
use crate::support::{Record, search};

fn record(folder: &Folder) -> Record {
    Record::of_run(&search("E1").line_numbers(true), folder)
}

fn numbered(record: &Record) -> Vec<String> {
    let lines = record.hits.iter().zip(record.texts());
    lines
        .map(|(hit, text)| format!("{}:{text}", hit.line.unwrap()))
        .collect()
}

#[test]
fn a_quiet_last_line_is_reported_once() {
    let encodings: [fn(&str) -> Vec<u8>; 2] =
        [|text| text.into(), |text| utf16(text, u16::to_le_bytes)];
    for encode in encodings {
        for (first, rest, expected, is_split) in [
            ("E1 a", "\nE1 b\n", &["1:E1 a", "2:E1 b"][..], false),
            ("E1 a", "\r\nE1 b\n", &["1:E1 a", "2:E1 b"], false),
            ("E1 a", "E1 b\n", &["1:E1 a", "1:E1 b"], true),
            ("a E", "1 b\n", &["1:a E1 b"], false),
        ] {
            let folder = Folder::new();
            folder.write("app.log", encode(first));
            folder.let_time_pass();
            let mut lines = numbered(&record(&folder).clean());
            assert_eq!(record(&folder).clean().lines, 0);
            folder.append("app.log", &encode(rest)[encode("").len()..]);
            let later = record(&folder);
            lines.extend(numbered(&later));
            assert_eq!(lines, expected);
            assert_eq!(
                later.notices,
                Vec::from_iter(is_split.then_some(Notice::SplitLine))
            );
        }
    }
}

fn write_at(folder: &Folder, offset: u64, text: &str) {
    let mut file = File::options()
        .write(true)
        .open(folder.path("app.log"))
        .unwrap();
    file.seek(SeekFrom::Start(offset)).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

#[test]
fn text_that_is_written_over_padding_is_read() {
    for len in [16, 10_000, 1 << 20] {
        let folder = Folder::new();
        folder.write("app.log", vec![0; len]);
        folder.let_time_pass();
        assert_eq!(record(&folder).clean().lines, 0);
        for number in 0..3 {
            let modified = folder
                .path("app.log")
                .metadata()
                .unwrap()
                .modified()
                .unwrap();
            write_at(&folder, number * 5, &format!("E1 {number}\n"));
            // A write through a memory map may leave the time as it was.
            folder.set_modified("app.log", modified);
            assert_eq!(
                numbered(&record(&folder).clean()),
                [format!("{}:E1 {number}", number + 1)]
            );
        }
        folder.rotate();
        folder.compress("app.log.1");
        assert_eq!(record(&folder).clean().lines, 0);
    }
}

#[test]
fn text_that_is_written_into_a_hole_is_read() {
    for filler in [0, 5000] {
        let folder = Folder::new();
        folder.write(
            "app.log",
            format!("E1 a\n{}.\n{}E1 d\n", "\0".repeat(10), ".\n".repeat(filler)),
        );
        assert_eq!(record(&folder).clean().lines, 2);
        write_at(&folder, 5, "E1 b\nE1");
        assert_eq!(numbered(&record(&folder).clean()), ["2:E1 b"]);
        write_at(&folder, 12, " c\n");
        folder.append("app.log", "E1 e\n");
        let expected = ["3:E1 c".into(), format!("{}:E1 e", filler + 6)];
        assert_eq!(numbered(&record(&folder).clean()), expected);
        assert_eq!(record(&folder).clean().lines, 0);
    }
}

#[test]
fn text_may_be_written_far_into_a_hole() {
    let folder = Folder::new();
    folder.write("app.log", "E1 a\n");
    write_at(&folder, 1 << 20, "\nE1 c\n");
    assert_eq!(record(&folder).clean().lines, 2);
    write_at(&folder, 700_000, "E1 b\n");
    assert_eq!(record(&folder).clean().texts(), ["E1 b"]);
}

#[test]
fn a_line_that_ends_with_a_writers_buffer_is_waited_for_longer() {
    let folder = Folder::new();
    folder.write("app.log", ".\n".repeat(4094) + "E1 a");
    folder.let_time_pass();
    assert_eq!(record(&folder).clean().lines, 0);
    folder.set_modified("app.log", SystemTime::now() - Duration::from_secs(3600));
    assert_eq!(record(&folder).clean().texts(), ["E1 a"]);
}

#[test]
fn a_line_is_not_cut_because_the_file_servers_clock_is_ahead() {
    let folder = Folder::new();
    folder.write("app.log", "E1 in ");
    folder.set_modified("app.log", SystemTime::now() + Duration::from_secs(300));
    assert_eq!(record(&folder).clean().lines, 0);
    folder.append("app.log", "halves\n");
    assert_eq!(record(&folder).clean().texts(), ["E1 in halves"]);
}

#[test]
fn a_gzip_log_may_grow_a_byte_at_a_time() {
    let (folder, mut lines) = (Folder::new(), Vec::new());
    for byte in gzip("E1 a\nE1 b\n") {
        folder.append("app.log.gz", [byte]);
        let logs = Logs::new(&search("E1"), [folder.path("app.log.gz")]);
        let mut logs = logs.checkpoint(folder.path("state.json")).unwrap();
        let record = Record::of(|record| logs.catch_up(|_, event| record.take(event)));
        lines.extend(record.clean().texts());
    }
    assert_eq!(lines, ["E1 a", "E1 b"]);
}

#[test]
fn a_gzip_log_may_be_left_open() {
    let (folder, mut site) = (Folder::new(), Site::new());
    let mut stream = GzEncoder::new(site.folder.appender("app.log"), flate2::Compression::fast());
    for number in 0..3 {
        writeln!(stream, "E{number}").unwrap();
        stream.flush().unwrap();
        if number == 2 {
            site.folder.let_time_pass();
        }
        assert_eq!(
            site.run(&["app.log"]).clean().texts(),
            [format!("E{number}")]
        );
    }
    stream.finish().unwrap();
    site.expect_new_lines(&["app.log"]);

    // One that ends anywhere else is an error, once it has been quiet for long.
    let whole = gzip("E1\n");
    folder.write("app.log", &whole[..whole.len() - 3]);
    assert_eq!(record(&folder).clean().lines, 1);
    folder.let_time_pass();
    assert_eq!(record(&folder).clean().lines, 0);
    folder.set_modified("app.log", SystemTime::now() - Duration::from_secs(3600));
    let record = record(&folder);
    assert!(
        record.hits.is_empty() && record.failures[0].contains("cut off"),
        "{record:?}"
    );
}

/// logrotate's `renamecopy` renames the log to a temporary name, and copies it from there.
#[test]
fn a_run_at_any_point_of_a_plain_copy_repeats_nothing() {
    for copied in [None, Some(0), Some(2), Some(6)] {
        for is_rotated_again in [false, true] {
            let mut site = Site::new();
            site.folder.write("app.log.2", "E before the first run\n");
            site.folder.let_time_pass();
            site.write("app.log");
            site.expect_new_lines(&["app.log"]);
            site.write("app.log");
            let whole = site.folder.read("app.log");
            site.folder.rename("app.log", "app.log.tmp");
            site.write("app.log");
            if let Some(len) = copied {
                site.folder.append("app.log.1", &whole[..len]);
            }
            site.expect_new_lines(&["app.log"]);
            site.folder
                .append("app.log.1", &whole[copied.unwrap_or(0)..]);
            site.folder.remove("app.log.tmp");
            if is_rotated_again {
                site.folder.rename("app.log", "app.log.0");
            }
            site.write("app.log");
            site.expect_new_lines(&["app.log"]);
        }
    }
}

#[test]
fn an_archive_that_is_being_written_is_waited_for() {
    // Its source is the log, a rotation, a temporary file, or out of sight.
    for source in ["app.log", "app.log.1", "app.log.1.4711.tmp", "work/source"] {
        let mut site = Site::new();
        std::fs::create_dir(site.folder.path("work")).unwrap();
        site.write("app.log");
        site.folder.append(
            "app.log",
            (0..50_000)
                .map(|number| format!("{number}\n"))
                .collect::<String>(),
        );
        site.expect_new_lines(&["app.log"]);
        site.write("app.log");
        let whole = gzip(site.folder.read("app.log"));
        site.folder.rename("app.log", source);
        site.folder.append("app.log", "");
        site.folder.write("app.log.1.gz", &whole[..whole.len() / 2]);
        let mut record = site.run(&["app.log"]).clean();
        site.folder
            .append("app.log.1.gz", &whole[whole.len() / 2..]);
        site.folder.remove(source);
        site.write("app.log");
        record.hits.extend(site.run(&["app.log"]).clean().hits);
        site.check(&record);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_has_text_but_no_size_is_refused() {
    let mut logs = Logs::new(&search("E"), ["/proc/self/status"]);
    let record = Record::of(|record| logs.follow(|_, event| record.take(event)));
    assert!(record.failures[0].contains("reports no size"), "{record:?}");
}
