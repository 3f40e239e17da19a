//! One stream's search for regexes, from chunk to chunk.

use alloc::sync::Arc;

use super::search::{FIRST_SLICE, Search};
use super::state::{Marks, State};
use super::tables::RegexTables;
use super::text::{CONTEXT, Held, Input};
use crate::engine::found::{Match, MatchKind};
use crate::engine::partial::HeldText;
use crate::engine::sink::Sink;

#[derive(Clone)]
pub(crate) struct RegexCursor {
    tables: Arc<RegexTables>,
    state: State,
    /// The bytes from one character before the state's floor on, at least.
    held: Held,
    /// The position of the next byte.
    position: u64,
    /// The stream offset of position 0.
    origin: u64,
}

impl RegexCursor {
    pub(in crate::engine) fn new(tables: Arc<RegexTables>, kind: MatchKind) -> Self {
        Self {
            state: State::new(&tables, kind, FIRST_SLICE),
            tables,
            held: Held::default(),
            position: 0,
            origin: 0,
        }
    }

    /// Searches until `sink` is full at most, and returns the bytes consumed.
    #[inline(never)]
    pub(in crate::engine) fn search(&mut self, chunk: &[u8], sink: &mut impl Sink) -> usize {
        let text = self.held.with(chunk, self.position, Input::MayGoOn);
        let stop = Search::new(&self.tables, &mut self.state, text, self.origin).run(sink);
        self.state.raise_floor(&self.tables, &text, stop);
        self.consume(&chunk[..(stop - self.position) as usize])
    }

    #[inline(always)]
    fn consume(&mut self, bytes: &[u8]) -> usize {
        self.position += bytes.len() as u64;
        let needed = (self.position - self.state.floor) as usize + CONTEXT;
        self.held.push(bytes, needed);
        bytes.len()
    }

    pub(in crate::engine) fn next_held(&mut self) -> Option<Match> {
        let text = self.held.with(&[], self.position, Input::Ended);
        let mut found = None;
        Search::new(&self.tables, &mut self.state, text, self.origin).run(&mut found);
        found
    }

    /// Starts afresh at `offset`, where assertions see the bytes `before` it.
    #[inline(never)]
    pub(in crate::engine) fn restart_after(&mut self, offset: u64, before: &[u8]) {
        let context = &before[before.len().saturating_sub(CONTEXT)..];
        self.held.replace(context);
        self.position = context.len() as u64;
        self.origin = offset.wrapping_sub(self.position);
        self.state.restart_at(self.position);
    }

    #[inline]
    pub(in crate::engine) fn offset(&self) -> u64 {
        self.origin.wrapping_add(self.position)
    }

    pub(in crate::engine) fn pending(&self) -> usize {
        let text = self.held.with(&[], self.position, Input::MayGoOn);
        (self.position - self.state.first_pending(&self.tables, &text)) as usize
    }

    pub(in crate::engine) fn kind(&self) -> MatchKind {
        self.state.kind
    }

    pub(in crate::engine) fn fingerprint(&self) -> u64 {
        self.tables.fingerprint()
    }

    pub(in crate::engine) fn held_text(&self) -> HeldText {
        let pending = self.pending();
        let (earlier, bytes) = self
            .held
            .bytes()
            .split_at(self.held.bytes().len() - pending);
        let first = self.position - pending as u64;
        HeldText {
            context: earlier[earlier.len().saturating_sub(CONTEXT)..].to_vec(),
            pending: bytes.to_vec(),
            match_ends: (self.state.match_ends.0.iter())
                .filter(|&&(_, end)| end > first)
                .map(|&(regex, end)| (regex, end - first))
                .collect(),
        }
    }

    /// Searches the pending bytes again. Returns `None` if no search can have held this text.
    pub(in crate::engine) fn restore(&mut self, offset: u64, saved: &HeldText) -> Option<()> {
        let len = saved.pending.len() as u64;
        let ends = &saved.match_ends;
        let is_possible = saved.context.len() <= CONTEXT
            && (ends.is_empty() || self.kind() == MatchKind::Overlapping)
            && ends.is_sorted_by(|(a, _), (b, _)| a < b)
            && (ends.iter()).all(|&(regex, end)| {
                (regex as usize) < self.tables.rules.len() && (1..=len).contains(&end)
            });
        if !is_possible {
            return None;
        }
        self.restart_after(offset.wrapping_sub(len), &saved.context);
        let ends = ends
            .iter()
            .map(|&(regex, end)| (regex, self.position + end));
        self.state.match_ends = Marks(ends.collect());

        let text = self
            .held
            .with(&saved.pending, self.position, Input::MayGoOn);
        Search::new(&self.tables, &mut self.state, text, self.origin).replay();
        self.state.raise_floor(&self.tables, &text, text.end());
        self.consume(&saved.pending);
        Some(())
    }
}
