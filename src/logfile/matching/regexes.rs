//! Rewrites regexes for searching lines, and finds their empty matches, which no matcher reports.

use std::format;
use std::ops::Range;
use std::string::{String, ToString};
use std::vec;
use std::vec::Vec;

use regex_automata::util::look::{self, LookMatcher};
use regex_syntax::hir::{Class, Hir, HirKind, Look};

use super::boundary::{Boundary, char_around};
use super::line_finder::Automaton;
use crate::Pattern;

/// What a search has to know about its regexes, besides their pattern.
#[derive(Debug)]
pub(in crate::logfile) struct LineRegexes {
    /// The regexes that can match the empty string, with their indices.
    empty: Vec<(usize, Hir)>,
    /// Whether those all begin with `^`.
    is_empty_only_at_start: bool,
    pub(super) automaton: Option<Automaton>,
    pub(super) has_line_start: bool,
    pub(super) misses_crlf: bool,
    /// Whether a regex may miss text that is not UTF-8, as `.` and `é` do.
    pub(in crate::logfile) needs_utf8: bool,
    /// The limit on a match's length, if a regex could pass it.
    pub(in crate::logfile) max_len: Option<usize>,
}

impl LineRegexes {
    pub(super) fn compile(
        given: &Pattern,
        boundary: Boundary,
        max_line_len: usize,
    ) -> Result<(Pattern, Self), String> {
        let enclosed = |tree| enclose(tree, boundary);
        let trees: Vec<_> = given.line_trees().into_iter().map(enclosed).collect();
        if let Some(index) = trees.iter().position(|tree| !can_match(tree)) {
            return Err(format!(
                "the regex {} can match in no line; a line holds no newline",
                String::from_utf8_lossy(given.needle(index))
            ));
        }
        let max_len = given.regex_max_len().unwrap_or(usize::MAX);
        let may_be_cut =
            |tree: &Hir| (tree.properties().maximum_len()).is_none_or(|len| len > max_len);
        let empty: Vec<_> = (trees.iter().enumerate())
            .filter(|(_, tree)| is_empty_if(tree, &|_| true))
            .map(|(index, tree)| (index, tree.clone()))
            .collect();
        let is_not_start = |look| look != Look::StartLF;
        let limit = trees.iter().any(may_be_cut).then_some(max_len);
        let regexes = Self {
            automaton: Automaton::new(&trees, max_line_len.min(limit.unwrap_or(usize::MAX))),
            is_empty_only_at_start: (empty.iter()).all(|it| !is_empty_if(&it.1, &is_not_start)),
            empty,
            has_line_start: (trees.iter())
                .any(|tree| tree.properties().look_set().contains(Look::StartLF)),
            misses_crlf: trees.iter().any(|tree| has_part(tree, &has_end_without_cr)),
            needs_utf8: trees.iter().any(|tree| has_part(tree, &needs_utf8)),
            max_len: limit,
        };
        let pattern = Pattern::from_trees(trees, max_len).map_err(|error| error.to_string())?;
        Ok((pattern, regexes))
    }

    #[inline]
    pub(super) fn has_empty(&self) -> bool {
        !self.empty.is_empty()
    }

    /// The first empty match among `indices`, which lie in one line: its index and its regex's.
    pub(super) fn find_empty(
        &self,
        text: &[u8],
        mut indices: Range<usize>,
    ) -> Option<(usize, usize)> {
        if self.is_empty_only_at_start {
            indices.end = indices.end.min(indices.start + 1);
        }
        let looks = LookMatcher::new();
        indices.find_map(|index| {
            let holds = |look: Look| {
                look::Look::from_repr(look.as_repr())
                    .is_some_and(|it| looks.matches(it, text, index))
            };
            let (regex, _) = self.empty.iter().find(|it| is_empty_if(&it.1, &holds))?;
            char_around(text, index)
                .is_none()
                .then_some((index, *regex))
        })
    }
}

/// Whether a regex asks for a NUL, so that runs of them must not be skipped.
pub(super) fn names_nul(pattern: &Pattern) -> bool {
    // A class such as `.` or `[^ ]` holds the NUL only by the way.
    let is_nul = |part: &Hir| holds_byte(part, 0) && !(is_class(part) && holds_byte(part, b'~'));
    (pattern.line_trees().iter()).any(|tree| has_part(tree, &is_nul))
}

fn enclose(tree: Hir, boundary: Boundary) -> Hir {
    let (start, end) = match boundary {
        Boundary::Anywhere => return tree,
        Boundary::Word => (Look::WordStartHalfUnicode, Look::WordEndHalfUnicode),
        Boundary::Line => (Look::StartLF, Look::EndLF),
    };
    Hir::concat(vec![Hir::look(start), tree, Hir::look(end)])
}

/// Whether a regex matches the empty string at a place where just these assertions hold.
fn is_empty_if(tree: &Hir, holds: &impl Fn(Look) -> bool) -> bool {
    let is_empty = |part| is_empty_if(part, holds);
    match tree.kind() {
        HirKind::Empty => true,
        HirKind::Literal(_) | HirKind::Class(_) => false,
        HirKind::Look(look) => holds(*look),
        HirKind::Repetition(repetition) => repetition.min == 0 || is_empty(&repetition.sub),
        HirKind::Capture(capture) => is_empty(&capture.sub),
        HirKind::Concat(parts) => parts.iter().all(is_empty),
        HirKind::Alternation(parts) => parts.iter().any(is_empty),
    }
}

/// Whether a regex has a way past its empty classes, which is what its newlines have become.
fn can_match(tree: &Hir) -> bool {
    match tree.kind() {
        HirKind::Class(class) => !class.is_empty(),
        HirKind::Repetition(repetition) if repetition.min == 0 => true,
        HirKind::Alternation(parts) => parts.iter().any(can_match),
        other => other.subs().iter().all(can_match),
    }
}

fn has_part(tree: &Hir, test: &impl Fn(&Hir) -> bool) -> bool {
    test(tree) || tree.kind().subs().iter().any(|part| has_part(part, test))
}

fn is_class(part: &Hir) -> bool {
    matches!(part.kind(), HirKind::Class(_))
}

/// Whether this is a literal or a class with this ASCII byte in it.
fn holds_byte(part: &Hir, byte: u8) -> bool {
    match part.kind() {
        HirKind::Literal(literal) => literal.0.contains(&byte),
        HirKind::Class(Class::Bytes(class)) => {
            (class.iter()).any(|range| (range.start()..=range.end()).contains(&byte))
        }
        _ => holds_char(part, byte.into()),
    }
}

fn holds_char(part: &Hir, c: char) -> bool {
    let HirKind::Class(Class::Unicode(class)) = part.kind() else {
        return false;
    };
    (class.iter()).any(|range| (range.start()..=range.end()).contains(&c))
}

/// Whether this is text beyond ASCII, or a class such as `.` that is meant to match anything.
fn needs_utf8(part: &Hir) -> bool {
    match part.kind() {
        HirKind::Literal(literal) => !literal.0.is_ascii() && str::from_utf8(&literal.0).is_ok(),
        HirKind::Class(Class::Unicode(class)) => {
            let is_beyond_ascii = class.iter().all(|range| !range.start().is_ascii());
            is_beyond_ascii || holds_char(part, char::REPLACEMENT_CHARACTER)
        }
        _ => false,
    }
}

/// Whether this is a sequence with a `$`, just before which nothing can match a CR.
fn has_end_without_cr(part: &Hir) -> bool {
    let HirKind::Concat(parts) = part.kind() else {
        return false;
    };
    let Some(end) = (parts.iter()).position(|part| *part.kind() == HirKind::Look(Look::EndLF))
    else {
        return false;
    };
    for part in parts[..end].iter().rev() {
        if has_part(part, &|part| holds_byte(part, b'\r')) {
            return false;
        }
        if !is_empty_if(part, &|_| true) {
            break;
        }
    }
    true
}
