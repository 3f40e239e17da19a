//! Gives a notice where the evidence about a rotation leaves room for a gap or a repeat.

use super::cursor::FileCursor;
use super::family::Kinship;
use super::planner::{Planner, Role};
use super::stat::Identity;
use crate::logfile::notice::Notice;

impl Planner<'_> {
    pub(super) fn warn_of_gaps(&mut self, successor: Option<usize>, new: &[usize]) {
        let cursor = &self.saved.live;
        // An empty file leaves nothing to know it by, so any new rotation may be it.
        let has_new = !new.is_empty()
            || self
                .live
                .is_some_and(|live| self.roles.contains(&Role::Copy(live)));
        let may_be_any = cursor.is_blank() && (cursor.is_missing || has_new);
        if successor.is_none() && !may_be_any && !self.has_bare_rotation() {
            self.notify(Notice::Gap);
        }
        if successor.is_none() && self.has_empty_live_gone(new) {
            self.notify(Notice::Gap);
        }
        if let Some(file) = successor
            && (self.kinship(file) == Kinship::Outside
                || (self.is_outside(file) && !new.is_empty()))
            && !self.files[file].is_named
            && !self
                .roles
                .iter()
                .any(|&role| role == Role::Copy(file) || role == Role::Undecided)
            && (self.has_hit(file) || !(may_be_any || self.has_bare_rotation()))
        {
            let to = self.files[file].path.to_path_buf();
            self.notify(Notice::Moved { to });
        }
        // Rotators delete the oldest first. While one known rotation is left, no newer one is gone.
        let later = [new, successor.as_slice()].concat();
        if self.are_all_known_deleted(&later) && !self.is_sure_successor(successor, new) {
            self.notify(Notice::Gap);
        }
    }

    /// Whether the live file, which was empty, is gone although a new rotation is there. Birth
    /// times show that: the oldest new rotation is a later live file, and not a copy of that one.
    fn has_empty_live_gone(&mut self, new: &[usize]) -> bool {
        let (cursor, Some(&oldest), Some(live)) = (&self.saved.live, new.first(), self.live) else {
            return false;
        };
        let births = [cursor.stat, self.stat(oldest), self.stat(live)].map(|stat| stat.created);
        matches!(births, [Some(first), Some(second), Some(third)] if first < second && second < third)
            && cursor.is_blank()
            && !self.stat(oldest).has_inherited_time()
            && new.iter().all(|&file| !self.contents.is_archive(file))
            && !self.has_bare_rotation()
    }

    /// Whether no file can have come between the last pass's live file and the files to be read.
    fn is_sure_successor(&mut self, successor: Option<usize>, new: &[usize]) -> bool {
        let cursor = &self.saved.live;
        let Some(file) = successor else {
            return new.is_empty();
        };
        self.identity(cursor, file) == Identity::Certain
            || !(new.iter().copied().chain(self.live)).any(|later| self.fits(later, cursor))
    }

    pub(super) fn warn_of_repeats(
        &mut self,
        successor: Option<usize>,
        new: &[usize],
        returned: Option<usize>,
    ) {
        let saved = self.saved;
        let mut unfound = self.unfound();
        unfound.retain(|&index| Some(index) != returned && !saved.rotated[index].is_blank());
        let oldest = successor.map_or(self.horizon(), |file| {
            self.horizon().min(self.stat(file).modified)
        });
        for &file in new {
            let is_backdated = self.stat(file).is_well_before(oldest)
                && !self.was_put_off(file)
                && self.has_hit(file);
            if is_backdated
                || unfound
                    .iter()
                    .any(|&index| self.repeats(file, &saved.rotated[index]))
            {
                self.notify_repeats(file);
            }
        }
        // Without its inode, the successor may be a mere copy of a later file.
        if let Some(file) = successor
            && self.identity(&saved.live, file) == Identity::Different
            && new.iter().any(|&later| self.is_start_of(file, later))
            && self.has_hit(file)
        {
            self.notify_repeats(file);
        }
        let (Some(live), None) = (self.live, returned) else {
            return;
        };
        if let Some(&newest) = new.last().or(successor.as_ref())
            && self.live_identity() != Identity::Different
            && self.may_be_copy_of_live(newest)
            && self.has_hit(newest)
        {
            self.notify_repeats(newest);
        }
        if unfound
            .iter()
            .map(|&index| &saved.rotated[index])
            .any(|cursor| {
                self.identity(cursor, live) != Identity::Different && self.repeats(live, cursor)
            })
        {
            self.notify_repeats(live);
        }
    }

    /// Whether reading the file from its start would report again what the cursor has seen.
    fn repeats(&mut self, file: usize, cursor: &FileCursor) -> bool {
        self.fits(file, cursor) && self.contents.has_hit(file, cursor.read.len)
    }
}
