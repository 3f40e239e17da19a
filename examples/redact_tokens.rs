//! Masks tokens by their shape in a live stream, however the reads cut them.
//!
//! `cargo run --features regex --example redact_tokens` plays a careless log through it. With
//! `-- -` it copies standard input. Each byte is shown as soon as it cannot be part of a token.

use std::io::{self, Read, Write};
use std::time::Duration;

use straddle::io::ReplaceWriter;
use straddle::{Pattern, PatternError, Replacer};

const SHAPES: [&str; 4] = [
    r"\btok_[A-Za-z0-9]{8,}",
    r"\bAKIA[0-9A-Z]{16}",
    r"(?i)\bbearer [A-Za-z0-9._~+/-]+=*",
    r"-----BEGIN [A-Z ]*KEY-----(?s:.*?)-----END [A-Z ]*KEY-----",
];

/// No match is longer, so this bounds what is held back. Set it well above your longest token.
const MAX_LEN: usize = 16 * 1024;

/// What is played when no input is given.
pub const LOG: &str = "login with tok_51f0c9a7e2\nAuthorization: Bearer abc.def-123\n\
    -----BEGIN KEY-----\nbm90IGEgcmVhbCBrZXk=\n-----END KEY-----\ntok_ alone is no token\n";

/// Build this once, and clone it for each stream.
pub fn redactor() -> Result<Replacer, PatternError> {
    let pattern = Pattern::builder().build_regexes(SHAPES, MAX_LEN)?;
    Ok(Replacer::redact(&pattern, "[masked]"))
}

fn main() -> io::Result<()> {
    let mut out = ReplaceWriter::new(io::stdout(), redactor()?);
    if std::env::args().nth(1).as_deref() == Some("-") {
        let mut buffer = [0; 8192];
        while let len @ 1.. = io::stdin().read(&mut buffer)? {
            out.write_all(&buffer[..len])?;
            out.flush()?;
        }
    } else {
        for piece in LOG.as_bytes().chunks(3) {
            out.write_all(piece)?;
            out.flush()?;
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    out.finish().map(drop)
}
