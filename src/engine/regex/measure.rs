//! Facts about a parsed regex: its matches' lengths and bytes, and its size when compiled.

use core::ops::Add;

use regex_syntax::hir::{Class, Hir, HirKind};
use regex_syntax::utf8::Utf8Sequences;

use crate::prefilter::{ByteSet, ClassWindow, WINDOW};

/// Bounds on a length in bytes. They saturate, so `usize::MAX` is no bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Lengths {
    pub(super) min: usize,
    pub(super) max: usize,
}

impl Lengths {
    /// The lengths of a regex that cannot match. They change nothing in a union.
    pub(super) const NONE: Self = Self {
        min: usize::MAX,
        max: 0,
    };

    pub(super) fn exactly(len: usize) -> Self {
        Self { min: len, max: len }
    }

    /// The parser has these too, but gives up on a regex of which only one branch cannot match.
    pub(super) fn of(hir: &Hir) -> Self {
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => Self::exactly(0),
            HirKind::Literal(literal) => Self::exactly(literal.0.len()),
            HirKind::Class(class) => Self {
                min: class.minimum_len().unwrap_or(usize::MAX),
                max: class.maximum_len().unwrap_or(0),
            },
            HirKind::Repetition(_) => Term::new(hir).lengths(),
            HirKind::Capture(capture) => Self::of(&capture.sub),
            HirKind::Concat(parts) => parts.iter().map(Self::of).fold(Self::default(), Add::add),
            HirKind::Alternation(parts) => parts.iter().map(Self::of).fold(Self::NONE, Self::union),
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }
}

impl Add for Lengths {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            min: self.min.saturating_add(other.min),
            max: self.max.saturating_add(other.max),
        }
    }
}

/// One part of a concatenation: `hir`, from `min` to `max` times. `usize::MAX` is no bound.
#[derive(Clone, Copy)]
pub(super) struct Term<'h> {
    pub(super) hir: &'h Hir,
    pub(super) min: usize,
    pub(super) max: usize,
}

impl<'h> Term<'h> {
    pub(super) fn new(hir: &'h Hir) -> Self {
        match hir.kind() {
            HirKind::Repetition(repeat) => Self {
                hir: &repeat.sub,
                min: repeat.min as usize,
                max: repeat.max.map_or(usize::MAX, |max| max as usize),
            },
            _ => Self {
                hir,
                min: 1,
                max: 1,
            },
        }
    }

    pub(super) fn lengths(self) -> Lengths {
        let once = Lengths::of(self.hir);
        Lengths {
            min: once.min.saturating_mul(self.min),
            max: once.max.saturating_mul(self.max),
        }
    }
}

/// About how many bytes the regex's NFA takes.
pub(super) fn compiled_size(hir: &Hir) -> usize {
    const STATE: usize = 24;
    const TRANSITION: usize = 8;
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => STATE,
        HirKind::Literal(literal) => STATE * literal.0.len(),
        HirKind::Class(Class::Unicode(class)) if !class.is_ascii() => {
            STATE * (8 + class.ranges().len())
        }
        HirKind::Class(Class::Unicode(class)) => STATE + TRANSITION * class.ranges().len(),
        HirKind::Class(Class::Bytes(class)) => STATE + TRANSITION * class.ranges().len(),
        HirKind::Repetition(repeat) => {
            let copies = repeat.max.unwrap_or(repeat.min).max(1);
            (compiled_size(&repeat.sub).saturating_add(STATE)).saturating_mul(copies as usize)
        }
        kind => (kind.subs().iter().map(compiled_size)).fold(STATE, usize::saturating_add),
    }
}

/// The bytes that a match can hold.
pub(super) fn alphabet(hir: &Hir) -> ByteSet {
    let mut set = ByteSet::EMPTY;
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.iter().for_each(|&byte| set.insert(byte)),
        HirKind::Class(Class::Bytes(class)) => {
            for range in class.ranges() {
                set.insert_range(range.start()..=range.end());
            }
        }
        HirKind::Class(Class::Unicode(class)) => {
            let ranges = class.ranges().iter();
            for sequence in ranges.flat_map(|range| Utf8Sequences::new(range.start(), range.end()))
            {
                for bytes in sequence.as_slice() {
                    set.insert_range(bytes.start..=bytes.end);
                }
            }
        }
        kind => kind.subs().iter().for_each(|sub| set |= alphabet(sub)),
    }
    set
}

/// For each of the first positions, every byte that a match of `terms` can have there, and
/// perhaps others.
pub(super) fn first_classes(terms: &[Term<'_>]) -> ClassWindow {
    let mut classes = FirstClasses([ByteSet::EMPTY; WINDOW]);
    (terms.iter()).fold(1, |starts, &term| classes.add_term(term, starts));
    classes.0
}

/// A bit for each position of a window.
type Positions = u8;

/// Its methods add what may start at any of `starts`, and return where that may end.
struct FirstClasses(ClassWindow);

impl FirstClasses {
    fn add_term(&mut self, term: Term<'_>, mut starts: Positions) -> Positions {
        for _ in 0..term.min {
            if starts == 0 {
                return 0;
            }
            starts = self.add(term.hir, starts);
        }
        if term.max == usize::MAX && starts != 0 {
            let from_first_on = Positions::MAX << starts.trailing_zeros();
            self.add_class(alphabet(term.hir), from_first_on);
            return from_first_on;
        }
        for _ in 0..(term.max - term.min).min(WINDOW) {
            starts |= self.add(term.hir, starts);
        }
        starts
    }

    fn add(&mut self, hir: &Hir, starts: Positions) -> Positions {
        match hir.kind() {
            _ if starts == 0 => 0,
            HirKind::Empty | HirKind::Look(_) => starts,
            HirKind::Literal(literal) => {
                literal.0.iter().take(WINDOW).fold(starts, |starts, &byte| {
                    self.add_class(ByteSet::from_iter([byte]), starts)
                })
            }
            HirKind::Class(Class::Bytes(_)) => self.add_class(alphabet(hir), starts),
            HirKind::Class(Class::Unicode(class)) => self.add_characters(class, starts),
            HirKind::Repetition(_) => self.add_term(Term::new(hir), starts),
            HirKind::Capture(capture) => self.add(&capture.sub, starts),
            HirKind::Concat(parts) => (parts.iter()).fold(starts, |at, part| self.add(part, at)),
            HirKind::Alternation(parts) => {
                (parts.iter()).fold(0, |ends, part| ends | self.add(part, starts))
            }
        }
    }

    fn add_characters(
        &mut self,
        class: &regex_syntax::hir::ClassUnicode,
        starts: Positions,
    ) -> Positions {
        let first_byte = |letter: char| letter.encode_utf8(&mut [0; 4]).as_bytes()[0];
        let mut firsts = ByteSet::EMPTY;
        for range in class.ranges() {
            firsts.insert_range(first_byte(range.start())..=first_byte(range.end()));
        }
        let continuations: ByteSet = (0x80..=0xBF).collect();

        let mut next = self.add_class(firsts.without(continuations), starts);
        let mut ends = 0;
        for len in 1..=class.maximum_len().unwrap_or(0) {
            if len > 1 {
                next = self.add_class(continuations, next);
            }
            if Some(len) >= class.minimum_len() {
                ends |= next;
            }
        }
        ends
    }

    fn add_class(&mut self, class: ByteSet, starts: Positions) -> Positions {
        for (position, set) in self.0.iter_mut().enumerate() {
            if starts >> position & 1 == 1 {
                *set |= class;
            }
        }
        starts << 1
    }
}
