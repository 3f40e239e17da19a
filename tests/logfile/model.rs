//! Random histories of writing, rotating and running: each line must come once, in order.

use rand::RngExt;
use straddle::logfile::Logs;

use crate::common::cases::Cases;
use crate::files::Folder;
use crate::support::{Record, search};

#[derive(Clone, Copy, Debug)]
enum Scheme {
    Create,
    CopyTruncate,
}

#[derive(Clone, Copy, Debug)]
enum Compression {
    Never,
    AtOnce,
    Delayed,
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Write,
    Rotate,
    Pause,
    Run,
}

fn pick_rotator(cases: &mut Cases) -> (Scheme, Compression) {
    use Compression::{AtOnce, Delayed, Never};
    let scheme = cases.pick(&[Scheme::Create, Scheme::CopyTruncate]);
    (scheme, cases.pick(&[Never, AtOnce, Delayed]))
}

fn rotate(folder: &Folder, scheme: Scheme, compression: Compression) {
    if matches!(compression, Compression::Delayed) && folder.path("app.log.1").exists() {
        folder.compress("app.log.1");
    }
    match scheme {
        Scheme::Create => folder.rotate(),
        Scheme::CopyTruncate => folder.copytruncate(),
    }
    if matches!(compression, Compression::AtOnce) {
        folder.compress("app.log.1");
    }
}

fn check_history(seed: u64) {
    use Action::{Rotate, Run, Write};

    let (folder, mut cases) = (Folder::new(), Cases::new(seed));
    let (scheme, compression) = pick_rotator(&mut cases);
    let header = "a header\n".repeat(cases.pick(&[0, 0, 1, 1000]));
    // One that stays alive holds its files open, as a follower does.
    let mut lasting = cases
        .rng
        .random::<bool>()
        .then(|| Logs::new(&search("E"), [folder.path("app.log")]));
    let (mut record, mut written, mut history) = (Record::default(), Vec::new(), Vec::new());
    folder.write("app.log", &header);
    for step in 0..=30 {
        let action = if step % 30 == 0 {
            Run
        } else {
            cases.pick(&[Write, Write, Rotate, Run])
        };
        history.push(action);
        match action {
            Write => {
                written.push(format!("E{:02}", written.len()));
                folder.append("app.log", format!("{}\n", written.last().unwrap()));
            }
            Rotate => {
                rotate(&folder, scheme, compression);
                folder.append("app.log", &header);
            }
            _ => {
                folder.let_time_pass();
                let mut fresh = lasting
                    .is_none()
                    .then(|| crate::support::logs(&search("E"), &folder).unwrap());
                let logs = lasting.as_mut().or(fresh.as_mut()).unwrap();
                logs.catch_up(|_, event| record.take(event)).unwrap();
                let context = format!(
                    "{seed} {scheme:?} {compression:?} {} {history:?}",
                    header.len()
                );
                assert_eq!(record.texts(), written, "{context}");
                assert_eq!(
                    (&record.notices, &record.failures),
                    (&vec![], &vec![]),
                    "{context}"
                );
            }
        }
    }
}

#[test]
fn every_line_comes_once_and_in_order() {
    (0..300).for_each(check_history);
}

/// One log is read under two names, of which the second is a link.
#[cfg(unix)]
fn check_history_under_two_names(seed: u64) {
    use std::os::unix::fs::symlink;

    use Action::{Pause, Rotate, Run, Write};

    let (mut site, mut cases) = (crate::site::Site::new(), Cases::new(seed));
    let (scheme, compression) = pick_rotator(&mut cases);
    let name = cases.pick(&["app.log", "app*", "alias"]);
    let header = "a header\n".repeat(cases.pick(&[0, 0, 1, 1000]));
    site.folder.write("app.log", &header);
    symlink("app.log", site.folder.path("alias")).unwrap();
    symlink(cases.pick(&["app.log", "alias"]), site.folder.path("link")).unwrap();
    let setup = format!("{seed} {scheme:?} {compression:?} {}", header.len());
    let mut history = Vec::new();
    for step in 0..=30 {
        let action = match step % 30 {
            0 => Run,
            _ => cases.pick(&[Write, Write, Write, Rotate, Rotate, Pause, Run, Run, Run]),
        };
        history.push(action);
        match action {
            Write => site.write("app.log"),
            Rotate => {
                rotate(&site.folder, scheme, compression);
                site.folder.append("app.log", &header);
            }
            // Without a pause, several steps fall in one tick of the file system's clock.
            Pause => std::thread::sleep(std::time::Duration::from_millis(5)),
            Run => {
                let mut names = cases.pick(&[[name, "link"], ["link", name]]).to_vec();
                // A follower may see a rotation between its passes over the two.
                if step > 0 && name != "app*" && cases.rng.random() {
                    names.pop();
                }
                let mut record = site.run(&names);
                // A rotation that a glob matches may be read as a log of its own, and so later.
                if name == "app*" {
                    (record.hits).sort_by_key(|hit| (hit.text.len(), hit.text.clone()));
                }
                assert_eq!(
                    (record.texts(), record.notices, record.failures),
                    (site.take_new_lines(), vec![], vec![]),
                    "{setup} {history:?} {names:?}"
                );
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn every_line_comes_once_under_two_names() {
    // Runs mostly wait to see whether a log is about to be truncated, so the seeds run in parallel.
    std::thread::scope(|scope| {
        for first in 0..16 {
            scope.spawn(move || {
                (first..96)
                    .step_by(16)
                    .for_each(check_history_under_two_names)
            });
        }
    });
}
