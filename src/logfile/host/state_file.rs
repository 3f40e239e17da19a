//! Locks, reads and replaces the state file.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::vec::Vec;

use super::StateFile;
use crate::logfile::error::invalid;

/// Room for a million files, and a quick end to reading something that is not a state file.
const LONGEST: u64 = 256 << 20;

/// A state file that this process has locked.
#[derive(Debug)]
pub struct LockedFile {
    /// Not a link, as saving replaces the file.
    path: PathBuf,
    _lock: File,
}

impl LockedFile {
    /// Locks the file, and checks that its folder can be written to.
    pub fn open(path: &Path) -> io::Result<Self> {
        let path = path.to_path_buf();
        let lock_path = with_suffix(&path, LOCK);
        // Opening a pipe would block.
        for path in [&path, &lock_path] {
            match fs::metadata(path) {
                Ok(metadata) if !metadata.is_file() => {
                    return Err(invalid("a state file and its lock must be regular files"));
                }
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        let _lock = lock(&lock_path)?;
        let file = Self { path, _lock };
        file.try_writing(&[])?;
        Ok(file)
    }

    fn with_temporary(
        &self,
        text: &[u8],
        finish: impl FnOnce(File, &Path) -> io::Result<()>,
    ) -> io::Result<()> {
        // The lock makes the name ours, and a fixed name leaves no litter after a crash.
        let temporary = with_suffix(&self.path, TEMPORARY);
        let _ = fs::remove_file(&temporary);
        let mut file = File::create_new(&temporary)?;
        let result = (|| {
            if let Ok(metadata) = fs::metadata(&self.path) {
                file.set_permissions(metadata.permissions())?;
            }
            file.write_all(text)?;
            finish(file, &temporary)
        })();
        result.inspect_err(|_| drop(fs::remove_file(&temporary)))
    }
}

impl StateFile for LockedFile {
    fn own_paths(&self) -> Vec<PathBuf> {
        let paths = ["", LOCK, TEMPORARY].map(|suffix| with_suffix(&self.path, suffix));
        paths.into()
    }

    fn read(&self) -> io::Result<Option<Vec<u8>>> {
        let file = match File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let mut text = Vec::new();
        if file.metadata()?.len() > LONGEST
            || file.take(LONGEST + 1).read_to_end(&mut text)? as u64 > LONGEST
        {
            return Err(invalid(
                "this is not a state file: the limit for one is 256 MiB",
            ));
        }
        Ok(Some(text))
    }

    fn replace(&self, text: &[u8]) -> io::Result<()> {
        if text.len() as u64 > LONGEST {
            return Err(invalid("too many logs: a state file is limited to 256 MiB"));
        }
        self.with_temporary(text, |file, temporary| {
            file.sync_all()?;
            drop(file);
            fs::rename(temporary, &self.path)
        })?;
        // The new text is in place. Many folders cannot be synced: on a network share, on Windows,
        // or without the right to list them. Then a power cut may bring back the last text, which
        // only repeats lines.
        if let Ok(folder) = File::open(self.path.with_file_name("")) {
            let _ = folder.sync_all();
        }
        Ok(())
    }

    fn try_writing(&self, text: &[u8]) -> io::Result<()> {
        self.with_temporary(text, |_, temporary| fs::remove_file(temporary))
    }
}

const LOCK: &str = ".lock";
const TEMPORARY: &str = ".tmp";

/// Locks a file of its own, as the state file is replaced at each save.
fn lock(path: &Path) -> io::Result<File> {
    // Windows cannot lock a file that is open only for appending.
    let mut options = File::options();
    let file = options
        .create(true)
        .truncate(false)
        .write(true)
        .open(path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(error)) => Err(error),
        Err(TryLockError::WouldBlock) => Err(io::Error::new(
            io::ErrorKind::WouldBlock,
            "the state file is locked: another run is using it",
        )),
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_os_string();
    name.push(suffix);
    name.into()
}
