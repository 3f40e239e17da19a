//! Needles, from arguments and from files as people save them.

use crate::files::{Folder, gzip, utf16};
use crate::support::{Ran, Running, command, pipe, run};

fn with_file(flags: &str, needles: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    folder.write("log", "a café\n\nsome tea\nwater\n");
    folder.write("needles", needles);
    run(&folder, &format!("{flags} -f needles log"))
}

#[test]
fn a_needle_file_may_be_saved_in_any_usual_way() {
    let windows = "café\r\n\r\n \t\r\ntea\r\n";
    for saved in [
        "café\ntea".into(),
        "café\rtea\r".into(),
        windows.into(),
        format!("\u{FEFF}{windows}").into_bytes(),
        utf16(windows, u16::to_le_bytes),
        utf16(windows, u16::to_be_bytes),
        utf16("café\rtea\r", u16::to_le_bytes),
        "café\r\r\ntea\r\r\n".into(),
        "\u{FEFF}café\r\n\u{FEFF}tea\r\n".into(),
        [
            utf16("café\n", u16::to_le_bytes),
            utf16("tea\n", u16::to_le_bytes),
        ]
        .concat(),
        gzip(windows),
        gzip(utf16(windows, u16::to_le_bytes)),
    ] {
        assert_eq!(with_file("", saved).found(), "a café\nsome tea\n");
    }
}

#[test]
fn whole_lines_match_a_needle_file_that_is_saved_as_the_input_is() {
    let folder = Folder::new();
    for (mark, end) in [("", "\n"), ("", "\r\n"), ("\u{FEFF}", "\r\n")] {
        let seen = format!("{mark}one{end}{end} {end}two{end}");
        folder.write("seen", &seen);
        folder.write("all", format!("{seen}three{end}"));
        folder.write("plain", "one\nfour\ntwo\n");
        let unseen = run(&folder, "-hvxf seen all plain").found();
        assert_eq!(unseen, format!("three{end}four\n"));
    }
}

#[test]
fn a_needle_file_that_would_miss_says_why() {
    with_file("", &utf16("tea\n", u16::to_le_bytes)[2..]).refused(&["needles: ", "UTF-16"]);
    with_file("", b"caf\xE9\n").said(1, &["needles: ", "--encoding"]);
    with_file("", "\r\n").said(1, &["needles: ", "no needles"]);
    with_file("", "tea \nwater\t\n").said(1, &["end in spaces"]);
    assert_eq!(with_file("", "some \n").found(), "some tea\n");
    with_file("--hex", "61\n6\n").refused(&["needles: line 2: ", "pairs"]);
    pipe("-f missing", "").refused(&["missing: No such file"]);
}

#[test]
fn a_needle_with_something_hidden_is_named_under_every_flag() {
    let unmarked = |text| utf16(text, u16::to_le_bytes)[2..].to_vec();
    let marked = |text| utf16(text, u16::to_le_bytes);
    for (saved, words) in [
        ("water\ntea\u{A0}\n".into(), ["line 2: ", "U+00A0"]),
        ("water\n\u{200B}tea\n".into(), ["line 2: ", "U+200B"]),
        ("water\ntea\x1A".into(), ["line 2: ", "U+001A"]),
        ("water\ntea\rcafé\r".into(), ["line 2: ", "CR"]),
        ("water\ntea\u{FEFF}café".into(), ["line 2: ", "mark"]),
        (
            [b"water\r\nlemonade\r\n".to_vec(), unmarked("tea\r\n")].concat(),
            ["line 3: ", "UTF-16"],
        ),
        (
            [b"water\n".to_vec(), unmarked("ошибка\nотказ\n")].concat(),
            ["NUL", "UTF-16"],
        ),
        (
            [marked("water\r\n"), b"tea\r\n".to_vec()].concat(),
            ["needles: ", "UTF-16"],
        ),
    ] {
        for flags in ["", "-x", "-v", "-qw", "-sic", "--checkpoint state"] {
            with_file(flags, &saved).said(0, &words);
        }
    }
    with_file("--encoding raw", "water\na\0b\nc\rd\n").found();
}

#[test]
fn spaces_get_a_hint_where_the_result_cannot_show_a_miss() {
    with_file("-v", "water \n").said(0, &["end in spaces"]);
    with_file("-x", " water\n").said(1, &["end in spaces"]);
    let folder = Folder::new();
    folder.write("log", "water\n");
    folder.write("needles", "water \n");
    let resume = || run(&folder, "--checkpoint state -f needles log");
    resume().said(1, &["end in spaces"]);
    resume().found_nothing();
    let follower = Running::start(&folder, "--follow -f needles log");
    assert!(follower.stderr.next().contains("end in spaces"));
}

#[test]
fn a_needle_file_is_in_the_utf16_that_is_named() {
    let folder = Folder::new();
    folder.write("both", &utf16("ошибка\nотказ\n", u16::to_le_bytes)[2..]);
    let found = run(&folder, "-c --encoding utf16le -f both both").found();
    assert_eq!(found, "2\n");
}

#[test]
fn a_needle_file_that_cannot_be_unpacked_says_so() {
    let packed = gzip("water\ntea\n");
    with_file("", &packed[..packed.len() - 2]).refused(&["needles: ", "cut off"]);
    with_file("", gzip(vec![b'a'; 1 << 20]).repeat(65)).refused(&["64 MiB"]);
    with_file("", b"\xFF\xFE\0\0a\0\0\0").refused(&["UTF-32"]);
    let signatures = with_file("", b"\x1F\x8B\x08\nwater\n").said(0, &["gzip"]);
    assert_eq!(signatures, "water\n");
}

#[test]
fn whole_lines_in_crlf_match_a_list_with_a_mark() {
    let folder = Folder::new();
    folder.write("list", "\u{FEFF}one\r\ntwo\r\r\n");
    folder.write("log", "two\r\none\r\n");
    assert_eq!(run(&folder, "-cxf list log").found(), "2\n");
}

#[test]
fn needles_add_up_and_the_longest_wins() {
    assert_eq!(
        with_file("-o -e so -e wat", "some\n").found(),
        "some\nwat\n"
    );
    let folder = Folder::new();
    folder.write("log", "one\ntwo\nthree\n");
    let with = |needle| Ran::of(command(&folder, "-e").args([needle, "log"])).found();
    assert_eq!(with("one\nthree"), "one\nthree\n");
    assert_eq!(with(""), "one\ntwo\nthree\n");
}

#[test]
fn thousands_of_needles_are_found() {
    let folder = Folder::new();
    let needles: String = (0..20_000).map(|n| format!("<{}>\n", n * 7)).collect();
    folder.write("needles", needles);
    folder.write("log", "<6>\n<7>\n<139993> <139994>\n");
    let found = run(&folder, "-on -f needles log").found();
    assert_eq!(found, "2:<7>\n3:<139993>\n");
}

#[test]
fn hex_needles_are_raw_bytes() {
    let stored = utf16("a\n", u16::to_le_bytes);
    for needle in ["fffe61", "0xFFFE61", "ff:fe:61"] {
        assert_eq!(pipe(&format!("--hex -c {needle}"), &stored).found(), "1\n");
    }
    pipe("--hex 0a00", &stored).refused(&["needs -o"]);
    pipe("--hex fg", "").refused(&["hexadecimal"]);
}

#[test]
fn letters_of_any_script_are_folded() {
    let log = "ОШИБКА диска\nÉchec\nошибками\nǅ\n";
    assert_eq!(
        pipe("-iwob -e ошибка -e éCHEC -e ǆ", log).found(),
        "0:ОШИБКА\n24:Échec\n48:ǅ\n"
    );
    assert_eq!(pipe("-i 表A", "表a\n").found(), "表a\n");
    assert_eq!(
        pipe("-ic ошибка", utf16(log, u16::to_be_bytes)).found(),
        "2\n"
    );
    let stored = b"ok\n\xCE\xD8\xC8\xC1\xCA\xC0\n";
    assert_eq!(
        pipe("-ib --encoding windows-1251 ошибка", stored).found(),
        "3:ОШИБКА\n"
    );
    pipe("-i --hex c3a9", "É\n").found_nothing();
}

#[test]
fn folding_says_when_it_is_only_for_ascii() {
    let found = with_file("-i -e CAFÉ", b"TEA\n\xFF\n").said(0, &["only ASCII"]);
    assert_eq!(found, "some tea\n");
}

#[test]
fn a_value_is_taken_as_it_is_written() {
    let log = "a=1\nb 1\n-3\n-E\n";
    for (args, expected) in [
        ("-e=1", "a=1\n"),
        ("-ne=", "1:a=1\n"),
        ("--regexp==1", "a=1\n"),
        ("-e -3", "-3\n"),
        ("--needle -E", "-E\n"),
        ("-- -3", "-3\n"),
        ("-m=1 1", "a=1\n"),
        ("-m99999999999999999999 --color=no b", "b 1\n"),
    ] {
        assert_eq!(pipe(args, log).found(), expected, "{args}");
    }
}

#[test]
fn alternatives_as_in_a_regular_expression_get_a_hint() {
    pipe(r"A\|B", "A\nB\n").said(1, &["-e A -e B"]);
    pipe(r"-e A\|B -e C", "A\nC\n").said(0, &["-e A -e B"]);
    pipe(r"-v A\|B", "A\nB\n").said(0, &["-e A -e B"]);
    assert_eq!(pipe(r"A\|B", "A\\|B\n").found(), "A\\|B\n");
    let folder = Folder::new();
    folder.write("log", "A\n");
    let follower = Running::start(&folder, r"--follow A\|B log");
    assert!(follower.stderr.next().contains("-e A -e B"));
}
