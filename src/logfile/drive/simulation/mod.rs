//! Seeded histories of writers, rotators, runs, followers and crashes, with the real [`Logs`] on a
//! simulated host.
//!
//! Each line must be reported once and in order, and ordinary rotation must give no notice. A
//! notice excuses only the kind of fault that it names, in the file that it names.
//!
//! To see what happened in a history, set `STRADDLE_SEED` and run `one_history`.

mod disk;
mod scenes;
mod setup;
mod world;
mod writer;

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::string::{String, ToString};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::vec::Vec;
use std::{format, io, println, thread};

use self::disk::{FileNumber, FileSystem};
use self::setup::{Compression, Hazard, Method, Naming, Source};
use self::world::{SimulatedHost, World, folder};
use self::writer::{Line, lines_in};
use crate::Pattern;
use crate::logfile::{Event, Logs, Notice, Search};

/// What the reader has said.
#[derive(Debug)]
enum Told {
    Line(Line),
    /// A notice, the first letter of its log, and the file that it names.
    Notice(Notice, u8, Option<FileNumber>),
    Failure(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    /// From cron, to its end.
    Whole,
    /// It may be stopped, or crash.
    Troubled,
    Follower,
}

struct History<'s> {
    search: &'s Search,
    host: SimulatedHost,
    told: Vec<Told>,
}

impl History<'_> {
    fn logs(&self) -> Logs {
        let world = self.host.world();
        let source = world.setup.source;
        let mut paths = Vec::new();
        for writer in &world.writers {
            if matches!(source, Source::PathAndLink | Source::MovingLink) {
                paths.push(folder().join(writer.link_name()));
            }
            if matches!(source, Source::PathAndLink | Source::Path) {
                paths.push(folder().join(format!("{}.log", writer.log)));
            }
        }

        drop(world);
        let logs = Logs::on(Arc::new(self.host.clone()), self.search, paths).explain(true);
        let glob = |glob| folder().join(glob).to_str().unwrap().to_string();
        let logs = match source {
            Source::GlobOfPlainFiles => logs.glob(&glob("*.log")).unwrap(),
            Source::GlobOfAll => logs.glob(&glob("*")).unwrap(),
            _ => logs,
        };
        logs.checkpoint("/state").unwrap()
    }

    fn run(&mut self, run: Run) {
        let mut world = self.host.world();
        world.disk.note(format_args!("RUN"));
        world.sleeps_left = (run == Run::Follower).then(|| world.random.below(12));
        drop(world);
        let mut logs = self.logs();
        let stopper = logs.stopper();
        let handler = |log: &Path, event: Event<'_>| {
            let mut world = self.host.world();
            let is_troubled = run != Run::Whole && !matches!(event, Event::Explained(_));
            if is_troubled && world.random.one_in(60) {
                stopper.stop();
            }
            if is_troubled && world.random.one_in(100) {
                world.has_crashed = true;
                return Err(io::ErrorKind::Other.into());
            }
            take(&mut self.told, &mut world, log, event);
            Ok(())
        };
        let result = match run {
            Run::Follower => logs.follow(handler),
            Run::Whole | Run::Troubled => logs.catch_up(handler),
        };
        drop(logs);
        let mut world = self.host.world();
        if std::mem::take(&mut world.has_crashed) {
            // What came after the last save is meant to come again.
            world.disk.note(format_args!("CRASH"));
            self.told.truncate(world.saved);
        } else {
            result.unwrap();
        }
        world.flushed = self.told.len();
        world.saved = self.told.len();
        for writer in &mut world.writers {
            let lines = lines_of(&self.told, writer.log.as_bytes()[0]);
            writer.lines_reported = lines.max().map_or(0, |last| last + 1);
        }
    }
}

fn take(told: &mut Vec<Told>, world: &mut World, log: &Path, event: Event<'_>) {
    let log = log.file_name().unwrap_or_default().to_string_lossy();
    let news = match event {
        Event::Hit(hit) => Told::Line(lines_in(hit.text()).next().expect("a whole line")),
        Event::Notice(Notice::Absent | Notice::Delayed { .. }) => return,
        Event::Notice(notice) => {
            let name = match &notice {
                Notice::Repeats { taken: file } | Notice::Sibling { sibling: file, .. } => {
                    file.file_name()
                }
                _ => None,
            };
            let name = name.and_then(|name| name.to_str()).unwrap_or_default();
            let former = world.disk.former_names.get(name).copied();
            let file = world.disk.find(name).or(former);
            Told::Notice(notice, log.as_bytes()[0], file)
        }
        Event::Failed(error) => Told::Failure(error.to_string()),
        Event::Explained(it) => {
            if let Ok(file) = world.file_at(it.path()) {
                let file = &mut world.disk.files[file];
                file.was_fingerprinted |= file.was_ever_opened && file.is_readable;
            }
            return world.disk.note(format_args!("    {log}: {it}"));
        }
        Event::Flush => return world.flushed = told.len(),
        _ => return,
    };
    world.disk.note(format_args!("  {log}: {news:?}"));
    told.push(news);
}

fn lines_of(told: &[Told], log: u8) -> impl Iterator<Item = u32> {
    told.iter().filter_map(move |told| match *told {
        Told::Line((of, number)) if of == log => Some(number),
        _ => None,
    })
}

/// Checks one log's lines. `first_owed` was written after the first run.
fn judge_log(told: &[Told], world: &World, writer: usize, first_owed: u32) -> Result<(), String> {
    let writer = &world.writers[writer];
    let log = writer.log.as_bytes()[0];
    let mut may_be_lost = BTreeSet::<Line>::new();
    let mut may_repeat = BTreeSet::<Line>::new();
    let mut may_be_late = BTreeSet::<Line>::new();
    for told in told {
        match told {
            Told::Notice(Notice::Gap | Notice::Moved { .. }, of, _) if *of == log => {
                may_be_lost.extend(&writer.destroyed);
            }
            Told::Notice(Notice::Sibling { .. }, _, Some(file)) => {
                may_be_late.extend(lines_in(&world.disk.files[*file].text))
            }
            Told::Notice(Notice::Repeats { .. }, _, Some(file)) => {
                may_repeat.extend(lines_in(&world.disk.files[*file].text))
            }
            _ => {}
        }
    }
    // While nothing has shown that names such as `app-1.log` are the log's, one that comes and is
    // deleted between two looks leaves no trace. The notice of a later one is all that can be given.
    let names_sibling =
        |it: &Told| matches!(it, Told::Notice(Notice::Sibling { .. }, of, _) if *of == log);
    if world.setup.hazard == Hazard::ShortRetention
        && world.setup.naming == Naming::RisingBeforeExtension
        && told.iter().any(names_sibling)
    {
        may_be_lost.extend(&writer.destroyed);
    }
    // A glob's other files do not wait for one that cannot be read.
    let is_glob = matches!(
        world.setup.source,
        Source::GlobOfAll | Source::GlobOfPlainFiles
    );
    let has_order = !is_glob || !told.iter().any(|it| matches!(it, Told::Failure(_)));
    let forbidden = world
        .disk
        .files
        .iter()
        .filter(|file| file.was_ever_forbidden);
    let forbidden: BTreeSet<_> = forbidden.flat_map(|file| lines_in(&file.text)).collect();
    let mut seen = BTreeSet::new();
    let mut last = None;
    for number in lines_of(told, log) {
        let line = (log, number);
        let is_first_time = seen.insert(number);
        if !is_first_time && !may_repeat.contains(&line) {
            return Err(format!("line {number} of {} is repeated", writer.log));
        }
        if is_first_time && number >= first_owed && !may_be_late.contains(&line) {
            if has_order && last > Some(number) && !forbidden.contains(&line) {
                return Err(format!("line {number} of {} is out of order", writer.log));
            }
            last = Some(number);
        }
    }
    let is_excused = |line: Line| may_be_lost.contains(&line) || may_be_late.contains(&line);
    match (first_owed..writer.lines_written)
        .find(|&it| !seen.contains(&it) && !is_excused((log, it)))
    {
        Some(number) => Err(format!("line {number} of {} is lost", writer.log)),
        None => Ok(()),
    }
}

/// Checks that nothing was said without a cause.
fn judge_messages(told: &[Told], world: &World) -> Result<(), String> {
    let setup = world.setup;
    let can_lose = !matches!(setup.hazard, Hazard::None | Hazard::Unreadable);
    // Until a file that was read has turned up under such a name, nothing tells `app-1.log` from
    // another log. None does if the live file keeps its inode, or seems to, or is taken away, or
    // was between two names at the first run, or is packed while it is empty or cannot be read.
    let packs = setup.compression != Compression::Never
        || matches!(
            setup.method,
            Method::CompressLive | Method::RenameToTemporary
        );
    let has_blank_file = world.writers.iter().any(|it| it.has_left_empty_file)
        || world.disk.files.iter().any(|it| it.was_ever_forbidden);
    let packs_blank_file = packs && has_blank_file;
    let keeps_inode =
        setup.method == Method::CopyAndTruncate || setup.system != FileSystem::WithBirthTimes;
    let hides_naming = setup.naming == Naming::RisingBeforeExtension
        && (keeps_inode || can_lose || world.was_absent_at_first_run || packs_blank_file);
    // Nothing shows where a file has gone that could not be opened when a plan was made.
    let mut files = world.disk.files.iter().enumerate();
    let has_lost_unseen_file = files.any(|(number, file)| {
        file.was_ever_forbidden
            && !file.was_fingerprinted
            && !file.text.is_empty()
            && world.disk.metadata(number).is_deleted
            && setup.method == Method::RenameToTemporary
            && setup.source == Source::GlobOfAll
    });
    let has_cause = |told: &&Told| match told {
        Told::Line((log, _)) => *log != b'x',
        Told::Notice(Notice::Gap | Notice::Moved { .. }, ..) => can_lose || has_lost_unseen_file,
        Told::Notice(Notice::Sibling { .. }, ..) => setup.has_sibling || hides_naming,
        Told::Notice(..) => false,
        Told::Failure(message) => setup.hazard == Hazard::Unreadable && message.contains("denied"),
    };
    match told.iter().find(|told| !has_cause(told)) {
        Some(told) => Err(format!("there is no cause for {told:?}")),
        None => Ok(()),
    }
}

/// Returns whether there was a notice of a gap.
fn check_history(search: &Search, seed: u64, keeps_journal: bool) -> Result<bool, String> {
    let host = SimulatedHost(Arc::new(Mutex::new(World::new(seed, keeps_journal))));
    let mut history = History {
        host: host.clone(),
        told: Vec::new(),
        search,
    };
    // Lines that were in a rotation by the first run are left alone.
    history.run(Run::Whole);
    // A log that is between two files at the first run has never been seen, which is an error.
    let is_absence = |it: &mut Told| matches!(it, Told::Failure(why) if why.contains("not found"));
    host.world().was_absent_at_first_run = history.told.extract_if(.., is_absence).count() > 0;
    host.world().come_to_rest();
    history.run(Run::Whole);
    let owed: Vec<_> = host
        .world()
        .writers
        .iter()
        .map(|it| it.lines_written)
        .collect();
    host.world().is_still = false;
    let kinds = host
        .world()
        .random
        .pick(&[[Run::Troubled; 2], [Run::Troubled, Run::Follower]]);
    for _ in 0..6 {
        let mut world = host.world();
        for _ in 0..world.random.below(20) {
            world.step();
        }
        let run = world.random.pick(&kinds);
        drop(world);
        history.run(run);
    }
    host.world().come_to_rest();
    history.run(Run::Whole);

    let world = host.world();
    let judge = |writer| judge_log(&history.told, &world, writer, owed[writer]);
    let verdict = (0..owed.len()).try_for_each(judge);
    let verdict = verdict.and_then(|()| judge_messages(&history.told, &world));
    let journal = world.disk.journal.as_deref().unwrap_or_default();
    verdict.map_err(|why| format!("{journal}seed {seed}: {why}; {:?}", world.setup))?;
    Ok((history.told.iter()).any(|it| matches!(it, Told::Notice(Notice::Gap, ..))))
}

fn search() -> Search {
    Search::new(&Pattern::new("E").unwrap())
}

/// Prints each history that fails, and returns how many had a notice of a gap.
fn check_histories(seeds: Range<u64>) -> usize {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let failures = AtomicUsize::new(0);
    let with_gaps = AtomicUsize::new(0);
    let check_share = |share: usize| {
        let search = search();
        for seed in seeds.clone().skip(share).step_by(threads) {
            let done = seed - seeds.start;
            if done > 0 && done.is_multiple_of(50_000) {
                println!("{done} histories, of which {} fail", failures.load(Relaxed));
            }
            let result = catch_unwind(AssertUnwindSafe(|| check_history(&search, seed, false)));
            match result.unwrap_or_else(|_| Err(format!("seed {seed}: a panic"))) {
                Ok(has_gap) => _ = with_gaps.fetch_add(has_gap.into(), Relaxed),
                Err(why) => {
                    println!("{why}");
                    failures.fetch_add(1, Relaxed);
                }
            }
        }
    };
    thread::scope(|scope| {
        for share in 0..threads {
            scope.spawn(move || check_share(share));
        }
    });
    assert_eq!(failures.into_inner(), 0, "histories fail");
    with_gaps.into_inner()
}

fn first_seed() -> u64 {
    std::env::var("STRADDLE_SEED").map_or(0, |seed| seed.parse().unwrap())
}

#[test]
fn each_line_comes_once_and_in_order_or_a_notice_says_otherwise() {
    let with_gaps = check_histories(first_seed()..first_seed() + 1_000);
    // The hazards do happen.
    assert!(with_gaps > 20, "{with_gaps}");
}

#[test]
fn one_history() {
    if let Err(story) = check_history(&search(), first_seed(), true) {
        panic!("{story}");
    }
}

#[test]
#[ignore = "takes about an hour of one core"]
fn a_million_histories() {
    let count = std::env::var("STRADDLE_HISTORIES").map_or(1_000_000, |it| it.parse().unwrap());
    let with_gaps = check_histories(first_seed()..first_seed() + count);
    println!("{count} histories, {with_gaps} with a notice of a gap");
}
