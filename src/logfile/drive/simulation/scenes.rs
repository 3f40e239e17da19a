//! Short histories, written out, for what a real disk does not do on demand.

use std::format;
use std::string::String;
use std::sync::{Arc, Mutex};
use std::vec::Vec;

use super::disk::{Disk, FileSystem, Form, MILLISECOND};
use super::search;
use super::world::{SimulatedHost, World, folder};
use crate::logfile::host::SECOND;
use crate::logfile::{Event, Logs};

struct Scene {
    host: SimulatedHost,
    glob: &'static str,
}

impl Scene {
    /// An empty folder, in which a freed inode is used again at once.
    fn new(system: FileSystem, glob: &'static str) -> Self {
        let mut world = World::new(0, false);
        world.disk = Disk::new(system, true);
        world.setup.open_file_limit = 1024;
        world.writers.clear();
        world.is_still = true;
        let host = SimulatedHost(Arc::new(Mutex::new(world)));
        Self { host, glob }
    }

    /// Plays commands such as `write a.log E1; mv a.log a.log.1`, and then makes a run. Returns
    /// its lines, and the first word of anything else that it says.
    fn run(&self, commands: &str) -> Vec<String> {
        for command in commands.split(';') {
            let words: Vec<_> = command.split_whitespace().collect();
            play(&mut self.host.world().disk, &words);
        }
        let search = search();
        let logs = Logs::on(Arc::new(self.host.clone()), &search, [""; 0]);
        let logs = logs.glob(folder().join(self.glob).to_str().unwrap());
        let mut logs = logs.unwrap().checkpoint("/state").unwrap();
        let mut told = Vec::new();
        let result = logs.catch_up(|_, event| {
            match event {
                Event::Hit(hit) => told.push(String::from_utf8_lossy(hit.text()).into()),
                Event::Notice(notice) => {
                    told.extend(format!("{notice:?}").split(' ').next().map(Into::into));
                }
                Event::Failed(_) => told.push("Failed".into()),
                _ => {}
            }
            Ok(())
        });
        result.unwrap();
        told.retain(|it| it != "Absent");
        told
    }
}

fn play(disk: &mut Disk, words: &[&str]) {
    disk.now += MILLISECOND;
    match *words {
        ["write", name, ref lines @ ..] => {
            let file = disk.find(name);
            let file = file.unwrap_or_else(|| disk.create(name, Form::Plain));
            for line in lines {
                disk.append(file, format!("{line}\n").as_bytes());
            }
        }
        ["gzip", from, to] => {
            let text = disk.files[disk.names[from]].text.clone();
            let archive = disk.create(to, Form::Gzip);
            disk.append(archive, &text);
            disk.finish_archive(archive);
            disk.remove(from);
        }
        ["keep-time", name, source] => {
            let source = disk.former_names[source];
            disk.files[disk.names[name]].modified = disk.files[source].modified;
        }
        ["mv", from, to] => disk.rename(from, to),
        ["rm", name] => _ = disk.remove(name),
        ["truncate", name] => disk.truncate(disk.names[name]),
        ["forbid", name] => disk.files[disk.names[name]].is_readable = false,
        ["allow", name] => disk.files[disk.names[name]].is_readable = true,
        ["wait"] => disk.now += 60 * SECOND,
        _ => panic!("{words:?}"),
    }
}

/// Each step has the commands before a run, and what that run must say.
#[track_caller]
fn check(glob: &'static str, steps: &[(&str, &str)]) {
    use FileSystem::*;

    for system in [WithBirthTimes, WithoutBirthTimes, Coarse] {
        let scene = Scene::new(system, glob);
        for (commands, expected) in steps {
            let told = scene.run(commands).join(" ");
            assert_eq!(told, *expected, "after `{commands}`, {system:?}");
        }
    }
}

#[test]
fn a_log_may_be_renamed_and_back() {
    check(
        "a.log",
        &[
            ("write a.log E0", "E0"),
            ("write a.log E1; mv a.log a.log.1", "E1"),
            ("wait; mv a.log.1 a.log; write a.log E2", "E2"),
        ],
    );
}

#[test]
fn a_log_may_be_renamed_back_over_its_successor() {
    check(
        "a.log",
        &[
            ("write a.log E0", "E0"),
            ("mv a.log a.log.1; write a.log", ""),
            // The successor is gone, and may have had lines.
            ("wait; mv a.log.1 a.log; write a.log E1", "Gap E1"),
        ],
    );
}

#[test]
fn a_file_may_move_between_the_names_of_a_glob() {
    check(
        "*.log",
        &[
            ("write new.log E0", "E0"),
            ("write new.log E1; mv new.log done.log", "E1"),
            ("write done.log E2", "E2"),
            ("mv done.log new.log; write new.log E3", "E3"),
        ],
    );
}

#[test]
fn identical_files_are_each_read() {
    check(
        "a.log",
        &[
            ("write a.log E0", "E0"),
            ("wait; mv a.log a.log.1", ""),
            ("wait; write a.log E0", "E0"),
            ("wait; mv a.log a.log.1", ""),
            ("wait; write a.log E0", "E0"),
        ],
    );
}

#[test]
fn a_copy_that_is_still_empty_is_no_log_of_its_own() {
    check(
        "*.log",
        &[
            ("write a.log E0; write a-1.log", "E0"),
            (
                "write a.log E1; write a-1.log E0 E1; truncate a.log; wait",
                "E1",
            ),
        ],
    );
}

#[test]
fn an_unreadable_copy_is_waited_for() {
    check(
        "a.log",
        &[
            ("write a.log", ""),
            (
                "write a.log E0; write a.1.log E0; truncate a.log; forbid a.1.log; wait",
                "Failed",
            ),
            ("allow a.1.log; write a.log E1; wait", "E0 E1"),
        ],
    );
}

#[test]
fn an_unreadable_archive_of_a_file_that_was_read_is_not_read_later() {
    check(
        "a.log",
        &[
            ("write a.log E0", "E0"),
            ("mv a.log a.log.1; write a.log E1; wait", "E1"),
            ("gzip a.log.1 a.log.1.gz; forbid a.log.1.gz", ""),
            ("allow a.log.1.gz; write a.log E2; wait", "E2"),
        ],
    );
}

#[test]
fn a_file_that_was_first_seen_under_a_temporary_name_is_not_read_again() {
    check(
        "*",
        &[
            ("write a.1.log.7.tmp E0", "E0"),
            ("write a.log E1; gzip a.1.log.7.tmp a.1.log.gz; wait", "E1"),
        ],
    );
}

#[test]
fn a_log_is_not_followed_to_another_that_has_got_its_inode() {
    check(
        "*.log",
        &[
            ("write a.log #; write b.log #", ""),
            (
                "gzip a.log a.log.1.gz; mv b.log b.log.1; write b.log # E0; wait",
                "E0",
            ),
            ("write a.log # E1; write b.log E2; wait", "E1 E2"),
        ],
    );
}

#[test]
fn an_archive_that_comes_under_a_glob_is_read_however_old_its_lines_are() {
    check(
        "*.log",
        &[
            ("write a.log E0; write elsewhere E1; wait", "E0"),
            (
                "wait; gzip elsewhere b.log.gz; keep-time b.log.gz elsewhere; wait",
                "E1",
            ),
        ],
    );
}

#[test]
fn counts_that_begin_high_rise() {
    check(
        "a.log",
        &[
            ("write a.log", ""),
            (
                "wait; write a.log E0; mv a.log a.log.6; write a.log.7 E1; write a.log.8 E2; \
                 write a.log; wait",
                "E0 E1 E2",
            ),
        ],
    );
}

#[test]
fn a_wrong_guess_at_the_order_of_old_rotations_is_not_kept() {
    check(
        "a.log",
        &[
            ("write a.log", ""),
            (
                "wait; write a.log.1 #1; write a.log.2 #2; write a.log.3 #3; truncate a.log; wait",
                "",
            ),
            (
                "write a.log.4 E0; write a.log.5 E1; truncate a.log; wait",
                "E0 E1",
            ),
        ],
    );
}

#[test]
fn a_file_that_a_notice_has_named_is_not_named_again_as_an_archive() {
    check(
        "a.log",
        &[
            ("write a.log E0", "E0"),
            ("wait; write a-1.log E1; wait", "Sibling"),
            ("gzip a-1.log a-1.log.gz; wait", ""),
        ],
    );
}
