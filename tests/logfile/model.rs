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

fn live(seed: u64) {
    let (folder, mut cases) = (Folder::new(), Cases::new(seed));
    let scheme = cases.pick(&[Scheme::Create, Scheme::CopyTruncate]);
    let compression = cases.pick(&[
        Compression::Never,
        Compression::AtOnce,
        Compression::Delayed,
    ]);
    let header = "a header\n".repeat(cases.pick(&[0, 0, 1, 1000]));
    // One that stays alive holds its files open, as a follower does.
    let mut lasting = cases
        .rng
        .random::<bool>()
        .then(|| Logs::new(&search("E"), [folder.path("app.log")]));
    let (mut record, mut written, mut history) = (Record::default(), Vec::new(), String::new());
    folder.write("app.log", &header);
    for step in 0..=30 {
        let action = if step % 30 == 0 {
            'r'
        } else {
            cases.pick(&['w', 'w', 'o', 'r'])
        };
        history.push(action);
        match action {
            'w' => {
                written.push(format!("E{:02}", written.len()));
                folder.append("app.log", format!("{}\n", written.last().unwrap()));
            }
            'o' => {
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
                    "{seed} {scheme:?} {compression:?} {} {history}",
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
    (0..300).for_each(live);
}
