//! Finds a few literals such that every match of a regex begins with one of them.
//!
//! regex-syntax has an extractor too, but it spells out each mix of cases. Here a letter that
//! matches in either ASCII case stays one letter, since the engines for needles can fold it.

use alloc::vec;
use alloc::vec::Vec;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::measure::Term;
use crate::prefilter::chance_of;

/// A literal is cut off here, so that a mask has a bit for each of its bytes.
pub(super) const LONGEST_LITERAL: usize = 32;

/// Literals of this length are rare enough that it seldom pays to multiply them.
const LONG_ENOUGH: usize = 4;
const MOST_SHORT_LITERALS: usize = 32;
const MOST_LONG_LITERALS: usize = 16;

/// The largest class that is spelt out.
const MOST_MEMBERS: usize = 10;

/// A character has at most this many cases.
pub(super) const MOST_CASES: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Literal {
    pub(super) bytes: Vec<u8>,
    /// A bit for each byte that matches in either ASCII case. Those are in lower case.
    pub(super) folded: u32,
}

impl Literal {
    /// Roughly the chance that it occurs at a position. Real input repeats itself, so no byte
    /// rules out as much as its frequency alone would.
    pub(super) fn chance(&self) -> f64 {
        let chances = self.bytes.iter().map(|&byte| chance_of(byte));
        chances.map(|chance| chance.max(0.01)).product()
    }

    fn append(&mut self, bytes: &[u8], folded: u32) {
        let room = LONGEST_LITERAL - self.bytes.len();
        self.folded |= folded.unbounded_shl(self.bytes.len() as u32);
        self.bytes
            .extend_from_slice(&bytes[..bytes.len().min(room)]);
    }
}

#[derive(Default)]
pub(super) struct Prefixes {
    /// Those that spell all of the regex so far, so that they can grow.
    open: Vec<Literal>,
    closed: Vec<Literal>,
}

impl Prefixes {
    pub(super) fn of(terms: &[Term<'_>]) -> Self {
        let mut prefixes = Self {
            open: vec![Literal::default()],
            closed: Vec::new(),
        };
        for &term in terms {
            if prefixes.open.is_empty() {
                break;
            }
            prefixes.add_term(term);
        }
        prefixes
    }

    /// Whether the literals are all that the terms match, assertions aside.
    pub(super) fn are_whole(&self) -> bool {
        self.closed.is_empty()
    }

    pub(super) fn into_literals(mut self) -> Vec<Literal> {
        self.open.append(&mut self.closed);
        self.open.sort_unstable();
        self.open.dedup();
        self.open
    }

    fn close(&mut self) {
        self.closed.append(&mut self.open);
    }

    fn add_term(&mut self, term: Term<'_>) {
        for _ in 0..term.min {
            if self.open.is_empty() {
                return;
            }
            self.add(term.hir);
        }
        if term.max == term.min {
            return;
        }
        if term.min > 0 || !self.may_multiply(2) {
            return self.close();
        }
        let without = self.open.clone();
        self.add(term.hir);
        if term.max > 1 {
            self.close();
        }
        self.open.extend(without);
    }

    fn add(&mut self, hir: &Hir) {
        match hir.kind() {
            _ if self.open.is_empty() => {}
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.add_bytes(&literal.0, 0),
            HirKind::Class(class) => match members(class).as_deref() {
                Some([only]) => self.add_bytes(&only.bytes, only.folded),
                Some(members) if self.may_spell_out(members.len()) => {
                    self.branch(members, |branch, one| {
                        branch.add_bytes(&one.bytes, one.folded)
                    });
                }
                _ => self.close(),
            },
            HirKind::Repetition(_) => self.add_term(Term::new(hir)),
            HirKind::Capture(capture) => self.add(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.add(part)),
            HirKind::Alternation(parts) => {
                let is_at_start = matches!(&self.open[..], [only] if only.bytes.is_empty());
                if is_at_start || self.may_multiply(parts.len()) {
                    self.branch(parts, Self::add);
                } else {
                    self.close();
                }
            }
        }
    }

    fn add_bytes(&mut self, bytes: &[u8], folded: u32) {
        self.open.retain_mut(|literal| {
            let fits = literal.bytes.len() + bytes.len() <= LONGEST_LITERAL;
            literal.append(bytes, folded);
            if !fits {
                self.closed.push(core::mem::take(literal));
            }
            fits
        });
    }

    fn branch<T>(&mut self, choices: &[T], add: impl Fn(&mut Self, &T)) {
        let before = core::mem::take(&mut self.open);
        for choice in choices {
            let mut branch = Self {
                open: before.clone(),
                closed: Vec::new(),
            };
            add(&mut branch, choice);
            self.open.append(&mut branch.open);
            self.closed.append(&mut branch.closed);
        }
    }

    fn are_long_enough(&self) -> bool {
        (self.open.iter()).all(|literal| literal.bytes.len() >= LONG_ENOUGH)
    }

    fn may_spell_out(&self, members: usize) -> bool {
        self.may_multiply(members) && (members <= MOST_CASES || !self.are_long_enough())
    }

    fn may_multiply(&self, factor: usize) -> bool {
        let most = if self.are_long_enough() {
            MOST_LONG_LITERALS
        } else {
            MOST_SHORT_LITERALS
        };
        self.closed.len() + self.open.len() * factor <= most
    }
}

/// The members of a small class, with each letter that is there in both ASCII cases given once.
pub(super) fn members(class: &Class) -> Option<Vec<Literal>> {
    let too_many = 2 * MOST_MEMBERS + 1;
    let spellings: Vec<Vec<u8>> = match class {
        Class::Bytes(class) => (class.iter().flat_map(|range| range.start()..=range.end()))
            .take(too_many)
            .map(|byte| vec![byte])
            .collect(),
        Class::Unicode(class) => (class.iter().flat_map(|range| range.start()..=range.end()))
            .take(too_many)
            .map(|letter| letter.encode_utf8(&mut [0; 4]).as_bytes().to_vec())
            .collect(),
    };
    let has = |byte: u8| spellings.iter().any(|bytes| bytes == &[byte]);
    let mut members = Vec::new();
    for bytes in &spellings {
        let first = bytes[0];
        if !(first.is_ascii_uppercase() && has(first.to_ascii_lowercase())) {
            members.push(Literal {
                bytes: bytes.clone(),
                folded: (first.is_ascii_lowercase() && has(first.to_ascii_uppercase())).into(),
            });
        }
    }
    (members.len() <= MOST_MEMBERS).then_some(members)
}
