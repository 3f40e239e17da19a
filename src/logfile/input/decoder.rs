//! One interface over the crates that decompress, for one member of an archive.

use std::io::{self, BufRead};
use std::string::{String, ToString};

/// The longest window, or dictionary, that a decoder may keep in memory. The `zstd` command has
/// the same limit, and `xz -9` needs half of it.
pub(super) const LONGEST_WINDOW: u64 = 128 << 20;

/// Why a member cannot be unpacked any further.
pub(super) enum Fault {
    /// The stored bytes could not be read.
    Read(io::Error),
    CutShort,
    Damaged(String),
    WindowTooLong,
    OutOfMemory,
    NeedsDictionary,
}

/// What one call of a decoder gave. Bytes that come with a fault are good.
pub(super) struct DecoderOutput {
    pub(super) len: usize,
    pub(super) status: Result<MemberStatus, Fault>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MemberStatus {
    More,
    EndOfMember,
}

pub(super) trait Decoder {
    /// Decodes some of the member into `out`, which is not empty. It takes nothing from `packed`
    /// that follows the member.
    fn decode(&mut self, packed: &mut dyn BufRead, out: &mut [u8]) -> DecoderOutput;
}

/// A decoder that works from one slice to another, as zlib does.
pub(super) trait SliceDecoder {
    /// The bytes taken and the bytes given so far. They also count in a call that fails.
    fn totals(&self) -> (u64, u64);

    fn run(&mut self, packed: &[u8], out: &mut [u8]) -> Result<MemberStatus, Fault>;
}

impl<D: SliceDecoder> Decoder for D {
    fn decode(&mut self, packed: &mut dyn BufRead, out: &mut [u8]) -> DecoderOutput {
        let (_, before) = self.totals();
        let status = decode_from(self, packed, out);
        let len = (self.totals().1 - before) as usize;
        DecoderOutput { len, status }
    }
}

fn decode_from(
    decoder: &mut impl SliceDecoder,
    packed: &mut dyn BufRead,
    out: &mut [u8],
) -> Result<MemberStatus, Fault> {
    let (taken, given) = decoder.totals();
    // What the decoder holds comes first, as a read may wait for a long time or fail.
    let status = decoder.run(&[], out)?;
    if status == MemberStatus::EndOfMember || decoder.totals().1 > given {
        return Ok(status);
    }
    let input = packed.fill_buf().map_err(Fault::Read)?;
    if input.is_empty() {
        return Err(Fault::CutShort);
    }
    let status = decoder.run(input, out)?;
    packed.consume((decoder.totals().0 - taken) as usize);
    if status == MemberStatus::More && decoder.totals() == (taken, given) {
        return Err(damaged("the decoder cannot go on"));
    }
    Ok(status)
}

pub(super) fn damaged(error: impl ToString) -> Fault {
    Fault::Damaged(error.to_string())
}

pub(super) fn status(has_ended: bool) -> MemberStatus {
    if has_ended {
        MemberStatus::EndOfMember
    } else {
        MemberStatus::More
    }
}

pub(super) fn gzip() -> impl Decoder {
    /// The longest window that the format has, as a power of two.
    const WINDOW_BITS: u8 = 15;
    flate2::Decompress::new_gzip(WINDOW_BITS)
}

impl SliceDecoder for flate2::Decompress {
    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }

    fn run(&mut self, packed: &[u8], out: &mut [u8]) -> Result<MemberStatus, Fault> {
        let result = self.decompress(packed, out, flate2::FlushDecompress::None);
        Ok(status(
            result.map_err(damaged)? == flate2::Status::StreamEnd,
        ))
    }
}

pub(super) fn bzip2() -> impl Decoder {
    let saves_memory = false;
    bzip2::Decompress::new(saves_memory)
}

impl SliceDecoder for bzip2::Decompress {
    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }

    fn run(&mut self, packed: &[u8], out: &mut [u8]) -> Result<MemberStatus, Fault> {
        match self.decompress(packed, out).map_err(damaged)? {
            bzip2::Status::MemNeeded => Err(Fault::OutOfMemory),
            other => Ok(status(other == bzip2::Status::StreamEnd)),
        }
    }
}
