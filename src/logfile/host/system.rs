//! The real disk and clock.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};
use std::vec::Vec;

use super::stat::{FileStat, SECOND, Timestamp};
use super::state_file::LockedFile;
use super::{Entry, Host, Kind, Metadata, OpenFile, StateFile, Watch};
use crate::logfile::input::FileReader;
use crate::logfile::stopper::Stopper;

#[derive(Debug)]
pub struct System {
    started: Instant,
}

impl System {
    pub fn new() -> Self {
        let started = Instant::now();
        Self { started }
    }
}

impl Host for System {
    fn now(&self) -> Timestamp {
        timestamp(SystemTime::now())
    }

    fn uptime(&self) -> Duration {
        self.started.elapsed()
    }

    fn sleep(&self, time: Duration, stopper: &Stopper) {
        stopper.sleep(time);
    }

    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        // Only on Linux do these two paths lead to the very files.
        match path.as_os_str().as_encoded_bytes() {
            b"/dev/stdout" => os::metadata_of(&os::duplicate(io::stdout())?),
            b"/dev/stderr" => os::metadata_of(&os::duplicate(io::stderr())?),
            _ => os::metadata_at(path),
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let entries = fs::read_dir(folder)?.map(|entry| {
            let entry = entry?;
            Ok(Entry {
                name: entry.file_name(),
                kind: entry.file_type().map_or(Kind::Other, kind),
                inode: os::inode(&entry),
            })
        });
        entries.collect()
    }

    fn read_link(&self, path: &Path) -> Option<PathBuf> {
        fs::read_link(path).ok()
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        fs::canonicalize(path)
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn OpenFile>> {
        Ok(Arc::new(os::open(path)?))
    }

    fn open_file_limit(&self) -> usize {
        os::open_file_limit()
    }

    fn lock_state(&self, path: &Path) -> io::Result<Arc<dyn StateFile>> {
        Ok(Arc::new(LockedFile::open(path)?))
    }

    fn watch(&self, stopper: &Stopper) -> Watch {
        Watch::new(stopper.clone())
    }
}

impl OpenFile for File {
    fn metadata(&self) -> io::Result<Metadata> {
        os::metadata_of(self)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        FileReader::new(self, offset).read(buffer)
    }

    #[cfg(target_os = "linux")]
    fn next_data(&self, range: std::ops::Range<u64>) -> std::ops::Range<u64> {
        use rustix::fs::{SeekFrom, seek};

        let start = match seek(self, SeekFrom::Data(range.start)) {
            Err(rustix::io::Errno::NXIO) => range.end,
            found => found.unwrap_or(range.start),
        };
        start..seek(self, SeekFrom::Hole(start)).map_or(range.end, |end| end.min(range.end))
    }
}

fn timestamp(time: SystemTime) -> Timestamp {
    let since = time.duration_since(SystemTime::UNIX_EPOCH);
    since.map_or(0, |time| time.as_nanos() as u64)
}

fn kind(file_type: fs::FileType) -> Kind {
    if file_type.is_file() {
        Kind::File
    } else if file_type.is_dir() {
        Kind::Folder
    } else if file_type.is_symlink() {
        Kind::Link
    } else {
        Kind::Other
    }
}

fn stat(metadata: &fs::Metadata, inode: u64) -> FileStat {
    let created = metadata.created().ok().map(timestamp);
    FileStat {
        inode,
        size: metadata.len(),
        modified: metadata.modified().map_or(0, timestamp),
        // Whole seconds cannot tell a file from the next one on its inode. Windows gives a new
        // file the birth time of the last one of that name.
        created: created.filter(|time| !time.is_multiple_of(SECOND) && !cfg!(windows)),
    }
}

#[cfg(unix)]
mod os {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{DirEntryExt, MetadataExt, OpenOptionsExt};

    use rustix::process::{Resource, getrlimit};

    use super::*;

    fn convert(metadata: fs::Metadata) -> Metadata {
        let seconds = u64::try_from(metadata.ctime()).unwrap_or(0);
        let nanoseconds = metadata.ctime_nsec().unsigned_abs();
        Metadata {
            kind: kind(metadata.file_type()),
            device: metadata.dev(),
            stat: stat(&metadata, metadata.ino()),
            changed: seconds.saturating_mul(SECOND).saturating_add(nanoseconds),
            is_deleted: metadata.nlink() == 0,
        }
    }

    pub fn metadata_at(path: &Path) -> io::Result<Metadata> {
        fs::metadata(path).map(convert)
    }

    pub fn metadata_of(file: &File) -> io::Result<Metadata> {
        file.metadata().map(convert)
    }

    pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
        stream.as_fd().try_clone_to_owned().map(File::from)
    }

    pub fn inode(entry: &fs::DirEntry) -> u64 {
        entry.ino()
    }

    /// Does not block if the name has just been given to a pipe.
    pub fn open(path: &Path) -> io::Result<File> {
        let flags = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
        File::options().read(true).custom_flags(flags).open(path)
    }

    pub fn open_file_limit() -> usize {
        let limit = getrlimit(Resource::Nofile).current;
        limit.map_or(usize::MAX, |limit| limit.try_into().unwrap_or(usize::MAX))
    }
}

#[cfg(windows)]
mod os {
    use std::os::windows::fs::OpenOptionsExt;
    use std::os::windows::io::AsHandle;

    use super::*;

    /// Lets a folder be opened.
    const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;

    /// A folder's listing has no identity, and an old size for a file that a writer holds open. So
    /// the file is opened, with no access, which no other program's sharing mode forbids.
    pub fn metadata_at(path: &Path) -> io::Result<Metadata> {
        let mut options = File::options();
        options.access_mode(0);
        options.custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
        metadata_of(&options.open(path)?)
    }

    pub fn metadata_of(file: &File) -> io::Result<Metadata> {
        let metadata = file.metadata()?;
        let information = winapi_util::file::information(file)?;
        let stat = stat(&metadata, information.file_index());
        Ok(Metadata {
            kind: kind(metadata.file_type()),
            device: information.volume_serial_number(),
            changed: stat.modified,
            is_deleted: information.number_of_links() == 0,
            stat,
        })
    }

    pub fn duplicate(stream: impl AsHandle) -> io::Result<File> {
        stream.as_handle().try_clone_to_owned().map(File::from)
    }

    pub fn inode(_: &fs::DirEntry) -> u64 {
        0
    }

    /// std shares reading, writing and deleting, so the writer can go on and can rotate the file.
    pub fn open(path: &Path) -> io::Result<File> {
        File::open(path)
    }

    /// Handles are limited only by memory.
    pub fn open_file_limit() -> usize {
        usize::MAX
    }
}
