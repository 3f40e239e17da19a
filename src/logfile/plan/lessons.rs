//! Learns the names to which a log's files are rotated.

use std::collections::HashSet;
use std::vec::Vec;

use super::evidence::Evidence;
use super::findings::Findings;
use super::reasons::Role;
use crate::logfile::discover::{
    Likeness, Member, Origin, SurveyedLog, fits_pattern, name_of, pattern_of_rotation,
};
use crate::logfile::ledger::StoredName;

/// The patterns of the new names under which the logs' files, or archives of them, have turned up.
pub fn lessons(evidence: &mut Evidence<'_>, findings: &Findings) -> Vec<(usize, StoredName)> {
    let mut lessons: Vec<(usize, StoredName)> = Vec::new();
    let mut taught = HashSet::new();
    for (index, log) in evidence.survey.logs.iter().enumerate() {
        let Some(lineage) = evidence.ledger.lineage(&log.log.key) else {
            continue;
        };
        for member in log.members.iter().filter(|_| !log.is_rotation) {
            let file = &evidence.survey.files[member.file];
            let name = name_of(&file.path);
            let original = match findings.role(member.file) {
                Role::Copy(source) if Some(source) != log.live => findings.role(source),
                role => role,
            };
            let Role::Known(key) = original else { continue };
            if *name == evidence.ledger.cursor(key).name.0
                || !lineage.files.contains(&key)
                || file.is_nameless
                || lineage.targets.iter().any(|target| *target.0 == *file.path)
                || log.patterns.iter().any(|it| fits_pattern(&it.0, &name))
                || is_handed_over(evidence, log, member)
                || (evidence.is_named_as_others(member) && !evidence.matters(member.file, u64::MAX))
            {
                continue;
            }
            let target = name_of(&log.chain[log.chain.len() - 1]);
            let pattern = pattern_of_rotation(&target, &name).map(StoredName);
            let is_news = |it: &StoredName| {
                let says_more = it.0.contains(&b'#') || member.name.likeness > Likeness::Listed;
                says_more && !log.patterns.contains(it)
            };
            // Of several logs that are each other's rotations, only the first one learns that.
            if let Some(pattern) = pattern.filter(is_news)
                && taught.insert(pattern.clone())
            {
                lessons.push((index, pattern));
            }
        }
    }
    lessons
}

/// Whether a glob's log has merely been renamed to another log.
pub fn is_handed_over(evidence: &Evidence<'_>, log: &SurveyedLog, member: &Member) -> bool {
    log.log.origin != Origin::Path
        && log.live.is_none()
        && member.name.likeness == Likeness::Unrelated
        && evidence.survey.files[member.file].is_named
        // Another log's view may be from before the file lost this log's own name.
        && name_of(&evidence.survey.files[member.file].path) != name_of(&log.log.place)
}
