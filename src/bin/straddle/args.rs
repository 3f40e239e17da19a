//! The command line.

use std::ffi::{OsStr, OsString};
use std::num::NonZero;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::{ArgAction, ArgGroup, Parser, ValueEnum, ValueHint};
use straddle::logfile::Encoding;

use crate::filter::Filter;
use crate::track_args::TrackArgs;
use crate::values::{limit, lines, range, size};

const MATCHING: &str = "Matching";
const OUTPUT: &str = "Output";
const CONTEXT: &str = "Context";
const INPUT: &str = "Input";

const AFTER_HELP: &str = "\
Examples:
  straddle -w -C3 10.0.0.1 app.log app.log.1.zst
  straddle -r --include '*.log*' -e FATAL -e denied /var/log
  straddle -E 'status=5\\d\\d' --not healthz access.log
  straddle --checkpoint state.json --exec 'mail -s alert ops' FATAL app.log

Needles are fixed strings unless -E is given. For several, give -e A -e B.
Input in gzip, zstd, xz or bzip2 is unpacked.
The exit status is 0 if a line was selected, 1 if none was, and 2 after an error.";

/// Finds strings or regexes in files, pipes, sockets and growing logs, as `grep -a` does.
#[derive(Debug, Parser)]
#[command(
    version,
    disable_help_flag = true,
    args_override_self = true,
    infer_long_args = true,
    override_usage = "straddle [OPTIONS] NEEDLE [FILE]...\n       straddle [OPTIONS] (-e NEEDLE | -f FILE)... [FILE]...",
    after_help = AFTER_HELP,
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
    #[arg(short = 'f', long = "file", value_name = "FILE", allow_hyphen_values = true, help_heading = MATCHING)]
    pub needle_files: Vec<PathBuf>,

    /// The flags -e and -f, in the order in which they were given.
    #[arg(skip)]
    pub needle_order: Vec<NeedleFlag>,

    /// Needles are regexes, in the syntax of ripgrep and Rust's regex crate
    #[arg(short = 'E', long, conflicts_with_all = ["fixed_strings", "hex"], help_heading = MATCHING)]
    pub extended_regexp: bool,

    /// Select no line that has this needle; repeatable. -E, -i and -w apply to it too
    #[arg(long, value_name = "NEEDLE", allow_hyphen_values = true, help_heading = MATCHING)]
    not: Vec<OsString>,

    /// The same for each line of this file; repeatable
    #[arg(long, value_name = "FILE", allow_hyphen_values = true, help_heading = MATCHING)]
    not_file: Vec<PathBuf>,

    /// Match letters of any script in either case
    #[arg(short, long, help_heading = MATCHING)]
    pub ignore_case: bool,

    /// Select the lines that have no match
    #[arg(short = 'v', long, help_heading = MATCHING)]
    pub invert_match: bool,

    /// Match only whole words: with no letter, digit or underscore on either side
    #[arg(short, long, help_heading = MATCHING)]
    pub word_regexp: bool,

    /// Match only whole lines
    #[arg(short = 'x', long, help_heading = MATCHING)]
    pub line_regexp: bool,

    /// Needles are bytes in hexadecimal, such as "0d 0a", and the input is not decoded
    #[arg(long, help_heading = MATCHING)]
    pub hex: bool,

    /// With -o, print every occurrence, also those that overlap
    #[arg(long, requires = "only_matching", help_heading = MATCHING)]
    pub overlapping: bool,

    /// Stop reading each input after this many selected lines
    #[arg(short, long, value_name = "NUM", value_parser = limit, allow_negative_numbers = true, help_heading = MATCHING)]
    pub max_count: Option<u64>,

    /// Needles are fixed strings, as by default, even if they look like regexes
    #[arg(short = 'F', long, help_heading = MATCHING)]
    pub fixed_strings: bool,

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

    /// Print only the number of selected lines in each input
    #[arg(short, long, conflicts_with = "follow", help_heading = OUTPUT)]
    pub count: bool,

    /// Print only the names of the inputs in which a line is selected
    #[arg(short = 'l', long, help_heading = OUTPUT)]
    files_with_matches: bool,

    /// Print only the names of the inputs in which no line is selected
    #[arg(short = 'L', long, overrides_with = "files_with_matches", help_heading = OUTPUT)]
    files_without_match: bool,

    /// Print nothing, and exit with 0 as soon as a line is selected
    #[arg(short, long, alias = "silent", help_heading = OUTPUT)]
    pub quiet: bool,

    /// Print the input's name with each line; the default with several inputs
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = OUTPUT)]
    pub with_filename: bool,

    /// Never print the input's name
    #[arg(short = 'h', long, help_heading = OUTPUT)]
    pub no_filename: bool,

    /// The name to print for standard input
    #[arg(long, value_name = "NAME", default_value = "(standard input)", allow_hyphen_values = true, help_heading = OUTPUT)]
    pub label: OsString,

    /// Print a NUL after each name, in place of the colon or the newline
    #[arg(short = 'Z', long, help_heading = OUTPUT)]
    pub null: bool,

    /// Say nothing of files that are missing or cannot be read
    #[arg(short = 's', long, help_heading = OUTPUT)]
    pub no_messages: bool,

    /// Write each line at once; hits from a pipe, a socket or a followed file never wait anyway
    #[arg(long, help_heading = OUTPUT)]
    pub line_buffered: bool,

    /// Print one JSON object for each line, match, count or name
    #[arg(long, help_heading = OUTPUT)]
    pub json: bool,

    /// When to use colour; auto is on a terminal, unless NO_COLOR is set
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto", default_missing_value = "auto", num_args = 0..=1, require_equals = true, help_heading = OUTPUT)]
    pub color: When,

    /// Print a longer line as the part around its first match, marked [cut]; also the longest
    /// match of a regex
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = size, help_heading = OUTPUT)]
    max_line_length: u64,

    /// Print this many lines after each selected line
    #[arg(short = 'A', long, value_name = "NUM", value_parser = lines, allow_negative_numbers = true, help_heading = CONTEXT)]
    after_context: Option<u64>,

    /// Print this many lines before each selected line
    #[arg(short = 'B', long, value_name = "NUM", value_parser = lines, allow_negative_numbers = true, help_heading = CONTEXT)]
    before_context: Option<u64>,

    /// Print this many lines before and after; -NUM is the same
    #[arg(short = 'C', long, value_name = "NUM", value_parser = lines, allow_negative_numbers = true, help_heading = CONTEXT)]
    context: Option<u64>,

    /// Print the whole record of each selected line, such as a stack trace. A record starts at a
    /// line that matches this; repeatable
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, help_heading = CONTEXT)]
    record_start: Vec<OsString>,

    /// Print this line between groups of lines
    #[arg(long, value_name = "TEXT", default_value = "--", allow_hyphen_values = true, help_heading = CONTEXT)]
    group_separator: OsString,

    /// Print nothing between groups of lines
    #[arg(long, overrides_with = "group_separator", help_heading = CONTEXT)]
    no_group_separator: bool,

    /// Search the files under each folder, or under the current one if no file is given
    #[arg(short, long, conflicts_with = "socket", help_heading = INPUT)]
    pub recursive: bool,

    /// Search only files whose names match this; repeatable
    #[arg(long, value_name = "GLOB", value_hint = ValueHint::Other, allow_hyphen_values = true, help_heading = INPUT)]
    pub include: Vec<OsString>,

    /// Skip files whose names match this; repeatable
    #[arg(long, value_name = "GLOB", value_hint = ValueHint::Other, allow_hyphen_values = true, help_heading = INPUT)]
    pub exclude: Vec<OsString>,

    /// Skip folders whose names match this; repeatable
    #[arg(long, value_name = "GLOB", value_hint = ValueHint::Other, allow_hyphen_values = true, help_heading = INPUT)]
    pub exclude_dir: Vec<OsString>,

    #[arg(skip)]
    pub filter: Filter,

    /// Search the lines that start at these offsets; either end may be left out. With -n, or in
    /// an archive, this has to read from the start of the file
    #[arg(long, value_name = "START..END", value_parser = range, conflicts_with_all = ["checkpoint", "follow"], help_heading = INPUT)]
    pub range: Option<Range<u64>>,

    /// Read the input as auto, raw, or a code page such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = INPUT)]
    pub encoding: Encoding,

    /// Search gzip, zstd, xz and bzip2 data as it is stored
    #[arg(long, help_heading = INPUT)]
    pub no_unpack: bool,

    /// Search several files, or a large one, on this many threads [default: one for each core, up to 16]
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

    #[command(flatten)]
    pub track: TrackArgs,

    /// Print a completion script for this shell
    #[arg(long, value_name = "SHELL", exclusive = true, help_heading = None)]
    pub completions: Option<clap_complete::Shell>,

    /// Print help
    #[arg(long, action = ArgAction::Help, help_heading = None)]
    help: (),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum When {
    #[value(aliases = ["tty", "if-tty"])]
    Auto,
    #[value(aliases = ["yes", "force"])]
    Always,
    #[value(aliases = ["no", "none"])]
    Never,
}

#[derive(Clone, Copy, Debug)]
pub enum NeedleFlag {
    Needle,
    File,
}

pub enum NeedleSource<'a> {
    Argument(&'a OsStr),
    File(&'a Path),
}

/// What is printed. Of several flags, the one that prints least wins, as in grep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Nothing,
    Names,
    /// The names of the inputs in which no line is selected.
    OtherNames,
    Counts,
    Matches,
    Lines,
}

impl Shape {
    /// Whether the text of the input is printed.
    pub fn has_text(self) -> bool {
        matches!(self, Self::Lines | Self::Matches)
    }
}

impl Args {
    /// Where the needles come from, in the order of the command line.
    pub fn needle_sources(&self) -> Vec<NeedleSource<'_>> {
        let operand = self.operands().0.into_iter();
        let mut needles = self.needles.iter().map(|it| NeedleSource::Argument(it));
        let mut files = self.needle_files.iter().map(|it| NeedleSource::File(it));
        let flagged = self.needle_order.iter().filter_map(|flag| match flag {
            NeedleFlag::Needle => needles.next(),
            NeedleFlag::File => files.next(),
        });
        (operand.map(|it| NeedleSource::Argument(it)).chain(flagged)).collect()
    }

    pub fn not_sources(&self) -> Vec<NeedleSource<'_>> {
        let needles = self.not.iter().map(|it| NeedleSource::Argument(it));
        let files = self.not_file.iter().map(|it| NeedleSource::File(it));
        needles.chain(files).collect()
    }

    pub fn record_start_sources(&self) -> Vec<NeedleSource<'_>> {
        (self
            .record_start
            .iter()
            .map(|it| NeedleSource::Argument(it)))
        .collect()
    }

    pub fn max_line_len(&self) -> usize {
        self.max_line_length.try_into().unwrap_or(usize::MAX)
    }

    /// The line between groups of lines, if there are groups and it is printed.
    pub fn group_separator(&self) -> Option<&[u8]> {
        let has_records = !self.record_start.is_empty() && self.shape().has_text();
        let has_groups = has_records || self.context().is_some();
        (has_groups && !self.no_group_separator && !self.json)
            .then(|| self.group_separator.as_encoded_bytes())
    }

    /// The lines of context before and after, if any are printed. -A and -B outrank -C.
    pub fn context(&self) -> Option<(u64, u64)> {
        let before = self.before_context.or(self.context);
        let after = self.after_context.or(self.context);
        (before.or(after).is_some() && self.shape().has_text())
            .then(|| (before.unwrap_or(0), after.unwrap_or(0)))
    }

    /// Whether the search of an input ends at its first selected line.
    pub fn stops_at_first(&self) -> bool {
        // With --checkpoint, -q and -l ask about all the new lines. So the run reads them all, or the
        // next one would answer for old matches.
        matches!(
            self.shape(),
            Shape::Nothing | Shape::Names | Shape::OtherNames
        ) && (self.track.checkpoint.is_none() || self.track.follow)
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self { quiet: true, .. } => Shape::Nothing,
            Self {
                files_with_matches: true,
                ..
            } => Shape::Names,
            Self {
                files_without_match: true,
                ..
            } => Shape::OtherNames,
            Self { count: true, .. } => Shape::Counts,
            Self {
                only_matching: true,
                ..
            } => Shape::Matches,
            _ => Shape::Lines,
        }
    }

    /// Refuses inputs that do not go with the flags.
    pub fn check_inputs(&self) -> Result<(), String> {
        let files = self.operands().1;
        let names_stdin = files.iter().any(|file| file == "-");
        let reads_stdin = names_stdin || (files.is_empty() && !self.recursive);
        let flag = match files.first() {
            Some(file) if self.connect.is_some() || self.listen.is_some() => {
                let file = file.display();
                return Err(format!(
                    "{file}: a file cannot be searched along with a socket"
                ));
            }
            _ if self.track.checkpoint.is_some() && reads_stdin => "--checkpoint",
            _ if self.range.is_some() && reads_stdin => "--range",
            _ if self.track.follow && names_stdin => "--follow",
            _ => return Ok(()),
        };
        Err(format!("{flag} needs a file, not standard input"))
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
