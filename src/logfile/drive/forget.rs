//! What follows a pass over all logs: files become finished, and logs that are gone are forgotten.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::vec::Vec;

use super::delivery::Moment;
use super::pass::Pass;
use super::session::{Driver, Mode};
use crate::logfile::discover::{Freshness, Hints, Likeness, Log, Origin};
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::host::Host;
use crate::logfile::ledger::{LogKey, Status};
use crate::logfile::notice::Notice;

impl Driver<'_> {
    pub fn tidy_up(&mut self, pass: &Pass) -> Result<(), Error> {
        if matches!(self.mode, Mode::Positioning(_)) {
            return Ok(());
        }
        self.finish_older_files(pass);
        let is_stopped = self.is_stopped();
        let session = &mut *self.session;
        // A log that has had no turn is still as new as it was, and may need a lost log's cursor.
        let is_complete = !is_stopped && session.progress.iter().all(|it| it.retries == 0);
        let is_first_run = session.ledger.looked_at.is_none();
        // What a log that has failed holds now may turn up later under a name that a glob matches.
        let has_failure = session.progress.iter().any(|it| it.failure.is_some());
        if (is_complete && !has_failure) || (is_first_run && (is_complete || is_stopped)) {
            session.ledger.looked_at = Some(session.roster.looked_at);
            session.ledger.has_changed |= is_first_run;
        }
        if is_complete {
            self.forget_gone_logs(pass)?;
        }
        Ok(())
    }

    /// A file of a series is finished once it is read to its end after a newer one has begun.
    fn finish_older_files(&mut self, pass: &Pass) {
        let session = &mut *self.session;
        for log in &session.roster.logs {
            let begun = log.series().and_then(|series| pass.begun.get(&series));
            let lineage = begun.and_then(|_| session.ledger.lineage(&log.key));
            let (Some(&begun), Some(&key)) = (begun, lineage.and_then(|it| it.files.last())) else {
                continue;
            };
            let mut cursor = session.ledger.cursor(key).clone();
            let is_older = cursor.stat.modified < begun
                || (cursor.stat.modified == begun && key < pass.first_new_key);
            if is_older && cursor.status == Status::Done && !cursor.is_missing {
                cursor.is_finished = true;
                (self.delivery.get_mut()).advance(&mut session.ledger, key, &cursor);
            }
        }
    }

    /// Forgets the logs that are gone with all their rotations, unless they were given by path.
    fn forget_gone_logs(&mut self, pass: &Pass) -> Result<(), Error> {
        let session = &*self.session;
        let logs = session.roster.logs.iter().enumerate();
        let named: HashMap<_, _> = logs.map(|(index, log)| (&log.key, (log, index))).collect();
        let mut unmounted = HashMap::new();
        let mut absent = Vec::new();
        for key in session.ledger.logs() {
            let named = named.get(key);
            let is_wanted = named.is_some_and(|&(log, index)| {
                let progress = &session.progress[index];
                log.origin == Origin::Path
                    || !pass.planned.contains(&index)
                    || progress.is_present
                    || !progress.hints.held.is_empty()
            });
            let host = &*session.host;
            if !is_wanted && host.lacks(key) && !may_be_unmounted(host, key, &mut unmounted) {
                absent.push((key.clone(), named.map(|(log, _)| log.path.clone())));
            }
        }
        for (key, path) in absent {
            if self.has_files_left(&key) {
                continue;
            }
            let ledger = &mut self.session.ledger;
            let files = ledger.lineage(&key).into_iter().flat_map(|it| &it.files);
            let mut own = files
                .filter(|&&it| ledger.owners(it).len() == 1)
                .map(|&it| ledger.cursor(it));
            let had_unread = own.any(|it| !it.is_settled() && !it.is_missing && it.stat.size > 0);
            if let Some(path) = path.filter(|_| had_unread) {
                (self.delivery.get_mut()).send(&path, Event::Notice(Notice::Gap))?;
            }
            ledger.put_lineages([(key, None)]);
        }
        self.keep_up(Moment::AfterLog)
    }

    fn has_files_left(&mut self, key: &LogKey) -> bool {
        let session = &mut *self.session;
        let log = Log {
            path: key.clone(),
            place: session.host.place(key),
            key: key.clone(),
            origin: Origin::Rotation,
        };
        let (mut looker, _) = session.looker(Freshness::Recent);
        let Ok(view) = looker.look(&log, &Hints::default()) else {
            return true;
        };
        let ledger = &session.ledger;
        let own = ledger.lineage(key).map_or(&[][..], |it| &it.files);
        view.live.is_some()
            || view.members.iter().any(|(file, nominee)| {
                let stat = file.metadata.stat;
                let is_own = |key| own.contains(&key) && ledger.cursor(key).stat.is_surely(&stat);
                // Only a plan can tell whose such a file is.
                let is_unexplained = nominee.name.likeness == Likeness::Doubtful
                    && ledger.on_inode(stat).all(|key| own.contains(&key));
                matches!(nominee.name.likeness, Likeness::Certain | Likeness::Likely)
                    || is_unexplained
                    || ledger.on_inode(stat).any(is_own)
            })
    }
}

/// Whether the log's folder is missing under an empty one, as under a mount point.
fn may_be_unmounted(host: &dyn Host, log: &Path, cache: &mut HashMap<PathBuf, bool>) -> bool {
    let mut above = log.ancestors().skip(1).enumerate();
    let Some((1.., nearest)) = above.find(|(_, folder)| !host.lacks(folder)) else {
        return false;
    };
    let is_empty = || host.list(nearest).is_ok_and(|entries| entries.is_empty());
    *cache.entry(nearest.into()).or_insert_with(is_empty)
}
