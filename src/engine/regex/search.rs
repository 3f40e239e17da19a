//! The search of one chunk: hits start runs, and the runs' matches are reported in order.
//!
//! The search has a *time*, which is a position. Every hit that ends by then has named its starts,
//! and every run has gone on that far. So a match that is settled can be reported unless another
//! run may come before it. Only a leftmost search must also think of hits that are still to come.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::ControlFlow::{self, Break, Continue};
use core::ops::Range;

use super::hits::{Hit, Owner, Role, Source, find_literals};
use super::holdback::FarCut;
use super::run::{Run, Span};
use super::state::State;
use super::tables::{DfaLease, RegexTables};
use super::text::{Input, Text};
use crate::engine::found::{Match, MatchKind};
use crate::engine::sink::Sink;

/// Factors are looked for in slices of the chunk. What lies after a match at which the search
/// stops is wasted, so slices are about as long as the last search, and grow while none stops.
const SHORTEST_SLICE: usize = if cfg!(any(test, fuzzing)) { 5 } else { 128 };
pub(super) const FIRST_SLICE: usize = 2 * SHORTEST_SLICE;
const LONGEST_SLICE: usize = 128 * SHORTEST_SLICE;

/// How far several runs go on before their matches are looked at.
const STEP: u64 = 64;

/// A regex whose hits can name more starts than this remembers which it has tried.
const FEW_STARTS: usize = 16;

/// `Break` has the end of the match that filled the sink.
type Flow = ControlFlow<u64>;

pub(super) struct Search<'a> {
    tables: &'a RegexTables,
    state: &'a mut State,
    text: Text<'a>,
    /// The stream offset of position 0.
    origin: u64,
    dfas: DfaLease<'a>,
    time: u64,
    /// The state's own, moved on to some earlier time of this search.
    far: FarCut,
}

impl<'a> Search<'a> {
    #[inline(always)]
    pub(super) fn new(
        tables: &'a RegexTables,
        state: &'a mut State,
        text: Text<'a>,
        origin: u64,
    ) -> Self {
        Self {
            tables,
            far: state.far,
            state,
            text,
            origin,
            dfas: DfaLease::new(tables),
            time: text.seam,
        }
    }

    /// Searches until the sink is full, and returns the position up to which the chunk is consumed.
    #[inline(always)]
    pub(super) fn run(&mut self, sink: &mut impl Sink) -> u64 {
        match self.run_slices(sink) {
            Continue(()) => self.text.end(),
            Break(match_end) => self.stop_after(match_end),
        }
    }

    /// Takes in the whole chunk, and reports nothing.
    pub(super) fn replay(&mut self) {
        let mut hits = Vec::new();
        while self.time < self.text.end() {
            let end = self.text.end().min(self.time + LONGEST_SLICE as u64);
            self.find_hits(self.time..end, &mut hits);
            hits.drain(..).for_each(|hit| self.take_hit(hit));
            self.time = end;
        }
        self.advance_runs();
        self.state.was_stopped = true;
    }

    #[inline(always)]
    fn run_slices(&mut self, sink: &mut impl Sink) -> Flow {
        if core::mem::take(&mut self.state.was_stopped) || self.text.input == Input::Ended {
            self.run_until(self.time, sink)?;
        }
        let mut hits = Vec::new();
        while self.time < self.text.end() {
            let end = self.text.end().min(self.time + self.state.slice_len as u64);
            self.find_hits(self.time..end, &mut hits);
            if !hits.is_empty() {
                self.take_hits(&hits, sink)?;
                hits.clear();
            }
            if !self.state.runs.is_empty() {
                self.run_until(end, sink)?;
            }
            self.time = end;
            self.state.slice_len = LONGEST_SLICE.min(2 * self.state.slice_len);
        }
        Continue(())
    }

    #[inline(always)]
    fn find_hits(&mut self, slice: Range<u64>, hits: &mut Vec<Hit>) {
        if let Some(literals) = &mut self.state.literals {
            find_literals(literals, self.text.piece(slice.start, slice.end), hits);
        }
        if let Some(windows) = &self.tables.windows {
            let literal_hits = hits.len();
            windows.find(&self.text, slice, hits);
            if 0 < literal_hits && literal_hits < hits.len() {
                hits.sort_by_key(|hit| hit.end);
            }
        }
    }

    #[inline(never)]
    fn take_hits(&mut self, hits: &[Hit], sink: &mut impl Sink) -> Flow {
        for &hit in hits {
            if self.time < hit.end - 1 && !self.state.runs.is_empty() {
                self.run_until(hit.end - 1, sink)?;
            }
            self.time = hit.end - 1;
            self.take_hit(hit);
        }
        Continue(())
    }

    #[inline(always)]
    fn take_hit(&mut self, hit: Hit) {
        match (hit.source, &self.tables.literals, &self.tables.windows) {
            (Source::Needle(needle), Some(literals), _) => {
                let len = literals.needles().get(needle as usize).len();
                let span = hit.end - len as u64..hit.end;
                for owner in literals.owners(needle as usize) {
                    self.take_literal(owner, span.clone());
                }
            }
            (Source::Bucket(bucket), _, Some(windows)) => {
                for regex in windows.regexes(bucket as usize, hit, self.text) {
                    self.name_starts(regex, hit.end, hit.last_end);
                }
            }
            _ => unreachable!("a hit comes from an index that exists"),
        }
    }

    #[inline(always)]
    fn take_literal(&mut self, owner: &Owner, Range { start, end }: Range<u64>) {
        if start < self.state.floor || !owner.accepts_case(&self.text, start..end) {
            return;
        }
        let text = &self.text;
        let holds = |at, looks| text.looks_at(at, looks).map(|holding| holding == looks);
        match owner.role {
            Role::Inner => {}
            Role::Prefix { before } | Role::Whole { before, .. } => {
                let at_start = holds(start, before);
                if at_start == Some(false) {
                    return;
                }
                if let Role::Whole { after, .. } = owner.role {
                    let at_end = holds(end, after);
                    if at_end == Some(false) || start < self.state.match_ends.get(owner.regex) {
                        return;
                    }
                    if at_start.and(at_end).is_some() && self.run_of(owner.regex).is_none() {
                        let run = Run::settled_at(owner.regex, Span { start, end });
                        return self.state.runs.push(run);
                    }
                }
            }
        }
        self.name_starts(owner.regex, end, end);
    }

    /// Has a regex tried at each start from which its factor could end from `end` to `last_end`.
    ///
    /// A later hit never needs an earlier start than this one names: that start would be too far
    /// back, or behind the same byte that cannot come before the factor.
    #[inline]
    fn name_starts(&mut self, regex: u32, end: u64, last_end: u64) {
        let placement = &self.tables.rules[regex as usize].placement;
        let run = self.run_of(regex);
        let lowest =
            (self.first_new_start(regex, run)).max(end.saturating_sub(placement.reach.max as u64));
        let mut first = lowest.max(end.saturating_sub(placement.len as u64));
        while first > lowest && placement.before.contains(self.text.byte(first - 1)) {
            first -= 1;
        }
        let until = (last_end + 1).saturating_sub(placement.reach.min as u64);
        self.add_starts(regex, run, first..until);
    }

    #[inline(always)]
    fn run_of(&self, regex: u32) -> Option<usize> {
        self.state.runs.iter().position(|run| run.regex == regex)
    }

    #[inline(always)]
    fn first_new_start(&self, regex: u32, run: Option<usize>) -> u64 {
        let named = match run {
            Some(run) => self.state.runs[run].named_until(),
            None => self.state.tried.get(regex),
        };
        (named.max(self.state.floor)).max(self.state.match_ends.get(regex))
    }

    #[inline(always)]
    fn add_starts(&mut self, regex: u32, run: Option<usize>, starts: Range<u64>) {
        match run {
            _ if starts.is_empty() => {}
            Some(run) => self.state.runs[run].add_starts(starts),
            None => self.state.runs.push(Run::new(regex, starts)),
        }
    }

    /// Moves the time on to `horizon`, up to which no further hit ends.
    #[inline(never)]
    fn run_until<S: Sink>(&mut self, horizon: u64, sink: &mut S) -> Flow {
        // An overlapping search that stops at each match keeps its other runs, so they must not
        // get ahead of that match.
        let keeps_pace = !S::BATCHED && self.state.kind == MatchKind::Overlapping;
        let step = if keeps_pace { 1 } else { STEP };
        loop {
            self.time = match self.state.runs.len() {
                0 | 1 => horizon,
                _ => horizon.min(self.time + step),
            };
            loop {
                self.advance_runs();
                let Some((run, span)) = self.next_in_order() else {
                    break;
                };
                self.report(run, span, sink)?;
            }
            if self.time == horizon {
                return Continue(());
            }
        }
    }

    #[inline(always)]
    fn advance_runs(&mut self) {
        for index in (0..self.state.runs.len()).rev() {
            let run = &mut self.state.runs[index];
            if run.can_advance(self.time) {
                (self.dfas).with(run.regex, &self.text, |course| {
                    run.advance(course, self.time)
                });
            }
            self.remove_if_over(index);
        }
    }

    #[inline(always)]
    fn remove_if_over(&mut self, index: usize) {
        if self.state.runs[index].is_over() {
            let run = self.state.runs.swap_remove(index);
            if run.named_until() > self.state.floor {
                let reach = self.tables.rules[run.regex as usize].placement.reach;
                if reach.max > reach.min.saturating_add(FEW_STARTS) {
                    self.state.tried.set(run.regex, run.named_until());
                }
            }
        }
    }

    /// The run whose match is to be reported now, if any, and that match.
    #[inline(always)]
    fn next_in_order(&mut self) -> Option<(usize, Span)> {
        let is_leftmost = self.state.kind == MatchKind::LeftmostLongest;
        let index = match self.state.runs.len() {
            0 => return None,
            1 => 0,
            _ if is_leftmost => self.first_by_start()?,
            _ => self.first_by_end()?,
        };
        let span = self.state.runs[index].settled()?;
        let is_next = span.end <= self.time && !(is_leftmost && self.may_start_unnamed(span.start));
        is_next.then_some((index, span))
    }

    fn first_by_start(&self) -> Option<usize> {
        let runs = &self.state.runs;
        (0..runs.len()).min_by_key(|&index| {
            let run = &runs[index];
            let end = run.settled().map_or(u64::MAX, |span| span.end);
            (run.earliest_start(), Reverse(end), run.regex)
        })
    }

    fn first_by_end(&mut self) -> Option<usize> {
        loop {
            let runs = &mut self.state.runs;
            runs.iter().find_map(Run::settled)?;
            let key = |&index: &usize| (runs[index].earliest_by_end(), runs[index].regex);
            let index = (0..runs.len()).min_by_key(key)?;
            let run = &mut runs[index];
            if !run.has_untried_before(self.time) {
                return Some(index);
            }
            // One of the starts that it left for later might have a match that ends sooner.
            (self.dfas).with(run.regex, &self.text, |course| {
                run.advance_all(course, self.time)
            });
            self.remove_if_over(index);
        }
    }

    /// Whether a match that starts at `start` or before may have a factor that is still to come.
    fn may_start_unnamed(&mut self, start: u64) -> bool {
        let tables = self.tables;
        if tables.rules.len() == 1 || self.text.input == Input::Ended {
            return false;
        }
        let near_is_open = start + tables.near_reach > self.time;
        let far_is_open = tables.far.as_ref().is_some_and(|far| {
            far.update(&mut self.far, &self.text, self.state.floor, self.time);
            self.far.cut <= start
        });
        if self.time < self.text.end() {
            return near_is_open || far_is_open;
        }
        // The match would have to wait for another chunk, so it is worth finding out.
        near_is_open
            && (self.state)
                .first_unnamed_start(tables, &self.text, &mut self.dfas, start + 1)
                .is_some()
            || far_is_open && self.wake_far_regexes(start)
    }

    /// Tries the regexes with far factors at the starts up to `last`, until one stays undecided.
    fn wake_far_regexes(&mut self, last: u64) -> bool {
        for &regex in self.tables.far.iter().flat_map(|far| &far.regexes) {
            let reach = self.tables.rules[regex as usize].placement.reach.max as u64;
            let run = self.run_of(regex);
            let first = (self.first_new_start(regex, run).max(self.far.cut))
                .max((self.time + 1).saturating_sub(reach));
            if run.is_some() || first > last {
                continue;
            }
            let mut run = Run::new(regex, first..last + 1);
            (self.dfas).with(regex, &self.text, |course| run.advance(course, self.time));
            let is_undecided = !run.is_over();
            self.state.runs.push(run);
            if is_undecided {
                return true;
            }
            self.remove_if_over(self.state.runs.len() - 1);
        }
        false
    }

    #[inline(always)]
    fn report(&mut self, index: usize, Span { start, end }: Span, sink: &mut impl Sink) -> Flow {
        let state = &mut *self.state;
        let regex = state.runs[index].regex;
        if state.kind == MatchKind::Overlapping {
            state.match_ends.set(regex, end);
            state.runs[index].raise_floor(end);
        } else {
            state.floor = end;
            state.runs.iter_mut().for_each(|run| run.raise_floor(end));
        }
        let offset = self.origin.wrapping_add(end);
        sink.push(Match::new(offset, (end - start) as u32, regex));
        if sink.is_full() {
            Break(end)
        } else {
            Continue(())
        }
    }

    /// Takes the state back to just after a match, or as near to that as the other runs allow.
    fn stop_after(&mut self, match_end: u64) -> u64 {
        let mut stop = match_end.max(self.text.seam);
        if self.state.kind == MatchKind::Overlapping {
            stop = self
                .state
                .runs
                .iter()
                .map(Run::progress)
                .fold(stop, u64::max);
        }
        for index in (0..self.state.runs.len()).rev() {
            self.state.runs[index].rewind_to(stop);
            self.remove_if_over(index);
        }
        let state = &mut *self.state;
        for (_, until) in &mut state.tried.0 {
            *until = stop.min(*until);
        }
        state.was_stopped = true;
        state.slice_len =
            (2 * (stop - self.text.seam) as usize).clamp(SHORTEST_SLICE, LONGEST_SLICE);

        if let Some(literals) = state
            .literals
            .as_mut()
            .filter(|cursor| cursor.offset() != stop)
        {
            let longest = literals.needles().longest() as u64;
            literals.restart_at(state.floor.max((stop + 1).saturating_sub(longest)));
            while literals.offset() < stop {
                let bytes = self.text.piece(literals.offset(), stop);
                find_literals(literals, bytes, &mut Vec::new());
            }
        }
        stop
    }
}
