//! What `forthwith stage` needs of a raw run that cross-compiles in Collapse OS.

use forthwith_runtime::Stop;

use super::{Phase, Vm};
use crate::ProgramErrorKind::{Aborted, Fault, Unfinished};
use crate::{Error, ProgramError};

/// These serve the command, and are not part of the library's interface.
#[doc(hidden)]
impl Vm {
    /// Closes the input with the line that makes the guest halt and say where its result is.
    pub fn close_input_to_stage(&mut self) -> Result<(), Error> {
        let ending = self.dialect.and_then(|dialect| dialect.stage_ending(self.guest()));
        let ending = ending.ok_or_else(|| Error::unusable("only Collapse OS from 2021 on can stage"))?;
        self.end_input_line();
        self.input.keys.extend(ending.as_bytes());
        (self.input.is_closed, self.input.end_was_read) = (true, true);
        Ok(())
    }

    /// The first error that a raw run went on after.
    pub fn first_raw_error(&self) -> Option<&ProgramError> {
        self.failures.first.as_ref()
    }

    /// The memory between the top two cells.
    pub fn staged(&self) -> Result<&[u8], Error> {
        let (kind, cause) = match (self.phase, self.guest().stack().last_chunk()) {
            (Phase::Halted, Some(&[start, end])) if start <= end => {
                return self.read_memory(start, (end - start) as usize);
            }
            (Phase::Halted, _) => (Aborted, "the guest left no range of memory on its stack"),
            _ => (Unfinished, "the input ends inside a definition, string or comment"),
        };
        Err(ProgramError::new(kind, format!("nothing was staged: {cause}")).into())
    }
}

impl Vm {
    /// Leaves the guest and its output as they are.
    pub(super) fn note_raw_error(&mut self, stop: Stop) {
        let Some(dialect) = self.dialect.filter(|_| self.phase == Phase::Running && self.failures.first.is_none())
        else {
            return;
        };
        let error = match stop {
            Stop::Aborted => {
                let complaint = dialect.abort_message(self.runner.guest(), &mut self.transcript.pending().clone());
                self.explain_complaint(complaint, dialect)
            }
            Stop::Fault(fault) => ProgramError::new(Fault, fault.to_string()),
            _ => return,
        };
        self.failures.first = Some(ProgramError { location: dialect.block_location(self.guest()), ..error });
    }
}
