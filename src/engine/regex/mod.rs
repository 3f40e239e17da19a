//! The engine for regexes.
//!
//! Each regex has a *factor*: a few literals, or a window of byte classes, of which every match
//! holds one. A *hit* is an occurrence of a factor, and names the starts that the regex must be
//! tried at. A *run* tries them with the regex's lazy DFA, and lasts while any try is undecided.
//!
//! | When | File | Job |
//! |---|---|---|
//! | building | `syntax`, `measure` | parse a regex, and refuse what cannot be searched for |
//! | | `literals`, `factor` | choose its factor |
//! | | `tables` | hold what all streams share |
//! | searching | `hits` | find the factors, with the engines for needles |
//! | | `starts` | turn a hit into starts |
//! | | `program`, `dfa`, `walker` | follow a regex from one start |
//! | | `thread`, `run` | find one regex's next match |
//! | | `search` | put the regexes' matches in order |
//! | between chunks | `cursor`, `state`, `text`, `holdback` | keep the bytes that may still be in a match |

mod cursor;
mod dfa;
mod factor;
mod hits;
mod holdback;
mod literals;
mod measure;
mod program;
mod run;
mod search;
mod starts;
mod state;
mod syntax;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod thread;
mod walker;

pub(super) use cursor::RegexCursor;
pub(crate) use syntax::Refusal;
#[cfg(feature = "logfile")]
pub(crate) use syntax::within_lines;
pub(crate) use tables::{EmptyMatches, RegexTables};
