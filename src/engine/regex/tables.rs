//! What all the streams of a pattern of regexes share.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use std::sync::OnceLock;

use regex_automata::util::pool::Pool;
use regex_syntax::hir::Hir;
use xxhash_rust::xxh64::Xxh64;

use super::dfa::Dfas;
use super::factor::{LiteralFactor, Outline, Placement, WindowFactor};
use super::hits::{LiteralIndex, Role, WindowIndex};
use super::holdback::{FarFactors, NearFactors};
use super::literals::Literal;
use super::measure::{Lengths, alphabet, compiled_size};
use super::program::Program;
use super::syntax::{Refusal, parse};
use crate::engine::needles::{Folding, NeedleList, Needles};
use crate::engine::options::Options;
use crate::prefilter::{BUCKETS, Backend, ByteSet, ClassWindow};

const MOST_COMPILED_BYTES: usize = 10 << 20;
const MOST_COMPILED_BYTES_IN_ALL: usize = 1 << 30;

/// Literals at least this long are always better than a class window.
const GOOD_LITERAL: usize = 3;

/// What becomes of a regex that can match the empty string, or nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EmptyMatches {
    Refused,
    /// The empty matches are not reported.
    Skipped,
}

/// What is known of one regex.
pub(super) struct Rule {
    pub(super) placement: Placement,
    pub(super) first_bytes: ByteSet,
    /// One for each [`Part`], compiled when it is first needed. Most rules of a large set never are.
    programs: [OnceLock<Arc<Program>>; 2],
}

/// How much of a regex a DFA is for.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    /// From the start of its factor on.
    Suffix,
}

pub(crate) struct RegexTables {
    sources: Needles,
    folding: Folding,
    /// In place of the sources, for a pattern that was made from parsed regexes.
    trees: Vec<Hir>,
    max_len: usize,
    longest: usize,
    first_not_utf8: Option<usize>,
    fingerprint: u64,
    pub(super) rules: Vec<Rule>,
    /// The most bytes from the start of any match to the end of its factor, far factors aside.
    pub(super) near_reach: u64,
    pub(super) literals: Option<LiteralIndex>,
    pub(super) windows: Option<Box<WindowIndex>>,
    pub(super) near: NearFactors,
    pub(super) far: Option<Box<FarFactors>>,
    pub(super) dfas: Pool<Dfas>,
}

impl RegexTables {
    /// The sources must be UTF-8. An error comes with the index of its regex.
    pub(crate) fn new(
        sources: NeedleList,
        folding: Folding,
        max_len: usize,
        empty_matches: EmptyMatches,
        options: Options,
    ) -> Result<Self, (usize, Refusal)> {
        let mut builder = Builder::new(sources, folding, max_len);
        for index in 0..builder.tables.sources.count() {
            let added = builder.tables.parse(index).and_then(|hir| {
                check_lengths(&hir, builder.tables.max_len, empty_matches)?;
                builder.add(&hir)
            });
            added.map_err(|refusal| (index, refusal))?;
        }
        Ok(builder.finish(options))
    }

    /// Takes any regex that is not too large. Empty matches are not reported.
    #[cfg(feature = "logfile")]
    pub(crate) fn from_trees(trees: Vec<Hir>, max_len: usize) -> Result<Self, (usize, Refusal)> {
        let mut sources = NeedleList::new();
        trees.iter().for_each(|_| sources.push(b""));
        let mut builder = Builder::new(sources, Folding::None, max_len);
        for (index, hir) in trees.iter().enumerate() {
            builder.add(hir).map_err(|refusal| (index, refusal))?;
        }
        builder.tables.trees = trees;
        Ok(builder.finish(Options::default()))
    }

    pub(crate) fn sources(&self) -> &Needles {
        &self.sources
    }

    pub(crate) fn folding(&self) -> Folding {
        self.folding
    }

    pub(crate) fn max_len(&self) -> usize {
        self.max_len
    }

    /// The length of the longest match there can be.
    pub(crate) fn longest(&self) -> usize {
        self.longest
    }

    /// The first regex that can match bytes that are not UTF-8.
    pub(crate) fn first_not_utf8(&self) -> Option<usize> {
        self.first_not_utf8
    }

    /// Identifies what the regexes match. Stored state holds it, so it never changes.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// A regex, parsed. Trees are large, so they are made again rather than kept.
    pub(crate) fn tree(&self, index: usize) -> Hir {
        match self.trees.get(index) {
            Some(tree) => tree.clone(),
            None => (self.parse(index)).expect("it was parsed when the pattern was built"),
        }
    }

    pub(super) fn program(&self, regex: usize, part: Part) -> Arc<Program> {
        let rule = &self.rules[regex];
        let compile = || {
            let mut hir = self.tree(regex);
            if let (Part::Suffix, Some(term)) = (part, rule.placement.term) {
                hir = Outline::new(&hir).suffix(term.into());
            }
            Arc::new(Program::new(&hir))
        };
        rule.programs[part as usize].get_or_init(compile).clone()
    }

    fn parse(&self, index: usize) -> Result<Hir, Refusal> {
        let source = str::from_utf8(self.sources.get(index)).expect("a regex is given as a str");
        parse(source, self.folding)
    }

    fn hash(&self) -> u64 {
        let mut hash = Xxh64::new(0);
        hash.update(&[0x80 | self.folding as u8]);
        hash.update(&(self.max_len as u32).to_le_bytes());
        for source in self.sources.iter() {
            hash.update(&(source.len() as u32).to_le_bytes());
            hash.update(source);
        }
        hash.digest()
    }
}

impl PartialEq for RegexTables {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
            && (self.folding, self.max_len) == (other.folding, other.max_len)
            && self.sources == other.sources
            && self.trees == other.trees
    }
}

fn check_lengths(hir: &Hir, max_len: usize, empty_matches: EmptyMatches) -> Result<(), Refusal> {
    match Lengths::of(hir).min {
        0 if empty_matches == EmptyMatches::Refused => Err(Refusal::MatchesEmpty),
        _ if compiled_size(hir) > MOST_COMPILED_BYTES => Err(Refusal::TooLarge),
        usize::MAX => Err(Refusal::NeverMatches),
        shortest if shortest > max_len => Err(Refusal::OverMaxLen { shortest, max_len }),
        _ => Ok(()),
    }
}

/// A regex without a good literal. Its factor depends on how many others there are.
struct Undecided {
    regex: u32,
    traits: Traits,
    literals: Option<LiteralFactor>,
    window: WindowFactor,
}

/// What is still needed of a parsed regex when its factor is chosen.
struct Traits {
    begins_with_literal: bool,
    /// The role of a literal at its start.
    role: Role,
    alphabet: ByteSet,
}

struct Builder {
    tables: RegexTables,
    compiled_bytes: usize,
    literals: Vec<(Literal, u32, Role)>,
    windows: Vec<(u32, Box<ClassWindow>)>,
    undecided: Vec<Undecided>,
}

impl Builder {
    fn new(sources: NeedleList, folding: Folding, max_len: usize) -> Self {
        let tables = RegexTables {
            rules: Vec::with_capacity(sources.count()),
            sources: Needles::new(sources, Folding::None),
            folding,
            trees: Vec::new(),
            max_len: max_len.min(u32::MAX as usize),
            longest: 0,
            first_not_utf8: None,
            fingerprint: 0,
            near_reach: 0,
            literals: None,
            windows: None,
            near: NearFactors::default(),
            far: None,
            dfas: Pool::new(Dfas::default),
        };
        Self {
            tables,
            compiled_bytes: 0,
            literals: Vec::new(),
            windows: Vec::new(),
            undecided: Vec::new(),
        }
    }

    fn add(&mut self, hir: &Hir) -> Result<(), Refusal> {
        let size = compiled_size(hir);
        if size > MOST_COMPILED_BYTES {
            return Err(Refusal::TooLarge);
        }
        self.compiled_bytes += size;
        if self.compiled_bytes > MOST_COMPILED_BYTES_IN_ALL {
            return Err(Refusal::TooLargeInAll);
        }
        let tables = &mut self.tables;
        let regex = tables.rules.len() as u32;
        let outline = Outline::new(hir);
        let alphabet = alphabet(hir);
        tables.rules.push(Rule {
            placement: Placement::default(),
            first_bytes: outline.first_bytes() & alphabet,
            programs: Default::default(),
        });
        let lengths = Lengths::of(hir);
        if lengths.max == 0 || lengths.min.max(1) > tables.max_len {
            return Ok(());
        }
        tables.longest = tables.longest.max(lengths.max.min(tables.max_len));
        if !hir.properties().is_utf8() {
            tables.first_not_utf8.get_or_insert(regex as usize);
        }

        let before = outline.leading_looks();
        let mut traits = Traits {
            begins_with_literal: outline.begins_with_literal,
            role: Role::Prefix { before },
            alphabet,
        };
        if lengths.max <= tables.max_len
            && let Some((spellings, after)) = outline.as_string()
        {
            traits.role = Role::Whole { before, after };
            self.use_literals(regex, &traits, spellings);
            return Ok(());
        }
        match outline.best_literals() {
            Some(literals) if literals.shortest() >= GOOD_LITERAL => {
                self.use_literals(regex, &traits, literals);
            }
            literals => self.undecided.push(Undecided {
                regex,
                traits,
                literals,
                window: outline.best_window(),
            }),
        }
        Ok(())
    }

    fn use_literals(&mut self, regex: u32, traits: &Traits, factor: LiteralFactor) {
        let mut role = traits.role;
        if factor.placement.is_prefix() {
            self.place(regex, factor.placement);
        } else {
            role = Role::Inner;
            let mut bytes = ByteSet::EMPTY;
            for &byte in factor.target.iter().flat_map(|literal| &literal.bytes) {
                bytes.insert(byte);
                bytes.insert(byte.to_ascii_uppercase());
            }
            self.hold_back_for(regex, traits, factor.placement, bytes);
        }
        let literals = factor.target.into_iter();
        self.literals
            .extend(literals.map(|literal| (literal, regex, role)));
    }

    fn use_window(&mut self, regex: u32, traits: &Traits, factor: WindowFactor) {
        let classes = factor.target.iter().rev().take(factor.placement.len);
        let bytes = classes.fold(ByteSet::EMPTY, |all, &class| all | class);
        self.hold_back_for(regex, traits, factor.placement, bytes);
        self.windows.push((regex, factor.target));
    }

    /// Records a factor whose match can start before the partial match of the needles' engine, so
    /// that a stream holds back enough bytes for it.
    fn hold_back_for(&mut self, regex: u32, traits: &Traits, placement: Placement, bytes: ByteSet) {
        let first_bytes = self.tables.rules[regex as usize].first_bytes;
        if traits.begins_with_literal || placement.is_prefix() {
            self.place(regex, placement);
            self.tables.near.insert(regex, &placement, first_bytes);
        } else {
            let max_len = self.tables.max_len;
            self.tables.rules[regex as usize].placement = placement.within(max_len);
            let far = (self.tables.far).get_or_insert_with(|| FarFactors::new(max_len));
            far.insert(regex, &placement, first_bytes, bytes & traits.alphabet);
        }
    }

    /// Records a factor that is at or near the regex's start.
    fn place(&mut self, regex: u32, placement: Placement) {
        let tables = &mut self.tables;
        tables.rules[regex as usize].placement = placement.within(tables.max_len);
        tables.near_reach = tables.near_reach.max(placement.reach.max as u64);
    }

    fn finish(mut self, options: Options) -> RegexTables {
        // Short literals slow the needles' engine, but many windows blur the filter's few buckets.
        let is_crowded = self.undecided.len() > 2 * BUCKETS;
        let literal_penalty = if is_crowded { 0.01 } else { 4.0 };
        for one in core::mem::take(&mut self.undecided) {
            match one.literals {
                Some(literals) if literals.cost() * literal_penalty < one.window.cost() => {
                    self.use_literals(one.regex, &one.traits, literals);
                }
                _ => self.use_window(one.regex, &one.traits, one.window),
            }
        }
        let mut tables = self.tables;
        tables.fingerprint = tables.hash();
        let backend = (options.backend).unwrap_or_else(|| Backend::choose(tables.fingerprint));
        tables.literals = LiteralIndex::new(self.literals, options);
        tables.windows = WindowIndex::new(self.windows, backend);
        tables.near.finish();
        tables
    }
}
