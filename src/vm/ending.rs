//! How a guest has ended, and where one that has not is at work.

use std::fmt::Write;

use super::{Phase, Status, Vm};
use crate::dialect::{Ending, Halt};
use crate::error::Chain;
use crate::isa::{Isa, hex};
use crate::{Location, ProgramError, ProgramErrorKind};

/// Where a guest is, for a host that is about to stop it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The line that is being interpreted.
    pub location: Option<Location>,
    /// The words that are running, innermost first.
    pub words: Vec<String>,
    /// Where no word can be named, the registers of a Z80 or a 65C816. The first is `pc`.
    pub registers: Vec<(&'static str, u32)>,
    /// The ports that the guest has read, though no device is there.
    pub unmapped_ports: Vec<u8>,
}

impl Position {
    /// A message such as `timeout at a.fs:3`, with a further line for the words, the registers and the ports.
    pub fn describe(&self, cause: &str) -> String {
        let mut text = cause.to_owned();
        _ = self.location.iter().try_for_each(|location| write!(text, " at {location}"));
        _ = write!(text, "{}", Chain(&self.words));
        if !self.registers.is_empty() {
            let registers: Vec<_> =
                self.registers.iter().map(|(name, value)| format!("{name}={}", hex(*value))).collect();
            _ = write!(text, "\n  {}", registers.join(" "));
        }
        if !self.unmapped_ports.is_empty() {
            let ports: Vec<_> = self.unmapped_ports.iter().map(|port| format!("${port:02x}")).collect();
            let plural = if ports.len() > 1 { "s" } else { "" };
            _ = write!(text, "\n  it has polled the unmapped port{plural} {}", ports.join(" "));
        }
        text
    }
}

impl Vm {
    /// The status that the guest has asked its process to end with, by `(BYE)` or through a port.
    pub fn exit_status(&self) -> u8 {
        self.exit_status.unwrap_or_else(|| self.guest().exit_status())
    }

    /// Where the guest has got to. After [`eval`](Self::eval) or [`call`](Self::call) has been interrupted or has met its
    /// limit, this is where it was then.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// vm.start(": ask KEY ;\n: talk ask ;\ntalk");
    /// vm.resume()?;
    /// let position = vm.position();
    /// assert!(position.describe("waiting").starts_with("waiting at eval:3"));
    /// assert!(position.words.ends_with(&["ask".into(), "talk".into()]));
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn position(&self) -> Position {
        if let Some(position) = &self.stopped_at {
            return Position::clone(position);
        }
        let (guest, mut position) = (self.guest(), Position::default());
        position.unmapped_ports.extend(&guest.devices().unmapped_reads);
        position.location =
            self.evaluation.as_ref().filter(|feed| feed.lines.count() > 0).map(|feed| feed.lines.location());
        match self.dialect {
            Some(_) if matches!(self.phase, Phase::Ready | Phase::Halted) => return position,
            Some(dialect) if self.phase == Phase::Running => {
                let inner =
                    dialect.script_reader().map_or_else(|| dialect.block_location(guest), |it| it.location(guest));
                position.location = inner.or(position.location);
                position.words = dialect.running_words(guest, &guest.present_trace());
            }
            _ => {}
        }
        let registers = guest.named_registers();
        if position.words.is_empty() && !registers.is_empty() {
            position.registers = guest.pc().map(|pc| ("pc", pc)).into_iter().chain(registers).collect();
        }
        position
    }

    /// Deals with a machine that has halted. A Forth has failed unless `BYE` has done that.
    pub(super) fn note_halt(&mut self) -> Result<Status, ProgramError> {
        // A 65C816 board takes any image for the Forth that it names, so only a prompt shows that it holds one.
        let is_forth = self.prompt.is_some() || self.machine.isa() != Isa::W65c816;
        let Some(dialect) = self.dialect.filter(|_| is_forth && self.phase != Phase::Halted) else {
            self.phase = Phase::Halted;
            return Ok(Status::Halted);
        };
        let halt = Halt::of(self.guest(), self.machine.isa());
        match dialect.ending(self.guest(), halt) {
            Ending::Bye => {}
            Ending::ByeWithStatus => self.exit_status = Some(self.pop_exit_status()?),
            Ending::Undescribed => {
                let message = format!(
                    "the machine halted at {}, in no known BYE: if this Forth ends so, add `bye = {:#06x}` to `[forth]`",
                    hex(halt.address),
                    halt.address
                );
                let error = ProgramError::new(ProgramErrorKind::Crashed, message);
                return Err(ProgramError { location: self.position().location, ..error });
            }
            Ending::Crash => {
                let trace = [vec![halt.address], self.guest().present_trace().into_iter().skip(1).collect()].concat();
                let error = ProgramError::new(ProgramErrorKind::Crashed, halt.to_string());
                let (mut words, location) = (dialect.running_words(self.guest(), &trace), self.position().location);
                // A crash may have wrecked the dictionary too.
                words.retain(|name| !name.contains(char::REPLACEMENT_CHARACTER));
                return Err(ProgramError { words, location, ..error });
            }
        }
        self.phase = Phase::Halted;
        Ok(Status::Halted)
    }

    fn pop_exit_status(&mut self) -> Result<u8, ProgramError> {
        let mut cells = self.guest().wide_stack();
        let cell = cells.pop().filter(|_| self.guest_mut().set_wide_stack(&cells).is_ok());
        let cell = cell.ok_or_else(|| ProgramError::new(ProgramErrorKind::Fault, "stack underflow"))?;
        // A failure must not look like a success because its low byte is zero.
        Ok(if cell as u8 == 0 { (cell != 0).into() } else { cell as u8 })
    }

    /// The error for a Forth that has halted on its way to the prompt, and so will never read its source.
    pub(super) fn early_halt(&self) -> ProgramError {
        let halt = Halt::of(self.guest(), self.machine.isa());
        let message = match self.dialect.map(|dialect| dialect.ending(self.guest(), halt)) {
            Some(Ending::Bye | Ending::ByeWithStatus) => {
                "the system ends before its prompt, so it can only run raw".into()
            }
            _ => format!("{halt}, on its way to the prompt"),
        };
        ProgramError::new(ProgramErrorKind::Broken, message)
    }
}
