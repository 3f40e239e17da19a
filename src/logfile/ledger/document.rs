//! The text of a state file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::format;
use std::io::{self, Write};
use std::vec::Vec;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Ledger;
use super::cursor::{FileCursor, FileKey, Lineage};
use super::fingerprint::Hash;
use super::migrate::{Files1, Files2, OldLog, migrate};
use super::stored::StoredPath;
use super::terms::Terms;
use crate::logfile::error::invalid;
use crate::logfile::host::Timestamp;

const VERSION: u64 = 3;

/// The checksum is of all the text before this.
const CHECKSUM: &[u8] = b"\"checksum\":";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: u64,
    search: Terms,
    looked_at: Option<Timestamp>,
    logs: Vec<(StoredPath, Lineage)>,
    files: Vec<(FileKey, FileCursor)>,
    checksum: Hash,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OldDocument<Files> {
    #[serde(rename = "version")]
    _version: u64,
    search: Terms,
    logs: Vec<OldLog<Files>>,
    checksum: Hash,
}

/// Reads a state file of any format.
pub fn parse(text: &[u8]) -> io::Result<(Terms, Ledger)> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }

    let Versioned { version } = serde_json::from_slice(text).map_err(damaged)?;
    let (terms, ledger) = match version {
        0 => return Err(damaged("its version is wrong")),
        1 => parse_old::<Files1>(text)?,
        2 => parse_old::<Files2>(text)?,
        VERSION => parse_current(text)?,
        _ => {
            return Err(invalid(format!(
                "the state file has the newer format version {version}; this release reads up to \
                 version {VERSION}"
            )));
        }
    };
    let mut ledger = ledger.ok_or_else(|| damaged("it holds an impossible position"))?;
    ledger.has_changed = false;
    Ok((terms, ledger))
}

fn parse_current(text: &[u8]) -> io::Result<(Terms, Option<Ledger>)> {
    let document: Document = serde_json::from_slice(text).map_err(damaged)?;
    let summed = memchr::memmem::rfind(text, CHECKSUM).unwrap_or(0);
    check(document.checksum, &text[..summed])?;
    let mut ledger = Ledger {
        looked_at: document.looked_at,
        ..Ledger::default()
    };
    for (key, cursor) in document.files {
        let is_too_high = |key: FileKey| i64::try_from(key.0).is_err();
        if is_too_high(key) || cursor.copy_of.is_some_and(is_too_high) {
            return Ok((document.search, None));
        }
        ledger.put_cursor(key, cursor);
    }
    let logs = document.logs.into_iter();
    let logs = logs.map(|(path, lineage)| (path.0.into(), Some(lineage)));
    ledger.put_lineages(BTreeMap::from_iter(logs));
    Ok((document.search, Some(ledger).filter(Ledger::is_possible)))
}

fn parse_old<Files>(text: &[u8]) -> io::Result<(Terms, Option<Ledger>)>
where
    Files: Serialize + DeserializeOwned + Into<Files2>,
{
    let document: OldDocument<Files> = serde_json::from_slice(text).map_err(damaged)?;
    let summed = serde_json::to_vec(&(&document.search, &document.logs))?;
    check(document.checksum, &summed)?;
    Ok((document.search, migrate(document.logs)))
}

fn check(checksum: Hash, summed: &[u8]) -> io::Result<()> {
    if checksum != Hash::of(summed) {
        return Err(damaged("its checksum is wrong"));
    }
    Ok(())
}

fn damaged(why: impl Display) -> io::Error {
    invalid(format!(
        "the state file is damaged, or this is not one ({why}); a new state file would search \
         from the start"
    ))
}

/// The text of a state file, with a line for each log and each file.
pub fn print(terms: &Terms, ledger: &Ledger) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    let search = serde_json::to_string(terms)?;
    let looked_at = serde_json::to_string(&ledger.looked_at)?;
    writeln!(text, "{{\"version\":{VERSION},")?;
    writeln!(text, "\"search\":{search},\n\"looked_at\":{looked_at},")?;
    let logs = ledger.logs.values();
    let logs = logs.map(|(path, lineage)| (StoredPath::from(&**path), lineage));
    print_array(&mut text, "logs", logs)?;
    print_array(&mut text, "files", ledger.files.iter())?;
    let checksum = serde_json::to_string(&Hash::of(&text))?;
    text.extend(CHECKSUM);
    writeln!(text, "{checksum}}}")?;
    Ok(text)
}

fn print_array(
    text: &mut Vec<u8>,
    name: &str,
    items: impl Iterator<Item = impl Serialize>,
) -> io::Result<()> {
    write!(text, "\"{name}\":[")?;
    for (index, item) in items.enumerate() {
        text.extend(if index == 0 { "\n" } else { ",\n" }.bytes());
        serde_json::to_writer(&mut *text, &item)?;
    }
    writeln!(text, "\n],")
}
