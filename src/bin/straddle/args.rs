//! The command line.

use std::ffi::OsString;
use std::num::NonZero;
use std::ops::Range;
use std::path::PathBuf;

use clap::{ArgAction, ArgGroup, Parser, ValueEnum, ValueHint};
use straddle::logfile::Encoding;

use crate::track_args::TrackArgs;

const MATCHING: &str = "Matching";
const OUTPUT: &str = "Output";
const INPUT: &str = "Input";

/// Finds fixed strings in files, pipes, sockets and growing logs, as `grep -F -a` does.
#[derive(Debug, Parser)]
#[command(
    version,
    disable_help_flag = true,
    args_override_self = true,
    override_usage = "straddle [OPTIONS] NEEDLE [FILE]...\n       straddle [OPTIONS] (-e NEEDLE | -f FILE)... [FILE]...",
    after_help = "The exit status is 0 if a line matched, 1 if none did, and 2 after an error.",
    group = ArgGroup::new("socket").args(["connect", "listen"]).conflicts_with_all(["checkpoint", "follow", "range"])
)]
pub struct Args {
    /// The needle, unless -e or -f is given; then the files. None, or -, is standard input
    #[arg(value_name = "NEEDLE|FILE", value_hint = ValueHint::FilePath)]
    pub operands: Vec<OsString>,

    /// Search for this needle; repeatable
    #[arg(short = 'e', long = "needle", alias = "regexp", value_name = "NEEDLE", allow_hyphen_values = true, help_heading = MATCHING)]
    pub needles: Vec<OsString>,

    /// Search for each line of this file; repeatable
    #[arg(short = 'f', long = "file", value_name = "FILE", help_heading = MATCHING)]
    pub needle_files: Vec<PathBuf>,

    /// Match ASCII letters in either case
    #[arg(short, long, help_heading = MATCHING)]
    pub ignore_case: bool,

    /// Needles are bytes in hexadecimal, such as "0d 0a", and the input is not decoded
    #[arg(long, help_heading = MATCHING)]
    pub hex: bool,

    /// With -o, print every occurrence, also those that overlap
    #[arg(long, requires = "only_matching", help_heading = MATCHING)]
    pub overlapping: bool,

    /// Stop reading each input after this many matching lines
    #[arg(short, long, value_name = "NUM", allow_negative_numbers = true, help_heading = MATCHING)]
    pub max_count: Option<i64>,

    /// Accepted as in grep: needles are always fixed strings
    #[arg(short = 'F', long, help_heading = MATCHING)]
    fixed_strings: bool,

    /// Accepted as in grep: binary input is always searched as text
    #[arg(short = 'a', long, help_heading = MATCHING)]
    text: bool,

    /// Print each match on a line of its own, not the line that holds it
    #[arg(short, long, help_heading = OUTPUT)]
    pub only_matching: bool,

    /// Print the byte offset of each line, or with -o of each match
    #[arg(short, long, help_heading = OUTPUT)]
    pub byte_offset: bool,

    /// Print line numbers
    #[arg(short = 'n', long, help_heading = OUTPUT)]
    pub line_number: bool,

    /// Print only the number of matching lines in each input
    #[arg(short, long, conflicts_with = "follow", help_heading = OUTPUT)]
    pub count: bool,

    /// Print only the names of the inputs that match
    #[arg(short = 'l', long, help_heading = OUTPUT)]
    pub files_with_matches: bool,

    /// Print nothing, and exit with 0 at the first match
    #[arg(short, long, alias = "silent", help_heading = OUTPUT)]
    pub quiet: bool,

    /// Print the input's name with each line; the default with several inputs
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = OUTPUT)]
    pub with_filename: bool,

    /// Never print the input's name
    #[arg(short = 'h', long, help_heading = OUTPUT)]
    pub no_filename: bool,

    /// Print one JSON object for each line, match, count or name
    #[arg(long, help_heading = OUTPUT)]
    pub json: bool,

    /// When to use colour; auto is on a terminal, unless NO_COLOR is set
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto", default_missing_value = "auto", num_args = 0..=1, require_equals = true, help_heading = OUTPUT)]
    pub color: When,

    /// Print a longer line as the part around its first match, marked [cut]
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = size, help_heading = OUTPUT)]
    pub max_line_length: u64,

    #[command(flatten)]
    pub track: TrackArgs,

    /// Search the lines that start at these offsets; either end may be left out. With -n, or on
    /// gzip, this has to read from the start of the file
    #[arg(long, value_name = "START..END", value_parser = range, conflicts_with_all = ["checkpoint", "follow"], help_heading = INPUT)]
    pub range: Option<Range<u64>>,

    /// Read the input as auto, raw, or a code page such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = INPUT)]
    pub encoding: Encoding,

    /// Search gzip data as it is stored
    #[arg(long, help_heading = INPUT)]
    pub no_unpack: bool,

    /// Search a large file on this many threads [default: one for each core, up to 16]
    #[arg(short = 'j', long, value_name = "NUM", help_heading = INPUT)]
    pub threads: Option<NonZero<usize>>,

    /// Search what this TCP server sends
    #[arg(long, value_name = "HOST:PORT", help_heading = INPUT)]
    pub connect: Option<String>,

    /// Search what each TCP client sends; a bare port is on 127.0.0.1
    #[arg(long, value_name = "[HOST:]PORT", help_heading = INPUT)]
    pub listen: Option<String>,

    /// With --listen, how many connections are open at once; further clients wait
    #[arg(long, value_name = "NUM", default_value = "512", help_heading = INPUT)]
    pub max_connections: NonZero<usize>,

    /// Print a completion script for this shell
    #[arg(long, value_name = "SHELL", exclusive = true, help_heading = None)]
    pub completions: Option<clap_complete::Shell>,

    /// Print help
    #[arg(long, action = ArgAction::Help, help_heading = None)]
    help: (),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

/// What is printed. Of several flags, the one that prints least wins, as in grep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Nothing,
    Names,
    Counts,
    Matches,
    Lines,
}

impl Args {
    pub fn shape(&self) -> Shape {
        match self {
            Self { quiet: true, .. } => Shape::Nothing,
            Self {
                files_with_matches: true,
                ..
            } => Shape::Names,
            Self { count: true, .. } => Shape::Counts,
            Self {
                only_matching: true,
                ..
            } => Shape::Matches,
            _ => Shape::Lines,
        }
    }

    /// The needle that is given as an operand, and the files.
    pub fn operands(&self) -> (Option<&OsString>, &[OsString]) {
        match self.operands.split_first() {
            Some((needle, files)) if self.needles.is_empty() && self.needle_files.is_empty() => {
                (Some(needle), files)
            }
            _ => (None, &self.operands),
        }
    }
}

/// A number of bytes, with K, M, G or T for a power of 1024.
fn size(text: &str) -> Result<u64, String> {
    let digits = text
        .find(|c: char| !c.is_ascii_digit())
        .unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let shift = match unit.to_ascii_uppercase().trim_end_matches("IB") {
        "" => Some(0),
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        "T" => Some(40),
        _ => None,
    };
    let bytes = number.parse::<u64>().ok().zip(shift);
    (bytes.and_then(|(number, shift)| number.checked_mul(1 << shift)))
        .ok_or_else(|| format!("{text:?} is not a number of bytes below 2^64, such as 4096 or 64K"))
}

fn range(text: &str) -> Result<Range<u64>, String> {
    let (start, end) = (text.split_once("..")).ok_or("a range is START..END, such as 0..1G")?;
    let bound = |text: &str, open| {
        if text.is_empty() {
            Ok(open)
        } else {
            size(text)
        }
    };
    let range = bound(start, 0)?..bound(end, u64::MAX)?;
    match range.start <= range.end {
        true => Ok(range),
        false => Err("the range ends before it starts".into()),
    }
}
