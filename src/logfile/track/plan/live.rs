//! Finds the file that was live at the last pass, and the rotations that have come since.

use std::vec::Vec;

use super::{Planner, Resume, Role, fits, is_start_of};
use crate::logfile::track::content::Content;
use crate::logfile::track::entry::Cursor;
use crate::logfile::{Error, Notice};

impl Planner<'_> {
    pub(super) fn place_live(&mut self) -> Result<(), Error> {
        let cursor = &self.entry.live;
        let moved = self.moved()?;
        if let Some(moved) = &moved {
            self.dismiss_copies_of(moved)?;
        }
        self.take_new()?;
        if let Some(moved) = moved {
            self.plan.new.insert(0, moved);
            self.plan.resume = Resume::InNew(0);
        } else if cursor.read.len > 0 {
            self.plan.resume = self.oldest_fit()?;
        }
        match self.plan.resume {
            Resume::InLive => self.dismiss_copies_of_live(),
            Resume::Nowhere => self.search_further(),
            Resume::InNew(_) => Ok(()),
        }
    }

    /// The live cursor's file, if it is known by its descriptor or inode to be somewhere that
    /// rotations are not looked for.
    fn moved(&self) -> Result<Option<Content>, Error> {
        let cursor = &self.entry.live;
        let live = self.plan.live.as_ref();
        if live.is_some_and(|live| live.stamp.has_inode_of(&cursor.stamp)) {
            return Ok(None);
        }
        let Some(orphan) = self.orphan(cursor)? else {
            return self.renamed(cursor);
        };
        // A file that was replaced by a copy of itself goes on in the copy.
        let later = self.unknown(self.boundary).into_iter();
        let later = later.filter_map(|index| self.open(&self.candidates[index].sibling).ok());
        for copy in later.chain(live.cloned()) {
            if orphan.stamp.size > 0 && !copy.is_gzip && is_start_of(&orphan, &copy)? {
                return Ok(None);
            }
        }
        Ok(Some(orphan))
    }

    /// Opens the rotations that are newer than all those that have been read.
    fn take_new(&mut self) -> Result<(), Error> {
        let known = self
            .entry
            .rotated
            .iter()
            .map(|cursor| &cursor.stamp)
            .chain(&self.entry.older);
        let horizon = known
            .filter(|stamp| stamp.size > 0)
            .map(|stamp| stamp.modified)
            .max();
        for index in self.unknown(self.boundary) {
            let sibling = &self.candidates[index].sibling;
            let modified = Some(sibling.stamp.modified);
            let follows_known =
                (self.candidates[..index].iter()).any(|older| older.role != Role::Unknown);
            let is_new = match sibling.is_foreign() {
                true => modified > horizon,
                // With no rotation before it that is known, only its time can tell.
                false => follows_known || modified >= horizon,
            };
            if is_new
                && (sibling.stamp.size > 0 || sibling.stamp.has_inode_of(&self.entry.live.stamp))
            {
                self.plan.new.push(self.open(sibling)?);
                self.candidates[index].role = Role::Taken;
            }
        }
        Ok(())
    }

    fn oldest_fit(&mut self) -> Result<Resume, Error> {
        let cursor = &self.entry.live;
        let mut files = self.plan.new.iter().chain(&self.plan.live).enumerate();
        while let Some((index, content)) = files.next() {
            if !fits(content, cursor)? {
                continue;
            }
            if index == self.plan.new.len() {
                return Ok(Resume::InLive);
            }
            if !content.stamp.has_inode_of(&cursor.stamp)
                && self.has_rival(content, files.map(|(_, later)| later))?
            {
                let taken = content.path.clone();
                self.plan.notices.push(Notice::Repeats { taken });
            }
            return Ok(Resume::InNew(index));
        }
        Ok(Resume::Nowhere)
    }

    /// Whether a later file could as well be the live cursor's: it fits, and either it holds all of
    /// `taken`, or the rotation that would show `taken` to be the next one is gone.
    fn has_rival<'c>(
        &self,
        taken: &Content,
        later: impl Iterator<Item = &'c Content>,
    ) -> Result<bool, Error> {
        let is_sure_next = self.boundary > 0 || self.entry.rotated.is_empty();
        for rival in later {
            if fits(rival, &self.entry.live)? && (!is_sure_next || is_start_of(taken, rival)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A copy of less of the live file than has been read holds nothing new.
    fn dismiss_copies_of_live(&mut self) -> Result<(), Error> {
        if let (Some(newest), Some(live)) = (self.plan.new.last(), &self.plan.live)
            && self.plan.new.len() == 1
            && is_start_of(newest, live)?
        {
            self.plan.rotated.push((Cursor::skipping(newest), None));
            self.plan.new.clear();
        }
        Ok(())
    }

    /// Looks for the live cursor's file among those whose names or times say that it is not there.
    fn search_further(&mut self) -> Result<(), Error> {
        let cursor = &self.entry.live;
        let mut rest = self.unknown(0);
        // Every file fits an empty mark, so only the inode can tell.
        if cursor.read.len == 0 {
            let stamp = |&index: &usize| self.candidates[index].sibling.stamp;
            let renamed = (rest.iter().map(stamp)).find(|file| {
                file.has_inode_of(&cursor.stamp) && file.modified >= cursor.stamp.modified
            });
            let Some(renamed) = renamed else {
                return Ok(());
            };
            rest.retain(|index| stamp(index).modified >= renamed.modified);
        }
        let mut rest: Vec<_> = (rest.into_iter())
            .filter_map(|index| Some((index, self.open(&self.candidates[index].sibling).ok()?)))
            .collect();
        rest.sort_by_key(|(_, content)| content.stamp.modified);
        let mut found = Vec::new();
        for (index, content) in rest {
            // Whatever was written after it is newer, however it is numbered.
            if !found.is_empty() || fits(&content, cursor)? {
                self.candidates[index].role = Role::Taken;
                found.push(content);
            }
        }
        if found.is_empty() {
            found.extend(
                self.relatives(cursor)
                    .find(|content| content.fits(&cursor.read).unwrap_or(false)),
            );
        }
        match found.is_empty() {
            true => self.plan.notices.push(Notice::Gap),
            false => self.plan.resume = Resume::InNew(0),
        }
        self.plan.new.splice(..0, found);
        Ok(())
    }
}
