//! What the interpreter leaves to the machine's owner: throwing, and the other special instructions.

use super::interpreter::narrow;
use super::semantics::FRAME_SIZE;
use super::{Exception, Registers, Special, Stack, Vm64, header};
use crate::{Guest, Stop};

impl Vm64 {
    pub(super) fn run_special(&mut self, special: Special) -> Result<(), Stop> {
        let Some(&argument) = self.live(Stack::Data).last().filter(|_| special != Special::Invalid) else {
            let exception =
                if special == Special::Invalid { Exception::InvalidAddress } else { Exception::StackUnderflow };
            return self.throw(exception as i64);
        };
        self.registers.depths[Stack::Data as usize] -= 1;
        let failure = match special {
            Special::SetDepth(stack) => self.set_depth(stack, argument).err().map(|exception| exception as i64),
            // What a program has written must not be lost in silence.
            Special::Halt => self.devices.files.flush_all().err().map(|error| error.code()),
            Special::Throw | Special::Invalid => Some(argument.cast_signed()),
        };
        if let Some(code) = failure {
            return self.throw(code);
        }
        self.registers.pc += 1;
        if special == Special::Halt {
            // A failure must not look like a success because its low byte is zero.
            self.halted = Some(if argument as u8 == 0 { (argument != 0).into() } else { argument as u8 });
        }
        Ok(())
    }

    /// Goes back to the newest exception frame. With none, the host is told, and the system restarts.
    pub(super) fn throw(&mut self, code: i64) -> Result<(), Stop> {
        if self.unwind(code).is_some() {
            return Ok(());
        }
        self.error_trace = self.call_stack();
        self.set_header_cell(header::UNCAUGHT, code.cast_unsigned());
        self.restart();
        Err(Stop::Aborted)
    }

    /// `None` if there is no frame, or the program has damaged it.
    fn unwind(&mut self, code: i64) -> Option<()> {
        let above_frame = usize::try_from(self.header_cell(header::HANDLER)).ok()?;
        let &[data, floats, locals, older, target] =
            self.live(Stack::Return).get(..above_frame)?.last_chunk::<FRAME_SIZE>()?;
        self.set_depth(Stack::Data, data.checked_add(1)?).ok()?;
        self.set_depth(Stack::Float, floats).ok()?;
        self.set_depth(Stack::Locals, locals).ok()?;
        *self.live_mut(Stack::Data).last_mut()? = code.cast_unsigned();
        self.registers.depths[Stack::Return as usize] = above_frame - FRAME_SIZE;
        self.registers.pc = narrow(target);
        self.set_header_cell(header::HANDLER, older);
        Some(())
    }

    pub(super) fn restart(&mut self) {
        self.registers = Registers { pc: narrow(self.header_cell(header::RESTART)), depths: [0; _] };
        self.set_header_cell(header::HANDLER, 0);
    }
}
