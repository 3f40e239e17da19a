//! Chooses a regex's factor: something rare that each of its matches holds.

use alloc::boxed::Box;
use alloc::vec::Vec;

use regex_automata::util::look::{Look, LookSet};
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

use super::literals::{Literal, MOST_CASES, Prefixes, members};
use super::measure::{Lengths, Term, alphabet, first_classes};
use crate::prefilter::{ByteSet, ClassWindow, WINDOW, window_chance};

/// If a regex begins with a literal, its factor must end within this many bytes of a match's start.
/// `pending()` is exact for such a regex, and tries a start at each of that many last bytes.
const MOST_REACH_AFTER_LITERAL: usize = 64;

/// A factor with less cost than this is as good as any, so the earliest such is taken.
const NEGLIGIBLE_COST: f64 = 2e-6;

/// Up to this many starts for each hit are quick to try.
const FEW_STARTS: usize = 16;

/// These bound the time that choosing takes.
const MOST_TERMS: usize = 64;
const MOST_DEPTH: usize = 3;

/// Where a factor lies in a match.
#[derive(Clone, Copy, Default)]
pub(super) struct Placement {
    /// The bytes from the match's start to the factor's end.
    pub(super) reach: Lengths,
    /// The factor's own length, at most.
    pub(super) len: usize,
    /// The bytes that can come before the factor.
    pub(super) before: ByteSet,
    /// The term of the regex's [`Outline`] that the factor begins, unless it lies within one.
    pub(super) term: Option<u8>,
}

impl Placement {
    /// Whether the factor is the start of each match.
    pub(super) fn is_prefix(&self) -> bool {
        self.before == ByteSet::EMPTY
    }

    /// Whether a hit can name so many starts that it pays to avoid trying them.
    pub(super) fn has_many_starts(&self) -> bool {
        self.reach.max > self.reach.min.saturating_add(FEW_STARTS)
    }

    pub(super) fn within(mut self, max_len: usize) -> Self {
        self.reach.max = self.reach.max.min(max_len);
        self
    }

    fn after(mut self, lead: &Lead, term: Option<usize>) -> Self {
        self.term = term.and_then(|index| index.try_into().ok());
        self.reach = self.reach + lead.lengths;
        self.before |= lead.alphabet;
        self
    }

    /// Roughly the work for each hit: the more starts it leaves open, the more.
    fn cost(&self) -> f64 {
        match self.reach.max.saturating_sub(self.reach.min) {
            _ if self.is_prefix() => 1.0,
            0 => 1.5,
            1..=FEW_STARTS => 3.0,
            _ => 8.0,
        }
    }
}

/// The terms that come before a factor.
#[derive(Default)]
struct Lead {
    lengths: Lengths,
    alphabet: ByteSet,
}

impl Lead {
    fn push(&mut self, term: Term<'_>) {
        self.lengths = self.lengths + term.lengths();
        self.alphabet |= alphabet(term.hir);
    }
}

pub(super) struct Factor<T> {
    pub(super) target: T,
    pub(super) placement: Placement,
    /// Roughly the chance of a hit at a position.
    chance: f64,
}

pub(super) type LiteralFactor = Factor<Vec<Literal>>;
pub(super) type WindowFactor = Factor<Box<ClassWindow>>;

impl<T> Factor<T> {
    pub(super) fn cost(&self) -> f64 {
        (self.chance * self.placement.cost()).max(NEGLIGIBLE_COST)
    }

    /// Takes the place of `best` if it is better.
    fn replace_if_better(self, best: &mut Option<Self>, most_reach: usize) {
        let is_better = best.as_ref().is_none_or(|best| self.cost() < best.cost());
        if is_better && self.placement.reach.max <= most_reach {
            *best = Some(self);
        }
    }
}

impl LiteralFactor {
    fn new(literals: Vec<Literal>) -> Option<Self> {
        let lengths = (literals
            .iter()
            .map(|literal| Lengths::exactly(literal.bytes.len())))
        .fold(Lengths::NONE, Lengths::union);
        (lengths.min > 0).then(|| Self {
            chance: literals.iter().map(Literal::chance).sum(),
            placement: Placement {
                reach: lengths,
                len: lengths.max,
                before: ByteSet::EMPTY,
                term: None,
            },
            target: literals,
        })
    }

    fn union(mut self, mut other: Self) -> Self {
        self.target.append(&mut other.target);
        self.chance += other.chance;
        self.placement.reach = self.placement.reach.union(other.placement.reach);
        self.placement.len = self.placement.len.max(other.placement.len);
        self.placement.before |= other.placement.before;
        self
    }

    pub(super) fn shortest(&self) -> usize {
        let lengths = self.target.iter().map(|literal| literal.bytes.len());
        lengths.min().unwrap_or(usize::MAX)
    }
}

/// A regex as a concatenation, and the factors that it has.
pub(super) struct Outline<'h> {
    terms: Vec<Term<'h>>,
    pub(super) begins_with_literal: bool,
}

impl<'h> Outline<'h> {
    pub(super) fn new(hir: &'h Hir) -> Self {
        Self {
            terms: terms_of(hir),
            begins_with_literal: begins_with_literal(hir),
        }
    }

    fn most_reach(&self) -> usize {
        if self.begins_with_literal {
            MOST_REACH_AFTER_LITERAL
        } else {
            usize::MAX
        }
    }

    /// Every byte that a match can begin with, and perhaps others.
    pub(super) fn first_bytes(&self) -> ByteSet {
        first_classes(&self.terms)[0]
    }

    /// The assertions before the first byte.
    pub(super) fn leading_looks(&self) -> LookSet {
        looks(self.terms.iter()).0
    }

    /// If the regex is only a string between assertions, its spellings and the assertions after it.
    pub(super) fn as_string(&self) -> Option<(LiteralFactor, LookSet)> {
        let (_, leading) = looks(self.terms.iter());
        let (after, trailing) = looks(self.terms[leading..].iter().rev());
        let middle = &self.terms[leading..self.terms.len() - trailing];
        let is_character = |term: &Term<'_>| {
            term.min == term.max
                && matches!(term.hir.kind(), HirKind::Literal(_) | HirKind::Class(_))
        };
        if !middle.iter().all(is_character) {
            return None;
        }
        let prefixes = Some(Prefixes::of(middle)).filter(Prefixes::are_whole)?;
        Some((LiteralFactor::new(prefixes.into_literals())?, after))
    }

    /// The regex from one of its terms on.
    pub(super) fn suffix(&self, term: usize) -> Hir {
        let repeat = |term: &Term<'_>| {
            Hir::repetition(Repetition {
                min: term.min as u32,
                max: u32::try_from(term.max)
                    .ok()
                    .filter(|_| term.max < usize::MAX),
                greedy: true,
                sub: Box::new(term.hir.clone()),
            })
        };
        Hir::concat(self.terms[term..].iter().map(repeat).collect())
    }

    pub(super) fn best_literals(&self) -> Option<LiteralFactor> {
        best_literals(&self.terms, self.most_reach(), MOST_DEPTH)
    }

    pub(super) fn best_window(&self) -> WindowFactor {
        let mut best = Some(window_at_start(&self.terms, None));
        let mut lead = Lead::default();
        for index in 1..self.terms.len().min(MOST_TERMS) {
            let previous = self.terms[index - 1];
            lead.push(previous);
            let rest = &self.terms[index..];
            if rest.iter().any(|term| term.lengths().min > 0) {
                let before = (previous.lengths().min > 0).then(|| alphabet(previous.hir));
                let mut factor = window_at_start(rest, before);
                factor.placement = factor.placement.after(&lead, Some(index));
                factor.replace_if_better(&mut best, self.most_reach());
            }
        }
        best.expect("a replace_if_better never removes the best")
    }
}

fn best_literals(terms: &[Term<'_>], most_reach: usize, depth: usize) -> Option<LiteralFactor> {
    let mut best: Option<LiteralFactor> = None;
    let mut lead = Lead::default();
    for (index, &term) in terms.iter().enumerate().take(MOST_TERMS) {
        let mut offer = |factor: Option<LiteralFactor>, term: Option<usize>| {
            if let Some(mut factor) = factor {
                factor.placement = factor.placement.after(&lead, term);
                factor.replace_if_better(&mut best, most_reach);
            }
            (best.as_ref()).is_some_and(|best| best.cost() <= NEGLIGIBLE_COST)
        };
        let prefixes = Prefixes::of(&terms[index..]).into_literals();
        if offer(LiteralFactor::new(prefixes), Some(index)) {
            break;
        }
        if let HirKind::Alternation(branches) = term.hir.kind()
            && term.min > 0
            && depth > 0
        {
            let factors: Option<Vec<_>> = (branches.iter())
                .map(|branch| best_literals(&terms_of(branch), most_reach, depth - 1))
                .collect();
            offer(
                factors.and_then(|all| all.into_iter().reduce(LiteralFactor::union)),
                None,
            );
        }
        lead.push(term);
    }
    best
}

/// The classes of the first bytes, moved to the window's end if a match can be shorter than it.
/// They follow the class of the byte `before` them, if something is known of that.
fn window_at_start(terms: &[Term<'_>], before: Option<ByteSet>) -> WindowFactor {
    let lengths = terms.iter().take(MOST_TERMS).map(|term| term.lengths().min);
    let mut len = lengths.fold(0, usize::saturating_add).clamp(1, WINDOW);
    let classes = first_classes(terms);
    let mut window = [ByteSet::ALL; WINDOW];
    if let Some(before) = before.or_else(|| class_before(looks(terms.iter()).0, classes[0])) {
        len = len.min(WINDOW - 1);
        window[WINDOW - len - 1] = before;
    }
    window[WINDOW - len..].copy_from_slice(&classes[..len]);
    Factor {
        chance: window_chance(&window),
        target: Box::new(window),
        placement: Placement {
            reach: Lengths::exactly(len),
            len,
            before: ByteSet::EMPTY,
            term: None,
        },
    }
}

/// What assertions allow just before a byte of `first`. The filter sees zeros before the stream.
fn class_before(looks: LookSet, first: ByteSet) -> Option<ByteSet> {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    looks.iter().find_map(|look| match look {
        Look::Start => Some(b"\0".iter().copied().collect()),
        Look::StartLF => Some(b"\0\n".iter().copied().collect()),
        Look::StartCRLF => Some(b"\0\n\r".iter().copied().collect()),
        Look::WordAscii | Look::WordUnicode if !first.iter().all(is_word) => None,
        Look::WordAscii
        | Look::WordUnicode
        | Look::WordStartAscii
        | Look::WordStartUnicode
        | Look::WordStartHalfAscii
        | Look::WordStartHalfUnicode => {
            Some((0..=u8::MAX).filter(|&byte| !is_word(byte)).collect())
        }
        _ => None,
    })
}

/// The regex as a flat concatenation. A repeated group is unrolled once, as from `(ab)+` to
/// `ab(ab)*`, so that a factor can start inside it.
fn terms_of(hir: &Hir) -> Vec<Term<'_>> {
    let mut terms = Vec::new();
    push_terms(hir, MOST_DEPTH, &mut terms);
    terms
}

/// Unrolling copies a group, so only `depth` levels of nested repeats are unrolled.
fn push_terms<'h>(hir: &'h Hir, depth: usize, terms: &mut Vec<Term<'h>>) {
    let term = Term::new(hir);
    let is_group = |hir: &Hir| matches!(hir.kind(), HirKind::Capture(_) | HirKind::Concat(_));
    if is_group(hir) {
        for sub in hir.kind().subs() {
            push_terms(sub, depth, terms);
        }
    } else if is_group(term.hir) && term.min > 0 && depth > 0 {
        push_terms(term.hir, depth - 1, terms);
        terms.push(Term {
            hir: term.hir,
            min: term.min - 1,
            max: term.max - usize::from(term.max < usize::MAX),
        });
    } else {
        terms.push(term);
    }
}

/// The assertions that the terms begin with, and how many terms those are.
fn looks<'t>(terms: impl Iterator<Item = &'t Term<'t>>) -> (LookSet, usize) {
    let mut set = LookSet::empty();
    let mut count = 0;
    for term in terms {
        match term.hir.kind() {
            // The two crates number their assertions alike.
            HirKind::Look(look) if term.min > 0 => set.bits |= look.as_repr(),
            _ => break,
        }
        count += 1;
    }
    (set, count)
}

/// Whether the first character of each branch is given, in one case or in several.
fn begins_with_literal(hir: &Hir) -> bool {
    let is_small = |class: &Class| members(class).is_some_and(|all| all.len() <= MOST_CASES);
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => false,
        HirKind::Literal(_) => true,
        HirKind::Class(class) => is_small(class),
        HirKind::Concat(parts) => (parts.iter())
            .find(|part| !matches!(part.kind(), HirKind::Look(_)))
            .is_some_and(begins_with_literal),
        HirKind::Repetition(repeat) => repeat.min > 0 && begins_with_literal(&repeat.sub),
        HirKind::Capture(capture) => begins_with_literal(&capture.sub),
        HirKind::Alternation(parts) => parts.iter().all(begins_with_literal),
    }
}
