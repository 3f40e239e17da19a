//! Tells whether a match is a whole word or a whole line.

/// The longest character in UTF-8, and so how much text before a match must be kept to judge it.
pub(in crate::logfile) const LONGEST_CHAR: usize = 4;

/// What a match must be enclosed by, to count.
///
/// ```
/// use straddle::logfile::{Boundary, Event, Search};
///
/// let search = Search::new(&straddle::Pattern::new("10.0.0.1")?).boundary(Boundary::Word);
/// let mut lines = Vec::new();
/// search.reader(&b"from 10.0.0.15\nfrom 10.0.0.1:80\n"[..], |event| {
///     if let Event::Hit(hit) = event {
///         lines.push(hit.text().to_vec());
///     }
///     Ok(())
/// })?;
/// assert_eq!(lines, [b"from 10.0.0.1:80"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// Every match counts.
    #[default]
    Anywhere,
    /// No letter, digit or underscore is next to the match, as with `grep -w`. Letters and digits
    /// may be of any script, in UTF-8.
    ///
    /// Where the matches of several needles are listed, one may also start at the end of the one
    /// before it, as in grep: `a-b` has the matches `a` and `-b`.
    Word,
    /// The match is its whole line, as with `grep -x`. The CR of a CRLF is a part of the line, and
    /// [a notice](crate::logfile::Notice::CrlfLineEndings) says when that keeps every line
    /// from matching. A byte-order mark before the first line need not match.
    Line,
}

impl Boundary {
    /// Whether a match may start at this index. The start of `text` counts as that of a line.
    #[inline]
    pub(super) fn allows_start(self, text: &[u8], index: usize) -> bool {
        match self {
            Self::Anywhere => true,
            Self::Word => !last_char(&text[..index]).is_some_and(is_word),
            Self::Line => matches!(text[..index].last(), None | Some(b'\n')),
        }
    }

    /// Whether a match may end at this index. The end of `text` counts as that of a line.
    #[inline]
    pub(super) fn allows_end(self, text: &[u8], index: usize) -> bool {
        match self {
            Self::Anywhere => true,
            Self::Word => !first_char(&text[index..]).is_some_and(is_word),
            Self::Line => matches!(text.get(index), None | Some(b'\n')),
        }
    }

    /// Whether an empty needle matches at this index. As in grep, that may be within a character
    /// that is not of a word, such as the dash of `a—b`.
    pub(super) fn allows_empty(self, text: &[u8], index: usize) -> bool {
        self.allows_start(text, index)
            && self.allows_end(text, index)
            && !char_around(text, index).is_some_and(is_word)
    }
}

/// How many bytes at the end of `text` must wait for more, because a match that ends in them
/// or just before them cannot be judged without the character that follows it.
pub(in crate::logfile) fn undecided_len(text: &[u8]) -> usize {
    let is_incomplete = |len: &usize| {
        str::from_utf8(&text[text.len() - len..])
            .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    let incomplete = (1..LONGEST_CHAR.min(text.len() + 1)).find(is_incomplete);
    let incomplete = incomplete.unwrap_or(0);
    match text[..text.len() - incomplete].last() {
        None | Some(b'\n') => incomplete,
        Some(_) => incomplete + 1,
    }
}

/// Letters and digits of any script, and the underscore, as in grep.
#[inline]
fn is_word(c: char) -> bool {
    // Rust counts superscripts, fractions and circled numbers as numeric. They are not digits.
    let is_symbol = matches!(c, '²'..='¾' | '\u{2070}'..='\u{33FF}');
    c == '_' || c.is_alphabetic() || (c.is_numeric() && !is_symbol)
}

/// The character that `text` starts with, unless its bytes are not UTF-8.
#[inline]
fn first_char(text: &[u8]) -> Option<char> {
    match *text.first()? {
        byte @ ..0x80 => Some(byte.into()),
        lead => {
            let bytes = text.get(..lead.leading_ones() as usize)?;
            str::from_utf8(bytes).ok()?.chars().next()
        }
    }
}

/// The character that `text` ends with, unless its bytes are not UTF-8.
#[inline]
fn last_char(text: &[u8]) -> Option<char> {
    let len =
        1 + (text.iter().rev().take(LONGEST_CHAR)).position(|&byte| !is_continuation(byte))?;
    first_char(&text[text.len() - len..]).filter(|c| c.len_utf8() == len)
}

/// The character that has bytes on both sides of this index.
pub(super) fn char_around(text: &[u8], index: usize) -> Option<char> {
    (1..LONGEST_CHAR.min(index + 1))
        .find_map(|back| first_char(&text[index - back..]).filter(|c| c.len_utf8() > back))
}

#[inline]
pub(in crate::logfile) fn is_continuation(byte: u8) -> bool {
    byte.leading_ones() == 1
}
