//! Turns what the user has named, paths and globs, into a list of logs.

use std::boxed::Box;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::vec::Vec;

use xxhash_rust::xxh64::xxh64;

use super::glob::{Branch, Glob, Trace, Walker};
use super::listing::{CLOCK_TICK, Listing, Listings, NameIndex};
use super::names::{Likeness, Name, series_shape};
use super::tokens::{has_archive_ending, name_of};
use crate::logfile::host::{Entry, FileId, Host, Kind, Metadata, Timestamp};
use crate::logfile::ledger::{Ledger, LogKey};

#[derive(Debug, Default)]
pub struct Sources {
    pub paths: Vec<PathBuf>,
    pub globs: Vec<Glob>,
    pub rotation_globs: Vec<Glob>,
    pub filters: Vec<Filter>,
    /// Files that are never logs: the output, whatever its name is.
    pub excluded: Vec<PathBuf>,
    /// The places of the state's own files, whose inodes keep changing.
    pub own_places: Vec<PathBuf>,
}

/// Says whether a match of a glob is wanted.
pub struct Filter(pub AssertUnwindSafe<Box<PathTest>>);

type PathTest = dyn Fn(&Path) -> bool + Send + Sync;

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Filter")
    }
}

#[derive(Clone, Debug)]
pub struct Log {
    /// As it was given or matched.
    pub path: Arc<Path>,
    /// Its name in the canonical form of its folder.
    pub place: PathBuf,
    pub key: LogKey,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It was given by its path, so its absence is worth a word.
    Path,
    /// A glob has found it. The matches of one glob that differ only in numbers are a *series*.
    Glob { series: u64 },
    /// It is absent and was not named, but one of its rotations was.
    Rotation,
}

impl Log {
    pub fn series(&self) -> Option<u64> {
        match self.origin {
            Origin::Glob { series } => Some(series),
            Origin::Path | Origin::Rotation => None,
        }
    }
}

/// A folder under one of the globs for rotations.
#[derive(Debug)]
pub struct RotationFolder {
    pub path: PathBuf,
    pub branch: Branch,
    pub unclaimed: Mutex<Option<Unclaimed>>,
}

/// The files in a listing of a rotation folder whose names are not made of any log's.
#[derive(Debug)]
pub struct Unclaimed {
    pub listing: Arc<Listing>,
    pub paths: Arc<[PathBuf]>,
}

/// The logs that the sources stand for at one moment.
#[derive(Debug, Default)]
pub struct Roster {
    pub logs: Vec<Log>,
    /// The indices of the globs that match nothing.
    pub unmatched: Vec<usize>,
    pub trace: Trace,
    /// No file that is made after this look at the disk has an earlier time.
    pub looked_at: Timestamp,
    pub keys: HashSet<LogKey>,
    pub by_place: HashMap<PathBuf, usize>,
    /// The logs in each folder, and an index of their names.
    pub by_folder: HashMap<PathBuf, (Vec<usize>, NameIndex)>,
    /// How many logs have each name.
    pub name_counts: HashMap<Vec<u8>, usize>,
    /// The places to which the logs' links have led.
    pub targets: HashSet<PathBuf>,
    pub rotation_folders: Vec<RotationFolder>,
    /// The indices of the rotation folders whose nearest ancestor with a log under it is this one.
    /// Many services may each have an `app.log` and an `old/` beside it.
    pub rotation_folders_under: HashMap<PathBuf, Vec<usize>>,
    excluded_ids: HashSet<FileId>,
    own_places: Vec<PathBuf>,
}

impl Roster {
    pub fn find(
        host: &dyn Host,
        sources: &Sources,
        ledger: &Ledger,
        listings: &mut Listings,
    ) -> Self {
        let excluded = sources.excluded.iter();
        let excluded_ids = excluded.filter_map(|path| host.metadata(path).ok()?.id());
        let mut finder = Finder {
            roster: Self {
                looked_at: host.now().saturating_sub(CLOCK_TICK.as_nanos() as u64),
                excluded_ids: excluded_ids.collect(),
                own_places: sources.own_places.clone(),
                ..Self::default()
            },
            walker: Walker {
                host,
                listings,
                trace: Trace::default(),
            },
            current: CurrentFolder(std::env::current_dir().unwrap_or_else(|_| ".".into())),
            canonical: HashMap::new(),
            saved_places: None,
            host,
            sources,
            ledger,
        };
        for path in &sources.paths {
            finder.add(path, Origin::Path);
        }
        for (index, glob) in sources.globs.iter().enumerate() {
            finder.add_glob(index, glob);
        }
        finder.roster.index();
        finder.add_rotated_away();
        finder.roster.trace = std::mem::take(&mut finder.walker.trace);
        finder.find_rotation_folders();
        let mut roster = finder.roster;
        roster
            .trace
            .folders
            .append(&mut finder.walker.trace.folders);
        let lineages = roster
            .logs
            .iter()
            .filter_map(|log| ledger.lineage(&log.key));
        let targets = lineages.flat_map(|lineage| &lineage.targets);
        roster.targets = targets.map(|target| target.0.clone()).collect();
        roster
    }

    pub fn is_excluded(&self, place: &Path, metadata: &Metadata) -> bool {
        self.own_places.iter().any(|own| own == place)
            || (metadata.id()).is_some_and(|id| self.excluded_ids.contains(&id))
    }

    /// The indices of the logs that may be named like rotations of the one at `place`.
    pub fn logs_near(&self, place: &Path) -> Vec<usize> {
        match place.parent().and_then(|it| self.by_folder.get(it)) {
            Some((logs, index)) => index.near(&name_of(place)).map(|at| logs[at]).collect(),
            None => Vec::new(),
        }
    }

    fn index(&mut self) {
        let mut by_folder: HashMap<&Path, Vec<usize>> = HashMap::new();
        self.name_counts.clear();
        for (index, log) in self.logs.iter().enumerate() {
            let folder = log.place.parent().unwrap_or(&log.place);
            by_folder.entry(folder).or_default().push(index);
            *(self.name_counts.entry(name_of(&log.place).into())).or_default() += 1;
        }
        for (folder, logs) in by_folder {
            let index = NameIndex::new(logs.iter().map(|&log| name_of(&self.logs[log].place)));
            self.by_folder.insert(folder.into(), (logs, index));
        }
    }
}

struct Finder<'f> {
    host: &'f dyn Host,
    sources: &'f Sources,
    ledger: &'f Ledger,
    walker: Walker<'f>,
    roster: Roster,
    current: CurrentFolder,
    canonical: HashMap<PathBuf, PathBuf>,
    /// The key of the saved log at each place. It is made when a path is first not found.
    saved_places: Option<HashMap<PathBuf, LogKey>>,
}

/// It is asked for once, and not for each log.
struct CurrentFolder(PathBuf);

impl CurrentFolder {
    fn absolute(&self, path: &Path) -> PathBuf {
        std::path::absolute(self.0.join(path)).unwrap_or_else(|_| path.into())
    }
}

impl Finder<'_> {
    /// As `Host::place`, with one look at each folder.
    fn place(&mut self, path: &Path) -> PathBuf {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return self.current.absolute(path);
        };
        if !self.canonical.contains_key(folder) {
            let place = self.host.place(path);
            let canonical = place.parent().unwrap_or(&place).to_path_buf();
            self.canonical.insert(folder.into(), canonical);
        }
        self.host
            .as_spelled_on_disk(self.canonical[folder].join(name))
    }

    /// The path under which a log is saved: its own, or another that leads to the same place.
    fn key(&mut self, path: &Path, place: &Path) -> LogKey {
        let absolute = self.current.absolute(path);
        if self.ledger.lineage(&absolute).is_some() {
            return absolute.into();
        }
        if self.saved_places.is_none() {
            let saved = self.ledger.logs().map(|key| (self.place(key), key.clone()));
            self.saved_places = Some(saved.collect());
        }
        let saved = self.saved_places.as_ref().and_then(|it| it.get(place));
        saved.cloned().unwrap_or_else(|| absolute.into())
    }

    /// A log that is there already under any spelling is not added again.
    fn add(&mut self, path: &Path, origin: Origin) {
        let place = self.place(path);
        let roster = &self.roster;
        let is_excluded = |metadata| roster.is_excluded(&place, &metadata);
        if roster.by_place.contains_key(&place)
            || (origin != Origin::Path && self.host.metadata(path).is_ok_and(is_excluded))
        {
            return;
        }
        let key = self.key(path, &place);
        let index = self.roster.logs.len();
        self.roster.by_place.insert(place.clone(), index);
        self.roster.keys.insert(key.clone());
        self.roster.logs.push(Log {
            path: path.into(),
            place,
            key,
            origin,
        });
    }

    fn add_glob(&mut self, index: usize, glob: &Glob) {
        // A log's own name may have the characters of a glob in it.
        let itself = Path::new(&glob.text);
        let saved = self.ledger.lineage(&self.current.absolute(itself));
        if saved.is_some_and(|saved| !saved.is_matched) {
            return self.add(itself, Origin::Path);
        }
        let mut found = Vec::from_iter(self.is_file(itself).then(|| itself.to_path_buf()));
        let mut absent = Vec::new();
        let failures = self.walker.trace.unlisted.len();
        for branch in &glob.branches {
            self.expand(branch, &mut found, &mut absent);
        }
        if found.is_empty() && self.walker.trace.unlisted.len() == failures {
            self.roster.unmatched.push(index);
        }
        found.append(&mut absent);
        found.retain(|path| self.sources.filters.iter().all(|filter| filter.0.0(path)));
        found.sort_unstable();
        for path in found {
            let shapes = path.iter().map(|part| series_shape(&name_of(part)));
            let series = shapes.fold(index as u64, |hash, shape| xxh64(&shape, hash));
            self.add(&path, Origin::Glob { series });
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        (self.host.metadata(path)).is_ok_and(|metadata| metadata.kind == Kind::File)
    }

    /// A glob stands for its matches and their archives. `absent` gets the names that it would
    /// match, if they have an archive or were there before.
    fn expand(&mut self, branch: &Branch, found: &mut Vec<PathBuf>, absent: &mut Vec<PathBuf>) {
        let folders = self.walker.folders(branch);
        for folder in &folders {
            let failures = self.walker.trace.unlisted.len();
            let is_wanted = |entry: &Entry| {
                let path = Path::new(&entry.name);
                branch.matches(&entry.name)
                    || (has_archive_ending(path)
                        && branch.matches(path.with_extension("").as_ref()))
            };
            for path in self.walker.entries(folder, Kind::File, is_wanted) {
                if branch.matches(path.file_name().unwrap_or_default()) {
                    found.push(path);
                } else {
                    absent.push(path.with_extension(""));
                }
            }
            // A name without wildcards can be tried in a folder that cannot be listed.
            if let Some(name) = branch.literal_name()
                && self.walker.trace.unlisted.len() > failures
                && (self.is_file(&folder.join(name)) || self.host.lacks(&folder.join(name)))
            {
                self.walker.trace.unlisted.truncate(failures);
                found.extend(Some(folder.join(name)).filter(|path| self.is_file(path)));
            }
        }
        let folders: HashMap<_, _> = folders
            .iter()
            .map(|it| (self.current.absolute(it), it))
            .collect();
        let present: HashSet<_> = found.iter().collect();
        for key in self.ledger.logs() {
            if let Some(folder) = key.parent().and_then(|parent| folders.get(parent))
                && let Some(name) = key.file_name().filter(|name| branch.matches(name))
                && !present.contains(&folder.join(name))
                // It may have been made again since the listing.
                && (self.host.lacks(key) || self.is_file(key))
            {
                absent.push(folder.join(name));
            }
        }
    }

    /// Adds the saved logs that are absent, and of which a rotation is named. A shell's `app*`
    /// names only `app.log.1.gz` until `app.log` is made again.
    fn add_rotated_away(&mut self) {
        let named = self.roster.keys.clone();
        // Each comes just before its rotation.
        let mut ranks = HashMap::new();
        let unnamed = self.ledger.logs().filter(|key| !named.contains(*key));
        for key in unnamed.filter(|key| self.host.lacks(key)) {
            let place = self.place(key);
            let is_rotation = |log: &&Log| {
                Name::of(&name_of(key), &name_of(&log.place)).is_some_and(|name| {
                    name.is_plausible()
                        || (name.likeness == Likeness::Doubtful && has_archive_ending(&log.place))
                })
            };
            let near = self.roster.logs_near(&place).into_iter();
            if let Some(rotation) = near.map(|at| &self.roster.logs[at]).find(is_rotation) {
                let path = (rotation.path).with_file_name(key.file_name().unwrap_or_default());
                ranks.insert(place, self.roster.by_place[&rotation.place]);
                self.add(&path, Origin::Rotation);
            }
        }
        if !ranks.is_empty() {
            let Roster { logs, by_place, .. } = &mut self.roster;
            logs.sort_by_key(|log| match ranks.get(&log.place) {
                Some(rank) => 2 * rank,
                None => 2 * by_place[&log.place] + 1,
            });
            *by_place = logs.iter().map(|log| log.place.clone()).zip(0..).collect();
            self.roster.index();
        }
    }

    fn find_rotation_folders(&mut self) {
        let roster = &mut self.roster;
        if self.sources.rotation_globs.is_empty() {
            return;
        }
        let above = roster.by_folder.keys().flat_map(|it| it.ancestors());
        let above_logs: HashSet<_> = above.collect();
        for branch in self
            .sources
            .rotation_globs
            .iter()
            .flat_map(|it| &it.branches)
        {
            for folder in self.walker.folders(branch) {
                let Ok(path) = self.host.canonicalize(&self.current.absolute(&folder)) else {
                    // A rotator may make its folder only at the first rotation.
                    (self.walker.trace.folders).push((self.current.absolute(&folder), Some(None)));
                    continue;
                };
                if let Some(ancestor) = path.ancestors().find(|it| above_logs.contains(it)) {
                    let under = roster.rotation_folders_under.entry(ancestor.into());
                    under.or_default().push(roster.rotation_folders.len());
                }
                let branch = branch.clone();
                (roster.rotation_folders).push(RotationFolder {
                    path,
                    branch,
                    unclaimed: Mutex::default(),
                });
            }
        }
    }
}
