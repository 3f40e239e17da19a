//! A folder in memory, with a clock.

use std::collections::BTreeMap;
use std::format;
use std::string::String;
use std::vec::Vec;

use crate::logfile::host::{FileStat, Kind, Metadata, SECOND, Timestamp};

pub const MILLISECOND: u64 = 1_000_000;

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
    Gzip,
}

#[derive(Debug)]
pub struct File {
    pub stored: Vec<u8>,
    /// What the stored bytes unpack to.
    pub text: Vec<u8>,
    pub form: Form,
    pub inode: u64,
    pub modified: Timestamp,
    pub changed: Timestamp,
    pub created: Timestamp,
    pub is_readable: bool,
    pub was_ever_forbidden: bool,
    pub was_ever_opened: bool,
    /// Whether a plan that was carried out can have its fingerprint.
    pub was_fingerprinted: bool,
    /// How many descriptors it has. Its inode is not free while it has any.
    pub descriptors: usize,
}

#[derive(Debug)]
pub struct Disk {
    pub now: Timestamp,
    pub files: Vec<File>,
    pub names: BTreeMap<String, FileNumber>,
    /// The file that last had each name, before it was renamed or removed.
    pub former_names: BTreeMap<String, FileNumber>,
    pub links: BTreeMap<String, String>,
    folder_modified: Timestamp,
    system: FileSystem,
    reuses_inodes: bool,
    /// What has happened, if that is wanted.
    pub journal: Option<String>,
}

impl Disk {
    pub fn new(system: FileSystem, reuses_inodes: bool) -> Self {
        let now = 1_000_000 * SECOND + 1;
        Self {
            files: Vec::new(),
            names: BTreeMap::new(),
            former_names: BTreeMap::new(),
            links: BTreeMap::new(),
            folder_modified: now,
            journal: None,
            now,
            system,
            reuses_inodes,
        }
    }

    pub fn note(&mut self, what: std::fmt::Arguments<'_>) {
        if let Some(journal) = &mut self.journal {
            *journal += &format!("{} {what}\n", self.now / MILLISECOND % 1_000_000);
        }
    }

    pub fn create(&mut self, name: &str, form: Form) -> FileNumber {
        let open = self.files.iter().filter(|file| file.descriptors > 0);
        let named = self.names.values().map(|&file| &self.files[file]);
        let used: Vec<_> = open.chain(named).map(|file| file.inode).collect();
        let mut inode = self.files.len() as u64 + 2;
        if self.reuses_inodes {
            inode = (2..).find(|inode| !used.contains(inode)).unwrap();
        }
        self.files.push(File {
            stored: Vec::new(),
            text: Vec::new(),
            modified: self.now,
            changed: self.now,
            created: self.now,
            is_readable: true,
            was_ever_forbidden: false,
            was_ever_opened: false,
            was_fingerprinted: false,
            descriptors: 0,
            form,
            inode,
        });
        let file = self.files.len() - 1;
        self.names.insert(name.into(), file);
        self.folder_modified = self.now;
        self.note(format_args!("create {name} #{file}, inode {inode}"));
        file
    }

    fn write(&mut self, file: FileNumber) -> &mut File {
        let file = &mut self.files[file];
        file.modified = self.now;
        file.changed = self.now;
        file
    }

    /// An archive gets the text as a block that is stored as it is.
    pub fn append(&mut self, number: FileNumber, text: &[u8]) {
        if text.is_empty() {
            return;
        }
        let shown = String::from_utf8_lossy(&text[text.len().saturating_sub(24)..]);
        self.note(format_args!("append #{number} {shown:?}"));
        let file = self.write(number);
        if file.form == Form::Gzip {
            file.begin_block(0, text.len() as u16);
        }
        file.stored.extend(text);
        file.text.extend(text);
    }

    pub fn finish_archive(&mut self, number: FileNumber) {
        self.note(format_args!("finish #{number}"));
        let file = self.write(number);
        file.begin_block(1, 0);
        let mut crc = flate2::Crc::new();
        crc.update(&file.text);
        file.stored.extend(crc.sum().to_le_bytes());
        file.stored.extend(crc.amount().to_le_bytes());
    }

    pub fn truncate(&mut self, number: FileNumber) {
        self.note(format_args!("truncate #{number}"));
        let file = self.write(number);
        file.stored.clear();
        file.text.clear();
    }

    pub fn remove(&mut self, name: &str) -> Option<FileNumber> {
        let file = self.names.remove(name)?;
        self.former_names.insert(name.into(), file);
        self.files[file].changed = self.now;
        self.folder_modified = self.now;
        self.note(format_args!("remove {name} #{file}"));
        Some(file)
    }

    pub fn rename(&mut self, from: &str, to: &str) {
        if let Some(file) = self.names.remove(from) {
            self.former_names.insert(from.into(), file);
            self.names.insert(to.into(), file);
            self.files[file].changed = self.now;
            self.folder_modified = self.now;
            self.note(format_args!("rename {from} #{file} to {to}"));
        }
    }

    pub fn link(&mut self, name: &str, target: &str) {
        self.links.insert(name.into(), target.into());
        self.folder_modified = self.now;
        self.note(format_args!("link {name} to {target}"));
    }

    pub fn find(&self, name: &str) -> Option<FileNumber> {
        let name = self.links.get(name).map_or(name, String::as_str);
        self.names.get(name).copied()
    }

    pub fn metadata(&self, number: FileNumber) -> Metadata {
        let file = &self.files[number];
        Metadata {
            kind: Kind::File,
            device: 1,
            stat: FileStat {
                inode: file.inode,
                size: file.stored.len() as u64,
                modified: self.rounded(file.modified),
                created: (self.system == FileSystem::WithBirthTimes).then_some(file.created),
            },
            changed: self.rounded(file.changed),
            is_deleted: !self.names.values().any(|&it| it == number),
        }
    }

    pub fn folder_metadata(&self) -> Metadata {
        let modified = self.rounded(self.folder_modified);
        Metadata {
            kind: Kind::Folder,
            device: 1,
            stat: FileStat {
                inode: 1,
                modified,
                ..FileStat::default()
            },
            changed: modified,
            is_deleted: false,
        }
    }

    fn rounded(&self, time: Timestamp) -> Timestamp {
        match self.system {
            FileSystem::Coarse => time - time % SECOND,
            _ => time,
        }
    }
}

impl File {
    fn begin_block(&mut self, last: u8, len: u16) {
        if self.stored.is_empty() {
            self.stored.extend(b"\x1F\x8B\x08\0\0\0\0\0\0\x03");
        }
        self.stored.push(last);
        self.stored.extend(len.to_le_bytes());
        self.stored.extend((!len).to_le_bytes());
    }
}
