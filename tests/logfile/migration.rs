//! State files that earlier releases wrote.

use std::time::{Duration, SystemTime};

use straddle::Pattern;
use straddle::logfile::{Logs, Search};

use crate::files::{Folder, gzip};
use crate::support::{Record, logs};

/// Writes a fixture with its values replaced, as for a log in this folder.
fn install(folder: &Folder, fixture: &str, replacements: &[(&str, String)]) {
    assert!(replacements.iter().all(|(old, _)| fixture.contains(old)));
    // Line by line, so that a new value is never taken for an old one.
    let replace = |line: &str| match replacements.iter().find(|(old, _)| line.contains(old)) {
        Some((old, new)) => line.replace(old, new),
        None => line.into(),
    };
    let moved: String = fixture.split_inclusive('\n').map(replace).collect();
    let compact: String = (moved
        .lines()
        .map(|line| line.trim().replacen("\": ", "\":", 1)))
    .collect();
    let (_, rest) = compact.split_once(r#""search":"#).unwrap();
    let (summed, checksum) = rest.split_once(r#","checksum":""#).unwrap();
    let summed = format!("[{}]", summed.replacen(r#""logs":"#, "", 1));
    let new = format!("{:016x}", xxhash_rust::xxh64::xxh64(summed.as_bytes(), 0));
    folder.write("state.json", moved.replace(&checksum[..16], &new));
}

fn quoted_path(folder: &Folder) -> String {
    serde_json::to_string(&folder.path("app.log")).unwrap()
}

#[test]
fn a_state_file_of_format_1_resumes() {
    let fixture = include_str!("../fixtures/state-v1.json");
    let folder = Folder::new();
    let search = Search::new(&Pattern::any_of(["denied", "FATAL"]).unwrap()).line_numbers(true);
    folder.write("state.json", fixture);
    logs(&search, &folder).unwrap();

    install(
        &folder,
        fixture,
        &[(r#""/var/log/app.log""#, quoted_path(&folder))],
    );
    folder.write("app.log.2.gz", gzip("FATAL one\n"));
    folder.write(
        "app.log.1",
        "ok\n".repeat(2000) + "FATAL two\naccess denied\n",
    );
    folder.write("app.log", "FATAL four\n");
    let record = Record::of_run(&search, &folder).clean();
    assert_eq!(record.texts(), ["access denied", "FATAL four"]);
    assert_eq!(
        (record.hits[0].offset, record.hits[0].line),
        (6010, Some(2002))
    );
}

/// The files as release 0.1.0 saw them when it wrote `state-v1-rotated.json`, with
/// `-i -e échec -e fatal`. It had printed "FATAL one" and "échec two", and left the rest alone.
fn as_the_release_left_it(keeps_inodes: bool) -> Folder {
    let folder = Folder::new();
    let mut replacements = vec![(r#""/tmp/logs/app.log""#, quoted_path(&folder))];
    for (day, name, content, inode) in [
        (0, "app-2025-12-31.log", b"FATAL dated\n".to_vec(), None),
        (
            1,
            "app.log.3.gz",
            gzip("FATAL oldest\n"),
            Some(": 10019789,"),
        ),
        (2, "app.log.2", b"FATAL old\n".to_vec(), Some(": 10019790,")),
        (3, "app.log.1", b"FATAL one\n".to_vec(), Some(": 10019791,")),
        (
            4,
            "app.log",
            "échec two\nFATAL thr".into(),
            Some(": 10019794,"),
        ),
    ] {
        let path = folder.write(name, content);
        let time = Duration::from_millis(1_767_268_800_250 + day * 86_400_000);
        folder.set_modified(name, SystemTime::UNIX_EPOCH + time);
        #[cfg(unix)]
        if let Some(inode) = inode.filter(|_| keeps_inodes) {
            use std::os::unix::fs::MetadataExt;
            replacements.push((inode, format!(": {},", path.metadata().unwrap().ino())));
        }
    }
    let fixture = include_str!("../fixtures/state-v1-rotated.json");
    install(&folder, fixture, &replacements);
    folder
}

#[test]
fn a_state_file_of_the_release_goes_on_whatever_has_happened_since() {
    let builder = Pattern::builder().ascii_case_insensitive(true);
    // The release folded only ASCII letters. Its positions hold when others are folded too.
    #[cfg(feature = "unicode")]
    let builder = builder.unicode_case_insensitive(true);
    let search = Search::new(&builder.build_any_of(["échec", "fatal"]).unwrap());
    for keeps_inodes in [true, false] {
        for (rotations, compresses) in [(0, false), (1, false), (1, true), (3, false), (3, true)] {
            let folder = as_the_release_left_it(keeps_inodes);
            folder.append("app.log", "ee\n");
            let mut expected = vec!["FATAL three".to_owned()];
            for number in 0..rotations {
                folder.rotate();
                if compresses {
                    folder.compress("app.log.1");
                }
                expected.push(format!("FATAL {number}"));
                folder.append("app.log", format!("FATAL {number}\n"));
            }
            assert_eq!(Record::of_run(&search, &folder).clean().texts(), expected);
            assert!(folder.read("state.json").starts_with(br#"{"version":3,"#));

            folder.append("app.log", "FATAL last\n");
            folder.rotate();
            assert_eq!(
                Record::of_run(&search, &folder).clean().texts(),
                ["FATAL last"]
            );
        }
    }
}

#[test]
fn rotations_that_the_release_left_alone_may_get_new_times() {
    let folder = as_the_release_left_it(true);
    folder.append("app.log", "ee\n");
    folder.write("app.log.2.gz", gzip(folder.read("app.log.2")));
    folder.remove("app.log.2");
    // The release did not record this one, and it has been touched since.
    folder.set_modified(
        "app-2025-12-31.log",
        SystemTime::now() - Duration::from_secs(60),
    );
    folder.rotate();
    let pattern = Pattern::builder().ascii_case_insensitive(true);
    let search = Search::new(&pattern.build_any_of(["échec", "fatal"]).unwrap());
    assert_eq!(
        Record::of_run(&search, &folder).clean().texts(),
        ["FATAL three"]
    );
}

#[test]
fn a_state_file_of_format_2_resumes() {
    let fixture = include_str!("../fixtures/state-v2.json");
    let folder = Folder::new();
    let search = Search::new(&Pattern::new("FATAL").unwrap())
        .context(0, 2)
        .line_numbers(true);
    install(
        &folder,
        fixture,
        &[(r#""/tmp/logs/app.log""#, quoted_path(&folder))],
    );
    folder.write("app.log.3.gz", gzip("FATAL old\n"));
    folder.write("app.log.2", "FATAL one\n");
    folder.write("app.log.1", "FATAL two\nFATAL three\n");
    folder.write("app.log", "");
    for (name, seconds) in [
        ("app.log.3.gz", 1_767_268_800),
        ("app.log.2", 1_767_355_200),
    ] {
        folder.set_modified(name, SystemTime::UNIX_EPOCH + Duration::from_secs(seconds));
    }
    let record = Record::of_run(&search, &folder).clean();
    assert_eq!(record.texts(), ["FATAL three"]);
    assert_eq!((record.hits[0].offset, record.hits[0].line), (10, Some(2)));
}

#[cfg(unix)]
#[test]
fn a_state_file_of_format_3_is_accepted() {
    let folder = Folder::new();
    folder.write("state.json", include_str!("../fixtures/state-v3.json"));
    logs(&Search::new(&Pattern::new("FATAL").unwrap()), &folder).unwrap();
}

/// The release wrote `state-v2-glob.json` in two runs over `*.log`. It had printed all the lines in
/// these files but "FATAL old".
#[test]
fn a_state_file_of_format_2_resumes_a_glob_with_rotated_and_packed_files() {
    for rotations in 0..3 {
        let folder = Folder::new();
        for (day, name, content) in [
            (0, "a.log.2.gz", gzip("FATAL old\n")),
            (2, "a.log.1.gz", gzip("FATAL a1\nFATAL a2\n")),
            (3, "a.log", "FATAL a3\n".into()),
            (1, "b.log.1", "FATAL b1\n".into()),
            (3, "b.log", "FATAL b2\n".into()),
        ] {
            folder.write(name, content);
            let time = Duration::from_millis(1_767_268_800_250 + day * 86_400_000);
            folder.set_modified(name, SystemTime::UNIX_EPOCH + time);
        }
        let quoted = |name| serde_json::to_string(&folder.path(name)).unwrap();
        let paths = [
            (r#""/tmp/glob-logs/a.log""#, quoted("a.log")),
            (r#""/tmp/glob-logs/b.log""#, quoted("b.log")),
        ];
        install(
            &folder,
            include_str!("../fixtures/state-v2-glob.json"),
            &paths,
        );

        folder.append("a.log", "FATAL a4\n");
        folder.append("b.log", "FATAL b3\n");
        if rotations >= 1 {
            folder.rename("b.log.1", "b.log.2");
            folder.rename("b.log", "b.log.1");
        }
        if rotations == 2 {
            folder.rename("a.log.2.gz", "a.log.3.gz");
            folder.rename("a.log.1.gz", "a.log.2.gz");
            folder.rename("a.log", "a.log.1");
            folder.compress("a.log.1");
        }
        folder.append("a.log", "FATAL a5\n");
        folder.append("b.log", "FATAL b4\n");
        folder.append("c.log", "FATAL c1\n");

        let search = Search::new(&Pattern::new("FATAL").unwrap());
        let run = || {
            let logs = Logs::new(&search, [""; 0]).glob(folder.path("*.log").to_str().unwrap());
            let mut logs = logs.unwrap().checkpoint(folder.path("state.json")).unwrap();
            Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean()
        };
        let expected = ["a4", "a5", "b3", "b4", "c1"].map(|it| format!("FATAL {it}"));
        let record = run();
        let mut texts = record.texts();
        // The logs may come in any order.
        texts.sort_by_key(|text| text.as_bytes()["FATAL ".len()]);
        assert_eq!(texts, expected);
        assert!(run().texts().is_empty());
    }
}
