//! The matches that are certain, but that the sink had no room for.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::engine::found::Match;
use crate::engine::set::automaton::{Automaton, MatchId};

#[derive(Clone)]
pub(super) enum Waiting {
    None,
    /// This state's needle and all the shorter ones, which end at the stream's offset.
    Shorter(MatchId),
    /// The next one last. There is at least one.
    #[allow(clippy::box_collection, reason = "keeps a matcher under 100 bytes")]
    Listed(Box<Vec<Match>>),
}

impl Waiting {
    pub(super) fn last_first(matches: Vec<Match>) -> Self {
        if matches.is_empty() {
            Self::None
        } else {
            Self::Listed(Box::new(matches))
        }
    }

    #[inline(always)]
    pub(super) fn peek(&self, automaton: &Automaton, offset: u64) -> Option<Match> {
        match self {
            Self::None => None,
            Self::Shorter(id) => Some(automaton.match_state(*id).ending_at(offset)),
            Self::Listed(matches) => matches.last().copied(),
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, automaton: &Automaton, offset: u64) -> Option<Match> {
        match self {
            Self::None => None,
            Self::Shorter(id) => {
                let state = automaton.match_state(*id);
                *self = state.shorter().map_or(Self::None, Self::Shorter);
                Some(state.ending_at(offset))
            }
            Self::Listed(matches) => {
                let next = matches.pop();
                if matches.is_empty() {
                    *self = Self::None;
                }
                next
            }
        }
    }
}
