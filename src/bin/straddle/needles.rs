//! Gathers the needles from the arguments and from files, and compiles them.

use std::ffi::OsStr;
use std::path::Path;

use straddle::Pattern;

use crate::args::{Args, NeedleSource};
use crate::console::warn;
use crate::hints::looks_like_regex;
use crate::needle_file::{LONGEST_FILES, NeedleFile, in_utf8};

/// How many lines of a needle file are enough to tell whether it is a list of regexes.
const SAMPLE_LINES: usize = 100;

pub struct GivenNeedles {
    /// `None` if there is no needle but perhaps the empty one.
    pub pattern: Option<Pattern>,
    /// The needles of `--not` and `--not-file`.
    pub unless: Option<Pattern>,
    pub record_start: Option<Pattern>,
    pub numbering: Numbering,
    /// An empty needle matches every line.
    pub has_empty: bool,
    pub has_newline: bool,
    /// Whether a needle holds `\|`, which in grep without -F separates alternatives.
    pub has_alternation: bool,
    /// Whether an argument, or most of a needle file, looks as if -E was forgotten.
    pub seem_regexes: bool,
    /// Whether a line of a needle file starts or ends in a space or a tab, which is easily missed.
    pub has_trailing_space: bool,
}

/// Turns a needle's index in the pattern into its index among the needles that the user gave.
#[derive(Clone, Default)]
pub struct Numbering {
    /// The indices of the needles that are only another form of the one before.
    other_forms: Vec<u32>,
}

impl Numbering {
    pub fn index_as_given(&self, needle: usize) -> usize {
        needle - (self.other_forms).partition_point(|&form| form as usize <= needle)
    }
}

/// How needles are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
    Text,
    Hex,
    Regex,
}

/// What the needles of a list are for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Select,
    Exclude,
    StartRecord,
}

/// Needles end to end in one buffer. A `Vec` for each of millions would take far more memory.
struct List<'a> {
    args: &'a Args,
    purpose: Purpose,
    syntax: Syntax,
    bytes: Vec<u8>,
    ends: Vec<u32>,
    numbering: Numbering,
    has_empty: bool,
    seem_regexes: bool,
    has_trailing_space: bool,
}

impl GivenNeedles {
    pub fn gather(args: &Args) -> Result<Self, String> {
        let sources = args.needle_sources();
        if sources.is_empty() {
            return Err("no needle given; try 'straddle --help'".into());
        }
        let mut room = LONGEST_FILES;
        let mut read = |purpose, sources: &[_]| List::read(args, purpose, sources, &mut room);
        let mut wanted = read(Purpose::Select, &sources)?;
        let unless = read(Purpose::Exclude, &args.not_sources())?;
        let record_start = read(Purpose::StartRecord, &args.record_start_sources())?;
        if unless.has_empty {
            return Err("an empty needle for --not would exclude every line".into());
        }
        if record_start.has_empty {
            return Err("an empty regex for --record-start would make each line a record".into());
        }
        let has_newline = wanted.bytes.contains(&b'\n');
        if has_newline && !args.only_matching {
            return Err(
                "a --hex needle that holds a newline (0a) is in no line, so it needs -o".into(),
            );
        }
        Ok(Self {
            has_newline,
            has_empty: wanted.has_empty,
            has_alternation: wanted.syntax == Syntax::Text
                && memchr::memmem::find(&wanted.bytes, br"\|").is_some(),
            seem_regexes: wanted.syntax == Syntax::Text && wanted.seem_regexes,
            has_trailing_space: wanted.has_trailing_space,
            numbering: std::mem::take(&mut wanted.numbering),
            pattern: wanted.compile()?,
            unless: unless.compile()?,
            record_start: record_start.compile()?,
        })
    }
}

impl<'a> List<'a> {
    /// The length of the needle files is taken from `room`.
    fn read(
        args: &'a Args,
        purpose: Purpose,
        sources: &[NeedleSource<'_>],
        room: &mut u64,
    ) -> Result<Self, String> {
        let syntax = if args.extended_regexp || purpose == Purpose::StartRecord {
            Syntax::Regex
        } else if args.hex {
            Syntax::Hex
        } else {
            Syntax::Text
        };
        let mut list = Self {
            args,
            purpose,
            syntax,
            bytes: Vec::new(),
            ends: Vec::new(),
            numbering: Numbering::default(),
            has_empty: false,
            seem_regexes: false,
            has_trailing_space: false,
        };
        for source in sources {
            match source {
                NeedleSource::Argument(needle) => list.push_argument(needle)?,
                NeedleSource::File(path) => {
                    let added = list.push_file(path, room);
                    added.map_err(|why| format!("{}: {why}", path.display()))?;
                }
            }
        }
        Ok(list)
    }

    fn push(&mut self, needle: &[u8]) {
        self.has_empty |= needle.is_empty();
        self.bytes.extend_from_slice(needle);
        self.ends.push(self.bytes.len() as u32);
    }

    fn push_argument(&mut self, argument: &OsStr) -> Result<(), String> {
        let text = argument.as_encoded_bytes();
        if self.syntax == Syntax::Hex {
            self.push(&from_hex(text)?);
            return Ok(());
        }
        for line in in_utf8(text, self.args.encoding).split(|&byte| byte == b'\n') {
            self.seem_regexes |= looks_like_regex(line);
            self.push(line);
        }
        Ok(())
    }

    fn push_file(&mut self, path: &Path, room: &mut u64) -> Result<(), String> {
        let file = NeedleFile::read(path, room, self.args.encoding)?;
        let is_whole_line = self.args.line_regexp && self.purpose == Purpose::Select;
        let before = self.ends.len();
        self.bytes.reserve(file.len());
        for (index, line) in file.lines().enumerate() {
            let is_blank = line.needle.trim_ascii().is_empty();
            match self.syntax {
                // The input may have the same CRs, mark and blank lines, and -x has to match them.
                Syntax::Text if is_whole_line => {
                    self.push(line.needle);
                    for form in line.other_forms() {
                        self.numbering.other_forms.push(self.ends.len() as u32);
                        self.push(&form);
                    }
                }
                Syntax::Regex if is_whole_line => self.push(line.needle),
                _ if is_blank => {}
                Syntax::Hex => {
                    let needle = from_hex(line.needle);
                    self.push(&needle.map_err(|why| format!("line {}: {why}", index + 1))?);
                }
                Syntax::Text | Syntax::Regex => self.push(line.needle),
            }
            self.has_trailing_space |= !is_blank && self.syntax != Syntax::Hex && line.is_padded();
        }
        // A list of exceptions may well be empty.
        if self.ends.len() == before && !self.has_empty && self.purpose == Purpose::Select {
            warn(format_args!("{}: this holds no needles", path.display()));
        }
        let sample: Vec<_> = self.iter().skip(before).take(SAMPLE_LINES).collect();
        let regexes = sample.iter().filter(|needle| looks_like_regex(needle));
        self.seem_regexes |= 2 * regexes.count() > sample.len();
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].iter().chain(&self.ends);
        (starts.zip(&self.ends)).map(|(&start, &end)| &self.bytes[start as usize..end as usize])
    }

    /// Frees the list as soon as the builder has taken the needles, before it makes its tables.
    fn into_needles(self) -> impl Iterator<Item = Vec<u8>> {
        let bytes = self.bytes;
        let mut start = 0;
        (self.ends.into_iter()).map(move |end| {
            bytes[std::mem::replace(&mut start, end as usize)..end as usize].to_vec()
        })
    }

    /// Whether a needle has a letter with case beyond ASCII, and all are text that can be folded.
    fn needs_unicode_folding(&self) -> bool {
        let is_cased = |c: char| !c.is_ascii() && c.to_lowercase().ne(c.to_uppercase());
        let has_cased = |needle: &[u8]| String::from_utf8_lossy(needle).contains(is_cased);
        if self.bytes.is_ascii() || !self.iter().any(has_cased) {
            return false;
        }
        let are_text = self.iter().all(|needle| str::from_utf8(needle).is_ok());
        if !are_text {
            warn(
                "a needle is not UTF-8, so -i folds only ASCII letters; name its code page with --encoding",
            );
        }
        are_text
    }

    /// `None` if there is no needle but perhaps the empty one.
    fn compile(self) -> Result<Option<Pattern>, String> {
        if self.bytes.is_empty() {
            return Ok(None);
        }
        if self.syntax == Syntax::Regex {
            return self.compile_regexes().map(Some);
        }
        let ignores_case = self.args.ignore_case;
        let folds_unicode =
            ignores_case && self.syntax == Syntax::Text && self.needs_unicode_folding();
        let pattern = Pattern::builder()
            .ignore_empty(true)
            .ascii_case_insensitive(ignores_case)
            .unicode_case_insensitive(folds_unicode)
            .build_any_of(self.into_needles());
        pattern.map(Some).map_err(|error| error.to_string())
    }

    fn compile_regexes(&self) -> Result<Pattern, String> {
        let as_text = |regex| {
            str::from_utf8(regex).map_err(|_| {
                let regex = regex.escape_ascii();
                format!(r"{regex}: a regex must be UTF-8; write other bytes as (?-u:\xFF)")
            })
        };
        let regexes = self.iter().map(as_text).collect::<Result<Vec<_>, _>>()?;
        let pattern = Pattern::builder()
            .ignore_empty(true)
            .unicode_case_insensitive(self.args.ignore_case && self.purpose != Purpose::StartRecord)
            .build_regexes(&regexes, self.args.max_line_len());
        pattern.map_err(|error| match error.needle() {
            Some(index) => format!("{}: {error}", regexes[index]),
            None => error.to_string(),
        })
    }
}

/// Pairs of digits, which may have `0x` before them and spaces or colons between them.
fn from_hex(text: &[u8]) -> Result<Vec<u8>, &'static str> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|value| value as u8);
    let byte = |pair: &[u8]| match *pair {
        [high, low] => Some(digit(high)? << 4 | digit(low)?),
        _ => None,
    };
    let words = text.split(|&byte| byte.is_ascii_whitespace() || byte == b':');
    let pairs = words.flat_map(|word| word.strip_prefix(b"0x").unwrap_or(word).chunks(2));
    match pairs.map(byte).collect::<Option<Vec<_>>>() {
        None => Err("a --hex needle must be pairs of hexadecimal digits, such as 0d0a"),
        Some(needle) if needle.is_empty() => {
            Err("a --hex needle is empty; it needs at least 1 byte")
        }
        Some(needle) => Ok(needle),
    }
}
