//! Reads the process's arguments into [`Args`].

use std::ffi::OsString;

use clap::{ArgMatches, CommandFactory, FromArgMatches};

use crate::args::{Args, NeedleFlag};
use crate::escape::escape;
use crate::filter::Verdict;
use crate::grep_syntax;

/// It exits after printing help, or if clap finds a fault.
pub fn arguments() -> Result<Args, String> {
    let given = grep_syntax::translate(&Args::command(), std::env::args_os())?;
    let matches = match Args::command().try_get_matches_from(&given) {
        Ok(matches) => matches,
        Err(error) if error.use_stderr() => escaped(&error, &given).exit(),
        Err(help) => help.exit(),
    };
    let mut args = Args::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let flags = [
        ("needles", NeedleFlag::Needle),
        ("needle_files", NeedleFlag::File),
    ];
    args.needle_order = in_order(&matches, flags);
    let mut included = args.include.iter();
    let mut excluded = args.exclude.iter();
    let flags = [("include", Verdict::Include), ("exclude", Verdict::Exclude)];
    for verdict in in_order(&matches, flags) {
        let glob = match verdict {
            Verdict::Include => included.next(),
            Verdict::Exclude => excluded.next(),
        };
        let glob = glob.expect("each of these flags has a value");
        args.filter.push(verdict, &glob.to_string_lossy())?;
    }
    for glob in &args.exclude_dir {
        args.filter.exclude_folders(&glob.to_string_lossy())?;
    }
    Ok(args)
}

/// A tag for each use of two flags, in the order of the command line.
fn in_order<T: Copy>(matches: &ArgMatches, flags: [(&str, T); 2]) -> Vec<T> {
    let mut uses = Vec::new();
    for (id, tag) in flags {
        uses.extend((matches.indices_of(id).into_iter().flatten()).map(|index| (index, tag)));
    }
    uses.sort_by_key(|&(index, _)| index);
    uses.into_iter().map(|(_, tag)| tag).collect()
}

/// clap's messages quote arguments, which may be the names of files and hold anything. So this
/// gives the message that the same arguments get once they are escaped.
fn escaped(error: &clap::Error, given: &[OsString]) -> clap::Error {
    let harmless = given.iter().map(|word| {
        let mut text = Vec::new();
        escape(word.as_encoded_bytes(), &mut text);
        String::from_utf8_lossy(&text).into_owned()
    });
    let again = Args::command().try_get_matches_from(harmless).err();
    (again.filter(|again| again.kind() == error.kind()))
        .unwrap_or_else(|| clap::Error::new(error.kind()).with_cmd(&Args::command()))
}
