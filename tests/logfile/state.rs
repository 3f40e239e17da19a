//! The state file: its format, its errors, and when a position is saved.

use std::io;

use straddle::Pattern;
use straddle::logfile::{ErrorKind, Event, Logs, Report, Search};

use crate::files::{Folder, gzip};
use crate::support::{Record, logs, search};

fn saved() -> Folder {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    assert_eq!(Record::of_run(&search("E"), &folder).clean().lines, 1);
    folder
}

#[track_caller]
fn assert_refused(search: &Search, folder: &Folder, cause: &str) {
    let before = folder.read("state.json");
    let error = logs(search, folder).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("state.json") && message.contains(cause),
        "{message}"
    );
    assert_eq!(
        (error.kind(), folder.read("state.json")),
        (ErrorKind::State, before)
    );
}

#[test]
fn a_state_file_of_format_1_resumes() {
    let fixture = include_str!("../fixtures/state-v1.json");
    let folder = Folder::new();
    let search = Search::new(&Pattern::any_of(["denied", "FATAL"]).unwrap()).line_numbers(true);
    folder.write("state.json", fixture);
    logs(&search, &folder).unwrap();

    // The same positions, for a log in this folder.
    let path = serde_json::to_string(&folder.path("app.log")).unwrap();
    let moved = fixture.replace(r#""/var/log/app.log""#, &path);
    let compact: String = moved
        .lines()
        .map(|line| line.trim().replacen("\": ", "\":", 1))
        .collect();
    let (_, rest) = compact.split_once(r#""search":"#).unwrap();
    let (summed, checksum) = rest.split_once(r#","checksum":""#).unwrap();
    let summed = format!("[{}]", summed.replacen(r#""logs":"#, "", 1));
    let new = format!("{:016x}", xxhash_rust::xxh64::xxh64(summed.as_bytes(), 0));
    folder.write("state.json", moved.replace(&checksum[..16], &new));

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

#[test]
fn any_change_to_a_value_is_refused() {
    let folder = saved();
    let good = folder.read("state.json");
    for index in (0..good.len()).filter(|&index| good[index].is_ascii_alphanumeric()) {
        let mut damaged = good.clone();
        damaged[index] = if good[index] == b'2' { b'3' } else { b'2' };
        folder.write("state.json", damaged);
        assert_refused(&search("E"), &folder, "the state file");
    }
    for damaged in [
        &b""[..],
        b"null",
        b"[1]",
        &good[..good.len() / 2],
        &[b'['; 100_000],
    ] {
        folder.write("state.json", damaged);
        assert_refused(&search("E"), &folder, "damaged");
    }
}

#[test]
fn a_newer_format_is_refused() {
    let folder = saved();
    folder.write("state.json", r#"{"version": 2, "anything": []}"#);
    assert_refused(&search("E"), &folder, "newer format version 2");
}

#[test]
fn another_search_is_refused() {
    let folder = saved();
    let folding = Pattern::builder()
        .ascii_case_insensitive(true)
        .build("E")
        .unwrap();
    assert_refused(&search("F"), &folder, "other needles");
    assert_refused(&Search::new(&folding), &folder, "case");
    assert_refused(&search("E").report(Report::Matches), &folder, "matches");
    assert_refused(
        &search("E").encoding("latin1".parse().unwrap()),
        &folder,
        "encoding",
    );
}

#[test]
fn a_second_run_is_refused_until_the_first_ends() {
    let folder = saved();
    let first = logs(&search("E"), &folder).unwrap();
    assert_refused(&search("E"), &folder, "another run");
    drop(first);
    logs(&search("E"), &folder).unwrap();
}

#[test]
fn one_file_serves_many_logs_under_any_spelling() {
    let folder = saved();
    folder.write("other.log", "E other\n");
    std::fs::create_dir(folder.path("sub")).unwrap();
    let run = |names: &[&str]| {
        let logs = Logs::new(&search("E"), names.iter().map(|name| folder.path(name)));
        Record::of(|record| {
            logs.checkpoint(folder.path("state.json"))?
                .catch_up(|_, event| record.take(event))
        })
    };
    let record = run(&["sub", "other.log", "sub/../other.log"]);
    assert_eq!(
        (record.texts(), record.failures.len()),
        (vec!["E other".into()], 1)
    );
    folder.append("app.log", "E2\n");
    assert_eq!(
        run(&["other.log", "sub/../app.log"]).clean().texts(),
        ["E2"]
    );
}

#[test]
fn the_position_does_not_pass_what_the_handler_failed_to_deliver() {
    let fails: [fn(&Event<'_>) -> bool; 2] = [
        |event| matches!(event, Event::Hit(_)),
        |event| matches!(event, Event::Flush),
    ];
    for fails in fails {
        let folder = saved();
        folder.append("app.log", "E2\n");
        let mut first = logs(&search("E"), &folder).unwrap();
        let result = first.catch_up(|_, event| {
            if fails(&event) {
                Err(io::ErrorKind::StorageFull.into())
            } else {
                Ok(())
            }
        });
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Output);
        let state = folder.read("state.json");
        assert_eq!(
            Record::of(|record| first.catch_up(|_, event| record.take(event))).texts(),
            ["E2"]
        );
        drop(first);
        folder.write("state.json", state);
        assert_eq!(Record::of_run(&search("E"), &folder).texts(), ["E2"]);
    }
}

#[test]
fn stopping_anywhere_delivers_each_line_once() {
    let folder = saved();
    let mut expected = Vec::new();
    for file in 0..3 {
        let lines: Vec<_> = (0..8000)
            .map(|number| format!("E{file} {number}"))
            .collect();
        folder.append("app.log", lines.join("\n") + "\n");
        expected.extend(lines);
        folder.rotate();
    }
    folder.compress("app.log.2");
    let (mut record, mut runs) = (Record::default(), 0);
    while record.hits.len() < expected.len() {
        let mut logs = logs(&search("E"), &folder).unwrap();
        let stopper = logs.stopper();
        let stop_at_a_hit = |_: &_, event: Event<'_>| {
            if matches!(event, Event::Hit(_)) {
                stopper.stop();
            }
            record.take(event)
        };
        logs.catch_up(stop_at_a_hit).unwrap();
        runs += 1;
        assert!(runs < 100);
    }
    assert!(runs > 10);
    assert_eq!(record.clean().texts(), expected);
    assert_eq!(Record::of_run(&search("E"), &folder).clean().lines, 0);
}

#[test]
fn a_truncation_during_a_run_loses_nothing_that_was_copied() {
    let folder = Folder::new();
    let lines = |name: &str| {
        (0..20_000)
            .map(|number| format!("E {name} {number}"))
            .collect::<Vec<_>>()
    };
    folder.write("app.log", lines("old").join("\n") + "\n");
    let record = Record::of(|record| {
        logs(&search("E"), &folder)?.catch_up(|_, event| {
            if record.hits.len() == 10 && matches!(event, Event::Hit(_)) {
                folder.copytruncate();
                folder.append("app.log", lines("new").join("\n") + "\n");
            }
            record.take(event)
        })
    });
    assert_eq!(
        record.clean().texts(),
        [lines("old"), lines("new")].concat()
    );
}
