//! Following, through the `Stream`.

use std::io::Write;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FusedStream;
use straddle::logfile::{Event, Follow, Logs, Notice, Stopper};
use tokio::time::timeout;

use crate::files::{Folder, gzip};
use crate::support::{Record, logs, search};

struct Follower {
    updates: Follow,
    stopper: Stopper,
    record: Record,
}

impl Follower {
    fn new(folder: &Folder) -> Self {
        Self::of(logs(&search("E"), folder).unwrap())
    }

    fn of(logs: Logs) -> Self {
        Self {
            stopper: logs.stopper(),
            updates: logs.into_stream(),
            record: Record::default(),
        }
    }

    async fn step(&mut self) -> Option<()> {
        let update = timeout(Duration::from_secs(20), self.updates.next())
            .await
            .unwrap()?
            .unwrap();
        assert!(update.log.ends_with("app.log") || matches!(update.event, Event::Finished { .. }));
        self.record.take(update.event).ok()
    }

    async fn expect(&mut self, lines: &[&str]) {
        while self.record.hits.len() < lines.len() {
            self.step().await.unwrap();
        }
        assert_eq!(self.record.texts(), lines);
        self.record.hits.clear();
    }

    /// Also shows that a `next()` which is cancelled loses nothing.
    async fn expect_silence(&mut self) {
        let next = timeout(Duration::from_millis(150), self.updates.next()).await;
        assert!(next.is_err(), "{next:?}");
    }

    async fn stop(mut self) -> Vec<Notice> {
        self.stopper.stop();
        while self.step().await.is_some() {}
        assert_eq!(
            (self.record.texts(), self.record.failures),
            (vec![], vec![])
        );
        self.record.notices
    }
}

#[tokio::test]
async fn it_waits_for_the_file_and_for_whole_lines() {
    let folder = Folder::new();
    let mut follower = Follower::new(&folder);
    follower.step().await;
    folder.append("app.log", "E1\nE2 is unfin");
    follower.expect(&["E1"]).await;
    follower.expect_silence().await;
    folder.append("app.log", "ished\n");
    follower.expect(&["E2 is unfinished"]).await;
    assert_eq!(follower.stop().await, [Notice::Absent]);
    folder.append("app.log", "E3\n");
    assert_eq!(
        Record::of_run(&search("E"), &folder).clean().texts(),
        ["E3"]
    );
}

/// With `delaycompress`, the follower still has the deleted `app.log.1` open when the next file of
/// that name is compressed.
#[test]
fn an_archive_of_an_open_file_is_not_mistaken_when_its_name_is_used_again() {
    for newer_archive in [&gzip("E2\n")[..0], &gzip("E2\n")[..12], &gzip("E2\n")] {
        let folder = Folder::new();
        folder.write("app.log", "E1\n");
        let mut logs = logs(&search("E"), &folder).unwrap();
        let (stopper, mut record) = (logs.stopper(), Record::default());
        // The files change while the follower waits for its handler, so it sees each step whole.
        let result = logs.follow(|_, event| {
            let is_hit = matches!(event, Event::Hit(_));
            record.take(event)?;
            match record.hits.len() {
                _ if !is_hit => {}
                1 => {
                    folder.rename("app.log", "app.log.1");
                    folder.write("app.log", "E2\n");
                }
                2 => {
                    folder.write("app.log.1.gz", newer_archive);
                    folder.write("app.log.2.gz", gzip("E1\n"));
                    folder.rename("app.log", "app.log.1");
                    folder.write("app.log", "E3\n");
                }
                _ => stopper.stop(),
            }
            Ok(())
        });
        result.unwrap();
        assert_eq!(record.clean().texts(), ["E1", "E2", "E3"]);
    }
}

#[tokio::test]
async fn it_reads_a_renamed_file_while_its_writer_appends() {
    let elsewhere = Folder::new();
    for choice in 0..3 {
        let folder = Folder::new();
        let mut writer = folder.appender("app.log");
        let mut follower = Follower::new(&folder);
        write!(writer, "E1\nE2 in ").unwrap();
        follower.expect(&["E1"]).await;
        match choice {
            0 => folder.rename("app.log", "app.log.1"),
            1 => std::fs::rename(folder.path("app.log"), elsewhere.path("gone")).unwrap(),
            _ => folder.remove("app.log"),
        }
        folder.append("app.log", "");
        follower.expect_silence().await;
        writeln!(writer, "halves").unwrap();
        follower.expect(&["E2 in halves"]).await;
        folder.append("app.log", "E3\n");
        follower.expect(&["E3"]).await;
        writeln!(writer, "E late").unwrap();
        follower.expect(&["E late"]).await;
        // A follower that was slow to look cannot know that no other file came and went.
        let notices = follower.stop().await;
        assert!(
            notices
                .iter()
                .all(|notice| choice > 0 && matches!(notice, Notice::Moved { .. }))
        );
    }
}

#[tokio::test]
async fn it_survives_each_kind_of_rotation() {
    let folder = Folder::new();
    folder.write("app.log", "E0\n");
    let mut follower = Follower::new(&folder);
    follower.expect(&["E0"]).await;
    for round in 0..8 {
        let (old, new) = (format!("E old {round}"), format!("E new {round}"));
        folder.append("app.log", format!("{old}\n"));
        if round % 2 == 0 {
            folder.rotate()
        } else {
            folder.copytruncate()
        }
        if round % 4 < 2 {
            folder.compress("app.log.1");
        }
        folder.append("app.log", format!("{new}\n"));
        follower.expect(&[&old, &new]).await;
    }
    assert_eq!(follower.stop().await, []);
}

#[tokio::test]
async fn it_says_when_a_truncation_may_have_lost_lines() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let mut follower = Follower::new(&folder);
    follower.expect(&["E1"]).await;
    folder.write("app.log", "E2, which is longer\n");
    follower.expect(&["E2, which is longer"]).await;
    assert_eq!(follower.stop().await, [Notice::Gap]);
}

#[tokio::test]
async fn hits_that_were_not_taken_come_again() {
    let folder = Folder::new();
    folder.write("app.log", "E1\nE2\n");
    let mut updates = logs(&search("E"), &folder).unwrap().into_stream();
    assert!(matches!(
        updates.next().await.unwrap().unwrap().event,
        Event::Hit(_)
    ));
    drop(updates);
    for _ in 0..2000 {
        if let Ok(mut logs) = logs(&search("E"), &folder) {
            let record = Record::of(|record| logs.catch_up(|_, event| record.take(event)));
            return assert_eq!(record.texts(), ["E1", "E2"]);
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("the state file is still locked");
}

#[tokio::test]
async fn it_ends_at_its_limit() {
    let folder = Folder::new();
    folder.write("app.log", "E1\nE2\nE3\n");
    let updates = logs(&search("E").max_lines(2), &folder)
        .unwrap()
        .into_stream();
    let mut record = Record::default();
    for update in updates.collect::<Vec<_>>().await {
        record.take(update.unwrap().event).unwrap();
    }
    assert_eq!((record.hits.len(), record.lines), (2, 2));
    assert_eq!(Record::of_run(&search("E"), &folder).texts(), ["E3"]);
}

#[tokio::test]
async fn it_is_not_terminated_until_it_has_given_none() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let mut updates = logs(&search("E").max_lines(1), &folder)
        .unwrap()
        .into_stream();
    while !matches!(
        updates.next().await.unwrap().unwrap().event,
        Event::Finished { .. }
    ) {}
    // This lets the thread end, if it does not give the end at once.
    let mut has_ended = futures::poll!(updates.next()).is_ready();
    while logs(&search("E"), &folder).is_err() {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    tokio::time::sleep(Duration::from_millis(50)).await;
    while !updates.is_terminated() {
        has_ended = updates.next().await.is_none();
    }
    assert!(has_ended);
}

#[tokio::test]
async fn it_follows_a_file_that_is_renamed_and_back() {
    let folder = Folder::new();
    folder.write("app.log", "E1\n");
    let mut follower = Follower::new(&folder);
    follower.expect(&["E1"]).await;
    folder.rename("app.log", "app.log.1");
    folder.append("app.log.1", "E2\n");
    follower.expect(&["E2"]).await;
    folder.rename("app.log.1", "app.log");
    folder.append("app.log", "E3\n");
    follower.expect(&["E3"]).await;
    folder.rotate();
    folder.append("app.log", "E4\n");
    follower.expect(&["E4"]).await;
    assert_eq!(follower.stop().await, []);
}

#[tokio::test]
async fn it_reads_the_new_files_of_a_glob_from_their_start() {
    let folder = Folder::new();
    let job = |name: &str, text: &str| {
        std::fs::create_dir_all(folder.path(name)).unwrap();
        folder.append(&format!("{name}/app.log"), text);
    };
    job("a", "E old\nE1\n");
    let glob = format!("{}/*/app.log*", folder.root().display());
    let logs = Logs::new(&search("E"), [""; 0])
        .glob(&glob)
        .unwrap()
        .tail(1);
    let mut follower = Follower::of(logs);
    follower.expect(&["E1"]).await;
    job("b", "E2\nE3\n");
    follower.expect(&["E2", "E3"]).await;
    folder.rename("b/app.log", "b/app.log.1");
    folder.compress("b/app.log.1");
    job("b", "E4\n");
    follower.expect(&["E4"]).await;
    job("c", "E5\n");
    follower.expect(&["E5"]).await;
    assert_eq!(follower.stop().await, []);
}

#[tokio::test]
async fn it_reports_a_last_line_once_that_has_been_quiet() {
    let folder = Folder::new();
    folder.write("app.log", "E last words");
    folder.set_modified(
        "app.log",
        std::time::SystemTime::now() - Duration::from_secs(9),
    );
    let mut follower = Follower::new(&folder);
    follower.expect(&["E last words"]).await;
    folder.append("app.log", "\nE restarted\n");
    follower.expect(&["E restarted"]).await;
    assert_eq!(follower.stop().await, []);
}

#[tokio::test]
async fn a_rotator_may_make_a_new_folder_for_its_rotations() {
    let folder = Folder::new();
    folder.write("app.log", "E0\n");
    let glob = format!("{}/*/*.gz", folder.root().display());
    let mut follower = Follower::of(logs(&search("E"), &folder).unwrap().rotated(&glob).unwrap());
    follower.expect(&["E0"]).await;
    for month in 1..4 {
        let name = format!("2026-0{month}/app-0{month}-01-2026-1.log");
        std::fs::create_dir(folder.path(&name).with_file_name("")).unwrap();
        folder.append("app.log", "E last\n");
        folder.rename("app.log", &name);
        folder.write("app.log", "E first\n");
        follower.expect(&["E last", "E first"]).await;
        folder.compress(&name);
    }
    assert_eq!(follower.stop().await, []);
}
