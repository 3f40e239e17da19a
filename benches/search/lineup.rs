//! Races straddle and its peers on one cell, and checks their answers.

use std::time::Duration;

use aho_corasick::AhoCorasick;
use straddle::{MatchKind, Pattern};

use crate::cells::{Case, Cell};
use crate::hyperscan::{Database, Hyperscan};
use crate::peers::{self, MemmemCarry, Tally, Textbook};
use crate::support::race::{gigabytes_per_second, race};

/// Time for each contender, at each chunk size of each cell.
pub const BUDGET: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contender {
    Straddle,
    Textbook,
    Memmem,
    AhoCorasick,
    Hyperscan,
}

impl Contender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Straddle => "straddle",
            Self::Textbook => "textbook KMP",
            Self::Memmem => "memmem + carry",
            Self::AhoCorasick => "aho-corasick",
            Self::Hyperscan => "Hyperscan",
        }
    }
}

/// In GB/s.
pub struct Speed {
    pub contender: Contender,
    pub speed: f64,
}

/// Everything built for a cell, so that no building is timed.
pub struct Lineup<'a> {
    cell: &'a Cell,
    pattern: Pattern,
    automaton: AhoCorasick,
    database: Option<Database<'a>>,
    pub overlapping: Tally,
    non_overlapping: Tally,
}

impl<'a> Lineup<'a> {
    pub fn new(cell: &'a Cell, hyperscan: Option<&'a Hyperscan>) -> Self {
        let (pattern, automaton) = (
            peers::pattern(&cell.needles),
            peers::automaton(&cell.needles),
        );
        let mut overlapping = Tally::default();
        for found in automaton.find_overlapping_iter(&*cell.input) {
            overlapping.add(found.end() as u64);
        }
        let non_overlapping =
            peers::straddle(&pattern, MatchKind::NonOverlapping, &cell.input, usize::MAX);
        let database = hyperscan.map(|hyperscan| hyperscan.compile(&cell.needles));
        Self {
            cell,
            pattern,
            automaton,
            database,
            overlapping,
            non_overlapping,
        }
    }

    /// The speed of each contender that can search this cell, straddle first.
    pub fn race(&self, chunk_len: usize) -> Vec<Speed> {
        let (input, needles) = (&*self.cell.input, &self.cell.needles);
        let (mut names, mut runs) = (Vec::new(), Vec::new());
        let mut enter = |contender: Contender, run| {
            names.push(contender);
            runs.push(self.checked(contender, run));
        };
        let kind = MatchKind::Overlapping;
        enter(
            Contender::Straddle,
            Box::new(move || peers::straddle(&self.pattern, kind, input, chunk_len)),
        );
        if let ([needle], Case::Exact) = (&needles.list[..], needles.case) {
            let (textbook, memmem) = (Textbook::new(needle), MemmemCarry::new(needle));
            enter(
                Contender::Textbook,
                Box::new(move || textbook.search(input, chunk_len)),
            );
            enter(
                Contender::Memmem,
                Box::new(move || memmem.search(input, chunk_len)),
            );
        }
        enter(
            Contender::AhoCorasick,
            Box::new(|| peers::aho_corasick(&self.automaton, input, chunk_len)),
        );
        if let Some(database) = &self.database {
            enter(
                Contender::Hyperscan,
                Box::new(|| database.search(input, chunk_len)),
            );
        }
        let speed = |(contender, time)| Speed {
            contender,
            speed: gigabytes_per_second(input.len(), time),
        };
        names
            .into_iter()
            .zip(race(&mut runs, BUDGET))
            .map(speed)
            .collect()
    }

    fn checked<'r>(
        &'r self,
        contender: Contender,
        run: Box<dyn Fn() -> Tally + 'r>,
    ) -> Box<dyn FnMut() + 'r> {
        let expected = match contender {
            Contender::AhoCorasick => self.non_overlapping,
            _ => self.overlapping,
        };
        Box::new(move || {
            assert_eq!(
                run(),
                expected,
                "{} on {}",
                contender.name(),
                self.cell.name
            )
        })
    }
}
