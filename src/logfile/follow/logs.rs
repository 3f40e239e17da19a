//! A set of logs, searched for what is new in them.

use std::io;
use std::path::Path;

use super::follower::Follower;
use super::globs::Glob;
use super::log::LogHandler;
use super::roster::Roster;
use super::run::Run;
use super::session::Session;
use super::stopper::Stopper;
use super::stream::Follow;
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::options::Search;
use crate::logfile::state::Store;

/// Log files that are searched bit by bit, as they grow and are rotated.
///
/// Each matching line is reported once, or a [`Notice`](crate::logfile::Notice) says why that is
/// in doubt. A log is read from its start at first, and later from where the search left it. If it
/// has been rotated since, the old file is found by its content among `app.log.1`,
/// `app-2026-01-01.log.gz` and the like, and is finished first. A last line without a newline waits
/// for one, until its file is rotated or has been quiet for ten seconds.
///
/// ```
/// use straddle::logfile::{Event, Logs, Search};
///
/// # let folder = tempfile::tempdir()?;
/// # let [log, rotated, state] = ["app.log", "app.log.1", "state.json"].map(|name| folder.path().join(name));
/// let search = Search::new(&straddle::Pattern::new("FATAL")?);
/// let mut lines = Vec::new();
/// let mut run = || {
///     Logs::new(&search, [&log]).checkpoint(&state)?.catch_up(|_log, event| {
///         match event {
///             Event::Hit(hit) => lines.push(String::from_utf8_lossy(hit.text()).into_owned()),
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
/// assert_eq!(lines, ["FATAL one", "FATAL two", "FATAL three"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Logs {
    session: Session,
    roster: Roster,
    tail: Option<u64>,
}

impl Logs {
    /// Prepares to search the logs at these paths. A file is read once, however it is reached.
    pub fn new(search: &Search, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self {
            session: Session::new(search),
            roster: Roster::new(paths.into_iter().map(|path| path.as_ref().into()).collect()),
            tail: None,
        }
    }

    /// Also searches the files that match a glob, at each run and while following.
    ///
    /// A glob has `*`, `?` and `[a-z]` as in a shell, and `**` for any number of folders. A file
    /// that appears later is read from its start.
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
        self.roster.globs.push(Glob::new(glob)?);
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
        let (path, globs) = (
            Path::new(glob),
            &mut self.session.disk.nominator.rotation_globs,
        );
        let is_folder = path.is_dir() || glob.ends_with('/');
        if !is_folder {
            globs.push(Glob::new(glob)?);
        }
        // A rotator may make its folder only at the first rotation.
        if is_folder || !(path.exists() || glob.contains(['*', '?', '['])) {
            globs.push(Glob::new(&std::format!(
                "{}/*",
                glob.trim_end_matches('/')
            ))?);
        }
        Ok(self)
    }

    /// Starts the logs that are there at the first run at their last `lines` lines. 0 is the end.
    ///
    /// A saved position always wins, and a log that appears later is read from its start.
    #[must_use]
    pub fn tail(mut self, lines: u64) -> Self {
        self.tail = Some(lines);
        self
    }

    /// Never takes the file at this path for a rotation, or for a match of a glob.
    ///
    /// This is for the file to which the hits are written. The state file is left out already.
    #[must_use]
    pub fn exclude(mut self, path: impl AsRef<Path>) -> Self {
        self.session.disk.excluded.push(path.as_ref().into());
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
        self.session.store = Store::open(path.as_ref(), &self.session.search)?;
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
        mut handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(&mut handler, |run| run.once())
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
        mut handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(&mut handler, Follower::run)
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
        handler: &mut LogHandler<'_>,
        search: fn(&mut Run<'_, '_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.session.search.check()?;
        let mut run = Run {
            session: &mut self.session,
            roster: &mut self.roster,
            handler,
        };
        let result = run.begin(self.tail).and_then(|()| search(&mut run));
        result.and(self.session.store.save())
    }
}
