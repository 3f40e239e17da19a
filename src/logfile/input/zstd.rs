//! Decodes one zstd frame, and loses none of it to a fault further on.

use std::io::{self, BufRead, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::decoder::{Decoder, DecoderOutput, Fault, LONGEST_WINDOW, MemberStatus, damaged};

/// An empty block that is marked as the last, and room for a checksum. `FrameDecoder` holds a whole
/// window of text back until the frame ends, so a broken frame is ended with this.
const END_OF_FRAME: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

pub(super) struct Zstd {
    frame: FrameDecoder,
    stage: FrameStage,
}

enum FrameStage {
    Header,
    Blocks,
    /// The text that is held is given out, and then this fault, if there is one.
    Draining(Option<Fault>),
}

/// Notes why the input failed, which the decoder's errors do not tell apart from damage.
struct Source<'p> {
    packed: &'p mut dyn BufRead,
    fault: Option<Fault>,
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fault = Some(match self.packed.read(buffer) {
            Ok(0) if !buffer.is_empty() => Fault::CutShort,
            Ok(len) => return Ok(len),
            Err(error) => Fault::Read(error),
        });
        Ok(0)
    }
}

impl Source<'_> {
    fn explain(&mut self, error: FrameDecoderError) -> Fault {
        self.fault.take().unwrap_or_else(|| match error {
            FrameDecoderError::WindowSizeTooBig { .. } => Fault::WindowTooLong,
            error => damaged(error),
        })
    }
}

impl Zstd {
    pub(super) fn new() -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(LONGEST_WINDOW);
        let stage = FrameStage::Header;
        Self { frame, stage }
    }

    fn read_header(&mut self, source: &mut Source<'_>) -> FrameStage {
        match self.frame.init(&mut *source) {
            Ok(()) => FrameStage::Blocks,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                // `Source` keeps any fault.
                let _ = io::copy(&mut source.take(length.into()), &mut io::sink());
                FrameStage::Draining(source.fault.take())
            }
            Err(error) => FrameStage::Draining(Some(source.explain(error))),
        }
    }

    fn read_block(&mut self, source: &mut Source<'_>) -> FrameStage {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        match self.frame.decode_blocks(&mut *source, one()) {
            Ok(false) => FrameStage::Blocks,
            Ok(true) => FrameStage::Draining(None),
            Err(error) => {
                // If this fails too, the first fault is still the one to report.
                let _ = self.frame.decode_blocks(&END_OF_FRAME[..], one());
                FrameStage::Draining(Some(source.explain(error)))
            }
        }
    }

    fn verify(&self) -> Result<MemberStatus, Fault> {
        match self.frame.get_checksum_from_data() {
            Some(stored) if Some(stored) != self.frame.get_calculated_checksum() => {
                Err(damaged("the checksum is wrong"))
            }
            _ => Ok(MemberStatus::EndOfMember),
        }
    }
}

impl Decoder for Zstd {
    fn decode(&mut self, packed: &mut dyn BufRead, out: &mut [u8]) -> DecoderOutput {
        let fault = None;
        let mut source = Source { packed, fault };
        let status = loop {
            match self.frame.read(out) {
                Ok(0) => {}
                Ok(len) => {
                    let status = Ok(MemberStatus::More);
                    return DecoderOutput { len, status };
                }
                Err(error) => break Err(damaged(error)),
            }
            self.stage = match &mut self.stage {
                FrameStage::Header => self.read_header(&mut source),
                FrameStage::Blocks => self.read_block(&mut source),
                FrameStage::Draining(fault) => {
                    break fault.take().map_or_else(|| self.verify(), Err);
                }
            };
        };
        DecoderOutput { len: 0, status }
    }
}
