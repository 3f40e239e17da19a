//! Gathers the needles from the arguments and from files.

use std::path::Path;

use straddle::Pattern;

use crate::args::Args;
use crate::console::warn;
use crate::needle_file::{LONGEST_FILES, NeedleFile, in_utf8};

pub struct GivenNeedles {
    /// `None` if there is no needle but perhaps the empty one.
    pub pattern: Option<Pattern>,
    /// An empty needle matches every line.
    pub has_empty: bool,
    pub has_newline: bool,
    /// Whether a needle holds `\|`, which in grep without -F separates alternatives.
    pub has_alternation: bool,
    /// Whether a line of a needle file starts or ends in a space or a tab, which is easily missed.
    pub has_trailing_space: bool,
}

/// Needles end to end in one buffer. A `Vec` for each of millions would take far more memory.
#[derive(Default)]
struct List {
    bytes: Vec<u8>,
    ends: Vec<u32>,
    has_empty: bool,
    has_trailing_space: bool,
}

impl GivenNeedles {
    pub fn gather(args: &Args) -> Result<Self, String> {
        let given: Vec<_> = args.operands().0.into_iter().chain(&args.needles).collect();
        if given.is_empty() && args.needle_files.is_empty() {
            return Err("no needle given; try 'straddle --help'".into());
        }
        let mut list = List::default();
        for needle in given {
            match needle.as_encoded_bytes() {
                digits if args.hex => list.push_hex(digits)?,
                text => (in_utf8(text, args.encoding).split(|&byte| byte == b'\n'))
                    .for_each(|line| list.push(line)),
            }
        }
        let mut room = LONGEST_FILES;
        for path in &args.needle_files {
            let added = list.push_file(path, &mut room, args);
            added.map_err(|why| format!("{}: {why}", path.display()))?;
        }
        list.compile(args)
    }
}

impl List {
    fn push(&mut self, needle: &[u8]) {
        self.has_empty |= needle.is_empty();
        if !needle.is_empty() {
            self.bytes.extend_from_slice(needle);
            self.ends.push(self.bytes.len() as u32);
        }
    }

    /// Pairs of digits, which may have `0x` before them and spaces or colons between them.
    fn push_hex(&mut self, text: &[u8]) -> Result<(), String> {
        let digit = |byte: u8| char::from(byte).to_digit(16).map(|value| value as u8);
        let mut needle = Vec::new();
        for word in text.split(|&byte| byte.is_ascii_whitespace() || byte == b':') {
            let digits = word.strip_prefix(b"0x").unwrap_or(word);
            for pair in digits.chunks(2) {
                needle.push(
                    match *pair {
                        [high, low] => digit(high)
                            .zip(digit(low))
                            .map(|(high, low)| high << 4 | low),
                        _ => None,
                    }
                    .ok_or("a --hex needle must be pairs of hexadecimal digits, such as 0d0a")?,
                );
            }
        }
        if needle.is_empty() {
            return Err("a --hex needle is empty; it needs at least 1 byte".into());
        }
        self.push(&needle);
        Ok(())
    }

    /// Adds the needles of a file, and takes its length from `room`.
    fn push_file(&mut self, path: &Path, room: &mut u64, args: &Args) -> Result<(), String> {
        let file = NeedleFile::read(path, room, args.encoding)?;
        let before = self.ends.len();
        self.bytes.reserve(file.len());
        for (index, line) in file.lines().enumerate() {
            let is_blank = line.needle.trim_ascii().is_empty();
            match line.needle {
                // The input may have the same CRs, mark and blank lines, and -x has to match them.
                needle if args.line_regexp && !args.hex => {
                    self.push(needle);
                    line.other_forms().iter().for_each(|form| self.push(form));
                }
                _ if is_blank => {}
                digits if args.hex => {
                    (self.push_hex(digits)).map_err(|why| format!("line {}: {why}", index + 1))?
                }
                needle => self.push(needle),
            }
            self.has_trailing_space |= !is_blank && !args.hex && line.is_padded();
        }
        if self.ends.len() == before && !self.has_empty {
            warn(format_args!("{}: this holds no needles", path.display()));
        }
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].iter().chain(&self.ends);
        (starts.zip(&self.ends)).map(|(&start, &end)| &self.bytes[start as usize..end as usize])
    }

    /// Frees the list as soon as the builder has taken the needles, before it makes its tables.
    fn into_needles(self) -> impl Iterator<Item = Vec<u8>> {
        let (bytes, mut start) = (self.bytes, 0);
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

    fn compile(self, args: &Args) -> Result<GivenNeedles, String> {
        let has_newline = self.bytes.contains(&b'\n');
        if has_newline && !args.only_matching {
            return Err(
                "a --hex needle that holds a newline (0a) is in no line, so it needs -o".into(),
            );
        }
        let folds_unicode = args.ignore_case && !args.hex && self.needs_unicode_folding();
        let builder = Pattern::builder()
            .ascii_case_insensitive(args.ignore_case)
            .unicode_case_insensitive(folds_unicode);
        let (has_empty, has_trailing_space) = (self.has_empty, self.has_trailing_space);
        let has_alternation = !args.hex && memchr::memmem::find(&self.bytes, br"\|").is_some();
        let pattern = (!self.ends.is_empty()).then(|| builder.build_any_of(self.into_needles()));
        Ok(GivenNeedles {
            pattern: pattern.transpose().map_err(|error| error.to_string())?,
            has_empty,
            has_newline,
            has_alternation,
            has_trailing_space,
        })
    }
}
