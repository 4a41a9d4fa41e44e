//! A board as its host sees it.

use std::ops::Range;

use super::{Board, Parked, Pause, Quirks, Stack, State};
use crate::cpu::{CpuKind, Location};
use crate::devices::Devices;
use crate::w65c816::registers::Mode;
use crate::{Arena, Fault, Guest, InvalidRegisters, Stop, w65c816, z80};

impl Board {
    fn quirks(&self) -> Quirks {
        self.hints.dialect.and_then(|number| self.machine.quirks.get(number as usize)).copied().unwrap_or_default()
    }

    /// The parameter stack of a guest that waits for a key, whose pointer may be out of its usual place.
    fn waiting_stack(&self) -> Option<Stack> {
        let stack = self.hints.stack?;
        let pushed = stack.parked.map(|offset| Parked::Pushed(offset.into()));
        let address = match pushed.or(self.quirks().parked_stack_pointer) {
            Some(Parked::Pushed(offset)) => self.registers[self.machine.model.stack] + offset,
            Some(Parked::Variable(offset)) => self.hints.variables + offset,
            None => return Some(stack),
        };
        Some(Stack { pointer: Location::Memory { address, bytes: 2 }, ..stack })
    }

    /// The parameter stack of a guest that is between two words.
    pub fn running_stack(&self) -> Vec<u32> {
        self.hints.stack.map(|stack| stack.cells(&self.registers, &self.arena)).unwrap_or_default()
    }

    fn pointer_of(&self, stack: Stack) -> u32 {
        stack.pointer.read(&self.registers, &self.arena)
    }
}

impl Guest for Board {
    fn interpret(&mut self) -> Stop {
        loop {
            if let Some(stop) = self.end_slice() {
                return stop;
            }
            let mut fuel = match self.steps_until_check() {
                Ok(steps) => steps.min(Self::SLICE.into()) as u32,
                Err(stop) => return stop,
            };
            if let Pause::Stop(stop) = self.run(&mut fuel, None) {
                return stop;
            }
        }
    }

    fn single_step(&mut self) -> Option<Stop> {
        self.step_and_count()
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
        &self.wiring.devices
    }

    fn devices_mut(&mut self) -> &mut Devices {
        &mut self.wiring.devices
    }

    fn system_variables(&self) -> u32 {
        self.hints.variables
    }

    fn dialect_number(&self) -> Option<u32> {
        self.hints.dialect
    }

    fn stack(&self) -> Vec<u32> {
        match self.waiting_stack().filter(|_| self.state != State::Halted) {
            Some(stack) => stack.cells(&self.registers, &self.arena),
            None => self.running_stack(),
        }
    }

    fn set_stack(&mut self, cells: &[u32]) -> Result<(), Fault> {
        let stack = self.waiting_stack().ok_or(Fault::StackOverflow)?;
        let limit = self.hints.return_stack.map(|returns| self.pointer_of(returns) + returns.cell);
        stack.set_cells(&mut self.registers, &mut self.arena, cells, limit)
    }

    fn stack_pointers(&self) -> Option<[u32; 2]> {
        Some([self.hints.stack?, self.hints.return_stack?].map(|stack| self.pointer_of(stack)))
    }

    fn board(&self) -> Option<&Board> {
        Some(self)
    }

    fn pc(&self) -> Option<u32> {
        Some(self.registers.pc)
    }

    fn ip(&self) -> Option<u32> {
        self.hints.ip.map(|ip| ip.read(&self.registers, &self.arena))
    }

    fn return_depth(&self) -> i32 {
        match self.hints.return_stack {
            Some(stack) => stack.grown(stack.base.unwrap_or(0), self.pointer_of(stack)).into(),
            None => -(self.registers[self.machine.model.stack] as i32),
        }
    }

    fn call_stack(&self) -> Vec<u32> {
        let returns = self.hints.return_stack.map(|stack| stack.cells(&self.registers, &self.arena));
        self.ip().into_iter().chain(returns.into_iter().flatten().rev()).collect()
    }

    fn named_registers(&self) -> Vec<(&'static str, u32)> {
        match self.machine.model.kind {
            CpuKind::Z80 => z80::registers::named(&self.registers),
            CpuKind::W65c816 => w65c816::State::from(&self.registers).named(),
        }
    }

    fn exit_status(&self) -> u8 {
        self.wiring.exit_status
    }

    fn memory_ranges(&self) -> Vec<Range<u32>> {
        // Addresses outside the machine's regions act as RAM too.
        std::iter::once(0..self.arena.space().size() as u32).collect()
    }

    fn error_trace(&self) -> &[u32] {
        &self.error_trace
    }

    fn abort(&mut self) {
        self.wiring.devices.block_port = Default::default();
        let Some(code) = self.hints.abort else {
            self.state = State::Halted;
            return;
        };
        if self.state == State::Halted {
            self.wiring.exit_status = 0;
        }
        (self.registers.pc, self.state) = (code, State::Running);
        if self.quirks().abort_needs_native_mode {
            self.registers.mode = self.hints.variables << Mode::DIRECT_PAGE_SHIFT;
        }
        if let Some((ip, thread)) = self.hints.ip.zip(self.hints.abort_ip) {
            ip.write(&mut self.registers, &mut self.arena, thread);
        }
    }

    fn recover(&mut self, fault: Fault) {
        let Devices { console, blocks, .. } = &mut self.wiring.devices;
        let cause = blocks.take_error().map(|error| format!(": {error}"));
        console.print(&format!("{fault}{}", cause.unwrap_or_default()));
        self.abort();
    }

    fn save_registers(&self) -> Vec<u8> {
        self.encode_state()
    }

    fn blank_scratch_registers(&self, saved: &mut [u8]) {
        self.blank_scratch_state(saved);
    }

    fn restore_registers(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        self.decode_state(saved).ok_or(InvalidRegisters)
    }
}
