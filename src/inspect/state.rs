//! A paused guest's stacks, registers, memory and code, as text.

use std::fmt::Write;
use std::ops::Range;

use crate::dialect::System;
use crate::isa::{Flow, Widths, hex, parse_address, parse_range};
use crate::memory::Memory;
use crate::{Error, Vm, debug};

/// The parameter stack of a guest that the debugger has paused, top last.
pub fn stack(vm: &Vm) -> String {
    debug::stack(vm.guest(), vm.dialect())
}

/// Top last, with the word that each cell points into.
pub fn return_stack(vm: &Vm) -> String {
    const MOST_SHOWN: usize = 16;
    let (guest, system) = (vm.guest(), System::of(vm).ok());
    let own = if guest.board().is_some() { guest.ip().iter().len() } else { 1 };
    let cells = guest.call_stack().split_off(own);
    let place = |cell: u32| system.as_ref().and_then(|system| system.locate(cell)).unwrap_or_else(|| hex(cell));
    let shown: String = cells.iter().take(MOST_SHOWN).rev().map(|&cell| format!(" {}", place(cell))).collect();
    format!("<{}>{}{shown}", cells.len(), if cells.len() > MOST_SHOWN { " ..." } else { "" })
}

pub fn registers(vm: &Vm) -> String {
    format!("pc={} {}", hex(vm.guest().pc().unwrap_or(0)), debug::registers(vm.guest())).trim_end().into()
}

/// Whether this is an address or a range of them, rather than a name.
pub fn is_address(text: &str) -> bool {
    parse_address(text).is_some() || parse_range(text).is_some()
}

/// The bytes of a range, or some from an address or a word on.
pub fn dump(vm: &Vm, place: &str) -> Result<String, Error> {
    const USUAL_SIZE: u32 = 64;
    let start = || parse_address(place).map_or_else(|| Ok::<_, Error>(System::of(vm)?.find(place)?.token), Ok);
    let range = parse_range(place).map_or_else(|| start().map(|start| start..start.saturating_add(USUAL_SIZE)), Ok)?;
    let Range { start, end } = within_memory(vm, range)?;
    let mut text = String::new();
    for (address, row) in (start..).step_by(16).zip(vm.read_memory(start, (end - start) as usize)?.chunks(16)) {
        let bytes: String = row.iter().map(|byte| format!(" {byte:02x}")).collect();
        let letters: String =
            row.iter().map(|&byte| if (b' '..=b'~').contains(&byte) { byte.into() } else { '.' }).collect();
        _ = writeln!(text, "{} {bytes:48}  {letters}", hex(address));
    }
    Ok(text)
}

/// The instructions of a range, or of the routine at an address. `None` if `place` is neither.
pub(super) fn disassemble(vm: &Vm, place: &str) -> Option<Result<String, Error>> {
    const LONGEST_ROUTINE: u32 = 0x100;
    let routine = parse_address(place);
    let range = parse_range(place).or(routine.map(|start| start..start.saturating_add(LONGEST_ROUTINE)))?;
    Some(within_memory(vm, range).map(|range| list(vm, range, routine.is_some())))
}

/// A routine ends at an instruction that does not go on, unless a branch leads past that.
fn list(vm: &Vm, range: Range<u32>, is_routine: bool) -> String {
    let (memory, isa, system) = (Memory::of(vm.guest()), vm.isa(), System::of(vm).ok());
    let (mut text, mut address, mut widths, mut furthest) = (String::new(), range.start, Widths::default(), 0);
    while address < range.end {
        let instruction = isa.decode(memory, address, &mut widths);
        let bytes = (0..instruction.size.min(5)).map(|offset| format!("{:02x} ", memory.byte(address + offset)));
        let name = instruction.flow.target().and_then(|target| system.as_ref()?.locate(target));
        let comment = name.map(|name| format!(" \\ {name}")).unwrap_or_default();
        let line = format!("  {}  {:18}{:20}{comment}", hex(address), bytes.collect::<String>(), instruction.text);
        _ = writeln!(text, "{}", line.trim_end());
        if let Flow::Branch(target) = instruction.flow {
            furthest = furthest.max(target);
        }
        address += instruction.size;
        if is_routine && !instruction.flow.goes_on() && furthest < address {
            break;
        }
    }
    text
}

fn within_memory(vm: &Vm, range: Range<u32>) -> Result<Range<u32>, Error> {
    let size = vm.guest().arena().bytes().len() as u32;
    if range.start < size { Ok(range.start..range.end.min(size)) } else { Err(Error::OutOfBounds) }
}
