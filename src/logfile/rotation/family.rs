//! Nominates files as a log's rotations, by their names alone.
//!
//! A member's name has the log's [tokens](super::tokens) in order, with only numbers, date words and
//! separators between them, and then any ending.

use std::vec::Vec;

use xxhash_rust::xxh64::xxh64;

use super::tokens::{
    ARCHIVE_ENDINGS, YEAR_DIGITS, is_number, is_one_of, is_separator, is_time_word, is_year, stem,
    tokens, value, without_archive_ending,
};

/// What rotators put after a name that they do not number.
const ROTATION_ENDINGS: [&str; 6] = ["old", "prev", "previous", "last", "rotated", "tmp"];

/// A number with this many digits is a date or a time. A shorter one may be a port or a process.
const DATE_DIGITS: usize = 6;

/// How a file is related to a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kinship {
    /// The log's name leads to it.
    Live,
    /// Its name is a rotation's.
    Family,
    /// Its name is like the log's, as `app.log.lock` is. It counts only if the log is seen to be
    /// rotated to such names.
    Possible,
    /// It was seen to leave the family while it was open.
    Open,
    /// It has the inode of a known file, under an unrelated name.
    Outside,
}

/// A way of naming files. One rotator keeps to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheme {
    /// A hash of the folder, and of the name up to its first number.
    prefix: u64,
    pub style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Style {
    /// `app.log.1`
    Counted,
    /// `app-1.log`, which is as often another worker's log as a rotation.
    Instance,
    /// `app.log-20260301`
    Dated,
    /// `app.log.old`
    Unnumbered,
}

/// What a file's name says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Nomination {
    pub kinship: Kinship,
    pub scheme: Scheme,
    /// The numbers that the name has beyond the log's.
    pub numbers: Vec<u64>,
}

impl Nomination {
    /// For a file whose name says nothing.
    pub fn unnamed(kinship: Kinship) -> Self {
        Self::unnumbered(kinship, &[kinship as u8])
    }

    fn unnumbered(kinship: Kinship, prefix: &[u8]) -> Self {
        let (prefix, style) = (xxh64(prefix, 0), Style::Unnumbered);
        Self {
            kinship,
            scheme: Scheme { prefix, style },
            numbers: Vec::new(),
        }
    }

    /// What `name` is to the log named `log`, if anything.
    pub fn of(log: &[u8], name: &[u8]) -> Option<Self> {
        if log == b"current" && (name.starts_with(b"@") || name == b"previous") {
            // svlogd, multilog and s6-log. The label is a time in hexadecimal, of fixed length.
            let mut nomination = Self::unnumbered(Kinship::Family, b"@");
            nomination.scheme.style = Style::Dated;
            nomination.numbers = name.iter().map(|&byte| byte.into()).collect();
            return Some(nomination);
        }
        let name = tokens(name);
        let Some(found) = Insertions::find(&tokens(log), &name) else {
            // `app.2026-03-01.gz` has lost the log's extension, and so may be another log's.
            let found = Insertions::find(&tokens(stem(log)), &name)?;
            let is_bare = found
                .ending
                .iter()
                .all(|word| is_one_of(word, &ARCHIVE_ENDINGS));
            return found.numbered(Kinship::Possible, &name).filter(|_| is_bare);
        };
        let is_known =
            |word: &&[u8]| is_one_of(word, &ARCHIVE_ENDINGS) || is_one_of(word, &ROTATION_ENDINGS);
        found.numbered(Kinship::Family, &name).or_else(|| {
            match !found.ending.is_empty() && found.ending.iter().all(is_known) {
                true => Some(Self::unnumbered(Kinship::Family, found.ending[0])),
                false => (name.concat() != log).then(|| Self::unnamed(Kinship::Possible)),
            }
        })
    }

    /// For a file that has the [`NameShape`] of a link's target.
    pub fn of_peer(name: &[u8], kinship: Kinship) -> Self {
        let mut nomination = Self::of_unrelated(without_archive_ending(name));
        (nomination.kinship, nomination.scheme.style) = (kinship, Style::Dated);
        nomination
    }

    /// For a file that the user has called a rotation, whatever its name.
    pub fn of_unrelated(name: &[u8]) -> Self {
        let name = tokens(name);
        let mut nomination = (Insertions::all(&name).numbered(Kinship::Family, &name))
            .unwrap_or_else(|| Self::unnamed(Kinship::Family));
        if nomination.scheme.style == Style::Instance {
            nomination.scheme.style = Style::Counted;
        }
        nomination
    }

    /// Makes the scheme differ from that of the same names in another folder.
    pub fn in_folder(mut self, folder: &[u8]) -> Self {
        self.scheme.prefix = xxh64(folder, self.scheme.prefix);
        self
    }

    /// Whether the name is as likely another log's as a rotation's.
    pub fn may_be_another_log(&self) -> bool {
        self.scheme.style == Style::Instance || self.kinship == Kinship::Possible
    }

    /// Whether the name is the log's with a number put in.
    pub fn is_numbered_member(&self) -> bool {
        self.kinship == Kinship::Family && self.scheme.style != Style::Unnumbered
    }
}

/// A name without its date, its counts and an archive's ending. A link to `app-0301.log` may move
/// on to `app-0302.log`, which has the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NameShape(u64);

impl NameShape {
    pub fn of(name: &[u8]) -> Self {
        let mut name = tokens(without_archive_ending(name));
        let numbers = Insertions::all(&name).numbers;
        let is_short = |nth: usize| {
            numbers
                .get(nth)
                .is_some_and(|&at| name[at].len() < YEAR_DIGITS)
        };
        let starts_date = |&nth: &usize| {
            let ends_date = nth >= 2 && is_short(nth - 2) && is_short(nth - 1);
            let number = name[numbers[nth]];
            (is_year(number) && is_short(nth + 1) && !ends_date)
                || (is_number(number) && number.len() > DATE_DIGITS)
        };
        // A number before a date is a part of the name, as in `web2-20260301.log`.
        let first = (0..numbers.len()).find(starts_date).unwrap_or(0);
        numbers[first..].iter().for_each(|&at| name[at] = b"/");
        Self(xxh64(&name.concat(), 0))
    }
}

/// What a name has beyond a log's.
struct Insertions<'n> {
    /// The indices of the tokens that are numbers, months or weekdays.
    numbers: Vec<usize>,
    /// The words after the log's last token and the numbers.
    ending: Vec<&'n [u8]>,
}

impl<'n> Insertions<'n> {
    fn all(name: &[&'n [u8]]) -> Self {
        let numbers = (0..name.len())
            .filter(|&at| value(name[at]).is_some())
            .collect();
        let ending = Vec::new();
        Self { numbers, ending }
    }

    fn find(log: &[&[u8]], name: &[&'n [u8]]) -> Option<Self> {
        let (mut numbers, mut ending) = (Vec::new(), Vec::new());
        let mut wanted = log.iter().peekable();
        // The longest number put in since the last of the log's tokens.
        let mut inserted_digits = None;
        for (at, &token) in name.iter().enumerate() {
            if wanted.next_if(|&&wanted| wanted == token).is_some() {
                // `worker-2.1` is a rotation of `worker-2`, not of `worker-1`.
                if is_number(token) && inserted_digits.is_some_and(|len| len < YEAR_DIGITS) {
                    return None;
                }
                inserted_digits = inserted_digits.filter(|_| is_separator(token));
            } else if ending.is_empty() && value(token).is_some() {
                numbers.push(at);
                inserted_digits = inserted_digits.max(Some(token.len()));
            } else if is_separator(token) || (!numbers.is_empty() && is_time_word(token, &ending)) {
                continue;
            } else if wanted.peek().is_some() {
                return None;
            } else {
                ending.push(token);
            }
        }
        wanted.peek().is_none().then_some(Self { numbers, ending })
    }

    fn numbered(&self, kinship: Kinship, name: &[&[u8]]) -> Option<Nomination> {
        let first = *self.numbers.first()?;
        let second = self.numbers.get(1).filter(|&&at| at <= first + 2);
        let is_day_and_month = second.is_some_and(|&at| {
            !is_number(name[at]) || (name[first].len(), name[at].len()) == (2, 2)
        });
        let is_date = !is_number(name[first])
            || name[first].len() >= DATE_DIGITS
            || is_year(name[first])
            || (name[first].len() == YEAR_DIGITS && second.is_some());
        let style = match name[..first].last() {
            _ if is_date || is_day_and_month => Style::Dated,
            Some([b'.']) => Style::Counted,
            _ => Style::Instance,
        };
        let prefix = xxh64(&name[..first].concat(), 0);
        Some(Nomination {
            kinship,
            scheme: Scheme { prefix, style },
            numbers: self
                .numbers
                .iter()
                .filter_map(|&at| value(name[at]))
                .collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logfile::rotation::NameIndex;

    fn nominate(log: &str, name: &str) -> Option<(Kinship, Style)> {
        let nomination = Nomination::of(log.as_bytes(), name.as_bytes())?;
        let index = NameIndex::new([name.as_bytes()].into_iter());
        assert_eq!(index.near(log.as_bytes()).next(), Some(0), "{name}");
        Some((nomination.kinship, nomination.scheme.style))
    }

    #[test]
    fn numbers_and_dates_may_be_anywhere() {
        for (log, name, style) in [
            ("app.log", "app.log.2.gz", Style::Counted),
            ("app.log", "app.2.log", Style::Counted),
            ("app.log", "app.log.1.done", Style::Counted),
            ("app.log", "app-7.log.gz", Style::Instance),
            ("app.log", "app2.log", Style::Instance),
            ("app.log", "app-03-01-2026-7.log.zst", Style::Dated),
            ("app.log", "2026-03-01_app.log", Style::Dated),
            ("app.log", "app-2026-03-01T10-00-00.000Z.log", Style::Dated),
            ("app.log", "app.log.01-Mar-2026", Style::Dated),
            ("app.log", "app.log.Mon", Style::Dated),
            ("app.log", "app-Monday.log", Style::Dated),
            ("app.log", "app-01-March-2026_10h00.log", Style::Dated),
            ("app.log", "app-8080.log", Style::Instance),
            ("app.log", "app.log.old", Style::Unnumbered),
            ("app.log", "app.log.gz", Style::Unnumbered),
            ("0.log", "0.log.20260301-100000.gz", Style::Dated),
            ("worker-1", "worker-1.2", Style::Counted),
            ("current", "@400000006a1b2c3d0e1f2a3b.s", Style::Dated),
        ] {
            assert_eq!(
                nominate(log, name),
                Some((Kinship::Family, style)),
                "{name}"
            );
        }
    }

    #[test]
    fn peers_differ_in_their_dates_and_counts_alone() {
        for (one, other, are_peers) in [
            ("app-0301.log", "app-0302.log.gz", true),
            ("x-31Jan2026", "x-01Feb2026", true),
            ("x-31-12-2025-7", "x-01-01-2026-1", true),
            ("web2.20260301-100000.17", "web2.20260302-090000.4711", true),
            ("web2-20260301.log", "web3-20260301.log", false),
            ("web-2-2026-03-01.log", "web-3-2026-03-01.log", false),
            ("app-1.log", "app-1.err", false),
        ] {
            let [shape, other_shape] = [one, other].map(|name| NameShape::of(name.as_bytes()));
            assert_eq!(shape == other_shape, are_peers, "{one}");
        }
    }

    #[test]
    fn other_names_are_doubted_or_refused() {
        for name in [
            "app.log.lock",
            ".app.log.swp",
            "app.log~",
            "app.2026-03-01.gz",
        ] {
            let kinship = nominate("app.log", name).map(|(kinship, _)| kinship);
            assert_eq!(kinship, Some(Kinship::Possible), "{name}");
        }
        for (log, name) in [
            ("app.log", "app.log"),
            ("app.log", "app-error.log.1"),
            ("app.log", "myapp.log.1"),
            ("app.log", "app.logger.1"),
            ("app.log", "app.err.1"),
            ("a_b.log", "a-b.log.1"),
            ("worker-1", "worker-10"),
            ("worker-1", "worker-2.1"),
        ] {
            assert_eq!(nominate(log, name), None, "{name}");
        }
    }
}
