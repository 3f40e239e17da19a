//! Runs a child process, and shows its output as it comes with the secrets masked. The child can
//! announce another secret at any time, with a line `::add-mask::SECRET`.
//!
//! Run it with `cargo run --example redact_child`. The child is this same program. It uses no tokio.

use std::io::{self, Read, Write};
use std::process::Command;
use std::time::Duration;

use straddle::io::{Delimited, ReplaceWriter};
use straddle::{Pattern, Replacer};

const KEY: &str = "-----BEGIN KEY-----\nbm90IGEgcmVhbCBrZXk=\n-----END KEY-----";
const MAX_SECRET_LEN: usize = 4096;

fn main() -> io::Result<()> {
    if std::env::args().nth(1).as_deref() == Some("child") {
        return careless_build();
    }
    // One pipe keeps stdout and stderr in order, so no secret overtakes its announcement.
    let (output, to_parent) = io::pipe()?;
    let mut child = Command::new(std::env::current_exe()?)
        .arg("child")
        .stdout(to_parent.try_clone()?)
        .stderr(to_parent)
        .spawn()?;

    let password = std::env::var("DEPLOY_PASSWORD").unwrap_or_default();
    let shown = show_redacted(output, vec![KEY.into(), password.into()]);
    println!("the child ended with {}", child.wait()?);
    shown
}

fn show_redacted(output: impl Read, mut secrets: Vec<Vec<u8>>) -> io::Result<()> {
    let (announcement, newline) = (Pattern::new("::add-mask::")?, Pattern::new("\n")?);
    let mut output = Delimited::new(output);
    let mut log = ReplaceWriter::new(io::stdout(), redactor(&secrets)?);
    loop {
        match show(output.until(&announcement), &mut log) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
            outcome => outcome?,
        }
        if let Some((secret, _)) = output.next_frame(&newline, MAX_SECRET_LEN)? {
            secrets.push(secret.to_vec());
            log.switch_to(redactor(&secrets)?);
        }
    }
    log.finish().map(drop)
}

/// A secret that is unset or empty is skipped.
fn redactor(secrets: &[Vec<u8>]) -> io::Result<Replacer> {
    let pattern = Pattern::builder()
        .ignore_empty(true)
        .build_any_of(secrets)?;
    Ok(Replacer::redact(&pattern, "***"))
}

/// Copies with a flush after each read, so that a prompt with no newline shows.
fn show(mut from: impl Read, to: &mut impl Write) -> io::Result<()> {
    let mut buffer = [0; 8192];
    while let len @ 1.. = from.read(&mut buffer)? {
        to.write_all(&buffer[..len])?;
        to.flush()?;
    }
    Ok(())
}

/// Prints the secrets three bytes at a time, so that no read holds a whole one.
fn careless_build() -> io::Result<()> {
    let token = "tok_51f0c9";
    let output = format!(
        "signing with {KEY}\n::add-mask::{token}\nlogging in with {token}\ntok_ alone is no secret\n"
    );
    for piece in output.as_bytes().chunks(3) {
        io::stdout().write_all(piece)?;
        io::stdout().flush()?;
        std::thread::sleep(Duration::from_millis(5));
    }
    writeln!(io::stderr(), "warning: {token} expires soon")
}
