//! Rewrites what grep's command line allows, and clap does not, into plain long flags.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Arg, Command};

/// How to do without regular expressions.
pub const SEVERAL_NEEDLES: &str =
    "there are no regular expressions; to search for several strings, give -e A -e B";

/// The flags of GNU grep that this command does not have.
const LACKING_SHORT: &[u8] = b"DEGIPRTUXdyuz";
const LACKING_LONG: [&str; 16] = [
    "basic-regexp",
    "binary",
    "binary-files",
    "dereference-recursive",
    "devices",
    "directories",
    "exclude-dir",
    "exclude-from",
    "extended-regexp",
    "group-separator",
    "initial-tab",
    "label",
    "no-ignore-case",
    "null-data",
    "perl-regexp",
    "unix-byte-offsets",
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
            [b'-', b'-', name @ ..] => {
                let awaits_value = check_long(command, &String::from_utf8_lossy(name))?;
                translated.push(word);
                awaits_value
            }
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

fn lacks(flag: &str) -> String {
    let instead = match flag {
        "-R" | "--dereference-recursive" => " (-r searches folders)",
        "-y" => " (-i ignores case)",
        _ => "",
    };
    format!("grep's {flag} is not supported{instead}, and {SEVERAL_NEEDLES}")
}

fn needs_value(flag: &Arg) -> bool {
    flag.get_action().takes_values() && !flag.is_require_equals_set()
}

/// Returns whether the next argument is this flag's value.
fn check_long(command: &Command, text: &str) -> Result<bool, String> {
    let name = text.split_once('=').map_or(text, |(name, _)| name);
    // The shortest name that fits is the exact one, if there is one. Ambiguity is clap's to report.
    let flag = (command.get_arguments())
        .flat_map(|flag| {
            let aliases = flag.get_all_aliases().unwrap_or_default();
            (flag.get_long().into_iter().chain(aliases)).map(move |long| (long, flag))
        })
        .filter(|(long, _)| long.starts_with(name))
        .min_by_key(|(long, _)| long.len());
    let is_lacking = |long: &&&str| **long == name || (flag.is_none() && long.starts_with(name));
    if let Some(long) = LACKING_LONG.iter().find(is_lacking) {
        return Err(lacks(&format!("--{long}")));
    }
    Ok(name == text && flag.is_some_and(|(_, flag)| needs_value(flag)))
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
        if LACKING_SHORT.contains(&letter) {
            return Err(lacks(&short));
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
