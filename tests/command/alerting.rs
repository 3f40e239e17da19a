//! The flags that make the command fit to page someone.

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::time::Duration;

use rand::RngExt;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::support::{Process, Ran, Running, command, numbered, run, wait_until};

fn with_exec(folder: &Folder, args: &str, sender: &str) -> std::process::Command {
    let mut command = command(folder, args);
    command.args(["--exec", sender]);
    command
}

fn sent(folder: &Folder) -> String {
    std::fs::read_to_string(folder.path("sent")).unwrap_or_default()
}

#[test]
fn the_position_moves_only_when_the_sender_succeeds() {
    let folder = Folder::new();
    let run = |sender| Ran::of(&mut with_exec(&folder, "--checkpoint state E log", sender));
    folder.write("log", numbered(0..10));
    run("cat >/dev/null; exit 3").refused(&["--exec", "exit status: 3"]);
    run("kill -9 $$").refused(&["--exec", "SIGKILL"]);
    run("no-such-sender").refused(&["no-such-sender", "127"]);
    run(" ").refused(&["a command is needed"]);
    assert_eq!(run("cat >>sent; echo done").found(), "done\n");
    assert_eq!(sent(&folder), numbered(0..10));
    // Without output, the command is not run.
    run("echo ran").found_nothing();
}

#[test]
fn several_logs_make_one_batch_and_no_text_reaches_the_shell() {
    let folder = Folder::new();
    folder.write("a$(touch x).log", "E `touch y`\n");
    folder.write("b.log", "E'; touch z\n");
    let mut command = with_exec(&folder, "--checkpoint state E *.log", "sort; echo $#");
    assert_eq!(
        Ran::of(&mut command).found(),
        "a$(touch x).log:E `touch y`\nb.log:E'; touch z\n0\n"
    );
    assert!(["x", "y", "z"].iter().all(|it| !folder.path(it).exists()));
}

#[test]
fn a_count_and_the_start_of_a_first_run_outlast_a_failure() {
    let folder = Folder::new();
    let args = "--checkpoint state --tail 2 -c E log";
    folder.write("log", numbered(0..10));
    Ran::of(&mut with_exec(&folder, args, "false")).refused(&["--exec"]);
    folder.append("log", numbered(10..15));
    assert_eq!(Ran::of(&mut with_exec(&folder, args, "cat")).found(), "7\n");
}

#[test]
fn a_position_is_kept_for_another_search_only_when_asked() {
    let folder = Folder::new();
    let run = |args: &str| run(&folder, &format!("--checkpoint state {args} log"));
    folder.write("log", "E0\nW0\n");
    assert_eq!(run("-B1 E").found(), "E0\n");
    let searches = ["-e E -e W", "-E -e E -e W", "-E -e E -e W --not x", "-vE x"];
    for (number, search) in (1..).zip(searches) {
        folder.append("log", format!("W{number}\n"));
        run(search).refused(&["--keep-position"]);
        let kept = run(&format!("--keep-position {search}"));
        assert_eq!(kept.found(), format!("W{number}\n"));
        run(search).found_nothing();
    }
}

#[test]
fn batches_are_bounded_and_hold_whole_lines() {
    let folder = Folder::new();
    folder.write("log", numbered(0..400_000));
    let sender = "cat >batch; wc -c <batch; tail -c1 batch | wc -l; cat batch >>sent";
    let args = "--checkpoint state -Hn --color=always E log";
    let sizes = Ran::of(&mut with_exec(&folder, args, sender)).found();
    let sizes: Vec<usize> = sizes.lines().map(|it| it.trim().parse().unwrap()).collect();
    assert!(sizes.chunks(2).all(|it| it[0] <= 2 << 20 && it[1] == 1));
    assert!(sent(&folder) == run(&folder, "-Hn --color=always E log").found());
    // A sender need not read its input.
    Ran::of(&mut with_exec(&folder, "--checkpoint other E log", "true")).found();
    run(&folder, "--checkpoint other E log").found_nothing();
}

#[test]
fn a_follower_tries_again_and_loses_nothing_meanwhile() {
    let folder = Folder::new();
    folder.write("app.log", "E0\n");
    let args = "--follow --checkpoint state E app.log";
    let follower = Running::of(&mut with_exec(&folder, args, "test -e up && cat"));
    assert!(follower.stderr.next().ends_with("trying again in 1 s"));
    folder.append("app.log", "E1\n");
    folder.rotate();
    folder.append("app.log", "E2\n");
    assert!(follower.stderr.next().ends_with("trying again in 2 s"));
    folder.write("up", "");
    follower.stdout.expect(&["E0", "E1", "E2"]);
    assert_eq!(follower.stop(Signal::TERM).said(0, &[]), "");

    folder.append("app.log", "E3\n");
    let follower = Running::of(&mut with_exec(&folder, args, "false"));
    follower.stderr.next();
    follower.stop(Signal::TERM).refused(&["has not moved"]);
    assert_eq!(run(&folder, "--checkpoint state E app.log").found(), "E3\n");
}

#[test]
fn no_alert_is_lost_when_the_command_or_its_sender_is_killed() {
    // It takes its time, notes its own id for the test to kill, and counts only a whole delivery.
    let sender = "echo $$ >pid; cat >batch.$$; sleep 0.01; mv batch.$$ sent.$$";
    for seed in 0..3 {
        let folder = Folder::new();
        let mut cases = Cases::new(seed);
        let args = r"--checkpoint state -E ^E\d+$ --not x app.log";
        folder.write("app.log", "start\n");
        run(&folder, args).found_nothing();
        let mut written = 0;
        let mut write = |cases: &mut Cases| {
            folder.append("app.log", numbered(written..written + 5));
            written += 5;
            if cases.rng.random_ratio(1, 4) {
                folder.rotate();
                folder.append("app.log", format!("start {written}\n"));
            }
        };
        for _ in 0..20 {
            write(&mut cases);
            folder.write("pid", "");
            let follow = cases.pick(&["", "", "--follow"]);
            let mut command = with_exec(&folder, &format!("{follow} {args}"), sender);
            let child = command.process_group(0).stderr(Stdio::null()).spawn();
            let mut process = Process(child.unwrap());
            let pause = |cases: &mut Cases| {
                std::thread::sleep(Duration::from_millis(cases.rng.random_range(0..25)));
            };
            // However busy the machine is, half of the kills come near a delivery.
            if cases.rng.random() {
                wait_until(|| !folder.read("pid").is_empty());
            }
            pause(&mut cases);
            write(&mut cases);
            match cases.pick(&["sender", "command", "both"]) {
                "sender" => kill_sender(&folder, &process),
                "command" => process.signal(Signal::KILL),
                _ => {}
            }
            pause(&mut cases);
            // The process has not been waited for, so its group's id cannot have been reused.
            let _ = kill_process_group(Pid::from_child(&process.0), Signal::KILL);
            process.wait();
        }
        wait_until(|| Ran::of(&mut with_exec(&folder, args, sender)).status == 1);
        let mut alerts = BTreeSet::new();
        for entry in std::fs::read_dir(folder.root()).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.starts_with("sent.") {
                let batch = String::from_utf8(folder.read(&name)).unwrap();
                alerts.extend(
                    batch
                        .lines()
                        .map(|line| line[1..].parse::<usize>().unwrap()),
                );
            }
        }
        assert_eq!(alerts, (0..written).collect(), "{seed}");
    }
}

/// Kills the sender that this process is running, if there is one.
fn kill_sender(folder: &Folder, process: &Process) {
    let id = std::fs::read_to_string(folder.path("pid")).unwrap_or_default();
    let sender = id.trim().parse().ok().and_then(Pid::from_raw);
    let is_ours =
        |&sender: &Pid| rustix::process::getpgid(Some(sender)) == Ok(Pid::from_child(&process.0));
    if let Some(sender) = sender.filter(is_ours) {
        let _ = rustix::process::kill_process(sender, Signal::KILL);
    }
}

#[test]
fn strict_fails_after_the_output_if_lines_may_be_missing() {
    let folder = Folder::new();
    let strict = |more| {
        run(
            &folder,
            &format!("--strict --checkpoint state E app.log {more}"),
        )
    };
    folder.write("app.log", "E0\n");
    assert_eq!(strict("").found(), "E0\n");
    strict("").found_nothing();
    folder.write("app.log", "E1 anew\n");
    assert_eq!(strict("").said(2, &["gap"]), "E1 anew\n");
    folder.append("app.log", "E2\n");
    strict("-q none/*.log").refused(&["none/*.log"]);
    strict("none/*.log").refused(&["none/*.log"]);
    std::fs::remove_file(folder.path("app.log")).unwrap();
    for _ in 0..2 {
        strict("").refused(&["app.log"]);
    }
}
