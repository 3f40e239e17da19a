//! Turns the operands into inputs: it walks folders, and leaves out what the filter does.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::args::Args;
use crate::filter::Filter;

pub enum Target {
    Stdin,
    File(PathBuf),
    /// A folder that cannot be listed.
    Unreadable(PathBuf, io::Error),
}

type Targets<'a> = Box<dyn Iterator<Item = Target> + Send + 'a>;

/// The inputs in grep's order, which within a folder is that of the file system.
pub fn inputs(args: &Args) -> Targets<'_> {
    match args.operands().1 {
        [] if args.recursive => Box::new(walk(Path::new("."), &args.filter).map(without_dot)),
        [] => Box::new([Target::Stdin].into_iter()),
        operands => Box::new(operands.iter().flat_map(|operand| expand(operand, args))),
    }
}

/// Whether a folder is searched, so that the output names each input.
pub fn has_folder(args: &Args) -> bool {
    let operands = args.operands().1;
    let is_folder = |operand: &OsString| operand != "-" && Path::new(operand).is_dir();
    args.recursive && (operands.is_empty() || operands.iter().any(is_folder))
}

fn expand<'a>(operand: &OsString, args: &'a Args) -> Targets<'a> {
    let path = Path::new(operand);
    let input = if operand == "-" {
        Some(Target::Stdin)
    } else if args.recursive && path.is_dir() {
        return Box::new(walk(path, &args.filter));
    } else {
        // What cannot be searched is reported, whatever its name.
        let is_admitted = args.filter.admits_named(path) || path.is_dir() || !path.exists();
        is_admitted.then(|| Target::File(path.into()))
    };
    Box::new(input.into_iter())
}

/// The regular files under a folder. Links within it are not followed, and pipes are not opened.
fn walk<'a>(folder: &Path, filter: &'a Filter) -> impl Iterator<Item = Target> + Send + use<'a> {
    // grep names what is in `logs//` as `logs/a`.
    let folder = match folder.to_str() {
        Some(text) if text.ends_with("//") => format!("{}/", text.trim_end_matches('/')).into(),
        _ => folder.to_owned(),
    };
    (WalkDir::new(&folder).into_iter()).filter_map(move |entry| match entry {
        Ok(entry) => (entry.file_type().is_file() && filter.admits_found(entry.path()))
            .then(|| Target::File(entry.into_path())),
        Err(error) => {
            let path = error.path().unwrap_or(&folder).to_owned();
            Some(Target::Unreadable(path, error.into_io_error()?))
        }
    })
}

fn without_dot(input: Target) -> Target {
    let strip = |path: PathBuf| match path.strip_prefix(".") {
        Ok(rest) if rest != Path::new("") => rest.into(),
        _ => path,
    };
    match input {
        Target::Stdin => Target::Stdin,
        Target::File(path) => Target::File(strip(path)),
        Target::Unreadable(path, error) => Target::Unreadable(strip(path), error),
    }
}
