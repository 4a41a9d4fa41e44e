//! `vm64`: a stack machine with 64-bit cells, for standard Forth. `docs/vm64.md` describes it.

mod dispatch;
mod encoding;
mod exceptions;
mod functions;
mod guest;
mod interpreter;
mod layout;
mod machine;
mod op;
mod semantics;
mod service;
mod steps;
mod window;

use std::io;

pub use encoding::INSTRUCTIONS;
pub use functions::{Conversion, FloatBinary, FloatRelation, FloatUnary, Ternary};
pub use layout::{FIRST_ADDRESS, Image, ImageError, MemorySize, Stack, header};
pub use machine::{Exception, Flow, Outcome, Special, StackMachine};
pub use op::{Comparison, Op, Shuffle, Width};
pub use semantics::execute;
pub use service::{FileCall, HostCall, Routine, Service, hash};

use self::dispatch::Break;
use self::interpreter::narrow;
use self::window::Window;
pub use crate::arithmetic::{Binary, Division};
use crate::devices::Devices;
pub use crate::stack_machine::{Content, Observer, Pause};
use crate::{AddressSpace, Arena, Stop};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers {
    pub pc: u32,
    /// How many cells each [`Stack`] holds, up to [`Stack::CAPACITY`].
    pub depths: [usize; 4],
}

/// The machine with its memory and devices.
pub struct Vm64 {
    arena: Arena,
    devices: Devices,
    pub registers: Registers,
    /// The exit status, once it has halted.
    halted: Option<u8>,
    error_trace: Vec<u32>,
    interpreted: u64,
    /// The interpreter pauses when it has run this many instructions.
    pause_at: u64,
}

impl Vm64 {
    pub const NAME: &str = "vm64";

    /// A machine about to run the image's first instruction.
    pub fn new(image: &Image) -> io::Result<Self> {
        let mut vm = Self { halted: None, ..Self::blank(image.memory)? };
        vm.arena.split().0[FIRST_ADDRESS as usize..][..image.bytes.len()].copy_from_slice(&image.bytes);
        vm.registers.pc = narrow(vm.header_cell(header::START));
        Ok(vm)
    }

    /// A halted machine with empty memory, to restore a snapshot into.
    pub fn blank(memory: MemorySize) -> io::Result<Self> {
        Ok(Self {
            arena: Arena::new(AddressSpace::Vm64(memory))?,
            devices: Devices::default(),
            registers: Registers::default(),
            halted: Some(0),
            error_trace: Vec::new(),
            interpreted: 0,
            pause_at: u64::MAX,
        })
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.halted.is_some()
    }

    /// Interprets until the guest stops, the observer asks for a pause, or a return or a throw leaves fewer than
    /// `return_level` cells on the return stack.
    #[inline]
    pub fn interpret_observed(&mut self, mut observer: impl Observer<u32>, return_level: usize) -> Pause {
        while !self.is_halted() {
            let reason;
            (reason, observer) = dispatch::interpret(self, observer, return_level);
            let outcome = match reason {
                Break::Pause(pause) => return pause,
                Break::Exception(exception) => self.throw(exception as i64),
                Break::Special(special) => self.run_special(special),
            };
            match outcome {
                Err(stop) => return Pause::Stop(stop),
                Ok(()) if self.live(Stack::Return).len() < return_level => return Pause::Returned,
                Ok(()) => {}
            }
        }
        Pause::Stop(Stop::Halted)
    }

    /// Interprets until the guest stops, or has run exactly this many instructions in all.
    pub fn interpret_until(&mut self, instructions: u64) -> Option<Stop> {
        self.pause_at = instructions;
        let pause = self.interpret_observed((), 0);
        self.pause_at = u64::MAX;
        if let Pause::Stop(stop) = pause { Some(stop) } else { None }
    }

    /// Performs a service for compiled code. `None` leaves it to the interpreter, and has had no effect: it would
    /// throw, stop the guest, change a byte that compiled code has assumed or need too many steps, or an interrupt is
    /// waiting.
    #[inline(always)]
    pub fn serve_compiled_code(&mut self, service: Service, arguments: service::Arguments) -> Option<service::Results> {
        if self.arena.has_interrupt() {
            return None;
        }
        service.perform_on_plain_memory(&mut self.arena, &mut self.devices, arguments)
    }

    /// The cell that is on top of a stack at this depth, whatever its present one. At depth 0 it means nothing.
    #[inline]
    pub fn cell_mut(&mut self, stack: Stack, depth: usize) -> &mut u64 {
        &mut Window::new(&mut self.arena).into_cells(stack)[depth]
    }

    /// The cells of a stack, top last.
    #[inline]
    pub fn live(&self, stack: Stack) -> &[u64] {
        &window::cells(&self.arena, stack)[1..][..self.registers.depths[stack as usize]]
    }

    pub fn live_mut(&mut self, stack: Stack) -> &mut [u64] {
        &mut Window::new(&mut self.arena).into_cells(stack)[1..][..self.registers.depths[stack as usize]]
    }

    /// Cells that this adds are zero, so that no tier shows what it has left in dead ones.
    pub fn set_depth(&mut self, stack: Stack, depth: u64) -> Result<(), Exception> {
        if depth > Stack::CAPACITY as u64 {
            return Err(if depth.cast_signed() < 0 { Exception::underflow(stack) } else { Exception::overflow(stack) });
        }
        let earlier = std::mem::replace(&mut self.registers.depths[stack as usize], depth as usize);
        if earlier < depth as usize {
            self.live_mut(stack)[earlier..].fill(0);
        }
        Ok(())
    }

    fn header_cell(&self, address: u32) -> u64 {
        u64::from_le_bytes(*self.arena.bytes()[address as usize..].first_chunk().expect("memory has the header"))
    }

    fn set_header_cell(&mut self, address: u32, cell: u64) {
        Window::new(&mut self.arena).set::<8>(address.into(), cell);
    }
}
