//! Warnings for when the command does what was asked, but probably not what was meant.

use std::ffi::OsString;
use std::io::{self, Read};

use straddle::logfile::Encoding;

use crate::args::Args;
use crate::console;
use crate::needles::GivenNeedles;

/// How much of an input's start some hints go by.
pub const FIRST_BYTES: usize = 3;

/// Bytes in hexadecimal may be meant for a disk image, whose first part happens to be gzip.
pub fn of_unpacking(args: &Args, first: &[u8]) -> Option<&'static str> {
    (args.hex && !args.no_unpack && first == b"\x1F\x8B\x08").then_some(
        "this starts as gzip, so its unpacked bytes are searched; \
         --no-unpack searches the bytes as they are stored",
    )
}

/// A binary protocol may begin with the two bytes of a byte-order mark by chance.
pub fn of_byte_order_mark(args: &Args, first: &[u8]) -> Option<&'static str> {
    let is_marked = first.starts_with(b"\xFF\xFE") || first.starts_with(b"\xFE\xFF");
    let is_settled = args.hex
        || args.encoding == Encoding::RAW
        || args.encoding.to_string().starts_with("UTF-16");
    (is_marked && !is_settled).then_some(
        "this starts with a byte-order mark, so it is read as UTF-16; \
         --encoding raw searches the bytes as they are",
    )
}

/// Needles that are written like regexes are probably meant so, unless they have matched.
pub fn of_regexes(args: &Args, needles: &GivenNeedles, has_selected: bool) -> Option<&'static str> {
    let is_alternation = |needle: &OsString| needle.to_string_lossy().contains(r"\|");
    let is_among_others =
        args.needles.iter().any(is_alternation) && !args.needles.iter().all(is_alternation);
    if needles.has_alternation && (!has_selected || args.invert_match || is_among_others) {
        return Some(
            r"\| in a needle is searched for as it is; for several strings give -e A -e B, or -E 'A|B'",
        );
    }
    (needles.seem_regexes && !has_selected && !args.invert_match && !args.fixed_strings).then_some(
        "a needle looks like a regex, but is searched for as it is; give -E for regexes, or -F if \
         the string is meant",
    )
}

/// Whether a needle has something that is common in regexes, and rare in the text of a log.
pub fn looks_like_regex(needle: &[u8]) -> bool {
    let has_operator = needle.windows(2).any(|pair| match pair {
        [b'\\', escaped] => br"dDsSwWb.[(".contains(escaped),
        [b'.' | b']' | b')', b'*' | b'+']
        | [b'(' | b']' | b')', b'?']
        | [b']', b'{']
        | [b'[', b'^'] => true,
        _ => false,
    });
    let has_class = needle.contains(&b'[')
        && (needle.windows(3))
            .any(|range| matches!(range, b"0-9" | b"1-9" | b"a-z" | b"A-Z" | b"a-f"));
    let is_word = |part: &[u8]| !part.is_empty() && part.trim_ascii() == part;
    let has_alternatives =
        needle.contains(&b'|') && needle.split(|&byte| byte == b'|').all(is_word);
    let is_anchored = needle.len() > 1 && (needle.starts_with(b"^") || needle.ends_with(b"$"));
    has_operator || has_class || has_alternatives || is_anchored
}

/// Spaces that a spreadsheet has left in a needle file may be why nothing is found.
pub fn of_trailing_space(needles: &GivenNeedles) -> Option<&'static str> {
    needles
        .has_trailing_space
        .then_some("lines of a needle file start or end in spaces, which are a part of the needle")
}

pub fn warn(name: &[u8], hint: Option<&str>) {
    if let Some(hint) = hint {
        console::warn(format_args!("{}: {hint}", String::from_utf8_lossy(name)));
    }
}

/// A reader that shows its first bytes to a function, once they have passed.
pub struct FirstBytes<R, F> {
    reader: R,
    first: Vec<u8>,
    look: F,
}

impl<R: Read, F: Fn(&[u8])> FirstBytes<R, F> {
    pub fn new(reader: R, look: F) -> Self {
        let first = Vec::new();
        Self {
            reader,
            first,
            look,
        }
    }
}

impl<R: Read, F: Fn(&[u8])> Read for FirstBytes<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        if let missing @ 1.. = FIRST_BYTES - self.first.len() {
            self.first.extend_from_slice(&buffer[..len.min(missing)]);
            if len >= missing {
                (self.look)(&self.first);
            }
        }
        Ok(len)
    }
}
