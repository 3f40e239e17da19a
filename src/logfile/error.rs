//! Why a search failed.

use std::path::{Path, PathBuf};
use std::string::String;
use std::{fmt, io};

/// A search, or the keeping of its state, failed. The message names the file and the cause.
///
/// ```
/// use straddle::logfile::{ErrorKind, Search};
///
/// let search = Search::new(&straddle::Pattern::new("FATAL")?);
/// let error = search.file("no-such.log", |_| Ok(())).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Input);
/// assert_eq!(error.io_error().kind(), std::io::ErrorKind::NotFound);
/// assert!(error.to_string().starts_with("no-such.log: "));
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    path: Option<PathBuf>,
    cause: io::Error,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input cannot be opened, read or unpacked.
    Input,
    /// The caller's handler returned an error.
    Output,
    /// The state file cannot be used or written.
    State,
    /// An option is invalid, or does not go with the needles.
    Options,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault, if it has a path.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The cause. For [`ErrorKind::Output`] it is the error that the handler returned.
    pub fn io_error(&self) -> &io::Error {
        &self.cause
    }

    fn new(kind: ErrorKind, cause: io::Error) -> Self {
        let path = None;
        Self { kind, path, cause }
    }

    pub(super) fn input(cause: io::Error) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(super) fn output(cause: io::Error) -> Self {
        Self::new(ErrorKind::Output, cause)
    }

    pub(super) fn state(cause: io::Error) -> Self {
        Self::new(ErrorKind::State, cause)
    }

    pub(super) fn options(message: impl Into<String>) -> Self {
        let cause = io::Error::new(io::ErrorKind::InvalidInput, message.into());
        Self::new(ErrorKind::Options, cause)
    }

    /// Whether the input's bytes are at fault. Any other read may work at the next try.
    pub(super) fn is_damage(&self) -> bool {
        self.kind == ErrorKind::Input && self.cause.kind() == io::ErrorKind::InvalidData
    }

    /// Whether the input is an archive that ends within a member, as it does while it is written.
    pub(super) fn is_cut_short(&self) -> bool {
        self.kind == ErrorKind::Input && is_cut_short(&self.cause)
    }

    /// Names the file, unless one is named already or the fault is not a file's.
    pub(super) fn at(mut self, path: &Path) -> Self {
        if matches!(self.kind, ErrorKind::Input | ErrorKind::State) {
            self.path.get_or_insert_with(|| path.into());
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.kind) {
            (Some(path), _) => write!(f, "{}: {}", path.display(), self.cause),
            (None, ErrorKind::Output) => write!(f, "cannot write the output: {}", self.cause),
            (None, _) => self.cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.cause)
    }
}

/// An error for bytes that are not what they should be.
pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// The error for a file that can never be a log.
pub(super) fn unsuitable(why: &str) -> io::Error {
    let message = std::format!("{why}, so it cannot be resumed or followed");
    io::Error::new(io::ErrorKind::InvalidInput, message)
}

#[derive(Debug, thiserror::Error)]
#[error("the {0} data is cut off: unexpected end of file")]
struct CutShort(&'static str);

/// An error for an archive in this format that ends within a member.
pub(super) fn cut_short(format: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, CutShort(format))
}

/// Whether this is an error from [`cut_short`], and not other damage.
pub(super) fn is_cut_short(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<CutShort>())
}
