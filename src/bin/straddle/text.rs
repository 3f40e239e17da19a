//! Output as grep has it.

use std::io;
use std::ops::Range;

use straddle::logfile::{Hit, Search};

use crate::args::Shape;
use crate::escape::{colour_codes, escape};
use crate::stdout::BUFFER;

/// grep's default colours.
const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

/// Why a line is printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Selected,
    Context,
}

impl LineKind {
    /// What follows a name or a number.
    #[inline]
    fn separator(self) -> u8 {
        match self {
            Self::Selected => b':',
            Self::Context => b'-',
        }
    }
}

/// Takes the output so far, in the middle of a line. Colour can make a line 17 times as long.
pub type Overflow<'a> = dyn FnMut(&mut Vec<u8>) -> io::Result<()> + 'a;

pub struct Text {
    pub shape: Shape,
    pub names: bool,
    /// A NUL follows each name, in place of what usually does.
    pub nul_after_names: bool,
    pub offsets: bool,
    /// Control bytes are escaped, so that the input cannot steer a terminal.
    pub escapes: bool,
    pub colours: bool,
    /// The kind of line that has matches to colour, and what finds them.
    pub matching: LineKind,
    pub search: Search,
}

impl Text {
    #[inline]
    pub fn hit(
        &self,
        name: &[u8],
        hit: &Hit<'_>,
        kind: LineKind,
        out: &mut Vec<u8>,
        overflow: &mut Overflow<'_>,
    ) -> io::Result<()> {
        self.name_field(name, kind, out);
        if let Some(number) = hit.line_number() {
            self.number(number, kind, out);
        }
        if self.offsets {
            self.number(hit.offset(), kind, out);
        }
        if self.colours || self.escapes {
            self.decorated(hit, kind, out, overflow)?;
        } else {
            out.extend_from_slice(hit.text());
        }
        if hit.is_cut() {
            self.paint(SEPARATOR, b" [cut]", out);
        }
        out.push(b'\n');
        Ok(())
    }

    pub fn count(&self, name: &[u8], lines: u64, out: &mut Vec<u8>) {
        self.name_field(name, LineKind::Selected, out);
        out.extend_from_slice(itoa::Buffer::new().format(lines).as_bytes());
        out.push(b'\n');
    }

    pub fn name(&self, name: &[u8], out: &mut Vec<u8>) {
        self.paint(NAME, name, out);
        out.push(if self.nul_after_names { 0 } else { b'\n' });
    }

    /// The line between two groups of lines.
    pub fn group_separator(&self, text: &[u8]) -> Vec<u8> {
        let mut line = Vec::new();
        self.paint(SEPARATOR, text, &mut line);
        line.push(b'\n');
        line
    }

    #[inline]
    fn name_field(&self, name: &[u8], kind: LineKind, out: &mut Vec<u8>) {
        if !self.names {
            return;
        }
        if self.nul_after_names {
            self.name(name, out);
        } else {
            self.field(NAME, name, kind, out);
        }
    }

    #[inline]
    fn number(&self, number: u64, kind: LineKind, out: &mut Vec<u8>) {
        self.field(
            NUMBER,
            itoa::Buffer::new().format(number).as_bytes(),
            kind,
            out,
        );
    }

    #[inline]
    fn field(&self, colour: &str, text: &[u8], kind: LineKind, out: &mut Vec<u8>) {
        if self.colours || self.escapes {
            self.paint(colour, text, out);
            self.paint(SEPARATOR, &[kind.separator()], out);
        } else {
            out.extend_from_slice(text);
            out.push(kind.separator());
        }
    }

    fn decorated(
        &self,
        hit: &Hit<'_>,
        kind: LineKind,
        out: &mut Vec<u8>,
        overflow: &mut Overflow<'_>,
    ) -> io::Result<()> {
        if self.shape == Shape::Matches {
            self.paint(MATCH, hit.text(), out);
            return Ok(());
        }
        // The CR of a CRLF does no harm just before the newline.
        let ends_in_cr = self.escapes && !hit.is_cut() && hit.text().ends_with(b"\r");
        let end = hit.text().len() - usize::from(ends_in_cr);
        let (line, cr) = hit.text().split_at(end);
        // They are found in the whole line, as a match may begin or end within one.
        let hidden: Vec<_> = if self.escapes {
            colour_codes(line).collect()
        } else {
            Vec::new()
        };
        let show = |part, out: &mut Vec<u8>| {
            outside(&hidden, part).for_each(|shown| self.plain(&line[shown], out));
        };
        let mut at = 0;
        if self.colours && kind == self.matching {
            for found in self.search.find_iter(hit.text()) {
                show(at..found.start, out);
                at = found.end.min(end);
                self.in_colour(MATCH, out, |out| show(found.start..at, out));
                if out.len() >= 2 * BUFFER {
                    overflow(out)?;
                }
            }
        }
        show(at..end, out);
        out.extend_from_slice(cr);
        Ok(())
    }

    fn paint(&self, colour: &str, text: &[u8], out: &mut Vec<u8>) {
        self.in_colour(colour, out, |out| self.plain(text, out));
    }

    fn in_colour(&self, colour: &str, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        if !self.colours {
            return write(out);
        }
        for part in ["\x1B[", colour, "m\x1B[K"] {
            out.extend_from_slice(part.as_bytes());
        }
        write(out);
        out.extend_from_slice(b"\x1B[m\x1B[K");
    }

    fn plain(&self, text: &[u8], out: &mut Vec<u8>) {
        if self.escapes {
            escape(text, out);
        } else {
            out.extend_from_slice(text);
        }
    }
}

/// The pieces of `part` that lie in none of the `hidden` ranges, which are in order.
fn outside(hidden: &[Range<usize>], part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let first = hidden.partition_point(|range| range.end <= part.start);
    let within = &hidden[first
        ..hidden
            .partition_point(|range| range.start < part.end)
            .max(first)];
    let starts = std::iter::once(part.start).chain(within.iter().map(|range| range.end));
    let ends = within.iter().map(|range| range.start).chain([part.end]);
    (starts.zip(ends).map(|(start, end)| start..end)).filter(|piece| !piece.is_empty())
}
