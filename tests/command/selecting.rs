//! Inversion, whole words and lines, and context, with each kind of input and output.

use crate::files::Folder;
use crate::support::{Running, pipe, run};

const TEXT: &str = "10.0.0.15 up\n10.0.0.15 to 10.0.0.1\nidle\nidle\nidle\n10.0.0.1\n";

#[test]
fn each_flag_prints_what_grep_does() {
    for (args, expected) in [
        (
            "-vn idle",
            "1:10.0.0.15 up\n2:10.0.0.15 to 10.0.0.1\n6:10.0.0.1\n",
        ),
        ("-wob 10.0.0.1", "26:10.0.0.1\n50:10.0.0.1\n"),
        ("-wo -e 10.0.0.1 -e 10.0 -m1", "10.0\n"),
        ("-xn 10.0.0.1", "6:10.0.0.1\n"),
        ("-xnB1 10.0.0.1", "5-idle\n6:10.0.0.1\n"),
        (
            "-wn1 -A0 10.0.0.1",
            "1-10.0.0.15 up\n2:10.0.0.15 to 10.0.0.1\n--\n5-idle\n6:10.0.0.1\n",
        ),
        (
            "-woC0 --no-group-separator 10.0.0.1",
            "10.0.0.1\n10.0.0.1\n",
        ),
        ("-m1 --after-context=1 idle", "idle\nidle\n"),
        ("-HZc --invert idle", "(standard input)\x003\n"),
        ("-L -l -Z --line-buffered idle", "(standard input)\0"),
        ("-L idle", ""),
    ] {
        assert_eq!(pipe(args, TEXT).found(), expected, "{args}");
    }
    assert_eq!(pipe("-L whale", TEXT).said(1, &[]), "(standard input)\n");
    let silent = pipe("-s idle missing .", "");
    assert_eq!((silent.status, &*silent.stderr), (2, ""));
}

#[test]
fn json_marks_context() {
    assert_eq!(
        pipe("--json -A1 E", "E\na\nb\nE\n").found(),
        r#"{"path":"(standard input)","offset":0,"needle":0,"text":"E"}
{"path":"(standard input)","offset":2,"text":"a","context":true}
{"path":"(standard input)","offset":6,"needle":0,"text":"E"}
"#
    );
    let name = pipe("--json -L E", "").said(1, &[]);
    assert_eq!(name, "{\"path\":\"(standard input)\"}\n");
}

#[test]
fn a_question_is_answered_at_the_match() {
    for (args, expected) in [
        ("-q login:", ""),
        ("-qw login", ""),
        ("-l login:", "(standard input)\n"),
        ("-L login:", ""),
        ("-cm1 login:", "1\n"),
        (
            "-lo --hex -e 0a62 -e 0a626f78206c6f67696e3a2020",
            "(standard input)\n",
        ),
    ] {
        let mut running = Running::start(&Folder::new(), args);
        running.send("booting\nbox login: ");
        assert_eq!(running.wait().found(), expected, "{args}");
    }
    let folder = Folder::new();
    folder.write("log", "box login: ");
    Running::start(&folder, "-q --follow login: log")
        .wait()
        .found();
}

#[test]
fn a_folder_of_logs_is_resumed() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let next = || run(&folder, "-rv --checkpoint state nothing").found();
    assert_eq!(next(), "app.log:E1\n");
    folder.append("app.log", "E2\n");
    assert_eq!(next(), "app.log:E2\n");
}

#[test]
fn a_followed_folder_says_that_new_files_are_left_out() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let follower = Running::start(&folder, "-r --follow E");
    assert!(follower.stderr.next().contains("quoted glob"));
    follower.stdout.expect(&["app.log:E1"]);
    folder.append("app.log", "E2\n");
    follower.stdout.expect(&["app.log:E2"]);
}

#[test]
fn a_filter_is_not_ignored_for_a_quoted_glob() {
    let folder = Folder::new();
    for name in ["new", "old"] {
        std::fs::create_dir(folder.path(name)).unwrap();
    }
    for name in ["new/a.log", "new/b.log", "old/b.log"] {
        folder.write(name, "E\n");
    }
    let args = "--checkpoint state --exclude=a* --exclude-dir=old E */*.log";
    let expected = format!("new{}b.log:E\n", std::path::MAIN_SEPARATOR);
    assert_eq!(run(&folder, args).found(), expected);
}
