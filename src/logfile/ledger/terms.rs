//! What a position depends on, besides the file.

use std::format;
use std::io;
use std::string::{String, ToString};
use std::vec::Vec;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use super::fingerprint::Hash;
use crate::logfile::error::invalid;
use crate::logfile::options::{Boundary, Report, Search};

/// The members that format 1 lacks are left out at their defaults, so this serves both formats.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Terms {
    needles: Hash,
    ignore_case: bool,
    report: String,
    encoding: String,
    unpack: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    invert: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    boundary: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    regex: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    not: Option<NotTerms>,
}

/// What keeps lines from being selected.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NotTerms {
    needles: Hash,
    ignore_case: bool,
    regex: bool,
    boundary: Option<String>,
}

impl Terms {
    pub fn of(search: &Search) -> Self {
        let needles = search.pattern.iter().flat_map(|pattern| pattern.needles());
        let needles = needles.chain(search.every_line.then_some(&[][..]));
        let report = match search.report {
            Report::Lines | Report::Count => "lines",
            Report::Matches => "matches",
            Report::OverlappingMatches => "overlapping",
        };
        Self {
            needles: hash_of(needles),
            // Which letters are folded is not a term, so a position outlives a wider folding.
            ignore_case: (search.pattern.as_ref()).is_some_and(|it| it.is_case_insensitive()),
            report: report.into(),
            encoding: search.encoding.to_string(),
            unpack: search.unpack,
            invert: search.invert,
            boundary: name_of(search.boundary),
            regex: search.is_regex(),
            not: search.unless.as_ref().map(|unless| NotTerms {
                needles: hash_of(unless.pattern.needles()),
                ignore_case: unless.pattern.is_case_insensitive(),
                regex: unless.pattern.is_regex(),
                boundary: name_of(unless.boundary),
            }),
        }
    }

    /// Whether offsets mean the same under both terms, so that a position can be kept.
    pub fn has_offsets_of(&self, other: &Self) -> bool {
        self.unpack == other.unpack
    }

    /// Checks that positions saved under these terms hold for a search under `wanted`.
    pub fn allow(&self, wanted: &Self) -> io::Result<()> {
        let other = if (self.needles, self.ignore_case) != (wanted.needles, wanted.ignore_case) {
            "other needles or another case rule (-i)".into()
        } else if self.regex != wanted.regex {
            "another kind of needles (-E)".into()
        } else if self.not != wanted.not {
            "other needles that exclude lines (--not)".into()
        } else if self.report != wanted.report {
            format!("a report of {:?}, not {:?}", self.report, wanted.report)
        } else if (self.invert, &self.boundary) != (wanted.invert, &wanted.boundary) {
            "another rule for selecting lines (-v, -w or -x)".into()
        } else if self != wanted {
            let unpacking = if self.unpack { "on" } else { "off" };
            format!("the encoding {:?} and unpacking {unpacking}", self.encoding)
        } else {
            return Ok(());
        };
        Err(invalid(format!(
            "the state file was made with {other}; give --keep-position to go on from it with \
             this search, or use another state file"
        )))
    }
}

/// The order of the needles, and repeats among them, change no line that is reported.
fn hash_of<'n>(needles: impl Iterator<Item = &'n [u8]>) -> Hash {
    let mut hashes: Vec<_> = needles
        .map(|needle| xxh64(needle, 0).to_be_bytes())
        .collect();
    hashes.sort_unstable();
    hashes.dedup();
    Hash::of(hashes.as_flattened())
}

fn name_of(boundary: Boundary) -> Option<String> {
    match boundary {
        Boundary::Anywhere => None,
        Boundary::Word => Some("word".into()),
        Boundary::Line => Some("line".into()),
    }
}
