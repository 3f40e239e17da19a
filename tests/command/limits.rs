//! Limits on descriptors and memory, and what else a process meets in a container.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use crate::files::Folder;
use crate::support::{Process, Ran, command, numbered, shell};

#[test]
fn folders_may_be_nested_deeper_than_there_are_descriptors() {
    let folder = Folder::new();
    let deep = "d/".repeat(300);
    fs::create_dir_all(folder.path(&deep)).unwrap();
    folder.write(&format!("{deep}log"), "E\n");
    let ran = Ran::of(&mut shell(&folder, r#"ulimit -n 32 && "$0" -rh E d"#));
    assert_eq!(ran.found(), "E\n");
}

#[test]
fn a_file_that_has_become_a_pipe_is_left_out() {
    let folder = Folder::new();
    for name in ["a", "b", "c", "d"] {
        folder.write(name, "E small\n");
    }
    let listed = fs::read_dir(folder.root()).unwrap();
    let paths: Vec<_> = listed.map(|entry| entry.unwrap().path()).collect();
    // The first file fills the output's pipe, so the search waits there with the folder listed.
    fs::write(&paths[0], numbered(0..500_000)).unwrap();
    let mut search = command(&folder, "-j1 -rh E");
    let mut process = Process(search.stdout(Stdio::piped()).spawn().unwrap());
    let mut stdout = process.0.stdout.take().unwrap();
    stdout.read_exact(&mut [0]).unwrap();
    fs::remove_file(&paths[2]).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, &paths[2], 0o600.into()).unwrap();
    let rest = std::thread::spawn(|| std::io::read_to_string(stdout).unwrap());
    assert_eq!(process.wait(), 0);
    assert_eq!(rest.join().unwrap().matches("small").count(), 2);
}

#[test]
fn a_window_that_memory_cannot_hold_is_an_error() {
    let folder = Folder::new();
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(27).unwrap();
    encoder.write_all(b"E\n").unwrap();
    encoder.flush().unwrap();
    folder.write("log.zst", encoder.finish().unwrap());
    let ran = Ran::of(&mut shell(&folder, r#"ulimit -v 100000 && "$0" E log.zst"#));
    ran.refused(&["log.zst: ", "not enough memory"]);
}

#[test]
fn a_limit_on_memory_leaves_fewer_threads() {
    let folder = Folder::new();
    folder.write("long", numbered(0..1_000_000));
    for number in 0..40 {
        folder.write(&number.to_string(), numbered(0..20_000));
    }
    for mebibytes in (40..700).step_by(33) {
        for (operand, expected) in [("long", 1), ("-r", 41)] {
            let limit = mebibytes << 10;
            let script = format!(r#"ulimit -v {limit} && "$0" -j16 -x E19999 {operand}"#);
            let found = Ran::of(&mut shell(&folder, &script)).found();
            assert_eq!(found.lines().count(), expected);
        }
    }
}

#[test]
#[ignore = "needs unshare, and the right to make namespaces"]
fn process_1_exits_as_a_signal_would_have_ended_it() {
    use std::net::TcpListener;

    use rustix::process::{Pid, Signal, kill_process};

    use crate::support::{Running, with_signals};

    let folder = Folder::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    let script = format!(r#"exec unshare -rpf --kill-child "$0" E --connect {address}"#);
    let running = Running::of(&mut with_signals(shell(&folder, &script), &[]));
    let (mut socket, _) = server.accept().unwrap();
    socket.write_all(b"E\n").unwrap();
    running.stdout.expect(&["E"]);
    let parent = running.process.0.id().to_string();
    let child = Ran::of(std::process::Command::new("pgrep").args(["-P", &parent])).found();
    let child = Pid::from_raw(child.trim().parse().unwrap()).unwrap();
    kill_process(child, Signal::TERM).unwrap();
    running.wait().said(128 + 15, &[]);
}
