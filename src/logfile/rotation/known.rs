//! Finds the rotations that the state knows, which may have been renamed or compressed since.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::vec::Vec;

use super::cursor::{FileCursor, Status};
use super::family::{Kinship, Style};
use super::planner::{ARCHIVE_SAMPLE_LEN, Planner, Role};
use super::stat::{Identity, Timestamp};
use super::survey::Remainder;

/// Whether a file that fits the cursor holds nothing more, given what follows the fitting bytes.
fn is_whole(cursor: &FileCursor, remainder: Remainder) -> bool {
    match remainder {
        Remainder::Nothing => true,
        Remainder::CutShort => cursor.is_archive,
        // Only the start of a long archive is known.
        Remainder::More => cursor.is_archive && cursor.read.len == ARCHIVE_SAMPLE_LEN,
    }
}

impl<'a> Planner<'a> {
    /// Finds the files whose metadata has not changed. As a rule, that needs no reading.
    pub(super) fn find_unchanged(&mut self) {
        let saved = self.saved;
        let mut files_at: HashMap<Timestamp, usize> = HashMap::new();
        for cursor in saved.cursors().filter(|it| it.stat.has_coarse_time()) {
            *files_at.entry(cursor.stat.modified).or_default() += 1;
        }
        for (index, cursor) in saved.rotated.iter().enumerate().rev() {
            let Some(file) = self.with_inode_of(&cursor.stat) else {
                continue;
            };
            let is_undecided = cursor.is_blank() && !cursor.is_settled();
            let is_unchanged = cursor.stat.is_unchanged_in(&self.stat(file));
            if is_undecided || !self.is_unknown(file) || !is_unchanged {
                continue;
            }
            // Another file may have a deleted one's inode and size. If times are coarse it may have
            // its time too: by being new, or by being the archive of a file of the same second.
            let may_be_another = (files_at.get(&cursor.stat.modified))
                .is_some_and(|&count| count > 1 || cursor.stat.modified >= self.horizon());
            if may_be_another && !self.fits(file, cursor) && self.cheap_sample(file).is_some() {
                continue;
            }
            self.assign(index, file);
            for copy in &cursor.copies {
                if let Some(other) = self.with_inode_of(copy)
                    && self.is_unknown(other)
                    && copy.is_unchanged_in(&self.stat(other))
                {
                    self.roles[other] = Role::Copy(file);
                }
            }
        }
    }

    fn assign(&mut self, index: usize, file: usize) {
        self.roles[file] = Role::Known(index);
        self.found[index] = Some(file);
    }

    /// The saved rotations that have no file yet, longest first: a file that fits a long
    /// fingerprint may also fit a short one, such as that of a header alone.
    pub(super) fn unfound(&self) -> Vec<usize> {
        let indices = 0..self.found.len();
        let mut indices: Vec<_> = indices.filter(|&at| self.found[at].is_none()).collect();
        indices.sort_by_key(|&index| Reverse(self.saved.rotated[index].read.len));
        indices
    }

    /// The cursors of those rotations.
    pub(super) fn unfound_cursors(&self) -> Vec<&'a FileCursor> {
        let rotated = &self.saved.rotated;
        self.unfound().into_iter().map(|at| &rotated[at]).collect()
    }

    /// Finds the files that were compressed or copied with their time kept. Only files older than
    /// the last pass's live file are tried, as those cannot be new rotations.
    pub(super) fn find_by_time(&mut self) {
        let mut old = self.unknown();
        old.retain(|&file| self.stat(file).modified < self.horizon() && !self.is_outside(file));
        for index in self.unfound() {
            let cursor = &self.saved.rotated[index];
            let file = old.iter().copied().find(|&file| {
                self.is_unknown(file)
                    && self.stat(file).has_time_of(&cursor.stat)
                    && match cursor.is_blank() {
                        true => cursor.is_skipped() && !self.may_be_new_in_same_second(file),
                        false => self.is_whole_of(cursor, file),
                    }
            });
            file.into_iter().for_each(|file| self.assign(index, file));
        }
    }

    /// Whether the file has text, and may only seem old because its time was rounded down.
    fn may_be_new_in_same_second(&mut self, file: usize) -> bool {
        // Format 1 has blank cursors for files with text too.
        self.saved.scope.is_some()
            && self.stat(file).latest_write() >= self.horizon()
            && (self.cheap_sample(file)).is_some_and(|sample| sample.fingerprint.len > 0)
    }

    fn is_whole_of(&mut self, cursor: &FileCursor, file: usize) -> bool {
        self.fit(file, cursor)
            .is_some_and(|remainder| is_whole(cursor, remainder))
    }

    /// Finds a saved rotation by its content. `successor` is the file that was live at the last
    /// pass, once that is known.
    pub(super) fn find_by_content(&mut self, indices: &[usize], successor: Option<usize>) {
        let was_all_moved = !self.roles.iter().enumerate().any(|(file, role)| {
            matches!(role, &Role::Known(index)
                if self.saved.rotated[index].stat.is_unchanged_in(&self.stat(file)))
        });
        let mut unknown = self.unknown();
        unknown.sort_by_key(|&file| self.stat(file).modified);
        for &index in indices {
            let cursor = &self.saved.rotated[index];
            if cursor.is_blank() {
                continue;
            }
            let copies = cursor
                .copies
                .iter()
                .filter_map(|copy| self.with_inode_of(copy));
            let likely: Vec<_> = self
                .with_inode_of(&cursor.stat)
                .into_iter()
                .chain(copies)
                .collect();
            let file = likely.iter().chain(&unknown).copied().find(|&file| {
                self.is_unknown(file)
                    && (likely.contains(&file) || self.may_have_become(cursor, file, was_all_moved))
                    && self.is_file_of(cursor, file, successor)
            });
            file.into_iter().for_each(|file| self.assign(index, file));
        }
    }

    /// Whether a file on another inode may be the cursor's. Equal content alone does not show
    /// that: a log may hold the same lines day after day. `was_all_moved` says that no known
    /// file has kept its metadata, as when the folder has been copied.
    fn may_have_become(&mut self, cursor: &FileCursor, file: usize, was_all_moved: bool) -> bool {
        !self.is_outside(file)
            && (was_all_moved
                || self.stat(file).has_time_of(&cursor.stat)
                || (!cursor.is_archive && self.contents.is_archive(file))
                || (self.stat(file).size == cursor.stat.size && self.has_gone_out_of_turn(cursor)))
    }

    /// Whether an older rotation is still there. Rotators delete the oldest first, so the cursor's
    /// file has more likely been replaced by a copy, as logrotate's `renamecopy` does.
    fn has_gone_out_of_turn(&self, cursor: &FileCursor) -> bool {
        let is_older = |other: &FileCursor| {
            other.status != Status::Foreign && other.stat.modified < cursor.stat.modified
        };
        let mut known = self.saved.rotated.iter().zip(&self.found);
        !cursor.is_missing && known.any(|(other, file)| file.is_some() && is_older(other))
    }

    /// Whether the content shows that the file is the cursor's.
    fn is_file_of(&mut self, cursor: &FileCursor, file: usize, successor: Option<usize>) -> bool {
        let is_certain = self.identity(cursor, file) == Identity::Certain;
        let Some(remainder) = self.fit(file, cursor) else {
            let is_hinted = is_certain || self.stat(file).has_time_of(&cursor.stat);
            return is_hinted && self.cheap_sample(file).is_none();
        };
        if is_certain {
            return true;
        }

        // If another file starts the same way, this is a header, and shows nothing.
        let is_header = |planner: &mut Self, later: Option<usize>| {
            later.is_some_and(|later| planner.fits(later, cursor))
        };
        if is_whole(cursor, remainder) {
            return self.stat(file).has_time_of(&cursor.stat)
                || !is_header(self, successor)
                || !self.has_hit(file);
        }
        let may_be_longer = match cursor.status {
            Status::Skipped => {
                self.scheme(file).style == Style::Instance && !self.contents.is_archive(file)
            }
            _ => true,
        };
        let newest_known = self.found.iter().rev().find_map(|&file| file);
        let others = self
            .unknown()
            .into_iter()
            .filter(|&other| other != file)
            .map(Some);
        let mut others = [successor, self.live, newest_known]
            .into_iter()
            .chain(others);
        may_be_longer && !others.any(|other| is_header(self, other))
    }

    /// The saved rotation that this file probably is, although too little was seen of it to be sure.
    /// A late writer may have added lines to it, which must be read even if there is no rotation.
    pub(super) fn probably_known_as(&mut self, file: usize, unfound: &[usize]) -> Option<usize> {
        unfound.iter().copied().find(|&index| {
            let cursor = &self.saved.rotated[index];
            !cursor.is_skipped()
                && !cursor.is_missing
                && self.found[index].is_none()
                && match self.identity(cursor, file) {
                    Identity::Certain => true,
                    Identity::Probable => !self.may_be_sibling_on_freed_inode(file),
                    Identity::Different => !cursor.is_archive && self.contents.is_archive(file),
                }
                && self.fits(file, cursor)
        })
    }

    /// Whether the last pass saw this archive unfinished, and read on without it.
    pub(super) fn was_put_off(&self, file: usize) -> bool {
        self.saved.rotated.iter().any(|cursor| {
            cursor.is_archive
                && cursor.is_blank()
                && !cursor.is_settled()
                && self.identity(cursor, file) != Identity::Different
        })
    }

    /// Whether there were rotations at the last pass, and none of them is left. `later` are the
    /// rotations that have come since.
    pub(super) fn are_all_known_deleted(&mut self, later: &[usize]) -> bool {
        let is_rotation = |cursor: &FileCursor, file: usize| match cursor.status {
            Status::Foreign => false,
            Status::Skipped if self.files[file].name.may_be_another_log() => {
                (later.iter()).any(|&later| self.scheme(later) == self.scheme(file))
            }
            _ => true,
        };
        let mut known = self.saved.rotated.iter().zip(&self.found);
        if known.any(|(cursor, file)| file.is_some_and(|file| is_rotation(cursor, file))) {
            return false;
        }
        let mut gone = self.unfound_cursors();
        gone.retain(|it| it.status != Status::Foreign && !it.is_missing && !it.is_blank());
        // A file with only a header may be there without having been recognised.
        !gone.is_empty() && !gone.iter().any(|cursor| self.fits_any_rotation(cursor))
    }

    pub(super) fn fits_any_rotation(&mut self, cursor: &FileCursor) -> bool {
        (0..self.files.len()).any(|file| {
            self.kinship(file) == Kinship::Family
                && self.stat(file).latest_write() >= cursor.stat.modified
                && self.fits(file, cursor)
        })
    }

    /// The saved rotation that has got the log's name back.
    pub(super) fn returned(&mut self) -> Option<usize> {
        let live = self.live?;
        self.unfound().into_iter().find(|&index| {
            let cursor = &self.saved.rotated[index];
            let is_same = self.identity(cursor, live) == Identity::Certain
                || (cursor.stat.is_unchanged_in(&self.stat(live))
                    && !cursor.stat.has_coarse_time());
            is_same && !cursor.is_skipped() && self.fits(live, cursor)
        })
    }
}
