//! A set of logs, searched for what is new in them.

use std::boxed::Box;
use std::cell::RefCell;
use std::collections::HashSet;
use std::io;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

use super::delivery::{Batch, Delivery};
use super::session::{Driver, Mode, Session};
use super::stream::Follow;
use crate::logfile::discover::{Filter, Glob, Sources};
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::host::{Host, Kind, System};
use crate::logfile::ledger::{OtherTerms, Store};
use crate::logfile::options::Search;
use crate::logfile::stopper::Stopper;

/// Log files that are searched bit by bit, as they grow and are rotated.
///
/// Each matching line is reported once, or a [`Notice`](crate::logfile::Notice) says why that is
/// in doubt. A log is read from its start at first, and later from where the search left it. If it
/// has been rotated since, the old file is found by its content among `app.log.1`,
/// `app-2026-01-01.log.gz` and the like, and is finished first. A last line without a newline waits
/// for one, until its file is rotated or has been quiet for ten seconds.
///
/// A handler that buffers its output must deliver it at [`Event::Flush`], as this one does: the
/// saved position passes a hit once that event has returned `Ok`.
///
/// ```
/// use std::io::{BufWriter, Write};
///
/// use straddle::logfile::{Event, Logs, Search};
///
/// # let folder = tempfile::tempdir()?;
/// # let [log, rotated, state] = ["app.log", "app.log.1", "state.json"].map(|name| folder.path().join(name));
/// let search = Search::new(&straddle::Pattern::new("FATAL")?);
/// let mut out = BufWriter::new(Vec::new());
/// let mut run = || {
///     Logs::new(&search, [&log]).checkpoint(&state)?.catch_up(|_log, event| {
///         match event {
///             Event::Hit(hit) => out.write_all(&[hit.text(), b"\n"].concat())?,
///             Event::Flush => out.flush()?,
///             Event::Notice(notice) => eprintln!("{notice}"),
///             Event::Failed(error) => eprintln!("{error}"),
///             _ => {}
///         }
///         Ok(())
///     })
/// };
///
/// std::fs::write(&log, "FATAL one\n")?;
/// run()?;
/// std::fs::write(&log, "FATAL one\nFATAL two\n")?;
/// std::fs::rename(&log, &rotated)?;
/// std::fs::write(&log, "FATAL three\n")?;
/// run()?;
/// assert_eq!(out.get_ref(), b"FATAL one\nFATAL two\nFATAL three\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Logs {
    session: Session,
    other_terms: OtherTerms,
}

// A handler's panic leaves the positions as its error would.
impl UnwindSafe for Logs {}
impl RefUnwindSafe for Logs {}

impl Logs {
    /// Prepares to search the logs at these paths. A file is read once, however it is reached.
    pub fn new(search: &Search, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self::on(Arc::new(System::new()), search, paths)
    }

    pub(super) fn on(
        host: Arc<dyn Host>,
        search: &Search,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Self {
        let session = Session {
            search: Arc::new(search.clone()),
            stopper: Stopper::new(),
            sources: Sources {
                paths: paths.into_iter().map(|it| it.as_ref().into()).collect(),
                ..Sources::default()
            },
            ledger: Default::default(),
            store: None,
            listings: Default::default(),
            roster: Default::default(),
            progress: Vec::new(),
            tail: None,
            batch: None,
            explains: false,
            host,
        };
        Self {
            session,
            other_terms: OtherTerms::Refuse,
        }
    }

    /// Also searches the files that match a glob, at each run and while following.
    ///
    /// A glob has `*`, `?`, `[a-z]`, `[^a-z]`, `[[:digit:]]` and `{a,b}` as in a shell, and `**` for
    /// any number of folders. A file that appears later is read from its start, even if it has
    /// been compressed by then. Matches whose names differ only in numbers are read in the order
    /// in which they were written.
    ///
    /// ```
    /// use straddle::logfile::{Logs, Search};
    ///
    /// let search = Search::new(&straddle::Pattern::new("FATAL")?);
    /// let logs = Logs::new(&search, ["/var/log/syslog"])
    ///     .glob("/var/log/jobs/*.log")?
    ///     .rotated("/var/log/old/*")?
    ///     .tail(0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the glob is not valid.
    pub fn glob(mut self, glob: &str) -> Result<Self, Error> {
        self.session.sources.globs.push(Glob::new(glob)?);
        Ok(self)
    }

    /// Also looks for rotations among the files that match a [glob](Self::glob).
    ///
    /// This is for rotations in another folder, or with names that are not made of the log's. A
    /// folder stands for all the files in it, and need not exist yet.
    ///
    /// # Errors
    ///
    /// If the glob is not valid.
    pub fn rotated(mut self, glob: &str) -> Result<Self, Error> {
        let globs = &mut self.session.sources.rotation_globs;
        let kind = self
            .session
            .host
            .metadata(glob.as_ref())
            .ok()
            .map(|it| it.kind);
        let is_folder = kind == Some(Kind::Folder) || glob.ends_with(std::path::is_separator);
        if !is_folder {
            globs.push(Glob::new(glob)?);
        }
        // A rotator may make its folder only at the first rotation.
        if is_folder || !(kind.is_some() || glob.contains(['*', '?', '['])) {
            globs.push(Glob::new(&std::format!(
                "{}/*",
                glob.trim_end_matches(std::path::is_separator)
            ))?);
        }
        Ok(self)
    }

    /// Starts the logs that are there at the first run at their last `lines` lines. 0 is the end.
    ///
    /// A saved position always wins, and a log that appears later is read from its start.
    #[must_use]
    pub fn tail(mut self, lines: u64) -> Self {
        self.session.tail = Some(lines);
        self
    }

    /// Never takes the file at this path for a rotation, or for a match of a glob.
    ///
    /// This is for the file to which the hits are written. The state file is left out already.
    #[must_use]
    pub fn exclude(mut self, path: impl AsRef<Path>) -> Self {
        self.session.sources.excluded.push(path.as_ref().into());
        self
    }

    /// Searches only those matches of the [globs](Self::glob) for which `is_wanted` says so. It is
    /// given each path as the glob spells it.
    #[must_use]
    pub fn filter(mut self, is_wanted: impl Fn(&Path) -> bool + Send + Sync + 'static) -> Self {
        let filter = Filter(AssertUnwindSafe(Box::new(is_wanted)));
        self.session.sources.filters.push(filter);
        self
    }

    /// Gathers hits, for a handler whose [`Event::Flush`] is costly, as sending a message is.
    ///
    /// A flush then comes after the read in which the text of the hits passes `bytes`, or `delay`
    /// after the first of them, or before a notice about a rotation takes effect, or at the end.
    /// The position is saved right after it. By default, one comes after each log's hits.
    #[must_use]
    pub fn batch(mut self, bytes: usize, delay: Duration) -> Self {
        self.session.batch = Some(Batch { bytes, delay });
        self
    }

    /// Sends an [`Event::Explained`] for each file that is looked at. A follower sends another
    /// when a file is renamed, or is taken for something else.
    ///
    /// ```
    /// use straddle::logfile::{Event, Logs, Search};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let log = folder.path().join("app.log");
    /// std::fs::write(&log, "started\n")?;
    /// let search = Search::new(&straddle::Pattern::new("FATAL")?);
    /// Logs::new(&search, [&log]).explain(true).catch_up(|_log, event| {
    ///     if let Event::Explained(explanation) = event {
    ///         assert!(explanation.to_string().contains("the live file, read from byte 0"));
    ///     }
    ///     Ok(())
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn explain(mut self, explain: bool) -> Self {
        self.session.explains = explain;
        self
    }

    /// Lets a later call of [`checkpoint`](Self::checkpoint) accept a state that was made with other
    /// needles or options. The search goes on from its positions, and the new ones are stored.
    #[must_use]
    pub fn keep_position(mut self, keep_position: bool) -> Self {
        self.other_terms = if keep_position {
            OtherTerms::KeepPosition
        } else {
            OtherTerms::Refuse
        };
        self
    }

    /// Goes on from the positions in a state file, and keeps them there.
    ///
    /// The file is made at the first save, and is locked until this value is dropped. A position is
    /// saved only after the handler has accepted an [`Event::Flush`] for the hits before it. So
    /// each hit is delivered exactly once across clean stops, and at least once across a crash.
    ///
    /// # Errors
    ///
    /// If the file is damaged, has a newer format, was made with other needles or options, is
    /// locked, or is in a folder that cannot be written to. It is then left as it was.
    pub fn checkpoint(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.session.search.check()?;
        let session = &mut self.session;
        let opened = Store::open(
            &session.host,
            path.as_ref(),
            &session.search,
            self.other_terms,
        );
        let (store, ledger) = opened.map_err(|error| Error::state(error).at(path.as_ref()))?;
        session.sources.own_places = store.own_paths();
        session.store = Some(store);
        session.ledger = ledger;
        Ok(self)
    }

    /// A handle with which to stop the search cleanly.
    pub fn stopper(&self) -> Stopper {
        self.session.stopper.clone()
    }

    /// Searches what is new in each log, and returns.
    ///
    /// The handler is given the log's path with each event, also for lines in its rotations. This
    /// waits up to two seconds for a rotation that is under way, and else leaves it to the next call.
    ///
    /// # Errors
    ///
    /// If the handler fails, or the state cannot be saved before the first hit or after the last.
    /// The next search then begins after the last [`Event::Flush`] that was accepted. A log that
    /// cannot be read gives [`Event::Failed`], and so does a save in between, which is tried again.
    pub fn catch_up(
        &mut self,
        handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(handler, Mode::Once)
    }

    /// Searches the logs as they grow, until it is [stopped](Self::stopper) or each has given
    /// [`max_lines`](Search::max_lines).
    ///
    /// It waits for a log that does not exist yet, but not for a folder or a pipe to become one. It
    /// goes on reading a renamed file while its writer appends to it. It sleeps on file
    /// notifications, and polls where there are none.
    ///
    /// # Errors
    ///
    /// As for [`catch_up`](Self::catch_up).
    pub fn follow(
        &mut self,
        handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(handler, Mode::Following)
    }

    /// [Follows](Self::follow) the logs on a thread of their own, as a `Stream`.
    pub fn into_stream(mut self) -> Follow {
        Follow::spawn(self.stopper(), move |handler| {
            let result = self.follow(handler);
            // The state file is unlocked before the stream ends.
            drop(self);
            result
        })
    }

    /// Saves what has been delivered, however the search ends.
    fn run(
        &mut self,
        mut handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
        mode: Mode,
    ) -> Result<(), Error> {
        let session = &mut self.session;
        session.search.check()?;
        let delivery = Delivery::new(&mut handler, session.host.clone(), session.batch);
        let mut driver = Driver {
            delivery: RefCell::new(delivery),
            unlisted: HashSet::new(),
            session,
            mode,
        };
        let result = driver.run(mode);
        drop(driver);
        match &mut self.session.store {
            Some(store) => result.and(store.save(&mut self.session.ledger)),
            None => result,
        }
    }
}
