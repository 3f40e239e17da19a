//! Decodes one zstd frame, and loses none of its blocks to a fault further on.

use std::io;

use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode as Code;
use zstd::zstd_safe::{DCtx, DParameter, ErrorCode, InBuffer, OutBuffer, get_error_name};

use super::decoder::{Fault, LONGEST_WINDOW, MemberStatus, SliceDecoder, damaged, status};

pub(super) struct Zstd {
    context: DCtx<'static>,
    taken: u64,
    given: u64,
}

impl Zstd {
    pub(super) fn new() -> io::Result<Self> {
        let mut context = DCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
        context
            .set_parameter(DParameter::WindowLogMax(LONGEST_WINDOW.ilog2()))
            .expect("zstd allows a window of this length");
        Ok(Self {
            context,
            taken: 0,
            given: 0,
        })
    }
}

impl SliceDecoder for Zstd {
    fn totals(&self) -> (u64, u64) {
        (self.taken, self.given)
    }

    /// A call of the decoder that fails does not say how much text it has given. So a call either
    /// takes input or gives text. With no room for text, the decoder stops after one block.
    fn run(&mut self, packed: &[u8], out: &mut [u8]) -> Result<MemberStatus, Fault> {
        let room = if packed.is_empty() { out.len() } else { 0 };
        let mut input = InBuffer::around(packed);
        let mut output = OutBuffer::around(&mut out[..room]);
        let result = self.context.decompress_stream(&mut output, &mut input);
        let still_wanted = result.map_err(explain)?;
        self.taken += input.pos() as u64;
        self.given += output.pos() as u64;
        Ok(status(still_wanted == 0))
    }
}

fn explain(error: ErrorCode) -> Fault {
    // zstd returns the negated code.
    let is = |code: Code| error.wrapping_neg() == code as usize;
    if is(Code::ZSTD_error_frameParameter_windowTooLarge) {
        Fault::WindowTooLong
    } else if is(Code::ZSTD_error_memory_allocation) {
        Fault::OutOfMemory
    } else if is(Code::ZSTD_error_dictionary_wrong) {
        Fault::NeedsDictionary
    } else {
        damaged(get_error_name(error).to_lowercase())
    }
}
