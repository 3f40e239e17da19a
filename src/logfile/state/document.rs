//! The text of a state file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::format;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::format1::Format1Log;
use super::paths::StoredPath;
use super::terms::Terms;
use crate::logfile::error::invalid;
use crate::logfile::rotation::{Hash, LogState};

const VERSION: u64 = 2;

/// What is saved for one log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub files: LogState,
    /// Where its links have led, so that a file is found after a link has moved on.
    pub targets: Vec<PathBuf>,
}

impl Entry {
    /// Whether the log has been absent at every look so far.
    pub fn has_never_existed(&self) -> bool {
        let live = &self.files.live;
        live.is_missing
            && live.stat.modified == 0
            && self.files.rotated.iter().all(|it| it.is_skipped())
    }
}

/// The entries by the absolute paths of their logs.
pub type Entries = BTreeMap<Arc<Path>, Entry>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<Files> {
    #[serde(rename = "version")]
    _version: u64,
    search: Terms,
    logs: Vec<Record<Files>>,
    checksum: Hash,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<Files> {
    path: StoredPath,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    targets: Vec<StoredPath>,
    files: Files,
}

/// Reads a state file of any format, if it was made for a search under `terms`.
pub fn parse(text: &[u8], terms: &Terms) -> io::Result<Entries> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    let Versioned { version } = serde_json::from_slice(text).map_err(damaged)?;
    match version {
        0 => Err(damaged("its version is wrong")),
        1 => parse_as::<Format1Log>(text, terms),
        VERSION => parse_as::<LogState>(text, terms),
        _ => Err(invalid(format!(
            "the state file has the newer format version {version}; this release reads up to \
             version {VERSION}"
        ))),
    }
}

fn parse_as<Files>(text: &[u8], terms: &Terms) -> io::Result<Entries>
where
    Files: Serialize + DeserializeOwned + Into<LogState>,
{
    let document: Document<Files> = serde_json::from_slice(text).map_err(damaged)?;
    if document.checksum != Hash::of(&serde_json::to_vec(&(&document.search, &document.logs))?) {
        return Err(damaged("its checksum is wrong"));
    }
    let mut entries = Entries::new();
    for record in document.logs {
        let entry = Entry {
            files: record.files.into(),
            targets: record.targets.into_iter().map(PathBuf::from).collect(),
        };
        if !entry.files.is_possible() {
            return Err(damaged("it holds an impossible position"));
        }
        entries.insert(PathBuf::from(record.path).into(), entry);
    }
    document.search.allow(terms)?;
    Ok(entries)
}

fn damaged(why: impl Display) -> io::Error {
    invalid(format!(
        "the state file is damaged, or this is not one ({why}); a new state file would search \
         from the start"
    ))
}

/// The text of a state file, with a line for each log.
pub fn print(terms: &Terms, entries: &Entries) -> io::Result<Vec<u8>> {
    let search = serde_json::to_string(terms)?;
    let records = entries.iter().map(|(path, entry)| {
        serde_json::to_string(&Record {
            path: StoredPath::from(&**path),
            targets: entry
                .targets
                .iter()
                .map(|path| path.as_path().into())
                .collect(),
            files: &entry.files,
        })
    });
    let records: Vec<_> = records.collect::<Result<_, _>>()?;
    let checksum = Hash::of(format!("[{search},[{}]]", records.join(",")).as_bytes());
    let (logs, checksum) = (records.join(",\n"), serde_json::to_string(&checksum)?);
    let text = format!(
        "{{\"version\":{VERSION},\n\"search\":{search},\n\"logs\":[\n{logs}\n],\n\
         \"checksum\":{checksum}}}\n"
    );
    Ok(text.into())
}
