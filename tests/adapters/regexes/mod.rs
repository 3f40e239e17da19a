//! Every transform and adapter with patterns of regexes, against the definition of their matches.

mod framing;
mod oracle;
mod rewriting;
mod scanning;
