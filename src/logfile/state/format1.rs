//! Format 1, and its migration.
//!
//! It remembered only the last rotations, and knew the older ones by their names. So a migrated
//! log has no scope: at its next pass, files that are older than its position are left alone.

use std::vec::Vec;

use serde::{Deserialize, Serialize};

use crate::logfile::rotation::{
    FileCursor, FileFingerprint, FileStat, HASHED_LEN, Hash, LogState, Status,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Format1Log {
    live: Format1Cursor,
    rotated: Vec<Format1Cursor>,
    older: Vec<FileStat>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Format1Cursor {
    offset: u64,
    lines: u64,
    reported: u64,
    status: Status,
    read: FileFingerprint,
    stamp: FileStat,
}

impl From<Format1Cursor> for FileCursor {
    fn from(old: Format1Cursor) -> Self {
        // Only an archive has a size that is not its length, once it is read to its end.
        let is_archive = old.status != Status::Stopped && old.read.len != old.stamp.size;
        // Format 1 took the NULs at a file's end for an unfinished line. They may be filled in.
        let nuls = [0; HASHED_LEN];
        let is_padded = old.status == Status::Waiting
            && old.offset < old.read.len
            && old.read.tail == Hash::of(&nuls);
        Self {
            holes: Vec::from_iter(is_padded.then_some(old.offset..old.read.len)),
            status: old.status,
            offset: old.offset,
            lines: Some(old.lines),
            reported: old.reported,
            read: old.read,
            stat: old.stamp,
            is_archive,
            ..Self::default()
        }
    }
}

impl From<Format1Log> for LogState {
    fn from(old: Format1Log) -> Self {
        let older = old.older.into_iter().map(|stat| FileCursor {
            status: Status::Skipped,
            stat,
            ..FileCursor::default()
        });
        let rotated: Vec<_> = older
            .chain(old.rotated.into_iter().map(FileCursor::from))
            .collect();
        let mut live = FileCursor::from(old.live);
        // The live file was absent, or the search stopped before it came to it.
        let is_sound = live.is_possible() && !live.is_skipped();
        if live.stat == FileStat::default() && live.is_blank() && is_sound {
            let times = rotated.iter().map(|cursor| cursor.stat.modified);
            live = FileCursor::absent(times.max().unwrap_or(0));
        }
        Self {
            live,
            rotated,
            scope: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn padding_may_be_filled_in_after_the_migration() {
        let file = |text: &[u8]| {
            let mut file = crate::logfile::rotation::Fingerprinter::default();
            file.update(text);
            file.update(&[0; 10_000][text.len()..]);
            file
        };
        let cursor = FileCursor::from(Format1Cursor {
            offset: 4,
            lines: 1,
            reported: 0,
            status: Status::Waiting,
            read: file(b"one\n").fingerprint(&[]),
            stamp: FileStat::default(),
        });
        assert!(cursor.is_possible());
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
            let (read, stamp) = (FileFingerprint::default(), FileStat::default());
            let live = json!({
                "offset": offset, "lines": 0, "reported": 0, "status": status,
                "read": read, "stamp": stamp,
            });
            let log = json!({"live": live, "rotated": [], "older": []});
            let state = LogState::from(serde_json::from_value::<Format1Log>(log).unwrap());
            assert_eq!(state.is_possible(), is_possible);
            assert_eq!(state.live.is_missing, is_possible);
        }
    }
}
