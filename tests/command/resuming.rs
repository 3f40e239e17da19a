//! Context across runs, rotations and waits.

use crate::files::Folder;
use crate::support::{Running, Signal, run};

#[test]
fn context_that_is_owed_comes_at_the_next_run() {
    let folder = Folder::new();
    let next = |text: &str| {
        folder.append("app.log", text);
        let ran = run(&folder, "-B1 -A2 --checkpoint state E app.log");
        assert_eq!(ran.stderr, "");
        ran.text()
    };
    assert_eq!(next("a\nb\n"), "");
    assert_eq!(next("E1\nc\n"), "b\nE1\nc\n");
    assert_eq!(next("d\ne\nf\n"), "d\n");
    assert_eq!(next("E2\n"), "--\nf\nE2\n");
    folder.rotate();
    assert_eq!(next("g\nh\ni\n"), "g\nh\n");
}

#[test]
fn a_limit_leaves_a_selected_line_to_the_next_run() {
    let folder = Folder::new();
    folder.write("app.log", "E1\na\nE2\nb\n");
    let next = || run(&folder, "-n -m1 -A5 --checkpoint state E app.log").found();
    assert_eq!([next(), next()], ["1:E1\n2-a\n", "3:E2\n4-b\n"]);
}

#[test]
fn a_follower_separates_the_groups_of_its_logs() {
    let folder = Folder::new();
    folder.write("a", "E1\n");
    folder.write("b", "before\n");
    let follower = Running::start(&folder, "--follow -wC1 -e E1 -e E2 a b");
    follower.stdout.expect(&["a:E1"]);
    folder.append("b", "E2\n");
    follower.stdout.expect(&["--", "b-before", "b:E2"]);
    folder.append("a", "E11\n");
    follower.stdout.expect(&["--", "a-E11"]);
    assert_eq!(follower.stop(Signal::TERM).text(), "");
}

#[test]
fn a_follower_with_a_limit_waits_for_the_context() {
    let folder = Folder::new();
    folder.write("log", "E\n");
    let follower = Running::start(&folder, "--follow -m1 -A1 E log");
    follower.stdout.expect(&["E"]);
    folder.append("log", "after\nfurther\n");
    assert_eq!(follower.wait().found(), "after\n");
}
