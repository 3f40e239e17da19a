//! What goes on from one file of a log into the next: context, encoding, a line or a record.

use std::vec::Vec;

use super::steps::{FileAt, Turn};
use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::ledger::FileKey;
use crate::logfile::lines::LineScanner;
use crate::logfile::options::Search;
use crate::logfile::read::{
    CutLine, End, Joining, LogFile, ends_within_line, note_byte_order, open_record,
};

impl Turn<'_, '_> {
    /// Lets a file that has not been begun go on with the context and the encoding of the last one.
    pub fn inherit(
        &mut self,
        file: &FileAt,
        opened: &mut LogFile,
        previous: Option<FileKey>,
    ) -> Result<(), Error> {
        let session = &*self.driver.session;
        let previous = previous.map(|key| session.ledger.cursor(key));
        let mut cursor = self.cursor(file).clone();
        if let Some(previous) = previous.filter(|_| cursor.offset == 0) {
            cursor.carry = previous.carry.for_next_file();
        }
        let order = previous.and_then(|it| it.utf16);
        note_byte_order(&mut cursor, opened, order, &session.search).map_err(Error::input)?;
        if cursor.utf16.is_some() {
            opened.end_at_whole_utf16_unit();
        }
        self.advance(file.key, &cursor);
        Ok(())
    }

    /// Reports a line that begins in `old` and ends in `new`, if `new` has not been begun.
    pub fn join(
        &mut self,
        old: &FileAt,
        new: &FileAt,
        end: End,
        is_same_log: bool,
    ) -> Result<Joining, Error> {
        let ledger = &self.driver.session.ledger;
        let old_cursor = ledger.get(old.key).filter(|it| ends_within_line(it));
        let new_cursor = Some(self.cursor(new)).filter(|it| it.offset == 0 && it.reported == 0);
        let (Some(mut old_cursor), Some(mut new_cursor)) =
            (old_cursor.cloned(), new_cursor.cloned())
        else {
            return Ok(Joining::Over);
        };
        // A file that has been read need not be readable any more.
        let (Ok(Some(old_file)), Some(new_file)) = (self.open(old), self.open(new)?) else {
            return Ok(Joining::Over);
        };
        let session = &mut *self.driver.session;
        let delivery = self.driver.delivery.get_mut();
        let mut cut_line = CutLine {
            search: &session.search,
            old: &old_file,
            old_cursor: &mut old_cursor,
            new: &new_file,
            new_cursor: &mut new_cursor,
            is_same_log,
            end,
        };
        let tally = &mut session.progress[self.log].tally;
        let joining = cut_line.join(tally, &mut Handler(&mut |event| delivery.pass_on(event)))?;
        self.advance(old.key, &old_cursor);
        self.advance(new.key, &new_cursor);
        self.note_count();
        Ok(joining)
    }

    /// The lines before the file with this index that belong to a record that is open in it. Those
    /// in a file that is gone or damaged are left out.
    pub fn record_before<'s>(&mut self, at: usize, search: &'s Search) -> Option<LineScanner<'s>> {
        let mut earlier = Vec::new();
        for file in self.files[..at]
            .iter()
            .rev()
            .filter(|it| !self.cursor(it).is_blank())
        {
            earlier.push(file.clone());
            if !self.cursor(file).carry.reaches_back() {
                break;
            }
        }
        let mut scanner = None;
        for file in earlier.iter().rev() {
            let opened = self.open(file).ok().flatten();
            scanner =
                opened.and_then(|it| open_record(search, &it, self.cursor(file), scanner).ok());
        }
        scanner
    }
}
