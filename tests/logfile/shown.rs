//! Records what a search reports, in the form in which grep would print it.

use std::io;

use straddle::logfile::{Event, Logs, Search};

use crate::files::Folder;
use crate::support::chunked;

/// What is reported, each item as grep would print it with `-nb`.
#[derive(Debug, Default, PartialEq)]
pub struct Shown {
    pub items: Vec<String>,
    pub lines: u64,
}

pub fn item(separator: char, number: u64, offset: u64, text: &[u8], is_cut: bool) -> String {
    let text = text.escape_ascii();
    let cut = if is_cut { " [cut]" } else { "" };
    format!("{number}{separator}{offset}{separator}{text}{cut}")
}

impl Shown {
    pub fn take(&mut self, event: Event<'_>) -> io::Result<()> {
        let separator = if let Event::Hit(_) = event { ':' } else { '-' };
        match event {
            Event::Hit(hit) | Event::Context(hit) => {
                let number = hit.line_number().unwrap();
                let offset = hit.offset();
                (self.items).push(item(separator, number, offset, hit.text(), hit.is_cut()));
            }
            Event::Break => self.items.push("--".into()),
            Event::Finished { lines, .. } => self.lines += lines,
            Event::Failed(error) => panic!("{error}"),
            _ => {}
        }
        Ok(())
    }

    pub fn of_chunks(search: &Search, chunks: Vec<&[u8]>) -> Self {
        let mut shown = Self::default();
        (search.reader(chunked(chunks), |event| shown.take(event))).unwrap();
        shown
    }

    /// Appends each chunk to a log and runs the search, then runs it until no line is left.
    pub fn of_growing_log(
        search: &Search,
        chunks: Vec<&[u8]>,
        take: impl Fn(&mut Self, Event<'_>) -> io::Result<()>,
    ) -> Self {
        let folder = Folder::new();
        let mut logs = Logs::new(search, [folder.write("app.log", "")]);
        let mut shown = Self::default();
        let mut run = || {
            let before = shown.lines;
            logs.catch_up(|_, event| take(&mut shown, event)).unwrap();
            shown.lines > before
        };
        for chunk in chunks {
            folder.append("app.log", chunk);
            run();
        }
        while run() {}
        shown
    }
}
