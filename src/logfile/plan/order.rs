//! Puts files in the order in which they were written.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::vec::Vec;

use crate::logfile::discover::Name;
use crate::logfile::host::{FileStat, SECOND, Timestamp};

/// An item to sort, and what is known of its file.
pub struct Ordered<'n, T> {
    pub item: T,
    pub stat: FileStat,
    pub is_archive: bool,
    pub name: &'n Name,
}

/// How a number in a name changes from an older file to a newer one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rising,
    Falling,
}

/// This many of the files before the new ones show which way the numbers run.
const EARLIER_VOTERS: usize = 4;

/// How the names of one shape change with time.
#[derive(Clone, Copy)]
struct Numbering {
    /// That of the last number. Those before it are a date, and rise.
    direction: Direction,
    is_day_first: bool,
}

impl Numbering {
    fn compare(self, one: &[u64], other: &[u64]) -> Ordering {
        let one = self.year_first(one);
        let other = self.year_first(other);
        let is_date = matches!(one[..], [1970..=9999, _, _] | [19_700_101..=u64::MAX]);
        if self.direction == Direction::Rising || is_date || !differ_only_in_last(&one, &other) {
            one.cmp(&other)
        } else {
            other.cmp(&one)
        }
    }

    fn year_first(self, numbers: &[u64]) -> Vec<u64> {
        let mut numbers = numbers.to_vec();
        if let [..=31, ..=31, 1970..=9999, ..] = numbers[..] {
            numbers[..3].rotate_right(1);
            if self.is_day_first {
                numbers.swap(1, 2);
            }
        }
        numbers
    }
}

fn differ_only_in_last(one: &[u64], other: &[u64]) -> bool {
    (one.split_last().zip(other.split_last())).is_some_and(
        |((last, rest), (other_last, other_rest))| last != other_last && rest == other_rest,
    )
}

/// Sorts by time, and by name where times are equal. `earlier` are files that are known to have
/// come before these, in their order, and show which way the numbers run. If nothing does, counts
/// are taken to run as `guess` says.
pub fn sort_oldest_first<T>(
    files: Vec<Ordered<'_, T>>,
    earlier: &[Ordered<'_, T>],
    guess: Direction,
) -> Vec<T> {
    let times = times(&files);
    let mut by_shape: HashMap<u64, Vec<_>> = HashMap::new();
    for (file, &time) in files.iter().zip(&times) {
        by_shape
            .entry(file.name.shape)
            .or_default()
            .push((time, file));
    }
    let numberings = by_shape
        .iter()
        .map(|(&shape, new)| (shape, numbering(new, earlier, guess)));
    let numberings: HashMap<_, _> = numberings.collect();
    let by_name =
        |one: &Name, other: &Name| numberings[&one.shape].compare(&one.numbers, &other.numbers);

    let mut files: Vec<_> = times.into_iter().zip(files).collect();
    // Names of different shapes cannot be compared. One with fewer numbers is a first part.
    let rank = |name: &Name| (name.numbers.len(), name.shape);
    files.sort_by(|(time, one), (other_time, other)| {
        (time.cmp(other_time))
            .then_with(|| rank(one.name).cmp(&rank(other.name)))
            .then_with(|| by_name(one.name, other.name))
    });

    // An archive may have the time at which its compression ended, and that may be after the last
    // write to the next file. Files are compressed oldest first.
    for mut at in 1..files.len() {
        while let Some([(_, plain), (_, archive)]) = files[..=at].last_chunk()
            && archive.is_archive
            && !plain.is_archive
            && !archive.stat.has_inherited_time()
            && !(rank(archive.name) == rank(plain.name)
                && by_name(archive.name, plain.name).is_gt())
        {
            files.swap(at - 1, at);
            at -= 1;
        }
    }
    files.into_iter().map(|(_, file)| file.item).collect()
}

/// When each file was last written, as closely as can be compared.
fn times<T>(files: &[Ordered<'_, T>]) -> Vec<Timestamp> {
    // Some compressors keep only the second. Then all the times within it are a tie.
    let coarse = files.iter().filter(|file| file.stat.has_coarse_time());
    let tied: HashSet<_> = coarse.map(|file| file.stat.modified).collect();
    let time = |file: &Ordered<'_, T>| {
        // Compressions begin in the order of their files, but need not end in it.
        let began = file.stat.created.filter(|_| file.is_archive);
        let time = began.map_or(file.stat.modified, |began| began.min(file.stat.modified));
        let second = time - time % SECOND;
        if tied.contains(&second) { second } else { time }
    };
    files.iter().map(time).collect()
}

/// Learns which way the numbers of one shape run, from pairs of files whose order is known. The
/// pairs vote, as a file that was not recognised may be in a wrong one.
fn numbering<T>(
    new: &[(Timestamp, &Ordered<'_, T>)],
    earlier: &[Ordered<'_, T>],
    guess: Direction,
) -> Numbering {
    let vote = |older: &Ordered<'_, T>, newer: &Ordered<'_, T>| {
        let [older, newer] = [&older.name.numbers, &newer.name.numbers];
        i64::from(differ_only_in_last(older, newer)) * newer.cmp(older) as i64
    };
    let name = new[0].1.name;
    let earlier: Vec<_> = earlier
        .iter()
        .filter(|it| it.name.shape == name.shape)
        .collect();
    let voters = &earlier[earlier.len().saturating_sub(EARLIER_VOTERS)..];
    let mut votes: i64 = voters.windows(2).map(|pair| vote(pair[0], pair[1])).sum();
    let &(oldest_time, oldest) = new.iter().min_by_key(|(time, _)| time).unwrap_or(&new[0]);
    let plain = new.iter().find(|(_, file)| !file.is_archive);
    for &(time, file) in new {
        let before = voters
            .iter()
            .filter(|it| it.stat.modified <= file.stat.modified);
        votes += before.map(|it| vote(it, file)).sum::<i64>();
        if oldest_time < time && (oldest.is_archive || !file.is_archive) {
            votes += vote(oldest, file);
        }
        if file.is_archive {
            votes += plain.map_or(0, |(_, plain)| vote(file, plain));
        }
    }
    let mut all = earlier
        .iter()
        .copied()
        .chain(new.iter().map(|&(_, file)| file));
    Numbering {
        direction: match votes {
            ..0 => Direction::Falling,
            0 if name.is_counted => guess,
            _ => Direction::Rising,
        },
        is_day_first: all.any(|file| matches!(file.name.numbers[..], [13..=31, ..])),
    }
}
