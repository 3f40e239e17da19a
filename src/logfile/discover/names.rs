//! Says how much a file's name is like a log's, and makes patterns of the names that logs move to.
//!
//! A rotation's name has the log's [tokens](super::tokens) in order, with only numbers, date words
//! and separators between them, and then any ending.

use std::string::String;
use std::vec::Vec;

use xxhash_rust::xxh64::xxh64;

use super::tokens::{
    ARCHIVE_ENDINGS, YEAR_DIGITS, is_number, is_one_of, is_separator, is_time_word, is_year, stem,
    tokens, value, without_archive_ending,
};

/// What rotators put after a name that they do not number.
const ROTATION_ENDINGS: [&str; 6] = ["old", "prev", "previous", "last", "rotated", "tmp"];

const TEMPORARY_ENDING: &[u8] = b".tmp";

/// A number with this many digits is a date or a time. A shorter one may be a port or a process.
const DATE_DIGITS: usize = 6;

/// Stands for any number, month or weekday in a pattern.
const FREE: &[u8] = b"#";

/// How strongly a name says that its file belongs to a log, from the strongest down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// No live log is named so, as `app.log.1` is. Or the log's files have turned up under such
    /// names, or the user has said so.
    Certain,
    /// The user has called it a rotation, but its name does not say of which log.
    Listed,
    /// `app.1.log` or `app-20260301.log`: a rotation, unless the log is rotated to other names.
    Likely,
    /// `app-1.log`, which is as often another worker's log.
    Doubtful,
    /// `app.log.lock`. It counts only if the log's file turns up there.
    Unlikely,
    /// It is in view for its inode or its content alone.
    Unrelated,
}

/// What a file's name says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub likeness: Likeness,
    /// A hash of the name without its numbers and an archive's ending. One rotator keeps to one.
    pub shape: u64,
    /// The numbers that the name has beyond the log's.
    pub numbers: Vec<u64>,
    /// Whether the numbers are a count after a dot, which as a rule is higher in an older file.
    pub is_counted: bool,
}

impl Name {
    /// For a name of which all the numbers count.
    pub fn new(name: &[u8], likeness: Likeness) -> Self {
        let parts = tokens(without_archive_ending(name));
        Self::with_numbers(name, &parts, &number_indices(&parts), likeness)
    }

    fn with_numbers(name: &[u8], parts: &[&[u8]], numbers: &[usize], likeness: Likeness) -> Self {
        let follows_dot = |&first: &usize| parts[..first].ends_with(&[b"."]);
        // An archive's ending is a dot and one or two tokens.
        let mut unpacked = parts;
        let plain_len = without_archive_ending(name).len();
        while unpacked.iter().map(|it| it.len()).sum::<usize>() > plain_len {
            unpacked = &unpacked[..unpacked.len() - 1];
        }
        Self {
            likeness,
            shape: xxh64(&free_numbers(unpacked), 0),
            numbers: numbers.iter().filter_map(|&at| value(parts[at])).collect(),
            is_counted: numbers.first().is_some_and(follows_dot) && !is_date(parts, numbers),
        }
    }

    /// What `name` is to the log named `log`, if anything.
    pub fn of(log: &[u8], name: &[u8]) -> Option<Self> {
        if log == b"current" && (name.starts_with(b"@") || name == b"previous") {
            // svlogd, multilog and s6-log. The label is a time in hexadecimal, of fixed length.
            let label = name.strip_prefix(b"@").unwrap_or_default();
            return Some(Self {
                numbers: label.iter().map(|&byte| byte.into()).collect(),
                ..Self::new(&name[..1], Likeness::Certain)
            });
        }
        if name == log {
            return None;
        }
        let parts = tokens(name);
        let Some(found) = Insertions::find(&tokens(log), &parts) else {
            // `app.2026-03-01.gz` has lost the log's extension, and so may be another log's.
            let found = Insertions::find(&tokens(stem(log)), &parts)?;
            let is_packed = |word: &&[u8]| is_one_of(word, &ARCHIVE_ENDINGS);
            let counts = !found.numbers.is_empty() && found.ending.iter().all(is_packed);
            return counts
                .then(|| Self::with_numbers(name, &parts, &found.numbers, Likeness::Unlikely));
        };
        let mut result = Self::with_numbers(name, &parts, &found.numbers, Likeness::Unlikely);
        let is_known =
            |word: &&[u8]| is_one_of(word, &ARCHIVE_ENDINGS) || is_one_of(word, &ROTATION_ENDINGS);
        if found.numbers.is_empty() {
            if !found.ending.is_empty() && found.ending.iter().all(is_known) {
                result.likeness = Likeness::Certain;
            }
        } else if !result.is_counted && !is_date(&parts, &found.numbers) {
            result.likeness = Likeness::Doubtful;
        } else if (name.strip_prefix(log)).is_some_and(|rest| rest[0] == b'.' || stem(log) != log) {
            result.likeness = Likeness::Certain;
        } else {
            result.likeness = Likeness::Likely;
        }
        Some(result)
    }

    /// Whether the file is taken for one of the log's, if nothing speaks against that.
    pub fn is_plausible(&self) -> bool {
        self.likeness <= Likeness::Likely
    }
}

fn number_indices(parts: &[&[u8]]) -> Vec<usize> {
    let indices = 0..parts.len();
    indices.filter(|&at| value(parts[at]).is_some()).collect()
}

/// Whether the numbers with these indices begin with a date.
fn is_date(parts: &[&[u8]], numbers: &[usize]) -> bool {
    let Some(&at) = numbers.first() else {
        return false;
    };
    let first = parts[at];
    let second = numbers.get(1).filter(|&&next| next <= at + 2);
    let goes_on_as_date = second.is_some_and(|&next| {
        !is_number(parts[next])
            || first.len() == YEAR_DIGITS
            || (first.len() == 2 && parts[next].len() == 2)
    });
    !is_number(first) || first.len() >= DATE_DIGITS || goes_on_as_date
}

fn free_numbers(parts: &[&[u8]]) -> Vec<u8> {
    let mut pattern = Vec::with_capacity(64);
    for &part in parts {
        pattern.extend(value(part).map_or(part, |_| FREE));
    }
    pattern
}

/// Drops the counts from the end of a name that has an extension: `app-3.log` for `app-3.log.1`.
fn without_counts<'p, 'n>(parts: &'p [&'n [u8]]) -> &'p [&'n [u8]] {
    let mut rest = parts;
    while let [start @ .., [b'.'], count] = rest
        && is_number(count)
    {
        rest = start;
    }
    match rest.last() {
        Some(word) if value(word).is_none() => rest,
        _ => parts,
    }
}

pub fn is_temporary(name: &[u8]) -> bool {
    name.ends_with(TEMPORARY_ENDING)
}

/// The name that a temporary one is made of: `app-3.log` for `app-3.log.4711.tmp`.
pub fn without_temporary_ending(name: &[u8]) -> &[u8] {
    let Some(rest) = name.strip_suffix(TEMPORARY_ENDING) else {
        return name;
    };
    let digits = rest
        .iter()
        .rev()
        .take_while(|it| it.is_ascii_digit())
        .count();
    let rest = &rest[..rest.len() - digits];
    rest.strip_suffix(b".").unwrap_or(rest)
}

/// What the names of a glob's matches share if they differ only in numbers.
pub fn series_shape(name: &[u8]) -> Vec<u8> {
    free_numbers(without_counts(&tokens(without_archive_ending(name))))
}

/// How many tokens two names share at their start, and how many more at their end.
fn common_ends(one: &[&[u8]], other: &[&[u8]]) -> (usize, usize) {
    let start = one.iter().zip(other).take_while(|(a, b)| a == b).count();
    let ends = one[start..].iter().rev().zip(other[start..].iter().rev());
    (start, ends.take_while(|(a, b)| a == b).count())
}

/// The pattern that a name teaches when a file of `log` turns up under it. The numbers that it
/// shares with the log's name stay, as they tell `worker-1` from `worker-2`.
pub fn pattern_of_rotation(log: &[u8], name: &[u8]) -> Option<Vec<u8>> {
    if name.starts_with(b"@") {
        return None;
    }
    let parts = tokens(without_archive_ending(without_temporary_ending(name)));
    let (start, end) = common_ends(&tokens(log), &parts);
    let middle = start..parts.len() - end;
    let pattern = [
        parts[..middle.start].concat(),
        free_numbers(&parts[middle.clone()]),
        parts[middle.end..].concat(),
    ];
    Some(pattern.concat()).filter(|pattern| pattern != log)
}

/// The pattern of the files to which a link may move on from this one. A number before a date is a
/// part of the name, as in `web2-20260301.log`.
pub fn pattern_of_target(name: &[u8]) -> Vec<u8> {
    let all = tokens(without_archive_ending(name));
    let mut parts = without_counts(&all);
    if number_indices(parts).is_empty() {
        parts = &all;
    }
    let numbers = number_indices(parts);
    let is_short = |nth: usize| (numbers.get(nth)).is_some_and(|&at| parts[at].len() < YEAR_DIGITS);
    let starts_date = |&nth: &usize| {
        let ends_date = nth >= 2 && is_short(nth - 2) && is_short(nth - 1);
        let number = parts[numbers[nth]];
        (is_year(number) && is_short(nth + 1) && !ends_date)
            || (is_number(number) && number.len() > DATE_DIGITS)
    };
    let first_free = (0..numbers.len()).find(starts_date);
    let (kept, free) = parts.split_at(first_free.map_or(0, |nth| numbers[nth]));
    [kept.concat(), free_numbers(free)].concat()
}

/// Whether the name is the pattern's, perhaps with further counts and an archive's or a
/// temporary file's ending.
pub fn fits_pattern(pattern: &[u8], name: &[u8]) -> bool {
    let wanted = tokens(pattern);
    let parts = tokens(without_archive_ending(without_temporary_ending(name)));
    let Some((start, counts)) = parts.split_at_checked(wanted.len()) else {
        return false;
    };
    let agree = |(&wanted, &part): (&&[u8], &&[u8])| {
        wanted == part || (wanted == FREE && value(part).is_some())
    };
    wanted.iter().zip(start).all(agree)
        && (counts.chunks(2)).all(|pair| matches!(pair, [[b'.'], count] if is_number(count)))
}

/// The tokens that every name of a pattern has.
pub fn fixed_tokens(pattern: &[u8]) -> Vec<&[u8]> {
    let mut parts = tokens(pattern);
    parts.retain(|&part| part != FREE);
    parts
}

/// A glob that matches both names: `app*.log` for `app.log` and `app1.log`.
pub fn glob_for_both(log: &[u8], name: &[u8]) -> String {
    let parts = tokens(log);
    let (start, end) = common_ends(&parts, &tokens(without_archive_ending(name)));
    let sides = [parts[..start].concat(), parts[parts.len() - end..].concat()];
    String::from_utf8_lossy(&sides.join(&b'*')).into()
}

/// What a name has beyond a log's.
struct Insertions<'n> {
    /// The indices of the tokens that are numbers, months or weekdays.
    numbers: Vec<usize>,
    /// The words after the log's last token and the numbers.
    ending: Vec<&'n [u8]>,
}

impl<'n> Insertions<'n> {
    fn find(log: &[&[u8]], name: &[&'n [u8]]) -> Option<Self> {
        let mut numbers = Vec::new();
        let mut ending = Vec::new();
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
}

#[cfg(test)]
mod tests {
    use super::Likeness::*;
    use super::*;
    use crate::logfile::discover::listing::NameIndex;

    #[test]
    fn numbers_and_dates_may_be_anywhere() {
        for (log, name, likeness) in [
            ("app.log", "app.log.2.gz", Some(Certain)),
            ("app.log", "app.log.1970", Some(Certain)),
            ("app.log", "app.log.1.done", Some(Certain)),
            ("app.log", "app.log.01-Mar-2026", Some(Certain)),
            ("app.log", "app.log.Mon", Some(Certain)),
            ("app.log", "app.log.old", Some(Certain)),
            ("app.log", "app.log.gz", Some(Certain)),
            ("0.log", "0.log.20260301-100000.gz", Some(Certain)),
            ("worker-1", "worker-1.2", Some(Certain)),
            ("current", "@400000006a1b2c3d0e1f2a3b.s", Some(Certain)),
            ("app.log", "app.2.log", Some(Likely)),
            ("app.log", "app-03-01-2026-7.log.zst", Some(Likely)),
            ("app.log", "2026-03-01_app.log", Some(Likely)),
            ("app.log", "app-2026-03-01T10-00-00.000Z.log", Some(Likely)),
            ("app.log", "app-Monday.log", Some(Likely)),
            ("app.log", "app-01-March-2026_10h00.log", Some(Likely)),
            ("app.log", "app-7.log.gz", Some(Doubtful)),
            ("app.log", "app2.log", Some(Doubtful)),
            ("app.log", "app-8080.log", Some(Doubtful)),
            ("app.log", "app.log.lock", Some(Unlikely)),
            ("app.log", ".app.log.swp", Some(Unlikely)),
            ("app.log", "app.log~", Some(Unlikely)),
            ("app.log", "app.2026-03-01.gz", Some(Unlikely)),
            ("app.log", "app.log", None),
            ("app.log", "app-error.log.1", None),
            ("app.log", "myapp.log.1", None),
            ("app.log", "app.logger.1", None),
            ("app.log", "app.err.1", None),
            ("a_b.log", "a-b.log.1", None),
            ("worker-1", "worker-10", None),
            ("worker-1", "worker-2.1", None),
        ] {
            let found = Name::of(log.as_bytes(), name.as_bytes());
            assert_eq!(found.map(|it| it.likeness), likeness, "{name}");
            let index = NameIndex::new([name.as_bytes()].into_iter());
            assert!(
                likeness.is_none() || index.near(log.as_bytes()).eq([0]),
                "{name}"
            );
        }
    }

    #[test]
    fn a_rotation_teaches_its_name_with_the_new_numbers_free() {
        for (log, seen, alike, unlike) in [
            ("app.log.0", "app.log.1", "app.log.12.gz", "app.log.lck"),
            ("a.log", "a-3-size.log.gz", "a-4-size.log", "a-4-time.log"),
            (
                "web-1.log",
                "web-1-old7.log",
                "web-1-old8.log",
                "web-2-old8.log",
            ),
        ] {
            let pattern = pattern_of_rotation(log.as_bytes(), seen.as_bytes()).unwrap();
            assert!(fits_pattern(&pattern, alike.as_bytes()), "{alike}");
            assert!(!fits_pattern(&pattern, unlike.as_bytes()), "{unlike}");
        }
    }

    #[test]
    fn a_links_targets_differ_in_their_dates_and_counts_alone() {
        for (one, other, are_alike) in [
            ("app-0301.log", "app-0302.log.gz", true),
            ("app-0301.log.3", "app-0302.log", true),
            ("app-0301.log", "app-0302.log.1", true),
            ("x-31Jan2026", "x-01Feb2026", true),
            ("x-31-12-2025-7", "x-01-01-2026-1", true),
            ("web2.20260301-100000.17", "web2.20260302-090000.4711", true),
            ("web2-20260301.log", "web3-20260301.log", false),
            ("web-2-2026-03-01.log", "web-3-2026-03-01.log", false),
            ("app-1.log", "app-1.err", false),
        ] {
            let pattern = pattern_of_target(one.as_bytes());
            assert_eq!(fits_pattern(&pattern, other.as_bytes()), are_alike, "{one}");
        }
    }
}
