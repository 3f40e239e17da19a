//! `Logs::tail`: the first run starts at each log's last lines.

use straddle::logfile::Logs;

use crate::files::{Folder, gzip, utf16};
use crate::support::{Record, logs, search};

#[test]
fn the_first_run_may_start_at_the_last_lines() {
    let lines: String = (1..=20_000).map(|number| format!("E{number}\n")).collect();
    for content in [
        lines.clone().into_bytes(),
        gzip(&lines),
        utf16(&lines, u16::to_be_bytes),
    ] {
        for count in [0, 1, 15_000, 30_000] {
            let folder = Folder::new();
            folder.write("app.log", &content);
            let mut logs = logs(&search("E").line_numbers(true), &folder)
                .unwrap()
                .tail(count);
            let hits = Record::of(|record| logs.catch_up(|_, event| record.take(event)))
                .clean()
                .hits;
            let numbers = 20_001_u64.saturating_sub(count).max(1)..=20_000;
            let expected = numbers.map(|number| (Some(number), format!("E{number}").into_bytes()));
            assert!(
                hits.into_iter()
                    .map(|hit| (hit.line, hit.text))
                    .eq(expected),
                "{count}"
            );
        }
    }
}

#[test]
fn a_saved_position_wins_and_a_later_log_is_read_from_its_start() {
    let folder = Folder::new();
    let run = |is_numbered| {
        let logs = Logs::new(&search("E").line_numbers(is_numbered), [""; 0]).tail(0);
        let logs = logs.glob(folder.path("*.log").to_str().unwrap()).unwrap();
        let mut logs = logs.checkpoint(folder.path("state.json")).unwrap();
        let record = Record::of(|record| logs.catch_up(|_, event| record.take(event))).clean();
        record
            .hits
            .iter()
            .map(|hit| hit.line)
            .zip(record.texts())
            .collect::<Vec<_>>()
    };
    folder.write("a.log", "E old\nE older\n");
    assert_eq!(run(false), []);
    folder.append("a.log", "E a\n");
    folder.write("b.log", "E b\n");
    assert_eq!(
        run(true),
        [(Some(3), "E a".into()), (Some(1), "E b".into())]
    );
}
