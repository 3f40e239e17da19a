//! The `straddle` command. It parses arguments and prints; `straddle::logfile` does the rest.

mod address_space;
mod args;
mod connection;
mod console;
mod destination;
mod escape;
mod exec;
mod exit;
mod files;
mod filter;
mod grep_syntax;
mod hints;
mod json;
mod listener;
mod log_list;
mod needle_file;
mod needles;
mod order;
mod output;
mod parse;
mod printer;
mod printout;
mod query;
mod signals;
mod stdout;
mod text;
mod track;
mod track_args;
mod values;
mod walk;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;

use args::{Args, Shape};
use console::warn;
use exit::{ExitStatus, Fatal};
use needles::GivenNeedles;
use output::Output;

fn main() -> ExitCode {
    let status = match parse::arguments().map_err(Fatal::from).and_then(run) {
        Ok(status) => status,
        Err(Fatal::ClosedPipe) => ExitStatus::Match,
        Err(Fatal::Message(message)) => {
            warn(message);
            ExitStatus::Error
        }
    };
    status.into()
}

fn run(args: Args) -> Result<ExitStatus, Fatal> {
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "straddle", &mut script);
        io::stdout().write_all(&script)?;
        return Ok(ExitStatus::Match);
    }
    let args = &Arc::new(args);
    let needles = GivenNeedles::gather(args)?;
    let search = query::search(args, &needles)?;
    args.check_inputs()?;
    // grep does not even open its files then.
    if query::selects_nothing(args, &needles) && args.shape() != Shape::OtherNames {
        return Ok(ExitStatus::NoMatch);
    }
    let output = Arc::new(Output::new(args, &search, &needles)?);
    // A run that waits for more input may never end, so it gets its hint first.
    let waits = args.track.follow || args.connect.is_some() || args.listen.is_some();
    let hint = |has_selected| hints::of_regexes(args, &needles, has_selected).map(warn);
    if waits {
        hint(false);
    }
    // In these runs an empty result cannot trigger the hint, so it comes at the start. Of the runs
    // that resume a log, only the first gets it.
    let is_first_run = (args.track.checkpoint.as_ref()).is_some_and(|state| !state.exists());
    let hides_misses = waits || is_first_run || (args.invert_match && !args.track.is_on());
    let of_spaces = hints::of_trailing_space(&needles);
    if let Some(hint) = of_spaces.filter(|_| hides_misses) {
        warn(hint);
    }
    let has_files = args.recursive || !args.operands().1.is_empty();
    match (&args.connect, &args.listen) {
        (Some(address), _) => connection::connect(address, args, &search, &output)?,
        (_, Some(address)) => listener::listen(address, args, &search, &output)?,
        _ if args.track.is_on() && has_files => {
            track::run(
                &args.track,
                &args.filter,
                &log_list::logs(args, &output)?,
                &search,
                &output,
            )?;
        }
        _ => files::search(args, &search, &output)?,
    }
    if args.track.exec.is_some() {
        output.commit()?;
    }
    if !waits {
        hint(output.has_matched());
    }
    let has_missed = !hides_misses && !args.track.is_on() && !output.has_matched();
    if let Some(hint) = of_spaces.filter(|_| has_missed) {
        warn(hint);
    }
    Ok(output.status())
}
