//! Decodes one xz stream, and loses as little of it as possible to damage or a cut.

use std::io::{self, BufRead, Cursor, Read};
use std::string::ToString;
use std::vec::Vec;

use lzma_rust2::{Action, XzStream};

use super::decoder::{
    Decoder, DecoderOutput, Fault, LONGEST_WINDOW, MemberStatus, SliceDecoder, damaged, status,
};

/// `XzStream` starts a symbol only when it has this many bytes, which is the most that one can take.
const LOOKAHEAD: usize = 20;

/// What a stream that is cut short is continued with. It is valid in no header, and in no UTF-8.
const FILLER: u8 = 0xFF;

pub(super) struct Xz {
    stream: XzStream,
    /// The last text, once the stream has turned out to be cut short.
    salvaged: Option<Cursor<Vec<u8>>>,
}

impl Xz {
    pub(super) fn new() -> Self {
        /// The limit covers the decoder's tables as well as its window.
        const LIMIT_IN_KIB: u32 = (LONGEST_WINDOW >> 10) as u32 + 1024;
        let reads_further_members = false;
        Self {
            stream: XzStream::new_mem_limit(reads_further_members, LIMIT_IN_KIB),
            salvaged: None,
        }
    }

    /// The text in the lookahead of a stream that is cut short.
    ///
    /// Each byte of filler lets the decoder start the symbols that begin one byte nearer to the cut.
    /// The last of them may run on into the filler and come out wrong. So their text is kept only
    /// if a further symbol begins before the cut.
    fn salvage(&mut self) -> Vec<u8> {
        let mut text = Vec::new();
        let mut certain = 0;
        for _ in 0..LOOKAHEAD {
            match self.decode_filler().as_deref() {
                Some([]) => {}
                // A chunk that is stored as it is has no lookahead, and gives the filler back.
                Some([FILLER]) | None => break,
                Some(more) => {
                    certain = text.len();
                    text.extend_from_slice(more);
                }
            }
        }
        text.truncate(certain);
        text
    }

    /// All the text that one byte of filler brings out, or `None` if the decoder fails.
    fn decode_filler(&mut self) -> Option<Vec<u8>> {
        let mut filler = &[FILLER][..];
        let mut text = Vec::new();
        let mut buffer = [0; 4096];
        loop {
            let result = self.stream.process(filler, &mut buffer, Action::Run).ok()?;
            filler = &filler[result.bytes_consumed..];
            match result.bytes_produced {
                0 => return Some(text),
                len => text.extend_from_slice(&buffer[..len]),
            }
        }
    }
}

impl Decoder for Xz {
    fn decode(&mut self, packed: &mut dyn BufRead, out: &mut [u8]) -> DecoderOutput {
        loop {
            if let Some(salvaged) = &mut self.salvaged {
                let len = salvaged.read(out).unwrap_or(0);
                let status = (len > 0)
                    .then_some(MemberStatus::More)
                    .ok_or(Fault::CutShort);
                return DecoderOutput { len, status };
            }
            let output = self.stream.decode(packed, out);
            match output.status {
                Err(Fault::CutShort) => self.salvaged = Some(Cursor::new(self.salvage())),
                _ => return output,
            }
        }
    }
}

/// `XzStream` throws away all that it has decoded in a call that meets damage. So it is given one
/// byte at a time, which takes about two thirds more time and loses nothing before the damage.
impl SliceDecoder for XzStream {
    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }

    fn run(&mut self, mut packed: &[u8], mut out: &mut [u8]) -> Result<MemberStatus, Fault> {
        let explain = |error: io::Error| match error.kind() {
            // Only the message tells the decoder's own limit from an allocation that has failed.
            io::ErrorKind::OutOfMemory if error.to_string().contains("limit") => {
                Fault::WindowTooLong
            }
            io::ErrorKind::OutOfMemory => Fault::OutOfMemory,
            _ => damaged(error),
        };
        loop {
            let piece = &packed[..packed.len().min(1)];
            let result = self.process(piece, out, Action::Run).map_err(explain)?;
            packed = &packed[result.bytes_consumed..];
            out = &mut out[result.bytes_produced..];
            let has_ended = result.status == lzma_rust2::Status::StreamEnd;
            if has_ended || packed.is_empty() || out.is_empty() || result.bytes_consumed == 0 {
                return Ok(status(has_ended));
            }
        }
    }
}
