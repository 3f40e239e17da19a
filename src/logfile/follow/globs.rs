//! Globs: for logs, and for rotations that are not named after their log or are not beside it.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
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

#[derive(Clone, Debug)]
pub struct Glob {
    pub text: String,
    /// All but the last component.
    steps: Vec<FolderStep>,
    name: Pattern,
}

#[derive(Clone, Debug)]
enum FolderStep {
    /// It needs no listing of the folder above.
    Literal(PathBuf),
    Matching(Pattern),
    /// `**`. As in a shell it follows no links, which may form a loop.
    AnyDepth,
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
        let step = |part: Component<'_>| match part.as_os_str().to_str() {
            Some("**") => Ok(FolderStep::AnyDepth),
            Some(text) if matches!(part, Component::Normal(_)) && Pattern::escape(text) != text => {
                parse(text).map(FolderStep::Matching)
            }
            _ => Ok(FolderStep::Literal(part.as_os_str().into())),
        };
        let parts = Path::new(folder.unwrap_or_default()).components();
        Ok(Self {
            text: text.into(),
            steps: parts.map(step).collect::<Result<_, _>>()?,
            name: parse(name)?,
        })
    }

    /// The folders that may hold matches. The current one is the empty path.
    pub fn folders(&self) -> Vec<PathBuf> {
        self.walk(&mut Vec::new())
    }

    fn walk(&self, unlisted: &mut Vec<Unlisted>) -> Vec<PathBuf> {
        let mut folders = std::vec![PathBuf::new()];
        for step in &self.steps {
            let mut pending = std::mem::take(&mut folders);
            while let Some(folder) = pending.pop() {
                match step {
                    FolderStep::Literal(name) => folders.push(folder.join(name)),
                    FolderStep::Matching(pattern) => {
                        let mut below = subfolders(&folder, unlisted);
                        below.retain(|it| it.file_name().is_some_and(|it| is_match(pattern, it)));
                        folders.append(&mut below);
                    }
                    FolderStep::AnyDepth => {
                        let mut below = subfolders(&folder, unlisted);
                        below.retain(|it| !it.is_symlink() && !is_hidden(it));
                        pending.append(&mut below);
                        folders.push(folder);
                    }
                }
            }
            folders.sort_unstable();
            folders.dedup();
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

/// The folders in a folder, and the links to folders.
fn subfolders(folder: &Path, unlisted: &mut Vec<Unlisted>) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(".").join(folder))
        .map_err(|error| unlisted.extend(Unlisted::new(folder.into(), error)));
    (entries.into_iter().flatten().flatten())
        .filter(|entry| !entry.file_type().is_ok_and(|kind| kind.is_file()))
        .map(|entry| folder.join(entry.file_name()))
        .filter(|path| path.is_dir())
        .collect()
}

fn is_hidden(path: &Path) -> bool {
    (path.file_name()).is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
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
