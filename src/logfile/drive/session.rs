//! What the passes of a search share.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::string::String;
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

use super::delivery::{Batch, Delivery};
use crate::logfile::discover::{
    Freshness, Hints, Listings, Looker, Roster, Sources, WATCHED_FILES,
};
use crate::logfile::host::{FileStat, Host};
use crate::logfile::ledger::{Ledger, Store};
use crate::logfile::options::Search;
use crate::logfile::plan::Explanation;
use crate::logfile::read::Tally;
use crate::logfile::stopper::Stopper;

/// How soon a log is looked at again while it is being rotated.
pub const RETRY: Duration = Duration::from_millis(20);

/// How long a single run waits for rotations that are under way. The next run reads what is left.
pub const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// How often a file is read that may change without a sign in its metadata.
pub const REREAD_INTERVAL: Duration = Duration::from_millis(500);

/// What lasts from one call of `catch_up` or `follow` to the next.
#[derive(Debug)]
pub struct Session {
    pub host: Arc<dyn Host>,
    pub search: Arc<Search>,
    pub stopper: Stopper,
    pub sources: Sources,
    pub ledger: Ledger,
    /// Without a state file, the ledger is kept in memory alone.
    pub store: Option<Store>,
    pub listings: Listings,
    pub roster: Roster,
    /// One for each log of the roster.
    pub progress: Vec<Progress>,
    pub tail: Option<u64>,
    pub batch: Option<Batch>,
    pub explains: bool,
}

impl Session {
    /// Also returns the progress of each log, which has the hints for a look.
    pub fn looker(&mut self, freshness: Freshness) -> (Looker<'_>, &[Progress]) {
        let looker = Looker {
            host: &*self.host,
            sources: &self.sources,
            roster: &self.roster,
            ledger: &self.ledger,
            listings: &mut self.listings,
            freshness,
        };
        (looker, &self.progress)
    }
}

/// One call of `catch_up` or `follow`.
pub struct Driver<'d> {
    pub session: &'d mut Session,
    pub delivery: RefCell<Delivery<'d>>,
    pub mode: Mode,
    /// The folders of which it has been said that a glob cannot list them.
    pub unlisted: HashSet<PathBuf>,
}

impl Drop for Driver<'_> {
    /// However the call ends, no position stays ahead of the last flush.
    fn drop(&mut self) {
        self.delivery.get_mut().roll_back(&mut self.session.ledger);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Reads nothing, and puts each log's position at the start of this many last lines.
    Positioning(u64),
    Once,
    Following,
}

/// How a log's turn in a pass has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All that there is has been read. If a time is given, another pass is due after it even if no
    /// file changes, as when an unfinished line is waited for.
    Settled(Option<Duration>),
    /// A rotation is under way, so the next pass should come soon.
    Unsettled,
    /// The log has given its limit of lines, or can never be read.
    Over,
}

/// What this process knows about one log, beyond the ledger.
#[derive(Debug, Default)]
pub struct Progress {
    pub hints: Hints,
    pub tally: Tally,
    /// It is read no further by this call.
    pub is_done: bool,
    pub is_present: bool,
    /// The last failure that was reported, which need not be again.
    pub failure: Option<String>,
    /// Since when, and for how many passes, it has been unsettled.
    pub unsettled_since: Option<Duration>,
    pub retries: u32,
    /// Those of the files that were in view at the last pass.
    pub inodes: Vec<u64>,
    /// When a plan first lacked a file. A moment later that may be in view.
    pub lacking_since: Option<Duration>,
    pub rotated_at: Option<Duration>,
    /// When it gets a pass even if no change is seen.
    pub next_pass: Duration,
    /// The group that it was in at the last pass over all logs.
    pub group: usize,
    /// The files and folders that the last pass looked at, and their stats then.
    pub watched: Vec<(Arc<Path>, Option<FileStat>)>,
    /// The stats of the files that are held.
    pub held_stats: Vec<FileStat>,
    /// The paths at which a change calls for a pass at once.
    pub triggers: Vec<PathBuf>,
    pub explained: Vec<Explanation>,
}

impl Progress {
    /// Whether a few calls of `stat` show that a pass would find something.
    pub fn has_changed(&self, host: &dyn Host) -> bool {
        let held = self.hints.held.iter();
        let held = held.map(|held| held.descriptor.metadata().ok().map(|it| it.stat));
        (self.watched.iter()).any(|(path, stat)| host.stat(path) != *stat)
            || held.ne(self.held_stats.iter().copied().map(Some))
    }
}

/// How the process's limit on open files is shared out. Half is left to the rest of the program.
#[derive(Clone, Copy, Debug)]
pub struct FileBudget {
    /// How many files a plan may have open at once.
    pub planning: usize,
    /// How many logs keep their newest files open between passes.
    pub holding_logs: usize,
}

impl FileBudget {
    /// For the standard streams, the state, notifications and the files of one step.
    const RESERVED: usize = 24;

    /// Linux takes milliseconds to enlarge a process's table of descriptors, each time that it
    /// doubles. A single run is over too soon to gain from that.
    const HOLDING_LOGS_OF_A_RUN: usize = 128;

    pub fn of(host: &dyn Host, mode: Mode) -> Self {
        let share = (host.open_file_limit() / 2).min(4096);
        let mut holding_logs = share.saturating_sub(Self::RESERVED) / WATCHED_FILES;
        if mode != Mode::Following {
            holding_logs = holding_logs.min(Self::HOLDING_LOGS_OF_A_RUN);
        }
        Self {
            planning: (share / 4).clamp(1, 8),
            holding_logs,
        }
    }
}
