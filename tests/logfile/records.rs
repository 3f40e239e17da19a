//! Regexes, exclusions and records, against the regex crate on one line at a time.

use std::io;
use std::num::NonZero;
use std::ops::Range;

use rand::RngExt;
use regex::bytes::Regex;
use straddle::Pattern;
use straddle::logfile::{Boundary, ErrorKind, Event, Notice, Report, Search};

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::shown::Shown;
use crate::support::{Record, chunked, logs, search};

const LITERALS: [&str; 8] = ["a", "b", "ab", "abb", "bab", "é", "a b", "c"];

#[rustfmt::skip]
const REGEXES: [&str; 24] = [
    "a+", "ab*", "a.*c", "a.*?b", "^a", "b$", "^ab?$", r"\bab\b", r"b\B", "a|ab", "[^a]{2}", r"\sb",
    r"é\w", "(ab)+c?", r"\Ac", r"c\z", "(?s)b.", "(?i)É", "c", r"^\s*$", "^$", "a*", "c?$", r"\b",
];

fn regexes(sources: &[&str]) -> Pattern {
    let builder = Pattern::builder().ignore_empty(true);
    builder.build_regexes(sources, 1 << 20).unwrap()
}

/// Needles or regexes within a boundary.
#[derive(Debug)]
struct Test {
    pattern: Pattern,
    boundary: Boundary,
    oracles: Vec<Regex>,
}

impl Test {
    fn new(cases: &mut Cases, boundaries: &[Boundary]) -> Self {
        let is_regex = cases.rng.random_ratio(2, 3);
        let boundary = cases.pick(boundaries);
        let choices = if is_regex { &REGEXES[..] } else { &LITERALS };
        // Several needles follow a rule of grep's for words, which has its own test.
        let count = match boundary {
            Boundary::Word if !is_regex => 1,
            _ => cases.pick(&[1, 1, 2, 3]),
        };
        let sources: Vec<_> = (0..count).map(|_| cases.pick(choices)).collect();
        let oracle = |source| match boundary {
            Boundary::Word => format!(r"\b{{start-half}}(?:{source})\b{{end-half}}"),
            Boundary::Line => format!("^(?:{source})$"),
            _ => String::from(source),
        };
        Self {
            pattern: if is_regex {
                regexes(&sources)
            } else {
                Pattern::any_of(&sources).unwrap()
            },
            boundary,
            oracles: (sources.iter().map(|&it| Regex::new(&oracle(it)).unwrap())).collect(),
        }
    }

    fn is_match(&self, line: &str) -> bool {
        (self.oracles.iter()).any(|oracle| oracle.is_match(line.as_bytes()))
    }

    /// The leftmost-longest matches that are not empty, with their needles.
    fn matches(&self, line: &str) -> Vec<(Range<usize>, usize)> {
        let next_from = |from: usize| {
            let next = |oracle: &Regex| {
                (from..line.len())
                    .filter_map(|start| oracle.find_at(line.as_bytes(), start))
                    .find(|found| !found.is_empty())
            };
            (self.oracles.iter().enumerate())
                .filter_map(|(needle, oracle)| Some((next(oracle)?.range(), needle)))
                .min_by_key(|(found, needle)| (found.start, usize::MAX - found.end, *needle))
        };
        std::iter::successors(next_from(0), |(found, _)| next_from(found.end)).collect()
    }

    fn may_match_empty(&self) -> bool {
        (self.oracles.iter()).any(|oracle| oracle.is_match(b"") || oracle.as_str().contains(r"\b"))
    }
}

fn passes(test: &Option<Test>, line: &str) -> bool {
    test.as_ref().is_some_and(|test| test.is_match(line))
}

#[derive(Debug)]
struct Options {
    wanted: Test,
    unless: Option<Test>,
    record_start: Option<Test>,
    invert: bool,
    context: Option<(usize, usize)>,
    report: Report,
    max_lines: usize,
}

impl Options {
    fn new(cases: &mut Cases) -> Self {
        use Boundary::{Anywhere, Line, Word};

        let context = (cases.pick(&[0, 1, 3]), cases.pick(&[0, 1, 3]));
        Self {
            wanted: Test::new(cases, &[Anywhere, Anywhere, Word, Line]),
            unless: (cases.rng.random::<bool>()).then(|| Test::new(cases, &[Anywhere, Word])),
            record_start: (cases.rng.random::<bool>()).then(|| Test::new(cases, &[Anywhere])),
            invert: cases.rng.random_ratio(1, 4),
            context: cases.rng.random_ratio(1, 3).then_some(context),
            report: cases.pick(&[Report::Lines, Report::Lines, Report::Count, Report::Matches]),
            max_lines: usize::MAX,
        }
    }

    fn search(&self) -> Search {
        let mut search = Search::new(&self.wanted.pattern)
            .boundary(self.wanted.boundary)
            .invert(self.invert)
            .report(self.report)
            .max_lines(self.max_lines as u64)
            .line_numbers(true);
        if let Some(unless) = &self.unless {
            search = search.unless(&unless.pattern, unless.boundary);
        }
        if let Some(start) = &self.record_start {
            search = search.record_start(&start.pattern);
        }
        match self.context {
            Some((before, after)) => search.context(before as u64, after as u64),
            None => search,
        }
    }

    /// Which of several empty matches is a line's first is left open.
    fn shown_needle(&self, needle: Option<usize>) -> Option<usize> {
        let is_open = self.report == Report::Lines && self.wanted.may_match_empty();
        needle.filter(|_| !is_open)
    }

    /// As `Shown::take`, but an item names its needle, and a notice is a failure.
    fn take(&self, event: Event<'_>, shown: &mut Shown) -> io::Result<()> {
        let separator = if let Event::Hit(_) = event { ':' } else { '-' };
        match event {
            Event::Hit(hit) | Event::Context(hit) => shown.items.push(format!(
                "{}{separator}{} {:?} {}",
                hit.line_number().unwrap(),
                hit.offset(),
                self.shown_needle(hit.needle()),
                String::from_utf8_lossy(hit.text())
            )),
            Event::Notice(_) | Event::Failed(_) => panic!("{event:?} {self:?}"),
            _ => shown.take(event)?,
        }
        Ok(())
    }

    fn is_selected(&self, line: &str) -> bool {
        self.wanted.is_match(line) != self.invert && !passes(&self.unless, line)
    }

    fn expected(&self, input: &str) -> Shown {
        let lines: Vec<_> = input.split_terminator('\n').collect();
        let selected: Vec<_> = (0..lines.len())
            .filter(|&at| self.is_selected(lines[at]))
            .take(self.max_lines)
            .collect();
        let records = lines.iter().scan(0, |record, line| {
            *record += usize::from(self.record_start.is_none() || passes(&self.record_start, line));
            Some(*record)
        });
        let records: Vec<_> = records.collect();
        let (before, after) = self.context.unwrap_or((0, 0));
        let has_breaks = self.context.is_some() || self.record_start.is_some();
        let mut shown = Shown::default();
        let mut last = None;
        for (index, line) in lines.iter().enumerate() {
            let brings = |&at: &usize| {
                records[at] == records[index] || (at <= index + before && index <= at + after)
            };
            if self.report == Report::Count || !selected.iter().any(brings) {
                continue;
            }
            if last.replace(index).is_some_and(|last| last + 1 < index) && has_breaks {
                shown.items.push("--".into());
            }
            let is_selected = selected.contains(&index);
            let matches = self.wanted.matches(line);
            let parts = match self.report {
                Report::Lines => vec![(0..line.len(), matches.first().map(|it| it.1))],
                _ if is_selected == self.invert => vec![],
                _ => (matches.into_iter().map(|it| (it.0, Some(it.1)))).collect(),
            };
            let offset: usize = lines[..index].iter().map(|line| line.len() + 1).sum();
            for (part, needle) in parts {
                let separator = if is_selected { ':' } else { '-' };
                let number = index + 1;
                let start = offset + part.start;
                let needle = self.shown_needle(needle);
                let text = &line[part];
                (shown.items).push(format!("{number}{separator}{start} {needle:?} {text}"));
            }
        }
        shown.lines = selected.len() as u64;
        shown
    }
}

fn input(cases: &mut Cases, lines: usize) -> String {
    let longest = cases.pick(&[3, 6, 20]);
    let mut line = || -> String {
        let len = cases.rng.random_range(0..longest);
        (0..len)
            .map(|_| cases.pick(&['a', 'a', 'b', 'b', 'c', ' ', 'é']))
            .collect()
    };
    (0..lines).map(|_| line()).collect::<Vec<_>>().join("\n")
}

#[test]
fn any_chunking_gives_the_naive_result() {
    for seed in 0..1500 {
        let mut cases = Cases::new(seed);
        let mut options = Options::new(&mut cases);
        options.max_lines = cases.pick(&[1, 3, usize::MAX, usize::MAX, usize::MAX]);
        let search = options.search();
        for _ in 0..4 {
            let input = input(&mut cases, 25);
            let mut shown = Shown::default();
            let reader = chunked(cases.chunks(input.as_bytes()));
            (search.reader(reader, |event| options.take(event, &mut shown))).unwrap();
            assert_eq!(shown, options.expected(&input), "{options:?} {input:?}");
        }
    }
}

#[test]
fn the_runs_over_a_growing_log_add_up() {
    for seed in 0..300 {
        let mut cases = Cases::new(seed);
        let options = Options::new(&mut cases);
        let input = input(&mut cases, 20) + "\n";
        let limit = cases.pick(&[1, u64::MAX, u64::MAX]);
        let search = options.search().max_lines(limit);
        let chunks = cases.chunks(input.as_bytes());
        let shown =
            Shown::of_growing_log(&search, chunks, |shown, event| options.take(event, shown));
        let expected = options.expected(&input);
        assert_eq!(shown.items, expected.items, "{options:?} {limit} {input:?}");
    }
}

#[test]
fn several_threads_give_what_one_does() {
    let folder = Folder::new();
    let mut cases = Cases::new(1);
    let block = input(&mut cases, 999) + "\n" + &"-".repeat(200_000) + "\n";
    let repeats = 1 + (5 << 20) / block.len();
    let path = folder.write("log", block.repeat(repeats));
    for _ in 0..20 {
        let options = Options::new(&mut cases);
        let [one, many] = [1, 5].map(|threads| {
            let search = options.search().threads(NonZero::new(threads).unwrap());
            let mut shown = Shown::default();
            (search.file(&path, |event| options.take(event, &mut shown))).unwrap();
            shown
        });
        assert!(one == many, "{options:?}");
        let selected = block.lines().filter(|line| options.is_selected(line));
        assert_eq!(
            one.lines as usize,
            repeats * selected.count(),
            "{options:?}"
        );
    }
}

/// The texts of a search's hits and context.
fn texts(search: impl FnOnce(&mut dyn FnMut(Event<'_>) -> io::Result<()>)) -> Vec<String> {
    let mut texts = Vec::new();
    search(&mut |event| {
        match event {
            Event::Hit(hit) | Event::Context(hit) => {
                texts.push(String::from_utf8_lossy(hit.text()).into());
            }
            Event::Notice(_) | Event::Failed(_) => panic!("{event:?}"),
            _ => {}
        }
        Ok(())
    });
    texts
}

#[test]
fn a_record_comes_whole_across_runs_and_rotations() {
    let search = search("Timeout").record_start(&regexes(&[r"^\d"]));
    for seed in 0..60 {
        let folder = Folder::new();
        let mut cases = Cases::new(seed);
        let mut shown = Vec::new();
        let mut expected = Vec::new();
        let mut run = || {
            folder.let_time_pass();
            let mut logs = logs(&search, &folder).unwrap();
            shown.extend(texts(|take| logs.catch_up(|_, event| take(event)).unwrap()));
        };
        folder.write("app.log", "");
        run();
        for number in 0..6 {
            let mut record = vec![format!("{number} start")];
            for frame in 0..cases.rng.random_range(0..5) {
                let word = cases.pick(&["at", "at", "at", "Timeout"]);
                record.push(format!(" {word} {number}.{frame}"));
            }
            for line in &record {
                folder.append("app.log", format!("{line}\n"));
                if cases.rng.random_ratio(1, 4) {
                    folder.rotate();
                }
                if cases.rng.random_ratio(1, 3) {
                    run();
                }
            }
            if record.iter().any(|line| line.contains("Timeout")) {
                expected.extend(record);
            }
        }
        run();
        assert_eq!(shown, expected, "{seed}");
    }
}

#[test]
fn a_record_that_outgrows_its_memory_is_whole() {
    let frames: Vec<_> = (0..5000).map(|n| format!("{n:900}")).collect();
    let record = [&["start".into()], &frames[..], &[" E".into()], &frames[..]].concat();
    let input = format!("start\n no\n{}\nstart\n no\n", record.join("\n"));
    let search = search("E").record_start(&regexes(&["^start"]));
    assert!(texts(|take| search.reader(input.as_bytes(), take).unwrap()) == record);
}

#[test]
fn an_exclusion_counts_anywhere_in_a_long_line() {
    let filler = "-".repeat(700_000);
    let input = format!("no{filler}E\nE{filler}no\nE{filler}E\n");
    let search = search("E").max_line_len(10);
    let search = search.unless(&Pattern::new("no").unwrap(), Boundary::Word);
    assert_eq!(Record::of_bytes(&search, &input).texts(), ["E---------"]);
    let matches = Record::of_bytes(&search.report(Report::Matches), &input).hits;
    let offsets: Vec<_> = matches.iter().map(|hit| hit.offset).collect();
    assert_eq!(offsets, [1_400_008, 2_100_009]);
}

#[test]
fn what_may_defeat_a_regex_is_noticed() {
    let notices = |regex, input: &[u8]| {
        let search = Search::new(&Pattern::regex(regex, 8).unwrap()).max_line_len(8);
        let [whole, bytes] = [input.len(), 1]
            .map(|len| Record::of_chunks(&search, input.chunks(len).collect()).notices);
        assert_eq!(whole, bytes);
        whole
    };
    assert_eq!(notices("a.*b", b"ab\na-------b\n"), [Notice::LongLine]);
    assert_eq!(notices("a.*b", b"ab\na------b\n"), []);
    assert_eq!(notices("a-{1,3}b", b"a-------b\n"), []);
    assert_eq!(notices("a.b", b"a\xE9b\n"), [Notice::RegexNeedsUtf8]);
    assert_eq!(notices(r"a\d|(?-u)a.b", b"a\xE9b\n"), []);
    assert_eq!(notices("a.*b$", b"ab\r\n"), [Notice::CrlfLineEndings]);
    assert_eq!(notices(r"ab\r?$", b"ab\r\n"), []);
    assert_eq!(notices(r"ab\s*$", b"ab\r\n"), []);
}

#[test]
fn a_regex_that_needs_a_newline_is_refused() {
    let error = Search::new(&regexes(&["a", r"b\nc"])).reader(&b"b\nc"[..], |_| Ok(()));
    let error = error.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Options);
    assert!(error.to_string().contains(r"b\nc"), "{error}");
    let optional = Search::new(&regexes(&[r"b\n?", r"x|\n"]));
    assert_eq!(Record::of_bytes(&optional, "b\nc").texts(), ["b"]);
}

#[test]
fn a_byte_order_mark_is_not_in_the_way_of_the_first_line() {
    let input = "\u{FEFF}a\nb\n".as_bytes();
    for search in [
        search("a").boundary(Boundary::Line),
        Search::new(&regexes(&["a"])).boundary(Boundary::Line),
        Search::new(&regexes(&["^a"])),
        Search::new(&regexes(&["^a?$"])),
    ] {
        for len in 1..input.len() {
            let record = Record::of_chunks(&search, input.chunks(len).collect());
            assert_eq!(record.clean().texts(), ["\u{FEFF}a"], "{search:?}");
        }
        assert_eq!(search.find_iter(&input[..4]).next(), Some(3..4));
    }
}
