//! Turns stored bytes into text: tells the format, unpacks it and decodes it.

mod decoder;
mod encoding;
mod format;
mod head;
mod mixed;
mod reader;
mod spool;
mod transcode;
mod unpack;
mod xz;
mod zstd;

pub use encoding::Encoding;
pub(super) use encoding::is_utf16;
pub(super) use format::Format;
pub(super) use head::{Head, Layout};
pub(super) use reader::{FileReader, read_some};
pub(super) use spool::Spool;
pub(super) use transcode::{Decoded, Transcoder};
pub(super) use unpack::Unpacker;
