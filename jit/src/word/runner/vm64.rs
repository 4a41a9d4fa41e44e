//! `vm64`, for the runner. [The front end](crate::word::frontend) says how it is made to look like a threaded machine.

use forthwith_runtime::vm64::{self, Pause, Service, Vm64};
use forthwith_runtime::{AddressSpace, Guest, Stop};

use super::machine::{Machine, Registers, Watcher};
use crate::word::abi::{Outcomes, PASSED};
use crate::word::excerpt::Excerpt;
use crate::word::ir::{CellSize, Stack};
use crate::word::profile::Profile;
use crate::word::target::Target;

const CELL: i32 = size_of::<u64>() as i32;
const IP_LIMIT: u32 = Outcomes(CellSize::Bits64).ip_limit();

pub struct Vm64Machine {
    vm: Vm64,
    /// Set while the PC is at the start of a word. It is also on top of the return stack.
    return_address: Option<u32>,
}

impl From<Vm64> for Vm64Machine {
    fn from(vm: Vm64) -> Self {
        Self { vm, return_address: None }
    }
}

impl Machine for Vm64Machine {
    type Guest = Vm64;
    const CELL: CellSize = CellSize::Bits64;

    #[inline]
    fn guest(&self) -> &Vm64 {
        &self.vm
    }

    #[inline]
    fn guest_mut(&mut self) -> &mut Vm64 {
        &mut self.vm
    }

    #[inline]
    fn target(&self) -> Target {
        let AddressSpace::Vm64(size) = self.vm.arena().space() else { unreachable!("the arena is this machine's") };
        Target::Vm64(size)
    }

    #[inline]
    fn registers(&self) -> Registers {
        let vm64::Registers { pc, mut depths } = self.vm.registers;
        depths[Stack::Return as usize] -= usize::from(self.return_address.is_some());
        let pointers = depths.map(|depth| depth as i32 * CELL);
        Registers {
            pc: self.return_address.and(Some(pc)),
            ip: self.return_address.unwrap_or(pc),
            pointers,
            flags: [0; _],
        }
    }

    #[inline]
    fn set_registers(&mut self, Registers { pc, ip, pointers, .. }: Registers) {
        let mut depths = pointers.map(|pointer| (pointer / CELL) as usize);
        if pc.is_some() {
            depths[Stack::Return as usize] += 1;
            *self.vm.cell_mut(Stack::Return, depths[Stack::Return as usize]) = ip.into();
        }
        (self.vm.registers, self.return_address) = (vm64::Registers { pc: pc.unwrap_or(ip), depths }, pc.and(Some(ip)));
    }

    #[inline]
    fn top(&mut self) -> u64 {
        *self.vm.cell_mut(Stack::Data, self.vm.registers.depths[Stack::Data as usize])
    }

    #[inline]
    fn set_cell(&mut self, stack: Stack, pointer: i32, cell: u64) {
        if let Ok(depth) = (pointer / CELL).try_into() {
            *self.vm.cell_mut(stack, depth) = cell;
        }
    }

    /// Its state must fit an outcome.
    #[inline]
    fn is_fit_for_compiled_code(&self) -> bool {
        let vm64::Registers { pc, depths } = self.vm.registers;
        pc < IP_LIMIT && PASSED.iter().all(|&stack| depths[stack as usize] < Stack::CAPACITY)
    }

    /// A word is reported by the instruction that calls it, and so never twice.
    #[inline]
    fn interpret_observed(&mut self, Watcher { profile, reporting, reported }: Watcher, level: i32) -> Pause {
        reported.set(None);
        let fewest = level.div_euclid(CELL) + 1;
        let pause = self.vm.interpret_observed(profile.observer(reporting, &reported), fewest as usize);
        let top = reported.get().and_then(|_| self.vm.live(Stack::Return).last().copied());
        self.return_address = top.filter(|&address| address < IP_LIMIT.into()).map(|address| address as u32);
        pause
    }

    fn finish_word(&mut self, _: Watcher) -> Pause {
        self.interpret_until(self.vm.interpreted() + 1).map_or(Pause::Returned, Pause::Stop)
    }

    fn interpret_until(&mut self, instructions: u64) -> Option<Stop> {
        self.return_address = None;
        self.vm.interpret_until(instructions)
    }

    fn begin_run(&mut self) {
        self.return_address = None;
    }

    #[inline]
    fn serve<const NUMBER: usize>(&mut self, operands: &mut [u64; 5]) -> bool {
        let Some(service) = (const { Service::nth(NUMBER) }) else { return false };
        let results = self.vm.serve_compiled_code(service, *operands);
        let (_, gives) = service.signature();
        results.map(|results| operands[..gives].copy_from_slice(&results[..gives])).is_some()
    }

    fn excerpt(&self, profile: &Profile) -> Excerpt {
        let plain = self.target().plain_memory();
        Excerpt::of(self.vm.arena().bytes(), profile.code_ranges(plain.start as u32..plain.end as u32))
    }
}
