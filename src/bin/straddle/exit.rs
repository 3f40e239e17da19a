//! How a run ends.

use std::io;
use std::process::ExitCode;

use straddle::logfile::{Error, ErrorKind};

use crate::console::reason;
use crate::exec::Undelivered;

/// The exit status, as grep has it.
#[derive(Clone, Copy, Debug)]
pub enum ExitStatus {
    Match = 0,
    NoMatch = 1,
    Error = 2,
}

impl From<ExitStatus> for ExitCode {
    fn from(status: ExitStatus) -> Self {
        Self::from(status as u8)
    }
}

/// Why the whole run ends early.
pub enum Fatal {
    /// Whoever read the output has gone, which needs no message.
    ClosedPipe,
    Message(String),
}

impl From<String> for Fatal {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<Error> for Fatal {
    fn from(error: Error) -> Self {
        match (error.kind(), error.path()) {
            (ErrorKind::Output, _) => Self::of_output(error.io_error()),
            (_, Some(path)) => format!("{}: {}", path.display(), reason(error.io_error())).into(),
            (_, None) => error.to_string().into(),
        }
    }
}

/// An error of the output.
impl From<io::Error> for Fatal {
    fn from(error: io::Error) -> Self {
        Self::of_output(&error)
    }
}

impl Fatal {
    fn of_output(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ if error.get_ref().is_some_and(|it| it.is::<Undelivered>()) => {
                error.to_string().into()
            }
            _ => format!("write error: {}", reason(error)).into(),
        }
    }
}
