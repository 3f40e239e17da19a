//! The real `logrotate`, in each of its modes, with the command stopped and running.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::files::Folder;
use crate::support::{Ran, Running, numbered, run};

const RESUME: &str = "--checkpoint state E app.log";

/// Each has a way to make the new file, a way to compress and a way to name.
fn modes() -> impl Iterator<Item = String> {
    ["create", "copytruncate"].into_iter().flat_map(|new| {
        let packings = ["nocompress", "compress", "compress\ndelaycompress"];
        packings.into_iter().flat_map(move |packing| {
            ["nodateext", "dateext\ndateformat -%Y%m%d-%s"]
                .map(|naming| format!("{new}\n{packing}\n{naming}"))
        })
    })
}

/// A log, its writer and its rotation.
struct Site {
    folder: Folder,
    mode: String,
    writer: File,
    header: String,
    written: usize,
}

impl Site {
    fn new(mode: String, header: &str) -> Self {
        let folder = Folder::new();
        let log = folder.write("app.log", header);
        let rules = format!("{} {{\nrotate 9\n{mode}\n}}\n", log.display());
        folder.write("rules", rules);
        Self {
            writer: folder.appender("app.log"),
            header: header.into(),
            written: 0,
            folder,
            mode,
        }
    }

    fn write(&mut self, lines: usize) {
        let text = numbered(self.written..self.written + lines);
        self.writer.write_all(text.as_bytes()).unwrap();
        self.written += lines;
    }

    fn rotate(&mut self) {
        // A dated name can be used only once.
        if self.mode.contains("dateformat") {
            thread::sleep(Duration::from_millis(1050));
        }
        let mut logrotate = Command::new("logrotate");
        logrotate.args(["--force", "--state", "rules.state", "rules"]);
        Ran::of(logrotate.current_dir(self.folder.root())).found();
        if self.mode.starts_with("create") {
            self.writer = self.folder.appender("app.log");
        }
        self.writer.write_all(self.header.as_bytes()).unwrap();
    }

    #[track_caller]
    fn expect(&self, lines: Range<usize>) {
        let ran = run(&self.folder, RESUME);
        let is_right = ran.text() == numbered(lines) && ran.stderr.is_empty();
        assert!(is_right, "{}: {}{}", self.mode, ran.stderr, ran.text());
    }
}

fn in_every_mode(test: fn(Site)) {
    thread::scope(|scope| {
        for mode in modes() {
            for header in [String::new(), "the same long header\n".repeat(500)] {
                let mode = mode.clone();
                scope.spawn(move || test(Site::new(mode, &header)));
            }
        }
    });
}

#[test]
#[ignore = "needs logrotate"]
fn none_one_or_more_rotations_between_runs() {
    in_every_mode(|mut site| {
        site.expect(0..0);
        for rotations in [1, 0, 2, 1, 3, 0] {
            let start = site.written;
            site.write(5);
            for _ in 0..rotations {
                site.rotate();
                // The new file grows past the position in the old one.
                site.write(site.written.min(500) + 1);
            }
            site.expect(start..site.written);
        }
    });
}

#[test]
#[ignore = "needs logrotate"]
fn rotations_under_a_follower() {
    in_every_mode(|mut site| {
        site.write(1);
        let follower = Running::start(&site.folder, &format!("--follow {RESUME}"));
        follower.stdout.expect(&["E0"]);
        for _ in 0..6 {
            site.write(300);
            site.rotate();
            site.write(2);
        }
        for line in numbered(1..site.written).lines() {
            assert_eq!(follower.stdout.next(), line, "{}", site.mode);
        }
        assert_eq!(follower.stop(Signal::TERM).found(), "", "{}", site.mode);
        site.write(1);
        site.expect(site.written - 1..site.written);
    });
}

#[test]
#[ignore = "needs logrotate"]
fn copytruncate_under_a_writer_that_does_not_append() {
    for packing in ["nocompress", "compress"] {
        let mut site = Site::new(format!("copytruncate\n{packing}"), "");
        site.writer = File::create(site.folder.path("app.log")).unwrap();
        site.expect(0..0);
        for rotations in [1, 1, 2] {
            let start = site.written;
            for _ in 0..rotations {
                site.write(3000);
                site.rotate();
            }
            site.write(2);
            assert_eq!(site.folder.read("app.log")[0], 0);
            site.expect(start..site.written);
        }
    }
}

#[test]
#[ignore = "needs logrotate, and /dev/shm on a device of its own"]
fn a_folder_that_is_moved_to_another_device() {
    let mut site = Site::new("create\ncompress\ndelaycompress".into(), "");
    let other = tempfile::tempdir_in("/dev/shm").unwrap();
    let [here, there] = [site.folder.root(), other.path()].map(|path| path.metadata().unwrap());
    assert_ne!(here.dev(), there.dev());
    site.expect(0..0);
    for _ in 0..2 {
        site.write(3);
        site.rotate();
    }
    site.write(3);
    site.expect(0..9);
    site.write(1);
    site.rotate();
    site.write(1);

    // A link keeps the path that the state file knows.
    let (root, moved) = (site.folder.root(), other.path().join("moved"));
    Ran::of(Command::new("mv").arg(root).arg(&moved)).found();
    std::os::unix::fs::symlink(&moved, root).unwrap();
    let mut again = Command::new(crate::support::STRADDLE);
    again.args(["E", "--checkpoint"]);
    again.args(["state", "app.log"].map(|name| root.join(name)));
    assert_eq!(Ran::of(&mut again).found(), numbered(9..11));
}
