//! Readers, files, ranges and threads, against the oracle.

use std::io::{self, Read};
use std::num::NonZero;

use rand::RngExt;
use straddle::Pattern;
use straddle::logfile::{self, ErrorKind, Event, Report, Search};

use crate::common::cases::Cases;
use crate::files::{Folder, gzip};
use crate::oracle::{Case, assert_same};
use crate::support::{Record, search};

#[test]
fn any_chunking_gives_the_naive_result() {
    for seed in 0..1500 {
        let mut cases = Cases::new(seed);
        let case = Case::new(&mut cases, 1500);
        let limit = cases.pick(&[0, 1, 3, u64::MAX, u64::MAX, u64::MAX]);
        let mut expected = case.expected();
        expected.truncate(limit as usize);
        let record =
            Record::of_chunks(&case.search().max_lines(limit), cases.chunks(&case.input)).clean();
        assert_same(&record.hits, &expected.concat(), seed);
        assert_eq!(record.lines, expected.len() as u64, "{seed}");
    }
}

#[test]
fn adjacent_ranges_add_up_to_the_whole() {
    let folder = Folder::new();
    for seed in 0..600 {
        let mut cases = Cases::new(seed);
        let len = cases.pick(&[10, 600, 600, 20_000]);
        let case = Case::new(&mut cases, len);
        let is_packed = cases.rng.random_ratio(1, 4);
        let path = folder.write(
            "log",
            if is_packed {
                gzip(&case.input)
            } else {
                case.input.clone()
            },
        );
        let mut cuts: Vec<u64> = (0..6)
            .map(|_| cases.rng.random_range(0..len as u64 + 3))
            .collect();
        cuts.extend([0, cuts[0], cuts[1] + 1, u64::MAX]);
        cuts.sort();
        let expected = case.expected();
        let (mut hits, mut lines) = (Vec::new(), 0);
        for cut in cuts.windows(2) {
            let record = Record::of_range(&case.search(), &path, cut[0]..cut[1]).clean();
            if case.report != Report::Matches {
                assert!(
                    record
                        .hits
                        .iter()
                        .all(|hit| (cut[0]..cut[1]).contains(&hit.offset)),
                    "{seed}"
                );
            }
            hits.extend(record.hits);
            lines += record.lines;
        }
        match case.report {
            Report::OverlappingMatches => {
                hits.sort_by_key(|hit| (hit.offset + hit.text.len() as u64, hit.offset))
            }
            _ => assert_eq!(lines, expected.len() as u64, "{seed}"),
        }
        assert_same(&hits, &expected.concat(), seed);
    }
}

#[test]
fn a_file_that_grows_between_runs_gives_the_naive_result() {
    for seed in 0..150 {
        let (folder, mut cases) = (Folder::new(), Cases::new(seed));
        let mut case = Case::new(&mut cases, 700);
        case.input.insert(0, b'#');
        case.input.push(b'\n');
        let limit = cases.pick(&[1, u64::MAX, u64::MAX]);
        let mut logs = logfile::Logs::new(
            &case.search().max_lines(limit),
            [folder.write("app.log", "")],
        );
        let mut record = Record::default();
        let mut run = || {
            let before = record.hits.len() as u64 + record.lines;
            logs.catch_up(|_, event| record.take(event)).unwrap();
            record.hits.len() as u64 + record.lines > before
        };
        for chunk in cases.chunks(&case.input) {
            folder.append("app.log", chunk);
            run();
        }
        while run() {}
        assert_same(&record.clean().hits, &case.expected().concat(), seed);
    }
}

/// Ordinary lines, lines that span several blocks, and no final newline.
fn large_input() -> Vec<u8> {
    let mut input = Vec::new();
    for number in 0..150_000 {
        let filler = match number {
            20_000 | 149_999 => 2_500_000,
            _ if number % 9973 == 0 => 150_000,
            _ => number % 7,
        };
        let word = ["needle", "hay", "a needle, needles"][number % 3];
        input.extend(format!("\n{number} {}{word}", ".".repeat(filler)).bytes());
    }
    input
}

#[test]
fn threads_report_what_one_thread_does() {
    let folder = Folder::new();
    let path = folder.write("log", large_input());
    let pattern = Pattern::any_of(["needle", "needles"]).unwrap();
    for report in [
        Report::Lines,
        Report::Count,
        Report::Matches,
        Report::OverlappingMatches,
    ] {
        for range in [0..u64::MAX, 0..7_000_001, 1_000_001..8_000_000] {
            let search = Search::new(&pattern)
                .report(report)
                .line_numbers(range.start == 0);
            let on = |threads| {
                let search = search.clone().threads(NonZero::new(threads).unwrap());
                Record::of_range(&search, &path, range.clone()).clean()
            };
            let one = on(1);
            assert!(one.lines > 50_000);
            for several in [on(2), on(16)] {
                assert_same(&several.hits, &one.hits, (report, &range));
                assert_eq!(several.lines, one.lines);
            }
        }
    }
}

#[test]
fn a_failing_handler_stops_the_threads() {
    let folder = Folder::new();
    let path = folder.write("log", "needle\n".repeat(3_000_000));
    let search = search("needle").threads(NonZero::new(3).unwrap());
    let error = search
        .file(path, |_| Err(io::ErrorKind::StorageFull.into()))
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.io_error().kind()),
        (ErrorKind::Output, io::ErrorKind::StorageFull)
    );
}

#[test]
fn a_cut_line_keeps_whole_characters_around_its_match() {
    let line = format!("{0}needle{0}\n", "é".repeat(100));
    let record = Record::of_bytes(&search("needle").max_line_len(16), line);
    assert_eq!(record.texts(), ["ééneedleéé"]);
    assert_eq!((record.hits[0].offset, record.hits[0].is_cut), (0, true));
}

#[test]
fn every_line_matches_the_empty_needle() {
    let input = "one\n\nthree e\nfour";
    let all = Record::of_bytes(&Search::default().every_line(true), input);
    assert_eq!(all.texts(), ["one", "", "three e", "four"]);
    let matches = search("e")
        .every_line(true)
        .report(Report::Matches)
        .max_lines(2);
    let record = Record::of_bytes(&matches, input);
    assert_eq!((record.texts(), record.lines), (vec!["e".into()], 2));
    assert_eq!(Record::of_bytes(&Search::default(), input).lines, 0);
}

#[test]
fn a_needle_with_a_newline_needs_matches_and_in_a_range_overlapping_ones() {
    let folder = Folder::new();
    let path = folder.write("log", "a\na\na\n");
    let search = search("a\na").line_numbers(true);
    let kind = |search: &Search| search.range(&path, 1.., |_| Ok(())).unwrap_err().kind();
    assert_eq!(kind(&search), ErrorKind::Options);
    assert_eq!(
        kind(&search.clone().report(Report::Matches)),
        ErrorKind::Options
    );
    let record = Record::of_range(&search.report(Report::OverlappingMatches), &path, 1..=2);
    assert_eq!(
        (
            record.hits.len(),
            record.hits[0].offset,
            record.hits[0].line
        ),
        (1, 2, Some(2))
    );
}

#[test]
fn offsets_are_right_beyond_4_gib() {
    let folder = Folder::new();
    folder.appender("log").set_len(5 << 30).unwrap();
    folder.append("log", "\nneedle\n");
    let record = Record::of_range(&search("needle"), &folder.path("log"), (5 << 30) - 9..);
    assert_eq!(record.hits[0].offset, (5 << 30) + 1);
    assert_eq!(
        Record::of_range(&search("needle"), &folder.path("log"), u64::MAX - 1..)
            .clean()
            .lines,
        0
    );
}

#[test]
fn a_read_error_comes_after_the_hits_before_it() {
    struct Broken(Option<io::ErrorKind>);
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self
                .0
                .take()
                .unwrap_or(io::ErrorKind::ConnectionReset)
                .into())
        }
    }
    let reader = b"needle 1\nneedle 2".chain(Broken(Some(io::ErrorKind::Interrupted)));
    let record = Record::of(|record| search("needle").reader(reader, |event| record.take(event)));
    assert_eq!(record.texts(), ["needle 1", "needle 2"]);
    assert_eq!(record.failures, ["connection reset"]);
}

#[test]
fn public_types_cross_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    shared::<(
        Search,
        Report,
        logfile::Encoding,
        Event<'static>,
        logfile::Hit<'static>,
    )>();
    shared::<(
        logfile::Error,
        logfile::Notice,
        logfile::Logs,
        logfile::Stopper,
    )>();
    shared::<(logfile::Follow, logfile::Update)>();
}
