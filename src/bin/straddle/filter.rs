//! `--include`, `--exclude` and `--exclude-dir`, as grep applies them.

use std::path::Path;

use glob::Pattern;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Include,
    Exclude,
}

#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// Globs for the names of files, in the order in which they were given.
    files: Vec<(Verdict, Pattern)>,
    excluded_folders: Vec<Pattern>,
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

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.excluded_folders.is_empty()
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

    /// The last glob that matches decides. If none does, the opposite of the first one holds.
    fn admits(&self, matches: impl Fn(&Pattern) -> bool) -> bool {
        match self.files.iter().rfind(|(_, pattern)| matches(pattern)) {
            Some((verdict, _)) => *verdict == Verdict::Include,
            None => (self.files.first()).is_none_or(|(verdict, _)| *verdict == Verdict::Exclude),
        }
    }
}

fn compile(glob: &str) -> Result<Pattern, String> {
    Pattern::new(&from_fnmatch(glob)).map_err(|error| format!("{glob}: {}", error.msg))
}

fn without_final_slashes(glob: &str) -> &str {
    match glob.trim_end_matches('/') {
        "" => glob,
        trimmed => trimmed,
    }
}

/// For what was found in a folder, only its own name counts.
fn matches_found(pattern: &Pattern, path: &Path) -> bool {
    pattern.matches(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// For what was named, any end of its path that follows a `/` counts.
fn matches_named(pattern: &Pattern, path: &Path) -> bool {
    let path = path.to_string_lossy();
    let mut ends = path.match_indices('/').map(|(at, _)| &path[at + 1..]);
    pattern.matches(&path) || ends.any(|end| !end.starts_with('/') && pattern.matches(end))
}

/// The classes that may be named in a set, as in `[[:digit:]]`.
const CLASSES: [(&str, &str); 7] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:digit:]", "0-9"),
    ("[:lower:]", "a-z"),
    ("[:space:]", " \t-\r"),
    ("[:upper:]", "A-Z"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

/// Rewrites a glob of `fnmatch` for the `glob` crate, which has no backslash, no `[^`, no named
/// classes, no `[` that stands for itself, and another meaning for `**`.
fn from_fnmatch(glob: &str) -> String {
    let glob = (CLASSES.iter()).fold(glob.to_owned(), |glob, (name, set)| glob.replace(name, set));
    let (mut rest, mut out) = (glob.chars(), String::new());
    while let Some(c) = rest.next() {
        match (c, split_set(rest.as_str())) {
            ('*', _) if out.ends_with('*') => {}
            ('*' | '?', _) => out.push(c),
            ('[', Some((set, after))) => {
                out += &match set.strip_prefix('^') {
                    Some(negated) => format!("[!{negated}]"),
                    None => format!("[{set}]"),
                };
                rest = after.chars();
            }
            ('\\', _) => out += &Pattern::escape(&rest.next().unwrap_or(c).to_string()),
            _ => out += &Pattern::escape(&c.to_string()),
        }
    }
    out
}

/// Splits what follows a `[` at the `]` that closes it. The first member of a set may be a `]`.
fn split_set(text: &str) -> Option<(&str, &str)> {
    let members = text.strip_prefix(['!', '^']).unwrap_or(text);
    let (close, _) = members.match_indices(']').find(|&(at, _)| at > 0)?;
    let (set, after) = text.split_at(text.len() - members.len() + close);
    Some((set, &after[1..]))
}
