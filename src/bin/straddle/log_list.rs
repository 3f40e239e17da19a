//! Turns the operands into the logs that are resumed or followed.

use std::ffi::OsString;
use std::io;
use std::path::Path;

use crate::args::Args;
use crate::console::warn;
use crate::output::Output;
use crate::printer::Printer;
use crate::walk::{self, Target};

/// A folder stands for the files that are in it now.
pub fn logs(args: &Args, output: &Output) -> io::Result<Vec<OsString>> {
    if args.track.follow && walk::has_folder(args) {
        warn(
            "-r follows only the files that are there now; a quoted glob such as 'logs/**/*.log' \
              also finds new ones",
        );
    }
    let mut logs = Vec::new();
    for input in walk::inputs(args) {
        match input {
            Target::File(path) | Target::Found(path) if args.recursive && is_state(args, &path) => {
            }
            Target::File(path) | Target::Found(path) => logs.push(path.into()),
            Target::Unreadable(path, error) => {
                Printer::new(output).fail(path.as_os_str().as_encoded_bytes(), &error)?;
            }
            Target::Stdin => {}
        }
    }
    Ok(logs)
}

/// Whether this is the state file or one of those beside it, which may lie among the logs.
fn is_state(args: &Args, path: &Path) -> bool {
    let state = args
        .track
        .checkpoint
        .as_ref()
        .map(|state| state.canonicalize());
    let (Some(Ok(state)), Ok(path)) = (state, path.canonicalize()) else {
        return false;
    };
    let [state, path] = [&state, &path].map(|path| path.as_os_str().as_encoded_bytes());
    matches!(path.strip_prefix(state), Some(b"" | b".lock" | b".tmp"))
}
