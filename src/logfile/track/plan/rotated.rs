//! Finds the rotations that have been read, which may have been renamed or compressed since.

use std::time::Duration;

use super::{Planner, Role, fits, is_start_of, on};
use crate::logfile::track::content::Content;
use crate::logfile::track::entry::{Cursor, Status};
use crate::logfile::{Error, Notice};

/// A file that has left the folder stays open, and keeps its disk space, until it is this quiet.
const ORPHAN_PATIENCE: Duration = Duration::from_secs(300);

/// Some tools and file systems keep a file's time only to two seconds.
const TIME_SLACK: u64 = 2_000_000_000;

impl Planner<'_> {
    pub(super) fn place_rotated(&mut self) -> Result<(), Error> {
        let entry = self.entry;
        // Unchanged files first, so that no other cursor takes one for its content.
        let unchanged: std::vec::Vec<_> = entry
            .rotated
            .iter()
            .map(|cursor| self.take_unchanged(cursor))
            .collect();
        for (cursor, unchanged) in entry.rotated.iter().zip(unchanged) {
            let content = match unchanged {
                Some(index) => {
                    self.boundary = self.boundary.max(index + 1);
                    let sibling = &self.candidates[index].sibling;
                    (!cursor.is_settled())
                        .then(|| self.open(sibling))
                        .transpose()?
                }
                None => self.find(cursor)?,
            };
            if unchanged.is_some() || content.is_some() {
                self.plan.rotated.push((cursor.clone(), content));
                continue;
            }
            self.dismiss_early_copy(cursor)?;
            if !cursor.is_settled() {
                self.plan.notices.push(Notice::Gap);
            }
        }
        Ok(())
    }

    fn take_unchanged(&mut self, cursor: &Cursor) -> Option<usize> {
        let index = (self.candidates.iter()).position(|file| file.sibling.stamp == cursor.stamp)?;
        self.candidates[index].role = Role::Taken;
        Some(index)
    }

    fn find(&mut self, cursor: &Cursor) -> Result<Option<Content>, Error> {
        if let Some(orphan) = self.orphan(cursor)? {
            self.dismiss_copies_of(&orphan)?;
            let is_recent = |since: std::time::Instant| since.elapsed() < ORPHAN_PATIENCE;
            if !cursor.is_settled()
                || orphan.stamp.is_fresher_than(ORPHAN_PATIENCE)
                || cursor.handle.rotated_at.is_some_and(is_recent)
            {
                return Ok(Some(orphan));
            }
            return Ok(None);
        }
        if let Some((index, content)) = self.find_by_content(cursor)? {
            self.candidates[index].role = Role::Taken;
            self.boundary = self.boundary.max(index + 1);
            return Ok(Some(content));
        }
        match cursor.status {
            Status::Skipped => Ok(None),
            _ => self.renamed(cursor),
        }
    }

    /// Sets aside the rotation that holds nothing but the start of an open file.
    pub(super) fn dismiss_copies_of(&mut self, orphan: &Content) -> Result<(), Error> {
        for index in self.unknown(self.boundary) {
            let sibling = &self.candidates[index].sibling;
            if sibling.stamp.size > 0 && is_start_of(&self.open(sibling)?, orphan)? {
                self.candidates[index].role = Role::Copy;
                break;
            }
        }
        Ok(())
    }

    /// Sets aside what is left of a file that was compressed before its last lines were written and
    /// read. It is the next rotation, but older and shorter than the cursor knows its file to be.
    fn dismiss_early_copy(&mut self, cursor: &Cursor) -> Result<(), Error> {
        let live = &self.entry.live;
        // If some of the live file was left unread, such a rotation could be that file.
        let was_live_read = live.stamp.size == live.read.len;
        let Some(&index) = self.unknown(self.boundary).first() else {
            return Ok(());
        };
        let sibling = &self.candidates[index].sibling;
        if !was_live_read || sibling.stamp.modified >= cursor.stamp.modified {
            return Ok(());
        }
        let copy = self.open(sibling)?;
        if on(&copy, copy.falls_short_of(&cursor.read))?
            && (live.read.len == 0 || !fits(&copy, live)?)
        {
            self.candidates[index].role = Role::Old;
        }
        Ok(())
    }

    /// Prefers a file with the same time, which compressing and moving keep, to the oldest.
    fn find_by_content(&self, cursor: &Cursor) -> Result<Option<(usize, Content)>, Error> {
        let stamp_at = |index: usize| self.candidates[index].sibling.stamp;
        let mut indices = self.unknown(0);
        indices.retain(|&index| {
            stamp_at(index).modified.saturating_add(TIME_SLACK) >= cursor.stamp.modified
        });
        indices.sort_by_key(|&index| {
            (
                stamp_at(index).modified != cursor.stamp.modified,
                index < self.boundary,
            )
        });
        for index in indices {
            let stamp = stamp_at(index);
            let has_hint =
                stamp.modified == cursor.stamp.modified || stamp.has_inode_of(&cursor.stamp);
            // Every file fits an empty mark.
            if cursor.read.len == 0 && !stamp.has_inode_of(&cursor.stamp) {
                continue;
            }
            let content = self.open(&self.candidates[index].sibling)?;
            if fits(&content, cursor)?
                && (has_hint || !self.is_claimed_by_live(&content, cursor)?)
            {
                return Ok(Some((index, content)));
            }
        }
        Ok(None)
    }

    /// Whether the live cursor has as good a claim to a file as `cursor`.
    fn is_claimed_by_live(&self, content: &Content, cursor: &Cursor) -> Result<bool, Error> {
        let live = &self.entry.live;
        Ok(live.read.len >= cursor.read.len && fits(content, live)?)
    }

    /// The cursor's file, if it is in the folder under a name that is not a rotation's.
    pub(super) fn renamed(&self, cursor: &Cursor) -> Result<Option<Content>, Error> {
        let same_inode = self
            .relatives(cursor)
            .filter(|content| content.stamp.has_inode_of(&cursor.stamp));
        match same_inode.take(1).next() {
            Some(content) if fits(&content, cursor)? => Ok(Some(content)),
            _ => Ok(None),
        }
    }

    /// The readable files that a cursor's file may have been renamed to.
    pub(super) fn relatives(&self, cursor: &Cursor) -> impl Iterator<Item = Content> {
        let relatives = (cursor.read.len > 0).then(|| self.folder.relatives(&cursor.stamp).ok());
        (relatives.into_iter().flatten().flatten()).filter_map(|sibling| self.open(&sibling).ok())
    }
}
