//! Looks for all the regexes' factors at once: the literals as needles, and the class windows
//! with their own filter.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use regex_automata::util::look::LookSet;

use super::literals::Literal;
use super::text::Text;
use crate::engine::found::MatchKind;
use crate::engine::needle_cursor::{NeedleCursor, NeedleEngine};
use crate::engine::needles::{Folding, NeedleList, Needles};
use crate::engine::options::Options;
use crate::engine::sink::{Batch, Sink};
use crate::prefilter::{BUCKETS, Backend, ClassWindow, ClassWindowFilter, WINDOW, window_chance};

/// Windows that end this close together make one hit. The starts between them are tried in vain,
/// which costs less than a hit each.
const NEARBY: u64 = 8;

/// One occurrence of a factor, or several close together.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub(super) end: u64,
    pub(super) last_end: u64,
    pub(super) source: Source,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Needle(u32),
    Bucket(u32),
}

/// What a literal is to its regex.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Inner,
    /// The start of a match, where these assertions must hold.
    Prefix {
        before: LookSet,
    },
    /// All of a match, if these assertions hold.
    Whole {
        before: LookSet,
        after: LookSet,
    },
}

/// A regex that has a needle among its literals.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub(super) regex: u32,
    pub(super) role: Role,
    /// A bit for each letter whose case the needles' engine ignores, but the regex does not.
    exact: u32,
    /// Those of them that are capitals.
    capitals: u32,
}

impl Owner {
    /// Whether the text, which matches the needle or its start, has the case that the regex wants.
    #[inline]
    pub(super) fn accepts_case(&self, text: &Text<'_>, span: Range<u64>) -> bool {
        let mut letters = self.exact;
        while letters != 0 {
            let index = letters.trailing_zeros();
            let at = span.start + u64::from(index);
            if at >= span.end {
                break;
            }
            if text.byte(at).is_ascii_uppercase() != (self.capitals >> index & 1 == 1) {
                return false;
            }
            letters &= letters - 1;
        }
        true
    }
}

/// The literals of all the regexes. The needles are distinct, and in order.
pub(super) struct LiteralIndex {
    engine: NeedleEngine,
    owners: Vec<Owner>,
    /// Needle `i` has `owners[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
}

impl LiteralIndex {
    pub(super) fn new(literals: Vec<(Literal, u32, Role)>, options: Options) -> Option<Self> {
        if literals.is_empty() {
            return None;
        }
        let is_folded = literals.iter().any(|(literal, ..)| literal.folded != 0);
        let mut entries = Vec::with_capacity(literals.len());
        for (Literal { mut bytes, folded }, regex, role) in literals {
            let mask = |test: fn(&u8) -> bool| {
                (bytes.iter().rev()).fold(0, |mask, byte| mask << 1 | u32::from(test(byte)))
            };
            let mut owner = Owner {
                regex,
                role,
                exact: 0,
                capitals: mask(u8::is_ascii_uppercase),
            };
            if is_folded {
                owner.exact = mask(u8::is_ascii_alphabetic) & !folded;
                bytes.make_ascii_lowercase();
            }
            entries.push((bytes, owner));
        }
        entries.sort_by(|(a, _), (b, _)| a.cmp(b));

        let mut list = NeedleList::new();
        let mut owners = Vec::with_capacity(entries.len());
        let mut bounds = alloc::vec![0];
        for equals in entries.chunk_by(|(a, _), (b, _)| a == b) {
            list.push(&equals[0].0);
            owners.extend(equals.iter().map(|&(_, owner)| owner));
            bounds.push(owners.len() as u32);
        }
        let folding = if is_folded {
            Folding::Ascii
        } else {
            Folding::None
        };
        Some(Self {
            engine: NeedleEngine::new(Needles::new(list, folding), options),
            owners,
            bounds,
        })
    }

    pub(super) fn cursor(&self) -> NeedleCursor {
        NeedleCursor::new(self.engine.clone(), MatchKind::Overlapping)
    }

    #[inline]
    pub(super) fn needles(&self) -> &Needles {
        self.engine.needles()
    }

    #[inline]
    pub(super) fn owners(&self, needle: usize) -> &[Owner] {
        &self.owners[self.bounds[needle] as usize..self.bounds[needle + 1] as usize]
    }

    /// The owners of the needles that begin with `start` and are longer.
    pub(super) fn owners_after(&self, start: &mut [u8]) -> &[Owner] {
        let needles = self.needles();
        if needles.folding() != Folding::None {
            start.make_ascii_lowercase();
        }
        let start = &*start;
        let count_while = |holds: &dyn Fn(&[u8]) -> bool| {
            let mut range = 0..needles.count();
            while !range.is_empty() {
                let middle = range.start.midpoint(range.end);
                if holds(needles.get(middle)) {
                    range.start = middle + 1;
                } else {
                    range.end = middle;
                }
            }
            range.start
        };
        let first = count_while(&|needle| needle <= start);
        let end = count_while(&|needle| needle <= start || needle.starts_with(start));
        &self.owners[self.bounds[first] as usize..self.bounds[end] as usize]
    }
}

/// Feeds the cursor the bytes that follow what it has seen, and adds its matches to `hits`.
#[inline(always)]
pub(super) fn find_literals(cursor: &mut NeedleCursor, mut bytes: &[u8], hits: &mut Vec<Hit>) {
    if cursor.pass_tiny(bytes) {
        return;
    }
    let mut batch = Batch::new();
    loop {
        cursor.search(&mut bytes, &mut batch);
        for found in batch.iter().copied().flatten() {
            hits.push(Hit {
                end: found.end(),
                last_end: found.end(),
                source: Source::Needle(found.needle() as u32),
            });
        }
        if bytes.is_empty() && !batch.is_full() {
            return;
        }
        batch.clear();
    }
}

/// The class windows of the regexes that have no useful literal.
pub(super) struct WindowIndex {
    filter: ClassWindowFilter,
    buckets: Vec<Vec<(u32, Box<ClassWindow>)>>,
}

impl WindowIndex {
    pub(super) fn new(
        windows: Vec<(u32, Box<ClassWindow>)>,
        backend: Backend,
    ) -> Option<Box<Self>> {
        if windows.is_empty() {
            return None;
        }
        let mut unions: Vec<ClassWindow> = Vec::new();
        let mut buckets: Vec<Vec<(u32, Box<ClassWindow>)>> = Vec::new();
        for (regex, window) in windows {
            if unions.len() < BUCKETS {
                unions.push(*window);
                buckets.push(alloc::vec![(regex, window)]);
                continue;
            }
            // It goes where it adds the least work: hits, times the regexes that each is tested for.
            let widened = |bucket: usize| -> ClassWindow {
                core::array::from_fn(|position| unions[bucket][position] | window[position])
            };
            let added_work = |bucket: usize| {
                let regexes = buckets[bucket].len() as f64;
                window_chance(&widened(bucket)) * (regexes + 1.0)
                    - window_chance(&unions[bucket]) * regexes
            };
            let bucket = (0..BUCKETS)
                .map(|bucket| (bucket, added_work(bucket)))
                .min_by(|(_, a), (_, b)| a.total_cmp(b))
                .map_or(0, |(bucket, _)| bucket);
            unions[bucket] = widened(bucket);
            buckets[bucket].push((regex, window));
        }
        let filter = ClassWindowFilter::new(&unions, backend);
        Some(Box::new(Self { filter, buckets }))
    }

    /// Adds the hits that end after `span.start`, up to `span.end`.
    #[inline]
    pub(super) fn find(&self, text: &Text<'_>, span: Range<u64>, hits: &mut Vec<Hit>) {
        let mut latest = [usize::MAX; BUCKETS];
        let bytes = text.piece(span.start, span.end);
        (self.filter).scan(text.bytes_before(span.start), bytes, |mut found| {
            let end = span.start + *found.ends.start() as u64;
            let last_end = span.start + *found.ends.end() as u64;
            while found.buckets != 0 {
                let bucket = found.buckets.trailing_zeros();
                found.buckets &= found.buckets - 1;
                let latest = &mut latest[bucket as usize];
                match hits.get_mut(*latest) {
                    Some(hit) if end - hit.last_end <= NEARBY => hit.last_end = last_end,
                    _ => {
                        *latest = hits.len();
                        hits.push(Hit {
                            end,
                            last_end,
                            source: Source::Bucket(bucket),
                        });
                    }
                }
            }
        });
    }

    /// The regexes of a bucket whose own window may be in a hit.
    #[inline]
    pub(super) fn regexes<'a>(
        &'a self,
        bucket: usize,
        hit: Hit,
        text: Text<'a>,
    ) -> impl Iterator<Item = u32> + 'a {
        let members = &self.buckets[bucket];
        let occurs = move |window: &ClassWindow| {
            (hit.end..=hit.last_end).any(|end| {
                let bytes: [u8; WINDOW] = text.bytes_before(end);
                (window.iter().zip(bytes)).all(|(class, byte)| class.contains(byte))
            })
        };
        (members.iter())
            .filter(move |(_, window)| members.len() == 1 || occurs(window))
            .map(|&(regex, _)| regex)
    }
}
