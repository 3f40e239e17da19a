//! Races straddle and its peers on one row, and checks their answers.

use std::borrow::Cow;
use std::time::Duration;

use crate::cell::{Cell, Peer, PeerSpeed, is_tiny};
use crate::chunks::{Chunks, Path, Searcher, Tally};
use crate::hyperscan::Hyperscan;
use crate::ours::Straddle;
use crate::peers::{AhoCorasick, MemmemCarry, Regex, Textbook};
use crate::row::{Case, Needles, Row};
use crate::support::race::{Schedule, gigabytes_per_second};

/// A peer that takes this many times as long as another in its first turns cannot be the fastest.
/// It takes no more turns, as the slowest peers would use most of the benchmark's time.
const OUTCLASSED: u32 = 2;

/// A few of the scheduler's time slices. A peer that is further behind was not just unlucky.
const LONGEST_INTERRUPTION: Duration = Duration::from_millis(20);

/// How much time a cell is given.
#[derive(Clone, Copy)]
pub struct Effort {
    schedule: Schedule,
    /// Longer input is sampled.
    most_bytes: usize,
    most_bytes_in_tiny_chunks: usize,
}

impl Effort {
    pub const FULL: Self = Self {
        schedule: Schedule::with_budget(Duration::from_millis(20)),
        most_bytes: usize::MAX,
        most_bytes_in_tiny_chunks: 256 << 10,
    };

    pub const QUICK: Self = Self {
        schedule: Schedule {
            fewest_turns: 3,
            turn: Duration::from_micros(300),
            budget: Duration::ZERO,
        },
        most_bytes: 512 << 10,
        most_bytes_in_tiny_chunks: 64 << 10,
    };
}

struct Entrant<'a> {
    peer: Peer,
    searcher: Box<dyn Searcher + 'a>,
}

/// Input, and the answer that every contender must give for it.
struct Sample<'a> {
    input: Cow<'a, [u8]>,
    answer: Tally,
}

impl<'a> Sample<'a> {
    /// Takes pieces from all over a long input, as its parts differ.
    fn new(whole: &'a [u8], most_bytes: usize, judge: &dyn Searcher) -> Self {
        const PIECES: usize = 32;
        let input: Cow<[u8]> = if whole.len() <= most_bytes {
            whole.into()
        } else {
            let parts = whole.chunks_exact(whole.len() / PIECES);
            let pieces: Vec<&[u8]> = parts.map(|part| &part[..most_bytes / PIECES]).collect();
            pieces.concat().into()
        };
        let answer = judge.search(Chunks {
            input: &input,
            len: input.len(),
            path: Path::Feed,
        });
        Self { input, answer }
    }
}

/// Everything built for a row, so that no building is timed.
pub struct Lineup<'a> {
    section: &'static str,
    row: &'a Row,
    schedule: Schedule,
    straddle: Straddle,
    entrants: Vec<Entrant<'a>>,
    sample: Sample<'a>,
    sample_for_tiny_chunks: Sample<'a>,
}

impl<'a> Lineup<'a> {
    pub fn new(
        section: &'static str,
        row: &'a Row,
        hyperscan: Option<&'a Hyperscan>,
        effort: Effort,
    ) -> Self {
        let entrants = entrants(&row.needles, hyperscan);
        let sample = |most_bytes| Sample::new(&row.input, most_bytes, &*entrants[0].searcher);
        Self {
            section,
            row,
            schedule: effort.schedule,
            straddle: Straddle::new(&row.needles),
            sample: sample(effort.most_bytes),
            sample_for_tiny_chunks: sample(effort.most_bytes_in_tiny_chunks),
            entrants,
        }
    }

    pub fn bytes_per_match(&self) -> Option<f64> {
        let Sample { input, answer } = &self.sample;
        (answer.count > 0).then(|| input.len() as f64 / answer.count as f64)
    }

    pub fn race(&self, path: Path, chunk_len: usize) -> Cell {
        let Sample { input, answer } = if is_tiny(chunk_len) {
            &self.sample_for_tiny_chunks
        } else {
            &self.sample
        };
        let chunks = Chunks {
            input,
            len: chunk_len,
            path,
        };
        let run = |name: &str, searcher: &dyn Searcher| {
            let (row, path) = (&self.row.name, path.name());
            let mut tally = searcher.search(chunks);
            if self.row.needles.case == Case::UnicodeFolded {
                tally = tally.without_needles();
            }
            assert_eq!(tally, *answer, "{name} on {row}: {path}, {chunk_len} B");
        };
        let run_peer = |entrant: &Entrant| run(entrant.peer.name(), &*entrant.searcher);

        let mut times = self.qualify(run_peer);

        // For tiny chunks Hyperscan always stays in, as the summary gives a ratio to it.
        let is_needed = |peer| peer == Peer::Hyperscan && is_tiny(chunk_len);
        let limit = *times.iter().min().unwrap() * OUTCLASSED;
        let finalists: Vec<(&Entrant, &mut Duration)> = (self.entrants.iter().zip(&mut times))
            .filter(|(entrant, time)| **time < limit || is_needed(entrant.peer))
            .collect();
        let mut runs: Vec<Box<dyn FnMut()>> = vec![Box::new(|| run("straddle", &self.straddle))];
        for &(entrant, _) in &finalists {
            runs.push(Box::new(move || run_peer(entrant)));
        }
        let results = self.schedule.race(&mut runs);
        for ((_, time), result) in finalists.into_iter().zip(&results[1..]) {
            *time = *result;
        }

        Cell {
            section: self.section,
            row: self.row.name.clone(),
            path,
            chunk_len,
            speed: gigabytes_per_second(input.len(), results[0]),
            peers: self.peer_speeds(input.len(), &times),
        }
    }

    /// Each peer's better time in two turns, so that one interruption cannot put it out.
    fn qualify(&self, run: impl Fn(&Entrant)) -> Vec<Duration> {
        let turn = |entrant| self.schedule.take_turn(&mut || run(entrant));
        let mut times: Vec<Duration> = self.entrants.iter().map(turn).collect();
        let hopeless = *times.iter().min().unwrap() * OUTCLASSED + LONGEST_INTERRUPTION;
        for (time, entrant) in times.iter_mut().zip(&self.entrants) {
            if *time < hopeless {
                *time = turn(entrant).min(*time);
            }
        }
        times
    }

    /// A peer that entered in several ways counts at its best.
    fn peer_speeds(&self, bytes: usize, times: &[Duration]) -> Vec<PeerSpeed> {
        let speed = |(entrant, &time): (&Entrant, _)| PeerSpeed {
            peer: entrant.peer,
            speed: gigabytes_per_second(bytes, time),
        };
        let mut speeds: Vec<PeerSpeed> = self.entrants.iter().zip(times).map(speed).collect();
        speeds.dedup_by(|next, kept| {
            let is_same = next.peer == kept.peer;
            if is_same {
                kept.speed = kept.speed.max(next.speed);
            }
            is_same
        });
        speeds
    }
}

/// The peers that can search for these needles. The first one's answer is taken as right.
fn entrants<'a>(needles: &'a Needles, hyperscan: Option<&'a Hyperscan>) -> Vec<Entrant<'a>> {
    let mut entrants = Vec::new();
    let mut enter = |peer, searcher| entrants.push(Entrant { peer, searcher });
    if needles.case == Case::UnicodeFolded {
        enter(Peer::Regex, Box::new(Regex::new(needles)));
        return entrants;
    }
    enter(Peer::AhoCorasick, Box::new(AhoCorasick::new(needles)));
    if let Some(searcher) = AhoCorasick::with_prefilter(needles) {
        enter(Peer::AhoCorasick, Box::new(searcher));
    }
    if let ([needle], Case::Exact) = (&needles.list[..], needles.case) {
        enter(Peer::Textbook, Box::new(Textbook::new(needle)));
        enter(Peer::Memmem, Box::new(MemmemCarry::new(needle)));
    }
    if let Some(hyperscan) = hyperscan {
        enter(Peer::Hyperscan, Box::new(hyperscan.compile(needles)));
    }
    entrants
}
