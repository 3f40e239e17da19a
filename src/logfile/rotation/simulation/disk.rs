//! A folder in memory, with a clock.

use std::collections::BTreeMap;
use std::ops::Range;
use std::string::String;
use std::vec::Vec;

use crate::logfile::rotation::fingerprint::Fingerprinter;
use crate::logfile::rotation::stat::{FileStat, Timestamp};
use crate::logfile::rotation::survey::{Remainder, Sample};

pub const MILLISECOND: u64 = 1_000_000;
pub const SECOND: u64 = 1000 * MILLISECOND;

/// An index into all the files that there have ever been. Unlike an inode, it is never reused.
pub type FileNumber = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileSystem {
    WithBirthTimes,
    WithoutBirthTimes,
    /// It has no birth times, and other times only in seconds.
    Coarse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    UnfinishedArchive,
    Archive,
}

pub struct File {
    /// Of an archive, as much as can be unpacked.
    pub content: Vec<u8>,
    pub form: Form,
    pub inode: u64,
    pub modified: Timestamp,
    pub created: Timestamp,
}

pub struct SimulatedDisk {
    pub now: Timestamp,
    pub files: Vec<File>,
    pub names: BTreeMap<String, FileNumber>,
    /// The files that are open, whose inodes are not free even if they have no name.
    pub open: Vec<FileNumber>,
    system: FileSystem,
    reuses_inodes: bool,
    journal: Vec<(Timestamp, &'static str, FileNumber)>,
}

impl SimulatedDisk {
    pub fn new(system: FileSystem, reuses_inodes: bool) -> Self {
        Self {
            now: 1_000_000 * SECOND + 1,
            files: Vec::new(),
            names: BTreeMap::new(),
            open: Vec::new(),
            journal: Vec::new(),
            system,
            reuses_inodes,
        }
    }

    pub fn note(&mut self, what: &'static str, file: FileNumber) {
        self.journal.push((self.now, what, file));
    }

    /// What has happened, for a test that fails.
    pub fn journal(&self) -> String {
        let lines = self.journal.iter().map(|&(time, what, file)| {
            let milliseconds = time / MILLISECOND % 1_000_000;
            let inode = self.files[file].inode;
            std::format!("{milliseconds} {what} #{file} (inode {inode})\n")
        });
        lines.collect::<String>() + &std::format!("{:?}", self.names)
    }

    pub fn create(&mut self, name: &str, form: Form) -> FileNumber {
        let in_use = || self.names.values().chain(&self.open);
        let is_free = |&inode: &u64| in_use().all(|&file| self.files[file].inode != inode);
        let first = if self.reuses_inodes {
            1
        } else {
            self.files.len() as u64 + 1
        };
        self.files.push(File {
            inode: (first..).find(is_free).unwrap(),
            content: Vec::new(),
            modified: self.now,
            created: self.now,
            form,
        });
        let file = self.files.len() - 1;
        self.names.insert(name.into(), file);
        self.note("create", file);
        file
    }

    pub fn append(&mut self, file: FileNumber, bytes: &[u8]) {
        self.files[file].content.extend_from_slice(bytes);
        self.files[file].modified = self.now;
        self.note("append", file);
    }

    pub fn truncate(&mut self, file: FileNumber) {
        self.files[file].content.clear();
        self.files[file].modified = self.now;
        self.note("truncate", file);
    }

    pub fn remove(&mut self, name: &str) -> Option<FileNumber> {
        self.names
            .remove(name)
            .inspect(|&file| self.note("unlink", file))
    }

    pub fn rename(&mut self, from: &str, to: &str) {
        if let Some(file) = self.names.remove(from) {
            self.names.insert(to.into(), file);
            self.note("rename", file);
        }
    }

    pub fn stat(&self, file: FileNumber) -> FileStat {
        let file = &self.files[file];
        let len = file.content.len() as u64;
        FileStat {
            inode: file.inode,
            size: match file.form {
                Form::Plain | Form::UnfinishedArchive => len,
                Form::Archive => len + 20,
            },
            modified: match self.system {
                FileSystem::Coarse => file.modified - file.modified % SECOND,
                _ => file.modified,
            },
            created: (self.system == FileSystem::WithBirthTimes).then_some(file.created),
        }
    }
}

/// A file as it was at one moment.
#[derive(Clone)]
pub struct Snapshot {
    pub file: FileNumber,
    pub content: Vec<u8>,
    pub form: Form,
}

impl Snapshot {
    /// The file as it was when it had `stat`, unless it has been truncated below that.
    pub fn take(disk: &SimulatedDisk, file: FileNumber, stat: FileStat) -> Option<Self> {
        let File { content, form, .. } = &disk.files[file];
        let (len, form) = match form {
            Form::Archive if stat.size > content.len() as u64 => (content.len(), Form::Archive),
            Form::Archive | Form::UnfinishedArchive => {
                (stat.size as usize, Form::UnfinishedArchive)
            }
            Form::Plain => (stat.size as usize, Form::Plain),
        };
        let content = content.get(..len)?.to_vec();
        Some(Self {
            file,
            content,
            form,
        })
    }

    pub fn is_intact(&self, disk: &SimulatedDisk) -> bool {
        disk.files[self.file].content.starts_with(&self.content)
    }

    pub fn sample(&self, len: u64, holes: &[Range<u64>]) -> Sample {
        let len = len.min(self.content.len() as u64) as usize;
        let mut seen = Fingerprinter::default();
        seen.update(&self.content[..len]);
        Sample {
            fingerprint: seen.fingerprint(holes),
            remainder: match self.form {
                _ if len < self.content.len() => Remainder::More,
                Form::UnfinishedArchive => Remainder::CutShort,
                Form::Plain | Form::Archive => Remainder::Nothing,
            },
        }
    }
}
