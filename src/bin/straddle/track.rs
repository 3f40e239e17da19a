//! Searches logs from a saved position, or as they grow.

use std::ffi::OsString;

use straddle::logfile::{Logs, Search, Stopper};

use crate::exec::{BATCH_DELAY, BATCH_TEXT};
use crate::exit::Fatal;
use crate::filter::Filter;
use crate::output::Output;
use crate::printer::Printer;
use crate::signals;
use crate::track_args::{TrackArgs, as_glob};

pub fn run(
    args: &TrackArgs,
    filter: &Filter,
    files: &[OsString],
    search: &Search,
    output: &Output,
) -> Result<(), Fatal> {
    let mut logs = logs(args, filter, files, search, output)?;
    let stopper = logs.stopper();
    let on_signal = logs.stopper();
    let retries = output.retries.clone();
    let caught = signals::catch(move || {
        on_signal.stop();
        retries.request();
    })?;
    let mut printer = Printer::new(output);
    if !args.follow {
        logs.catch_up(|log, event| printer.print(log.as_os_str().as_encoded_bytes(), event))?;
        output.commit()?;
        caught.pass_on();
        return Ok(());
    }
    if args.exec.is_none() {
        stop_when_unread(logs.stopper());
    }
    Ok(logs.follow(|log, event| {
        printer.print(log.as_os_str().as_encoded_bytes(), event)?;
        if output.is_decided() {
            stopper.stop();
        }
        Ok(())
    })?)
}

fn logs(
    args: &TrackArgs,
    filter: &Filter,
    files: &[OsString],
    search: &Search,
    output: &Output,
) -> Result<Logs, Fatal> {
    let paths = files
        .iter()
        .filter(|file| as_glob(file).is_none() && output.admits(file.as_ref()));
    // A search that found its own output would never end.
    let mut logs = Logs::new(search, paths)
        .exclude("/dev/stdout")
        .exclude("/dev/stderr")
        .explain(args.explain)
        .keep_position(args.keep_position);
    if args.exec.is_some() {
        logs = logs.batch(BATCH_TEXT, BATCH_DELAY);
    }
    let globs = files.iter().filter_map(|file| as_glob(file));
    let globs: Vec<_> = globs.map(String::from).collect();
    for glob in &globs {
        logs = logs.glob(glob)?;
    }
    let filter = filter.clone();
    logs = logs.filter(move |path| filter.admits_match(path, &globs));
    for glob in &args.rotated {
        logs = logs.rotated(glob)?;
    }
    if let Some(lines) = args.tail {
        logs = logs.tail(lines);
    }
    if let Some(state) = &args.checkpoint {
        logs = logs.checkpoint(state)?;
    }
    Ok(logs)
}

/// Stops a follower when the reader of its output has gone, as `head` does after its lines.
#[cfg(target_os = "linux")]
fn stop_when_unread(stopper: Stopper) {
    use rustix::event::{PollFd, PollFlags, poll};

    let wait = move || {
        // An error and a hang-up are reported without being asked for.
        let stdout = std::io::stdout();
        let mut polled = [PollFd::new(&stdout, PollFlags::empty())];
        if rustix::io::retry_on_intr(|| poll(&mut polled, None)).is_ok() {
            stopper.stop();
        }
    };
    // Without the thread, the follower ends at its next write.
    let _ = std::thread::Builder::new().spawn(wait);
}

#[cfg(not(target_os = "linux"))]
fn stop_when_unread(_: Stopper) {}
