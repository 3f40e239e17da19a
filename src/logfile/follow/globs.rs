//! Globs: for logs, and for rotations that are not named after their log or are not beside it.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::string::String;
use std::vec::Vec;
use std::{format, fs, io};

use glob::{MatchOptions, Pattern};

use crate::logfile::error::Error;
use crate::logfile::rotation::without_archive_ending;

/// As in a shell, `*` matches neither a `/` nor the dot of a hidden file.
const AS_IN_A_SHELL: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// The same, but for the dot: with that option the `glob` crate panics on a name that is not UTF-8.
const FOR_WALKING: MatchOptions = MatchOptions {
    require_literal_leading_dot: false,
    ..AS_IN_A_SHELL
};

#[derive(Clone, Debug)]
pub struct Glob {
    pub text: String,
    /// All but the last component, unless there is only one.
    folder: Option<Pattern>,
    name: Pattern,
}

/// What a glob matches at one moment.
#[derive(Debug, Default)]
pub struct Expansion {
    pub files: Vec<PathBuf>,
    /// The folders in which a new file may match.
    pub folders: Vec<PathBuf>,
    pub unlisted: Vec<Unlisted>,
}

/// A folder that may hold matches, but cannot be searched for them.
#[derive(Debug)]
pub struct Unlisted {
    pub folder: PathBuf,
    pub error: io::Error,
}

impl Unlisted {
    /// `None` if the error only says that there is nothing to find.
    fn new(folder: PathBuf, error: io::Error) -> Option<Self> {
        use io::ErrorKind::{NotADirectory, NotFound};
        (!matches!(error.kind(), NotFound | NotADirectory)).then_some(Self { folder, error })
    }
}

impl Glob {
    pub fn new(text: &str) -> Result<Self, Error> {
        let refuse = |why: &str| Error::options(format!("{text}: this is not a valid glob: {why}"));
        let parse = |part: &str| Pattern::new(part).map_err(|error| refuse(error.msg));
        let (folder, name) = match text.rfind(std::path::is_separator) {
            _ if text.ends_with("**") => (Some(text), "*"),
            Some(at) => (Some(&text[..at.max(1)]), &text[at + 1..]),
            None => (None, text),
        };
        if name.is_empty() {
            return Err(refuse("it must end in a name, such as *"));
        }
        Ok(Self {
            text: text.into(),
            folder: folder.map(parse).transpose()?,
            name: parse(name)?,
        })
    }

    /// The folders that may hold matches. The current one is the empty path.
    pub fn folders(&self) -> Vec<PathBuf> {
        self.walk(&mut Vec::new())
    }

    fn walk(&self, unlisted: &mut Vec<Unlisted>) -> Vec<PathBuf> {
        let Some(pattern) = &self.folder else {
            return std::vec![PathBuf::new()];
        };
        let text = pattern.as_str();
        // The crate lets a final `**` match only below a folder, and not the folder itself.
        let top = text
            .strip_suffix("**")
            .map(|top| if top.is_empty() { "." } else { top });
        let walk = |text| glob::glob_with(text, FOR_WALKING).into_iter().flatten();
        let may_be_hidden = |name: &OsStr| {
            text.split(std::path::is_separator)
                .any(|part| Pattern::new(part).is_ok_and(|part| is_match(&part, name)))
        };
        let is_visible = |folder: &Path| {
            (folder.iter()).all(|name| {
                !name.as_encoded_bytes().starts_with(b".") || may_be_hidden(name) || name == "."
            })
        };
        let mut folders = Vec::new();
        for found in top.into_iter().chain([text]).flat_map(walk) {
            match found {
                Ok(folder) if folder.is_dir() && is_visible(&folder) => folders.push(folder),
                Err(error) if is_visible(error.path()) => {
                    unlisted.extend(Unlisted::new(error.path().into(), error.into()));
                }
                _ => {}
            }
        }
        folders
    }

    pub fn expand(&self) -> Expansion {
        let mut expansion = Expansion::default();
        // A file's own name may have the characters of a glob in it.
        let itself = PathBuf::from(&self.text);
        expansion.files.extend(itself.is_file().then_some(itself));
        expansion.folders = self.walk(&mut expansion.unlisted);
        for folder in &expansion.folders {
            match self.files_in(folder) {
                Ok(files) => expansion.files.extend(files),
                Err(error) => expansion
                    .unlisted
                    .extend(Unlisted::new(folder.clone(), error)),
            }
        }
        expansion
    }

    pub fn matches_name(&self, name: &OsStr) -> bool {
        is_match(&self.name, name)
    }

    /// The same, or if it would match when it is compressed or before it is.
    pub fn matches_rotation(&self, name: &OsStr) -> bool {
        let name = name.to_string_lossy();
        let plain = &name[..without_archive_ending(name.as_bytes()).len()];
        let mut forms = ["", ".gz", ".zst", ".xz", ".bz2"]
            .iter()
            .map(|end| format!("{plain}{end}"));
        self.name.matches_with(&name, AS_IN_A_SHELL)
            || forms.any(|form| self.name.matches_with(&form, AS_IN_A_SHELL))
    }

    /// The regular files that match in a folder, in order.
    fn files_in(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let name = self.name.as_str();
        if Pattern::escape(name) == name {
            let path = folder.join(name);
            return Ok(Vec::from_iter(
                fs::metadata(&path)?.is_file().then_some(path),
            ));
        }
        let entries = fs::read_dir(Path::new(".").join(folder))?.flatten();
        let mut files: Vec<_> = (entries.filter(|entry| self.matches_name(&entry.file_name())))
            .map(|entry| (entry.file_type(), folder.join(entry.file_name())))
            .filter(|(kind, path)| kind.as_ref().is_ok_and(|kind| kind.is_file()) || path.is_file())
            .map(|(_, path)| path)
            .collect();
        files.sort_unstable();
        Ok(files)
    }
}

fn is_match(pattern: &Pattern, name: &OsStr) -> bool {
    pattern.matches_with(&name.to_string_lossy(), AS_IN_A_SHELL)
}

/// A folder under one of the globs for rotations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RotationFolder {
    pub path: PathBuf,
    pub glob: usize,
}

/// The folders under the globs for rotations, and the logs that each serves.
///
/// Many services may each have an `app.log` and an `old/` beside it. So a folder serves the logs
/// that share the longest part of its path.
#[derive(Debug, Default)]
pub struct RotationFolders {
    all: Vec<RotationFolder>,
    /// The indices of the folders whose nearest ancestor with a log under it is this one.
    by_ancestor: HashMap<PathBuf, Vec<usize>>,
}

impl RotationFolders {
    /// With more folders than this, each is taken to serve only the logs that are nearest to it.
    const FEW: usize = 16;

    pub fn new<'p>(globs: &[Glob], logs: impl Iterator<Item = &'p PathBuf>) -> Self {
        let mut folders = Self::default();
        if globs.is_empty() {
            return folders;
        }
        let above_logs: HashSet<_> = logs.flat_map(|log| log.ancestors().skip(1)).collect();
        for (glob, pattern) in globs.iter().enumerate() {
            let found = pattern.folders().into_iter();
            for path in found.filter_map(|path| fs::canonicalize(Path::new(".").join(path)).ok()) {
                if let Some(ancestor) = path.ancestors().find(|it| above_logs.contains(it)) {
                    let indices = folders.by_ancestor.entry(ancestor.into()).or_default();
                    indices.push(folders.all.len());
                }
                folders.all.push(RotationFolder { path, glob });
            }
        }
        folders
    }

    /// The folders to which no other log is nearer than this one.
    pub fn near(&self, log: &Path) -> Vec<RotationFolder> {
        let lists = log
            .ancestors()
            .filter_map(|above| self.by_ancestor.get(above));
        lists.flatten().map(|&at| self.all[at].clone()).collect()
    }

    /// The folders in which to look for a name that only one log has.
    pub fn for_unique_name(&self) -> &[RotationFolder] {
        if self.all.len() <= Self::FEW {
            &self.all
        } else {
            &[]
        }
    }
}
