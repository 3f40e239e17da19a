//! The second [`Host`]: writers and rotators that take turns with the reader at each of its calls.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::vec::Vec;

use super::disk::{Disk, FileNumber, FileSystem, Form, MILLISECOND};
use super::setup::{Hazard, Naming, Random, Setup};
use super::writer::Writer;
use crate::logfile::discover::name_of;
use crate::logfile::host::{
    Entry, Host, Kind, Metadata, OpenFile, SECOND, StateFile, Timestamp, Watch,
};
use crate::logfile::stopper::Stopper;

const LOGS: [&str; 3] = ["app", "db", "web"];
const SIBLING: &str = "app-2.log";

/// The reader's standard streams, its lock, and the state while it is saved.
const OTHER_DESCRIPTORS: usize = 5;

pub fn folder() -> PathBuf {
    std::path::absolute("/logs").unwrap()
}

#[derive(Debug)]
pub struct World {
    pub random: Random,
    pub setup: Setup,
    pub disk: Disk,
    pub writers: Vec<Writer>,
    /// Whether the writers and rotators hold still.
    pub is_still: bool,
    /// How many more times a follower may sleep before it is stopped.
    pub sleeps_left: Option<u64>,
    /// Nothing that the reader does after this reaches the disk.
    pub has_crashed: bool,
    pub was_absent_at_first_run: bool,
    state: Option<Vec<u8>>,
    /// How many of the reader's events have been flushed, and had been at the last save.
    pub flushed: usize,
    pub saved: usize,
    open_files: usize,
}

impl World {
    pub fn new(seed: u64, keeps_journal: bool) -> Self {
        let mut random = Random(seed);
        let setup = Setup::draw(&mut random);
        let mut disk = Disk::new(setup.system, !random.one_in(4));
        disk.journal = keeps_journal.then(Default::default);
        let writers = LOGS[..setup.logs].iter();
        let mut world = Self {
            writers: writers
                .map(|log| Writer::new(log, setup, &mut disk))
                .collect(),
            is_still: false,
            sleeps_left: None,
            has_crashed: false,
            was_absent_at_first_run: false,
            state: None,
            flushed: 0,
            saved: 0,
            open_files: OTHER_DESCRIPTORS,
            random,
            setup,
            disk,
        };
        // Until there is a rotation, nothing shows how they are named or how many are kept.
        let needs_one = setup.hazard == Hazard::ShortRetention
            || setup.has_sibling
            || (setup.system == FileSystem::Coarse && setup.naming == Naming::Rising);
        for _ in 0..world.random.below(3).max(needs_one.into()) {
            world.finish_rotations();
            for writer in &mut world.writers {
                writer.write_line(&mut world.disk);
                writer.plan_rotation(&world.disk);
            }
        }
        world.finish_rotations();
        world
    }

    /// Lets time pass, and has a writer or a rotator do one thing.
    pub fn step(&mut self) {
        if self.is_still {
            return;
        }
        let is_calm = !self.writers.iter().any(Writer::is_rotating);
        let is_slow = |it: &Writer| !it.is_rotating() || it.is_compressing(&self.disk);
        let pause = match self.random.below(12) {
            0 if is_calm => 60 * SECOND,
            1 | 2 if self.writers.iter().all(is_slow) => 700 * MILLISECOND,
            _ => (1 + self.random.below(20)) * MILLISECOND,
        };
        self.disk.now += pause;
        let chosen = self.random.below(self.writers.len() as u64) as usize;
        let writer = &mut self.writers[chosen];
        match self.random.below(8) {
            0..=2 => writer.write_line(&mut self.disk),
            3 if self.setup.has_sibling => self.write_sibling(),
            3 if self.setup.hazard == Hazard::Unreadable => self.change_permissions(),
            4 | 5 if !writer.is_rotating() => writer.begin_rotation(&self.disk, &mut self.random),
            _ => self.operate(),
        }
        // No rotator is held up for long in the middle of its work.
        if pause > 20 * MILLISECOND {
            self.operate();
        }
    }

    fn operate(&mut self) {
        for writer in &mut self.writers {
            writer.operate(&mut self.disk, &mut self.random);
        }
    }

    /// Its lines match too, and must never be taken for the log's.
    fn write_sibling(&mut self) {
        let file = self.disk.find(SIBLING);
        let file = file.unwrap_or_else(|| self.disk.create(SIBLING, Form::Plain));
        self.disk.append(file, b"Ex0\n");
    }

    fn change_permissions(&mut self) {
        let nth = self.random.below(self.disk.names.len() as u64 + 2) as usize;
        match self.disk.names.values().nth(nth) {
            Some(&file) => {
                self.disk.files[file].is_readable = false;
                self.disk.files[file].was_ever_forbidden = true;
                self.disk.note(format_args!("forbid #{file}"));
            }
            None => self.allow_all(),
        }
    }

    fn allow_all(&mut self) {
        self.disk
            .files
            .iter_mut()
            .for_each(|it| it.is_readable = true);
        self.disk.note(format_args!("allow all"));
    }

    fn finish_rotations(&mut self) {
        while self.writers.iter().any(Writer::is_rotating) {
            self.disk.now += MILLISECOND;
            self.operate();
        }
    }

    /// Ends all writing, long enough ago that nothing is waited for.
    pub fn come_to_rest(&mut self) {
        self.finish_rotations();
        self.allow_all();
        self.disk.now += 60 * SECOND;
        self.is_still = true;
    }

    pub fn file_at(&self, path: &Path) -> io::Result<FileNumber> {
        let file = self.disk.find(str::from_utf8(&name_of(path)).unwrap());
        file.ok_or(io::ErrorKind::NotFound.into())
    }
}

#[derive(Clone, Debug)]
pub struct SimulatedHost(pub Arc<Mutex<World>>);

impl SimulatedHost {
    pub fn world(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the others a turn, about once in this many calls.
    fn after_turns(&self, rarity: u64) -> MutexGuard<'_, World> {
        let mut world = self.world();
        // A large folder would otherwise hardly ever hold still for a look.
        let rarity = rarity * (2 + world.disk.names.len() as u64);
        while world.random.one_in(rarity) {
            world.step();
        }
        world
    }
}

impl Host for SimulatedHost {
    fn now(&self) -> Timestamp {
        self.world().disk.now
    }

    fn uptime(&self) -> Duration {
        Duration::from_nanos(self.now())
    }

    fn sleep(&self, time: Duration, stopper: &Stopper) {
        let mut world = self.world();
        // Oversleeping is allowed, and saves passes.
        let mut end = world.disk.now + time.as_nanos() as u64;
        if !time.is_zero() {
            end += world.random.below(600) * MILLISECOND;
        }
        if world.random.one_in(2) {
            world.step();
        }
        while world.disk.now < end && world.writers.iter().any(Writer::is_rotating) {
            world.step();
            if world.random.one_in(4) {
                return;
            }
        }
        world.disk.now = world.disk.now.max(end);
        match &mut world.sleeps_left {
            Some(0) => stopper.stop(),
            Some(left) => *left -= 1,
            None => {}
        }
    }

    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        let world = self.after_turns(4);
        // The state file's time is asked for only if its text has none.
        if matches!(&*name_of(path), b"logs" | b"state") {
            return Ok(world.disk.folder_metadata());
        }
        Ok(world.disk.metadata(world.file_at(path)?))
    }

    fn list(&self, _: &Path) -> io::Result<Vec<Entry>> {
        let world = self.after_turns(4);
        let files = world.disk.names.iter().map(|(name, &file)| Entry {
            name: name.into(),
            kind: Kind::File,
            inode: world.disk.files[file].inode,
        });
        let links = world.disk.links.keys().map(|name| Entry {
            name: name.into(),
            kind: Kind::Link,
            inode: 0,
        });
        Ok(files.chain(links).collect())
    }

    fn read_link(&self, path: &Path) -> Option<PathBuf> {
        let world = self.after_turns(4);
        let target = world.disk.links.get(path.file_name()?.to_str()?)?;
        Some(target.into())
    }

    fn canonicalize(&self, folder: &Path) -> io::Result<PathBuf> {
        Ok(folder.components().collect())
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn OpenFile>> {
        let mut world = self.after_turns(2);
        let file = world.file_at(path)?;
        if !world.disk.files[file].is_readable {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        world.open_files += 1;
        world.disk.files[file].was_ever_opened = true;
        world.disk.files[file].descriptors += 1;
        assert!(world.open_files <= world.setup.open_file_limit);
        Ok(Arc::new(Descriptor(self.clone(), file)))
    }

    fn open_file_limit(&self) -> usize {
        self.world().setup.open_file_limit
    }

    fn lock_state(&self, _: &Path) -> io::Result<Arc<dyn StateFile>> {
        Ok(Arc::new(self.clone()))
    }

    fn watch(&self, _: &Stopper) -> Watch {
        Watch::default()
    }
}

#[derive(Debug)]
struct Descriptor(SimulatedHost, FileNumber);

impl OpenFile for Descriptor {
    fn metadata(&self) -> io::Result<Metadata> {
        Ok(self.0.after_turns(8).disk.metadata(self.1))
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let world = self.0.after_turns(16);
        let stored = &world.disk.files[self.1].stored;
        io::Read::read(
            &mut stored.get(offset as usize..).unwrap_or_default(),
            buffer,
        )
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        let mut world = self.0.world();
        world.open_files -= 1;
        world.disk.files[self.1].descriptors -= 1;
    }
}

impl StateFile for SimulatedHost {
    fn own_paths(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    fn read(&self) -> io::Result<Option<Vec<u8>>> {
        Ok(self.world().state.clone())
    }

    fn replace(&self, text: &[u8]) -> io::Result<()> {
        let mut world = self.after_turns(1);
        if !world.has_crashed && world.state.as_deref() != Some(text) {
            world.state = Some(text.into());
            world.saved = world.flushed;
            world.disk.note(format_args!("SAVE"));
        }
        Ok(())
    }

    fn try_writing(&self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}
