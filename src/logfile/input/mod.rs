//! Turns stored bytes into text: tells the format, unpacks it and decodes it.

mod decoder;
mod encoding;
mod format;
mod head;
mod mixed;
mod reader;
mod spool;
mod tar;
mod transcode;
mod unpack;
mod utf16;
mod xz;
mod zstd;

pub use encoding::Encoding;
pub(super) use encoding::is_utf16;
pub(super) use format::Format;
pub(super) use head::{Head, Layout};
pub(super) use reader::{FileReader, open, read_some};
pub(super) use spool::Spool;
pub(super) use tar::TarMembers;
pub(super) use transcode::{Decoded, Transcoder};
pub(super) use unpack::Unpacker;
