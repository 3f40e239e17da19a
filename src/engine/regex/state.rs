//! What one stream's search knows between two chunks, besides the bytes that it holds.

use alloc::vec::Vec;

use super::hits::Role;
use super::holdback::FarCut;
use super::literals::LONGEST_LITERAL;
use super::run::Run;
use super::tables::RegexTables;
use super::text::Text;
use super::walker::DfaLease;
use crate::engine::found::MatchKind;
use crate::engine::needle_cursor::NeedleCursor;

/// A list with room for more than this gives the room back when a chunk is done.
const SPARE_ROOM: usize = 4;

/// A position for each of a few regexes, in the regexes' order.
#[derive(Clone, Default)]
pub(super) struct Marks(pub(super) Vec<(u32, u64)>);

impl Marks {
    /// The regex's position, or 0 if it has none.
    #[inline]
    pub(super) fn get(&self, regex: u32) -> u64 {
        self.find(regex).map_or(0, |index| self.0[index].1)
    }

    #[inline]
    pub(super) fn set(&mut self, regex: u32, position: u64) {
        match self.find(regex) {
            Ok(index) => self.0[index].1 = position,
            Err(index) => self.0.insert(index, (regex, position)),
        }
    }

    #[inline]
    fn find(&self, regex: u32) -> Result<usize, usize> {
        self.0.binary_search_by_key(&regex, |&(regex, _)| regex)
    }

    #[inline(always)]
    fn forget_up_to(&mut self, floor: u64) {
        if !self.0.is_empty() {
            self.0.retain(|&(_, position)| position > floor);
            trim(&mut self.0);
        }
    }
}

fn trim<T>(list: &mut Vec<T>) {
    if list.capacity() > SPARE_ROOM + 2 * list.len() {
        list.shrink_to(SPARE_ROOM + list.len());
    }
}

#[derive(Clone)]
pub(super) struct State {
    pub(super) kind: MatchKind,
    /// The search for the literals. Its offsets are positions.
    pub(super) literals: Option<NeedleCursor>,
    /// At most one for each regex.
    pub(super) runs: Vec<Run>,
    /// No match that is still to be reported starts before this.
    pub(super) floor: u64,
    /// In an overlapping search, the end of each regex's last match.
    pub(super) match_ends: Marks,
    /// Where the starts that a regex was tried at end, so that its next hit does not name them again.
    pub(super) tried: Marks,
    pub(super) far: FarCut,
    /// Whether the last search stopped at a match, so that more may be ready.
    pub(super) was_stopped: bool,
    /// How many bytes to look for factors in at a time.
    pub(super) slice_len: usize,
}

impl State {
    pub(super) fn new(tables: &RegexTables, kind: MatchKind, slice_len: usize) -> Self {
        Self {
            kind,
            literals: tables.literals.as_ref().map(|index| index.cursor()),
            runs: Vec::new(),
            floor: 0,
            match_ends: Marks::default(),
            tried: Marks::default(),
            far: FarCut::default(),
            was_stopped: false,
            slice_len,
        }
    }

    /// Forgets everything. The next byte is at `position`.
    pub(super) fn restart_at(&mut self, position: u64) {
        if let Some(literals) = &mut self.literals {
            literals.restart_at(position);
        }
        self.runs.clear();
        trim(&mut self.runs);
        self.floor = position;
        self.match_ends.forget_up_to(u64::MAX);
        self.tried.forget_up_to(u64::MAX);
        self.far = FarCut::default();
        self.was_stopped = false;
    }

    #[inline(always)]
    pub(super) fn run_of(&self, regex: u32) -> Option<usize> {
        self.runs.iter().position(|run| run.regex == regex)
    }

    /// The first start that a regex may still need and has not been given. `run` is its run.
    #[inline(always)]
    pub(super) fn first_new_start(&self, regex: u32, run: Option<usize>) -> u64 {
        let named = match run {
            Some(run) => self.runs[run].named_until(),
            None => self.tried.get(regex),
        };
        named.max(self.floor).max(self.match_ends.get(regex))
    }

    /// Raises the floor as far as is quick to work out, for input that ends at `end`.
    #[inline(always)]
    pub(super) fn raise_floor(&mut self, tables: &RegexTables, text: &Text<'_>, end: u64) {
        let partial = self.literals.as_ref().map_or(0, NeedleCursor::pending);
        let mut floor = end.saturating_sub(tables.near.reach.max(partial as u64));
        if let Some(far) = &tables.far {
            floor = floor.min(far.lower_bound(&mut self.far, text, self.floor, end));
        }
        floor = self
            .runs
            .iter()
            .map(Run::earliest_start)
            .fold(floor, u64::min);
        trim(&mut self.runs);
        self.floor = self.floor.max(floor);
        self.match_ends.forget_up_to(self.floor);
        self.tried.forget_up_to(self.floor);
    }

    /// The first position that may be in a match that has not been reported.
    pub(super) fn first_pending(&self, tables: &RegexTables, text: &Text<'_>) -> u64 {
        let mut first = self
            .runs
            .iter()
            .map(Run::earliest_start)
            .fold(text.end(), u64::min);
        if let Some(factors) = &tables.far {
            let mut far = self.far;
            factors.update(&mut far, text, self.floor, text.end());
            first = first.min(far.cut);
        }
        let mut dfas = DfaLease::new(tables);
        (self.first_unnamed_start(tables, text, &mut dfas, first)).unwrap_or(first)
    }

    /// The first start before `limit` from which the rest of the text could begin a match, among
    /// those that no hit has named yet. Regexes with far factors are left out.
    pub(super) fn first_unnamed_start(
        &self,
        tables: &RegexTables,
        text: &Text<'_>,
        dfas: &mut DfaLease<'_>,
        limit: u64,
    ) -> Option<u64> {
        let end = text.end();
        let partial = self.literals.as_ref().map_or(0, NeedleCursor::pending) as u64;
        let first = self
            .floor
            .max(end.saturating_sub(tables.near.reach.max(partial)));
        (first..limit).find(|&start| {
            let is_allowed = |regex: u32| start >= self.match_ends.get(regex);
            let mut is_alive = |regex: u32| dfas.with(regex, text, |walker| walker.is_alive(start));
            if end - start <= tables.near.reach
                && (tables.near.beginning_with(text.byte(start)))
                    .any(|regex| is_allowed(regex) && is_alive(regex))
            {
                return true;
            }
            let Some(index) = tables.literals.as_ref().filter(|_| end - start <= partial) else {
                return false;
            };
            let mut bytes = [0; LONGEST_LITERAL];
            for (byte, at) in bytes.iter_mut().zip(start..end) {
                *byte = text.byte(at);
            }
            let owners = index.owners_after(&mut bytes[..(end - start) as usize]);
            // Thousands of words may share one assertion, so its last refusal is kept.
            let mut refused = None;
            owners.iter().any(|owner| {
                let (Role::Prefix { before } | Role::Whole { before, .. }) = owner.role else {
                    return false;
                };
                if refused == Some(before) || !owner.accepts_case(text, start..end) {
                    return false;
                }
                if text
                    .looks_at(start, before)
                    .is_some_and(|holding| holding != before)
                {
                    refused = Some(before);
                    return false;
                }
                is_allowed(owner.regex)
                    && (matches!(owner.role, Role::Whole { .. }) || is_alive(owner.regex))
            })
        })
    }
}
