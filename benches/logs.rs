//! Runs with a state file over many logs, beside a plain search of the same files.
//!
//! `cargo bench --features cli --bench logs`

#[expect(dead_code, reason = "each benchmark uses its own part")]
#[path = "support/race.rs"]
mod race;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use race::Schedule;

const SCHEDULE: Schedule = Schedule {
    fewest_turns: 3,
    ..Schedule::with_budget(Duration::from_millis(200))
};

type Naming = fn(usize) -> String;

const LAYOUTS: [(&str, Naming); 2] = [
    ("one folder", |number| format!("job-{number}.log")),
    ("a folder each", |number| format!("{number}/0.log")),
];

fn search(folder: &Path, flags: &[&str], logs: &[PathBuf]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_straddle"));
    command
        .args(flags)
        .arg("FATAL")
        .args(logs)
        .current_dir(folder);
    let output = command.output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(1), &b""[..]));
}

fn main() -> io::Result<()> {
    println!("Times are in ms.\n");
    println!("| Logs | Layout | Plain search | First run | Nothing new | A line in each |");
    println!("|--:|---|--:|--:|--:|--:|");
    for (layout, name) in LAYOUTS {
        for count in [1_000, 10_000] {
            let root = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
            let root = root.path();
            let logs: Vec<_> = (0..count)
                .map(|number| Path::new("logs").join(name(number)))
                .collect();
            for log in &logs {
                fs::create_dir_all(root.join(log).with_file_name(""))?;
                fs::write(root.join(log), "INFO started\n")?;
            }
            search(root, &["--checkpoint", "older"], &logs);
            for log in &logs {
                File::options()
                    .append(true)
                    .open(root.join(log))?
                    .write_all(b"INFO ok\n")?;
            }
            let from = |saved: Option<&str>| {
                let _ = fs::remove_file(root.join("state"));
                if let Some(saved) = saved {
                    fs::copy(root.join(saved), root.join("state")).unwrap();
                }
                search(root, &["--checkpoint", "state"], &logs);
            };
            search(root, &["--checkpoint", "current"], &logs);
            let times = SCHEDULE.race(&mut [
                Box::new(|| search(root, &["-j1"], &logs)),
                Box::new(|| from(None)),
                Box::new(|| from(Some("current"))),
                Box::new(|| from(Some("older"))),
            ]);
            let cells: Vec<_> = times
                .iter()
                .map(|time| time.as_millis().to_string())
                .collect();
            println!("| {count} | {layout} | {} |", cells.join(" | "));
        }
    }
    Ok(())
}
