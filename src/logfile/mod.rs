//! Searches log files: by lines, in ranges, from a saved position, and while they grow and rotate.
//!
//! A [`Search`] holds a pattern and options, such as grep's [inversion](Search::invert),
//! [whole words](Search::boundary) and [context](Search::context). It searches a [file](Search::file), a
//! [range](Search::range) of one or a [reader](Search::reader). [`Logs`] searches only what is new
//! in files that are rotated, [once](Logs::catch_up), [for ever](Logs::follow) or as a
//! [`Stream`](Logs::into_stream). All of them tell what they find as [`Event`]s.
//!
//! ```
//! use straddle::logfile::{Event, Search};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("app.log");
//! std::fs::write(&path, "started\nFATAL: disk full\n")?;
//!
//! let pattern = straddle::Pattern::any_of(["FATAL", "denied"])?;
//! let mut lines = Vec::new();
//! Search::new(&pattern).file(&path, |event| {
//!     match event {
//!         Event::Hit(hit) => lines.push(String::from_utf8_lossy(hit.text()).into_owned()),
//!         Event::Notice(notice) => eprintln!("{notice}"),
//!         _ => {}
//!     }
//!     Ok(())
//! })?;
//! assert_eq!(lines, ["FATAL: disk full"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod discover;
mod drive;
mod error;
mod event;
mod host;
mod input;
mod ledger;
mod lines;
mod matching;
mod notice;
mod options;
mod plan;
mod read;
mod search;
mod stopper;

pub use discover::NamePattern;
pub use drive::{Follow, Logs, Update};
pub use error::{Error, ErrorKind};
pub use event::{Event, Hit};
pub use input::Encoding;
pub use notice::Notice;
pub use options::{Boundary, Report, Search};
pub use plan::Explanation;
pub use stopper::Stopper;
