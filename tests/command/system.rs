//! What the tests do in one way on Unix, and in another on Windows.

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

#[cfg(unix)]
mod unix {
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Child, Command, ExitStatus};

    pub use rustix::process::Signal;

    /// The status of a run that has passed on this signal.
    pub fn status_after(signal: Signal) -> i32 {
        128 + signal.as_raw()
    }

    /// Whatever started the tests, such as `nohup`, may have had signals ignored.
    pub fn stoppable(command: Command) -> Command {
        with_signals(command, &[])
    }

    /// Starts the command with these signals ignored, and the default action for the other stop
    /// signals.
    pub fn with_signals(mut command: Command, ignored: &'static [i32]) -> Command {
        let set = move || {
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
                let action = if ignored.contains(&signal) {
                    libc::SIG_IGN
                } else {
                    libc::SIG_DFL
                };
                // SAFETY: neither action runs any code of ours.
                unsafe { libc::signal(signal, action) };
            }
            Ok(())
        };
        // SAFETY: `signal` may be called between `fork` and `exec`, and nothing else is.
        unsafe { command.pre_exec(set) };
        command
    }

    pub fn shell(script: &str, program: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script, program]);
        command
    }

    pub fn send(signal: Signal, child: &Child) {
        rustix::process::kill_process(rustix::process::Pid::from_child(child), signal).unwrap();
    }

    /// As a shell gives it: 128 and the number, after a signal.
    pub fn number(status: ExitStatus) -> i32 {
        (status.code()).unwrap_or_else(|| 128 + status.signal().unwrap())
    }
}

#[cfg(windows)]
mod windows {
    use std::os::windows::io::{AsRawHandle, RawHandle};
    use std::os::windows::process::CommandExt;
    use std::process::{Child, Command, ExitStatus};

    /// Ctrl-C stands in for both of the signals that can be caught.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[expect(clippy::upper_case_acronyms, reason = "these are their names on Unix")]
    pub enum Signal {
        INT,
        TERM,
        KILL,
    }

    /// `STATUS_CONTROL_C_EXIT`.
    pub fn status_after(_: Signal) -> i32 {
        0xC000_013A_u32.cast_signed()
    }

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn AttachConsole(process: u32) -> i32;
        safe fn FreeConsole() -> i32;
        safe fn GenerateConsoleCtrlEvent(event: u32, group: u32) -> i32;
        safe fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
        safe fn GetStdHandle(which: i32) -> RawHandle;
        fn SetStdHandle(which: i32, handle: RawHandle) -> i32;
        fn WaitForSingleObject(handle: RawHandle, milliseconds: u32) -> u32;
        fn TerminateProcess(process: RawHandle, status: u32) -> i32;
    }

    /// Ctrl-C goes to every process of a console, so each run gets a console of its own.
    pub fn stoppable(mut command: Command) -> Command {
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        command.creation_flags(CREATE_NO_WINDOW);
        command
    }

    /// `cmd` has the same redirections as `sh`.
    pub fn shell(script: &str, program: &str) -> Command {
        let mut command = Command::new("cmd");
        command.raw_arg(format!("/S /C \"{}\"", script.replace("$0", program)));
        command
    }

    pub fn send(signal: Signal, child: &Child) {
        const CTRL_C_EVENT: u32 = 0;
        const ATTACH_PARENT_PROCESS: u32 = u32::MAX;
        const STD_HANDLES: [i32; 3] = [-10, -11, -12];
        extern "system" fn ignore(_: u32) -> i32 {
            1
        }

        if signal == Signal::KILL {
            // SAFETY: the handle stays open while `child` is borrowed.
            unsafe { TerminateProcess(child.as_raw_handle(), 128 + 9) };
            return;
        }
        // Only a process on the same console can send the event, and it gets the event too.
        // Attaching replaces the standard handles, so nothing may be printed until they are back.
        let _quiet = (std::io::stdout().lock(), std::io::stderr().lock());
        let handles = STD_HANDLES.map(|which| (which, GetStdHandle(which)));
        FreeConsole();
        // A new process has no console at first. As with a signal, it is no error if it has ended.
        // SAFETY: the handle stays open while `child` is borrowed.
        let has_ended = || unsafe { WaitForSingleObject(child.as_raw_handle(), 10) == 0 };
        while !has_ended() {
            if AttachConsole(child.id()) == 0 {
                continue;
            }
            SetConsoleCtrlHandler(ignore, 1);
            GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0);
            // Wine makes one of two events that come at once.
            std::thread::sleep(std::time::Duration::from_millis(300));
            FreeConsole();
            break;
        }
        AttachConsole(ATTACH_PARENT_PROCESS);
        for (which, handle) in handles {
            // SAFETY: this was the standard handle before, and has not been closed.
            unsafe { SetStdHandle(which, handle) };
        }
    }

    pub fn number(status: ExitStatus) -> i32 {
        status.code().unwrap()
    }
}
