//! Writes to standard output.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;

/// The usual size of a pipe's buffer: a larger write would only wait.
pub const BUFFER: usize = 64 * 1024;

pub struct Stdout {
    /// Not `io::Stdout`, which reports success when the descriptor is not open for writing.
    file: File,
    /// Short printouts that wait to be written together.
    waiting: Vec<u8>,
}

impl Stdout {
    pub fn open() -> io::Result<Self> {
        #[cfg(unix)]
        let owned = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        #[cfg(windows)]
        let owned =
            std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
        // Otherwise a console prints the codes for colours as text. It fails if there is none.
        #[cfg(windows)]
        anstyle_query::windows::enable_ansi_colors();
        Ok(Self {
            file: owned.into(),
            waiting: Vec::new(),
        })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.waiting.len() + bytes.len() < BUFFER {
            self.waiting.extend_from_slice(bytes);
            return Ok(());
        }
        self.flush()?;
        write(&self.file, bytes)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let written = write(&self.file, &self.waiting);
        self.waiting.clear();
        written
    }

    /// Enlarges the output's pipe, if it is one. With the usual size, the reader and the writer
    /// mostly wait for each other.
    pub fn widen_pipe(&self) {
        #[cfg(target_os = "linux")]
        {
            use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

            /// The most that Linux grants by default.
            const WIDE: usize = 1 << 20;

            if fcntl_getpipe_size(&self.file).is_ok_and(|size| size < WIDE) {
                // A refusal costs only speed.
                let _ = fcntl_setpipe_size(&self.file, WIDE);
            }
        }
    }
}

fn write(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    // A console takes plain writes to be in its code page. `io::Stdout` gives it UTF-16.
    #[cfg(windows)]
    if !bytes.is_empty() && io::IsTerminal::is_terminal(file) {
        let mut console = io::stdout().lock();
        return console.write_all(bytes).and_then(|()| console.flush());
    }
    file.write_all(bytes)
}

/// Standard output, where that is a regular file.
pub struct OutputFile(same_file::Handle);

impl OutputFile {
    pub fn of(stdout: &Stdout) -> Option<Self> {
        let file = stdout.file.try_clone().ok()?;
        file.metadata().ok().filter(Metadata::is_file)?;
        same_file::Handle::from_file(file).ok().map(Self)
    }

    #[cfg(unix)]
    pub fn is_at(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;

        path.metadata()
            .is_ok_and(|file| (file.dev(), file.ino()) == (self.0.dev(), self.0.ino()))
    }

    /// Only an open file tells its identity here. A pipe is not opened, as that would use it up.
    #[cfg(windows)]
    pub fn is_at(&self, path: &Path) -> bool {
        let is_device = path.as_os_str().as_encoded_bytes().starts_with(br"\\.\");
        !is_device && same_file::Handle::from_path(path).is_ok_and(|file| file == self.0)
    }
}
