//! Looks at the disk for the files that may belong to one log.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;

use super::listing::{Freshness, Listings};
use super::names::{Likeness, Name, is_temporary};
use super::nominate::{Nominees, folder_of};
use super::sources::{Log, Roster, Sources};
use super::tokens::name_of;
use crate::logfile::error::{Error, unsuitable};
use crate::logfile::host::{FileStat, Host, Kind, Metadata, OpenFile};
use crate::logfile::ledger::{Hash, Ledger, Lineage, StoredName};

/// A writer may still append to a file after it is renamed. So this many of a log's newest files
/// are followed even out of its family.
pub const WATCHED_FILES: usize = 4;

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

impl Looker<'_> {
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
            if !view.chain.iter().any(|it| it.as_os_str() == place) {
                self.add_member(&mut view, log, place.into(), nominee);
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
        // A temporary file stays in view, as the source of an archive that is named otherwise.
        let may_be_own = matches!(likeness, Likeness::Certain | Likeness::Likely)
            || is_temporary(&name_of(&place));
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
        // Another file may have got the same inode, size and second.
        if metadata.stat.has_coarse_time() && metadata.stat.created.is_none() {
            return false;
        }
        self.ledger.on_inode(metadata.stat).any(|key| {
            let cursor = self.ledger.cursor(key);
            let reads = |log: &Path| {
                self.ledger
                    .lineage(log)
                    .is_some_and(|it| it.files.contains(&key))
            };
            cursor.stat.is_surely(&metadata.stat)
                && cursor.is_read()
                && !cursor.is_blank()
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
