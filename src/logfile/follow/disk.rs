//! Looks at the disk for a log's family, and makes a survey of it.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

use super::file::{FileId, is_deleted, last_change, now, stat, unsuitable};
use super::listing::Freshness;
use super::nominate::Nominator;
use crate::logfile::error::Error;
use crate::logfile::rotation::{Candidate, FileStat, Kinship, Nomination, Survey, Timestamp};
use crate::logfile::state::{Entry, link_chain};

/// An open file that leaves the family is still read. It needs no notice if it left this recently,
/// or this shortly before the live file was made, as no other file has had time to come and go.
const PROMPT: Duration = Duration::from_millis(15);

/// A file that stays open between passes, and so within reach when it is moved or deleted.
#[derive(Clone, Debug)]
pub struct HeldFile {
    pub path: Arc<Path>,
    pub descriptor: Arc<File>,
}

/// A survey, and what it takes to act on it.
#[derive(Debug)]
pub struct View {
    pub survey: Survey,
    /// The descriptor of each file that is held.
    pub descriptors: Vec<Option<Arc<File>>>,
    /// The log's place, and the targets of its links.
    pub chain: Vec<PathBuf>,
    /// The folders that were listed, with their stats from before.
    pub folders: Vec<(PathBuf, Option<FileStat>)>,
    /// The files under a glob for rotations whose names do not say which log they are of.
    pub unrelated: HashSet<Arc<Path>>,
}

impl View {
    /// Whether the log, or any file that may be a rotation of it, is there.
    pub fn has_family(&self) -> bool {
        (self.survey.files.iter())
            .any(|file| file.name.kinship != Kinship::Possible || file.is_peer)
    }
}

#[derive(Debug, Default)]
pub struct Disk {
    pub nominator: Nominator,
    pub excluded: Vec<PathBuf>,
    excluded_ids: HashSet<FileId>,
    /// The places of the state's own files, whose inodes keep changing.
    own_places: Vec<PathBuf>,
}

impl Disk {
    /// Prepares for a run, in which the state has these files.
    pub fn begin(&mut self, own_places: Vec<PathBuf>) {
        let excluded = self
            .excluded
            .iter()
            .filter_map(|path| fs::metadata(path).ok());
        self.excluded_ids = excluded.filter_map(|file| FileId::of(&file)).collect();
        self.own_places = own_places;
        self.nominator.forget_listings();
    }

    pub fn is_excluded(&self, place: &Path, metadata: &Metadata) -> bool {
        self.own_places.iter().any(|own| own == place)
            || FileId::of(metadata).is_some_and(|id| self.excluded_ids.contains(&id))
    }

    /// Finds the family of the log at `path`. The live file's stat is taken last, so that it is at
    /// least as long as any copy of it.
    pub fn survey(
        &mut self,
        path: &Arc<Path>,
        entry: Option<&Entry>,
        held: &[HeldFile],
        freshness: Freshness,
    ) -> Result<View, Error> {
        let chain = link_chain(path);
        let nominees = self.nominator.nominate(&chain, entry, freshness)?;
        let scope = self.nominator.scope(&chain, &nominees);
        let mut files = Files::default();
        for (place, name) in nominees.names {
            if let Ok(metadata) = fs::metadata(&place)
                && metadata.is_file()
                && !self.is_excluded(&place, &metadata)
            {
                let is_named = self.nominator.named.contains(&place);
                let is_peer = nominees.peers.contains(&place);
                let file = files.add(place.into(), &metadata, name);
                (file.is_named, file.is_peer) = (file.is_named || is_named, is_peer);
            }
        }
        // A descriptor may go stale, as when another machine deletes its file.
        let held: Vec<_> = (held.iter())
            .filter_map(|held| Some((held, held.descriptor.metadata().ok()?)))
            .collect();
        let live = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(Error::input(error)),
            Ok(metadata) if metadata.is_file() => Some(metadata),
            Ok(_) => return Err(Error::input(unsuitable("not a regular file"))),
        };
        if let Some(live) = &live {
            let file = files.add(path.clone(), live, Nomination::unnamed(Kinship::Live));
            file.is_peer = false;
        }
        for (held, metadata) in held {
            files.hold(held, &metadata, live.as_ref().map(stat));
        }
        Ok(View {
            survey: Survey {
                scope,
                files: files.candidates,
            },
            descriptors: files.descriptors,
            folders: nominees.folders,
            unrelated: nominees.unrelated,
            chain,
        })
    }
}

/// The files of a survey. One that is reached by several paths is in it once.
#[derive(Default)]
struct Files {
    candidates: Vec<Candidate>,
    descriptors: Vec<Option<Arc<File>>>,
    by_id: HashMap<FileId, usize>,
}

impl Files {
    fn add(&mut self, path: Arc<Path>, metadata: &Metadata, name: Nomination) -> &mut Candidate {
        let next = self.candidates.len();
        let index = FileId::of(metadata).map_or(next, |id| *self.by_id.entry(id).or_insert(next));
        let candidate = Candidate {
            path,
            stat: stat(metadata),
            name,
            is_named: false,
            is_held: false,
            is_peer: false,
        };
        if index == next {
            self.candidates.push(candidate);
            self.descriptors.push(None);
        } else if candidate.name.kinship < self.candidates[index].name.kinship {
            self.candidates[index] = candidate;
        }
        &mut self.candidates[index]
    }

    fn hold(&mut self, held: &HeldFile, metadata: &Metadata, live: Option<FileStat>) {
        let Some(id) = FileId::of(metadata) else {
            return;
        };
        let file = self.add(
            held.path.clone(),
            metadata,
            Nomination::unnamed(Kinship::Outside),
        );
        file.is_held = true;
        let next_made = live.and_then(|live| live.created);
        let left = Duration::from_nanos(last_change(metadata));
        let is_prompt = |time: Timestamp| Duration::from_nanos(time) <= left + PROMPT;
        // Nothing suggests that a deleted log has been rotated, while no file has taken its place.
        let is_just_deleted = live.is_none() && is_deleted(metadata);
        if file.name.kinship == Kinship::Outside
            && (is_just_deleted || is_prompt(now()) || next_made.is_some_and(is_prompt))
        {
            file.name.kinship = Kinship::Open;
        }
        self.descriptors[self.by_id[&id]] = Some(held.descriptor.clone());
    }
}
