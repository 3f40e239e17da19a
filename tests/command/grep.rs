//! The same output and status as GNU grep, byte for byte.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

use rand::RngExt;

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::support::{Ran, STRADDLE};

/// Standard input is the file `a`.
#[track_caller]
fn compare(folder: &Folder, args: &[OsString]) -> Ran {
    let [ours, theirs] = [STRADDLE, "grep"].map(|program| {
        let mut command = Command::new(program);
        command.args(["-F", "-a"]).args(args).env("LC_ALL", "C");
        command.env_remove("GREP_COLOR").env_remove("GREP_COLORS");
        let stdin = File::open(folder.path("a")).unwrap();
        Ran::of(command.current_dir(folder.root()).stdin(stdin))
    });
    let shown = |ran: &Ran| (ran.status, ran.stdout.escape_ascii().to_string());
    let input = folder.read("a");
    let input = input[..input.len().min(500)].escape_ascii();
    assert_eq!(shown(&ours), shown(&theirs), "{args:?} on {input}");
    // A few random bytes with NULs among them may well look like UTF-16.
    let messages = ours.stderr.split_inclusive('\n');
    let messages: String = messages.filter(|line| !line.contains("UTF-16")).collect();
    let expected = theirs.stderr.replace("grep: ", "straddle: ");
    assert_eq!(messages, expected, "{args:?}");
    ours
}

fn text(cases: &mut Cases, alphabet: &[u8], lens: std::ops::Range<usize>) -> Vec<u8> {
    let len = cases.rng.random_range(lens);
    (0..len).map(|_| cases.pick(alphabet)).collect()
}

fn random_args(cases: &mut Cases, folder: &Folder) -> Vec<OsString> {
    let mut args: Vec<OsString> = Vec::new();
    for (flag, one_in) in [
        ("-i", 3),
        ("-o", 3),
        ("-b", 2),
        ("-n", 2),
        ("-c", 7),
        ("-q", 12),
        ("-l", 12),
        ("-H", 5),
        ("-h", 5),
        ("-H", 9),
    ] {
        args.extend(cases.rng.random_ratio(1, one_in).then(|| flag.into()));
    }
    if cases.rng.random_ratio(1, 4) {
        args.extend(["-m", cases.pick(&["0", "1", "1", "2", "5", "-1"])].map(OsString::from));
    }
    let operand = cases.rng.random_ratio(1, 4);
    for _ in 0..if operand { 1 } else { cases.pick(&[1, 2, 4]) } {
        args.push(if operand { "--" } else { "-e" }.into());
        let shortest = cases.pick(&[0, 1, 1, 2, 2, 2]);
        let needle = text(cases, b"aaaaabbbbbAAB -\xE9\n", shortest..5);
        args.push(OsString::from_vec(needle));
    }
    if !operand && cases.rng.random_ratio(1, 4) {
        let lines = [(); 3].map(|()| text(cases, b"abB", 2..6));
        folder.write("needles", lines.join(&b'\n'));
        args.extend(["-f", "needles"].map(OsString::from));
    }
    for _ in 0..cases.pick(&[0, 1, 1, 2, 3]) {
        let names = ["a", "a", "b", "b", "empty", "missing", "folder"];
        args.push(cases.pick(&names).into());
    }
    args.extend(cases.rng.random_ratio(1, 10).then(|| "-".into()));
    args
}

#[test]
#[ignore = "needs GNU grep"]
fn random_flags_needles_and_files() {
    let folder = Folder::new();
    folder.write("empty", "");
    std::fs::create_dir(folder.path("folder")).unwrap();
    let mut statuses = [0; 3];
    for seed in 0..3000 {
        let mut cases = Cases::new(seed);
        for name in ["a", "b"] {
            folder.write(name, text(&mut cases, b"aaaabbbbAB -\0\r\xE9\n\n\n", 0..90));
        }
        let args = random_args(&mut cases, &folder);
        statuses[compare(&folder, &args).status as usize] += 1;
    }
    assert!(statuses.iter().all(|&count| count > 100), "{statuses:?}");
}

#[test]
#[ignore = "needs GNU grep"]
fn a_file_that_is_shared_among_threads() {
    let folder = Folder::new();
    let alphabet = b"abcdefghijklmnopqrstuvwxyzABC      \n";
    folder.write(
        "a",
        text(&mut Cases::new(1), alphabet, 9_000_000..9_000_001),
    );
    for flags in [
        "-n", "-b", "-ob", "-onb", "-c", "-in", "-cm9", "-nm999", "-l",
    ] {
        for needles in ["abc", "ab\nabc\nca\nzzz", "absent needle"] {
            compare(&folder, &[flags, needles, "a"].map(OsString::from));
        }
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn colours() {
    let folder = Folder::new();
    folder.write("a", "one two\nthree\ntwo, Two, twofold\n");
    for flags in ["-Hnb", "-oHnb", "-cH", "-l", "-i"] {
        let args = ["--color=always", flags, "two\ntwofold", "a"];
        assert!(
            compare(&folder, &args.map(OsString::from))
                .stdout
                .contains(&0x1B)
        );
    }
}
