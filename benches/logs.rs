//! Runs with a state file over many logs, beside a plain search of the same files.
//!
//! `cargo bench --features cli --bench logs [-- LAYOUT]`
//!
//! If `STRADDLE_BASELINE` is the path of another build, that runs in the same turns, and its time is
//! given in brackets.

#[expect(dead_code, reason = "each benchmark uses its own part")]
#[path = "support/race.rs"]
mod race;

use std::env;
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

fn search(program: &Path, folder: &Path, flags: &[&str], logs: &[PathBuf]) {
    let mut command = Command::new(program);
    command
        .args(flags)
        .arg("FATAL")
        .args(logs)
        .current_dir(folder);
    let output = command.output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(1), &b""[..]));
}

fn main() -> io::Result<()> {
    let mut programs = vec![PathBuf::from(env!("CARGO_BIN_EXE_straddle"))];
    programs.extend(env::var_os("STRADDLE_BASELINE").map(PathBuf::from));
    let wanted = env::args().skip(1).find(|it| !it.starts_with('-'));
    println!("Times are in ms.\n");
    println!("| Logs | Layout | Plain search | First run | Nothing new | A line in each |");
    println!("|--:|---|--:|--:|--:|--:|");
    for (layout, name) in LAYOUTS {
        if wanted.as_ref().is_some_and(|it| !layout.contains(it)) {
            continue;
        }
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
            let logs = &logs;
            // Each program has states of its own, as their formats may differ.
            let save = |state: &str| {
                for (index, program) in programs.iter().enumerate() {
                    search(
                        program,
                        root,
                        &["--checkpoint", &format!("{state}-{index}")],
                        logs,
                    );
                }
            };
            save("older");
            for log in logs {
                File::options()
                    .append(true)
                    .open(root.join(log))?
                    .write_all(b"INFO ok\n")?;
            }
            save("current");
            let from = |index: usize, saved: Option<&str>| {
                let _ = fs::remove_file(root.join("state"));
                if let Some(saved) = saved {
                    fs::copy(root.join(format!("{saved}-{index}")), root.join("state")).unwrap();
                }
                search(&programs[index], root, &["--checkpoint", "state"], logs);
            };
            let mut runs: Vec<Box<dyn FnMut()>> = Vec::new();
            for program in &programs {
                runs.push(Box::new(move || search(program, root, &["-j1"], logs)));
            }
            for saved in [None, Some("current"), Some("older")] {
                for index in 0..programs.len() {
                    runs.push(Box::new(move || from(index, saved)));
                }
            }
            let cell = |times: &[Duration]| match times {
                [own, baseline] => format!("{} ({})", own.as_millis(), baseline.as_millis()),
                _ => times[0].as_millis().to_string(),
            };
            let times = SCHEDULE.race(&mut runs);
            let cells: Vec<_> = times.chunks(programs.len()).map(cell).collect();
            println!("| {count} | {layout} | {} |", cells.join(" | "));
        }
    }
    Ok(())
}
