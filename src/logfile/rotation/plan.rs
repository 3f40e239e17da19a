//! Takes the planner's steps in their order.

use std::collections::HashSet;
use std::vec::Vec;

use super::cursor::LogState;
use super::family::Style;
use super::live::Whereabouts;
use super::next_state::Plan;
use super::planner::{Planner, Role};
use super::stat::{QUIET_PERIOD, Timestamp};
use super::survey::{Contents, Survey};

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "it is only ever returned")]
pub enum Decision {
    Read(Plan),
    /// A rotation is under way. The state stays as it is, and the log is looked at again soon.
    Wait,
    /// This file comes next, and cannot be read.
    Unreadable(usize),
}

/// Decides what to read. With no saved state, the rotations that exist are left alone.
pub fn plan(
    survey: &Survey,
    saved: Option<&LogState>,
    contents: &mut dyn Contents,
    now: Timestamp,
) -> Decision {
    let blank = LogState::default();
    let mut planner = Planner::new(survey, saved.unwrap_or(&blank), contents, now);
    let decision = match saved {
        Some(_) => planner.decide(),
        None => planner.decide_at_first_sight(),
    };
    match decision {
        Decision::Read(mut plan) => {
            plan.state.scope = Some(survey.scope);
            Decision::Read(plan)
        }
        other => other,
    }
}

impl Planner<'_> {
    fn decide_at_first_sight(&mut self) -> Decision {
        match self.find_copies_of_live(&HashSet::new()) {
            true => Decision::Wait,
            false => Decision::Read(self.conclude(Whereabouts::InPlace, &[], None)),
        }
    }

    fn decide(&mut self) -> Decision {
        self.find_unchanged();
        let former_copies = self.former_copies();
        self.find_copies();
        self.find_by_time();
        let returned = self.returned();
        // Longer fingerprints are matched first, as their files may also fit a shorter one.
        let mut longer = self.unfound();
        longer.retain(|&index| Some(index) != returned);
        let live_len = self.saved.live.read.len;
        let shorter = longer.split_off(
            longer.partition_point(|&index| self.saved.rotated[index].read.len > live_len),
        );
        self.find_by_content(&longer, None);
        let mut whereabouts = self.find_last_live(returned.is_none(), &former_copies);
        let successor = whereabouts.successor();
        if let Some(file) = successor {
            self.roles[file] = Role::Ignored;
        }
        self.find_by_content(&shorter, successor);

        let mut new = Vec::new();
        if whereabouts != Whereabouts::InPlace {
            new = self.new_rotations(successor, &former_copies);
            // The log may only be out of reach for the moment.
            if self.live.is_none() && successor.is_none() && new.is_empty() {
                whereabouts = Whereabouts::InPlace;
            }
        }
        let obstacle = match whereabouts {
            Whereabouts::InPlace => self
                .find_copies_of_live(&former_copies)
                .then_some(Decision::Wait),
            _ => self.find_obstacle(successor, &mut new),
        };
        if let Some(decision) = obstacle {
            return decision;
        }
        if whereabouts == Whereabouts::InPlace {
            self.doubt_siblings(&former_copies);
        } else {
            self.warn_of_gaps(successor, &new);
            self.warn_of_repeats(successor, &new, returned);
        }
        Decision::Read(self.conclude(whereabouts, &new, returned))
    }

    /// The rotations that have come after the successor, oldest first.
    fn new_rotations(
        &mut self,
        successor: Option<usize>,
        former_copies: &HashSet<usize>,
    ) -> Vec<usize> {
        let renamed = self.renamed();
        let schemes = self.schemes(successor.or(renamed));
        let mut new = self.unknown();
        new.retain(|&file| {
            let is_old = self.was_out_of_view(file)
                || successor
                    .is_some_and(|successor| self.is_old_but_newly_in_view(file, successor));
            Some(file) == renamed
                || !(is_old
                    || former_copies.contains(&file)
                    || self.is_outside(file)
                    || self.belongs_to_another_log(file, &schemes))
        });
        self.sort_oldest_first(&mut new, successor);
        self.drop_old_archives(&mut new, successor);
        new
    }

    /// Whether a file that the last pass did not look at comes before the successor, although it
    /// was written after the horizon.
    fn is_old_but_newly_in_view(&mut self, file: usize, successor: usize) -> bool {
        if !self.is_new_scope || self.stat(file).modified >= self.stat(successor).modified {
            return false;
        }
        // The successor's time may be that of a late writer, or of its compression.
        let [name, successors] = [file, successor].map(|file| &self.files[file].name);
        let is_named_as_earlier = name.scheme != successors.scheme
            || (name.scheme.style == Style::Dated && name.numbers < successors.numbers);
        let has_true_time =
            !self.contents.is_archive(successor) || self.stat(successor).has_inherited_time();
        let is_migrated = self.saved.scope.is_none();
        self.contents.is_archive(file) || (is_migrated && has_true_time && is_named_as_earlier)
    }

    /// Drops the archives that must be of known files, but cannot be recognised by their content:
    /// they are unreadable, or the state has no fingerprint of those files.
    ///
    /// Files are compressed oldest first. So while the successor is plain, an archive that has come
    /// as a known file has gone is of that file.
    fn drop_old_archives(&mut self, new: &mut Vec<usize>, successor: Option<usize>) {
        let Some(successor) = successor.filter(|&file| !self.contents.is_archive(file)) else {
            return;
        };
        let mut gone = self.unfound_cursors();
        gone.retain(|cursor| cursor.is_settled() && !cursor.is_missing && !cursor.is_archive);
        new.retain(|&file| {
            let is_of_successor =
                self.files[file].path.with_extension("") == *self.files[successor].path;
            if is_of_successor
                || !self.contents.is_archive(file)
                || self.stat(file).has_inherited_time()
            {
                return true;
            }
            let is_unreadable = self.cheap_sample(file).is_none();
            let source = (gone.iter())
                .position(|cursor| is_unreadable || (cursor.is_blank() && cursor.stat.size > 0));
            source.map(|at| gone.swap_remove(at)).is_none()
        });
    }

    /// Finds a reason not to read the new rotations yet, and drops those that are none after all.
    fn find_obstacle(
        &mut self,
        successor: Option<usize>,
        new: &mut Vec<usize>,
    ) -> Option<Decision> {
        let is_successor_lost = successor.is_none() && !self.saved.live.is_blank();
        if is_successor_lost && self.roles.contains(&Role::Undecided) {
            return Some(Decision::Wait);
        }
        let has_plain_source = (successor.iter().chain(&*new))
            .any(|&file| !self.contents.is_archive(file) && self.stat(file).size > 0);
        let last_live = &self.saved.live;
        // A file that has been read to its end need not be readable any more.
        let unread = successor
            .filter(|&file| !(last_live.is_settled() && last_live.stat == self.stat(file)));
        for file in unread.into_iter().chain(new.clone()) {
            if self.cheap_sample(file).is_none() {
                if Some(file) != successor && self.stat(file).modified < self.horizon() {
                    new.retain(|&other| other != file);
                    continue;
                }
                // A compressor sets the permissions of its archive last.
                let may_be_unfinished =
                    self.contents.is_archive(file) && self.was_written_within(file, QUIET_PERIOD);
                return Some(if may_be_unfinished {
                    Decision::Wait
                } else {
                    Decision::Unreadable(file)
                });
            }
            if self.is_being_written(file) {
                if !(has_plain_source && !is_successor_lost && self.is_empty(file)) {
                    return Some(Decision::Wait);
                }
                self.roles[file] = Role::Undecided;
                new.retain(|&other| other != file);
            }
        }
        let (&newest, live) = (new.last()?, self.live?);
        if self.may_be_copy_of_live(newest) && !self.was_live_rewritten_since(newest) {
            if self.is_truncation_due(newest) {
                return Some(Decision::Wait);
            }
            if self.stat(newest).modified >= self.stat(live).modified {
                self.take_for_copy_of_live(newest, live, true);
                new.pop();
            }
        }
        None
    }
}
