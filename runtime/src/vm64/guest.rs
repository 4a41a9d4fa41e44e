//! The machine as its host sees it.

use super::interpreter::narrow;
use super::{Stack, Vm64, header};
use crate::devices::{Devices, FileId};
use crate::{Arena, Fault, Guest, InvalidRegisters, Stop};

/// The first number of the saved registers.
const SAVED_VERSION: u64 = 1;

impl Guest for Vm64 {
    fn interpret(&mut self) -> Stop {
        self.interpret_until(u64::MAX).expect("nothing asked for a pause")
    }

    fn single_step(&mut self) -> Option<Stop> {
        self.interpret_until(self.interpreted + 1)
    }

    #[inline]
    fn interpreted(&self) -> u64 {
        self.interpreted
    }

    #[inline]
    fn arena(&self) -> &Arena {
        &self.arena
    }

    #[inline]
    fn arena_mut(&mut self) -> &mut Arena {
        &mut self.arena
    }

    fn devices(&self) -> &Devices {
        &self.devices
    }

    fn devices_mut(&mut self) -> &mut Devices {
        &mut self.devices
    }

    fn system_variables(&self) -> u32 {
        header::END
    }

    fn stack(&self) -> Vec<u32> {
        self.live(Stack::Data).iter().map(|&cell| cell as u32).collect()
    }

    fn set_stack(&mut self, cells: &[u32]) -> Result<(), Fault> {
        self.set_wide_stack(&cells.iter().map(|&cell| cell.into()).collect::<Vec<_>>())
    }

    fn wide_stack(&self) -> Vec<u64> {
        self.live(Stack::Data).to_vec()
    }

    fn set_wide_stack(&mut self, cells: &[u64]) -> Result<(), Fault> {
        self.set_depth(Stack::Data, cells.len() as u64).or(Err(Fault::StackOverflow))?;
        self.live_mut(Stack::Data).copy_from_slice(cells);
        Ok(())
    }

    fn pc(&self) -> Option<u32> {
        Some(self.registers.pc)
    }

    fn return_depth(&self) -> i32 {
        self.live(Stack::Return).len() as i32
    }

    fn call_stack(&self) -> Vec<u32> {
        [self.registers.pc].into_iter().chain(self.live(Stack::Return).iter().rev().copied().map(narrow)).collect()
    }

    fn present_trace(&self) -> Vec<u32> {
        self.call_stack()
    }

    fn error_trace(&self) -> &[u32] {
        &self.error_trace
    }

    fn exit_status(&self) -> u8 {
        self.halted.unwrap_or(0)
    }

    fn abort(&mut self) {
        self.halted = None;
        self.devices.process.forget_request();
        self.restart();
    }

    /// The machine throws instead of stopping with a fault, so the host has no cause to call this.
    fn recover(&mut self, fault: Fault) {
        self.devices.console.print(&fault.to_string());
        self.abort();
    }

    fn save_registers(&self) -> Vec<u8> {
        let halted = self.halted.map_or(0, |status| 0x100 | u64::from(status));
        let mut numbers = vec![SAVED_VERSION, self.registers.pc.into(), halted, self.devices.files.next_id().0];
        for stack in Stack::ALL {
            numbers.push(self.live(stack).len() as u64);
            numbers.extend(self.live(stack));
        }
        numbers.into_iter().flat_map(u64::to_le_bytes).collect()
    }

    fn restore_registers(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (numbers, []) = saved.as_chunks() else { return Err(InvalidRegisters) };
        let numbers: Vec<_> = numbers.iter().copied().map(u64::from_le_bytes).collect();
        let [SAVED_VERSION, pc, halted @ (0 | 0x100..0x200), next_file, ref rest @ ..] = numbers[..] else {
            return Err(InvalidRegisters);
        };
        let (mut rest, mut stacks) = (rest, [&[][..]; 4]);
        for cells in &mut stacks {
            let depth = rest.split_off_first().filter(|&&depth| depth <= Stack::CAPACITY as u64);
            *cells = depth.and_then(|&depth| rest.split_off(..depth as usize)).ok_or(InvalidRegisters)?;
        }
        self.registers.pc = pc.try_into().ok().filter(|_| rest.is_empty()).ok_or(InvalidRegisters)?;
        self.registers.depths = stacks.map(<[u64]>::len);
        Stack::ALL.into_iter().zip(stacks).for_each(|(stack, cells)| self.live_mut(stack).copy_from_slice(cells));
        self.halted = (halted != 0).then_some(halted as u8);
        self.devices.files.close_all(FileId(next_file));
        self.devices.process.reset();
        Ok(())
    }
}
