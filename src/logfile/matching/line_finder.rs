//! A short cut to the next whole line in which a regex matches.
//!
//! The streaming matcher looks for a rare part of each regex, and tries the regex around it. That
//! is many times faster than an automaton that reads every byte, unless the part is common in this
//! input, and then it is several times slower. Only the input can tell. So both are timed on a
//! sample now and then, and the faster one searches on. They find the same lines.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::vec::Vec;

use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{HalfMatch, Input, meta};
use regex_syntax::hir::Hir;

use super::leftmost::Found;
use super::text::Text;
use crate::logfile::event::NeedleIndex;
use crate::{MatchKind, Pattern};

/// One automaton for more regexes than this takes long to build, and outgrows its cache.
const MOST_REGEXES: usize = 1000;

const SAMPLE_LEN: usize = 4 << 10;

/// A trial is made only in a read of this length, so that it adds little to the work.
const SHORTEST_READ_FOR_TRIAL: usize = 16 * SAMPLE_LEN;

/// The matcher is chosen only if it is faster on the sample by this much. Where matches are rare
/// both are fast, but the matcher loses much more if they turn out to be frequent.
const LEAST_GAIN: Duration = Duration::from_micros(1);

/// While the trials agree they grow rarer, down to one in this many reads.
const MOST_READS_PER_TRIAL: u32 = 8;

/// The automaton's states that earlier searches have built.
type SpareCaches = Arc<Mutex<Vec<meta::Cache>>>;

/// The states of one search. The regex has a pool of its own, but would take from it for each
/// line, which is slow on several threads.
struct Cache {
    taken: Option<meta::Cache>,
    spare: SpareCaches,
}

impl Cache {
    #[inline]
    fn get(&mut self, regex: &meta::Regex) -> &mut meta::Cache {
        self.taken.get_or_insert_with(|| {
            let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
            spare.unwrap_or_else(|| regex.create_cache())
        })
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        if let Some(cache) = self.taken.take()
            && let Ok(mut spare) = self.spare.lock()
        {
            spare.push(cache);
        }
    }
}

/// All the regexes of a pattern as one automaton, which is built when it is first needed.
#[derive(Debug)]
pub(super) struct Automaton {
    trees: Vec<Hir>,
    /// It is `None` if it would be too large.
    regex: OnceLock<Option<meta::Regex>>,
    caches: SpareCaches,
    /// A longer line is left to the matcher, which keeps to the limit on a match's length and
    /// tells where to cut the line.
    longest_line: usize,
    /// Beyond ASCII, the automaton is very slow at the boundaries of words.
    needs_ascii: bool,
}

impl Automaton {
    pub(super) fn new(trees: &[Hir], longest_line: usize) -> Option<Self> {
        (trees.len() <= MOST_REGEXES).then(|| Self {
            trees: trees.into(),
            regex: OnceLock::new(),
            caches: SpareCaches::default(),
            longest_line,
            needs_ascii: (trees.iter())
                .any(|it| it.properties().look_set().contains_word_unicode()),
        })
    }

    fn regex(&self) -> Option<&meta::Regex> {
        let build = || {
            let config =
                (meta::Config::new().utf8_empty(false)).which_captures(WhichCaptures::Implicit);
            let regex = meta::Builder::new()
                .configure(config)
                .build_many_from_hir(&self.trees);
            regex.ok()
        };
        self.regex.get_or_init(build).as_ref()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Searcher {
    Automaton,
    Matcher,
}

/// One search's use of the automaton.
pub(super) struct LineFinder<'p> {
    automaton: &'p Automaton,
    cache: Cache,
    /// `None` if there is to be no trial.
    matcher_pattern: Option<&'p Pattern>,
    faster: Searcher,
    reads_per_trial: u32,
    reads_to_trial: u32,
    /// The end of the text that was last planned for.
    planned_end: u64,
    /// The automaton that searches that text's whole lines, if any, and where those end.
    plan: Option<(&'p meta::Regex, u64)>,
}

/// What the automaton has found out about the lines from some position on.
pub(super) enum Outcome {
    /// No line before this position has a match. The rest is left to the matcher.
    NoneBefore(u64),
    /// This is the end of a match in the first line that has one.
    Match(Found),
}

impl<'p> LineFinder<'p> {
    pub(super) fn new(automaton: &'p Automaton, matcher_pattern: Option<&'p Pattern>) -> Self {
        Self {
            automaton,
            cache: Cache {
                taken: None,
                spare: automaton.caches.clone(),
            },
            matcher_pattern,
            faster: match (matcher_pattern, automaton.trees.len()) {
                (Some(_), 2..) => Searcher::Matcher,
                _ => Searcher::Automaton,
            },
            reads_per_trial: 1,
            reads_to_trial: 0,
            planned_end: 0,
            plan: None,
        }
    }

    /// Searches the whole lines among `unread`, which starts where a line does.
    #[inline]
    pub(super) fn find(&mut self, text: Text<'_>, unread: Range<u64>) -> Outcome {
        if self.planned_end != unread.end {
            self.planned_end = unread.end;
            self.plan = self.make_plan(text, unread.clone());
        }
        let Some((regex, end)) = self.plan.filter(|&(_, end)| unread.start < end) else {
            return Outcome::NoneBefore(unread.start);
        };
        let Some(found) = first_end(regex, &mut self.cache, text.slice(unread.start..end)) else {
            return Outcome::NoneBefore(end);
        };
        let end = unread.start + found.offset() as u64;
        Outcome::Match(Found {
            range: end - u64::from(!text.is_line_start(end))..end,
            needle: NeedleIndex::new(found.pattern().as_usize()),
        })
    }

    fn make_plan(&mut self, text: Text<'_>, unread: Range<u64>) -> Option<(&'p meta::Regex, u64)> {
        let end = text.after_last_newline(unread.clone())?;
        let lines = text.slice(unread.start..end);
        let automaton = self.automaton;
        let suits = || !automaton.needs_ascii || lines.is_ascii();
        if lines.len() > automaton.longest_line {
            return None;
        }
        if lines.len() >= SHORTEST_READ_FOR_TRIAL {
            if self.reads_to_trial == 0 && suits() {
                self.make_trial(lines);
            }
            self.reads_to_trial = self.reads_to_trial.saturating_sub(1);
        }
        if self.faster == Searcher::Matcher || !suits() {
            return None;
        }
        Some((automaton.regex()?, end))
    }

    fn make_trial(&mut self, lines: &[u8]) -> Option<()> {
        let mut matcher = self
            .matcher_pattern?
            .matcher_with(MatchKind::NonOverlapping);
        let regex = self.automaton.regex()?;
        let sample = &lines[..=SAMPLE_LEN + memchr::memchr(b'\n', &lines[SAMPLE_LEN..])?];
        let of_matcher = time(sample, |mut rest| {
            matcher.reset();
            Some(matcher.next_match(&mut rest)?.end() as usize)
        });
        let of_automaton = time(sample, |rest| {
            Some(first_end(regex, &mut self.cache, rest)?.offset())
        });
        let faster = if of_automaton < of_matcher + LEAST_GAIN {
            Searcher::Automaton
        } else {
            Searcher::Matcher
        };
        self.reads_per_trial = if faster == self.faster {
            MOST_READS_PER_TRIAL.min(2 * self.reads_per_trial)
        } else {
            1
        };
        self.reads_to_trial = self.reads_per_trial;
        self.faster = faster;
        Some(())
    }
}

/// The end of a match in the first of these whole lines that has one.
#[inline]
fn first_end(regex: &meta::Regex, cache: &mut Cache, lines: &[u8]) -> Option<HalfMatch> {
    let cache = cache.get(regex);
    // After the last newline, `^$` would match a line that is not there.
    regex.search_half_with(
        cache,
        &Input::new(lines).range(..lines.len() - 1).earliest(true),
    )
}

/// How long it takes to go through whole lines, with `find` giving the end of the next match.
fn time(mut lines: &[u8], mut find: impl FnMut(&[u8]) -> Option<usize>) -> Duration {
    let start = Instant::now();
    while !lines.is_empty()
        && let Some(end) = find(lines)
        && let Some(newline) = memchr::memchr(b'\n', &lines[end..])
    {
        lines = &lines[end + newline + 1..];
    }
    start.elapsed()
}
