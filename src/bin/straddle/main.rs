//! The `straddle` command. It parses arguments and prints; `straddle::logfile` does the rest.

mod args;
mod console;
mod json;
mod needles;
mod net;
mod output;
mod printer;
mod signals;
mod text;
mod track;
mod track_args;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser};
use straddle::logfile::{Encoding, Report, Search};

use args::{Args, Shape};
use console::warn;
use needles::Needles;
use output::{Output, Status};
use printer::{Fatal, Printer};

fn main() -> ExitCode {
    let status = match run(&Args::parse()) {
        Ok(status) => status,
        Err(Fatal::ClosedPipe) => Status::Match,
        Err(Fatal::Message(message)) => {
            warn(message);
            Status::Error
        }
    };
    status.into()
}

fn run(args: &Args) -> Result<Status, Fatal> {
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "straddle", &mut script);
        io::stdout()
            .write_all(&script)
            .map_err(|error| Fatal::of_output(&error))?;
        return Ok(Status::Match);
    }
    let needles = Needles::gather(args)?;
    let search = search(args, &needles)?;
    let files = args.operands().1;
    check_inputs(args, files)?;
    // grep does not even open its files then.
    if args.max_count == Some(0) || (needles.pattern.is_none() && !needles.has_empty) {
        return Ok(Status::NoMatch);
    }
    let output =
        Arc::new(Output::new(args, needles.pattern).map_err(|error| Fatal::of_output(&error))?);
    match (&args.connect, &args.listen) {
        (Some(address), _) => net::connect(address, &search, &output)?,
        (_, Some(address)) => net::listen(address, args.max_connections, &search, &output)?,
        _ if args.track.is_on() && !files.is_empty() => {
            track::run(&args.track, files, &search, &output)?
        }
        _ => search_once(args, files, &search, &output)?,
    }
    Ok(output.status())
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
    let report = match shape {
        Shape::Lines => Report::Lines,
        _ if args.overlapping && (shape == Shape::Matches || needles.has_newline) => {
            Report::OverlappingMatches
        }
        _ if shape == Shape::Matches || needles.has_newline => Report::Matches,
        _ => Report::Count,
    };
    let limit = args.max_count.and_then(|count| u64::try_from(count).ok());
    // From cron, -q and -l ask about all that is new, so they must not leave some for the next run.
    let stops_at_first = matches!(shape, Shape::Nothing | Shape::Names)
        && (args.track.checkpoint.is_none() || args.track.follow);
    let search = (needles
        .pattern
        .as_ref()
        .map_or_else(Search::default, Search::new))
    .report(report)
    .encoding(encoding)
    .unpack(!args.no_unpack)
    .every_line(needles.has_empty)
    .line_numbers(args.line_number && matches!(shape, Shape::Lines | Shape::Matches))
    .max_lines(if stops_at_first {
        1
    } else {
        limit.unwrap_or(u64::MAX)
    })
    .max_line_len(args.max_line_length.try_into().unwrap_or(usize::MAX));
    Ok(match args.threads {
        Some(threads) => search.threads(threads),
        None => search,
    })
}

fn check_inputs(args: &Args, files: &[OsString]) -> Result<(), String> {
    let has_stdin = files.iter().any(|file| file == "-");
    let flag = match args {
        Args {
            connect: Some(_), ..
        }
        | Args {
            listen: Some(_), ..
        } => {
            return match files.first() {
                Some(file) => Err(format!(
                    "{}: a file cannot be searched along with a socket",
                    file.display()
                )),
                None => Ok(()),
            };
        }
        _ if args.track.checkpoint.is_some() && (has_stdin || files.is_empty()) => "--checkpoint",
        Args { range: Some(_), .. } if has_stdin || files.is_empty() => "--range",
        _ if args.track.follow && has_stdin => "--follow",
        _ => return Ok(()),
    };
    Err(format!("{flag} needs a file, not standard input"))
}

fn search_once(
    args: &Args,
    files: &[OsString],
    search: &Search,
    output: &Output,
) -> Result<(), Fatal> {
    let stdin = ["-".into()];
    let mut printer = Printer::new(output);
    for file in if files.is_empty() { &stdin } else { files } {
        let name = if file == "-" {
            b"(standard input)"
        } else {
            file.as_encoded_bytes()
        };
        let range = args.range.clone().unwrap_or(0..u64::MAX);
        let path = if file == "-" {
            Path::new("/dev/stdin")
        } else {
            Path::new(file)
        };
        if !output.admits(path) {
            continue;
        }
        let result = match file == "-" {
            true => search.reader(io::stdin().lock(), |event| printer.print(name, event)),
            false => search.range(file, range, |event| printer.print(name, event)),
        };
        printer.conclude(name, result)?;
        if output.is_decided() {
            break;
        }
    }
    Ok(())
}
