//! Searches files and standard input once, several at a time.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::num::NonZero;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::thread;

use straddle::logfile::Search;

use crate::address_space::{self, PER_SEARCH, PER_THREAD};
use crate::args::Args;
use crate::exit::Fatal;
use crate::hints::{self, FirstBytes};
use crate::order::Order;
use crate::output::Output;
use crate::printer::Printer;
use crate::walk::{self, Target};

/// More threads gain nothing, as memory bandwidth is used up. The library has the same limit.
const MOST_THREADS: usize = 16;

/// A file this long is worth all the threads, while shorter ones get one each.
const LONG_FILE: u64 = 32 << 20;

struct Job<'j> {
    args: &'j Args,
    output: &'j Output,
    on_all_threads: Search,
    on_one_thread: Search,
}

pub fn search(args: &Args, search: &Search, output: &Output) -> Result<(), Fatal> {
    let threads = threads(args);
    let job = Job {
        args,
        output,
        on_all_threads: threads.map_or_else(|| search.clone(), |n| search.clone().threads(n)),
        on_one_thread: search.clone().threads(NonZero::<usize>::MIN),
    };
    let mut inputs = walk::inputs(args);
    let first: Vec<_> = inputs.by_ref().take(2).collect();
    let threads = match first.len() {
        2 => threads.or_else(|| thread::available_parallelism().ok()),
        _ => None,
    };
    let inputs = first.into_iter().chain(inputs);
    match threads.map_or(1, NonZero::get).min(MOST_THREADS) {
        1 => job.one_by_one(inputs),
        threads => {
            let result = job.side_by_side(inputs, threads);
            result.and(output.flush().map_err(Fatal::from))
        }
    }
}

/// The number of threads that was asked for, if any, unless a limit on memory allows only fewer.
fn threads(args: &Args) -> Option<NonZero<usize>> {
    let Some(left) = address_space::left() else {
        return args.threads;
    };
    // While the threads for files wait, a long file starts as many again.
    let affordable = left / (2 * (PER_THREAD + PER_SEARCH));
    let affordable = NonZero::new(affordable.min(MOST_THREADS as u64) as usize);
    let wanted = args
        .threads
        .or_else(|| thread::available_parallelism().ok());
    Some(wanted.min(affordable).unwrap_or(NonZero::<usize>::MIN))
}

impl Job<'_> {
    fn one_by_one(&self, inputs: impl Iterator<Item = Target>) -> Result<(), Fatal> {
        let mut printer = Printer::new(self.output);
        for input in inputs {
            self.search(&input, &self.on_all_threads, &mut printer)?;
            if self.output.is_decided() {
                break;
            }
        }
        Ok(())
    }

    fn side_by_side(
        &self,
        inputs: impl Iterator<Item = Target> + Send,
        threads: usize,
    ) -> Result<(), Fatal> {
        let order = Order::new(self.output, threads);
        let inputs = Mutex::new(inputs.enumerate());
        let next = || inputs.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || match self.work(&order, &next) {
            // The other threads then fail too, only because they are cancelled.
            Err(error) if order.cancel() => Err(error),
            _ => Ok(()),
        };
        thread::scope(|scope| {
            // If a thread cannot be had, the others do its share.
            let others: Vec<_> = (1..threads)
                .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            (others.into_iter()).fold(work(), |result, other| {
                result.and((other.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        })
    }

    fn work<'o>(
        &'o self,
        order: &'o Order<'o>,
        next: &dyn Fn() -> Option<(usize, Target)>,
    ) -> Result<(), Fatal> {
        let mut printer = Printer::new(self.output);
        while let Some((index, input)) = next() {
            let mut turn = order.turn(index);
            let search = if must_wait(&input) {
                turn.wait()?;
                &self.on_all_threads
            } else {
                &self.on_one_thread
            };
            printer.in_turn(turn, |printer| self.search(&input, search, printer))?;
        }
        Ok(())
    }

    fn search(&self, input: &Target, search: &Search, printer: &mut Printer) -> Result<(), Fatal> {
        let (path, name) = match input {
            Target::Stdin => (Path::new("/dev/stdin"), self.args.label.as_encoded_bytes()),
            Target::File(path) | Target::Found(path) => {
                (&**path, path.as_os_str().as_encoded_bytes())
            }
            Target::Unreadable(path, error) => {
                return Ok(printer.fail(path.as_os_str().as_encoded_bytes(), error)?);
            }
        };
        if !self.output.admits(path) {
            return Ok(());
        }
        let result = if matches!(input, Target::Stdin) {
            let stdin = FirstBytes::new(io::stdin().lock(), |first| {
                hints::warn(name, hints::of_unpacking(self.args, first));
            });
            search.reader(stdin, |event| printer.print(name, event))
        } else {
            if self.args.hex
                && let Some(hint) = hints::of_unpacking(self.args, &first_bytes(path))
            {
                printer.warn(name, hint)?;
            }
            let range = self.args.range.clone().unwrap_or(0..u64::MAX);
            if matches!(input, Target::Found(_)) {
                match open_regular(path) {
                    Ok(Some(file)) => {
                        search.opened(&file, range, |event| printer.print(name, event))
                    }
                    Ok(None) => Ok(()),
                    Err(error) => return Ok(printer.fail(name, &error)?),
                }
            } else {
                search.range(path, range, |event| printer.print(name, event))
            }
        };
        printer.conclude(name, result)
    }
}

/// Gives `None` for a file in a folder that has become a pipe or a device since it was listed.
fn open_regular(path: &Path) -> io::Result<Option<File>> {
    let mut options = File::options();
    // Otherwise the opening of a pipe waits for a writer. A regular file is read as ever.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        rustix::fs::OFlags::NONBLOCK.bits().cast_signed(),
    );
    let file = options.read(true).open(path)?;
    Ok(file.metadata()?.is_file().then_some(file))
}

/// Whether an input is searched only in its turn: a pipe, which may block or be needed by an
/// earlier input, and a long file that threads can share. An archive is one that they cannot.
fn must_wait(input: &Target) -> bool {
    let is_archive = |path: &Path| {
        (path.extension()).is_some_and(|end| ["gz", "zst", "xz", "bz2"].iter().any(|it| end == *it))
    };
    match input {
        Target::Stdin => true,
        Target::File(path) | Target::Found(path) => fs::metadata(path)
            .is_ok_and(|file| !file.is_file() || (file.len() >= LONG_FILE && !is_archive(path))),
        Target::Unreadable(..) => false,
    }
}

/// The start of a regular file. Any error is left for its search to report.
fn first_bytes(path: &Path) -> Vec<u8> {
    let mut first = Vec::new();
    if fs::metadata(path).as_ref().is_ok_and(Metadata::is_file) {
        let _ = File::open(path)
            .and_then(|file| file.take(hints::FIRST_BYTES as u64).read_to_end(&mut first));
    }
    first
}
