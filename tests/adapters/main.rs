//! The splitter, the replacer and the I/O adapters, against naive results.

#[path = "../common/mod.rs"]
mod common;

mod chunkings;
mod oracle;
mod script;

mod encoder;
mod fairness;
mod files;
mod frames;
mod replace;
mod replace_io;
mod scans;
mod sockets;
mod split;
mod tap;
mod traits;
