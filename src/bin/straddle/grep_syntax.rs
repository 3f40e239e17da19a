//! Rewrites what grep's command line allows, and clap does not, into plain long flags.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Arg, Command};

/// The flags of GNU grep that this command does not have: the letter, the name, and what to do.
const LACKING: [(Option<u8>, &str, &str); 14] = [
    (
        Some(b'G'),
        "basic-regexp",
        "-E takes regexes, with ( | ) + ? for \\( \\| \\) \\+ \\?",
    ),
    (
        Some(b'P'),
        "perl-regexp",
        "-E takes most such regexes; for several strings, give -e A -e B",
    ),
    (Some(b'U'), "binary", "CRs are never removed"),
    (
        Some(b'I'),
        "",
        "binary files are searched as text; --exclude skips files by name",
    ),
    (
        None,
        "binary-files",
        "binary files are searched as text; --exclude skips files by name",
    ),
    (
        Some(b'R'),
        "dereference-recursive",
        "-r searches folders, but follows no links in them",
    ),
    (
        Some(b'D'),
        "devices",
        "devices are read only if they are named",
    ),
    (Some(b'd'), "directories", "-r searches folders"),
    (None, "exclude-from", "give each glob with --exclude"),
    (Some(b'T'), "initial-tab", "--json gives the fields apart"),
    (None, "no-ignore-case", "case counts unless -i is given"),
    (Some(b'z'), "null-data", "only a newline ends a line"),
    (
        Some(b'u'),
        "unix-byte-offsets",
        "-b always counts every byte",
    ),
    (Some(b'y'), "", "-i ignores case"),
];

/// A shortened name that fits both one of these and one other flag means the other. Scripts may
/// have been using it since before these were added.
const ADDED_LATER: [&str; 11] = [
    "exclude-dir",
    "exec",
    "explain",
    "extended-regexp",
    "group-separator",
    "keep-position",
    "label",
    "not",
    "not-file",
    "record-start",
    "strict",
];

/// Rewrites the arguments, of which the first is the program's name.
pub fn translate(
    command: &Command,
    mut given: impl Iterator<Item = OsString>,
) -> Result<Vec<OsString>, String> {
    let mut translated: Vec<_> = given.next().into_iter().collect();
    while let Some(word) = given.next() {
        let awaits_value = match word.as_encoded_bytes() {
            b"--" => {
                translated.push(word);
                break;
            }
            [b'-', b'-', ..] => spell_out_long(command, word, &mut translated)?,
            [b'-', _, ..] => split_short(command, &word, &mut translated)?,
            _ => {
                translated.push(word);
                false
            }
        };
        if awaits_value {
            translated.extend(given.next());
        }
    }
    translated.extend(given);
    Ok(translated)
}

fn lacks(flag: &str, instead: &str) -> String {
    format!("grep's {flag} is not supported; {instead}")
}

fn needs_value(flag: &Arg) -> bool {
    flag.get_action().takes_values() && !flag.is_require_equals_set()
}

/// Writes out a long flag's full name. Returns whether the next argument is its value.
fn spell_out_long(
    command: &Command,
    word: OsString,
    out: &mut Vec<OsString>,
) -> Result<bool, String> {
    let text = &word.as_encoded_bytes()[2..];
    let (name, value) = text.split_at(memchr::memchr(b'=', text).unwrap_or(text.len()));
    let fits = |long: &str| long.as_bytes().starts_with(name);
    let mut flags: Vec<_> = (command.get_arguments())
        .flat_map(|flag| {
            let aliases = flag.get_all_aliases().unwrap_or_default();
            (flag.get_long().into_iter().chain(aliases)).map(move |long| (long, flag))
        })
        .filter(|(long, _)| fits(long))
        .collect();
    let is_meant = |long: &str| long.as_bytes() == name || (flags.is_empty() && fits(long));
    if let Some((_, long, instead)) = LACKING.iter().find(|it| !it.1.is_empty() && is_meant(it.1)) {
        return Err(lacks(&format!("--{long}"), instead));
    }
    if let Some(&exact) = flags.iter().find(|(long, _)| long.as_bytes() == name) {
        flags = vec![exact];
    } else if flags.iter().any(|(long, _)| !ADDED_LATER.contains(long)) {
        flags.retain(|(long, _)| !ADDED_LATER.contains(long));
    }
    flags.dedup_by_key(|(_, flag)| flag.get_id());
    // A name that fits no flag, or several, is clap's to report.
    let [(long, flag)] = flags[..] else {
        out.push(word);
        return Ok(false);
    };
    out.push(os_string(&[b"--", long.as_bytes(), value].concat()));
    Ok(value.is_empty() && needs_value(flag))
}

/// Writes out a cluster such as `-n3e=1`. Returns whether the next argument is its last value.
fn split_short(command: &Command, word: &OsStr, out: &mut Vec<OsString>) -> Result<bool, String> {
    let mut rest = &word.as_encoded_bytes()[1..];
    while let Some((&letter, after)) = rest.split_first() {
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if digits > 0 {
            out.push(format!("--context={}", rest[..digits].escape_ascii()).into());
            rest = &rest[digits..];
            continue;
        }
        let short = format!("-{}", char::from(letter));
        if let Some((.., instead)) = LACKING.iter().find(|it| it.0 == Some(letter)) {
            return Err(lacks(&short, instead));
        }
        let is_meant = |flag: &&Arg| flag.get_short() == Some(letter.into());
        match command.get_arguments().find(is_meant) {
            Some(flag) if needs_value(flag) => {
                out.push(short.into());
                out.extend((!after.is_empty()).then(|| attached_value(letter, after)));
                return Ok(after.is_empty());
            }
            Some(_) => out.push(short.into()),
            None => {
                out.push(os_string(&[b"-", rest].concat()));
                break;
            }
        }
        rest = after;
    }
    Ok(false)
}

/// In grep, the `=` of `-e=1` is a part of the value. It is dropped only where it cannot be one.
fn attached_value(letter: u8, value: &[u8]) -> OsString {
    let whole = os_string(value);
    match (letter, value.strip_prefix(b"=")) {
        (b'e', _) | (_, None) => whole,
        (b'f', _) if Path::new(&whole).exists() => whole,
        (_, Some(bare)) => os_string(bare),
    }
}

#[cfg(unix)]
fn os_string(bytes: &[u8]) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes.into())
}

#[cfg(not(unix))]
fn os_string(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}
