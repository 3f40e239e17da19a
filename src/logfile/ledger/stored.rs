//! Names and paths in JSON: a string, or an array of bytes if they are not UTF-8.

use std::path::{Path, PathBuf};
use std::string::String;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Json {
    Text(String),
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Json", into = "Json")]
pub struct StoredName(pub Vec<u8>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Json", into = "Json")]
pub struct StoredPath(pub PathBuf);

impl From<StoredName> for Json {
    fn from(name: StoredName) -> Self {
        String::from_utf8(name.0).map_or_else(|error| Self::Bytes(error.into_bytes()), Self::Text)
    }
}

impl From<Json> for StoredName {
    fn from(json: Json) -> Self {
        match json {
            Json::Text(text) => Self(text.into_bytes()),
            Json::Bytes(bytes) => Self(bytes),
        }
    }
}

impl From<StoredPath> for Json {
    fn from(path: StoredPath) -> Self {
        StoredName(path.0.into_os_string().into_encoded_bytes()).into()
    }
}

impl From<Json> for StoredPath {
    fn from(json: Json) -> Self {
        let bytes = StoredName::from(json).0;
        #[cfg(unix)]
        let path: std::ffi::OsString = std::os::unix::ffi::OsStringExt::from_vec(bytes);
        #[cfg(not(unix))]
        let path = String::from_utf8_lossy(&bytes).into_owned();
        Self(path.into())
    }
}

impl From<&Path> for StoredPath {
    fn from(path: &Path) -> Self {
        Self(path.into())
    }
}
