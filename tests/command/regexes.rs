//! Regexes, needles that exclude lines, and records.

use crate::files::Folder;
use crate::support::{Running, pipe, run};

#[test]
fn regexes_select_lines_and_list_matches() {
    let log = "GET status=200\n \nPOST Status=503 status=5040\n";
    let found = |args| pipe(args, log).found();
    assert_eq!(
        found(r"-nE status=5\d\d"),
        "3:POST Status=503 status=5040\n"
    );
    assert_eq!(found(r"-oiE status=5\d\d"), "Status=503\nstatus=504\n");
    assert_eq!(found(r"-oiwE status=5\d\d"), "Status=503\n");
    assert_eq!(found(r"-nE ^\s*$"), "2: \n");
    assert_eq!(found(r"-cvxE \s*|GET.*"), "1\n");
    assert_eq!(found(r"-oE 0*"), "00\n0\n0\n0\n");
    assert_eq!(found(r"-oE --overlapping -e 5\d -e \d3"), "50\n03\n50\n");
    pipe("-E a(", log).refused(&["a(: ", "unclosed"]);
    pipe(r"-E a\nb", log).refused(&[r"a\nb", "newline"]);
    pipe("-EF a", log).refused(&["cannot be used with"]);
}

#[test]
fn a_regex_can_wait_for_a_prompt() {
    let mut running = Running::start(&Folder::new(), r"-qE [a-z]+@\w+\$");
    running.send("motd\nroot@db1$");
    running.wait().found();
}

#[test]
fn a_line_too_long_for_a_regex_gets_a_warning() {
    let log = format!("a{}b\n", "-".repeat(99));
    pipe("--max-line-length 100 -E a.*b", &log).said(1, &["--max-line-length"]);
    assert_eq!(pipe("--max-line-length 101 -E a.*b", &log).found(), log);
}

#[test]
fn a_needle_that_looks_like_a_regex_gets_a_hint() {
    for needle in [
        r"status=5\d\d",
        "a.*b",
        "^a",
        "FATAL|ERROR",
        "[0-9]",
        "(?i)a",
    ] {
        pipe(needle, "none\n").said(1, &["-E"]);
        pipe(&format!("-F {needle}"), "none\n").found_nothing();
        pipe(needle, needle).found();
    }
    for needle in ["10.0.0.1", "[ERROR]", "|ERROR|", "f(x)", "C++", "$HOME"] {
        pipe(needle, "none\n").found_nothing();
    }
    let folder = Folder::new();
    folder.write("log", "none\n");
    folder.write("rules", "a\\d+\nb.*c\nplain\n");
    run(&folder, "-f rules log").said(1, &["-E"]);
}

#[test]
fn not_keeps_lines_from_being_selected() {
    let folder = Folder::new();
    folder.write("log", "E disk\nE Ping\nE pings\nping\nok\n");
    folder.write("known", "disk\r\n\r\n");
    folder.write("none", "");
    let found = |args| run(&folder, &format!("{args} log")).found();
    assert_eq!(found("E --not ping --not-file none"), "E disk\nE Ping\n");
    assert_eq!(found("E -iw --not ping --not-file known"), "E pings\n");
    assert_eq!(found("-E E --not [gk]$"), "E pings\n");
    assert_eq!(found("-v E --not ping"), "ok\n");
    assert_eq!(found("-x -e ok -e ping --not in"), "ok\n");
    assert_eq!(found("-nA1 E --not ing"), "1:E disk\n2-E Ping\n");
    run(&folder, "E --not= log").refused(&["every line"]);
}

#[test]
fn a_record_is_printed_whole() {
    let log = "1 ok\n2 failed\nTimeout\n at a\n3 ok\n at b\n4 Timeout\n5 ok\n";
    assert_eq!(
        pipe(r"-n --record-start ^\d Timeout", log).found(),
        "2-2 failed\n3:Timeout\n4- at a\n--\n7:4 Timeout\n"
    );
    assert_eq!(
        pipe(r"-m1 --record-start ^\d failed", log).found(),
        "2 failed\nTimeout\n at a\n"
    );
    assert_eq!(pipe(r"-c --record-start ^\d Timeout", log).found(), "2\n");
}

#[test]
fn json_names_the_needle_in_the_order_given() {
    let folder = Folder::new();
    folder.write("log", "two\none two\nthree\nfour\n");
    folder.write("list", "\u{FEFF}two\r\nthree\r\n");
    let needles = |args| -> Vec<_> {
        let json = run(&folder, &format!("--json {args} log")).found();
        let needle =
            |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["needle"].as_u64();
        json.lines().map(needle).collect()
    };
    assert_eq!(needles("-f list -e one"), [0, 2, 1].map(Some));
    assert_eq!(needles("-o -e one -f list"), [1, 0, 1, 2].map(Some));
    assert_eq!(needles("-x -f list -e four"), [0, 1, 2].map(Some));
    assert_eq!(needles("-e hr -e three"), [Some(1)]);
    assert_eq!(needles("-E -e w -e ^o.* -A1"), [Some(0), Some(1), None]);
}

#[test]
fn labels_and_separators_are_as_in_grep() {
    let args = "-H -A0 --label=in --no-group-separator --group-separator=== E";
    assert_eq!(pipe(args, "E\n-\nE\n").found(), "in:E\n==\nin:E\n");
}

#[test]
fn shortened_flags_keep_their_meaning() {
    let folder = Folder::new();
    folder.write("a.log", "E\n");
    folder.write("b.txt", "E\n");
    assert_eq!(run(&folder, "--rec --ex *.txt E").found(), "a.log:E\n");
    assert_eq!(run(&folder, "--s E a.log").found(), "");
    assert_eq!(run(&folder, "--ext E+ a.log").found(), "E\n");
}

#[test]
fn usage_errors_are_escaped() {
    for args in [
        "E --\x1B]0;title\x07",
        "E -\x1B",
        "-A \x1B[2J E",
        "--color=\u{9B}2J E",
    ] {
        let stderr = pipe(args, "").stderr;
        let is_harmless = |c: char| c == '\n' || !c.is_control();
        assert!(
            stderr.contains('\\') && stderr.chars().all(is_harmless),
            "{stderr:?}"
        );
    }
}
