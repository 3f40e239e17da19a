//! Finds the cursors whose files are still on their inodes.

use std::cmp::Reverse;
use std::vec::Vec;

use super::identify::Identifier;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Likeness, SurveyedLog, name_of};
use crate::logfile::host::{Identity, SECOND};
use crate::logfile::ledger::{FileKey, Status};

impl Identifier<'_, '_> {
    pub(super) fn find_by_inode(&mut self, file: usize) {
        let mut keys: Vec<_> = self
            .evidence
            .ledger
            .on_inode(self.evidence.stat(file))
            .collect();
        keys.sort_by_key(|&key| {
            let cursor = self.cursor(key);
            Reverse((!cursor.is_missing, cursor.is_read(), cursor.offset, key))
        });
        for key in keys {
            let Some(reason) = self
                .reason_on_inode(key, file)
                .filter(|_| self.is_lost(key))
            else {
                continue;
            };
            if self.findings.is_new(file) {
                self.findings.set(file, Role::Known(key), reason);
            } else {
                self.findings.merge(key, file);
            }
        }
    }

    /// Why a file on the cursor's inode is its file, if the inode is enough to tell. The file may
    /// have been emptied and written again, or the inode may have been given to another.
    fn reason_on_inode(&mut self, key: FileKey, file: usize) -> Option<Reason> {
        let cursor = self.cursor(key);
        let stat = self.evidence.stat(file);
        let was_live = self.were_live.get(&key).copied();
        let is_in_place = was_live.is_some_and(|log| log.live == Some(file));
        if cursor.stat.is_unchanged_in(&stat) {
            let is_same = self.is_unchanged(key, file, is_in_place);
            return is_same.then_some(Reason::Unchanged);
        }
        let evidence = &mut *self.evidence;
        let is_certain = evidence.identity(cursor, file) == Identity::Certain;
        if !is_certain && !is_in_place {
            // Without birth times, a log that was renamed to another is told by having grown.
            let is_renamed_log = was_live.is_some_and(|log| log.live.is_none())
                && evidence.survey.files[file].is_named
                && evidence.best_likeness[file] == Likeness::Unrelated
                && stat.size > cursor.stat.size
                && evidence.matters(file, cursor.read.len);
            return (is_renamed_log && evidence.fits(file, cursor)).then_some(Reason::SameInode);
        }
        let is_same = match cursor.status {
            Status::Copy if cursor.is_blank() => cursor.stat.size == stat.size,
            Status::Copy => evidence.is_whole_of(file, cursor),
            _ if !cursor.is_blank() => evidence.fits(file, cursor) || !evidence.is_readable(file),
            // Format 1 kept neither a name nor a fingerprint of an old rotation.
            Status::Skipped if cursor.name.0.is_empty() => cursor.stat.size > 0,
            // It could not be read. If it has grown, it may have been a copy in the making.
            Status::Skipped => {
                cursor.stat.size > 0
                    && (cursor.stat.size == stat.size || !evidence.is_readable(file))
            }
            // An empty rotation may be a copy that had just been begun, so it is judged afresh.
            _ if is_in_place => evidence.best_likeness[file] > Likeness::Doubtful,
            _ => was_live.is_some() || evidence.best_likeness[file] > Likeness::Likely,
        };
        is_same.then_some(Reason::SameInode)
    }

    /// Whether a file with the cursor's inode, size and time is its file. Within one step of a
    /// coarse clock, another file can get all three.
    fn is_unchanged(&mut self, key: FileKey, file: usize, is_in_place: bool) -> bool {
        let cursor = self.cursor(key);
        let evidence = &mut *self.evidence;
        let stat = evidence.stat(file);
        let homes = self.homes.get(&key).map_or(&[][..], Vec::as_slice);
        let is_recent = |log: &&SurveyedLog| {
            let lineage = evidence.ledger.lineage(&log.log.key);
            lineage.is_some_and(|it| stat.modified + SECOND > it.written)
        };
        let may_be_another = stat.has_coarse_time()
            && (evidence.ledger.with_time(stat.modified).count() > 1
                || homes.iter().any(is_recent));
        if may_be_another
            && evidence.identity(cursor, file) != Identity::Certain
            && *name_of(&evidence.survey.files[file].path) != cursor.name.0
        {
            if !cursor.is_blank() && !evidence.is_readable(file) {
                return false;
            }
            let is_related = |log: &&SurveyedLog| {
                let likeness = log.member(file).map(|it| it.name.likeness);
                log.live == Some(file) || likeness.is_some_and(|it| it < Likeness::Unrelated)
            };
            let is_told_apart =
                homes.iter().any(is_related) || evidence.matters(file, cursor.read.len);
            if !is_told_apart || evidence.is_archive(file) != cursor.is_archive {
                return false;
            }
        }
        let needs_check = may_be_another || (is_in_place && !cursor.is_archive);
        !needs_check || evidence.fits(file, cursor) || !evidence.is_readable(file)
    }
}
