//! The flags for logs that are resumed or followed.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};

use crate::values::command;

#[derive(Debug, clap::Args)]
#[command(
    next_help_heading = "Logs",
    group = clap::ArgGroup::new("tracking").args(["checkpoint", "follow"]).multiple(true)
)]
pub struct TrackArgs {
    /// Search only what is new since the last run with this state file, rotations included. A
    /// FILE may be a quoted glob, such as 'logs/*.log'
    #[arg(long, value_name = "STATE")]
    pub checkpoint: Option<PathBuf>,

    /// Go on searching as the files grow and are rotated, and as new ones match a quoted glob
    #[arg(long)]
    pub follow: bool,

    /// Find rotations in another folder or with unrelated names, such as 'old/*'; repeatable
    #[arg(long, value_name = "GLOB", requires = "tracking")]
    pub rotated: Vec<String>,

    /// At the first run, start each log at its last NUM lines; 0 is the end. A saved position wins,
    /// and a later log is read from its start
    #[arg(long, value_name = "NUM", requires = "tracking")]
    pub tail: Option<u64>,

    /// Give the output to this shell command, in batches, on its standard input. The position
    /// moves on only if it exits with 0; a follower tries again
    #[arg(long, value_name = "COMMAND", value_parser = OsStringValueParser::new().try_map(command), requires = "tracking", conflicts_with = "quiet")]
    pub exec: Option<OsString>,

    /// Go on from a state that was made with other needles or matching flags, and store the new ones
    #[arg(long, requires = "checkpoint")]
    pub keep_position: bool,

    /// Exit with 2 after a possible gap, or if a log is missing or a glob matches nothing
    #[arg(long, requires = "tracking")]
    pub strict: bool,

    /// Say on standard error what each file is taken for, and why
    #[arg(long, requires = "tracking")]
    pub explain: bool,
}

impl TrackArgs {
    /// Whether the files are searched as logs, and not just once.
    pub fn is_on(&self) -> bool {
        self.checkpoint.is_some() || self.follow
    }

    /// Whether these operands may stand for several inputs, so that the output names each.
    pub fn are_several(&self, files: &[OsString]) -> bool {
        files.len() > 1 || (self.is_on() && files.iter().any(|file| as_glob(file).is_some()))
    }
}

/// The operand, if it is a glob that the shell has left as it is.
pub fn as_glob(operand: &OsStr) -> Option<&str> {
    let text = operand.to_str()?;
    let encloses = |open: char, close: &str| {
        let inside = text.split_once(open).map(|(_, rest)| rest);
        inside.is_some_and(|inside| close.chars().all(|c| inside.contains(c)))
    };
    let is_glob = text.contains(['*', '?']) || encloses('[', "]") || encloses('{', ",}");
    (is_glob && Path::new(text).symlink_metadata().is_err()).then_some(text)
}
