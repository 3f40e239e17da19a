//! Searches logs from a saved position, or as they grow.

use std::ffi::OsString;

use straddle::logfile::{Logs, Search};

use crate::output::Output;
use crate::printer::{Fatal, Printer};
use crate::signals;
use crate::track_args::TrackArgs;

pub fn run(
    args: &TrackArgs,
    files: &[OsString],
    search: &Search,
    output: &Output,
) -> Result<(), Fatal> {
    let mut logs = Logs::new(
        search,
        files.iter().filter(|file| output.admits(file.as_ref())),
    );
    if let Some(state) = &args.checkpoint {
        logs = logs.checkpoint(state)?;
    }
    let (stopper, on_signal) = (logs.stopper(), logs.stopper());
    let caught = signals::catch(move || on_signal.stop())?;
    let mut printer = Printer::new(output);
    if !args.follow {
        logs.catch_up(|log, event| printer.print(log.as_os_str().as_encoded_bytes(), event))?;
        caught.pass_on();
        return Ok(());
    }
    Ok(logs.follow(|log, event| {
        printer.print(log.as_os_str().as_encoded_bytes(), event)?;
        if output.is_decided() {
            stopper.stop();
        }
        Ok(())
    })?)
}
