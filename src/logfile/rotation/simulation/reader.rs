//! Runs of a search, which do as `follow` does while the site goes on between their operations.

use std::ops::Range;
use std::path::Path;
use std::vec::Vec;

use super::disk::{FileNumber, Form, Snapshot};
use super::site::{LOG, Site};
use crate::logfile::notice::Notice;
use crate::logfile::rotation::{
    Candidate, Contents, Decision, FileCursor, Hash, Kinship, LogState, Nomination, Plan, Sample,
    Status, Survey, plan,
};

/// How often a run makes a plan again, before it leaves the log to the next run.
const ATTEMPTS: usize = 4;

pub struct Reader {
    /// The numbers of the lines that were reported.
    pub output: Vec<u32>,
    pub notices: Vec<Notice>,
    /// This line was written after the first run, so it and all after it must be reported.
    pub first_owed: u32,
    state: Option<LogState>,
    /// A follower keeps files open from one pass to the next.
    is_follower: bool,
    held: Vec<FileNumber>,
    /// A missing file gets one more look, as it may have been between two names.
    has_missed_a_file: bool,
}

/// A survey, and the file that each of its candidates was.
struct SimulatedView {
    survey: Survey,
    files: Vec<FileNumber>,
}

struct SiteContents<'a> {
    site: &'a mut Site,
    view: &'a SimulatedView,
    open: Vec<Option<Snapshot>>,
    is_outdated: bool,
}

/// Gives the writer and the rotator a turn, now and then.
fn yield_to(site: &mut Site) {
    while site.random.one_in(12) {
        site.step();
    }
}

fn open(site: &mut Site, view: &SimulatedView, index: usize) -> Option<Snapshot> {
    yield_to(site);
    let candidate = &view.survey.files[index];
    let file = match candidate.is_held {
        true => view.files[index],
        false => *site.disk.names.get(candidate.path.to_str()?)?,
    };
    // The open file is checked by its stat, which a new file on the same inode may pass.
    let stat = site.disk.stat(file);
    (candidate.stat.identity(&stat) != crate::logfile::rotation::Identity::Different)
        .then_some(())?;
    Snapshot::take(&site.disk, file, candidate.stat)
}

impl SiteContents<'_> {
    fn file(&mut self, index: usize) -> Option<&Snapshot> {
        if self.open[index].is_none() {
            self.open[index] = open(self.site, self.view, index);
            self.is_outdated |= self.open[index].is_none();
        }
        self.open[index].as_ref()
    }
}

impl Contents for SiteContents<'_> {
    fn sample(&mut self, file: usize, len: u64, holes: &[Range<u64>]) -> Option<Sample> {
        self.file(file).map(|file| file.sample(len, holes))
    }

    fn is_archive(&mut self, file: usize) -> bool {
        self.file(file).is_some_and(|file| file.form != Form::Plain)
    }

    fn has_hit(&mut self, file: usize, len: u64) -> bool {
        let has_hit = |file: &Snapshot| {
            file.content
                .iter()
                .take(len as usize)
                .any(|&byte| byte == b'E')
        };
        self.file(file).is_none_or(has_hit)
    }
}

impl Reader {
    pub fn new(site: &mut Site) -> Self {
        let mut reader = Self {
            output: Vec::new(),
            notices: Vec::new(),
            first_owed: 0,
            state: None,
            is_follower: site.random.one_in(3),
            held: Vec::new(),
            has_missed_a_file: false,
        };
        while reader.state.is_none() {
            site.step();
            reader.run(site);
        }
        reader.first_owed = site.lines_written;
        reader
    }

    /// One run from cron, or one pass of a follower. It may be stopped, or crash.
    pub fn run(&mut self, site: &mut Site) {
        let Some((view, mut plan, live)) = (0..ATTEMPTS).find_map(|_| self.prepare(site)) else {
            assert!(
                !site.is_at_rest(),
                "no plan is made: {}",
                site.disk.journal()
            );
            return;
        };
        site.disk.note("PLAN", 0);
        plan.files.push(view.survey.live());
        let mut output = Vec::new();
        for (slot, &index) in plan.files.iter().enumerate() {
            let cursor = plan.state.cursor_mut(slot);
            let Some(index) =
                index.filter(|&index| !cursor.is_settled() || Some(index) == view.survey.live())
            else {
                continue;
            };
            let file = live
                .clone()
                .filter(|_| slot + 1 == plan.files.len())
                .or_else(|| open(site, &view, index));
            if file.is_none_or(|file| !read(site, &file, cursor, &mut output)) {
                break;
            }
        }
        let has_crashed = !site.is_at_rest() && site.random.one_in(10);
        self.hold(site, &view, &plan, has_crashed);
        // After a crash, what was printed since the last save is meant to be printed again.
        if !has_crashed {
            site.disk.note("SAVE", 0);
            assert!(plan.state.is_possible());
            self.output.extend(output);
            site.lines_reported = self.output.last().map_or(0, |last| last + 1);
            if !plan.notices.is_empty() {
                site.disk.note("NOTICE", 0);
            }
            self.notices.extend(plan.notices);
            self.state = Some(plan.state);
        }
    }

    fn prepare(&mut self, site: &mut Site) -> Option<(SimulatedView, Plan, Option<Snapshot>)> {
        let view = self.survey(site);
        let mut contents = SiteContents {
            open: std::vec![None; view.files.len()],
            view: &view,
            is_outdated: false,
            site,
        };
        let live = view
            .survey
            .live()
            .and_then(|live| contents.file(live).cloned());
        let now = contents.site.disk.now;
        let Decision::Read(plan) = plan(&view.survey, self.state.as_ref(), &mut contents, now)
        else {
            return None;
        };
        let is_sound = !contents.is_outdated
            && view
                .survey
                .agrees_with(&self.survey(site).survey, &plan.relies_on)
            && live.as_ref().is_none_or(|live| live.is_intact(&site.disk))
            && (live.is_some() || self.state.is_some());
        if !is_sound {
            return None;
        }
        self.has_missed_a_file = plan.may_lack_a_file() && !self.has_missed_a_file;
        (!self.has_missed_a_file).then_some((view, plan, live))
    }

    fn survey(&self, site: &mut Site) -> SimulatedView {
        yield_to(site);
        let names: Vec<_> = site
            .disk
            .names
            .keys()
            .filter(|name| *name != LOG)
            .cloned()
            .collect();
        let (mut files, mut candidates): (Vec<FileNumber>, Vec<Candidate>) = Default::default();
        let mut add = |site: &Site, file: FileNumber, name: &str, nomination| {
            if let Some(twice) = files.iter().position(|&other| other == file) {
                files.remove(twice);
                candidates.remove(twice);
            }
            files.push(file);
            candidates.push(Candidate {
                path: Path::new(name).into(),
                stat: site.disk.stat(file),
                name: nomination,
                is_named: false,
                is_held: self.held.contains(&file),
                is_peer: false,
            });
        };
        for &file in &self.held {
            add(site, file, "", Nomination::unnamed(Kinship::Outside));
        }
        for name in names.iter().map(|name| &**name).chain([LOG]) {
            // A large family would otherwise hardly ever hold still for a survey.
            if site.random.below(names.len() as u64 + 1) < 2 {
                yield_to(site);
            }
            let nomination = Nomination::of(LOG.as_bytes(), name.as_bytes());
            if let Some(&file) = site.disk.names.get(name) {
                add(
                    site,
                    file,
                    name,
                    nomination.unwrap_or(Nomination::unnamed(Kinship::Live)),
                );
            }
        }
        let survey = Survey {
            files: candidates,
            scope: Hash::of(&[]),
        };
        SimulatedView { survey, files }
    }

    fn hold(&mut self, site: &mut Site, view: &SimulatedView, plan: &Plan, has_crashed: bool) {
        for file in self.held.drain(..) {
            let open = site.disk.open.iter().rposition(|&other| other == file);
            site.disk.open.remove(open.unwrap());
        }
        if self.is_follower && !has_crashed {
            let cursors = plan.state.cursors().rev().zip(plan.files.iter().rev());
            let newest = cursors
                .filter_map(|(cursor, &index)| index.filter(|_| !cursor.is_skipped()))
                .take(4);
            let is_open = |&index: &usize| {
                view.survey.files[index].is_held || Some(index) == view.survey.live()
            };
            let is_its_inodes = |&file: &FileNumber| {
                let inode = site.disk.files[file].inode;
                !site.disk.files[file + 1..]
                    .iter()
                    .any(|later| later.inode == inode)
            };
            self.held.extend(
                newest
                    .filter(is_open)
                    .map(|index| view.files[index])
                    .filter(is_its_inodes),
            );
            site.disk.open.extend(&self.held);
        }
    }
}

/// Reads a line at a time, and returns whether it has come to the end.
fn read(site: &mut Site, file: &Snapshot, cursor: &mut FileCursor, output: &mut Vec<u32>) -> bool {
    if file.sample(cursor.read.len, &[]).fingerprint != cursor.read {
        return false;
    }
    let mut is_at_end = true;
    for line in file.content[cursor.offset as usize..].split_inclusive(|&byte| byte == b'\n') {
        yield_to(site);
        let is_stopped = !site.is_at_rest() && site.random.one_in(40);
        is_at_end = !is_stopped && file.is_intact(&site.disk) && line.ends_with(b"\n");
        if !is_at_end {
            break;
        }
        let number = line
            .strip_prefix(b"E")
            .map(|digits| str::from_utf8(digits).unwrap());
        output.extend(number.map(|digits| digits.trim().parse::<u32>().unwrap()));
        cursor.offset += line.len() as u64;
    }
    if cursor.offset > cursor.read.len {
        cursor.read = file.sample(cursor.offset, &[]).fingerprint;
    }
    is_at_end &= file.form != Form::UnfinishedArchive;
    cursor.status = if is_at_end {
        Status::Done
    } else {
        Status::Stopped
    };
    is_at_end
}
