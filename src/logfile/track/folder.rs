//! Finds a log's rotations among the files beside it, by their names.

use std::cmp::Reverse;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::vec::Vec;
use std::{fs, io};

use super::mark::Stamp;

/// The endings of compressed files that cannot be unpacked.
const FOREIGN_ENDINGS: [&[u8]; 7] = [b".zst", b".xz", b".bz2", b".lz4", b".lzma", b".zip", b".Z"];

/// A number this long is a date or a time, not a count of rotations.
const SHORTEST_DATE: usize = 6;

/// The folder and the name of a log, with a symbolic link resolved: rotation happens at its target.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    name: Vec<u8>,
}

/// A file beside the log.
#[derive(Clone, Debug)]
pub(super) struct Sibling {
    pub(super) path: PathBuf,
    pub(super) stamp: Stamp,
}

/// Sorts the rotations of one naming scheme from the oldest to the newest.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Age {
    Counted(Reverse<u64>),
    Dated(Vec<u64>),
}

impl Folder {
    pub(super) fn of(log: &Path) -> Self {
        let target = fs::read_link(log).map(|link| log.with_file_name("").join(link));
        let log = target.map_or_else(|_| log.into(), |link| fs::canonicalize(log).unwrap_or(link));
        let folder = log.parent().filter(|parent| !parent.as_os_str().is_empty());
        Self {
            path: folder.unwrap_or(Path::new(".")).into(),
            name: log
                .file_name()
                .unwrap_or_default()
                .as_encoded_bytes()
                .into(),
        }
    }

    /// Whether a file of this name may be the log, or one of its rotations under any scheme.
    pub(super) fn is_related(&self, name: &OsStr) -> bool {
        let name = name.as_encoded_bytes();
        let stem = self
            .name
            .rsplitn(2, |&byte| byte == b'.')
            .last()
            .unwrap_or_default();
        name.starts_with(&self.name)
            || matches!(
                name.strip_prefix(stem),
                Some([b'.' | b'-' | b'_', b'0'..=b'9', ..])
            )
    }

    /// The rotations, oldest first.
    pub(super) fn rotations(&self) -> io::Result<Vec<Sibling>> {
        let mut found = self.list(|entry| self.age(entry.file_name().as_encoded_bytes()))?;
        // While a file is being compressed, only the plain one is whole.
        found.sort_by_key(|(age, sibling)| (age.clone(), sibling.path.as_os_str().len()));
        found.dedup_by(|(_, packed), (_, plain)| packed.path.with_extension("") == plain.path);
        // After a change of scheme, the one that was last written to is the newer.
        let counted = found.partition_point(|(age, _)| matches!(age, Age::Counted(_)));
        let newest =
            |part: &[(Age, Sibling)]| part.iter().map(|(_, file)| file.stamp.modified).max();
        if newest(&found[..counted]) > newest(&found[counted..]) {
            found.rotate_left(counted);
        }
        Ok(found.into_iter().map(|(_, sibling)| sibling).collect())
    }

    /// Other files that the log may have been renamed to, such as `app.log.old`: first any that has
    /// the inode of `hint`, then those with a related name, oldest first.
    pub(super) fn relatives(&self, hint: &Stamp) -> io::Result<Vec<Sibling>> {
        let mut found = self.list(|entry| {
            let name = entry.file_name();
            #[cfg(unix)]
            let has_inode = std::os::unix::fs::DirEntryExt::ino(entry) == hint.inode;
            #[cfg(not(unix))]
            let has_inode = false;
            let bytes = name.as_encoded_bytes();
            let is_other = bytes != self.name && self.age(bytes).is_none();
            (is_other && (has_inode || self.is_related(&name))).then_some(())
        })?;
        found.sort_by_key(|(_, file)| (!file.stamp.has_inode_of(hint), file.stamp.modified));
        Ok(found.into_iter().map(|(_, sibling)| sibling).collect())
    }

    fn list<T>(
        &self,
        choose: impl Fn(&fs::DirEntry) -> Option<T>,
    ) -> io::Result<Vec<(T, Sibling)>> {
        let entries = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut found = Vec::new();
        for entry in entries {
            let entry = entry?;
            if let Some(key) = choose(&entry)
                && let path = entry.path()
                && let Ok(metadata) = fs::metadata(&path)
                && metadata.is_file()
            {
                let stamp = Stamp::of(&metadata);
                found.push((key, Sibling { path, stamp }));
            }
        }
        Ok(found)
    }

    /// The age that a name such as `app.log.2.gz` or `app.log-20260101` stands for.
    fn age(&self, name: &[u8]) -> Option<Age> {
        let suffix = name.strip_prefix(self.name.as_slice())?;
        let mut endings = FOREIGN_ENDINGS.into_iter().chain([&b".gz"[..]]);
        let suffix = endings
            .find_map(|ending| suffix.strip_suffix(ending))
            .unwrap_or(suffix);
        let [b'.' | b'-' | b'_', digits @ ..] = suffix else {
            return None;
        };
        let parts = str::from_utf8(digits)
            .ok()?
            .split(['.', '-', '_', ':', 'T']);
        let numbers: Vec<u64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
        Some(match numbers[..] {
            [count] if digits.len() < SHORTEST_DATE => Age::Counted(Reverse(count)),
            _ => Age::Dated(numbers),
        })
    }
}

impl Sibling {
    /// Whether its name says that it is compressed in a way that cannot be unpacked.
    pub(super) fn is_foreign(&self) -> bool {
        let name = self.path.as_os_str().as_encoded_bytes();
        FOREIGN_ENDINGS.iter().any(|ending| name.ends_with(ending))
    }

    pub(super) fn is_same_file(&self, other: &Self) -> bool {
        self.path == other.path && self.stamp.inode == other.stamp.inode
    }
}
