//! The machine's state outside memory, and its saved form.

use super::{Layout, Revision};
use crate::InvalidRegisters;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Registers {
    /// The instruction to run, or `None` between two words of the thread.
    pub pc: Option<u16>,
    pub ip: u16,
    /// The address of the top cell of the parameter stack.
    pub sp: u16,
    /// The address of the top cell of the return stack.
    pub rs: u16,
    /// 0 or 1, by [`Flag`](super::Flag).
    pub flags: [u16; 3],
}

/// All that a snapshot holds besides memory, as sixteen little-endian cells.
pub(super) struct Saved {
    pub layout: Layout,
    pub registers: Registers,
    pub halted: bool,
    pub block_port: u32,
}

impl Saved {
    pub fn encode(&self) -> Vec<u8> {
        let Self { layout, registers: Registers { pc, ip, sp, rs, flags: [carry, zero, selected] }, .. } = *self;
        let optional = |cell: Option<u16>| [cell.is_some().into(), cell.unwrap_or(0)];
        let cells = [
            &[layout.revision as u16, layout.return_base, layout.image_size][..],
            &optional(layout.quit),
            &optional(pc),
            &[ip, sp, rs, carry, zero, selected, self.halted.into()],
            &[self.block_port as u16, (self.block_port >> 16) as u16],
        ];
        cells.concat().into_iter().flat_map(u16::to_le_bytes).collect()
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, InvalidRegisters> {
        let bytes: &[u8; 32] = bytes.try_into().or(Err(InvalidRegisters))?;
        let cells: [u16; 16] = std::array::from_fn(|index| u16::from_le_bytes(bytes.as_chunks().0[index]));
        let [revision, return_base, image_size, has_quit, quit, has_pc, pc, rest @ ..] = cells;
        let [ip, sp, rs, carry, zero, selected, halted, port_low, port_high] = rest;
        let revision = *Revision::ALL.get(usize::from(revision)).ok_or(InvalidRegisters)?;
        let layout = Layout { revision, return_base, image_size, quit: (has_quit != 0).then_some(quit) };
        let registers = Registers { pc: (has_pc != 0).then_some(pc), ip, sp, rs, flags: [carry, zero, selected] };
        let stacks_are_valid = return_base <= rs && rs < sp && (sp | rs).is_multiple_of(2);
        if !layout.is_valid() || !stacks_are_valid || carry | zero | selected > 1 {
            return Err(InvalidRegisters);
        }
        Ok(Self {
            layout,
            registers,
            halted: halted != 0,
            block_port: u32::from(port_high) << 16 | u32::from(port_low),
        })
    }
}
