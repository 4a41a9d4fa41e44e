//! Warnings about source that runs, but most likely not as its author meant.

use std::fmt;

use super::Vm;
use super::feed::Feed;
use crate::Location;
use crate::blocks::LINE_SIZE;
use crate::dialect::Dialect;

/// How many warnings wait for a host that never takes them.
const MOST_WARNINGS: usize = 100;

/// A likely mistake. It displays as `file:line: warning: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The line that has it.
    pub location: Location,
    /// What the line does, and what to write instead.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: warning: {}", self.location, self.message)
    }
}

impl Vm {
    /// The warnings about the lines that have been evaluated since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// The guest reads its blocks itself, so only those that a [`Source::load`](crate::Source::load) names are seen.
    pub(super) fn find_slips_in_blocks(&mut self, feed: &mut Feed, dialect: &dyn Dialect) {
        let Some(store) = &mut self.guest_mut().devices_mut().blocks.store else { return };
        for block in feed.lines.loaded_blocks().into_iter().flatten() {
            let Some(bytes) = store.read(block).ok().filter(|_| feed.slips.len() < MOST_WARNINGS) else { return };
            let text = bytes.chunks(LINE_SIZE).collect::<Vec<_>>().join(&b'\n');
            for slip in dialect.slips(&text, &mut || None) {
                feed.slips.push_back((1, Location::Block { block, line: slip.line as u8 + 1 }, slip));
            }
        }
    }

    /// Warns of the slips in the lines that the guest has read.
    pub(super) fn confirm_slips(&mut self, feed: &mut Feed, dialect: &dyn Dialect) {
        while let Some((_, location, slip)) = feed.slips.pop_front_if(|(lines, ..)| *lines <= feed.lines.count()) {
            if self.warnings.len() < MOST_WARNINGS && dialect.confirms(self.guest(), &slip) {
                self.warnings.push(Warning { location, message: slip.message });
            }
        }
    }
}
