//! Keeps the logs of a glob whose names differ only in numbers in the order of their writing.

use std::collections::HashMap;
use std::vec::Vec;

use super::pass::Pass;
use super::session::Driver;
use crate::logfile::discover::{Likeness, Name, SeenFile, has_archive_ending, name_of};
use crate::logfile::ledger::Status;
use crate::logfile::plan::{Direction, Ordered, sort_oldest_first};

impl Driver<'_> {
    /// Whether the log has gained a file or text since its turn.
    pub fn has_changed_since_turn(&self, pass: &Pass, index: usize) -> bool {
        let ledger = &self.session.ledger;
        let progress = &self.session.progress[index];
        // The plan of another log in its group may have noted the change already.
        let is_unchanged = |file: &SeenFile| {
            let stat = file.metadata.stat;
            let mut cursors = ledger.on_inode(stat).map(|key| ledger.cursor(key));
            cursors.any(|it| it.stat == stat && it.status != Status::Stopped)
        };
        let views = pass.views[index].iter();
        let members = views.clone().flat_map(|view| &view.members);
        let own = members.filter(|(file, it)| it.name.is_plausible() || file.is_nameless);
        let mut files = own
            .map(|(file, _)| file)
            .chain(views.flat_map(|view| &view.live));
        progress.failure.is_none()
            && progress.tally.lines < self.session.search.max_lines
            && !files.all(is_unchanged)
    }

    /// Puts the logs of each series in the order of their writing, in the places that it has.
    pub fn sort_series(&self, pass: &Pass, logs: &mut [usize]) {
        let mut series: HashMap<u64, Vec<_>> = HashMap::new();
        for (slot, &index) in logs.iter().enumerate() {
            let log = &self.session.roster.logs[index];
            let (Some(key), Some(view)) = (log.series(), &pass.views[index]) else {
                continue;
            };
            let members = view
                .members
                .iter()
                .filter(|it| it.1.name.likeness == Likeness::Certain);
            let oldest = members
                .map(|it| &it.0)
                .min_by_key(|it| it.metadata.stat.modified);
            let name = Name::new(&name_of(&log.path), Likeness::Certain);
            let file = view.live.as_ref().or(oldest);
            series
                .entry(key)
                .or_default()
                .push((slot, index, file, name));
        }
        for members in series.values().filter(|members| members.len() > 1) {
            // At the first run, `app.log*` gives the log and its rotations as a shell would.
            let has_plain_name = members.iter().any(|(.., name)| name.numbers.is_empty());
            if has_plain_name && self.session.ledger.looked_at.is_none() {
                continue;
            }
            let files = members.iter().map(|(_, index, file, name)| Ordered {
                item: *index,
                // A log whose file has just gone comes first, as its archive may be of any age.
                stat: file.map(|it| it.metadata.stat).unwrap_or_default(),
                is_archive: file.is_none_or(|it| has_archive_ending(&it.path)),
                name,
            });
            let sorted = sort_oldest_first(files.collect(), &[], Direction::Rising);
            for ((slot, ..), index) in members.iter().zip(sorted) {
                logs[*slot] = index;
            }
        }
    }
}
