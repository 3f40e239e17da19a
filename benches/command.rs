//! The command beside ripgrep and GNU grep, on cached logs, with output to a pipe.
//!
//! `cargo bench --features cli --bench command [WORD]...` runs the cells whose names hold the words.

mod support;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;

use support::race::race;
use support::{figure, geometric_mean, inputs, is_selected, print_header};
use xxhash_rust::xxh64::xxh64;

const SIZE: usize = 1_000_000_000;
const FILES: usize = 2000;
const FILE_SIZE: usize = 200_000;
const BUDGET: Duration = Duration::from_millis(900);
const STRADDLE: &str = env!("CARGO_BIN_EXE_straddle");

/// Absent, rare and frequent, and a set.
const NEEDLES: [&[&str]; 4] = [
    &["OutOfMemoryError"],
    &["Failed password"],
    &["INFO"],
    &["FATAL", "denied", "timed out", "Exception", "refused"],
];

/// Regexes with a literal at the start, with one further in, and with none.
const REGEXES: [&[&str]; 7] = [
    &[r"status=5\d\d"],
    &["ERROR.*timed? ?out"],
    &[r"Failed password for \w+ from"],
    &[r"\w+ \w+ failed"],
    &["[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}"],
    &[r"\d+\.\d+\.\d+\.\d+"],
    &["[A-Z]{7,}[0-9]"],
];

/// As many rules as a log watcher has, of which a few match.
static RULES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let subjects = "disk session connection worker block lease replica token socket queue \
                    authentication index shard volume mount backup cache certificate job pool";
    let forms = [
        r"@ \d+ (lost|refused)",
        r"@ (failure|timeout)",
        r"@ \S+ is corrupt",
        r"(?i)invalid @",
        r"cannot (open|close) @",
        r"@_id=[0-9a-f]{8}",
        r"ERROR.*@ expired",
        r"\w+ @ exhausted",
        r"@ took \d{4,} ?ms",
        r"no @s? left",
    ];
    (subjects.split(' '))
        .flat_map(|subject| forms.map(|form| form.replace('@', subject)))
        .collect()
});

/// One table of the results.
struct Workload {
    title: &'static str,
    /// Writes the input at this path.
    write: fn(&Path) -> io::Result<()>,
    syntax: Syntax,
    flags: &'static [&'static str],
    needles: fn() -> Vec<Vec<&'static str>>,
}

#[derive(Clone, Copy)]
enum Syntax {
    Fixed,
    Regex,
}

const WORKLOADS: [Workload; 4] = [
    Workload {
        title: "One file of 1 GB",
        write: write_log,
        syntax: Syntax::Fixed,
        flags: &["-ob", "-n", "-c"],
        needles: || NEEDLES.map(Vec::from).into(),
    },
    Workload {
        title: "Lines in one file of 1 GB",
        write: write_log,
        syntax: Syntax::Fixed,
        flags: &["-C3", "-nw", "-vc"],
        needles: || vec![NEEDLES[1].into(), NEEDLES[3].into()],
    },
    Workload {
        title: "Regexes in one file of 1 GB",
        write: write_log,
        syntax: Syntax::Regex,
        flags: &["-n"],
        needles: || {
            let rules = RULES.iter().map(String::as_str).collect();
            REGEXES.map(Vec::from).into_iter().chain([rules]).collect()
        },
    },
    Workload {
        title: "A folder of 2,000 files of 200 KB",
        write: write_folder,
        syntax: Syntax::Fixed,
        flags: &["-n", "-c", "-l"],
        needles: || NEEDLES.map(Vec::from).into(),
    },
];

struct Tool {
    name: &'static str,
    program: &'static str,
    flags: &'static [&'static str],
    /// What it takes to search a folder.
    folder_flags: &'static [&'static str],
    /// What it takes to search for regexes, if it has this syntax.
    regex_flags: Option<&'static [&'static str]>,
}

const TOOLS: [Tool; 4] = [
    Tool {
        name: "straddle",
        program: STRADDLE,
        flags: &[],
        folder_flags: &["-r"],
        regex_flags: Some(&["-E"]),
    },
    Tool {
        name: "straddle -j1",
        program: STRADDLE,
        flags: &["-j1"],
        folder_flags: &["-r"],
        regex_flags: Some(&["-E"]),
    },
    Tool {
        name: "ripgrep",
        program: "rg",
        flags: &["--no-config", "--include-zero"],
        folder_flags: &["-uu"],
        regex_flags: Some(&[]),
    },
    Tool {
        name: "grep",
        program: "grep",
        flags: &[],
        folder_flags: &["-r"],
        regex_flags: None,
    },
];

impl Tool {
    fn version(&self) -> Option<String> {
        let output = Command::new(self.program).arg("--version").output().ok()?;
        let text = String::from_utf8_lossy(&output.stdout);
        text.lines().next().map(String::from)
    }

    fn flags_for(&self, syntax: Syntax) -> Option<&'static [&'static str]> {
        match syntax {
            Syntax::Fixed => Some(&["-F"]),
            Syntax::Regex => self.regex_flags,
        }
    }

    /// A pipe, because grep stops at the first match when its output is `/dev/null`.
    fn run(
        &self,
        syntax: Syntax,
        flag: &str,
        needles: &[&str],
        log: &Path,
        mut take: impl FnMut(&[u8]),
    ) {
        let mut command = Command::new(self.program);
        command.args(self.flags).args(["-a", flag]);
        command.args(self.flags_for(syntax).unwrap_or_default());
        if log.is_dir() {
            command.args(self.folder_flags);
        }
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

fn write_log(path: &Path) -> io::Result<()> {
    let (logs, mut file) = (inputs::logs(), File::create(path)?);
    for start in (0..SIZE).step_by(logs.len()) {
        file.write_all(&logs[..logs.len().min(SIZE - start)])?;
    }
    // Writing back would otherwise go on beside the searches.
    file.sync_all()
}

fn write_folder(path: &Path) -> io::Result<()> {
    let logs = inputs::logs();
    fs::create_dir(path)?;
    let mut files = (0..FILES).map(|index| path.join(format!("{index}.log")));
    for (file, text) in files.clone().zip(logs.chunks_exact(FILE_SIZE).cycle()) {
        fs::write(file, text)?;
    }
    files.try_for_each(|file| File::open(file)?.sync_all())
}

/// Each tool's time, once they have all printed the same.
fn measure(
    tools: &[&Tool],
    syntax: Syntax,
    flag: &str,
    needles: &[&str],
    log: &Path,
) -> Vec<Duration> {
    let hash = |tool: &Tool| {
        let mut output = Vec::new();
        tool.run(syntax, flag, needles, log, |more| {
            output.extend_from_slice(more)
        });
        if !log.is_dir() {
            return xxh64(&output, 0);
        }
        // ripgrep prints the files in the order in which it finishes them.
        let lines = output.split(|&byte| byte == b'\n');
        lines.fold(0, |sum, line| xxh64(line, 0).wrapping_add(sum))
    };
    let expected = hash(tools[0]);
    for tool in &tools[1..] {
        assert_eq!(hash(tool), expected, "{} differs", tool.name);
    }
    let runs = tools.iter().map(|tool| {
        Box::new(move || tool.run(syntax, flag, needles, log, |_| {})) as Box<dyn FnMut()>
    });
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
    WORKLOADS
        .iter()
        .try_for_each(|workload| workload.run(&tools))
}

impl Workload {
    fn run(&self, tools: &[&Tool]) -> io::Result<()> {
        let has_syntax = |tool: &&Tool| tool.flags_for(self.syntax).is_some();
        let tools: &Vec<_> = &tools.iter().copied().filter(has_syntax).collect();
        let needles = (self.needles)();
        let cells: Vec<_> = (needles.iter())
            .flat_map(|needles| self.flags.iter().map(move |&flag| (&needles[..], flag)))
            .map(|(needles, flag)| match needles {
                [needle] => (format!("`{flag}`, `{needle}`"), flag, needles),
                _ => (
                    format!("`{flag}`, {} needles", needles.len()),
                    flag,
                    needles,
                ),
            })
            .filter(|(name, ..)| is_selected(&format!("{} {name}", self.title)))
            .collect();
        if cells.is_empty() {
            return Ok(());
        }
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let input = folder.path().join("logs");
        (self.write)(&input)?;

        let ripgrep = tools.iter().position(|tool| tool.name == "ripgrep");
        let mut columns = vec![self.title];
        columns.extend(tools.iter().map(|tool| tool.name));
        columns.extend(ripgrep.map(|_| "Speed over ripgrep's"));
        print_header(&columns);
        let mut ratios = Vec::new();
        for (name, flag, needles) in cells {
            let times = measure(tools, self.syntax, flag, needles, &input);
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
}
