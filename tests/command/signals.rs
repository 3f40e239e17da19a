//! How a follower ends, and how it goes on where the system refuses something.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use rustix::process::Signal;

use crate::files::Folder;
use crate::support::{Process, Ran, Running, STRADDLE, command, run, wait_until, with_signals};

const RESUME: &str = "--checkpoint state E app.log";
const FOLLOW: &str = "--follow --checkpoint state E app.log";

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_and_two_signals_at_once_stop_it_cleanly() {
    let folder = Folder::new();
    for signals in [
        &[Signal::HUP][..],
        &[Signal::TERM, Signal::TERM],
        &[Signal::TERM, Signal::HUP],
    ] {
        folder.append("app.log", "E\n");
        let follower = Running::start(&folder, FOLLOW);
        follower.stdout.expect(&["E"]);
        signals
            .iter()
            .for_each(|&signal| follower.process.signal(signal));
        assert_eq!(follower.wait().found(), "");
        run(&folder, RESUME).found_nothing();
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace"]
fn a_signal_that_comes_while_a_handler_is_installed_is_not_lost() {
    let folder = Folder::new();
    folder.write("app.log", "E\n");
    let traced = |options: &str, args: &str| {
        let script = format!(r#"exec strace -D -e trace=rt_sigaction {options} "$0" {args}"#);
        with_signals(crate::support::shell(&folder, &script), &[])
    };
    let trace = Ran::of(&mut traced("", RESUME)).stderr;
    assert!(trace.contains("rt_sigaction(SIGTERM, {"), "{trace}");
    for call in 1..=trace.matches("rt_sigaction(").count() {
        let options = format!("-o /dev/null -e inject=rt_sigaction:signal=TERM:when={call}");
        let ran = Running::of(&mut traced(&options, FOLLOW)).wait();
        assert!(matches!(ran.status, 1 | 143), "{ran:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let mut command = with_signals(command(&folder, FOLLOW), &[libc::SIGHUP, libc::SIGINT]);
    let follower = Running::of(&mut command);
    follower.stdout.expect(&["E1"]);
    follower.process.signal(Signal::HUP);
    follower.process.signal(Signal::INT);
    follower.stdout.expect_silence();
    folder.append("app.log", "E2\n");
    follower.stdout.expect(&["E2"]);
    assert_eq!(follower.stop(Signal::TERM).found(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn it_ends_and_saves_when_its_reader_has_gone() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let mut process = Process(
        command(&folder, FOLLOW)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let first = BufReader::new(process.0.stdout.take().unwrap())
        .lines()
        .next();
    assert_eq!((&*first.unwrap().unwrap(), process.wait()), ("E1", 0));
    run(&folder, RESUME).found_nothing();
}

#[cfg(target_os = "linux")]
#[test]
fn it_does_not_wait_for_a_folder_or_a_pipe() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("logs")).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, folder.path("pipe"), 0o600.into()).unwrap();
    for args in [
        "--follow E logs",
        "--follow E pipe",
        "--checkpoint state E pipe",
    ] {
        Running::start(&folder, args)
            .wait()
            .refused(&["not a regular file"]);
    }
    // Nor does it open a pipe that is named like a rotation.
    folder.write("app.log", "E1\n");
    folder.rename("pipe", "app.log.1");
    assert_eq!(run(&folder, RESUME).found(), "E1\n");
}

#[test]
fn a_save_that_fails_is_reported_and_tried_again() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let follower = Running::start(&folder, FOLLOW);
    wait_until(|| {
        folder.path("state").exists() && std::fs::create_dir(folder.path("state.tmp")).is_ok()
    });
    folder.append("app.log", "E2\n");
    assert!(follower.stderr.next().contains("state: "));
    folder.append("app.log", "E3\n");
    follower.stdout.expect(&["E1", "E2", "E3"]);
    std::fs::remove_dir(folder.path("state.tmp")).unwrap();
    wait_until(|| String::from_utf8_lossy(&folder.read("state")).contains(r#""offset":9"#));
    follower.stop(Signal::KILL);
    run(&folder, RESUME).found_nothing();
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_that_is_made_again_is_watched_again() {
    use std::os::unix::fs::MetadataExt;

    let folder = Folder::new();
    let follower = Running::start(&folder, "--follow E logs/app.log");
    for line in ["E1", "E2", "E3"] {
        std::fs::create_dir(folder.path("logs")).unwrap();
        folder.write("logs/app.log", format!("{line}\n"));
        follower.stdout.expect(&[line]);
        let watch = format!("ino:{:x} ", folder.path("logs").metadata().unwrap().ino());
        wait_until(|| {
            let infos = std::fs::read_dir(format!("/proc/{}/fdinfo", follower.process.0.id()));
            let mut texts = infos
                .unwrap()
                .flatten()
                .flat_map(|info| std::fs::read_to_string(info.path()));
            texts.any(|text| text.contains("inotify") && text.contains(&watch))
        });
        std::fs::remove_dir_all(folder.path("logs")).unwrap();
    }
}

/// The command as a user to whom modes and limits apply, which they do not to root.
fn unprivileged(folder: &Folder, user: u32, args: &str) -> Command {
    // A copy by another process, so that no thread here has it open for writing when it is run.
    Ran::of(
        Command::new("cp")
            .arg("-n")
            .arg(STRADDLE)
            .arg(folder.path("straddle")),
    );
    set_mode(folder, "", 0o777);
    let mut command = Command::new(folder.path("straddle"));
    command
        .args(args.split_whitespace())
        .current_dir(folder.root());
    if rustix::process::geteuid().is_root() {
        // Each test has its own, so that no other process counts against its limits.
        command.uid(user).gid(user);
    }
    command
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
}

#[test]
fn a_folder_that_cannot_be_listed_and_an_old_rotation_that_cannot_be_read_hold_nothing_up() {
    for folder_mode in [0o755, 0o311] {
        let folder = Folder::new();
        let next = || {
            Ran::of(&mut unprivileged(
                &folder,
                61_234,
                "--checkpoint state E logs/app.log",
            ))
            .found()
        };
        let write = |name: &str, text: &str, mode| {
            folder.append(name, text);
            set_mode(&folder, name, mode);
        };
        std::fs::create_dir(folder.path("logs")).unwrap();
        write("logs/app.log.1", "E old\n", 0o600);
        folder.set_modified("logs/app.log.1", std::time::SystemTime::UNIX_EPOCH);
        set_mode(&folder, "logs/app.log.1", 0o200);
        write("logs/app.log", "E1\n", 0o644);
        set_mode(&folder, "logs", folder_mode);
        assert_eq!(next(), "E1\n");
        write("logs/app.log.2.gz", "as if compressed", 0o200);
        folder.set_modified("logs/app.log.2.gz", std::time::SystemTime::UNIX_EPOCH);
        folder.append("logs/app.log", "E2\n");
        folder.rename("logs/app.log", "logs/app.log.1");
        write("logs/app.log", "E3\n", 0o644);
        assert_eq!(next(), "E2\nE3\n");
        set_mode(&folder, "logs", 0o755);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_glob_reports_a_folder_that_it_cannot_list() {
    let folder = Folder::new();
    for name in ["a", "b"] {
        std::fs::create_dir(folder.path(name)).unwrap();
        folder.write(&format!("{name}/app.log"), format!("E {name}\n"));
    }
    set_mode(&folder, "b", 0o311);
    let run = |args| Ran::of(&mut unprivileged(&folder, 61_236, args));
    let ran = run("--checkpoint one -h E */*.log");
    assert_eq!(ran.said(2, &["b: Permission denied"]), "E a\n");
    assert_eq!(
        run("--checkpoint other -h E */app.log").found(),
        "E a\nE b\n"
    );
    set_mode(&folder, "b", 0o755);
}

#[test]
fn with_too_few_threads_it_polls_or_refuses_at_the_start() {
    for limit in 1..=4 {
        let folder = Folder::new();
        folder.write("app.log", "E1\n");
        set_mode(&folder, "app.log", 0o644);
        let mut command = unprivileged(&folder, 61_235, "--follow E app.log");
        // SAFETY: `setrlimit` may be called between `fork` and `exec`.
        unsafe { command.pre_exec(move || rlimit::Resource::NPROC.set(limit, limit)) };
        let follower = Running::of(&mut command);
        // Any other user has more processes than that already.
        if limit == 1 || !rustix::process::geteuid().is_root() {
            follower.wait().refused(&["cannot catch signals"]);
            continue;
        }
        follower.stdout.expect(&["E1"]);
        folder.append("app.log", "E2\n");
        follower.stdout.expect(&["E2"]);
        assert_eq!(follower.stop(Signal::TERM).found(), "");
    }
}
