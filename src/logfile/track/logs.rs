//! A set of logs, searched for what is new in them.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::state::{StateFile, is_same_place};
use super::stream::Follow;
use super::tail::{Manner, Outlook, Pass, Tail};
use super::wake::{Stopper, Watch};
use crate::logfile::event::Handler;
use crate::logfile::{Error, ErrorKind, Event, Search};

/// How soon a log is looked at again while it is being rotated.
const RETRY: Duration = Duration::from_millis(20);

/// The least time from one round to the next, so that a busy writer's lines are read in batches.
const PACE: Duration = Duration::from_millis(10);

/// Only this many logs keep their files open between passes, up to four each, so that any number
/// of logs fits the usual limit of 1,024 descriptors.
const KEPT_OPEN: usize = 128;

type LogHandler<'h> = dyn FnMut(&Path, Event<'_>) -> io::Result<()> + 'h;

/// Log files that are searched bit by bit, as they grow and are rotated.
///
/// Each matching line is reported once. A log is read from its start at first, and later from
/// where the search left it. If it has been rotated since, the old file is found by its content
/// among `app.log.1`, `app.log-20260101` and the like, gzipped or not, and finished first. A last
/// line without a newline waits for one, or for its file to be rotated.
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
    search: Search,
    tails: Vec<Tail>,
    state: Option<StateFile>,
    stopper: Stopper,
}

impl Logs {
    /// Prepares to search the logs at these paths. A log that is named twice counts once.
    pub fn new(search: &Search, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut tails: Vec<Tail> = Vec::new();
        for path in paths {
            if !tails
                .iter()
                .any(|tail| is_same_place(&tail.path, path.as_ref()))
            {
                tails.push(Tail::new(path.as_ref(), None));
            }
        }
        Self {
            search: search.clone(),
            tails,
            state: None,
            stopper: Stopper::new(),
        }
    }

    /// Goes on from the positions in a state file, and keeps them there.
    ///
    /// The file is made at the first save, and is locked until this value is dropped. A position is
    /// saved only after the handler has accepted an [`Event::Flush`] for the hits before it. So
    /// each hit is delivered exactly once across clean stops, and at least once across a crash.
    ///
    /// # Errors
    ///
    /// If the file is damaged, has a newer format, was made with other needles or options, or is
    /// locked. It is then left as it was.
    pub fn checkpoint(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.search.check()?;
        let mut state = StateFile::open(path.as_ref(), &self.search)?;
        for tail in &mut self.tails {
            *tail = Tail::new(&tail.path, state.get(&tail.path));
        }
        self.state = Some(state);
        Ok(self)
    }

    /// A handle with which to stop the search cleanly.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Searches what is new in each log, and returns.
    ///
    /// The handler is given the log's path with each event, also for lines in its rotations. This
    /// may wait about a second for a rotation that is under way.
    ///
    /// # Errors
    ///
    /// If the handler fails or the state cannot be saved. The next search then begins after the
    /// last [`Event::Flush`] that was accepted. A log that cannot be read gives [`Event::Failed`].
    pub fn catch_up(
        &mut self,
        mut handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(|logs| {
            for index in 0..logs.tails.len() {
                logs.pass(index, Manner::Once, &mut handler, |pass| {
                    while !pass.stopper.is_stopped() && pass.run()? == Outlook::Unsettled {
                        pass.commit()?;
                        pass.stopper.sleep(RETRY);
                    }
                    pass.finish()
                })?;
            }
            Ok(())
        })
    }

    /// Searches the logs as they grow, until it is [stopped](Self::stopper) or each has given
    /// [`max_lines`](Search::max_lines).
    ///
    /// It waits for a log that does not exist yet, and goes on reading a renamed file while its
    /// writer appends to it. It sleeps on file notifications, and polls where there are none.
    ///
    /// # Errors
    ///
    /// As for [`catch_up`](Self::catch_up).
    pub fn follow(
        &mut self,
        mut handler: impl FnMut(&Path, Event<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.run(|logs| {
            let mut watch = Watch::new(logs.tails.iter().map(|tail| &*tail.path), logs.stopper());
            let mut active: Vec<_> = (0..logs.tails.len()).collect();
            while !logs.stopper.is_stopped() {
                let (began, poll) = (Instant::now(), watch.renew());
                let time = match logs.round(&mut active, &mut handler)? {
                    _ if active.is_empty() => break,
                    Outlook::Settled => poll,
                    Outlook::Unsettled => RETRY,
                };
                let state = logs.state.as_mut();
                let due = state
                    .map(|state| state.save_if_due().map(|()| state.due_in()))
                    .transpose()?;
                logs.stopper
                    .sleep(due.flatten().map_or(time, |due| due.min(time)));
                std::thread::sleep(PACE.saturating_sub(began.elapsed()));
            }
            (active.into_iter()).try_for_each(|index| {
                logs.pass(index, Manner::Following, &mut handler, |pass| pass.finish())
            })
        })
    }

    /// [Follows](Self::follow) the logs on a thread of their own, as a `Stream`.
    pub fn into_stream(self) -> Follow {
        Follow::new(self)
    }

    /// Gives each active log that has changed a pass, and retires those that have reached the limit.
    fn round(
        &mut self,
        active: &mut Vec<usize>,
        handler: &mut LogHandler<'_>,
    ) -> Result<Outlook, Error> {
        let mut outlook = Outlook::Settled;
        for index in std::mem::take(active) {
            let mut is_full = false;
            if !self.tails[index].is_at_rest() && !self.stopper.is_stopped() {
                self.pass(index, Manner::Following, handler, |pass| {
                    if pass.run()? == Outlook::Unsettled {
                        outlook = Outlook::Unsettled;
                    }
                    is_full = pass.tail.lines >= pass.search.max_lines;
                    if is_full {
                        pass.finish()
                    } else {
                        pass.commit()
                    }
                })?;
            }
            active.extend((!is_full).then_some(index));
        }
        Ok(outlook)
    }

    /// Saves what has been delivered, however the search ends.
    fn run(&mut self, search: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        self.search.check()?;
        self.tails.iter_mut().for_each(Tail::begin);
        let result = search(self);
        if matches!(&result, Err(error) if error.kind() == ErrorKind::Output) {
            self.tails.iter_mut().for_each(Tail::roll_back);
        }
        result.and(self.state.as_mut().map_or(Ok(()), StateFile::save))
    }

    fn pass(
        &mut self,
        index: usize,
        manner: Manner,
        handler: &mut LogHandler<'_>,
        work: impl FnOnce(&mut Pass<'_, '_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let tail = &mut self.tails[index];
        let path = tail.path.clone();
        let result = work(&mut Pass {
            tail,
            search: &self.search,
            stopper: &self.stopper,
            state: self.state.as_mut(),
            manner,
            handler: Handler(&mut |event| handler(&path, event)),
        });
        if index >= KEPT_OPEN {
            self.tails[index].entry.close_files();
        }
        result
    }
}
