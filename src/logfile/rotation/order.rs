//! Puts new rotations in the order in which they were written.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::vec::Vec;

use super::family::{Scheme, Style};
use super::planner::{Planner, Role};
use super::stat::{SECOND, Timestamp};

/// How the names of one scheme change with time.
#[derive(Clone, Copy)]
struct Numbering {
    /// Whether the last number is higher in a newer file. Those before it are a date, and are.
    rises: bool,
    is_day_first: bool,
}

impl Numbering {
    fn compare(self, one: &[u64], other: &[u64]) -> Ordering {
        let (one, other) = (self.year_first(one), self.year_first(other));
        let is_date = matches!(one[..], [1970..=9999, _, _] | [19_700_101..=u64::MAX]);
        match self.rises || is_date || !differ_only_in_last(&one, &other) {
            true => one.cmp(&other),
            false => other.cmp(&one),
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

impl Planner<'_> {
    /// Sorts by time, and by name where times are equal. `first` is known to be before the others.
    pub(super) fn sort_oldest_first(&mut self, files: &mut [usize], first: Option<usize>) {
        if files.len() < 2 {
            return;
        }
        let archives: HashSet<_> = files
            .iter()
            .copied()
            .filter(|&file| self.contents.is_archive(file))
            .collect();
        let times = self.times(files, &archives);
        let mut numberings = HashMap::new();
        for &file in files.iter() {
            (numberings.entry(self.scheme(file))).or_insert_with(|| {
                self.numbering(self.scheme(file), files, &archives, &times, first)
            });
        }
        let all = self.files;
        let by_name = |one: usize, other: usize| {
            let (one, other) = (&all[one].name, &all[other].name);
            numberings[&one.scheme].compare(&one.numbers, &other.numbers)
        };
        let is_comparable = |one: usize, other: usize| {
            let (one, other) = (&all[one].name, &all[other].name);
            one.scheme == other.scheme && one.numbers.len() == other.numbers.len()
        };
        // Names of different schemes cannot be compared, so each scheme keeps together.
        let rank: HashMap<_, _> = files
            .iter()
            .map(|&file| (self.scheme(file), file))
            .collect();
        files.sort_by(|&one, &other| {
            let key = |file: usize| (times[&file], rank[&self.scheme(file)]);
            (key(one).cmp(&key(other))).then_with(|| by_name(one, other))
        });
        // An archive may have the time at which its compression ended, and that may be after the
        // last write to the next file. Files are compressed oldest first.
        for at in 1..files.len() {
            let mut at = at;
            while let Some(&[plain, archive]) = files[..=at].last_chunk()
                && archives.contains(&archive)
                && !archives.contains(&plain)
                && !self.stat(archive).has_inherited_time()
                && !(is_comparable(archive, plain) && by_name(archive, plain).is_gt())
            {
                files.swap(at - 1, at);
                at -= 1;
            }
        }
    }

    /// When each file was last written, as closely as can be compared.
    fn times(&self, files: &[usize], archives: &HashSet<usize>) -> HashMap<usize, Timestamp> {
        let stats = || files.iter().map(|&file| (file, self.stat(file)));
        // Some compressors keep only the second. Then all the times within it are a tie.
        let coarse = stats().filter(|(_, stat)| stat.has_coarse_time());
        let tied: HashSet<_> = coarse.map(|(_, stat)| stat.modified).collect();
        let times = stats().map(|(file, stat)| {
            // Compressions begin in the order of their files, but need not end in it.
            let began = stat.created.filter(|_| archives.contains(&file));
            let time = began.map_or(stat.modified, |began| began.min(stat.modified));
            let second = time - time % SECOND;
            (file, if tied.contains(&second) { second } else { time })
        });
        times.collect()
    }

    /// Learns which way the numbers run from pairs of files whose order is known.
    fn numbering(
        &self,
        scheme: Scheme,
        new: &[usize],
        archives: &HashSet<usize>,
        times: &HashMap<usize, Timestamp>,
        first: Option<usize>,
    ) -> Numbering {
        let numbers = |file: usize| self.files[file].name.numbers.as_slice();
        let members = || (0..self.files.len()).filter(|&file| self.scheme(file) == scheme);
        let new = || {
            new.iter()
                .copied()
                .filter(|&file| self.scheme(file) == scheme)
        };
        let is_known = |&file: &usize| matches!(self.roles[file], Role::Known(at) if !self.saved.rotated[at].is_blank());
        let newest_known =
            (members().filter(is_known)).max_by_key(|&file| self.stat(file).modified);
        let oldest_new = new().min_by_key(|file| times[file]);

        let known = self.saved.rotated.iter().zip(&self.found);
        let read = known.filter_map(|(cursor, &file)| file.filter(|_| cursor.offset > 0));
        let read_pairs = read.clone().rev().skip(1).zip(read.rev());
        let before_new = |older: Option<usize>| {
            (older.into_iter()).flat_map(|older| new().map(move |newer| (older, newer)))
        };
        // Not every known file has been recognised yet, so one that seems new may be older still.
        let is_later = |&(older, newer): &(usize, usize)| {
            self.stat(older).modified < self.stat(newer).modified
        };
        let timed_pairs = (oldest_new.into_iter())
            .flat_map(|older| new().map(move |newer| (older, newer)))
            .filter(|(older, newer)| archives.contains(older) || !archives.contains(newer))
            .filter(|&(older, newer)| times[&older] < times[&newer]);
        let compressed_pairs = new()
            .filter(|file| !archives.contains(file))
            .take(1)
            .flat_map(|plain| {
                new()
                    .filter(|file| archives.contains(file))
                    .map(move |archive| (archive, plain))
            });
        // The pairs vote, as a file that was not recognised may be in a wrong one.
        let vote = |(older, newer): (usize, usize)| {
            let is_telling = [older, newer].map(|file| self.scheme(file)) == [scheme; 2]
                && differ_only_in_last(numbers(older), numbers(newer));
            match is_telling {
                true => numbers(newer).cmp(numbers(older)) as i64,
                false => 0,
            }
        };
        let with_new = (before_new(newest_known).filter(is_later))
            .chain(before_new(first))
            .chain(timed_pairs)
            .chain(compressed_pairs);
        let votes: i64 = read_pairs.chain(with_new).map(vote).sum();
        let weak_votes = before_new(newest_known).map(vote).sum();
        Numbering {
            rises: match [votes, weak_votes].into_iter().find(|&votes| votes != 0) {
                Some(votes) => votes > 0,
                None => scheme.style != Style::Counted,
            },
            is_day_first: members().any(|file| matches!(numbers(file), [13..=31, ..])),
        }
    }
}
