//! Which files to look at. Names only nominate a file: `plan` decides what it is.
//!
//! | File | Job |
//! |---|---|
//! | [`sources`] | From the paths and globs that were given, to a list of logs. |
//! | [`look`], [`nominate`], [`rotation_folders`] | From one log, to the files that may be its own. |
//! | [`survey`] | Joins the logs that share files into groups, which are planned as one. |
//! | [`names`], [`tokens`] | How much a name is like a log's, and the patterns that evidence teaches. |
//! | [`glob`], [`listing`] | Globs, and the names in folders. |

mod glob;
mod listing;
mod look;
mod names;
mod nominate;
mod rotation_folders;
mod sources;
mod survey;
mod tokens;

pub(super) use glob::Glob;
pub use glob::NamePattern;
pub(super) use listing::{Freshness, Listings};
pub(super) use look::{HeldFile, Hints, Looker, Nominee, SeenFile, View, WATCHED_FILES};
pub(super) use names::{
    Likeness, Name, fits_pattern, glob_for_both, is_temporary, pattern_of_rotation,
    without_temporary_ending,
};
pub(super) use sources::{Filter, Log, Origin, Roster, Sources};
pub(super) use survey::{Member, Survey, SurveyedLog, groups};
pub(super) use tokens::{has_archive_ending, name_of, without_archive_ending};
