//! What is printed for each flag, and how a run ends.

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::files::Folder;
use crate::support::{Ran, Running, command, numbered, pipe, run, shell};

const TEXT: &str = "one fish\ntwo\nred Fish, blue fish\r\nfishy";

#[test]
fn each_flag_prints_what_grep_does() {
    for (args, expected) in [
        ("fish", "one fish\nred Fish, blue fish\r\nfishy\n"),
        ("-F -a -nb two", "2:9:two\n"),
        ("-ob fish", "4:fish\n28:fish\n34:fish\n"),
        ("-oin -e fish -e FISHY", "1:fish\n3:Fish\n3:fish\n4:fishy\n"),
        ("-oi -m2 fish", "fish\nFish\nfish\n"),
        ("-oc fish", "3\n"),
        ("-cH -m2 fish", "(standard input):2\n"),
        ("-l fish", "(standard input)\n"),
        ("-q fish", ""),
        ("-ob --overlapping -e two -e wo", "9:two\n10:wo\n"),
        ("-ob --hex 0d0a", "32:\r\n\n"),
    ] {
        assert_eq!(pipe(args, TEXT).found(), expected, "{args}");
    }
    pipe("whale", TEXT).found_nothing();
    pipe("-m0 fish", TEXT).found_nothing();
    assert_eq!(pipe("-c whale", TEXT).said(1, &[]), "0\n");
}

#[test]
fn an_unreadable_file_does_not_stop_the_others() {
    let folder = Folder::new();
    folder.write("a", "E1\n");
    folder.write("b", "E2\n");
    let ran = run(&folder, "E a missing . b");
    let causes = ["missing: No such file", ".: Is a directory"];
    assert_eq!(ran.said(2, &causes), "a:E1\nb:E2\n");
    assert_eq!(run(&folder, "-h E a b").found(), "E1\nE2\n");
    run(&folder, "-q E missing a").said(0, &["missing"]);
}

#[test]
fn a_long_line_is_cut_around_its_match() {
    let line = format!("{0}needle{0}\nshort needle\n", ".".repeat(600_000));
    assert_eq!(
        pipe("-b --max-line-length 12 needle", &line).found(),
        "0:...needle... [cut]\n1200007:short needle\n"
    );
    let cut = pipe("-m1 needle", &line).found();
    assert_eq!(cut.strip_suffix(" [cut]\n").unwrap().len(), 1 << 20);
    assert_eq!(pipe("--max-line-length 2M needle", &line).found(), line);
}

fn objects(args: &str, input: &[u8]) -> Vec<Value> {
    let text = String::from_utf8(pipe(args, input).stdout).unwrap();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'));
    (text.lines().map(|line| line.parse().unwrap())).collect()
}

#[test]
fn json_is_valid_for_any_bytes() {
    let path = "(standard input)";
    let input = b"E \"\\\0\x7F\xC2\x9B\r\nE \xFF\n";
    assert_eq!(
        objects("--json -n E", input),
        [
            json!({"path": path, "line": 1, "offset": 0, "needle": 0, "text": "E \"\\\0\x7F\u{9B}\r"}),
            json!({"path": path, "line": 2, "offset": 10, "needle": 0, "text": "E \u{FFFD}", "text_base64": "RSD/"}),
        ]
    );
    assert_eq!(
        objects("--json --max-line-length 3 E", b"abcEdef"),
        [json!({"path": path, "offset": 0, "needle": 0, "text": "cEd", "cut": true})]
    );
    assert_eq!(
        objects("--json -c E", input),
        [json!({"path": path, "count": 2})]
    );
    assert_eq!(objects("--json -l E", input), [json!({"path": path})]);
}

#[test]
fn a_hit_from_a_pipe_is_printed_at_once() {
    let mut lines = Running::start(&Folder::new(), "needle");
    lines.send("a needle\nanother nee");
    lines.stdout.expect(&["a needle"]);
    lines.send("dle\n");
    lines.stdout.expect(&["another needle"]);

    let mut matches = Running::start(&Folder::new(), "-ob needle");
    matches.send("a needle");
    matches.stdout.expect(&["2:needle"]);
}

#[test]
fn a_limit_ends_the_run_while_the_pipe_is_open() {
    for (args, expected) in [("-m1 E", "E1\n"), ("-om1 E", "E\n"), ("-q E", "")] {
        let mut running = Running::start(&Folder::new(), args);
        running.send("E1\n");
        assert_eq!(running.wait().found(), expected);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    folder.write("log", numbered(0..1_000_000));
    let mut command = command(&folder, "E log");
    let command = command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    Ran::from(child.wait_with_output().unwrap()).found();
}

#[test]
fn output_that_cannot_be_written_is_an_error() {
    let folder = Folder::new();
    let read_only = File::open(folder.write("other", "")).unwrap();
    folder.write("log", "E\n");
    Ran::of(command(&folder, "E log").stdout(read_only)).refused(&["write error"]);
    Ran::of(&mut shell(&folder, r#""$0" E log >>log"#)).refused(&["also the output"]);
    assert_eq!(folder.read("log"), b"E\n");
}

#[test]
#[cfg(target_os = "linux")]
fn only_heavy_output_without_a_checkpoint_widens_its_pipe() {
    let folder = Folder::new();
    let log = "E\n".repeat(100_000);
    folder.write("log", &log);
    for (args, expected, widens) in [
        ("E log", &log[..], true),
        ("-m1 E log", "E\n", false),
        ("--checkpoint state E log", &log[..], false),
    ] {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let before = rustix::pipe::fcntl_setpipe_size(&reader, 64 << 10).unwrap();
        let mut child = command(&folder, args).stdout(writer).spawn().unwrap();
        let output = std::io::read_to_string(&mut reader).unwrap();
        assert!(child.wait().unwrap().success());
        assert!(output == expected, "{args}");
        let after = rustix::pipe::fcntl_getpipe_size(&reader).unwrap();
        assert_eq!(after > before, widens, "{args}");
    }
}

#[test]
fn bad_arguments_are_named() {
    for (args, cause) in [
        ("", "no needle"),
        ("--overlapping E", "--only-matching"),
        ("--range 5 E log", "START..END"),
        ("--range 5..4 E log", "ends before"),
        ("--range 1X.. E log", "not a number of bytes"),
        ("--range 99999999999T.. E log", "below 2^64"),
        ("--range 0..5 E", "needs a file"),
        ("--checkpoint state E -", "needs a file"),
        ("--follow -c E log", "cannot be used with"),
        ("--encoding klingon E", "unknown encoding"),
        ("--hex --encoding latin1 00", "raw bytes"),
        ("--listen 0 E log", "along with a socket"),
        ("-j0 E", "--threads"),
        ("-A -1 E", "a number of lines"),
        ("-C1 --range 5.. E log", "cannot go with context"),
        ("-vo --hex 0a", "holds a newline"),
        ("-nP A|B", "grep's -P is not supported; -E takes"),
        ("A --perl", "-e A -e B"),
        ("--exclude-from=old A", "give each glob with --exclude"),
        ("--exec cat E log", "--checkpoint"),
    ] {
        pipe(args, "").refused(&[cause]);
    }
}

#[test]
fn help_and_completions_know_the_flags() {
    for args in [
        "--help",
        "--completions bash",
        "--completions zsh",
        "--completions fish",
    ] {
        let text = pipe(args, "").found();
        for flag in ["checkpoint", "invert-match", "after-context", "exclude"] {
            assert!(text.contains(flag), "{args}: {flag}");
        }
    }
}
