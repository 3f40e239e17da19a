//! A file search that stops, saves a checkpoint, and resumes: each match is reported once.
//!
//! Run it with `cargo run --example resume_file`.

use std::error::Error;
use std::io::{ErrorKind, Write};
use std::path::Path;

use futures::{StreamExt, TryStreamExt};
use straddle::{Checkpoint, EndOfInput, Matcher, Pattern, stream};
use tempfile::NamedTempFile;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[tokio::main]
async fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let saved = folder.path().join("search.checkpoint");
    let mut log = NamedTempFile::new_in(&folder)?;
    log.write_all(b"ERROR disk\nok\nERROR fan\nERROR power\nok\nERR")?;

    println!("a run that stops after two matches:");
    search(log.path(), &saved, 2).await?;
    println!("a run to the end of the file, which is within a match:");
    search(log.path(), &saved, usize::MAX).await?;

    log.write_all(b"OR network\n")?;
    println!("a run after the file has grown:");
    search(log.path(), &saved, usize::MAX).await
}

/// One run. It shares nothing with the others but the file `saved`.
async fn search(log: &Path, saved: &Path, most: usize) -> Result<()> {
    let matcher = load(&Pattern::new("ERROR")?, saved)?;
    // `Pause` keeps the partial match at the end of the file, for the next run to complete.
    let mut scan = stream::scan_file(log, matcher).end_of_input(EndOfInput::Pause);
    let mut matches = scan.by_ref().take(most);
    while let Some(found) = matches.try_next().await? {
        println!("  match at {}", found.start());
    }

    let matcher = scan.matcher();
    println!(
        "  saved at {}, with {} bytes matched",
        matcher.offset(),
        matcher.pending()
    );
    save(matcher, saved)
}

fn load(pattern: &Pattern, saved: &Path) -> Result<Matcher> {
    match std::fs::read(saved) {
        Ok(bytes) => Ok(Matcher::resume(pattern, &Checkpoint::from_bytes(&bytes)?)?),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(pattern.matcher()),
        Err(error) => Err(error.into()),
    }
}

/// Renames a new file into place, so that a crash leaves either checkpoint whole.
fn save(matcher: &Matcher, saved: &Path) -> Result<()> {
    let mut new = NamedTempFile::new_in(saved.parent().ok_or("the path has no folder")?)?;
    new.write_all(&matcher.checkpoint().to_bytes())?;
    new.as_file().sync_all()?;
    new.persist(saved)?;
    Ok(())
}
