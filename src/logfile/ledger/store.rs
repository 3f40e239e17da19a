//! Loads a ledger from its state file, and saves it there.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

use super::terms::Terms;
use super::{Ledger, document};
use crate::logfile::error::{Error, invalid};
use crate::logfile::host::{Host, StateFile};
use crate::logfile::options::Search;

/// What becomes of a state that was made for another search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OtherTerms {
    Refuse,
    KeepPosition,
}

#[derive(Debug)]
pub struct Store {
    pub path: PathBuf,
    /// How long it took to write out the text, at the last save.
    pub printing_time: Duration,
    host: Arc<dyn Host>,
    file: Arc<dyn StateFile>,
    terms: Terms,
    is_proven_writable: bool,
}

impl Store {
    /// Locks and reads a state file, or begins one.
    pub fn open(
        host: &Arc<dyn Host>,
        path: &Path,
        search: &Search,
        other_terms: OtherTerms,
    ) -> io::Result<(Self, Ledger)> {
        let target = host.link_chain(&host.place(path)).pop();
        let path = target.unwrap_or_else(|| path.into());
        let store = Self {
            file: host.lock_state(&path)?,
            terms: Terms::of(search),
            printing_time: Duration::ZERO,
            host: host.clone(),
            is_proven_writable: false,
            path,
        };
        let Some(text) = store.file.read()? else {
            return Ok((store, Ledger::default()));
        };
        let (terms, mut ledger) = document::parse(&text)?;
        if !terms.has_offsets_of(&store.terms) {
            return Err(invalid(
                "the state file was made with another rule for unpacking (--no-unpack), under \
                 which its positions mean something else; use another state file for this search",
            ));
        }
        if other_terms == OtherTerms::Refuse {
            terms.allow(&store.terms)?;
        }
        if terms != store.terms {
            for cursor in ledger.files.values_mut() {
                cursor.carry = cursor.carry.without_held_lines();
            }
            ledger.has_changed = true;
        }
        // The earlier formats have no such time. The last save was soon after the last look.
        if ledger.looked_at.is_none() {
            ledger.looked_at = Some(host.metadata(&store.path)?.stat.modified);
        }
        Ok((store, ledger))
    }

    pub fn own_paths(&self) -> Vec<PathBuf> {
        self.file.own_paths()
    }

    /// Saves the old text again, once. A state that cannot be saved then fails before any hit is
    /// reported, and not after them, when every later run would repeat them.
    pub fn prove_writable(&mut self, ledger: &Ledger) -> Result<(), Error> {
        if self.is_proven_writable {
            return Ok(());
        }
        let result = self.file.read().and_then(|text| match text {
            Some(text) => self.file.replace(&text),
            None => (self.file).try_writing(&document::print(&self.terms, ledger)?),
        });
        result.map_err(|error| Error::state(error).at(&self.path))?;
        self.is_proven_writable = true;
        Ok(())
    }

    /// After a failure, the change is still there to be saved at the next try.
    pub fn save(&mut self, ledger: &mut Ledger) -> Result<(), Error> {
        if !ledger.has_changed {
            return Ok(());
        }
        let began = self.host.uptime();
        let text = document::print(&self.terms, ledger);
        self.printing_time = self.host.uptime() - began;
        let result = text.and_then(|text| self.file.replace(&text));
        result.map_err(|error| Error::state(error).at(&self.path))?;
        ledger.has_changed = false;
        self.is_proven_writable = true;
        Ok(())
    }
}
