//! Globs: one syntax for logs, for rotations and for names.
//!
//! The `glob` crate does the matching. It has no braces, backslash, `[^…]` or named classes, so a
//! glob is first rewritten into one or more of its patterns.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, io, vec};

use glob::{MatchOptions, Pattern};

use super::listing::{Freshness, Listings};
use super::tokens::{ARCHIVE_ENDINGS, without_archive_ending};
use crate::logfile::error::Error;
use crate::logfile::host::{Entry, FileStat, Host, Kind, is_absence};

/// As in a shell, `*` matches neither a `/` nor the dot of a hidden file.
const AS_IN_A_SHELL: MatchOptions = MatchOptions {
    case_sensitive: !cfg!(windows),
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// The classes that may be named in a set, as in `[[:digit:]]`.
const CLASSES: [(&str, &str); 12] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:blank:]", " \t"),
    ("[:cntrl:]", "\x01-\x1F\x7F"),
    ("[:digit:]", "0-9"),
    ("[:graph:]", "\"-~!"),
    ("[:lower:]", "a-z"),
    ("[:print:]", " -~"),
    ("[:punct:]", ":-@!-/[-`{-~"),
    ("[:space:]", " \t-\r"),
    ("[:upper:]", "A-Z"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

/// Each pair of braces multiplies the patterns, so their number needs a limit.
const MOST_ALTERNATIVES: usize = 1024;

/// A glob for names, as in grep's `--include`.
///
/// It has the syntax of [`Logs::glob`](crate::logfile::Logs::glob), but `*` and `?` match any
/// character, and a `[` that is not closed stands for itself.
///
/// ```
/// let pattern = straddle::logfile::NamePattern::new("*-[[:digit:]].{log,err}")?;
/// assert!(pattern.matches("job-7.err"));
/// assert!(!pattern.matches("job-x.log"));
/// # Ok::<(), straddle::logfile::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NamePattern(Vec<Pattern>);

impl NamePattern {
    /// Parses a glob.
    ///
    /// # Errors
    ///
    /// If the glob is not valid.
    pub fn new(glob: &str) -> Result<Self, Error> {
        let parse = |text: &String| {
            let mut pattern = rewrite(text, "[[]")?;
            while pattern.contains("**") {
                pattern = pattern.replace("**", "*");
            }
            Pattern::new(&pattern).map_err(|error| error.msg)
        };
        let patterns = alternatives(glob).and_then(|all| all.iter().map(parse).collect());
        patterns.map(Self).map_err(|why| refuse(glob, why))
    }

    /// Whether the glob matches all of `name`.
    pub fn matches(&self, name: &str) -> bool {
        let options = MatchOptions {
            case_sensitive: AS_IN_A_SHELL.case_sensitive,
            ..MatchOptions::default()
        };
        self.0.iter().any(|it| it.matches_with(name, options))
    }
}

fn refuse(glob: &str, why: &str) -> Error {
    Error::options(format!("{glob}: this is not a valid glob: {why}"))
}

/// Whether the character takes the meaning from the next. On Windows it separates folders.
fn is_escape(c: char) -> bool {
    c == '\\' && !cfg!(windows)
}

/// The globs that braces stand for. The text as it is comes too, as a name may have braces in it.
fn alternatives(glob: &str) -> Result<Vec<String>, &'static str> {
    let mut done = Vec::new();
    let mut pending = vec![glob.to_string()];
    while let Some(text) = pending.pop() {
        match first_braces(&text) {
            Some(marks) => {
                let before = &text[..marks[0]];
                let after = &text[marks[marks.len() - 1] + 1..];
                let choices = marks.windows(2).rev().map(|at| &text[at[0] + 1..at[1]]);
                pending.extend(choices.map(|choice| format!("{before}{choice}{after}")));
            }
            None => done.push(text),
        }
        if done.len() + pending.len() > MOST_ALTERNATIVES {
            return Err("its braces give more than 1,024 alternatives");
        }
    }
    if done.len() > 1 {
        done.push(glob.into());
    }
    Ok(done)
}

/// The offsets of the `{`, the commas and the `}` of the first list to be closed.
fn first_braces(text: &str) -> Option<Vec<usize>> {
    let mut open: Vec<Vec<usize>> = Vec::new();
    let mut rest = text.chars();
    while let Some(c) = rest.next() {
        let at = text.len() - rest.as_str().len() - c.len_utf8();
        match c {
            '[' => rest = split_set(rest.as_str()).map_or(rest.clone(), |(_, it)| it.chars()),
            '{' => open.push(vec![at]),
            ',' => open.last_mut().into_iter().for_each(|marks| marks.push(at)),
            '}' => {
                if let Some(mut marks) = open.pop().filter(|marks| marks.len() > 1) {
                    marks.push(at);
                    return Some(marks);
                }
            }
            _ if is_escape(c) => _ = rest.next(),
            _ => {}
        }
    }
    None
}

/// Splits what follows a `[` at the `]` that closes it. The first member of a set may be a `]`.
fn split_set(text: &str) -> Option<(&str, &str)> {
    let members = text.strip_prefix(['!', '^']).unwrap_or(text);
    let mut rest = members.strip_prefix(']').unwrap_or(members);
    while !rest.starts_with(']') {
        let class = (rest.strip_prefix("[:")).and_then(|name| name.split_once(":]"));
        rest = match class {
            Some((_, after)) => after,
            None => &rest[rest.chars().next()?.len_utf8()..],
        };
    }
    Some((&text[..text.len() - rest.len()], &rest[1..]))
}

/// Rewrites a glob without braces for the `glob` crate. `unclosed` replaces a `[` with no `]`.
fn rewrite(glob: &str, unclosed: &str) -> Result<String, &'static str> {
    let mut pattern = String::new();
    let mut rest = glob.chars();
    while let Some(c) = rest.next() {
        if is_escape(c) {
            pattern += &Pattern::escape(&rest.next().unwrap_or(c).to_string());
        } else if c != '[' {
            pattern.push(c);
        } else if let Some((set, after)) = split_set(rest.as_str()) {
            if set.ends_with(is_escape) && after.contains(']') {
                return Err("a backslash escapes nothing within [ ]; put the ] first, as in []a]");
            }
            let set = (CLASSES.iter()).fold(set.to_string(), |set, it| set.replace(it.0, it.1));
            if set
                .split_once("[:")
                .is_some_and(|(_, it)| it.contains(":]"))
            {
                return Err("it names a class that does not exist");
            }
            pattern += &match set.strip_prefix('^') {
                Some(negated) => format!("[!{negated}]"),
                None => format!("[{set}]"),
            };
            rest = after.chars();
        } else {
            pattern += unclosed;
        }
    }
    Ok(pattern)
}

/// A glob for paths.
#[derive(Clone, Debug)]
pub struct Glob {
    pub text: String,
    pub branches: Vec<Branch>,
}

/// One of the alternatives that a glob's braces give.
#[derive(Clone, Debug)]
pub struct Branch {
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

impl Glob {
    pub fn new(text: &str) -> Result<Self, Error> {
        let mut texts = alternatives(text).map_err(|why| refuse(text, why))?;
        // A name may have a backslash in it, as systemd's have.
        if text.contains(is_escape) {
            texts.push(text.replace('\\', r"\\"));
        }
        let branches: Result<_, _> = texts.iter().map(|text| Branch::new(text)).collect();
        Ok(Self {
            branches: branches.map_err(|why| refuse(text, why))?,
            text: text.into(),
        })
    }
}

impl Branch {
    fn new(text: &str) -> Result<Self, &'static str> {
        let parse = |part: &str| Pattern::new(&rewrite(part, "[")?).map_err(|error| error.msg);
        let mut steps = Vec::new();
        let mut parts = Path::new(text).components();
        let name = match parts.next_back() {
            Some(Component::Normal(name)) if !text.ends_with(std::path::is_separator) => name,
            _ => return Err("it must end in a name, such as *"),
        };
        for part in parts {
            let text = part.as_os_str().to_string_lossy();
            let is_special = |c| is_escape(c) || ['*', '?', '['].contains(&c);
            steps.push(match part {
                Component::Normal(_) if text == "**" => FolderStep::AnyDepth,
                Component::Normal(_) if text.contains(is_special) => {
                    FolderStep::Matching(parse(&text)?)
                }
                _ => FolderStep::Literal(part.as_os_str().into()),
            });
        }
        let mut name = name.to_string_lossy();
        if name == "**" {
            steps.push(FolderStep::AnyDepth);
            name = "*".into();
        }
        let name = parse(&name)?;
        Ok(Self { steps, name })
    }

    /// The name, if it has no wildcard and so needs no listing.
    pub fn literal_name(&self) -> Option<&str> {
        Some(self.name.as_str()).filter(|name| !name.contains(['*', '?', '[']))
    }

    pub fn matches(&self, name: &OsStr) -> bool {
        is_match(&self.name, name)
    }

    /// The same, or if the name would match when it is compressed or before it is.
    pub fn matches_in_any_form(&self, name: &OsStr) -> bool {
        let text = name.to_string_lossy();
        let plain = &text[..without_archive_ending(text.as_bytes()).len()];
        let matches_packed = |ending: &&str| self.matches(format!("{plain}.{ending}").as_ref());
        self.matches(name)
            || self.matches(plain.as_ref())
            || ARCHIVE_ENDINGS.iter().any(matches_packed)
    }
}

fn is_match(pattern: &Pattern, name: &OsStr) -> bool {
    pattern.matches_with(&name.to_string_lossy(), AS_IN_A_SHELL)
}

/// Goes through the folders that globs lead to, and notes what it has looked at.
pub struct Walker<'w> {
    pub host: &'w dyn Host,
    pub listings: &'w mut Listings,
    pub trace: Trace,
}

#[derive(Debug, Default)]
pub struct Trace {
    /// The canonical folders in which a new name may match. Each has its stat, if a change is sure
    /// to show in that.
    pub folders: Vec<(PathBuf, Option<Option<FileStat>>)>,
    /// The folders that may hold matches, but cannot be searched for them.
    pub unlisted: Vec<(PathBuf, io::Error)>,
}

impl Walker<'_> {
    /// The folders that may hold matches, as the glob spells them. The current one is empty.
    pub fn folders(&mut self, branch: &Branch) -> Vec<PathBuf> {
        let mut folders = vec![PathBuf::new()];
        for step in &branch.steps {
            let mut pending = std::mem::take(&mut folders);
            while let Some(folder) = pending.pop() {
                match step {
                    FolderStep::Literal(name) => folders.push(folder.join(name)),
                    FolderStep::Matching(pattern) => {
                        let is_wanted = |entry: &Entry| is_match(pattern, &entry.name);
                        folders.extend(self.entries(&folder, Kind::Folder, is_wanted));
                    }
                    FolderStep::AnyDepth => {
                        let is_wanted = |entry: &Entry| {
                            entry.kind != Kind::Link
                                && !entry.name.as_encoded_bytes().starts_with(b".")
                        };
                        pending.extend(self.entries(&folder, Kind::Folder, is_wanted));
                        folders.push(folder);
                    }
                }
            }
            folders.sort_unstable();
            folders.dedup();
        }
        folders
    }

    /// The wanted entries of a folder that are of this kind, or are links to one that is.
    pub fn entries(
        &mut self,
        folder: &Path,
        kind: Kind,
        is_wanted: impl Fn(&Entry) -> bool,
    ) -> Vec<PathBuf> {
        let host = self.host;
        let spelt = Path::new(".").join(folder);
        let canonical = host.canonicalize(&spelt).unwrap_or(spelt);
        let listing = match self.listings.get(host, &canonical, Freshness::ThisPass) {
            Ok(listing) if listing.is_complete => listing,
            failed => {
                let error = failed.err().or_else(|| host.list(&canonical).err());
                let error = error.filter(|error| !is_absence(error));
                (self.trace.unlisted).extend(error.map(|error| (folder.into(), error)));
                self.trace.folders.push((canonical, None));
                return Vec::new();
            }
        };
        let stat = listing.is_stat_enough.then_some(listing.stat);
        self.trace.folders.push((canonical, stat));
        let is_of_kind = |entry: &&Entry| {
            let target = || host.metadata(&folder.join(&entry.name));
            entry.kind == kind
                || (entry.kind == Kind::Link && target().is_ok_and(|it| it.kind == kind))
        };
        let wanted = listing.entries.iter().filter(|entry| is_wanted(entry));
        let found = wanted.filter(is_of_kind);
        found.map(|entry| folder.join(&entry.name)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_for_names_and_for_paths_agree() {
        for (glob, matching, other) in [
            ("*.{err,out}", "job.out", "job.log"),
            ("{a,b{1,2}}.log", "b2.log", "b.log"),
            ("{a,b}*", "{a,b}.log", "c.log"),
            ("{a}*", "{a}.log", "a.log"),
            ("a[{,]b[,}]", "a,b}", "ab"),
            ("app-[^0-9].log", "app-x.log", "app-1.log"),
            ("app-[!0-9].log", "app-é.log", "app-1.log"),
            ("[[:digit:][:upper:]]", "Q", "q"),
            ("[^[:punct:]]", "q", "]"),
            ("[]x]?", "]é", "]"),
            #[cfg(not(windows))]
            (r"a\*", "a*", "ab"),
        ] {
            let of_names = NamePattern::new(glob).unwrap();
            let of_paths = Glob::new(glob).unwrap().branches;
            let is_case_only = cfg!(windows) && other.eq_ignore_ascii_case(matching);
            for (name, expected) in [(matching, true), (other, is_case_only)] {
                assert_eq!(of_names.matches(name), expected, "{glob} {name}");
                let is_match = of_paths.iter().any(|it| it.matches(name.as_ref()));
                assert_eq!(is_match, expected, "{glob} {name}");
            }
        }
    }

    #[test]
    fn a_bad_glob_is_refused() {
        for glob in [
            "[[:nonsense:]]",
            "a[",
            "logs/**.log",
            "logs/",
            &"{a,b}".repeat(11),
        ] {
            let message = Glob::new(glob).unwrap_err().to_string();
            assert!(message.contains("not a valid glob"), "{message}");
        }
    }
}
