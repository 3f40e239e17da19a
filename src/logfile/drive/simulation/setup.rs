//! What a history is made of, drawn from its seed.

use std::format;
use std::string::String;

use super::disk::FileSystem;

/// SplitMix64.
#[derive(Debug)]
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed ^ mixed >> 31) % bound
    }

    pub fn one_in(&mut self, count: u64) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// The newest is 1, and all are renamed at each rotation.
    Falling,
    FallingBeforeExtension,
    Rising,
    RisingBeforeExtension,
    Dated,
    DayFirst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Rename,
    /// The writer goes on in the renamed file for a while.
    RenameUnderWriter,
    /// It is renamed to a temporary name, and compressed from there to its final one.
    RenameToTemporary,
    CopyAndTruncate,
    /// The live file itself is compressed, and then deleted.
    CompressLive,
    /// No file is renamed: the writer moves on to the next name.
    MoveOn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Never,
    AtOnce,
    Delayed,
}

/// How the logs are named to the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Path,
    /// The path, and a link to it.
    PathAndLink,
    /// A link that moves on with the writer.
    MovingLink,
    /// `*.log`
    GlobOfPlainFiles,
    /// `*`, which matches the rotations and their archives too.
    GlobOfAll,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    None,
    /// Only a few rotations are kept.
    ShortRetention,
    /// Now and then the log is moved out of sight in place of a rotation.
    MovedAway,
    /// Now and then it is emptied with no copy.
    Truncated,
    /// Now and then a file cannot be opened for a while.
    Unreadable,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub naming: Naming,
    pub method: Method,
    pub compression: Compression,
    pub source: Source,
    pub hazard: Hazard,
    pub system: FileSystem,
    pub keeps_times: bool,
    pub header_len: usize,
    pub logs: usize,
    /// Whether another log, which is not named, is called like a rotation of the first.
    pub has_sibling: bool,
    pub open_file_limit: usize,
}

impl Setup {
    pub fn draw(random: &mut Random) -> Self {
        use {Compression::*, FileSystem::*, Hazard::*, Method::*, Naming::*, Source::*};

        let method = random.pick(&[
            Rename,
            RenameUnderWriter,
            RenameToTemporary,
            CopyAndTruncate,
            CompressLive,
            MoveOn,
            MoveOn,
        ]);
        let mut naming = random.pick(&[
            Falling,
            FallingBeforeExtension,
            Rising,
            RisingBeforeExtension,
            Dated,
            DayFirst,
        ]);
        let mut source = random.pick(&[Path, Path, Path, PathAndLink, GlobOfPlainFiles, GlobOfAll]);
        let mut hazard = random.pick(&[
            None,
            None,
            None,
            None,
            ShortRetention,
            MovedAway,
            Truncated,
            Unreadable,
        ]);
        if method == MoveOn {
            naming = random.pick(&[RisingBeforeExtension, Dated]);
            source = random.pick(&[MovingLink, GlobOfPlainFiles, GlobOfAll]);
        }
        // A glob's file that is deleted with all its rotations leaves no trace.
        let is_glob = matches!(source, GlobOfPlainFiles | GlobOfAll);
        if hazard != Unreadable && (is_glob || method == MoveOn) {
            hazard = None;
        }
        Self {
            compression: match method {
                RenameToTemporary | CompressLive => Never,
                _ => random.pick(&[Never, AtOnce, Delayed]),
            },
            system: random.pick(&[WithBirthTimes, WithBirthTimes, WithoutBirthTimes, Coarse]),
            keeps_times: random.one_in(2),
            header_len: random.pick(&[0, 0, 0, 0, 10, 10, 10, 4200]),
            logs: random.pick(&[1, 1, 1, 1, 1, 2, 3]),
            has_sibling: source == Path && naming != RisingBeforeExtension && random.one_in(6),
            open_file_limit: random.pick(&[1024, 1024, 1024, 10]),
            naming,
            method,
            source,
            hazard,
        }
    }

    /// The name of a log's file with this number.
    pub fn name(&self, log: &str, number: u32) -> String {
        let day = (number + 25) % 31 + 1;
        let month = (number + 25) / 31 + 3;
        match self.naming {
            Naming::Falling | Naming::Rising => format!("{log}.log.{number}"),
            Naming::FallingBeforeExtension => format!("{log}.{number}.log"),
            Naming::RisingBeforeExtension => format!("{log}-{number}.log"),
            Naming::Dated => format!("{log}-2026-{month:02}-{day:02}.log"),
            Naming::DayFirst => format!("{log}.log-{day:02}-{month:02}-2026"),
        }
    }
}
