//! Writing logs as their writers and rotators do. The command's tests use this too.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use flate2::write::GzEncoder;

/// A temporary folder, whose files are named by their names alone.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Truncates the file, or creates it, and writes to it.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn appender(&self, name: &str) -> File {
        File::options()
            .create(true)
            .append(true)
            .open(self.path(name))
            .unwrap()
    }

    pub fn append(&self, name: &str, bytes: impl AsRef<[u8]>) {
        self.appender(name).write_all(bytes.as_ref()).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn copy(&self, from: &str, to: &str) {
        self.write(to, self.read(from));
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    /// As `gzip` does it: the time is kept, and the plain file goes last.
    pub fn compress(&self, name: &str) {
        let modified = self.path(name).metadata().unwrap().modified().unwrap();
        let packed = self.write(&format!("{name}.gz"), gzip(self.read(name)));
        File::options()
            .write(true)
            .open(packed)
            .unwrap()
            .set_modified(modified)
            .unwrap();
        self.remove(name);
    }

    /// Makes it seem that no file has been written to for a while, so that no search waits.
    pub fn let_time_pass(&self) {
        for entry in fs::read_dir(self.root()).unwrap() {
            let file = open_for_times(&entry.unwrap().path());
            let modified = file.metadata().unwrap().modified().unwrap();
            if modified
                .elapsed()
                .is_ok_and(|age| age < Duration::from_secs(60))
            {
                file.set_modified(modified - Duration::from_secs(120))
                    .unwrap();
            }
        }
    }

    pub fn set_modified(&self, name: &str, time: SystemTime) {
        self.appender(name).set_modified(time).unwrap();
    }

    /// Frees `app.log.1`, as `logrotate` does first.
    pub fn shift(&self) {
        for number in (1..40).rev() {
            for ending in ["", ".gz"] {
                let name = |number| self.path(&format!("app.log.{number}{ending}"));
                if name(number).exists() {
                    fs::rename(name(number), name(number + 1)).unwrap();
                }
            }
        }
    }

    pub fn rotate(&self) {
        self.shift();
        self.rename("app.log", "app.log.1");
        self.append("app.log", "");
    }

    pub fn copytruncate(&self) {
        self.shift();
        self.copy("app.log", "app.log.1");
        self.write("app.log", "");
    }
}

/// Opens a file or a folder, so that its times can be read and set.
fn open_for_times(path: &Path) -> File {
    let mut options = File::options();
    #[cfg(windows)]
    {
        use std::os::windows::fs::OpenOptionsExt;

        const FILE_READ_AND_WRITE_ATTRIBUTES: u32 = 0x80 | 0x100;
        const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
        options.access_mode(FILE_READ_AND_WRITE_ATTRIBUTES);
        options.custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    }
    options.read(true).open(path).unwrap()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// With a byte-order mark.
pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xFEFF]
        .into_iter()
        .chain(text.encode_utf16())
        .flat_map(order)
        .collect()
}
