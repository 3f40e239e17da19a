//! Writes down the planner's findings as the log's next state.

use std::vec::Vec;

use super::cursor::{FileCursor, LogState, Status};
use super::family::Kinship;
use super::live::Whereabouts;
use super::planner::{ARCHIVE_SAMPLE_LEN, Planner, Role};
use super::stat::Identity;
use super::survey::Remainder;
use crate::logfile::notice::Notice;

/// How many files are remembered after they have gone, in case they come back.
const MISSING_KEPT: usize = 4;

/// What to read: the rotations whose cursors are not settled, in their order, and then the live file.
#[derive(Debug)]
pub struct Plan {
    /// It claims nothing that has not been read, so it may be saved at any point of the reading.
    pub state: LogState,
    /// The file of each of `state.rotated`.
    pub files: Vec<Option<usize>>,
    pub notices: Vec<Notice>,
    pub is_rotated: bool,
    /// The plan holds only if these files are still as the survey found them.
    pub relies_on: Vec<usize>,
    /// The files that are copies of others, or may turn out to be.
    pub copies: Vec<usize>,
}

impl Plan {
    /// Whether a notice is of a file that was not found, and may be in view a moment later.
    pub fn may_lack_a_file(&self) -> bool {
        (self.notices.iter()).any(|notice| matches!(notice, Notice::Gap | Notice::Moved { .. }))
    }
}

/// A cursor and its file.
type Placed = (FileCursor, Option<usize>);

impl Planner<'_> {
    pub(super) fn conclude(
        &mut self,
        whereabouts: Whereabouts,
        new: &[usize],
        returned: Option<usize>,
    ) -> Plan {
        let is_rotated = whereabouts != Whereabouts::InPlace;
        new.iter()
            .for_each(|&file| self.roles[file] = Role::Ignored);
        let mut placed = self.passed_over(is_rotated);
        placed.extend(self.known(returned));
        placed.extend(self.newly_rotated(whereabouts, new));
        let undecided = (0..self.files.len()).filter(|&file| self.roles[file] == Role::Undecided);
        let undecided: Vec<_> = undecided.collect();
        placed.extend(
            undecided
                .into_iter()
                .map(|file| (self.blank_cursor(file), None)),
        );
        forget_long_missing(&mut placed);

        let mut live = self.live_cursor(is_rotated, returned);
        let mut copies = Vec::new();
        for (file, &role) in self.roles.iter().enumerate() {
            if let Role::Copy(source) = role {
                let rotation = placed.iter_mut().find(|(_, file)| *file == Some(source));
                let cursor = rotation.map(|(cursor, _)| cursor);
                let cursor = cursor.or((Some(source) == self.live).then_some(&mut live));
                cursor
                    .into_iter()
                    .for_each(|cursor| cursor.copies.push(self.stat(file)));
            }
            copies.extend(matches!(role, Role::Copy(_) | Role::Undecided).then_some(file));
        }
        let relies_on = self.relies_on(&placed);
        let (rotated, files) = placed.into_iter().unzip();
        Plan {
            state: LogState {
                live,
                rotated,
                scope: None,
            },
            notices: std::mem::take(&mut self.notices),
            files,
            is_rotated,
            relies_on,
            copies,
        }
    }

    /// The files whose growth during the survey may have misled the planner.
    fn relies_on(&self, placed: &[Placed]) -> Vec<usize> {
        let others = (0..self.files.len()).filter(|&file| Some(file) != self.live);
        // An archive that was unfinished when it was surveyed may hold what seems to be lost.
        if !self.notices.is_empty() {
            return others.collect();
        }
        let is_copy_of_live = |&file: &usize| {
            self.live
                .is_some_and(|live| self.roles[file] == Role::Copy(live))
        };
        let mut files: Vec<_> = others.filter(is_copy_of_live).collect();
        for &(ref cursor, file) in placed {
            let is_new = file.is_some_and(|file| self.is_unknown(file));
            // A plain file may be a copy in the making, or have a writer that moves on to the live file.
            files.extend(
                file.filter(|_| !cursor.is_archive && (is_new || cursor.status != Status::Foreign)),
            );
            // It was passed over because of what the live file was like.
            files.extend(self.live.filter(|_| is_new && self.saved.scope.is_some()));
        }
        files
    }

    /// Cursors for the unknown files that are not new rotations.
    fn passed_over(&mut self, is_rotated: bool) -> Vec<Placed> {
        let is_first_sight = *self.saved == LogState::default();
        let unfound = self.unfound();
        let mut placed = Vec::new();
        for file in self.unknown() {
            if (!is_rotated || self.is_outside(file))
                && let Some(index) = self.probably_known_as(file, &unfound)
            {
                self.found[index] = Some(file);
                continue;
            }
            // It stays unknown, so that it is read if the link moves on to it or beyond it.
            let is_upcoming =
                self.files[file].is_peer && !is_first_sight && !self.was_out_of_view(file);
            if self.is_outside(file) || is_upcoming {
                continue;
            }
            let mut cursor = self.unread_cursor(file);
            if self
                .cheap_sample(file)
                .is_some_and(|it| it.remainder == Remainder::CutShort)
            {
                // Its few bytes so far would fit other files too.
                cursor = self.blank_cursor(file);
            }
            let is_concurrent = !is_first_sight
                && !cursor.is_blank()
                && !cursor.is_archive
                && !self.was_out_of_view(file)
                && cursor.stat.modified >= self.horizon();
            cursor.status = if is_concurrent {
                Status::Foreign
            } else {
                Status::Skipped
            };
            placed.push((cursor, Some(file)));
        }
        placed
    }

    fn known(&mut self, returned: Option<usize>) -> Vec<Placed> {
        let mut placed = Vec::new();
        for (index, cursor) in self.saved.rotated.iter().enumerate() {
            match self.found[index] {
                Some(file) => placed.push((self.moved_cursor(cursor, file), Some(file))),
                None if Some(index) == returned || cursor.is_blank() => {}
                None => {
                    // A mere header may be there without having been recognised. Then it is read as new.
                    if !cursor.is_missing && !cursor.is_settled() && !self.fits_any_rotation(cursor)
                    {
                        self.notify(Notice::Gap);
                    }
                    placed.push((missing(cursor), None));
                }
            }
        }
        placed
    }

    fn newly_rotated(&mut self, whereabouts: Whereabouts, new: &[usize]) -> Vec<Placed> {
        let cursor = &self.saved.live;
        let is_before_successor = |&file: &usize| {
            whereabouts.successor().is_some_and(|successor| {
                self.stat(file).modified < self.stat(successor).modified && self.was_put_off(file)
            })
        };
        let (earlier, new): (Vec<_>, Vec<_>) = new.iter().copied().partition(is_before_successor);
        let earlier = earlier.into_iter();
        let mut placed: Vec<_> = earlier
            .map(|file| (self.unread_cursor(file), Some(file)))
            .collect();
        match whereabouts {
            Whereabouts::InPlace => {}
            Whereabouts::Unknown if cursor.is_blank() => {}
            Whereabouts::Unknown => placed.push((missing(cursor), None)),
            Whereabouts::Moved(file) => placed.push((self.moved_cursor(cursor, file), Some(file))),
        }
        placed.extend(
            new.iter()
                .map(|&file| (self.unread_cursor(file), Some(file))),
        );
        placed
    }

    fn live_cursor(&mut self, is_rotated: bool, returned: Option<usize>) -> FileCursor {
        let saved = self.saved;
        match (self.live, returned) {
            (Some(live), Some(index)) => self.moved_cursor(&saved.rotated[index], live),
            (Some(live), None) if is_rotated => self.unread_cursor(live),
            (Some(live), None) => {
                self.doubt_emptying(live);
                self.moved_cursor(&saved.live, live)
            }
            (None, _) if is_rotated || *saved == LogState::default() => {
                FileCursor::absent(self.horizon())
            }
            (None, _) => saved.live.clone(),
        }
    }

    /// A log that has been written to, and is empty again, has been copied to somewhere.
    fn doubt_emptying(&mut self, live: usize) {
        let (before, now) = (self.saved.live.stat, self.stat(live));
        let has_family = self
            .files
            .iter()
            .any(|file| file.name.kinship == Kinship::Family);
        if self.live_identity() != Identity::Different
            && (before.size, now.size) == (0, 0)
            && now.modified > before.modified
            && self.saved.scope.is_some()
            && !has_family
        {
            self.notify(Notice::Gap);
        }
    }

    fn blank_cursor(&mut self, file: usize) -> FileCursor {
        FileCursor {
            stat: self.stat(file),
            is_archive: self.contents.is_archive(file),
            ..FileCursor::default()
        }
    }

    /// A cursor at the start of a file, with a fingerprint to find the file by until it is read.
    fn unread_cursor(&mut self, file: usize) -> FileCursor {
        let sample = self.cheap_sample(file);
        FileCursor {
            read: sample.map(|sample| sample.fingerprint).unwrap_or_default(),
            ..self.blank_cursor(file)
        }
    }

    /// The cursor, now that it is known to be in this file.
    fn moved_cursor(&mut self, saved: &FileCursor, file: usize) -> FileCursor {
        let mut cursor = FileCursor {
            stat: self.stat(file),
            is_missing: false,
            copies: Vec::new(),
            ..saved.clone()
        };
        let is_unchanged = saved.stat.is_unchanged_in(&cursor.stat);
        if saved.is_skipped() && (!is_unchanged || (saved.is_blank() && self.saved.scope.is_none()))
        {
            let mut cursor = self.unread_cursor(file);
            let has_grown =
                !saved.is_blank() && !cursor.is_archive && cursor.read.len > saved.read.len;
            cursor.status = if has_grown {
                Status::Foreign
            } else {
                saved.status
            };
            return cursor;
        }
        if saved.is_blank() && !(is_unchanged && saved.is_settled()) {
            return FileCursor {
                carry: saved.carry,
                ..self.unread_cursor(file)
            };
        }
        if is_unchanged {
            return cursor;
        }
        cursor.is_archive = self.contents.is_archive(file);

        let remainder = self.fit(file, saved);
        let may_have_grown =
            remainder.is_some_and(|rest| rest != Remainder::Nothing) || !saved.holes.is_empty();
        if (saved.status == Status::Done && may_have_grown)
            || (saved.status == Status::Waiting && cursor.is_archive)
        {
            cursor.status = Status::Stopped;
        }
        // What was seen so far may be a mere header. The rest tells the file from others.
        if remainder == Some(Remainder::More)
            && saved.read.len < ARCHIVE_SAMPLE_LEN
            && saved.holes.is_empty()
            && let Some(sample) = self.cheap_sample(file)
        {
            (cursor.read, cursor.status) = (sample.fingerprint, Status::Stopped);
        }
        cursor
    }
}

fn missing(cursor: &FileCursor) -> FileCursor {
    FileCursor {
        is_missing: true,
        copies: Vec::new(),
        ..cursor.clone()
    }
}

fn forget_long_missing(placed: &mut Vec<Placed>) {
    let missing = placed
        .iter()
        .filter(|(cursor, _)| cursor.is_missing)
        .count();
    let mut excess = missing.saturating_sub(MISSING_KEPT);
    placed.retain(|(cursor, _)| {
        let is_forgotten = cursor.is_missing && excess > 0;
        excess -= usize::from(is_forgotten);
        !is_forgotten
    });
}
