//! The command beside ripgrep and GNU grep, on a cached log of 1 GB, with output to a pipe.
//!
//! `cargo bench --features cli --bench command [WORD]...` runs the cells whose names hold the words.

mod support;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use support::race::race;
use support::{figure, geometric_mean, inputs, is_selected, print_header};
use xxhash_rust::xxh64::Xxh64;

const SIZE: usize = 1_000_000_000;
const BUDGET: Duration = Duration::from_millis(900);
const STRADDLE: &str = env!("CARGO_BIN_EXE_straddle");

/// Absent, rare and frequent, and a set.
const NEEDLES: [&[&str]; 4] = [
    &["OutOfMemoryError"],
    &["Failed password"],
    &["INFO"],
    &["FATAL", "denied", "timed out", "Exception", "refused"],
];

struct Tool {
    name: &'static str,
    program: &'static str,
    flags: &'static [&'static str],
}

const TOOLS: [Tool; 4] = [
    Tool {
        name: "straddle",
        program: STRADDLE,
        flags: &[],
    },
    Tool {
        name: "straddle -j1",
        program: STRADDLE,
        flags: &["-j1"],
    },
    Tool {
        name: "ripgrep",
        program: "rg",
        flags: &["--no-config", "--include-zero"],
    },
    Tool {
        name: "grep",
        program: "grep",
        flags: &[],
    },
];

impl Tool {
    fn version(&self) -> Option<String> {
        let output = Command::new(self.program).arg("--version").output().ok()?;
        let text = String::from_utf8_lossy(&output.stdout);
        text.lines().next().map(String::from)
    }

    /// A pipe, because grep stops at the first match when its output is `/dev/null`.
    fn run(&self, flag: &str, needles: &[&str], log: &Path, mut take: impl FnMut(&[u8])) {
        let mut command = Command::new(self.program);
        command.args(self.flags).args(["-F", "-a", flag]);
        command.args(needles.iter().flat_map(|needle| ["-e", needle]));
        command.arg(log).env("LC_ALL", "C").stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut output, mut buffer) = (child.stdout.take().unwrap(), vec![0; 1 << 16]);
        while let len @ 1.. = output.read(&mut buffer).unwrap() {
            take(&buffer[..len]);
        }
        assert!(matches!(child.wait().unwrap().code(), Some(0 | 1)));
    }
}

fn write_log(file: &mut File) -> io::Result<()> {
    let logs = inputs::logs();
    for start in (0..SIZE).step_by(logs.len()) {
        file.write_all(&logs[..logs.len().min(SIZE - start)])?;
    }
    // Writing back would otherwise go on beside the searches.
    file.sync_all()
}

/// Each tool's time, once they have all printed the same.
fn measure(tools: &[&Tool], flag: &str, needles: &[&str], log: &Path) -> Vec<Duration> {
    let hash = |tool: &Tool| {
        let mut hash = Xxh64::new(0);
        tool.run(flag, needles, log, |output| hash.update(output));
        hash.digest()
    };
    let expected = hash(tools[0]);
    for tool in &tools[1..] {
        assert_eq!(hash(tool), expected, "{} differs", tool.name);
    }
    let runs = tools
        .iter()
        .map(|tool| Box::new(move || tool.run(flag, needles, log, |_| {})) as Box<dyn FnMut()>);
    race(&mut runs.collect::<Vec<_>>(), BUDGET)
}

fn main() -> io::Result<()> {
    println!("Input: {}. Times are in ms.", inputs::source());
    let is_installed = |tool: &&Tool| {
        let version = tool.version();
        println!(
            "{}: {}",
            tool.name,
            version.as_deref().unwrap_or("not installed")
        );
        version.is_some()
    };
    let tools: Vec<_> = TOOLS.iter().filter(is_installed).collect();
    let ripgrep = tools.iter().position(|tool| tool.name == "ripgrep");
    let mut log = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    write_log(log.as_file_mut())?;

    let mut columns = vec!["Search"];
    columns.extend(tools.iter().map(|tool| tool.name));
    columns.extend(ripgrep.map(|_| "Speed over ripgrep's"));
    print_header(&columns);
    let mut ratios = Vec::new();
    for (needles, flag) in (NEEDLES.iter()).flat_map(|n| ["-ob", "-n", "-c"].map(|flag| (n, flag)))
    {
        let name = match needles {
            [needle] => format!("`{flag}`, `{needle}`"),
            _ => format!("`{flag}`, {} needles", needles.len()),
        };
        if !is_selected(&name) {
            continue;
        }
        let times = measure(&tools, flag, needles, log.path());
        let ratio = ripgrep.map(|peer| times[peer].div_duration_f64(times[0]));
        let times = times.iter().map(|time| time.as_millis().to_string());
        let cells: Vec<_> = times.chain(ratio.map(figure)).collect();
        println!("| {name} | {} |", cells.join(" | "));
        ratios.extend(ratio);
    }
    if !ratios.is_empty() {
        println!("\nGeometric mean: {}", figure(geometric_mean(&ratios)));
    }
    Ok(())
}
