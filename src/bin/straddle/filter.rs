//! `--include`, `--exclude` and `--exclude-dir`, as grep applies them.

use std::path::{Path, is_separator};

use straddle::logfile::NamePattern;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Include,
    Exclude,
}

#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// Globs for the names of files, in the order in which they were given.
    files: Vec<(Verdict, NamePattern)>,
    excluded_folders: Vec<NamePattern>,
}

impl Filter {
    pub fn push(&mut self, verdict: Verdict, glob: &str) -> Result<(), String> {
        self.files.push((verdict, compile(glob)?));
        Ok(())
    }

    pub fn exclude_folders(&mut self, glob: &str) -> Result<(), String> {
        let pattern = compile(without_final_slashes(glob))?;
        self.excluded_folders.push(pattern);
        Ok(())
    }

    /// Whether to search a file that was found in a folder.
    pub fn admits_found(&self, path: &Path) -> bool {
        self.admits(|pattern| matches_found(pattern, path))
    }

    /// Whether to search a file that was named.
    pub fn admits_named(&self, path: &Path) -> bool {
        self.admits(|pattern| matches_named(pattern, path))
    }

    pub fn admits_found_folder(&self, path: &Path) -> bool {
        !(self.excluded_folders.iter()).any(|pattern| matches_found(pattern, path))
    }

    pub fn admits_named_folder(&self, path: &Path) -> bool {
        !(self.excluded_folders.iter()).any(|pattern| matches_named(pattern, path))
    }

    /// Whether to search a match of one of these quoted globs. The folders that a glob spells out
    /// are not judged, as the user has asked for those.
    pub fn admits_match(&self, path: &Path, globs: &[String]) -> bool {
        let is_spelt = |folder: &Path| globs.iter().any(|it| Path::new(it).starts_with(folder));
        let mut folders = path.ancestors().skip(1).take_while(|it| !is_spelt(it));
        self.admits_named(path) && folders.all(|folder| self.admits_found_folder(folder))
    }

    /// The last glob that matches decides. If none does, the opposite of the first one holds.
    fn admits(&self, matches: impl Fn(&NamePattern) -> bool) -> bool {
        match self.files.iter().rfind(|(_, pattern)| matches(pattern)) {
            Some((verdict, _)) => *verdict == Verdict::Include,
            None => (self.files.first()).is_none_or(|(verdict, _)| *verdict == Verdict::Exclude),
        }
    }
}

fn compile(glob: &str) -> Result<NamePattern, String> {
    NamePattern::new(glob).map_err(|error| error.to_string())
}

fn without_final_slashes(glob: &str) -> &str {
    match glob.trim_end_matches(is_separator) {
        "" => glob,
        trimmed => trimmed,
    }
}

/// For what was found in a folder, only its own name counts.
fn matches_found(pattern: &NamePattern, path: &Path) -> bool {
    pattern.matches(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// For what was named, any end of its path that follows a separator counts.
fn matches_named(pattern: &NamePattern, path: &Path) -> bool {
    let path = path.to_string_lossy();
    let mut ends = path
        .match_indices(is_separator)
        .map(|(at, _)| &path[at + 1..]);
    pattern.matches(&path) || ends.any(|end| !end.starts_with(is_separator) && pattern.matches(end))
}
