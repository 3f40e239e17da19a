//! Formats 1 and 2, in which each log had cursors of its own, and their way into a ledger.

use std::ops::Range;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::Ledger;
use super::cursor::{FileCursor, FileKey, Lineage, Status};
use super::fingerprint::{FileFingerprint, HASHED_LEN, Hash};
use super::stored::StoredPath;
use crate::logfile::host::FileStat;
use crate::logfile::lines::Carry;

// The checksums of these formats are of the parsed values, written out again. So the members must
// keep their order, and be left out exactly when they were.

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OldLog<Files> {
    path: StoredPath,
    #[serde(default, skip_serializing_if = "is_default")]
    targets: Vec<StoredPath>,
    files: Files,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Files1 {
    live: Cursor1,
    rotated: Vec<Cursor1>,
    older: Vec<FileStat>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cursor1 {
    offset: u64,
    lines: u64,
    reported: u64,
    status: OldStatus,
    read: FileFingerprint,
    stamp: FileStat,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Files2 {
    live: Cursor2,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rotated: Vec<Cursor2>,
    #[serde(default, skip_serializing_if = "is_default")]
    scope: Option<Hash>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cursor2 {
    status: OldStatus,
    #[serde(default, skip_serializing_if = "is_default")]
    offset: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    lines: Option<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    reported: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    carry: Carry,
    #[serde(default, skip_serializing_if = "is_default")]
    mid_line: bool,
    read: FileFingerprint,
    #[serde(default, skip_serializing_if = "is_default")]
    holes: Vec<Range<u64>>,
    stat: FileStat,
    #[serde(default, skip_serializing_if = "is_default")]
    archive: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    missing: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    copies: Vec<FileStat>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum OldStatus {
    #[default]
    Stopped,
    Waiting,
    Done,
    Skipped,
    Foreign,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl From<Cursor1> for Cursor2 {
    fn from(old: Cursor1) -> Self {
        // Format 1 took the NULs at a file's end for an unfinished line. They may be filled in.
        let is_padded = old.status == OldStatus::Waiting
            && old.offset < old.read.len
            && old.read.tail == Hash::of(&[0; HASHED_LEN]);
        Self {
            status: old.status,
            offset: old.offset,
            lines: Some(old.lines),
            reported: old.reported,
            read: old.read,
            holes: Vec::from_iter(is_padded.then_some(old.offset..old.read.len)),
            stat: old.stamp,
            // Only an archive has a size that is not its length, once it is read to its end.
            archive: old.status != OldStatus::Stopped && old.read.len != old.stamp.size,
            ..Self::default()
        }
    }
}

impl From<Files1> for Files2 {
    /// Format 1 did not record every rotation. So the log gets no scope, and at its next pass files
    /// that are older than its position are left alone.
    fn from(old: Files1) -> Self {
        let older = old.older.into_iter().map(|stat| Cursor2 {
            status: OldStatus::Skipped,
            stat,
            ..Cursor2::default()
        });
        let rotated: Vec<_> = older
            .chain(old.rotated.into_iter().map(Into::into))
            .collect();
        let mut live = Cursor2::from(old.live);
        // The live file was absent, or the search stopped before it came to it.
        if live.stat == FileStat::default() && live.read.len == 0 {
            let times = rotated.iter().map(|cursor| cursor.stat.modified);
            live.stat.modified = times.max().unwrap_or(0);
            live.missing = true;
        }
        let scope = None;
        Self {
            live,
            rotated,
            scope,
        }
    }
}

impl Cursor2 {
    /// `None` if no search could have left this.
    fn migrate(&self) -> Option<FileCursor> {
        let mut cursor = FileCursor {
            status: match self.status {
                OldStatus::Stopped => Status::Stopped,
                OldStatus::Waiting => Status::Waiting,
                OldStatus::Done => Status::Done,
                OldStatus::Skipped | OldStatus::Foreign => Status::Skipped,
            },
            offset: self.offset,
            lines: self.lines,
            reported: self.reported,
            carry: self.carry,
            is_mid_line: self.mid_line,
            read: self.read,
            holes: self.holes.clone(),
            stat: self.stat,
            is_archive: self.archive,
            is_missing: self.missing,
            ..FileCursor::default()
        };
        if !cursor.is_possible() {
            return None;
        }
        if !cursor.is_read() {
            cursor.offset = cursor.read.len;
            cursor.lines = None;
        }
        Some(cursor)
    }
}

/// `None` if a log holds an impossible position.
pub fn migrate<Files: Into<Files2>>(logs: Vec<OldLog<Files>>) -> Option<Ledger> {
    let mut ledger = Ledger::default();
    let mut lineages = std::collections::BTreeMap::new();
    for log in logs {
        let files: Files2 = log.files.into();
        let mut lineage = Lineage {
            written: files.live.stat.modified,
            targets: log.targets,
            scope: files.scope,
            ..Lineage::default()
        };
        for old in &files.rotated {
            add(&mut ledger, &mut lineage, old)?;
        }
        if !files.live.migrate()?.is_read() {
            return None;
        }
        if !files.live.missing {
            lineage.live = Some(add(&mut ledger, &mut lineage, &files.live)?);
        }
        lineages.insert(log.path.0.into(), Some(lineage));
    }
    ledger.put_lineages(lineages);
    Some(ledger)
}

/// Enters a file and its copies. If another log has seen the same bytes of it, the two share the
/// cursor that has come further. Cursors that have seen different lengths are merged at the next
/// pass, when the file can be compared with both.
fn add(ledger: &mut Ledger, lineage: &mut Lineage, old: &Cursor2) -> Option<FileKey> {
    let cursor = old.migrate()?;
    let progress = |cursor: &FileCursor| (cursor.is_read(), cursor.offset, cursor.reported);
    let is_same = |&key: &FileKey| {
        let other = ledger.cursor(key);
        other.read == cursor.read && other.stat.is_surely(&cursor.stat)
    };
    let shared = ledger.on_inode(cursor.stat).find(is_same);
    let key = shared.unwrap_or(ledger.next_key());
    if cursor.is_read() {
        lineage.files.push(key);
    } else {
        lineage.others.push(key);
    }
    if ledger
        .get(key)
        .is_none_or(|other| progress(other) < progress(&cursor))
    {
        ledger.put_cursor(key, cursor);
    }
    for &stat in &old.copies {
        let copy = FileCursor {
            status: Status::Copy,
            copy_of: Some(key),
            stat,
            ..FileCursor::default()
        };
        lineage.others.push(ledger.next_key());
        ledger.put_cursor(ledger.next_key(), copy);
    }
    Some(key)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use serde_json::json;

    use super::*;
    use crate::logfile::ledger::Fingerprinter;

    #[test]
    fn padding_may_be_filled_in_after_the_migration() {
        let file = |text: &[u8]| {
            let mut file = Fingerprinter::default();
            file.update(text);
            file.update(&[0; 10_000][text.len()..]);
            file
        };
        let old = Cursor2::from(Cursor1 {
            offset: 4,
            lines: 1,
            reported: 0,
            status: OldStatus::Waiting,
            read: file(b"one\n").fingerprint(&[]),
            stamp: FileStat::default(),
        });
        let cursor = old.migrate().unwrap();
        assert_eq!(file(b"one\ntwo\n").fingerprint(&cursor.holes), cursor.read);
        assert_ne!(file(b"new\ntwo\n").fingerprint(&cursor.holes), cursor.read);
    }

    #[test]
    fn an_impossible_position_is_not_taken_for_an_absent_log() {
        for (offset, status, is_possible) in [
            (0, "stopped", true),
            (7, "stopped", false),
            (0, "skipped", false),
        ] {
            let live = json!({
                "offset": offset, "lines": 0, "reported": 0, "status": status,
                "read": FileFingerprint::default(), "stamp": FileStat::default(),
            });
            let log = json!([{"path": "/a", "files": {"live": live, "rotated": [], "older": []}}]);
            let ledger = migrate::<Files1>(serde_json::from_value(log).unwrap());
            let live = ledger.map(|ledger| ledger.lineage(Path::new("/a")).unwrap().live);
            assert_eq!(live, is_possible.then_some(None));
        }
    }
}
