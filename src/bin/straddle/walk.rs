//! Turns the operands into inputs: it walks folders, and leaves out what the filter does.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::args::Args;
use crate::filter::Filter;

/// Folders that are nested deeper do not each keep a descriptor, of which a process has few.
const MOST_OPEN_FOLDERS: usize = 10;

pub enum Target {
    Stdin,
    /// What an operand names, which may be a pipe or a device.
    File(PathBuf),
    /// What was a regular file when its folder was listed.
    Found(PathBuf),
    /// A folder that cannot be listed.
    Unreadable(PathBuf, io::Error),
}

type Targets<'a> = Box<dyn Iterator<Item = Target> + Send + 'a>;

/// The inputs in grep's order, which within a folder is that of the file system.
pub fn inputs(args: &Args) -> Targets<'_> {
    match args.operands().1 {
        [] if args.recursive => Box::new(walk(Path::new("."), &args.filter).map(without_dot)),
        [] => Box::new([Target::Stdin].into_iter()),
        operands => Box::new(
            operands
                .iter()
                .flat_map(|operand| paths_of(operand, args))
                .flat_map(|path| expand(&path, args)),
        ),
    }
}

/// Whether a folder is searched, or files by a wildcard, so that the output names each input.
pub fn has_folder(args: &Args) -> bool {
    let operands = args.operands().1;
    let is_folder = |operand: &OsString| operand != "-" && Path::new(operand).is_dir();
    let is_several = |operand| paths_of(operand, args).len() > 1;
    (args.recursive && (operands.is_empty() || operands.iter().any(is_folder)))
        || operands.iter().any(is_several)
}

/// The shells of Windows leave `*` and `?` to the program, and no name there can hold them. Globs
/// for logs stay as they are, as they also stand for files that come later.
fn paths_of(operand: &OsString, args: &Args) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    if cfg!(windows)
        && !args.track.is_on()
        && let Some(text) = operand.to_str().filter(|text| text.contains(['*', '?']))
    {
        let options = glob::MatchOptions {
            case_sensitive: false,
            ..glob::MatchOptions::new()
        };
        let found = glob::glob_with(&text.replace('[', "[[]"), options);
        // A folder that cannot be listed stays among the paths, so that it is reported.
        let path = |found: glob::GlobResult| found.unwrap_or_else(|error| error.path().into());
        paths.extend(found.into_iter().flatten().map(path));
    }
    if paths.is_empty() {
        paths.push(operand.into());
    }
    paths
}

fn expand<'a>(path: &Path, args: &'a Args) -> Targets<'a> {
    let input = if path.as_os_str() == "-" {
        Some(Target::Stdin)
    } else if !args.filter.admits_named_folder(path) && path.is_dir() {
        None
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
    let entries = WalkDir::new(&folder).max_open(MOST_OPEN_FOLDERS);
    let entries = entries.into_iter().filter_entry(|entry| {
        entry.depth() == 0
            || !entry.file_type().is_dir()
            || filter.admits_found_folder(entry.path())
    });
    entries.filter_map(move |entry| match entry {
        Ok(entry) => (entry.file_type().is_file() && filter.admits_found(entry.path()))
            .then(|| Target::Found(entry.into_path())),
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
        Target::Found(path) => Target::Found(strip(path)),
        Target::Unreadable(path, error) => Target::Unreadable(strip(path), error),
    }
}
