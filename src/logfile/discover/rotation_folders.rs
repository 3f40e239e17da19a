//! Nominates the files under the globs for rotations, which may hold those of several logs.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

use super::listing::Listing;
use super::look::Looker;
use super::names::{Likeness, Name};
use super::nominate::Nominees;
use super::sources::{RotationFolder, Unclaimed};
use super::tokens::name_of;
use crate::logfile::error::Error;

/// With more rotation folders than this, each serves only the logs that are nearest to it.
const FEW_FOLDERS: usize = 16;

impl Looker<'_> {
    pub(super) fn nominate_under_globs(
        &mut self,
        chain: &[PathBuf],
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let roster = self.roster;
        if roster.rotation_folders.is_empty() {
            return Ok(());
        }
        let under = |above| roster.rotation_folders_under.get(above);
        let near: BTreeSet<_> = chain[0]
            .ancestors()
            .filter_map(under)
            .flatten()
            .copied()
            .collect();
        let mut indices = near.clone();
        let is_unique = roster.name_counts.get(&*name_of(&chain[0])) == Some(&1);
        if is_unique && roster.rotation_folders.len() <= FEW_FOLDERS {
            indices.extend(0..roster.rotation_folders.len());
        }
        for index in indices {
            let folder = &roster.rotation_folders[index];
            let is_listed = |path: &Path| {
                (folder.branch).matches_in_any_form(path.file_name().unwrap_or_default())
            };
            let listing = self.list(&folder.path, nominees)?;
            // Where the log's rotations bear its name, other names are likely to be other logs'.
            let mut others = Likeness::Listed;
            for place in chain {
                let namesake = folder.path.join(place.file_name().unwrap_or_default());
                for path in self.paths_near(&namesake, &listing) {
                    let name = Name::of(&name_of(place), &name_of(&path));
                    if let Some(name) = name.filter(|_| is_listed(&path)) {
                        if !name.numbers.is_empty() {
                            others = Likeness::Unlikely;
                        }
                        nominees.add(path, name).name.likeness = Likeness::Certain;
                    }
                }
                if is_listed(&namesake) {
                    nominees.add_as(namesake, Likeness::Certain);
                }
            }
            if near.contains(&index) {
                let unclaimed = self.unclaimed(folder, &listing);
                for path in unclaimed.iter().filter(|path| is_listed(path)) {
                    nominees.add_as(path.clone(), others);
                }
            }
        }
        Ok(())
    }

    /// The files in a rotation folder whose names are not made of any log's.
    fn unclaimed(&self, folder: &RotationFolder, listing: &Arc<Listing>) -> Arc<[PathBuf]> {
        let find = || {
            let mut claimed = HashSet::new();
            for log in self.roster.name_counts.keys() {
                claimed.extend(listing.index().near(log).filter(|&at| {
                    let name = name_of(&listing.entries[at].name);
                    *name == **log || Name::of(log, &name).is_some()
                }));
            }
            let all = 0..listing.entries.len();
            let free = all.filter(|at| !claimed.contains(at));
            free.map(|at| folder.path.join(&listing.entries[at].name))
                .collect()
        };
        let mut known = folder
            .unclaimed
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        known.take_if(|known| !Arc::ptr_eq(&known.listing, listing));
        let known = known.get_or_insert_with(|| Unclaimed {
            listing: listing.clone(),
            paths: find(),
        });
        known.paths.clone()
    }
}
