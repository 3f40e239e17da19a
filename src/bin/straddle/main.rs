//! The `straddle` command. It parses arguments and prints; `straddle::logfile` does the rest.

mod args;
mod console;
mod escape;
mod files;
mod filter;
mod grep_syntax;
mod hints;
mod json;
mod needles;
mod net;
mod order;
mod output;
mod printer;
mod signals;
mod text;
mod track;
mod track_args;
mod walk;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;
use straddle::logfile::{Boundary, Encoding, Report, Search};

use args::{Args, Shape};
use console::warn;
use needles::Needles;
use output::{Output, Status};
use printer::{Fatal, Printer};
use walk::Target;

fn main() -> ExitCode {
    let status = match Args::read().map_err(Fatal::from).and_then(run) {
        Ok(status) => status,
        Err(Fatal::ClosedPipe) => Status::Match,
        Err(Fatal::Message(message)) => {
            warn(message);
            Status::Error
        }
    };
    status.into()
}

fn run(args: Args) -> Result<Status, Fatal> {
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "straddle", &mut script);
        io::stdout().write_all(&script)?;
        return Ok(Status::Match);
    }
    let args = &Arc::new(args);
    let needles = Needles::gather(args)?;
    let search = search(args, &needles)?;
    check_inputs(args)?;
    // grep does not even open its files then.
    if selects_nothing(args, &needles) && args.shape() != Shape::OtherNames {
        return Ok(Status::NoMatch);
    }
    let output = Arc::new(Output::new(args, &search)?);
    let has_files = args.recursive || !args.operands().1.is_empty();
    match (&args.connect, &args.listen) {
        (Some(address), _) => net::connect(address, args, &search, &output)?,
        (_, Some(address)) => net::listen(address, args, &search, &output)?,
        _ if args.track.is_on() && has_files => {
            track::run(&args.track, &logs(args, &output)?, &search, &output)?;
        }
        _ => files::search(args, &search, &output)?,
    }
    if let Some(hint) = hints::of_alternation(args, &needles, output.has_matched()) {
        warn(hint);
    }
    Ok(output.status())
}

fn boundary(args: &Args) -> Boundary {
    match (args.line_regexp, args.word_regexp) {
        (true, _) => Boundary::Line,
        (false, true) => Boundary::Word,
        (false, false) => Boundary::Anywhere,
    }
}

/// Whether it is plain without any input that no line can be selected.
fn selects_nothing(args: &Args, needles: &Needles) -> bool {
    let every_line_matches = needles.has_empty && boundary(args) == Boundary::Anywhere;
    let is_futile = match args.invert_match {
        true => every_line_matches,
        false => !needles.has_empty,
    };
    args.max_count == Some(0) || (needles.pattern.is_none() && is_futile)
}

fn search(args: &Args, needles: &Needles) -> Result<Search, String> {
    let encoding = match args.encoding {
        Encoding::AUTO | Encoding::RAW if args.hex => Encoding::RAW,
        _ if args.hex => {
            return Err("--hex searches raw bytes, so it cannot go with --encoding".into());
        }
        encoding => encoding,
    };
    let shape = args.shape();
    let answers_at_once = args.stops_at_first() && !args.track.is_on();
    let report = match shape {
        Shape::Lines => Report::Lines,
        Shape::Matches if args.overlapping => Report::OverlappingMatches,
        Shape::Matches => Report::Matches,
        // Only these are reported as soon as they end, with no wait for a longer one.
        _ if needles.has_newline && (args.overlapping || answers_at_once) => {
            Report::OverlappingMatches
        }
        _ if needles.has_newline => Report::Matches,
        _ => Report::Count,
    };
    let limit = (args.max_count.and_then(|count| u64::try_from(count).ok())).unwrap_or(u64::MAX);
    let search = (needles
        .pattern
        .as_ref()
        .map_or_else(Search::default, Search::new))
    .report(report)
    .encoding(encoding)
    .unpack(!args.no_unpack)
    .every_line(needles.has_empty)
    .invert(args.invert_match)
    .boundary(boundary(args))
    .line_numbers(args.line_number && shape.has_text())
    .max_lines(if args.stops_at_first() {
        limit.min(1)
    } else {
        limit
    })
    .max_line_len(args.max_line_length.try_into().unwrap_or(usize::MAX));
    let search = match args.context() {
        Some((before, after)) => search.context(before, after),
        None => search,
    };
    Ok(match args.threads {
        Some(threads) => search.threads(threads),
        None => search,
    })
}

fn check_inputs(args: &Args) -> Result<(), String> {
    let files = args.operands().1;
    let names_stdin = files.iter().any(|file| file == "-");
    let reads_stdin = names_stdin || (files.is_empty() && !args.recursive);
    let flag = match files.first() {
        Some(file) if args.connect.is_some() || args.listen.is_some() => {
            let file = file.display();
            return Err(format!(
                "{file}: a file cannot be searched along with a socket"
            ));
        }
        _ if args.track.checkpoint.is_some() && reads_stdin => "--checkpoint",
        _ if args.range.is_some() && reads_stdin => "--range",
        _ if args.track.follow && names_stdin => "--follow",
        _ => return Ok(()),
    };
    Err(format!("{flag} needs a file, not standard input"))
}

/// The logs to resume or follow. A folder stands for the files that are in it now.
fn logs(args: &Args, output: &Output) -> io::Result<Vec<OsString>> {
    let mut logs = Vec::new();
    for input in walk::inputs(args) {
        match input {
            Target::File(path) if args.recursive && is_state(args, &path) => {}
            Target::File(path) => logs.push(path.into()),
            Target::Unreadable(path, error) => {
                Printer::new(output).fail(path.as_os_str().as_encoded_bytes(), &error)?;
            }
            Target::Stdin => {}
        }
    }
    Ok(logs)
}

/// Whether this is the state file or one of those beside it, which may lie among the logs.
fn is_state(args: &Args, path: &Path) -> bool {
    let state = args
        .track
        .checkpoint
        .as_ref()
        .map(|state| state.canonicalize());
    let (Some(Ok(state)), Ok(path)) = (state, path.canonicalize()) else {
        return false;
    };
    let [state, path] = [&state, &path].map(|path| path.as_os_str().as_encoded_bytes());
    matches!(path.strip_prefix(state), Some(b"" | b".lock" | b".tmp"))
}
