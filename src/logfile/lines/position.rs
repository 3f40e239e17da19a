//! Where a search stopped, and all that it takes to go on from there.

use serde::{Deserialize, Serialize};

/// Where a byte is in its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logfile) struct Place {
    pub(in crate::logfile) offset: u64,
    /// The newlines before it, if they are counted.
    pub(in crate::logfile) newlines: Option<u64>,
}

/// Where a search goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logfile) struct Position {
    pub(in crate::logfile) place: Place,
    /// Matches and lines that end at or before this offset have been reported. They lie after
    /// `place` if the search stopped within a line.
    pub(in crate::logfile) reported: u64,
    pub(in crate::logfile) carry: Carry,
}

/// The state of the context at a position. State files hold it, so this is a stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::logfile) struct Carry {
    /// How many of the next lines are context after a selected line.
    pub(super) owed: u64,
    /// The lines just before the position that may yet become context. They are read again.
    pub(super) held_lines: u64,
    /// Their length, as stored.
    pub(super) held_bytes: u64,
    pub(super) last_group: LastGroup,
    /// It is `None` unless records are reported.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) record: Option<OpenRecord>,
}

/// What is known of the record that the position is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum OpenRecord {
    /// It has a selected line, so the rest of it is context.
    Selected,
    /// It has none so far, and its lines are among the held ones.
    Held,
    /// The same, but the held lines begin in the file that this one continues.
    HeldSinceEarlierFile,
}

/// Where the last reported line lies, as seen from the first line that may still be reported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum LastGroup {
    #[default]
    None,
    Adjacent,
    Apart,
}

impl LastGroup {
    /// What this becomes when a line is left out.
    pub(super) fn after_gap(self) -> Self {
        match self {
            Self::None => Self::None,
            Self::Adjacent | Self::Apart => Self::Apart,
        }
    }
}

impl Position {
    /// The position of a search that has reported nothing yet.
    pub(in crate::logfile) fn at(offset: u64, newlines: Option<u64>) -> Self {
        Self {
            place: Place { offset, newlines },
            ..Self::default()
        }
    }

    /// The offset from which a search that goes on here must be given the input.
    pub(in crate::logfile) fn first_needed(&self) -> u64 {
        self.first_held().offset
    }

    pub(super) fn first_held(&self) -> Place {
        let Place { offset, newlines } = self.place;
        Place {
            offset: offset.saturating_sub(self.carry.held_bytes),
            newlines: newlines.map(|count| count.saturating_sub(self.carry.held_lines)),
        }
    }
}

impl Carry {
    /// For a search that begins in the middle, where any group may be the second one.
    pub(in crate::logfile) const AFTER_GAP: Self = Self {
        owed: 0,
        held_lines: 0,
        held_bytes: 0,
        last_group: LastGroup::Apart,
        record: None,
    };

    /// Whether a search could have left this at `place`.
    pub(in crate::logfile) fn is_possible(&self, place: Place) -> bool {
        self.held_lines <= self.held_bytes.min(place.newlines.unwrap_or(u64::MAX))
            && self.held_bytes <= place.offset
    }

    /// What holds at the start of the file that continues this one. Context that is owed goes on
    /// there. The held lines are out of reach, unless the carry [reaches back](Self::reaches_back).
    pub(in crate::logfile) fn for_next_file(self) -> Self {
        Self {
            owed: self.owed,
            last_group: match self.held_bytes {
                0 => self.last_group,
                _ => self.last_group.after_gap(),
            },
            record: self.record.map(|record| match record {
                OpenRecord::Selected => OpenRecord::Selected,
                _ => OpenRecord::HeldSinceEarlierFile,
            }),
            ..Self::default()
        }
    }

    /// Whether the open record began in the file that this one continues. A scanner then has to
    /// [inherit](super::LineScanner::inherit) that file's held lines.
    pub(in crate::logfile) fn reaches_back(&self) -> bool {
        self.record == Some(OpenRecord::HeldSinceEarlierFile)
    }

    /// What holds for a search with other needles. It must not read the held lines again, as it
    /// might select them.
    pub(in crate::logfile) fn without_held_lines(self) -> Self {
        Self {
            record: self.record.filter(|&record| record == OpenRecord::Selected),
            ..self.for_next_file()
        }
    }
}
