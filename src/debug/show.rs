//! A running guest's state as text.

use forthwith_runtime::Guest;

use crate::dialect::Dialect;
use crate::isa::{Instruction, Isa, Widths, hex};
use crate::memory::Memory;

/// Its depth and its top cells, as `.S` has them.
pub(crate) fn stack(guest: &dyn Guest, dialect: Option<&dyn Dialect>) -> String {
    const MOST_SHOWN: usize = 8;
    let widen = |cells: Vec<u32>| cells.into_iter().map(u64::from).collect();
    let cells: Vec<u64> = guest.board().map_or_else(|| guest.wide_stack(), |board| widen(board.running_stack()));
    let spare_bits = 64 - dialect.map_or(16, |dialect| dialect.cell_bits(guest));
    let signed = |cell: &u64| format!(" {}", (cell << spare_bits).cast_signed() >> spare_bits);
    let shown: String = cells[cells.len().saturating_sub(MOST_SHOWN)..].iter().map(signed).collect();
    format!("<{}>{}{shown}", cells.len(), if cells.len() > MOST_SHOWN { " ..." } else { "" })
}

/// All but the PC.
pub(crate) fn registers(guest: &dyn Guest) -> String {
    let mut registers = guest.named_registers();
    if registers.is_empty() {
        registers.extend(guest.ip().map(|ip| ("ip", ip)));
        registers
            .extend(guest.stack_pointers().into_iter().flat_map(|[stack, returns]| [("ps", stack), ("rs", returns)]));
    }
    registers.iter().map(|&(name, value)| format!("{name}={}", hex(value))).collect::<Vec<_>>().join(" ")
}

/// With a 65C816's registers as wide as they are now.
pub(super) fn decoded(guest: &dyn Guest, isa: Isa, address: u32) -> Instruction {
    let status = guest.named_registers().into_iter().find_map(|(name, value)| (name == "p").then_some(value as u8));
    let isa = if status.is_some() { Isa::W65c816 } else { isa };
    isa.decode(Memory::of(guest), address, &mut status.map_or_else(Widths::default, Widths::of_status))
}

/// The next one, with its address.
pub(super) fn instruction(guest: &dyn Guest, isa: Isa) -> String {
    let pc = guest.pc().unwrap_or(0);
    format!("{}  {}", hex(pc), decoded(guest, isa, pc).text)
}
