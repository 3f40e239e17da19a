//! Runs the command in a folder, to its end or in the background.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::files::Folder;
#[cfg(unix)]
pub use crate::system::with_signals;
use crate::system::{self, number};
pub use crate::system::{Signal, status_after};

pub const STRADDLE: &str = env!("CARGO_BIN_EXE_straddle");

/// Only a test that fails waits this long.
pub const DEADLINE: Duration = Duration::from_secs(60);

/// The command with these arguments, which are split at spaces.
pub fn command(folder: &Folder, args: &str) -> Command {
    let mut command = Command::new(STRADDLE);
    command.args(args.split_whitespace());
    command.current_dir(folder.root()).stdin(Stdio::null());
    system::stoppable(command)
}

/// A line of shell, in which `"$0"` is the command.
pub fn shell(folder: &Folder, script: &str) -> Command {
    let mut command = system::shell(script, STRADDLE);
    command.current_dir(folder.root()).stdin(Stdio::null());
    command
}

pub fn run(folder: &Folder, args: &str) -> Ran {
    Ran::of(&mut command(folder, args))
}

/// Runs the command on standard input.
pub fn pipe(args: &str, input: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    let input = std::fs::File::open(folder.write("input", input)).unwrap();
    Ran::of(command(&folder, args).stdin(input))
}

/// A run that is over.
#[derive(Debug)]
pub struct Ran {
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// As a shell gives it: 128 and the number, after a signal.
    pub status: i32,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
            status: number(output.status),
        }
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output();
        (output.unwrap_or_else(|error| panic!("{command:?}: {error}"))).into()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into()
    }

    /// The output of a run that matched, and had nothing to remark on.
    #[track_caller]
    pub fn found(self) -> String {
        assert_eq!((self.status, &*self.stderr), (0, ""));
        self.text()
    }

    #[track_caller]
    pub fn found_nothing(self) {
        assert_eq!((self.status, &*self.stderr, &*self.text()), (1, "", ""));
    }

    /// Checks the status, and that standard error has each of `words`.
    #[track_caller]
    pub fn said(self, status: i32, words: &[&str]) -> String {
        let has_all = words.iter().all(|word| self.stderr.contains(word));
        assert!(
            self.status == status && has_all,
            "{}: {}",
            self.status,
            self.stderr
        );
        self.text()
    }

    #[track_caller]
    pub fn refused(self, words: &[&str]) {
        assert_eq!(self.said(2, words), "");
    }
}

/// The lines that a process writes, as they come.
pub struct Lines(Receiver<String>);

impl Lines {
    fn of(pipe: impl Read + Send + 'static) -> Self {
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(pipe).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into()))
        });
        Self(lines)
    }

    #[track_caller]
    pub fn next(&self) -> String {
        self.0.recv_timeout(DEADLINE).expect("a line should come")
    }

    #[track_caller]
    pub fn expect(&self, lines: &[&str]) {
        for line in lines {
            assert_eq!(self.next(), *line);
        }
    }

    #[track_caller]
    pub fn expect_silence(&self) {
        let line = self.0.recv_timeout(Duration::from_millis(200));
        assert_eq!(line, Err(RecvTimeoutError::Timeout));
    }

    fn rest(&self) -> String {
        self.0.iter().map(|line| line + "\n").collect()
    }
}

/// A process that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        system::send(signal, &self.0);
    }

    #[track_caller]
    pub fn wait(&mut self) -> i32 {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        number(self.0.wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A run that goes on in the background.
pub struct Running {
    pub process: Process,
    pub stdout: Lines,
    pub stderr: Lines,
}

impl Running {
    pub fn start(folder: &Folder, args: &str) -> Self {
        Self::of(&mut command(folder, args))
    }

    pub fn of(command: &mut Command) -> Self {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        Self {
            stdout: Lines::of(child.stdout.take().unwrap()),
            stderr: Lines::of(child.stderr.take().unwrap()),
            process: Process(child),
        }
    }

    pub fn send(&mut self, text: &str) {
        let stdin = self.process.0.stdin.as_mut().unwrap();
        stdin.write_all(text.as_bytes()).unwrap();
    }

    /// Waits for the end, and gives the output that has not been taken yet.
    #[track_caller]
    pub fn wait(mut self) -> Ran {
        Ran {
            status: self.process.wait(),
            stdout: self.stdout.rest().into(),
            stderr: self.stderr.rest(),
        }
    }

    #[track_caller]
    pub fn stop(self, signal: Signal) -> Ran {
        self.process.signal(signal);
        self.wait()
    }
}

#[track_caller]
pub fn wait_until(mut is_met: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_met() {
        assert!(start.elapsed() < DEADLINE, "waited in vain");
        thread::sleep(Duration::from_millis(2));
    }
}

/// The lines `E0`, `E1` and so on.
pub fn numbered(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|number| format!("E{number}\n")).collect()
}
