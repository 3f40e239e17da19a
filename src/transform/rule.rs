//! What each kind of replacer makes of a match.

use alloc::boxed::Box;

use super::callback::Callback;
use super::edit::Edit;
use super::redaction::Redaction;
use crate::{Match, Matcher};

/// What a match becomes.
#[derive(Clone)]
pub(super) enum Rule {
    Same(Box<[u8]>),
    PerNeedle(Box<[Box<[u8]>]>),
    Callback(Callback),
    Redact(Redaction),
}

impl Rule {
    #[inline]
    pub(super) fn apply(&mut self, found: Match, edit: &mut Edit<'_>) {
        match self {
            Self::Redact(redaction) => redaction.add(found.range(), edit),
            // Its start is already out, and a replacement stands only for a whole match.
            _ if found.start() < edit.released() => {}
            Self::Same(replacement) => edit.replace(found.range(), replacement),
            Self::PerNeedle(all) => edit.replace(found.range(), &all[found.needle()]),
            Self::Callback(callback) => callback.add(found, edit),
        }
    }

    /// Ends an edit: passes on the input that is certain or released, as far as the first deferred
    /// match, and holds what a later edit may need.
    pub(super) fn settle(&mut self, matcher: &Matcher, mut edit: Edit<'_>) {
        let mut hold_from = matcher.offset() - matcher.pending() as u64;
        let mut end = hold_from.max(edit.released());
        match self {
            Self::Same(_) | Self::PerNeedle(_) => {}
            Self::Callback(callback) => {
                callback.replace_deferred(&mut edit);
                if let Some(deferred) = callback.first_deferred() {
                    end = deferred.start();
                    hold_from = hold_from.min(end);
                }
            }
            Self::Redact(redaction) => {
                redaction.mask_through(hold_from, &mut edit);
                hold_from = redaction.restart_point(hold_from).max(edit.start());
            }
        }
        edit.copy_to(end);
        edit.hold(hold_from..matcher.offset());
    }

    /// Forgets the stream.
    pub(super) fn clear(&mut self) {
        match self {
            Self::Same(_) | Self::PerNeedle(_) => {}
            Self::Callback(callback) => callback.clear(),
            Self::Redact(redaction) => redaction.clear(),
        }
    }

    /// The length of the longest replacement, unless a closure decides it.
    #[cfg(feature = "std")]
    pub(super) fn max_replacement_len(&self) -> Option<usize> {
        match self {
            Self::Same(replacement) => Some(replacement.len()),
            Self::PerNeedle(all) => all.iter().map(|each| each.len()).max(),
            Self::Callback(_) => None,
            Self::Redact(redaction) => Some(redaction.mask_len()),
        }
    }
}
