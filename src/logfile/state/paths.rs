//! Paths: how they are stored, and which of them lead to the same place.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::string::String;
use std::vec;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

/// Linux gives up after as many.
const LONGEST_LINK_CHAIN: usize = 40;

/// A path in JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum StoredPath {
    Text(String),
    Bytes(Vec<u8>),
}

impl From<&Path> for StoredPath {
    fn from(path: &Path) -> Self {
        match path.to_str() {
            Some(text) => Self::Text(text.into()),
            None => Self::Bytes(path.as_os_str().as_encoded_bytes().into()),
        }
    }
}

impl From<StoredPath> for PathBuf {
    fn from(path: StoredPath) -> Self {
        match path {
            StoredPath::Text(text) => text.into(),
            #[cfg(unix)]
            StoredPath::Bytes(bytes) => {
                <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
            }
            #[cfg(not(unix))]
            StoredPath::Bytes(bytes) => String::from_utf8_lossy(&bytes).into_owned().into(),
        }
    }
}

/// Gives each path its *place*: the same name in the canonical form of its folder. The name
/// itself may be a link, or may not exist.
#[derive(Debug, Default)]
pub struct Places(HashMap<PathBuf, PathBuf>);

impl Places {
    pub fn of(&mut self, path: &Path) -> PathBuf {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return path;
        };
        let canonical = (self.0.entry(folder.into()))
            .or_insert_with(|| fs::canonicalize(folder).unwrap_or_else(|_| folder.into()));
        canonical.join(name)
    }
}

/// The place of `path`, and then of each link's target in turn. The last one may not exist.
pub fn link_chain(path: &Path) -> Vec<PathBuf> {
    let mut places = Places::default();
    let mut chain = vec![places.of(path)];
    while let Some(link) = chain.last()
        && chain.len() <= LONGEST_LINK_CHAIN
        && let Ok(target) = fs::read_link(link)
    {
        chain.push(places.of(&link.with_file_name("").join(target)));
    }
    chain
}
