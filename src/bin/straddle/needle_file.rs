//! Reads a file of needles, however an editor or a spreadsheet has saved it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use straddle::logfile::{Encoding, ErrorKind, Event, Notice, Search};

use crate::console::{self, reason};

/// The limit for the needle files together, which is also that of a pattern.
pub const LONGEST_FILES: u64 = 64 << 20;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The text of a needle file, in UTF-8 if its encoding is known.
pub struct NeedleFile(Vec<u8>);

pub struct Line<'f> {
    /// With any CR before the newline, as grep takes it.
    pub stored: &'f [u8],
    /// Without the CRs and byte-order marks at its ends.
    pub needle: &'f [u8],
}

impl NeedleFile {
    /// Reads the file, and warns if a needle in it may not be what its writer saw. The text's
    /// length is taken from `room`.
    pub fn read(path: &Path, room: &mut u64, encoding: Encoding) -> Result<Self, String> {
        let warn = |why: &str| console::warn(format_args!("{}: {why}", path.display()));
        let stored = read_stored(path, *room).map_err(|error| reason(&error))?;
        let unpacked = unpack(stored, *room, encoding, &warn)?;
        *room = room.saturating_sub(unpacked.len() as u64);
        let file = match in_utf8(&unpacked, encoding) {
            Cow::Owned(decoded) => Self(decoded),
            Cow::Borrowed(_) => Self(unpacked),
        };
        if encoding != Encoding::RAW && is_mostly_utf16(&file.0) {
            return Err(UNMARKED_UTF16.into());
        }
        if let Some(flaw) = file.first_flaw(encoding) {
            warn(&flaw);
        }
        if encoding != Encoding::RAW && str::from_utf8(&file.0).is_err() {
            warn(
                "this is not UTF-8, so its needles match only the same bytes; name its code page \
                 with --encoding",
            );
        }
        Ok(file)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let text = &self.0;
        // Spreadsheets on a Mac still end lines with a CR alone.
        let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
        let unfinished = text.last().is_some_and(|&last| last != ending);
        let ends = memchr::memchr_iter(ending, text).chain(unfinished.then_some(text.len()));
        let mut start = 0;
        ends.map(move |end| Line::new(&text[std::mem::replace(&mut start, end + 1)..end]))
    }

    fn first_flaw(&self, encoding: Encoding) -> Option<String> {
        let is_plain = |byte: &u8| matches!(byte, b' '..=b'~');
        self.lines()
            .enumerate()
            .filter(|(_, line)| !line.needle.iter().all(is_plain))
            .find_map(|(index, line)| {
                let flaw = flaw(&String::from_utf8_lossy(line.needle), encoding)?;
                Some(format!("line {}: {flaw}", index + 1))
            })
    }
}

impl<'f> Line<'f> {
    fn new(stored: &'f [u8]) -> Self {
        let mut needle = stored;
        // Lists that were joined have a mark each, and a CRLF that was converted twice has two CRs.
        for unwanted in [b"\r", BYTE_ORDER_MARK, b"\r"] {
            while let Some(rest) = needle
                .strip_prefix(unwanted)
                .or(needle.strip_suffix(unwanted))
            {
                needle = rest;
            }
        }
        Self { stored, needle }
    }

    /// Whether it starts or ends with a plain space or a tab, which may well be meant.
    pub fn is_padded(&self) -> bool {
        self.needle.trim_ascii().len() < self.needle.len()
    }

    /// The forms that a whole line may have in an input, other than the needle itself. The input
    /// may have been saved in the same way as the list, or only with the same line endings.
    pub fn other_forms(&self) -> Vec<Vec<u8>> {
        let mut forms = Vec::new();
        if self.stored != self.needle {
            forms.push(self.stored.to_vec());
        }
        if self.stored.ends_with(b"\r") && self.stored.len() > self.needle.len() + 1 {
            forms.push([self.needle, b"\r"].concat());
        }
        forms
    }
}

/// What a needle holds that cannot be seen in an editor, and is hardly meant.
fn flaw(needle: &str, encoding: Encoding) -> Option<String> {
    let are_bytes_meant = encoding == Encoding::RAW;
    if needle.contains('\0') && !are_bytes_meant {
        return Some(
            "this needle holds a NUL, as UTF-16 does; save the whole list as UTF-8, or give \
             --encoding raw if the NULs are meant"
                .into(),
        );
    }
    if needle.contains('\r') && !are_bytes_meant {
        return Some("this needle holds a CR; end all lines of the list in the same way".into());
    }
    if needle.contains(['\u{FEFF}', '\u{FFFE}']) {
        return Some(
            "this needle holds a byte-order mark, as where two lists were joined; save the whole \
             list as UTF-8, with a newline after each needle"
                .into(),
        );
    }
    let text = needle.trim_matches([' ', '\t']);
    let mut ends = [text.chars().next(), text.chars().next_back()].into_iter();
    let hidden = ends.find_map(|end| end.filter(|&c| is_invisible(c)))?;
    (!are_bytes_meant || !hidden.is_ascii()).then(|| {
        format!(
            "this needle starts or ends with the invisible character U+{:04X}, which is searched \
             for as a part of it",
            u32::from(hidden)
        )
    })
}

/// Spaces of any width, the soft hyphen, marks of direction, and the character that ends a DOS file.
fn is_invisible(c: char) -> bool {
    c.is_whitespace()
        || matches!(
            c,
            '\u{1A}' | '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}'
        )
}

fn too_long() -> io::Error {
    io::Error::other("the needle files are too long; the limit is 64 MiB in all")
}

fn read_stored(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let reader: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        if file.metadata()?.len() > limit {
            return Err(too_long());
        }
        Box::new(file)
    };
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(too_long());
    }
    Ok(bytes)
}

const UNMARKED_UTF16: &str = "this looks like UTF-16 without a byte-order mark; save it as UTF-8, \
                              or give --encoding raw if the NULs are meant";

/// Unpacks an archive and decodes UTF-16, by reading the list as any other input is read.
fn unpack(
    stored: Vec<u8>,
    limit: u64,
    encoding: Encoding,
    warn: &dyn Fn(&str),
) -> Result<Vec<u8>, String> {
    let is_plain = str::from_utf8(&stored).is_ok() && !stored.contains(&0);
    let is_marked = stored.starts_with(b"\xFF\xFE") || stored.starts_with(b"\xFE\xFF");
    if is_plain || (encoding == Encoding::RAW && !is_marked) {
        return Ok(stored);
    }
    // The flag names the inputs' encoding. The list is in UTF-16 too only if it shows signs of that.
    let is_utf16 = charset_of(encoding).is_some_and(|charset| !charset.is_ascii_compatible())
        && (is_mostly_utf16(&stored) || stored.ends_with(b"\n\0") || stored.ends_with(b"\0\n"));
    let search = Search::default()
        .every_line(true)
        .encoding(if is_utf16 { encoding } else { Encoding::AUTO })
        .max_line_len(limit as usize + 1);
    let mut text = Vec::new();
    let result = search.reader(&stored[..], |event| {
        match event {
            Event::Hit(line) if (text.len() + line.text().len()) as u64 > limit => {
                return Err(too_long());
            }
            Event::Hit(line) => {
                text.extend_from_slice(line.text());
                text.push(b'\n');
            }
            Event::Notice(Notice::PartlyUtf8 | Notice::WrongEncoding { .. }) => {
                warn("this is read as UTF-16, but not all of it looks so; save it as UTF-8");
            }
            Event::Notice(notice @ (Notice::Packed { .. } | Notice::PackedMember { .. })) => {
                warn(&notice.to_string());
            }
            _ => {}
        }
        Ok(())
    });
    match result {
        Ok(()) => {}
        // A list of signatures may start with that of an archive.
        Err(error) if error.kind() == ErrorKind::Input && text.is_empty() && !is_marked => {
            warn(&format!(
                "its stored bytes are taken for needles, as {error}"
            ));
            return Ok(stored);
        }
        Err(error) => return Err(reason(error.io_error())),
    }
    // Lines that end in a CR alone have come as one, to which no newline belongs.
    let has_one_line = text.iter().filter(|&&byte| byte == b'\n').count() == 1;
    if has_one_line && text.trim_ascii_end().contains(&b'\r') {
        text.pop();
    }
    Ok(text)
}

/// Text that is not UTF-8 already is taken to be in the input's code page.
pub fn in_utf8(text: &[u8], encoding: Encoding) -> Cow<'_, [u8]> {
    let is_code_page =
        |charset: &&'static encoding_rs::Encoding| charset.output_encoding() != encoding_rs::UTF_8;
    match charset_of(encoding).filter(is_code_page) {
        Some(charset) if str::from_utf8(text).is_err() => {
            let (decoded, _) = charset.decode_without_bom_handling(text);
            Cow::Owned(decoded.into_owned().into_bytes())
        }
        _ => Cow::Borrowed(text),
    }
}

fn charset_of(encoding: Encoding) -> Option<&'static encoding_rs::Encoding> {
    encoding_rs::Encoding::for_label(encoding.to_string().as_bytes())
}

/// Whether nearly every other byte is NUL.
fn is_mostly_utf16(text: &[u8]) -> bool {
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
