//! Finds the paths that may be a log's rotations: beside it, beside the targets of its links, and
//! under the globs for rotations.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use std::vec::Vec;

use super::globs::{Glob, RotationFolder, RotationFolders};
use super::links::{PeerIndex, folders_on_the_way};
use super::listing::{Freshness, LISTING_SHARE, Listing, Listings, guess_rotations};
use crate::logfile::error::Error;
use crate::logfile::rotation::{FileStat, Hash, Kinship, Nomination};
use crate::logfile::state::Entry;

/// A writer may still append to a file after it is renamed. This many are followed for that, even
/// out of the family.
pub const WATCHED_ROTATIONS: usize = 3;

#[derive(Debug, Default)]
pub struct Nominator {
    pub rotation_globs: Vec<Glob>,
    /// The places of all logs.
    pub named: HashSet<PathBuf>,
    /// How many logs have each name.
    log_names: HashMap<OsString, usize>,
    rotation_folders: RotationFolders,
    /// Until then they are not looked for again, so that many logs share one search for them.
    folders_recent_until: Option<Instant>,
    listings: Listings,
    peers: PeerIndex,
    /// For a listing of a rotation folder, the indices of the names that are like no log's.
    unclaimed: HashMap<PathBuf, (Arc<Listing>, Vec<usize>)>,
}

/// The paths that may be in one log's family.
pub struct Nominees {
    pub names: BTreeMap<PathBuf, Nomination>,
    pub peers: HashSet<PathBuf>,
    /// The files under a glob for rotations whose names do not say which log they are of.
    pub unrelated: HashSet<Arc<Path>>,
    /// The folders that were listed, with their stats from before.
    pub folders: Vec<(PathBuf, Option<FileStat>)>,
    has_unlisted_folder: bool,
    freshness: Freshness,
}

impl Nominees {
    /// Of several nominations of a path, the one with the closest kinship counts.
    fn add(&mut self, path: PathBuf, nomination: Nomination) {
        let nomination = nomination.in_folder(split(&path).0.as_os_str().as_encoded_bytes());
        let known = self.names.entry(path).or_insert_with(|| nomination.clone());
        if nomination.kinship < known.kinship {
            *known = nomination;
        }
    }

    /// Peers keep one scheme, also when one of them is compressed.
    fn add_peer(&mut self, path: PathBuf, kinship: Kinship) {
        let mut nomination = Nomination::of_peer(split(&path).1, kinship);
        if let Some(known) = self.names.get(&path).filter(|it| !it.is_numbered_member()) {
            nomination.kinship = kinship.min(known.kinship);
            self.names.remove(&path);
        }
        self.peers.insert(path.clone());
        self.add(path, nomination);
    }
}

fn bytes(name: &(impl AsRef<OsStr> + ?Sized)) -> &[u8] {
    name.as_ref().as_encoded_bytes()
}

/// The folder and the name.
fn split(place: &Path) -> (&Path, &[u8]) {
    let name = place.file_name().unwrap_or_default();
    (place.parent().unwrap_or(place), bytes(name))
}

impl Nominator {
    pub fn forget_listings(&mut self) {
        self.listings.clear();
        self.unclaimed.clear();
    }

    pub fn set_logs(&mut self, places: HashSet<PathBuf>) {
        self.log_names.clear();
        for name in places.iter().filter_map(|place| place.file_name()) {
            *self.log_names.entry(name.into()).or_default() += 1;
        }
        self.peers = PeerIndex::new(places.iter());
        self.named = places;
        self.unclaimed.clear();
        self.find_rotation_folders();
    }

    pub fn find_rotation_folders(&mut self) {
        let began = Instant::now();
        self.rotation_folders = RotationFolders::new(&self.rotation_globs, self.named.iter());
        self.folders_recent_until = Some(began + began.elapsed() * LISTING_SHARE);
    }

    /// A hash of where the nominees were looked for.
    pub fn scope(&self, chain: &[PathBuf], nominees: &Nominees) -> Hash {
        let mut scope: Vec<&[u8]> = chain.iter().map(|place| bytes(split(place).0)).collect();
        scope.extend(self.rotation_globs.iter().map(|glob| glob.text.as_bytes()));
        scope.push(if nominees.has_unlisted_folder {
            b"?"
        } else {
            b""
        });
        Hash::of(&scope.join(&0))
    }

    /// `chain` is the log's place, and the targets of its links.
    pub fn nominate(
        &mut self,
        chain: &[PathBuf],
        entry: Option<&Entry>,
        freshness: Freshness,
    ) -> Result<Nominees, Error> {
        let mut nominees = Nominees {
            names: BTreeMap::new(),
            peers: HashSet::new(),
            unrelated: HashSet::new(),
            folders: Vec::new(),
            has_unlisted_folder: false,
            freshness,
        };
        let mut former: Vec<_> = entry.iter().flat_map(|entry| &entry.targets).collect();
        former.retain(|target| !chain.contains(target));
        let inodes: Vec<_> = (entry.iter().flat_map(|entry| entry.files.cursors().rev()))
            .filter(|cursor| !cursor.is_skipped() && !cursor.is_missing)
            .map(|cursor| cursor.stat.inode)
            .take(1 + WATCHED_ROTATIONS)
            .collect();
        for place in chain.iter().chain(former.iter().copied()) {
            self.nominate_beside(place, &inodes, &mut nominees)?;
        }
        self.nominate_under_globs(chain, &mut nominees)?;
        self.nominate_peers(chain, &former, &mut nominees)?;
        Ok(nominees)
    }

    /// Nominates the files in the folder of `place` that are named after it, or have a known inode.
    fn nominate_beside(
        &mut self,
        place: &Path,
        inodes: &[u64],
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let (folder, name) = split(place);
        let listing = self.list(folder, nominees)?;
        let near = listing.index.near(name);
        let paths = match listing.is_complete {
            true => near.map(|at| folder.join(&listing.names[at])).collect(),
            false => guess_rotations(place),
        };
        for path in paths {
            if let Some(nomination) = Nomination::of(name, split(&path).1) {
                nominees.add(path, nomination);
            }
        }
        for name in inodes.iter().filter_map(|&it| listing.name_of_inode(it)) {
            nominees.add(folder.join(name), Nomination::unnamed(Kinship::Outside));
        }
        Ok(())
    }

    /// `former` is where the log's links used to lead.
    fn nominate_peers(
        &mut self,
        chain: &[PathBuf],
        former: &[&PathBuf],
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let (log, last) = (&chain[0], &chain[chain.len() - 1]);
        let beside = |target: &Path| std::vec![split(target).0.to_path_buf()];
        for target in chain[1..].iter().chain(former.iter().copied()) {
            nominees.add(target.clone(), Nomination::unnamed(Kinship::Outside));
            let is_former = !chain.contains(target);
            let way = is_former.then(|| folders_on_the_way(target, last));
            // Until the link is seen to move on to a peer, peers may be other logs.
            let (folders, kinship) = match way.flatten() {
                Some(folders) => (folders, Kinship::Family),
                None if is_former && last.exists() => continue,
                None => (beside(target), Kinship::Possible),
            };
            for folder in folders {
                let listing = self.list(&folder, nominees)?;
                for peer in self.peers.peers(log, target, &folder, &listing) {
                    nominees.add_peer(peer, kinship);
                }
            }
        }
        Ok(())
    }

    /// The folders under the globs for rotations that may hold files named after this log.
    pub fn rotation_folders_of(&self, log: &Path) -> Vec<RotationFolder> {
        let near = self.rotation_folders.near(log);
        let mut folders = near.clone();
        if log.file_name().and_then(|name| self.log_names.get(name)) == Some(&1) {
            let others = self.rotation_folders.for_unique_name().iter();
            folders.extend(others.filter(|folder| !near.contains(folder)).cloned());
        }
        folders
    }

    fn nominate_under_globs(
        &mut self,
        chain: &[PathBuf],
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        // A rotator may make a new folder, as for each month.
        if nominees.freshness == Freshness::Exact
            && self.folders_recent_until < Some(Instant::now())
        {
            self.find_rotation_folders();
        }
        let near = self.rotation_folders.near(&chain[0]);
        for folder in self.rotation_folders_of(&chain[0]) {
            let listing = self.list(&folder.path, nominees)?;
            let glob = &self.rotation_globs[folder.glob];
            let mut has_related = false;
            for (_, log) in chain.iter().map(|place| split(place)) {
                for name in listing.index.near(log).map(|at| &listing.names[at]) {
                    let mut nomination = match Nomination::of(log, bytes(name)) {
                        _ if !glob.matches_rotation(name) => continue,
                        Some(nomination) => nomination,
                        None if bytes(name) == log => Nomination::of_unrelated(log),
                        None => continue,
                    };
                    nomination.kinship = Kinship::Family;
                    has_related |= nomination.is_numbered_member() && bytes(name) != log;
                    nominees.add(folder.path.join(name), nomination);
                }
            }
            // Where the log's rotations bear its name, other names are likely to be other logs'.
            let kinship = match has_related {
                true => Kinship::Possible,
                false => Kinship::Family,
            };
            if near.contains(&folder) {
                self.nominate_unrelated(&folder, &listing, kinship, nominees);
            }
        }
        Ok(())
    }

    /// Nominates the files under a glob that are not named after any log.
    fn nominate_unrelated(
        &mut self,
        folder: &RotationFolder,
        listing: &Arc<Listing>,
        kinship: Kinship,
        nominees: &mut Nominees,
    ) {
        if !(self.unclaimed.get(&folder.path)).is_some_and(|(of, _)| Arc::ptr_eq(of, listing)) {
            let claimed = self.log_names.keys().flat_map(|log| {
                listing.index.near(bytes(log)).filter(move |&at| {
                    let name = &listing.names[at];
                    name == log || Nomination::of(bytes(log), bytes(name)).is_some()
                })
            });
            let claimed: HashSet<_> = claimed.collect();
            let unclaimed = (0..listing.names.len()).filter(|at| !claimed.contains(at));
            (self.unclaimed).insert(folder.path.clone(), (listing.clone(), unclaimed.collect()));
        }
        let (_, unclaimed) = &self.unclaimed[&folder.path];
        for name in unclaimed.iter().map(|&at| &listing.names[at]) {
            let path = folder.path.join(name);
            let is_nominated =
                (nominees.names.get(&path)).is_some_and(|it| it.kinship == Kinship::Family);
            if !is_nominated && self.rotation_globs[folder.glob].matches_rotation(name) {
                let mut nomination = Nomination::of_unrelated(bytes(name));
                nomination.kinship = kinship;
                nominees.unrelated.insert(path.as_path().into());
                nominees.add(path, nomination);
            }
        }
    }

    fn list(&mut self, folder: &Path, nominees: &mut Nominees) -> Result<Arc<Listing>, Error> {
        let listing = self.listings.get(folder, nominees.freshness);
        let listing = listing.map_err(|error| Error::input(error).at(folder))?;
        nominees.has_unlisted_folder |= !listing.is_complete;
        nominees.folders.push((folder.into(), listing.stat));
        Ok(listing)
    }
}
