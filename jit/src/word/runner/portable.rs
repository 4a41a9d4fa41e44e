//! A portable machine of Collapse OS, for the runner.

use forthwith_runtime::cvm::{self, Cvm, Layout, Pause, Service};
use forthwith_runtime::{Guest, Stop, Watch};

use super::machine::{Machine, Registers, Watcher};
use crate::code::unit::Unit;
use crate::word::excerpt::Excerpt;
use crate::word::ir::{CellSize, Stack};
use crate::word::profile::Profile;
use crate::word::target::Target;

impl Machine for Cvm {
    type Guest = Self;
    const CELL: CellSize = CellSize::Bits16;

    #[inline]
    fn guest(&self) -> &Self {
        self
    }

    #[inline]
    fn guest_mut(&mut self) -> &mut Self {
        self
    }

    #[inline]
    fn target(&self) -> Target {
        Target::Portable(*self.layout())
    }

    #[inline]
    fn registers(&self) -> Registers {
        let cvm::Registers { pc, ip, sp, rs, flags } = self.registers;
        Registers { pc: pc.map(u32::from), ip: ip.into(), pointers: [sp.into(), rs.into(), 0, 0], flags }
    }

    #[inline]
    fn set_registers(&mut self, Registers { pc, ip, pointers: [sp, rs, ..], flags }: Registers) {
        self.registers =
            cvm::Registers { pc: pc.map(|pc| pc as u16), ip: ip as u16, sp: sp as u16, rs: rs as u16, flags };
    }

    #[inline]
    fn top(&mut self) -> u64 {
        Cvm::top(self).into()
    }

    #[inline]
    fn set_cell(&mut self, _: Stack, pointer: i32, cell: u64) {
        if let Ok(address) = pointer.try_into() {
            self.set_stacked(address, cell as u16);
        }
    }

    /// The later images run on a little past an empty stack.
    #[inline]
    fn is_fit_for_compiled_code(&self) -> bool {
        self.registers.sp <= Layout::PARAMETER_BASE
    }

    #[inline]
    fn interpret_observed(&mut self, Watcher { profile, reporting, reported }: Watcher, level: i32) -> Pause {
        Cvm::interpret_observed(self, profile.observer(reporting, &reported), level.max(0) as u16)
    }

    fn finish_word(&mut self, watcher: Watcher) -> Pause {
        Machine::interpret_observed(self, watcher, u16::MAX.into())
    }

    fn interpret_until(&mut self, instructions: u64) -> Option<Stop> {
        Cvm::interpret_until(self, instructions)
    }

    #[inline]
    fn serve<const NUMBER: usize>(&mut self, operands: &mut [u64; 5]) -> bool {
        let arguments = std::array::from_fn(|index| operands[index] as u16);
        let result = Service::ALL.get(NUMBER).and_then(|&service| self.serve_compiled_code(service, arguments));
        result.map(|result| operands[0] = result.into()).is_some()
    }

    fn excerpt(&self, _: &Profile) -> Excerpt {
        Excerpt::of(self.arena().bytes(), std::iter::once(0..self.layout().return_base.into()))
    }

    fn prepare_for(&mut self, unit: &Unit) {
        if unit.footprint.written.iter().any(|&address| self.arena().watch(address).contains(Watch::INDEXED)) {
            self.drop_dictionary_index();
        }
    }
}
