//! Inversion, boundaries and context, against a search of the whole input line by line.

use std::num::NonZero;
use std::ops::Range;

use rand::RngExt;
use straddle::Pattern;
use straddle::logfile::{Boundary, ErrorKind, Report, Search};

use crate::common::cases::Cases;
use crate::files::{Folder, utf16};
use crate::shown::{Shown, item};
use crate::support::search;

#[derive(Debug)]
struct Options {
    needles: Vec<String>,
    invert: bool,
    boundary: Boundary,
    context: Option<(u64, u64)>,
    report: Report,
    max_lines: u64,
}

/// Letters of one, two and four bytes, and other characters of one and three.
const PIECES: [&str; 10] = ["a", "a", "a", "b", "b", " ", " ", "é", "𐐀", "—"];

fn text(cases: &mut Cases, lens: Range<usize>) -> String {
    let len = cases.rng.random_range(lens);
    (0..len).map(|_| cases.pick(&PIECES)).collect()
}

fn input(cases: &mut Cases, lines: usize) -> String {
    let longest = cases.pick(&[3, 6, 25]);
    let lines: Vec<_> = (0..lines).map(|_| text(cases, 0..longest)).collect();
    lines.join("\n")
}

impl Options {
    fn new(cases: &mut Cases) -> Self {
        let shortest = cases.pick(&[0, 1, 1, 2, 2]);
        let sizes = [0, 0, 1, 2, 5, u64::MAX];
        let context = (cases.pick(&sizes), cases.pick(&sizes));
        let reports = [Report::Count, Report::Matches, Report::OverlappingMatches];
        let mut needles: Vec<_> = (0..cases.pick(&[1, 1, 3]))
            .map(|_| text(cases, shortest..4))
            .collect();
        needles.sort();
        needles.dedup();
        Self {
            needles,
            invert: cases.rng.random_ratio(1, 3),
            boundary: cases.pick(&[Boundary::Anywhere, Boundary::Word, Boundary::Line]),
            context: cases.rng.random_ratio(2, 3).then_some(context),
            report: if cases.rng.random() {
                Report::Lines
            } else {
                cases.pick(&reports)
            },
            max_lines: u64::MAX,
        }
    }

    fn search(&self) -> Search {
        let needles = self.needles.iter().filter(|needle| !needle.is_empty());
        let search = (Pattern::any_of(needles).as_ref())
            .map_or_else(|_| Search::default(), Search::new)
            .every_line(self.needles.contains(&String::new()))
            .invert(self.invert)
            .boundary(self.boundary)
            .report(self.report)
            .max_lines(self.max_lines)
            .line_numbers(true);
        (self.context).map_or(search.clone(), |(before, after)| {
            search.context(before, after)
        })
    }

    /// Every occurrence that ends at a boundary, by end and then by start.
    fn candidates(&self, line: &str) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        for start in (0..=line.len()).filter(|&start| line.is_char_boundary(start)) {
            for needle in &self.needles {
                let after = line[start..].strip_prefix(needle);
                if after.is_some_and(|after| self.is_boundary(after.chars().next())) {
                    found.push(start..start + needle.len());
                }
            }
        }
        found.sort_by_key(|found| (found.end, found.start));
        found
    }

    fn is_boundary(&self, neighbour: Option<char>) -> bool {
        match self.boundary {
            Boundary::Word => !neighbour.is_some_and(char::is_alphabetic),
            Boundary::Line => neighbour.is_none(),
            _ => true,
        }
    }

    fn starts_well(&self, line: &str, found: &Range<usize>) -> bool {
        self.is_boundary(line[..found.start].chars().next_back())
    }

    fn has_match(&self, line: &str) -> bool {
        let has_empty_word =
            self.boundary == Boundary::Word && self.needles.contains(&String::new());
        // grep finds an empty word between the bytes of a character that is not a letter.
        (has_empty_word && line.contains('—'))
            || (self.candidates(line).iter()).any(|found| self.starts_well(line, found))
    }

    /// The parts of a line that are reported.
    fn parts(&self, line: &str) -> Vec<Range<usize>> {
        let mut found = self.candidates(line);
        found.retain(|found| !found.is_empty());
        match self.report {
            Report::Lines => found = std::iter::once(0..line.len()).collect(),
            Report::Count => found.clear(),
            Report::Matches => {
                found.sort_by_key(|found| (found.start, usize::MAX - found.end));
                let mut end = 0;
                found.retain(|found| {
                    let is_chained = found.start == end && self.needles.len() > 1;
                    let is_taken =
                        is_chained || (found.start >= end && self.starts_well(line, found));
                    end = if is_taken { found.end } else { end };
                    is_taken
                });
            }
            _ => found.retain(|found| self.starts_well(line, found)),
        }
        found
    }

    fn expected(&self, input: &str) -> Shown {
        let lines: Vec<_> = input.split_terminator('\n').collect();
        let selected: Vec<u64> = (0..lines.len() as u64)
            .filter(|&index| self.has_match(lines[index as usize]) != self.invert)
            .take(self.max_lines as usize)
            .collect();
        let context = self.context.filter(|_| self.report != Report::Count);
        let (before, after) = context.unwrap_or((0, 0));
        let mut items = Vec::new();
        let mut offset = 0;
        let mut last = None;
        for (index, line) in (0..).zip(lines) {
            let nearest = selected.partition_point(|&at| at.saturating_add(after) < index);
            if (selected.get(nearest)).is_some_and(|at| at.saturating_sub(before) <= index) {
                if last.replace(index).is_some_and(|last| last + 1 < index) && context.is_some() {
                    items.push("--".into());
                }
                let is_selected = selected.binary_search(&index).is_ok();
                let separator = if is_selected { ':' } else { '-' };
                let is_shown = self.report == Report::Lines || is_selected != self.invert;
                for part in self.parts(line).into_iter().filter(|_| is_shown) {
                    let start = (offset + part.start) as u64;
                    items.push(item(
                        separator,
                        index + 1,
                        start,
                        line[part].as_bytes(),
                        false,
                    ));
                }
            }
            offset += line.len() + 1;
        }
        let lines = selected.len() as u64;
        Shown { items, lines }
    }
}

#[test]
fn any_chunking_gives_the_naive_result() {
    for seed in 0..6000 {
        let mut cases = Cases::new(seed);
        let mut options = Options::new(&mut cases);
        let input = input(&mut cases, 30);
        options.max_lines = cases.pick(&[0, 1, 3, u64::MAX, u64::MAX, u64::MAX]);
        let shown = Shown::of_chunks(&options.search(), cases.chunks(input.as_bytes()));
        assert_eq!(shown, options.expected(&input), "{options:?} {input:?}");
    }
}

#[test]
fn needles_that_end_in_one_another_give_the_naive_result() {
    for seed in 0..1000 {
        let mut cases = Cases::new(seed);
        let mut options = Options::new(&mut cases);
        let period = cases.pick(&[" ", " a", "a ", "a b ", " é", "ab  "]);
        let long = period.repeat(12);
        let suffixes = long.char_indices().map(|(start, _)| long[start..].into());
        let rarity = cases.pick(&[1, 2, 4]);
        options.needles = (suffixes.filter(|_| cases.rng.random_ratio(1, rarity))).collect();
        options.needles.push(text(&mut cases, 1..4));
        options.needles.sort();
        options.needles.dedup();
        let input: String = (0..12)
            .map(|_| {
                let run = period.repeat(cases.rng.random_range(0..30));
                run + cases.pick(&["\n", "a", "b", "\na", "\nb"])
            })
            .collect();
        let shown = Shown::of_chunks(&options.search(), cases.chunks(input.as_bytes()));
        assert_eq!(shown, options.expected(&input), "{options:?} {input:?}");
    }
}

#[test]
fn decoded_text_gives_the_same_lines() {
    let without_offsets = |shown: Shown| -> Vec<String> {
        let text = |item: &String| item.splitn(3, [':', '-']).step_by(2).collect();
        shown.items.iter().map(text).collect()
    };
    for seed in 0..500 {
        let mut cases = Cases::new(seed);
        let options = Options::new(&mut cases);
        let input = input(&mut cases, 30);
        let stored = utf16(&input, u16::to_le_bytes);
        assert_eq!(
            without_offsets(Shown::of_chunks(&options.search(), cases.chunks(&stored))),
            without_offsets(options.expected(&input)),
            "{options:?} {input:?}"
        );
    }
}

#[test]
fn adjacent_ranges_add_up() {
    let folder = Folder::new();
    for seed in 0..500 {
        let mut cases = Cases::new(seed);
        let mut options = Options::new(&mut cases);
        let input = input(&mut cases, 20);
        options.context = None;
        options.invert |= options.boundary == Boundary::Anywhere;
        let path = folder.write("log", &input);
        let mut cuts = [(); 4].map(|()| cases.rng.random_range(0..=input.len() as u64));
        cuts.sort();
        let mut shown = Shown::default();
        for cut in [&[0], &cuts[..], &[u64::MAX]].concat().windows(2) {
            let search = options.search();
            (search.range(&path, cut[0]..cut[1], |event| shown.take(event))).unwrap();
        }
        assert_eq!(shown, options.expected(&input), "{options:?} {cuts:?}");
    }
    let refused = search("a")
        .context(0, 1)
        .range(folder.path("log"), 1.., |_| Ok(()));
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Options);
}

#[test]
fn several_threads_give_what_one_does() {
    let folder = Folder::new();
    let mut cases = Cases::new(1);
    let mut input = String::new();
    while input.len() < 5 << 20 {
        let len = cases.pick(&[20, 20, 20, 20, 300, 3000, 20_000, 400_000]);
        for _ in 0..1 + 30_000 / len {
            input += &"-".repeat(cases.rng.random_range(0..len));
            input += if cases.rng.random_ratio(1, 12) {
                " E\n"
            } else {
                "EE\n"
            };
        }
    }
    let path = folder.write("log", input.trim_end());
    let words = search("E")
        .boundary(Boundary::Word)
        .line_numbers(true)
        .max_line_len(20);
    for search in [
        words.clone().invert(true),
        words.clone().context(0, 0),
        words.clone().context(2, 0),
        words.clone().context(1, 9),
        words.clone().context(30, 30),
        words.clone().context(1, 1).invert(true),
        words.context(3, 3).report(Report::Matches),
    ] {
        let [one, few, many] = [1, 3, 16].map(|threads| {
            let search = search.clone().threads(NonZero::new(threads).unwrap());
            let mut shown = Shown::default();
            search.file(&path, |event| shown.take(event)).unwrap();
            shown
        });
        assert!(one.lines > 100 && one == few && one == many, "{search:?}");
    }
}

#[test]
fn a_long_line_without_a_match_is_cut_after_its_beginning() {
    let input = b"0123456789\nE\nabcde\nabcdef";
    for len in 1..=input.len() {
        let search = search("E").line_numbers(true).max_line_len(5);
        let shown = |search: Search| Shown::of_chunks(&search, input.chunks(len).collect()).items;
        assert_eq!(
            shown(search.clone().context(1, 2)),
            [
                "1-0-01234 [cut]",
                "2:11:E",
                "3-13-abcde",
                "4-19-abcde [cut]"
            ]
        );
        assert_eq!(
            shown(search.invert(true)),
            ["1:0:01234 [cut]", "3:13:abcde", "4:19:abcde [cut]"]
        );
    }
}

#[test]
fn context_that_outgrows_its_memory_is_whole() {
    let options = Options {
        needles: vec!["E".into()],
        invert: false,
        boundary: Boundary::Anywhere,
        context: Some((2500, 0)),
        report: Report::Lines,
        max_lines: u64::MAX,
    };
    let input: String = (0..9000)
        .map(|n| format!("{n:900}{}\n", if n % 6000 == 2900 { "E" } else { "" }))
        .collect();
    let shown = Shown::of_chunks(&options.search(), vec![input.as_bytes()]);
    assert!(shown.items.len() == 5003 && shown == options.expected(&input));
}

#[test]
fn a_word_ends_at_anything_but_a_letter_a_digit_or_an_underscore() {
    let words = search("m").boundary(Boundary::Word);
    for line in ["m²", "½m", "m—", "m\u{301}", "(m)", "m😀"] {
        assert_eq!(words.matches_in(line.as_bytes()).len(), 1, "{line}");
    }
    for line in ["m2", "_m", "mж", "表m", "m٣", "m３", "𐐀m"] {
        assert!(words.matches_in(line.as_bytes()).is_empty(), "{line}");
    }
    assert_eq!(words.matches_in(b"\xE9m\xC3").len(), 1);
}

#[test]
fn the_runs_over_a_growing_log_add_up() {
    for seed in 0..400 {
        let mut cases = Cases::new(seed);
        let options = Options::new(&mut cases);
        let input = input(&mut cases, 20) + "\n";
        let limit = cases.pick(&[1, u64::MAX, u64::MAX]);
        let search = options.search().max_lines(limit);
        let chunks = cases.chunks(input.as_bytes());
        let shown = Shown::of_growing_log(&search, chunks, Shown::take);
        let expected = options.expected(&input);
        assert_eq!(shown.items, expected.items, "{options:?} {limit} {input:?}");
        // A line whose matches come in two runs counts in both.
        if options.report == Report::Count {
            assert_eq!(shown.lines, expected.lines, "{options:?} {limit} {input:?}");
        }
    }
}
