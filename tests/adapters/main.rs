//! The transforms and the I/O adapters, against naive results.

#[path = "../common/mod.rs"]
mod common;

mod chunkings;
mod delimited_reader;
mod framing_plan;
mod oracle;
mod release_oracle;
mod script;

#[cfg(feature = "http")]
mod body;
mod delimited;
mod encoder;
mod excerpts;
mod fairness;
mod files;
mod frames;
mod framing_changes;
mod no_needles;
#[cfg(feature = "http")]
mod proxy;
#[cfg(feature = "regex")]
mod regexes;
mod release;
mod replace;
mod replace_blocking;
mod replace_io;
mod scans;
mod sockets;
mod split;
mod switching;
mod tap;
mod text;
mod traits;
#[cfg(feature = "unicode")]
mod unicode;
