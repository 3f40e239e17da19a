//! The state file. `docs/state-file.md` describes its format.

use std::collections::HashMap;
use std::format;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::string::{String, ToString};
use std::time::{Duration, Instant};
use std::vec::Vec;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use super::entry::Entry;
use super::mark::Hash;
use crate::logfile::error::invalid;
use crate::logfile::{Error, Report, Search};

const VERSION: u64 = 1;

/// Room for thousands of logs, and a quick end to reading a file that is something else.
const LONGEST: u64 = 16 << 20;

/// Bounds both what a crash repeats and how often the disk is synced.
const SAVE_INTERVAL: Duration = Duration::from_millis(500);

/// A state file that this process has locked.
#[derive(Debug)]
pub(super) struct StateFile {
    path: PathBuf,
    document: Document,
    /// The record of each log, by the path that it was given as.
    records: HashMap<PathBuf, usize>,
    has_changed: bool,
    saved_at: Instant,
    _lock: File,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    version: u64,
    search: Terms,
    logs: Vec<Record>,
    checksum: Hash,
}

/// What a position depends on, besides the file.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Terms {
    needles: Hash,
    ignore_case: bool,
    report: String,
    encoding: String,
    unpack: bool,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    path: Name,
    files: Entry,
}

/// An absolute path.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum Name {
    Text(String),
    Bytes(Vec<u8>),
}

impl StateFile {
    /// Locks and reads the file, or begins one.
    pub(super) fn open(path: &Path, search: &Search) -> Result<Self, Error> {
        Self::try_open(path, Terms::of(search)).map_err(|error| Error::state(error).at(path))
    }

    fn try_open(path: &Path, terms: Terms) -> io::Result<Self> {
        // Saving replaces the file, which must not happen to a link or a device.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        if fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(invalid("a state file must be a regular file"));
        }
        let lock = lock(&with_suffix(&path, ".lock"))?;
        let document = match File::open(&path) {
            Ok(file) => Document::read(file)?.made_with(&terms)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Document {
                version: VERSION,
                search: terms,
                logs: Vec::new(),
                checksum: Hash::of(&[]),
            },
            Err(error) => return Err(error),
        };
        Ok(Self {
            path,
            document,
            records: HashMap::new(),
            has_changed: false,
            saved_at: Instant::now(),
            _lock: lock,
        })
    }

    /// What was saved for a log, under this path or another that leads to the same place.
    pub(super) fn get(&mut self, log: &Path) -> Option<Entry> {
        let (name, logs) = (Name::of(log), &self.document.logs);
        let is_alias = |record: &Record| match &record.path {
            Name::Text(saved) => is_same_place(saved.as_ref(), log),
            Name::Bytes(_) => false,
        };
        let exact = logs.iter().position(|record| record.path == name);
        let index = exact.or_else(|| logs.iter().position(is_alias))?;
        self.records.insert(log.into(), index);
        Some(logs[index].files.clone())
    }

    pub(super) fn put(&mut self, log: &Path, files: Entry) {
        let logs = &mut self.document.logs;
        match self.records.get(log) {
            Some(&index) if logs[index].files == files => return,
            Some(&index) => logs[index].files = files,
            None => {
                self.records.insert(log.into(), logs.len());
                let path = Name::of(log);
                logs.push(Record { path, files });
            }
        }
        self.has_changed = true;
    }

    pub(super) fn is_due(&self) -> bool {
        self.saved_at.elapsed() >= SAVE_INTERVAL
    }

    /// How long until a change that is not saved yet should be.
    pub(super) fn due_in(&self) -> Option<Duration> {
        (self.has_changed).then(|| SAVE_INTERVAL.saturating_sub(self.saved_at.elapsed()))
    }

    pub(super) fn save_if_due(&mut self) -> Result<(), Error> {
        if self.is_due() { self.save() } else { Ok(()) }
    }

    pub(super) fn save(&mut self) -> Result<(), Error> {
        if self.has_changed {
            self.write()
                .map_err(|error| Error::state(error).at(&self.path))?;
            (self.has_changed, self.saved_at) = (false, Instant::now());
        }
        Ok(())
    }

    fn write(&mut self) -> io::Result<()> {
        self.document.checksum = self.document.sum()?;
        let mut text = serde_json::to_vec_pretty(&self.document)?;
        text.push(b'\n');
        if text.len() as u64 > LONGEST {
            return Err(invalid("too many logs: a state file is limited to 16 MiB"));
        }
        // The lock makes the name ours, and a fixed name leaves no litter after a crash.
        let temporary = with_suffix(&self.path, ".tmp");
        let _ = fs::remove_file(&temporary);
        let mut file = File::create_new(&temporary)?;
        if let Ok(metadata) = fs::metadata(&self.path) {
            file.set_permissions(metadata.permissions())?;
        }
        file.write_all(&text)?;
        file.sync_all()?;
        fs::rename(&temporary, &self.path)?;
        #[cfg(unix)]
        File::open(self.path.with_file_name(""))?.sync_all()?;
        Ok(())
    }
}

/// Locks a file of its own, as the state file is replaced at each save.
fn lock(path: &Path) -> io::Result<File> {
    let file = File::options().create(true).append(true).open(path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(error)) => Err(error),
        Err(TryLockError::WouldBlock) => Err(io::Error::new(
            io::ErrorKind::WouldBlock,
            "the state file is locked: another run is using it",
        )),
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_os_string();
    name.push(suffix);
    name.into()
}

/// Whether two paths are the same name in the same folder.
pub(super) fn is_same_place(one: &Path, other: &Path) -> bool {
    let folder = |path: &Path| fs::canonicalize(std::path::absolute(path).ok()?.parent()?).ok();
    one == other
        || (one.file_name() == other.file_name()
            && folder(one).is_some_and(|one| Some(one) == folder(other)))
}

impl Document {
    fn read(file: File) -> io::Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let damaged = |why: &dyn std::fmt::Display| {
            invalid(format!(
                "the state file is damaged, or this is not one ({why}); a new state file would \
                 search from the start"
            ))
        };
        let mut text = Vec::new();
        if file.metadata()?.len() > LONGEST
            || file.take(LONGEST + 1).read_to_end(&mut text)? as u64 > LONGEST
        {
            return Err(invalid(
                "this is not a state file: the limit for one is 16 MiB",
            ));
        }
        let Versioned { version } = serde_json::from_slice(&text).map_err(|why| damaged(&why))?;
        if version > VERSION {
            return Err(invalid(format!(
                "the state file has the newer format version {version}; this release reads version {VERSION}"
            )));
        }
        let document: Self = serde_json::from_slice(&text).map_err(|why| damaged(&why))?;
        if version != VERSION || document.checksum != document.sum()? {
            return Err(damaged(&"its checksum or version is wrong"));
        }
        match document
            .logs
            .iter()
            .all(|record| record.files.is_possible())
        {
            true => Ok(document),
            false => Err(damaged(&"it holds an impossible position")),
        }
    }

    fn sum(&self) -> io::Result<Hash> {
        Ok(Hash::of(&serde_json::to_vec(&(&self.search, &self.logs))?))
    }

    fn made_with(self, terms: &Terms) -> io::Result<Self> {
        let saved = &self.search;
        let other = if saved.needles != terms.needles || saved.ignore_case != terms.ignore_case {
            "other needles or another case rule (-i)".into()
        } else if saved.report != terms.report {
            format!("a report of {:?}, not {:?}", saved.report, terms.report)
        } else if saved != terms {
            format!(
                "the encoding {:?} and unpacking {}",
                saved.encoding,
                if saved.unpack { "on" } else { "off" }
            )
        } else {
            return Ok(self);
        };
        Err(invalid(format!(
            "the state file was made with {other}; use another state file for this search"
        )))
    }
}

impl Terms {
    fn of(search: &Search) -> Self {
        // The order of the needles, and repeats among them, change nothing that is reported.
        let needles = search.pattern.iter().flat_map(|pattern| pattern.needles());
        let needles = needles.chain(search.every_line.then_some(&[][..]));
        let mut hashes: Vec<_> = needles
            .map(|needle| xxh64(needle, 0).to_be_bytes())
            .collect();
        hashes.sort_unstable();
        hashes.dedup();
        let report = match search.report {
            Report::Lines | Report::Count => "lines",
            Report::Matches => "matches",
            Report::OverlappingMatches => "overlapping",
        };
        Self {
            needles: Hash::of(hashes.as_flattened()),
            ignore_case: search
                .pattern
                .as_ref()
                .is_some_and(|pattern| pattern.is_case_insensitive()),
            report: report.into(),
            encoding: search.encoding.to_string(),
            unpack: search.unpack,
        }
    }
}

impl Name {
    fn of(log: &Path) -> Self {
        let path = std::path::absolute(log).unwrap_or_else(|_| log.into());
        match path.into_os_string().into_string() {
            Ok(text) => Self::Text(text),
            Err(other) => Self::Bytes(other.into_encoded_bytes()),
        }
    }
}
