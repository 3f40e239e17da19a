//! Colour, escaping and the progress bar, on a pseudo-terminal.

use std::fs::File;
use std::io::{self, Read};
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use crate::files::Folder;
use crate::support::{Process, command, numbered, pipe};

struct Terminal {
    screen: File,
    device: File,
}

impl Terminal {
    fn new() -> Self {
        let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        pty::grantpt(&screen).unwrap();
        pty::unlockpt(&screen).unwrap();
        let name = pty::ptsname(&screen, []).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        Self {
            device: rustix::fs::open(name, flags, Mode::empty()).unwrap().into(),
            screen: screen.into(),
        }
    }

    fn stdio(&self) -> Stdio {
        self.device.try_clone().unwrap().into()
    }

    /// All that is written until the command ends.
    fn shown(mut self) -> String {
        drop(self.device);
        let mut shown = Vec::new();
        // Linux tells the end by an error.
        let _ = self.screen.read_to_end(&mut shown);
        String::from_utf8(shown).unwrap().replace("\r\n", "\n")
    }
}

fn show(args: &str, no_color: &str, log: &[u8]) -> String {
    let (folder, terminal) = (Folder::new(), Terminal::new());
    folder.write("log\x07", log);
    let child = command(&folder, args)
        .arg("log\x07")
        .envs([("TERM", "xterm"), ("NO_COLOR", no_color)])
        .stdout(terminal.stdio())
        .stderr(terminal.stdio())
        .spawn();
    let _process = Process(child.unwrap());
    terminal.shown()
}

#[test]
fn colour_is_for_a_terminal_unless_it_is_unwanted() {
    let coloured = "a \x1B[01;31m\x1B[KE\x1B[m\x1B[K\n";
    assert_eq!(show("E", "", b"a E\n"), coloured);
    assert_eq!(show("E", "1", b"a E\n"), "a E\n");
    assert_eq!(show("--color=never E", "", b"a E\n"), "a E\n");
    assert_eq!(show("--color=always E", "1", b"a E\n"), coloured);
    assert_eq!(pipe("--color=always E", "a E\n").found(), coloured);
    assert!(!show("--json E", "", b"a E\n").contains('\x1B'));
}

#[test]
fn control_bytes_are_escaped_on_a_terminal_only() {
    let log = b"E \x1B[2J\0\r\x7F\xC2\x9B\xFF\t\xC3\xA9\r\n";
    assert_eq!(
        show("-H E", "1", log),
        "log\\x07:E \\x1b[2J\\x00\\x0d\\x7f\\xc2\\x9b\\xff\té\r\n"
    );
    assert_eq!(show("-o --hex 1b", "1", log), "\\x1b\n");
    assert_eq!(show("-l E", "1", log), "log\\x07\n");
    assert!(show("é", "1", b"\xE9").starts_with("straddle: log\\x07: "));
    assert_eq!(pipe("E", log).stdout, log);
}

#[test]
fn only_a_long_scan_shows_progress() {
    assert_eq!(show("-c E", "1", b"E\n"), "1\n");

    let (folder, terminal) = (Folder::new(), Terminal::new());
    let log = numbered(0..1_500_000);
    folder.write("log", &log);
    let child = command(&folder, "E log")
        .env("TERM", "xterm")
        .stdout(Stdio::piped())
        .stderr(terminal.stdio())
        .spawn();
    let mut process = Process(child.unwrap());
    let mut stdout = process.0.stdout.take().unwrap();
    // A reader that pauses makes the scan a long one.
    let reader = thread::spawn(move || {
        stdout.read_exact(&mut [0]).unwrap();
        thread::sleep(Duration::from_millis(700));
        1 + io::copy(&mut stdout, &mut io::sink()).unwrap()
    });
    let shown = terminal.shown();
    assert!(shown.contains("log") && shown.contains('%'), "{shown:?}");
    assert!(shown.ends_with("\x1B[2K"), "the bar stays: {shown:?}");
    assert_eq!(reader.join().unwrap(), log.len() as u64);
}

#[test]
fn colour_codes_in_a_log_are_dropped_on_a_terminal() {
    let log = b"\x1B[1;31mE\x1B[m \x1B[38:5:9m31\x1B[K\x1B[>4m\x1B[31\n";
    assert_eq!(show("E", "1", log), "E 31\\x1b[K\\x1b[>4m\\x1b[31\n");
    let within = show("mE", "", b"\x1B[31mE\x1B[0m\n");
    assert_eq!(within, "\x1B[01;31m\x1B[KE\x1B[m\x1B[K\n");
    assert_eq!(pipe("E", log).stdout, log);
}
