//! A board's state outside memory, as snapshots keep it: 32-bit numbers with their low bytes first, then each device's
//! own bytes after their count.

use super::hints::{Hints, Stack};
use super::{Board, State};
use crate::cpu::{Reg, Registers};

const VERSION: u32 = 1;
const ABSENT: u32 = u32::MAX;
/// How many numbers come before the register file.
const FIRST_REGISTER: usize = 5;

/// Positions in this list are stored, so it may only grow at the end.
const STATES: [State; 4] = [State::Running, State::Asleep, State::Halted, State::Held];

impl Board {
    pub(super) fn encode_state(&self) -> Vec<u8> {
        let (Registers { pc, mode, file }, hints, wiring) = (&self.registers, &self.hints, &self.wiring);
        let required: [_; FIRST_REGISTER] =
            [VERSION, *pc, *mode, wiring.exit_status.into(), wiring.devices.block_port.received];
        // The image is not at hand when a snapshot is loaded, so what was read from it is kept too.
        let optional = [
            STATES.iter().position(|&state| state == self.state).map(|index| index as u32),
            hints.dialect,
            Some(hints.variables),
            hints.abort,
            hints.abort_ip,
            hints.stack.and_then(|stack| stack.base),
            hints.stack.and_then(|stack| stack.top).map(|top| top.0.into()),
            hints.return_stack.and_then(|stack| stack.base),
        ];
        let numbers = required.into_iter().chain(*file).chain(optional.map(|number| number.unwrap_or(ABSENT)));
        let mut bytes: Vec<u8> = numbers.flat_map(u32::to_le_bytes).collect();
        for state in wiring.chips.iter().map(|(_, chip)| chip.save()) {
            bytes.extend((state.len() as u32).to_le_bytes());
            bytes.extend(state);
        }
        bytes
    }

    pub(super) fn blank_scratch_state(&self, mut saved: &mut [u8]) {
        let counter = self.machine.model.free_running.map(|counter| FIRST_REGISTER + usize::from(counter.0));
        if let Some(counter) = counter.and_then(|index| saved.as_chunks_mut::<4>().0.get_mut(index)) {
            counter.fill(0);
        }
        for (_, chip) in self.wiring.chips.iter().rev() {
            let Some(start) = saved.len().checked_sub(size_of::<u32>() + chip.save().len()) else { return };
            let (earlier, own) = saved.split_at_mut(start);
            if chip.has_only_scratch() {
                own.fill(0);
            }
            saved = earlier;
        }
    }

    /// Changes nothing unless all of it is valid.
    pub(super) fn decode_state(&mut self, saved: &[u8]) -> Option<()> {
        let (mut reader, model) = (Reader(saved), self.machine.model);
        let last_address = model.space.size() as u32 - 1;
        reader.number(VERSION).filter(|&version| version == VERSION)?;
        let mut registers = Registers { pc: reader.number(last_address)?, mode: reader.any()?, ..Registers::default() };
        let (exit_status, block_port) = (reader.number(0xff)? as u8, reader.any()?);
        for register in (0..Registers::SLOTS as u8).map(Reg) {
            registers[register] = reader.number(model.mask(register))?;
        }
        let state = *STATES.get(reader.any()? as usize)?;
        let hints = self.decode_hints(&mut reader, last_address)?;
        let mut chips: Vec<_> = self.machine.devices.iter().map(|device| (device.clone(), device.build())).collect();
        for (_, chip) in &mut chips {
            let length = reader.any()? as usize;
            chip.restore(reader.0.split_off(..length)?).ok()?;
        }
        reader.0.is_empty().then(|| {
            (self.registers, self.state, self.hints) = (registers, state, hints);
            (self.wiring.chips, self.wiring.exit_status) = (chips, exit_status);
            self.wiring.devices.block_port.received = block_port;
            self.idle.reset();
            self.metering.restart();
        })
    }

    fn decode_hints(&self, reader: &mut Reader, last_address: u32) -> Option<Hints> {
        let Hints { ip, stack, return_stack, .. } = self.machine.hints;
        let dialect = reader.optional(u32::MAX)?;
        if dialect.is_some_and(|number| number as usize >= self.machine.quirks.len()) {
            return None;
        }
        let (variables, abort, abort_ip) =
            (reader.number(last_address)?, reader.optional(last_address)?, reader.optional(0xffff)?);
        let (base, top) = (reader.optional(0xffff)?, reader.optional(0xff)?.map(|slot| Reg(slot as u8)));
        let return_base = reader.optional(0xffff)?;
        if top.is_some_and(|top| self.machine.model.mask(top) != 0xffff) {
            return None;
        }
        let stack = stack.map(|stack| Stack { base, top, ..stack });
        let return_stack = return_stack.map(|stack| Stack { base: return_base, ..stack });
        Some(Hints { dialect, variables, ip, stack, return_stack, abort, abort_ip })
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn any(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.0.split_off(..4)?.try_into().ok()?))
    }

    fn number(&mut self, most: u32) -> Option<u32> {
        self.any().filter(|&number| number <= most)
    }

    fn optional(&mut self, most: u32) -> Option<Option<u32>> {
        let number = self.any()?;
        if number == ABSENT { Some(None) } else { (number <= most).then_some(Some(number)) }
    }
}
