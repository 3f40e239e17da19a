//! The same output and status as GNU grep, byte for byte. For a longer comparison, run
//! `GREP_SEEDS=20000 cargo test --all-features --test command grep:: -- --ignored`.
//!
//! Besides the differences in `docs/command.md`, these faults of grep's are not copied:
//!
//! | Case | straddle | GNU grep |
//! |---|---|---|
//! | `-E -w`, with `-o` or colour | Lists every word that matches. | May leave some out, if a regex can match the empty string. |
//! | `-v -m -1` | No limit. | Selects nothing. |
//! | `-w -x`, with `-o` or colour | The match is the line. | May take in the newline too, which adds an empty line. |
//! | `-v -x -m` with `-o` or colour, in the context after the last line | Lists only whole lines. | May list parts of lines, as with `-E`, or `-i` beyond ASCII. |
//! | `-w` with `-i` beyond ASCII, if one needle is the start of another | Finds the shorter where the longer is no whole word. | May miss it. |

use std::ffi::OsString;
use std::fs::File;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

use rand::RngExt;

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::folders::tree;
use crate::support::{Ran, STRADDLE};

/// The seeds of a comparison. `GREP_SEEDS` asks for another number of them.
fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("GREP_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// Standard input is the file `a`.
#[track_caller]
fn compare(folder: &Folder, args: &[OsString]) -> Ran {
    compare_in("C", folder, args)
}

#[track_caller]
fn compare_in(locale: &str, folder: &Folder, args: &[OsString]) -> Ran {
    let [ours, theirs] = [STRADDLE, "grep"].map(|program| {
        let mut command = Command::new(program);
        command.args((!args.contains(&"-E".into())).then_some("-F"));
        command.arg("-a").args(args).env("LC_ALL", locale);
        command.env_remove("GREP_COLOR").env_remove("GREP_COLORS");
        let stdin = File::open(folder.path("a")).unwrap();
        Ran::of(command.current_dir(folder.root()).stdin(stdin))
    });
    let shown = |ran: &Ran| (ran.status, ran.stdout.escape_ascii().to_string());
    let input = folder.read("a");
    let input = input[..input.len().min(500)].escape_ascii();
    assert_eq!(shown(&ours), shown(&theirs), "{args:?} on {input}");
    // A few random bytes may well look like UTF-16, or like lines that end in CR or CRLF.
    let messages = ours.stderr.split_inclusive('\n');
    let messages: String = messages
        .filter(|line| {
            !line.contains("UTF-16") && !line.contains("end in CR") && !line.contains("CR alone")
        })
        .collect();
    let expected = theirs.stderr.replace("grep: ", "straddle: ");
    assert_eq!(messages, expected, "{args:?}");
    ours
}

fn text<T: Copy>(cases: &mut Cases, alphabet: &[T], lens: Range<usize>) -> Vec<T> {
    let len = cases.rng.random_range(lens);
    (0..len).map(|_| cases.pick(alphabet)).collect()
}

fn random_flags(cases: &mut Cases) -> Vec<OsString> {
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
        ("-v", 3),
        ("-w", 3),
        ("-x", 7),
        ("-L", 15),
        ("-l", 30),
        ("-s", 5),
        ("-Z", 6),
        ("--line-buffered", 9),
        ("--no-group-separator", 9),
        ("--color=always", 6),
        ("--group-separator===", 9),
        ("--label=input", 5),
    ] {
        args.extend(cases.rng.random_ratio(1, one_in).then(|| flag.into()));
    }
    // With both, grep 3.8 may take the newline for a part of the match.
    if args.contains(&"-x".into())
        && ["-o", "--color=always"]
            .iter()
            .any(|flag| args.contains(&flag.into()))
    {
        args.retain(|flag| flag != "-w");
    }
    if cases.rng.random_ratio(1, 4) {
        // With -v, grep 3.8 takes -1 for 0, against its manual.
        let unlimited = if args.contains(&"-v".into()) {
            "99"
        } else {
            "-1"
        };
        args.extend(["-m", cases.pick(&["0", "1", "1", "2", "5", unlimited])].map(OsString::from));
    }
    for _ in 0..cases.pick(&[0, 0, 1, 1, 2]) {
        let flag = cases.pick(&["-A", "-B", "-C", "-", "-n", "--context="]);
        args.push(format!("{flag}{}", cases.pick(&[0, 1, 1, 2, 3, 10])).into());
    }
    args
}

fn random_args(cases: &mut Cases, folder: &Folder) -> Vec<OsString> {
    let mut args = random_flags(cases);
    let operand = cases.rng.random_ratio(1, 4);
    for _ in 0..if operand { 1 } else { cases.pick(&[1, 2, 4]) } {
        args.push(if operand { "--" } else { "-e" }.into());
        let shortest = cases.pick(&[0, 1, 1, 2, 2, 2]);
        let needle = text(cases, b"aaaaabbbbbAAB -\xD7\n", shortest..5);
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
    for seed in seeds(3000) {
        let mut cases = Cases::new(seed);
        for name in ["a", "b"] {
            folder.write(
                name,
                text(&mut cases, b"aaaabbbAB  -\0\r\xD7\n\n\n\n", 0..90),
            );
        }
        let args = random_args(&mut cases, &folder);
        statuses[compare(&folder, &args).status as usize] += 1;
    }
    assert!(statuses.iter().all(|&count| count > 100), "{statuses:?}");
}

/// A regex whose preferred match is also its longest, so that it means the same in grep.
fn random_regex(cases: &mut Cases) -> String {
    let atoms = [
        "a",
        "b",
        "A",
        " ",
        "-",
        "[ab]",
        "[^a]",
        ".",
        r"\w",
        r"\s",
        "[[:upper:]]",
    ];
    let mut regex = String::from(cases.pick(&["", "", "", "^"]));
    // With two repeats, the first may take what the second needs to reach further.
    let mut repeat = Some(cases.pick(&["", "*", "+", "?", "{2}", "{1,3}"]));
    for _ in 0..cases.pick(&[0, 1, 1, 1, 2, 2, 2, 3, 3, 4]) {
        regex += if cases.rng.random_ratio(1, 8) {
            cases.pick(&["(ab|ba)", "(a|b)", "(a-|-b|bb)"])
        } else {
            cases.pick(&atoms)
        };
        regex.extend(repeat.take_if(|_| cases.rng.random()));
    }
    regex + cases.pick(&["", "", "", "$"])
}

#[test]
#[ignore = "needs GNU grep"]
fn random_flags_and_regexes() {
    let folder = Folder::new();
    let mut statuses = [0; 3];
    for seed in seeds(1500) {
        let mut cases = Cases::new(seed);
        for name in ["a", "b"] {
            folder.write(name, text(&mut cases, b"aaaabbbAB  -\n\n\n", 0..90));
        }
        let mut args = random_flags(&mut cases);
        let has = |flag: &str| args.contains(&flag.into());
        let lists = has("-o") || has("--color=always");
        let lists_words = lists && has("-w");
        // In the context after its last line, grep then takes parts of lines for matches.
        if lists && has("-v") && has("-m") {
            args.retain(|flag| flag != "-x");
        }
        args.push("-E".into());
        for _ in 0..cases.pick(&[1, 1, 2, 3]) {
            let mut regex = random_regex(&mut cases);
            // After an empty word, grep may leave a word out of its list.
            if lists_words && regex::Regex::new(&regex).unwrap().is_match("") {
                regex = "a+".into();
            }
            args.extend(["-e".into(), regex.into()]);
        }
        let files = text(&mut cases, &["a", "b", "-"], 0..3);
        args.extend(files.first().map(OsString::from));
        args.extend((files.len() == 2).then(|| "b".into()));
        statuses[compare(&folder, &args).status as usize] += 1;
    }
    assert!(statuses[0] > 100 && statuses[1] > 100, "{statuses:?}");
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
        "-n", "-b", "-ob", "-onb", "-c", "-in", "-cm9", "-nm999", "-l", "-vc", "-vnb", "-wn",
        "-wob", "-xc", "-nC2", "-wbB9", "-vA1", "-oC3", "-7nm99",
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

#[test]
#[ignore = "needs GNU grep"]
fn words_in_any_script() {
    let folder = Folder::new();
    let alphabet: Vec<_> = "aaжжЖ表é𐐀٣_²—.   \n\n".chars().collect();
    for seed in seeds(1000) {
        let mut cases = Cases::new(seed);
        folder.write("a", String::from_iter(text(&mut cases, &alphabet, 0..80)));
        let mut args = random_flags(&mut cases);
        args.extend(["-w", "-e", "Ж"].map(OsString::from));
        // -x overrides -w, and grep has faults with it: see "Differences from grep" in the manual.
        args.retain(|flag| flag != "-x");
        let mut needles = vec![String::from("ж")];
        if cases.rng.random_ratio(1, 10) {
            args.extend(["-e", ""].map(OsString::from));
            needles.push(String::new());
        }
        for _ in 0..cases.pick(&[0, 1, 2, 4]) {
            let needle = String::from_iter(text(&mut cases, &alphabet[..16], 1..4));
            let folded = needle.to_lowercase();
            // With -i beyond ASCII, grep may miss a word where a longer needle starts too.
            let shares_start =
                |other: &String| folded.starts_with(other) || other.starts_with(&folded);
            if !args.contains(&"-i".into()) || !needles.iter().any(shares_start) {
                args.extend(["-e".into(), needle.into()]);
                needles.push(folded);
            }
        }
        compare_in("C.UTF-8", &folder, &args);
    }
}

#[test]
#[ignore = "needs GNU grep"]
fn folders_and_globs() {
    let folder = tree();
    folder.write("a", "E\n");
    let globs = [
        "*.log",
        "*.txt",
        "a*",
        "[!a]*",
        "[^b-d].*",
        "?",
        "d/*",
        "sub/c.log",
        "[1*",
        "*\\]*",
    ];
    let operands = [
        ".",
        "d",
        "d/",
        "d//",
        "./d/sub",
        "linked",
        "top.log",
        "d/sub/c.log",
        "missing",
        "-",
    ];
    for seed in seeds(500) {
        let mut cases = Cases::new(seed);
        let mut args = random_flags(&mut cases);
        args.extend(cases.rng.random_ratio(5, 6).then(|| "-r".into()));
        for _ in 0..cases.pick(&[0, 1, 1, 2, 3]) {
            args.extend(
                [cases.pick(&["--include", "--exclude"]), cases.pick(&globs)].map(OsString::from),
            );
        }
        for _ in 0..cases.pick(&[0, 0, 1, 2]) {
            let glob = cases.pick(&["sub", "d", "s*/", "d/sub", "*", ".", "l?nked"]);
            args.extend(["--exclude-dir", glob].map(OsString::from));
        }
        args.push("E".into());
        args.extend(text(&mut cases, &operands, 0..3).iter().map(OsString::from));
        compare(&folder, &args);
    }
}
