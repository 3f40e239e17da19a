//! The search of one chunk: hits start runs, and the runs' matches are reported in order.
//!
//! Every hit that ends at or before the search's `position` has named its starts, and every run
//! has gone on that far. So a match that is settled can be reported, unless another run may have
//! one that comes before it. Only a leftmost search must also allow for hits that are still to
//! come, since a factor can lie far behind the start of its match.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::ControlFlow::{self, Break, Continue};
use core::ops::Range;

use super::hits::{Hit, find_literals};
use super::holdback::FarCut;
use super::run::Run;
use super::starts::{Lookahead, StartFinder};
use super::state::State;
use super::tables::RegexTables;
use super::text::{Input, Text};
use super::thread::Span;
use super::walker::DfaLease;
use crate::engine::found::{Match, MatchKind};
use crate::engine::sink::Sink;

/// Factors are looked for in slices of the chunk. If the search stops at a match, the work on the
/// rest of its slice is wasted. So after a stop, a slice is about twice as long as the way to that
/// match was, and each slice without a stop doubles the next.
const SHORTEST_SLICE: usize = if cfg!(any(test, fuzzing)) { 5 } else { 128 };
pub(super) const FIRST_SLICE: usize = 2 * SHORTEST_SLICE;
const LONGEST_SLICE: usize = 128 * SHORTEST_SLICE;

/// How far several runs go on before their matches are looked at.
const STEP: u64 = 64;

/// `Break` has the end of the match that filled the sink.
type Flow = ControlFlow<u64>;

pub(super) struct Search<'a> {
    tables: &'a RegexTables,
    state: &'a mut State,
    text: Text<'a>,
    /// The stream offset of position 0.
    origin: u64,
    dfas: DfaLease<'a>,
    position: u64,
    /// A copy of the state's cut, which is brought up to `position` only when it is needed.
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
            position: text.chunk_start,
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
        while self.position < self.text.end() {
            let end = self.text.end().min(self.position + LONGEST_SLICE as u64);
            self.find_hits(self.position..end, &mut hits);
            for hit in hits.drain(..) {
                self.take_hit(hit, Lookahead::Free);
            }
            self.position = end;
        }
        self.advance_runs();
        self.state.was_stopped = true;
    }

    #[inline(always)]
    fn run_slices(&mut self, sink: &mut impl Sink) -> Flow {
        if core::mem::take(&mut self.state.was_stopped) || self.text.input == Input::Ended {
            self.run_until(self.position, sink)?;
        }
        let mut hits = Vec::new();
        while self.position < self.text.end() {
            let end = self
                .text
                .end()
                .min(self.position + self.state.slice_len as u64);
            self.find_hits(self.position..end, &mut hits);
            if !hits.is_empty() {
                self.take_hits(&hits, sink)?;
                hits.clear();
            }
            if !self.state.runs.is_empty() {
                self.run_until(end, sink)?;
            }
            self.position = end;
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
    fn take_hits<S: Sink>(&mut self, hits: &[Hit], sink: &mut S) -> Flow {
        let lookahead = if self.runs_in_lockstep::<S>() {
            Lookahead::Forbidden
        } else {
            Lookahead::Free
        };
        for &hit in hits {
            if self.position < hit.end - 1 && !self.state.runs.is_empty() {
                self.run_until(hit.end - 1, sink)?;
            }
            self.position = hit.end - 1;
            self.take_hit(hit, lookahead);
        }
        Continue(())
    }

    #[inline(always)]
    fn take_hit(&mut self, hit: Hit, lookahead: Lookahead) {
        let mut finder = StartFinder {
            tables: self.tables,
            state: self.state,
            text: &self.text,
            dfas: &mut self.dfas,
            lookahead,
        };
        finder.take_hit(hit);
    }

    /// Whether the search stops at each match and keeps its other runs. Those must not get ahead
    /// of the match, since the caller is free to go on with other bytes.
    #[inline(always)]
    fn runs_in_lockstep<S: Sink>(&self) -> bool {
        !S::BATCHED && self.state.kind == MatchKind::Overlapping && self.tables.rules.len() > 1
    }

    /// Advances the runs to `limit`, and reports their matches. No further hit may end by then.
    #[inline(never)]
    fn run_until<S: Sink>(&mut self, limit: u64, sink: &mut S) -> Flow {
        let step = if self.runs_in_lockstep::<S>() {
            1
        } else {
            STEP
        };
        loop {
            self.position = match self.state.runs.len() {
                0 | 1 => limit,
                _ => limit.min(self.position + step),
            };
            loop {
                self.advance_runs();
                let Some((run, span)) = self.next_in_order() else {
                    break;
                };
                self.report(run, span, sink)?;
            }
            if self.position == limit {
                return Continue(());
            }
        }
    }

    #[inline(always)]
    fn advance_runs(&mut self) {
        let has_ended = self.text.input == Input::Ended;
        for index in (0..self.state.runs.len()).rev() {
            let run = &mut self.state.runs[index];
            if run.is_behind(self.position) || (has_ended && run.settled().is_none()) {
                (self.dfas).with(run.regex, &self.text, |walker| {
                    run.advance(walker, self.position)
                });
            }
            self.remove_if_over(index);
        }
    }

    #[inline(always)]
    fn remove_if_over(&mut self, index: usize) {
        if self.state.runs[index].is_over() {
            let run = self.state.runs.swap_remove(index);
            let placement = &self.tables.rules[run.regex as usize].placement;
            if run.named_until() > self.state.floor && placement.has_many_starts() {
                self.state.tried.set(run.regex, run.named_until());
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
        let is_next =
            span.end <= self.position && !(is_leftmost && self.may_start_unnamed(span.start));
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
            if !run.has_untried_before(self.position) {
                return Some(index);
            }
            // One of the starts that it left for later might have a match that ends sooner.
            (self.dfas).with(run.regex, &self.text, |walker| {
                run.advance_all(walker, self.position)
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
        let near_is_open = start + tables.near_reach > self.position;
        let far_is_open = tables.far.as_ref().is_some_and(|far| {
            far.update(&mut self.far, &self.text, self.state.floor, self.position);
            self.far.cut <= start
        });
        if self.position < self.text.end() {
            return near_is_open || far_is_open;
        }
        // The match would have to wait for another chunk, so it is worth finding out.
        if near_is_open {
            let first =
                (self.state).first_unnamed_start(tables, &self.text, &mut self.dfas, start + 1);
            if first.is_some() {
                return true;
            }
        }
        far_is_open && self.try_far_regexes(start)
    }

    /// Tries the regexes with far factors, until one has an undecided start that is `last` or
    /// earlier. Each is given all its starts, or it would be tried again for every waiting match.
    fn try_far_regexes(&mut self, last: u64) -> bool {
        for &regex in self.tables.far.iter().flat_map(|far| &far.regexes) {
            let reach = self.tables.rules[regex as usize].placement.reach.max as u64;
            let first = (self.state.first_new_start(regex, None).max(self.far.cut))
                .max((self.position + 1).saturating_sub(reach));
            if first > last || self.state.run_of(regex).is_some() {
                continue;
            }
            let mut run = Run::new(regex, first..self.position);
            (self.dfas).with(regex, &self.text, |walker| {
                run.advance(walker, self.position)
            });
            let is_undecided = !run.is_over() && run.earliest_start() <= last;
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
        let mut stop = match_end.max(self.text.chunk_start);
        // A run that has got further must start again, unless the bytes up to there are consumed.
        let is_overlapping = self.state.kind == MatchKind::Overlapping;
        for run in &self.state.runs {
            if is_overlapping || (match_end < self.text.chunk_start && run.is_long()) {
                stop = stop.max(run.progress());
            }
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
        let consumed = (stop - self.text.chunk_start) as usize;
        state.slice_len = 2 * consumed.clamp(SHORTEST_SLICE / 2, LONGEST_SLICE / 2);
        self.rewind_literals(stop);
        stop
    }

    /// Gives the search for literals the partial match that it had at `position`.
    fn rewind_literals(&mut self, position: u64) {
        if let Some(literals) = &mut self.state.literals
            && literals.offset() != position
        {
            let longest = literals.needles().longest() as u64;
            literals.restart_at(self.state.floor.max((position + 1).saturating_sub(longest)));
            while literals.offset() < position {
                let bytes = self.text.piece(literals.offset(), position);
                find_literals(literals, bytes, &mut Vec::new());
            }
        }
    }
}
