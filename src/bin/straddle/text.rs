//! Output as grep has it.

use straddle::logfile::Hit;
use straddle::{MatchKind, Pattern};

use crate::args::Shape;

/// grep's default colours.
const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

pub struct Text {
    pub shape: Shape,
    pub names: bool,
    pub offsets: bool,
    /// Control bytes are escaped, so that the input cannot steer a terminal.
    pub escapes: bool,
    pub colours: bool,
    /// What to colour within a line.
    pub pattern: Option<Pattern>,
}

impl Text {
    #[inline]
    pub fn hit(&self, name: &[u8], hit: &Hit<'_>, out: &mut Vec<u8>) {
        if self.names {
            self.field(NAME, name, out);
        }
        if let Some(number) = hit.line_number() {
            self.number(number, out);
        }
        if self.offsets {
            self.number(hit.offset(), out);
        }
        match self.colours || self.escapes {
            true => self.decorated(hit, out),
            false => out.extend_from_slice(hit.text()),
        }
        if hit.is_cut() {
            self.paint(SEPARATOR, b" [cut]", out);
        }
        out.push(b'\n');
    }

    pub fn count(&self, name: &[u8], lines: u64, out: &mut Vec<u8>) {
        if self.names {
            self.field(NAME, name, out);
        }
        out.extend_from_slice(itoa::Buffer::new().format(lines).as_bytes());
        out.push(b'\n');
    }

    pub fn name(&self, name: &[u8], out: &mut Vec<u8>) {
        self.paint(NAME, name, out);
        out.push(b'\n');
    }

    #[inline]
    fn number(&self, number: u64, out: &mut Vec<u8>) {
        self.field(NUMBER, itoa::Buffer::new().format(number).as_bytes(), out);
    }

    #[inline]
    fn field(&self, colour: &str, text: &[u8], out: &mut Vec<u8>) {
        if self.colours || self.escapes {
            self.paint(colour, text, out);
            self.paint(SEPARATOR, b":", out);
        } else {
            out.extend_from_slice(text);
            out.push(b':');
        }
    }

    fn decorated(&self, hit: &Hit<'_>, out: &mut Vec<u8>) {
        if self.shape == Shape::Matches {
            return self.paint(MATCH, hit.text(), out);
        }
        // The CR of a CRLF does no harm just before the newline.
        let ends_in_cr = self.escapes && !hit.is_cut() && hit.text().ends_with(b"\r");
        let (line, cr) = hit
            .text()
            .split_at(hit.text().len() - usize::from(ends_in_cr));
        let mut at = 0;
        if let Some(pattern) = self.pattern.as_ref().filter(|_| self.colours) {
            let mut matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
            let mut show = |found: straddle::Match| {
                self.plain(&line[at..found.start() as usize], out);
                at = found.end() as usize;
                self.paint(MATCH, &line[found.start() as usize..at], out);
            };
            matcher.feed(line).for_each(&mut show);
            matcher.finish().for_each(show);
        }
        self.plain(&line[at..], out);
        out.extend_from_slice(cr);
    }

    fn paint(&self, colour: &str, text: &[u8], out: &mut Vec<u8>) {
        if !self.colours {
            return self.plain(text, out);
        }
        for part in ["\x1B[", colour, "m\x1B[K"] {
            out.extend_from_slice(part.as_bytes());
        }
        self.plain(text, out);
        out.extend_from_slice(b"\x1B[m\x1B[K");
    }

    fn plain(&self, text: &[u8], out: &mut Vec<u8>) {
        match self.escapes {
            true => escape(text, out),
            false => out.extend_from_slice(text),
        }
    }
}

/// Writes control characters other than tab, and bytes that are not UTF-8, as `\xNN`.
pub fn escape(text: &[u8], out: &mut Vec<u8>) {
    let hex = |bytes: &[u8], out: &mut Vec<u8>| {
        for byte in bytes {
            let digit = |value: u8| b"0123456789abcdef"[usize::from(value)];
            out.extend_from_slice(&[b'\\', b'x', digit(byte >> 4), digit(byte & 15)]);
        }
    };
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            let mut buffer = [0; 4];
            match c.encode_utf8(&mut buffer).as_bytes() {
                bytes if c.is_control() && c != '\t' => hex(bytes, out),
                bytes => out.extend_from_slice(bytes),
            }
        }
        hex(chunk.invalid(), out);
    }
}
