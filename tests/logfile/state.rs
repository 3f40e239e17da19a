//! The state file: its format, its errors, and when a position is saved.

use std::io;

use straddle::Pattern;
use straddle::logfile::{Boundary, ErrorKind, Event, Logs, Report, Search};

use crate::files::Folder;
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
    folder.write("state.json", r#"{"version": 4, "anything": []}"#);
    assert_refused(&search("E"), &folder, "newer format version 4");
}

#[test]
fn another_search_is_refused() {
    let folder = saved();
    let folding = Pattern::builder()
        .ascii_case_insensitive(true)
        .build("E")
        .unwrap();
    assert_refused(&search("F"), &folder, "other needles");
    assert_refused(&search("E").invert(true), &folder, "-v");
    assert_refused(&search("E").boundary(Boundary::Word), &folder, "-w");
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
    let mut record = Record::default();
    let mut runs = 0;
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

#[cfg(unix)]
#[test]
fn a_link_to_the_state_file_stays_a_link() {
    let folder = Folder::new();
    let volume = Folder::new();
    std::os::unix::fs::symlink(volume.path("state"), folder.path("state.json")).unwrap();
    for line in ["E1", "E2"] {
        folder.append("app.log", format!("{line}\n"));
        assert_eq!(
            Record::of_run(&search("E"), &folder).clean().texts(),
            [line]
        );
        assert!(folder.path("state.json").is_symlink() && volume.path("state").is_file());
    }
}

#[test]
fn a_state_that_cannot_be_saved_is_refused_before_any_hit() {
    let folder = saved();
    folder.append("app.log", "E2\n");
    let mut opened = logs(&search("E"), &folder).unwrap();
    // A folder in the way stops even root.
    std::fs::create_dir(folder.path("state.json.tmp")).unwrap();
    let record = Record::of(|record| opened.catch_up(|_, event| record.take(event)));
    assert_eq!((record.hits.len(), record.failures.len()), (0, 1));
    drop(opened);
    assert_refused(&search("E"), &folder, "exists");
    std::fs::remove_dir(folder.path("state.json.tmp")).unwrap();
    assert_eq!(
        Record::of_run(&search("E"), &folder).clean().texts(),
        ["E2"]
    );
}

#[test]
fn logs_that_are_gone_are_forgotten() {
    let folder = Folder::new();
    let run = |names: &[&str]| {
        let logs = Logs::new(&search("E"), names.iter().map(|name| folder.path(name)));
        let mut logs = logs.checkpoint(folder.path("state.json")).unwrap();
        Record::of(|record| logs.catch_up(|_, event| record.take(event)))
            .clean()
            .texts()
    };
    let names = [
        "kept.log",
        "deleted.log",
        "rotated.log",
        "unnamed.log",
        "pod/0.log",
    ];
    std::fs::create_dir(folder.path("pod")).unwrap();
    for name in names {
        folder.write(name, format!("E {name}\n"));
    }
    assert_eq!(run(&names).len(), names.len());
    folder.remove("deleted.log");
    std::fs::remove_dir_all(folder.path("pod")).unwrap();
    folder.append("rotated.log", "E rest\n");
    folder.rename("rotated.log", "rotated.log.1");
    run(&["kept.log"]);
    let state = String::from_utf8(folder.read("state.json")).unwrap();
    assert_eq!(
        names.map(|name| state.contains(name)),
        [true, false, true, true, false]
    );
    folder.write("rotated.log", "E new\n");
    assert_eq!(run(&["rotated.log", "unnamed.log"]), ["E rest", "E new"]);
}
