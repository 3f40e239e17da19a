//! The kinds of regex that scanners load, in logs.

use std::hint::black_box;
use std::time::Duration;

use regex::bytes::{Regex, RegexBuilder};
use straddle::Pattern;

use crate::chunks::{Searcher, Tally};
use crate::hyperscan::{Hyperscan, Starts};
use crate::support::generate::Generator;
use crate::support::race::{Schedule, gigabytes_per_second};
use crate::support::{figure, geometric_mean, inputs, is_selected, print_header};
use crate::{CHUNK_LENS, MAX_LEN, chunks, speeds};

/// The part of the input on which the matches are checked. Where the regex crate is very slow, it
/// is timed on an eighth of this.
const SAMPLE: usize = 256 << 10;

const LOWER: &[u8] = b"abcdefghijklmnopqrstuvwxyz";
const ALPHANUMERIC: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

pub struct Shape {
    name: String,
    regexes: Vec<String>,
    /// Matches to put into the logs, which have none of their own.
    planted: Vec<Vec<u8>>,
}

impl Shape {
    fn new(name: &str, rules: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        let (regexes, planted) = rules.into_iter().unzip();
        Self {
            name: name.into(),
            regexes,
            planted,
        }
    }

    fn one(name: &str, regex: &str) -> Self {
        Self::new(name, [(regex.into(), Vec::new())])
    }

    /// The logs, with a planted match in each 64 KiB.
    fn input(&self, logs: &[u8]) -> Vec<u8> {
        let pieces = logs.chunks(64 << 10).zip(self.planted.iter().cycle());
        let pieces = pieces.flat_map(|(piece, planted)| [piece, b" ", planted, b" "]);
        pieces.flatten().copied().collect()
    }
}

pub fn scanners() -> Vec<Shape> {
    let mut from = Generator::new(20);
    let mut tokens = |count: usize| -> Vec<_> { (0..count).map(|_| token(&mut from)).collect() };
    let mut shapes = vec![
        Shape::new("one token", tokens(1)),
        Shape::new("5 tokens", tokens(5)),
        Shape::new("200 tokens", tokens(200)),
    ];
    let words: Vec<String> = (inputs::words(3000).into_iter())
        .map(|word| String::from_utf8(word).unwrap())
        .collect();
    let whole_word = |(index, word): (usize, &String)| {
        let flag = ["", "(?i)"][index % 2];
        (format!(r"{flag}\b{word}\b"), Vec::new())
    };
    let hex = "[0-9a-f]";
    shapes.extend([
        Shape::new(
            "100 keys after a word",
            words[..100].iter().map(|word| key(word, &mut from)),
        ),
        Shape::new("2,000 signatures", (0..2000).map(|_| signature(&mut from))),
        Shape::one("an IPv4 address", r"(?:[0-9]{1,3}\.){3}[0-9]{1,3}"),
        Shape::one(
            "a UUID",
            &format!("{hex}{{8}}(?:-{hex}{{4}}){{3}}-{hex}{{12}}"),
        ),
        Shape::one(
            "a mail address",
            r"[A-Za-z0-9._%+-]+@[A-Za-z0-9.-]+\.[A-Za-z]{2,}",
        ),
        Shape::one(
            "the same, with counts",
            r"[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63})+",
        ),
        Shape::one("a port", "port [0-9]+"),
        Shape::new(
            "3,000 whole words",
            words.iter().enumerate().map(whole_word),
        ),
    ]);
    shapes
}

/// What is typed at a command line.
pub fn lines() -> Vec<Shape> {
    let regexes = [
        r"status: 4\d\d",
        r"\d+\.\d+\.\d+\.\d+",
        r"\w+ \w+ failed",
        r"ERROR.*timeout",
        r"(?m)^\d{4}-",
        r"\b[0-9a-f]{32}\b",
        r"\w+",
    ];
    Vec::from(regexes.map(|regex| Shape::one(&format!("`{regex}`"), regex)))
}

fn token(from: &mut Generator) -> (String, Vec<u8>) {
    let len = from.number(2..6);
    let prefix = String::from_utf8(from.letters(LOWER, len)).unwrap() + "_";
    let example = [prefix.as_bytes(), &from.letters(ALPHANUMERIC, 36)].concat();
    (format!("{prefix}[A-Za-z0-9]{{36}}"), example)
}

fn key(word: &str, from: &mut Generator) -> (String, Vec<u8>) {
    let regex = format!(r"(?i)[\w.-]{{0,20}}{word}[\w.-]{{0,20}} ?[=:] ?[a-z0-9]{{32}}");
    (
        regex,
        [format!("my_{word}_key = ").into(), from.hex(32)].concat(),
    )
}

/// Two to four runs of bytes, with wildcards or a gap between each two.
fn signature(from: &mut Generator) -> (String, Vec<u8>) {
    let (mut regex, mut example) = (String::from("(?s-u)"), Vec::new());
    let runs = from.number(2..5);
    let long_run = from.number(0..runs);
    for run in 0..runs {
        if run > 0 {
            let gap = from.number(1..5);
            regex += &match from.number(0..3) {
                0 => format!(".{{{gap},{}}}", gap + 8),
                _ => ".".repeat(gap),
            };
            example.extend(from.bytes(gap));
        }
        let len = from.number(if run == long_run { 3..9 } else { 1..6 });
        for byte in from.bytes(len) {
            regex += &format!(r"\x{byte:02x}");
            example.push(byte);
        }
    }
    (regex, example)
}

pub fn run(section: &str, mut shapes: Vec<Shape>, hyperscan: Option<&Hyperscan>) {
    shapes.retain(|shape| is_selected(&format!("{section} {}", shape.name)));
    if shapes.is_empty() {
        return;
    }
    println!("\nGB/s, and in brackets the ratio to Hyperscan with starts (* without: it refuses).");
    print_header(&[
        section,
        "Matches",
        "64 B",
        "1,460 B",
        "64 KiB",
        "regex crate, whole",
    ]);
    let logs = inputs::logs();
    let mut ratios = Vec::new();
    for shape in shapes {
        let input = shape.input(&logs);
        let pattern = Pattern::builder()
            .build_regexes(&shape.regexes, MAX_LEN)
            .unwrap();
        check(&pattern, &shape.regexes, &input[..SAMPLE]);
        let tally = pattern.search(chunks(&input, input.len()));

        // Hyperscan's classes are of bytes anyway, and it has no flag to say so.
        let for_peer: Vec<String> = (shape.regexes.iter())
            .map(|regex| regex.replace("(?s-u)", "(?s)"))
            .collect();
        let peer = hyperscan.and_then(|library| {
            let compile = |starts, mark| Some((library.compile_regexes(&for_peer, starts)?, mark));
            compile(Starts::Reported, "").or_else(|| compile(Starts::Unknown, "*"))
        });

        print!("| {} | {} |", shape.name, tally.count);
        for len in CHUNK_LENS {
            let chunks = chunks(&input, len);
            assert_eq!(pattern.search(chunks), tally);
            let Some((database, mark)) = &peer else {
                print!(" {} |", figure(speeds(&[&pattern], chunks)[0]));
                continue;
            };
            let speeds = speeds(&[&pattern, database], chunks);
            let ratio = speeds[0] / speeds[1];
            ratios.push(ratio);
            print!(" {} ({}{mark}) |", figure(speeds[0]), figure(ratio));
        }
        println!(
            " {} |",
            figure(speed_of_regex_crate(&shape.regexes, &input))
        );
    }
    if let Some(lowest) = ratios.iter().copied().reduce(f64::min) {
        let mean = figure(geometric_mean(&ratios));
        println!("\nGeometric mean {mean}; lowest {}.", figure(lowest));
    }
}

/// The matches are those that the regex crate finds for each regex.
fn check(pattern: &Pattern, regexes: &[String], input: &[u8]) {
    let mut expected = Tally::default();
    for (index, regex) in regexes.iter().enumerate() {
        for found in Regex::new(regex).unwrap().find_iter(input) {
            expected.add(found.end() as u64, index);
        }
    }
    assert_eq!(pattern.search(chunks(input, input.len())), expected);
}

/// With all the regexes as one alternation, and no limit on its size.
fn speed_of_regex_crate(regexes: &[String], whole: &[u8]) -> f64 {
    let groups: Vec<String> = regexes.iter().map(|regex| format!("(?:{regex})")).collect();
    let regex = (RegexBuilder::new(&groups.join("|")).size_limit(usize::MAX))
        .dfa_size_limit(64 << 20)
        .build()
        .unwrap();
    let speed = |input: &[u8]| {
        let mut search = || {
            black_box(regex.find_iter(input).count());
        };
        let schedule = Schedule::with_budget(Duration::ZERO);
        let time = schedule
            .take_turn(&mut search)
            .min(schedule.take_turn(&mut search));
        gigabytes_per_second(input.len(), time)
    };
    let on_sample = speed(&whole[..SAMPLE / 8]);
    if on_sample < 0.05 {
        on_sample
    } else {
        speed(whole)
    }
}
