//! Reads a file of needles, however an editor or a spreadsheet has saved it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use straddle::logfile::Encoding;

/// The limit for the needle files together, which is also that of a pattern.
pub const LONGEST_FILES: u64 = 64 << 20;

pub fn read(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_long = || io::Error::other("the needle files are too long; the limit is 64 MiB in all");
    let mut bytes = Vec::new();
    let mut reader: Box<dyn Read> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false => {
            let file = File::open(path)?;
            if file.metadata()?.len() > limit {
                return Err(too_long());
            }
            Box::new(file)
        }
    };
    reader.by_ref().take(limit).read_to_end(&mut bytes)?;
    match io::copy(&mut reader.take(1), &mut io::sink())? {
        0 => Ok(bytes),
        _ => Err(too_long()),
    }
}

/// The file's text, in UTF-8 if its encoding is known.
pub fn decode(stored: &[u8], encoding: Encoding) -> Result<Cow<'_, [u8]>, &'static str> {
    let text = match encoding_rs::Encoding::for_bom(stored) {
        Some((charset, _)) if charset == encoding_rs::UTF_8 => Cow::Borrowed(stored),
        Some((charset, len)) => transcode(&stored[len..], charset),
        None if looks_like_utf16(stored) => match charset_of(encoding) {
            Some(charset) => transcode(stored, charset),
            None => Cow::Borrowed(stored),
        },
        None => in_utf8(stored, encoding),
    };
    match encoding != Encoding::RAW && looks_like_utf16(&text) {
        true => Err(
            "this looks like UTF-16 without a byte-order mark; save it as UTF-8, or give \
                     --encoding raw if the NULs are meant",
        ),
        false => Ok(text),
    }
}

/// The lines, as grep takes them: with any CR before the newline.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    // Spreadsheets on a Mac still end lines with a CR alone.
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let unfinished = text.last().is_some_and(|&last| last != ending);
    let ends = memchr::memchr_iter(ending, text).chain(unfinished.then_some(text.len()));
    let mut start = 0;
    ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

/// The line at this index without the CR of a CRLF, and without the file's byte-order mark.
pub fn trim(line: &[u8], index: usize) -> &[u8] {
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    match line.strip_prefix("\u{FEFF}".as_bytes()) {
        Some(rest) if index == 0 => rest,
        _ => line,
    }
}

/// Text that is not UTF-8 already is taken to be in the input's code page.
pub fn in_utf8(text: &[u8], encoding: Encoding) -> Cow<'_, [u8]> {
    let is_code_page =
        |charset: &&'static encoding_rs::Encoding| charset.output_encoding() != encoding_rs::UTF_8;
    match charset_of(encoding).filter(is_code_page) {
        Some(charset) if str::from_utf8(text).is_err() => transcode(text, charset),
        _ => Cow::Borrowed(text),
    }
}

fn charset_of(encoding: Encoding) -> Option<&'static encoding_rs::Encoding> {
    encoding_rs::Encoding::for_label(encoding.to_string().as_bytes())
}

fn transcode<'a>(text: &[u8], charset: &'static encoding_rs::Encoding) -> Cow<'a, [u8]> {
    Cow::Owned(
        charset
            .decode_without_bom_handling(text)
            .0
            .into_owned()
            .into_bytes(),
    )
}

/// Whether nearly every other byte is NUL.
fn looks_like_utf16(text: &[u8]) -> bool {
    if !text.contains(&0) {
        return false;
    }
    let (pairs, _) = text.as_chunks::<2>();
    let narrow = pairs
        .iter()
        .filter(|[one, other]| (*one == 0) != (*other == 0))
        .count();
    narrow >= 3 && narrow * 4 >= pairs.len() * 3
}
