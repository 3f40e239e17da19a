//! Joins the views of logs that have files in common.
//!
//! A file has one cursor, so all the logs that can reach it must be planned together. Most logs
//! share nothing, and each is a group of its own.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::vec::Vec;

use super::look::{SeenFile, View};
use super::names::{Likeness, Name, without_temporary_ending};
use super::sources::Log;
use super::tokens::name_of;
use crate::logfile::host::FileId;
use crate::logfile::ledger::{FileKey, Hash, Ledger, Lineage, LogKey, StoredName};

/// The files of a group of logs, at one moment. No file is in it twice.
#[derive(Debug, Default)]
pub struct Survey {
    pub files: Vec<SeenFile>,
    /// A log comes before those that are named like its rotations.
    pub logs: Vec<SurveyedLog>,
    by_key: HashMap<LogKey, usize>,
}

#[derive(Debug)]
pub struct SurveyedLog {
    /// Its index in the roster.
    pub index: usize,
    pub log: Log,
    pub live: Option<usize>,
    /// The other files that may be its own.
    pub members: Vec<Member>,
    /// Whether its name is that of another log's rotation, as under the glob `app.log*`. Then that
    /// log accounts for the files that pass through the name.
    pub is_rotation: bool,
    /// Whether evidence, or a member's name, shows how its rotations are numbered.
    pub is_naming_known: bool,
    /// The logs that are named like its rotations.
    pub relatives: Vec<LogKey>,
    pub chain: Vec<PathBuf>,
    pub patterns: Vec<StoredName>,
    pub scope: Hash,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub file: usize,
    pub name: Name,
    pub is_newly_in_view: bool,
}

/// Sorts logs into groups, and returns the group of each. A log without a view is in none.
pub fn groups(logs: &[Log], views: &[Option<View>], ledger: &Ledger) -> Vec<usize> {
    #[derive(PartialEq, Eq, Hash)]
    enum Shared {
        Log(usize),
        File(FileId),
        Cursor(FileKey),
    }

    // Union-find: each log points to another of its group, and the group's root to itself.
    let mut parents: Vec<_> = (0..logs.len()).collect();
    let root = |parents: &mut [usize], mut log: usize| {
        while parents[log] != log {
            parents[log] = parents[parents[log]];
            log = parents[log];
        }
        log
    };
    let mut first_with = HashMap::new();
    for (log, view) in views.iter().enumerate() {
        let Some(view) = view else { continue };
        let relatives = view.relatives.iter().map(|&(relative, _)| relative);
        let ids = view.files().filter_map(|file| file.metadata.id());
        let saved = ledger
            .lineage(&logs[log].key)
            .into_iter()
            .flat_map(Lineage::keys);
        let seen = view
            .files()
            .flat_map(|it| ledger.on_inode(it.metadata.stat));
        let shared = (relatives.chain([log]).map(Shared::Log))
            .chain(ids.map(Shared::File))
            .chain(saved.chain(seen).map(Shared::Cursor));
        for item in shared {
            let other = root(&mut parents, *first_with.entry(item).or_insert(log));
            let own = root(&mut parents, log);
            parents[own] = other;
        }
    }
    (0..logs.len()).map(|log| root(&mut parents, log)).collect()
}

impl Survey {
    /// `views` has the index in `logs` of each view.
    pub fn new(logs: &[Log], mut views: Vec<(usize, &View)>) -> Self {
        views.sort_by_cached_key(|&(index, _)| {
            let name = name_of(&logs[index].place);
            (name.len(), name)
        });
        let mut survey = Self::default();
        let mut by_id = HashMap::new();
        let mut rotations = HashSet::new();
        for (index, view) in views {
            let mut add = |seen: &SeenFile| {
                let next = survey.files.len();
                let id = seen.metadata.id();
                let at = id.map_or(next, |id| *by_id.entry(id).or_insert(next));
                if at == next {
                    survey.files.push(seen.clone());
                }
                let file = &mut survey.files[at];
                file.is_named |= seen.is_named;
                file.held = file.held.take().or(seen.held.clone());
                if file.is_nameless && !seen.is_nameless {
                    file.is_nameless = false;
                    file.path = seen.path.clone();
                }
                at
            };
            let live = view.live.as_ref().map(&mut add);
            let mut members = Vec::new();
            for (seen, nominee) in &view.members {
                members.push(Member {
                    file: add(seen),
                    name: nominee.name.clone(),
                    is_newly_in_view: nominee.is_newly_in_view,
                });
            }
            members.retain(|member| Some(member.file) != live);
            members.sort_by_key(|member| (member.file, member.name.likeness));
            members.dedup_by_key(|member| member.file);

            let name = name_of(&logs[index].place);
            // A log that has rotations of its own is not one itself.
            let has_rotations = view.members.iter().any(|(file, _)| {
                let member = name_of(&file.path);
                Name::of(&name, without_temporary_ending(&member))
                    .is_some_and(|it| it.likeness == Likeness::Certain && !it.numbers.is_empty())
            });
            let is_rotation = rotations.contains(&index) && !has_rotations;
            let is_naming_known =
                has_rotations || view.patterns.iter().any(|it| it.0.contains(&b'#'));
            for &(relative, likeness) in &view.relatives {
                if likeness == Likeness::Certain
                    || (likeness == Likeness::Likely && !is_naming_known)
                {
                    rotations.insert(relative);
                }
            }
            let relatives = view
                .relatives
                .iter()
                .filter(|it| it.1 <= Likeness::Doubtful);
            survey
                .by_key
                .insert(logs[index].key.clone(), survey.logs.len());
            survey.logs.push(SurveyedLog {
                relatives: relatives.map(|it| logs[it.0].key.clone()).collect(),
                log: logs[index].clone(),
                chain: view.chain.clone(),
                patterns: view.patterns.clone(),
                scope: view.scope,
                index,
                live,
                members,
                is_rotation,
                is_naming_known,
            });
        }
        survey
    }

    pub fn log(&self, key: &LogKey) -> Option<&SurveyedLog> {
        self.by_key.get(key).map(|&at| &self.logs[at])
    }
}

impl SurveyedLog {
    /// What the name of a file says to this log, if it is one of the members.
    pub fn member(&self, file: usize) -> Option<&Member> {
        let found = self.members.binary_search_by_key(&file, |it| it.file);
        found.ok().map(|at| &self.members[at])
    }
}
