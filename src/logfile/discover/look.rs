//! Looks at the disk for the files that may belong to one log.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;
use std::{format, io, vec};

use super::listing::{Freshness, Listing, Listings, SMALL_FOLDER};
use super::names::{Likeness, Name, fits_pattern, fixed_tokens, pattern_of_target, series_shape};
use super::sources::{Log, Roster, Sources};
use super::tokens::{ARCHIVE_ENDINGS, name_of, tokens};
use crate::logfile::error::{Error, unsuitable};
use crate::logfile::host::{FileStat, Host, Identity, Kind, Metadata, OpenFile};
use crate::logfile::ledger::{Hash, Ledger, Lineage, StoredName};

/// A writer may still append to a file after it is renamed. So this many of a log's newest files
/// are followed even out of its family.
pub const WATCHED_FILES: usize = 4;

/// A lost file is looked for in at most this many files of unrelated names.
const MOST_STRAYS: usize = 64;

/// A file that stays open between passes, and so within reach when it is moved or deleted.
#[derive(Clone, Debug)]
pub struct HeldFile {
    pub path: Arc<Path>,
    pub descriptor: Arc<dyn OpenFile>,
}

/// What earlier passes of this process add to a look at a log.
#[derive(Debug, Default)]
pub struct Hints {
    pub held: Vec<HeldFile>,
    /// Patterns that a plan has asked for, and that are not in the ledger yet.
    pub patterns: Vec<StoredName>,
    /// A file was not found, so files of any name beside the log are looked at.
    pub wants_strays: bool,
}

#[derive(Clone, Debug)]
pub struct SeenFile {
    pub path: Arc<Path>,
    pub metadata: Metadata,
    /// Its descriptor, if it has been open since the last pass. Then its inode was not reused.
    pub held: Option<Arc<dyn OpenFile>>,
    /// Whether it was reached by its descriptor alone, so that `path` is where it used to be.
    pub is_nameless: bool,
    /// Whether its path is that of a log.
    pub is_named: bool,
}

#[derive(Clone, Debug)]
pub struct Nominee {
    pub name: Name,
    /// Only a pattern that was just learnt has brought it into view.
    pub is_newly_in_view: bool,
}

/// One log's files at one moment.
#[derive(Debug)]
pub struct View {
    pub live: Option<SeenFile>,
    pub members: Vec<(SeenFile, Nominee)>,
    /// The logs that are named like rotations of this one, whether their files are there or not.
    pub relatives: Vec<(usize, Likeness)>,
    /// The log's place, and the targets of its links.
    pub chain: Vec<PathBuf>,
    pub patterns: Vec<StoredName>,
    /// The folders that were listed, with their stats from before.
    pub folders: Vec<(PathBuf, Option<FileStat>)>,
    /// A hash of where the members were looked for.
    pub scope: Hash,
}

pub struct Looker<'l> {
    pub host: &'l dyn Host,
    pub sources: &'l Sources,
    pub roster: &'l Roster,
    pub ledger: &'l Ledger,
    pub listings: &'l mut Listings,
    pub freshness: Freshness,
}

/// The paths that have been nominated so far.
#[derive(Default)]
pub(super) struct Nominees {
    by_path: BTreeMap<PathBuf, Nominee>,
    folders: BTreeMap<PathBuf, Arc<Listing>>,
}

impl Nominees {
    /// Of several nominations of a path, the strongest counts.
    pub(super) fn add(&mut self, path: PathBuf, name: Name) -> &mut Nominee {
        let nominee = self.by_path.entry(path).or_insert_with(|| Nominee {
            name: name.clone(),
            is_newly_in_view: false,
        });
        nominee.name.likeness = nominee.name.likeness.min(name.likeness);
        nominee
    }

    pub(super) fn add_as(&mut self, path: PathBuf, likeness: Likeness) -> &mut Nominee {
        let name = Name::new(&name_of(&path), likeness);
        self.add(path, name)
    }
}

fn folder_of(place: &Path) -> &Path {
    place.parent().unwrap_or(place)
}

impl<'l> Looker<'l> {
    /// The live file's stat is taken last, so that it is at least as long as any copy of it.
    pub fn look(&mut self, log: &Log, hints: &Hints) -> Result<View, Error> {
        let unknown = Lineage::default();
        let lineage = self.ledger.lineage(&log.key).unwrap_or(&unknown);
        let chain = self.host.link_chain(&log.place);
        let targets = lineage.targets.iter().map(|target| &target.0);
        let former = targets.filter(|target| !chain.contains(target));
        let places: Vec<_> = chain.iter().chain(former).collect();

        let mut nominees = Nominees::default();
        for place in &places {
            self.nominate_beside(place, &mut nominees)?;
        }
        self.nominate_under_globs(&chain, &mut nominees)?;
        let patterns = self.nominate_by_patterns(&chain, &places, lineage, hints, &mut nominees)?;
        self.nominate_by_inode(&chain, lineage, &mut nominees);
        if hints.wants_strays {
            self.nominate_strays(&chain[chain.len() - 1], lineage, &mut nominees)?;
        }

        let mut view = View {
            live: None,
            members: Vec::new(),
            relatives: Vec::new(),
            scope: self.scope(&chain, &nominees),
            folders: Vec::from_iter(nominees.folders.into_iter().map(|(it, of)| (it, of.stat))),
            patterns,
            chain,
        };
        for (place, nominee) in nominees.by_path {
            if !view.chain.contains(&place) {
                self.add_member(&mut view, log, place, nominee);
            }
        }
        // A descriptor may go stale, as when another machine deletes its file.
        let held = hints.held.iter();
        let held = held.filter_map(|held| Some((held, held.descriptor.metadata().ok()?)));
        let held: Vec<_> = held.collect();
        view.live = self.live_file(log)?;
        for (held, metadata) in held {
            view.hold(held, metadata);
        }
        Ok(view)
    }

    fn live_file(&self, log: &Log) -> Result<Option<SeenFile>, Error> {
        match self.host.metadata(&log.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::input(error)),
            Ok(metadata) if metadata.kind != Kind::File => {
                Err(Error::input(unsuitable("not a regular file")))
            }
            Ok(metadata) => Ok(Some(SeenFile {
                is_named: true,
                ..SeenFile::new(log.path.clone(), metadata)
            })),
        }
    }

    fn add_member(&self, view: &mut View, log: &Log, place: PathBuf, nominee: Nominee) {
        let metadata = self.host.metadata(&place).ok();
        let likeness = nominee.name.likeness;
        // Leaving out what plainly is another log's keeps the two logs' passes apart.
        let may_be_own = matches!(likeness, Likeness::Certain | Likeness::Likely);
        if !may_be_own && metadata.is_some_and(|it| self.is_of_others(log, it)) {
            return;
        }
        let relative = self.roster.by_place.get(&place);
        (view.relatives).extend(relative.map(|&index| (index, likeness)));
        let is_usable =
            |it: &Metadata| it.kind == Kind::File && !self.roster.is_excluded(&place, it);
        if let Some(metadata) = metadata.filter(is_usable) {
            let mut file = SeenFile::new(place.into(), metadata);
            file.is_named = relative.is_some();
            view.members.push((file, nominee));
        }
    }

    /// Whether the file is surely one that other logs of this run read, and this one does not.
    fn is_of_others(&self, log: &Log, metadata: Metadata) -> bool {
        self.ledger.on_inode(metadata.stat).any(|key| {
            let cursor = self.ledger.cursor(key);
            let reads = |log: &Path| {
                self.ledger
                    .lineage(log)
                    .is_some_and(|it| it.files.contains(&key))
            };
            cursor.stat.is_surely(&metadata.stat)
                && cursor.is_read()
                && !reads(&log.key)
                && (self.ledger.owners(key).iter())
                    .any(|other| self.roster.keys.contains(other) && reads(other))
        })
    }

    fn scope(&self, chain: &[PathBuf], nominees: &Nominees) -> Hash {
        let folders = chain.iter().map(|place| folder_of(place).as_os_str());
        let mut scope: Vec<_> = folders.map(|it| it.as_encoded_bytes()).collect();
        scope.extend(
            self.sources
                .rotation_globs
                .iter()
                .map(|it| it.text.as_bytes()),
        );
        let is_complete = nominees.folders.values().all(|it| it.is_complete);
        scope.push(if is_complete { b"" } else { b"?" });
        Hash::of(&scope.join(&0))
    }

    pub(super) fn list(
        &mut self,
        folder: &Path,
        nominees: &mut Nominees,
    ) -> Result<Arc<Listing>, Error> {
        if let Some(listing) = nominees.folders.get(folder) {
            return Ok(listing.clone());
        }
        let listing = self.listings.get(self.host, folder, self.freshness);
        let listing = listing.map_err(|error| Error::input(error).at(folder))?;
        nominees.folders.insert(folder.into(), listing.clone());
        Ok(listing)
    }

    /// The paths in the folder of `place` that may be named after it. Those of logs are among them
    /// even while their files are between two names.
    pub(super) fn paths_near(&self, place: &Path, listing: &Listing) -> Vec<PathBuf> {
        if !listing.is_complete {
            return self.guess_rotations(place);
        }
        let name = name_of(place);
        let listed = listing.index().near(&name);
        let listed = listed.map(|at| place.with_file_name(&listing.entries[at].name));
        let logs = self.roster.logs_near(place).into_iter();
        let logs = logs.map(|at| self.roster.logs[at].place.clone());
        let others = listed.chain(logs);
        others.filter(|path| path.as_os_str() != place).collect()
    }

    /// The rotations of a log whose folder cannot be listed, as far as they are simply counted.
    fn guess_rotations(&self, log: &Path) -> Vec<PathBuf> {
        let mut found = Vec::new();
        // Some rotators count from 0, and one number is free while the files are renamed in turn.
        let mut last_found = 0;
        let mut number = 0;
        while number <= last_found + 2 {
            let mut plain = log.as_os_str().to_os_string();
            plain.push(format!(".{number}"));
            let packed = ARCHIVE_ENDINGS.map(|ending| {
                let mut path = plain.clone();
                path.push(format!(".{ending}"));
                path
            });
            for path in [plain].into_iter().chain(packed).map(PathBuf::from) {
                if self.host.stat(&path).is_some() {
                    found.push(path);
                    last_found = number;
                }
            }
            number += 1;
        }
        found
    }

    fn nominate_beside(&mut self, place: &Path, nominees: &mut Nominees) -> Result<(), Error> {
        let listing = self.list(folder_of(place), nominees)?;
        for path in self.paths_near(place, &listing) {
            if let Some(name) = Name::of(&name_of(place), &name_of(&path)) {
                nominees.add(path, name);
            }
        }
        Ok(())
    }

    /// Nominates the names that evidence has taught, and returns the patterns of those. `places`
    /// is the `chain` and then the targets that the log's links have left.
    fn nominate_by_patterns(
        &mut self,
        chain: &[PathBuf],
        places: &[&PathBuf],
        lineage: &Lineage,
        hints: &Hints,
        nominees: &mut Nominees,
    ) -> Result<Vec<StoredName>, Error> {
        let mut patterns = [&lineage.patterns[..], &hints.patterns].concat();
        let mut folders: BTreeSet<_> = places.iter().map(|it| folder_of(it).into()).collect();
        let target = &chain[chain.len() - 1];
        let mut upcoming = None;
        if chain.len() > 1 {
            upcoming = Some(StoredName(pattern_of_target(&name_of(target))));
        }
        for &former in &places[chain.len()..] {
            nominees.add_as(former.clone(), Likeness::Unrelated);
            let pattern = StoredName(pattern_of_target(&name_of(former)));
            // Until a link is seen to move on among such names, they may be other logs'.
            if fits_pattern(&pattern.0, &name_of(target)) {
                folders.extend(self.folders_between(folder_of(former), folder_of(target)));
                if !patterns.contains(&pattern) {
                    patterns.push(pattern);
                }
            }
        }
        let taught = patterns.iter().map(|it| (it, Likeness::Certain));
        for (pattern, likeness) in taught.chain(upcoming.iter().map(|it| (it, Likeness::Unlikely)))
        {
            for folder in &folders {
                let listing = self.list(folder, nominees)?;
                let fixed = fixed_tokens(&pattern.0);
                let listed = listing.index().with_all(&fixed).iter();
                let mut names: Vec<&Path> = listed
                    .map(|&at| listing.entries[at].name.as_ref())
                    .collect();
                if let Some((logs, index)) = self.roster.by_folder.get(folder) {
                    let logs = index
                        .with_all(&fixed)
                        .iter()
                        .map(|&at| &self.roster.logs[logs[at]]);
                    names.extend(logs.filter_map(|log| log.place.file_name().map(Path::new)));
                }
                for name in names {
                    if !fits_pattern(&pattern.0, &name_of(name)) {
                        continue;
                    }
                    let path = folder.join(name);
                    if !self.roster.targets.contains(&path) || places.contains(&&path) {
                        let is_new = !nominees.by_path.contains_key(&path);
                        let is_new = is_new && hints.patterns.contains(pattern);
                        nominees.add_as(path, likeness).is_newly_in_view |= is_new;
                    }
                }
            }
        }
        Ok(patterns)
    }

    /// The folders through which a link may have passed: all those like `2026/03` if it went from
    /// there to `2026/05`.
    fn folders_between(&self, from: &Path, to: &Path) -> Vec<PathBuf> {
        let shape = |part: &std::ffi::OsStr| series_shape(&name_of(part));
        if from.iter().map(shape).ne(to.iter().map(shape)) {
            return Vec::new();
        }
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let mut folders = vec![PathBuf::from_iter(from.iter().take(shared))];
        for part in from.iter().skip(shared) {
            for above in std::mem::take(&mut folders) {
                let entries = self.host.list(&above).unwrap_or_default();
                let alike = entries.iter().filter(|it| shape(&it.name) == shape(part));
                folders.extend(alike.map(|entry| above.join(&entry.name)));
            }
        }
        folders
    }

    /// Nominates the log's newest files under whatever names they have in the listed folders.
    fn nominate_by_inode(&self, chain: &[PathBuf], lineage: &Lineage, nominees: &mut Nominees) {
        let mut found = Vec::new();
        for &key in lineage.files.iter().rev().take(WATCHED_FILES) {
            let stat = self.ledger.cursor(key).stat;
            let is_same = |now| stat.identity(&now) != Identity::Different;
            for (folder, listing) in &nominees.folders {
                let path = (listing.with_inode(stat.inode)).map(|it| folder.join(&it.name));
                let path =
                    path.filter(|it| !chain.contains(it) && !nominees.by_path.contains_key(it));
                found.extend(path.filter(|path| self.host.stat(path).is_some_and(is_same)));
            }
        }
        for path in found {
            nominees.add_as(path, Likeness::Unrelated);
        }
    }

    /// Nominates the files beside the log that were written since it was last seen.
    fn nominate_strays(
        &mut self,
        place: &Path,
        lineage: &Lineage,
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let listing = self.list(folder_of(place), nominees)?;
        let name = name_of(place);
        // In a large folder, only the names that have the log's first word are tried.
        let mut words = tokens(&name);
        words.truncate(usize::from(listing.entries.len() > SMALL_FOLDER));
        let mut strays = Vec::new();
        for &at in listing.index().with_all(&words) {
            let path = place.with_file_name(&listing.entries[at].name);
            if !self.roster.by_place.contains_key(&path)
                && !nominees.by_path.contains_key(&path)
                && let Some(stat) = self.host.stat(&path)
                && stat.latest_write() >= lineage.written
            {
                strays.push((stat.modified, path));
            }
        }
        strays.sort_unstable();
        for (_, path) in strays.into_iter().take(MOST_STRAYS) {
            nominees.add_as(path, Likeness::Unrelated);
        }
        Ok(())
    }
}

impl SeenFile {
    fn new(path: Arc<Path>, metadata: Metadata) -> Self {
        Self {
            path,
            metadata,
            held: None,
            is_nameless: false,
            is_named: false,
        }
    }
}

impl View {
    pub fn files(&self) -> impl Iterator<Item = &SeenFile> {
        self.members.iter().map(|(file, _)| file).chain(&self.live)
    }

    fn hold(&mut self, held: &HeldFile, metadata: Metadata) {
        if metadata.id().is_none() {
            return;
        }
        let members = self.members.iter_mut().map(|(file, _)| file);
        let mut is_in_view = false;
        for file in members.chain(&mut self.live) {
            if file.metadata.id() == metadata.id() {
                file.held = Some(held.descriptor.clone());
                is_in_view = true;
            }
        }
        if !is_in_view {
            let mut file = SeenFile::new(held.path.clone(), metadata);
            file.held = Some(held.descriptor.clone());
            file.is_nameless = true;
            let nominee = Nominee {
                name: Name::new(b"", Likeness::Unrelated),
                is_newly_in_view: false,
            };
            self.members.push((file, nominee));
        }
    }
}
