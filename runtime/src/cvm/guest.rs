//! The portable machine as its host sees it.

use super::layout::header;
use super::registers::Saved;
use super::revision::Underflow;
use super::{Cvm, Layout};
use crate::devices::Devices;
use crate::{Arena, Fault, Guest, InvalidRegisters, Stop, Watch};

impl Guest for Cvm {
    fn interpret(&mut self) -> Stop {
        self.interpret_until(u64::MAX).expect("nothing asked for a pause")
    }

    fn single_step(&mut self) -> Option<Stop> {
        self.interpret_until(self.interpreted + 1)
    }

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
        &self.services.devices
    }

    fn devices_mut(&mut self) -> &mut Devices {
        &mut self.services.devices
    }

    fn system_variables(&self) -> u32 {
        self.layout().variables().into()
    }

    fn stack(&self) -> Vec<u32> {
        (self.registers.sp..Layout::PARAMETER_BASE).step_by(2).rev().map(|address| self.cell(address).into()).collect()
    }

    fn set_stack(&mut self, cells: &[u32]) -> Result<(), Fault> {
        let room = Layout::PARAMETER_BASE.saturating_sub(self.registers.rs + 2);
        let size = u16::try_from(2 * cells.len()).ok().filter(|&size| size <= room).ok_or(Fault::StackOverflow)?;
        self.registers.sp = Layout::PARAMETER_BASE - size;
        let bytes: Vec<u8> = cells.iter().rev().flat_map(|&cell| (cell as u16).to_le_bytes()).collect();
        self.arena.write_all(self.registers.sp.into(), &bytes);
        Ok(())
    }

    fn stack_pointers(&self) -> Option<[u32; 2]> {
        Some([self.registers.sp, self.registers.rs].map(u32::from))
    }

    fn pc(&self) -> Option<u32> {
        self.registers.pc.map(u32::from)
    }

    fn ip(&self) -> Option<u32> {
        Some(self.registers.ip.into())
    }

    fn return_depth(&self) -> i32 {
        self.registers.rs.into()
    }

    fn call_stack(&self) -> Vec<u32> {
        let returns = (self.layout().return_base + 2..=self.registers.rs).rev().step_by(2);
        [self.registers.ip].into_iter().chain(returns.map(|address| self.cell(address))).map(u32::from).collect()
    }

    fn error_trace(&self) -> &[u32] {
        &self.error_trace
    }

    fn abort(&mut self) {
        let layout = *self.layout();
        self.empty_parameter_stack();
        self.registers.rs = layout.return_base;
        self.services.devices.block_port = Default::default();
        self.halted = false;
        match layout.quit {
            _ if layout.revision.spec().has_header => self.go_to_header_word(header::MAIN),
            None => self.halted = true,
            quit => self.registers.pc = quit,
        }
    }

    fn recover(&mut self, fault: Fault) {
        if fault == Fault::StackUnderflow && self.layout().revision.spec().underflow == Underflow::Faults {
            self.registers.pc = Some(self.cell(header::UNDERFLOW));
            return;
        }
        let cause = self.services.devices.blocks.take_error().map(|error| format!(": {error}"));
        self.services.devices.console.print(&format!("{fault}{}", cause.unwrap_or_default()));
        self.abort();
    }

    fn save_registers(&self) -> Vec<u8> {
        let block_port = self.services.devices.block_port.received;
        Saved { layout: *self.layout(), registers: self.registers, halted: self.halted, block_port }.encode()
    }

    fn restore_registers(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let Saved { layout, registers, halted, block_port } = Saved::decode(saved)?;
        if layout.revision != self.layout().revision {
            return Err(InvalidRegisters);
        }
        if layout != *self.layout() {
            self.drop_dictionary_index();
            self.arena.remove_watch(self.layout().stacks(), Watch::STACK);
            self.arena.add_watch(layout.stacks(), Watch::STACK);
        }
        (self.services.layout, self.registers, self.halted) = (layout, registers, halted);
        self.services.devices.block_port.received = block_port;
        Ok(())
    }
}
