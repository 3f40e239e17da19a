//! The flags for logs that are resumed or followed.

use std::ffi::OsString;
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct TrackArgs {
    /// Search only what is new since the last run with this state file
    #[arg(long, value_name = "STATE")]
    pub checkpoint: Option<PathBuf>,

    /// Go on searching as the files grow and are rotated
    #[arg(long)]
    pub follow: bool,
}

impl TrackArgs {
    /// Whether the files are searched as logs, and not just once.
    pub fn is_on(&self) -> bool {
        self.checkpoint.is_some() || self.follow
    }

    /// Whether these operands may stand for several inputs, so that the output names each.
    pub fn are_several(&self, files: &[OsString]) -> bool {
        files.len() > 1
    }
}
