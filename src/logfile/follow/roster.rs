//! Which logs there are: those that were given, and those that globs match.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;

use super::file::now;
use super::globs::{Glob, Unlisted};
use super::listing::{CLOCK_TICK, Freshness};
use super::log::{Log, LogProgress, Origin};
use super::session::Session;
use crate::logfile::rotation::{
    Candidate, Kinship, NameIndex, Nomination, Timestamp, without_archive_ending,
};
use crate::logfile::state::Places;

/// Only this many logs keep their files open between passes, up to four each, so that any number
/// of logs fits the usual limit of 1,024 descriptors.
const KEPT_OPEN: usize = 128;

#[derive(Debug, Default)]
pub struct Roster {
    pub paths: Vec<PathBuf>,
    pub globs: Vec<Glob>,
    pub logs: Vec<Log>,
    /// The folders in which globs look for logs.
    pub glob_folders: Vec<PathBuf>,
    /// The indices of the globs that matched nothing when they were last expanded.
    pub unmatched: Vec<usize>,
    /// The folders that globs could not list, and that are still to be reported.
    pub unlisted: Vec<Unlisted>,
    ever_unlisted: HashSet<PathBuf>,
    expanded_at: Option<Timestamp>,
}

fn name(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

impl Roster {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        Self {
            paths,
            ..Self::default()
        }
    }

    /// Finds the logs for a new run. Those of the last run keep their files open.
    pub fn begin(&mut self, session: &mut Session) {
        let mut earlier: HashMap<_, _> =
            self.logs.drain(..).map(|log| (log.key, log.held)).collect();
        let paths = self
            .paths
            .iter()
            .map(|path| (path.clone(), Origin::Path))
            .collect();
        self.add(paths, session);
        self.ever_unlisted.clear();
        self.expand_globs(session);
        self.add_vanished(session);
        self.add_rotated_away(session);
        for log in &mut self.logs {
            log.held = earlier.remove(&log.key).unwrap_or_default();
        }
        self.relate(session);
    }

    /// Adds the files that globs match by now, and drops the logs that are gone. Returns whether
    /// there was any such change, after which the logs have new indices.
    pub fn refresh(&mut self, session: &mut Session) -> bool {
        let before = self.logs.len();
        self.logs.retain(|log| !log.progress.is_gone);
        let kept = self.logs.len();
        self.expand_globs(session);
        let has_changed = kept < before || kept < self.logs.len();
        match has_changed {
            true => self.relate(session),
            false => session.disk.nominator.find_rotation_folders(),
        }
        has_changed
    }

    fn expand_globs(&mut self, session: &mut Session) {
        let (mut found, began) = (Vec::new(), now());
        (self.glob_folders, self.unmatched) = (Vec::new(), Vec::new());
        for (index, glob) in self.globs.iter().enumerate() {
            let mut expansion = glob.expand();
            if expansion.files.is_empty() && expansion.unlisted.is_empty() {
                self.unmatched.push(index);
            }
            found.append(&mut expansion.files);
            let folders = expansion.folders.iter().map(|it| Path::new(".").join(it));
            self.glob_folders.extend(folders.flat_map(fs::canonicalize));
            (expansion.unlisted).retain(|it| self.ever_unlisted.insert(it.folder.clone()));
            self.unlisted.append(&mut expansion.unlisted);
        }
        let known: HashSet<_> = self.logs.iter().map(|log| log.path.as_os_str()).collect();
        found.retain(|path| !known.contains(path.as_os_str()));
        self.add(
            found.into_iter().map(|path| (path, Origin::Glob)).collect(),
            session,
        );
        self.expanded_at = Some(began);
    }

    /// Adds the saved logs that a glob would match if they were there, as their rotations may be.
    fn add_vanished(&mut self, session: &mut Session) {
        let known: HashSet<_> = self.logs.iter().map(|log| &log.key).collect();
        let mut vanished = Vec::new();
        if session.store.paths().all(|key| known.contains(key)) {
            return;
        }
        for glob in &self.globs {
            let absolute = |folder: &Path| std::path::absolute(Path::new(".").join(folder)).ok();
            let folders: HashMap<_, _> = (glob.folders().into_iter())
                .filter_map(|folder| Some((absolute(&folder)?, folder)))
                .collect();
            for key in session.store.paths().filter(|key| !known.contains(key)) {
                if let Some(name) = key.file_name().filter(|name| glob.matches_name(name))
                    && let Some(folder) = key.parent().and_then(|parent| folders.get(parent))
                    && !key.exists()
                {
                    vanished.push((folder.join(name), Origin::Glob));
                }
            }
        }
        self.add(vanished, session);
    }

    /// Adds the saved logs that are absent, and of which a new log is a rotation. A shell's `app*`
    /// names only `app.log.1.gz` until `app.log` is made again.
    fn add_rotated_away(&mut self, session: &mut Session) {
        let known: HashSet<_> = self.logs.iter().map(|log| &log.key).collect();
        let mut places = Places::default();
        let absent = (session.store.paths()).filter(|key| !known.contains(key) && !key.exists());
        let absent: Vec<_> = absent.map(|key| places.of(key)).collect();
        if absent.is_empty() {
            return;
        }
        let mut new: HashMap<_, Vec<&Log>> = HashMap::new();
        for log in self.logs.iter().filter(|log| log.entry.is_none()) {
            new.entry(log.place.parent()).or_default().push(log);
        }
        let mut indices = HashMap::new();
        let mut found = Vec::new();
        for place in &absent {
            let Some(neighbours) = new.get(&place.parent()) else {
                continue;
            };
            let index = (indices.entry(place.parent()))
                .or_insert_with(|| NameIndex::new(neighbours.iter().map(|log| name(&log.place))));
            let is_rotation = |log: &&Log| {
                let rotation = name(&log.place);
                let is_archive = without_archive_ending(rotation) != rotation;
                Nomination::of(name(place), rotation).is_some_and(|it| {
                    it.is_numbered_member() && (is_archive || !it.may_be_another_log())
                })
            };
            let mut near = index.near(name(place)).map(|at| neighbours[at]);
            if let Some((rotation, name)) = near.find(is_rotation).zip(place.file_name()) {
                found.push((rotation.path.with_file_name(name), Origin::Glob));
            }
        }
        self.add(found, session);
    }

    /// A log that is there already under any spelling is not added again.
    fn add(&mut self, paths: Vec<(PathBuf, Origin)>, session: &mut Session) {
        if paths.is_empty() {
            return;
        }
        let mut places = Places::default();
        let mut known: HashSet<_> = self.logs.iter().map(|log| log.place.clone()).collect();
        for (path, origin) in paths {
            let place = places.of(&path);
            let is_excluded = origin == Origin::Glob
                && fs::metadata(&path).is_ok_and(|file| session.disk.is_excluded(&place, &file));
            if is_excluded || !known.insert(place.clone()) {
                continue;
            }
            let key = session.store.key(&path, &place);
            // A file that was written after the look may have a time up to a tick before it.
            let last_look = (self.expanded_at.or(session.store.saved_at()))
                .map(|time| time.saturating_sub(CLOCK_TICK.as_nanos() as u64));
            self.logs.push(Log {
                absent_at: last_look.filter(|_| origin == Origin::Glob),
                entry: session.store.get(&key).cloned(),
                path: path.into(),
                place,
                key,
                origin,
                parents: Vec::new(),
                held: Vec::new(),
                may_hold_files: false,
                progress: LogProgress::default(),
            });
        }
    }

    /// Finds the logs that are named as rotations of others.
    fn relate(&mut self, session: &mut Session) {
        let mut by_folder: HashMap<&Path, Vec<usize>> = HashMap::new();
        for (index, log) in self.logs.iter().enumerate() {
            by_folder
                .entry(log.place.parent().unwrap_or(&log.place))
                .or_default()
                .push(index);
        }
        let name = |index: usize| name(&self.logs[index].place);
        let mut parents = std::vec![Vec::new(); self.logs.len()];
        let nominator = &mut session.disk.nominator;
        nominator.set_logs(self.logs.iter().map(|log| log.place.clone()).collect());
        let mut indices = HashMap::new();
        for (parent, log) in self.logs.iter().enumerate() {
            let rotation_folders = nominator.rotation_folders_of(&log.place);
            let folders = rotation_folders.iter().map(|folder| &*folder.path);
            for folder in folders.chain(log.place.parent()).collect::<HashSet<_>>() {
                let Some((&folder, logs)) = by_folder.get_key_value(folder) else {
                    continue;
                };
                let index = (indices.entry(folder))
                    .or_insert_with(|| NameIndex::new(logs.iter().map(|&log| name(log))));
                for child in index.near(name(parent)).map(|at| logs[at]) {
                    let is_child = Nomination::of(name(parent), name(child)).is_some();
                    parents[child].extend(is_child.then_some(parent));
                }
            }
        }
        // `app.log` decides on `app.log.1.gz` before `app.log.1` does.
        (parents.iter_mut()).for_each(|parents| parents.sort_by_key(|&log| name(log).len()));
        for (index, (log, parents)) in self.logs.iter_mut().zip(parents).enumerate() {
            (log.parents, log.may_hold_files) = (parents, index < KEPT_OPEN);
        }
    }

    /// Removes from the state the logs that are gone with all their rotations, unless they were
    /// given by their paths.
    pub fn forget_gone(&self, session: &mut Session) {
        let is_wanted = |log: &&Log| log.origin == Origin::Path || log.path.exists();
        let wanted: HashSet<_> = self
            .logs
            .iter()
            .filter(is_wanted)
            .map(|log| &log.key)
            .collect();
        let others: Vec<Arc<Path>> = session
            .store
            .paths()
            .filter(|key| !wanted.contains(key))
            .cloned()
            .collect();
        let mut unmounted = HashMap::new();
        for key in others {
            if key.try_exists().unwrap_or(true) || may_be_unmounted(&key, &mut unmounted) {
                continue;
            }
            let entry = session.store.get(&key);
            // A file under an unrelated name may only have been given a freed inode.
            let counts = |file: &Candidate| {
                let mut cursors = entry.iter().flat_map(|entry| entry.files.cursors());
                file.name.kinship != Kinship::Outside
                    || cursors.any(|it| it.stat.is_surely(&file.stat))
            };
            let view = session.disk.survey(&key, entry, &[], Freshness::Recent);
            let is_gone = view.is_ok_and(|mut view| {
                view.survey.files.retain(counts);
                !view.has_family()
            });
            if is_gone {
                session.store.remove(&key);
            }
        }
    }
}

/// Whether the log's folder is missing under an empty one, as under a mount point.
fn may_be_unmounted(log: &Path, cache: &mut HashMap<PathBuf, bool>) -> bool {
    let mut above = log.ancestors().skip(1).enumerate();
    let Some((1.., nearest)) = above.find(|(_, folder)| folder.exists()) else {
        return false;
    };
    *(cache.entry(nearest.into()))
        .or_insert_with(|| fs::read_dir(nearest).is_ok_and(|mut names| names.next().is_none()))
}
