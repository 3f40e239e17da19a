//! Runs a child process, and shows its output as it comes with the secrets masked.
//!
//! Run it with `cargo run --example redact_child`. The child is this same program.

use std::error::Error;
use std::io::{self, Write};
use std::process::Stdio;
use std::time::Duration;

use straddle::stream::ReplaceReader;
use straddle::{Pattern, Replacer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::process::Command;

const TOKEN: &str = "tok_51f0c9";
const KEY: &str = "-----BEGIN KEY-----\nbm90IGEgcmVhbCBrZXk=\n-----END KEY-----";

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().nth(1).as_deref() == Some("child") {
        return Ok(careless_build()?);
    }
    let mut child = Command::new(std::env::current_exe()?)
        .arg("child")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let stdout = child.stdout.take().ok_or("no stdout")?;
    let stderr = child.stderr.take().ok_or("no stderr")?;

    let secrets = Pattern::any_of([TOKEN, KEY])?;
    let (_, _, status) = tokio::try_join!(
        redact(&secrets, stdout, tokio::io::stdout()),
        redact(&secrets, stderr, tokio::io::stderr()),
        child.wait(),
    )?;
    println!("the child ended with {status}");
    Ok(())
}

/// Each stream needs a redactor of its own, as each has its own partial match.
async fn redact(
    secrets: &Pattern,
    from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
) -> io::Result<u64> {
    let mut reader = ReplaceReader::new(from, Replacer::redact(secrets, "***"));
    tokio::io::copy(&mut reader, &mut to).await
}

/// Prints the secrets three bytes at a time, so that no read holds a whole one.
fn careless_build() -> io::Result<()> {
    let output = format!("logging in with {TOKEN}\nsigning with {KEY}\ntok_ alone is no secret\n");
    for piece in output.as_bytes().chunks(3) {
        io::stdout().write_all(piece)?;
        io::stdout().flush()?;
        std::thread::sleep(Duration::from_millis(5));
    }
    writeln!(io::stderr(), "warning: {TOKEN} expires soon")
}
