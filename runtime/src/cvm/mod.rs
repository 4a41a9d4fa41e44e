//! Collapse OS's portable machines: two stacks, 64 KiB, and threads of word addresses.

pub mod dictionary;
mod dispatch;
mod guest;
mod index;
mod interpreter;
mod layout;
mod machine;
mod op;
mod registers;
mod revision;
mod semantics;
mod service;
mod steps;

use std::io;

pub use dispatch::MOST_MERGED;
pub use layout::{ImageError, Layout, header};
pub use machine::{Flow, Outcome, Special, StackMachine};
pub use op::{Flag, Op, Stack, Width};
pub use registers::Registers;
pub use revision::{NATIVE_TYPE, Revision, Spec};
pub use semantics::{execute, next_word};
pub use service::Service;

use self::dispatch::Break;
use self::index::Index;
use self::revision::Underflow;
use self::service::Services;
pub use crate::arithmetic::Binary;
use crate::devices::Devices;
pub use crate::stack_machine::{Content, Observer, Pause};
use crate::{AddressSpace, Arena, Fault, Guest, Stop, Watch, Window};

/// A checked image, ready to boot.
#[derive(Clone, Debug)]
pub struct Image {
    bytes: std::sync::Arc<[u8]>,
    layout: Layout,
}

impl Image {
    pub fn new(revision: Revision, bytes: &[u8]) -> Result<Self, ImageError> {
        Ok(Self { layout: Layout::of_image(revision, bytes)?, bytes: bytes.into() })
    }

    /// Says where the prompt starts in an image that has no header. If that is not known, an error halts the machine.
    pub fn with_quit(self, quit: Option<u16>) -> Self {
        Self { layout: Layout { quit, ..self.layout }, ..self }
    }

    pub fn revision(&self) -> Revision {
        self.layout.revision
    }
}

/// A portable machine with its memory and devices.
pub struct Cvm {
    arena: Arena,
    services: Services,
    pub registers: Registers,
    halted: bool,
    error_trace: Vec<u32>,
    interpreted: u64,
    /// The interpreter pauses when it has run this many instructions.
    pause_at: u64,
}

impl Cvm {
    /// A machine about to run the image's first instruction.
    pub fn new(image: &Image) -> io::Result<Self> {
        let mut cvm = Self::with_layout(image.layout)?;
        cvm.arena.write_all(0, &image.bytes);
        if image.revision().spec().has_header {
            cvm.go_to_header_word(header::BOOT);
        } else {
            cvm.registers.pc = Some(0);
        }
        Ok(cvm)
    }

    /// A halted machine with empty memory, to restore a snapshot into.
    pub fn blank(revision: Revision) -> io::Result<Self> {
        Ok(Self { halted: true, ..Self::with_layout(Layout::blank(revision))? })
    }

    fn with_layout(layout: Layout) -> io::Result<Self> {
        let mut arena = Arena::new(AddressSpace::Bits16)?;
        arena.add_watch(layout.stacks(), Watch::STACK);
        Ok(Self {
            arena,
            services: Services { devices: Devices::default(), index: Index::default(), layout },
            registers: Registers { pc: None, ip: 0, sp: Layout::PARAMETER_BASE, rs: layout.return_base, flags: [0; 3] },
            halted: false,
            error_trace: Vec::new(),
            interpreted: 0,
            pause_at: u64::MAX,
        })
    }

    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.services.layout
    }

    pub fn is_halted(&self) -> bool {
        self.halted
    }

    /// Interprets until the guest stops, the observer asks for a pause, or a word ends with the return stack pointer at
    /// or below `return_level`.
    #[inline]
    pub fn interpret_observed(&mut self, mut observer: impl Observer, return_level: u16) -> Pause {
        while !self.halted {
            let reason;
            (reason, observer) = dispatch::interpret(self, observer, return_level);
            let stop = match reason {
                Break::Pause(Pause::Stop(stop @ Stop::Fault(_))) => self.traced(stop),
                Break::Pause(pause) => return pause,
                Break::Special(special) => match self.run_special(special) {
                    Some(stop) => stop,
                    None => continue,
                },
            };
            return Pause::Stop(stop);
        }
        Pause::Stop(Stop::Halted)
    }

    /// Interprets until the guest stops, or has run this many instructions in all.
    pub fn interpret_until(&mut self, instructions: u64) -> Option<Stop> {
        if self.interpreted >= instructions {
            return None;
        }
        self.pause_at = instructions;
        let pause = self.interpret_observed((), 0);
        self.pause_at = u64::MAX;
        if let Pause::Stop(stop) = pause { Some(stop) } else { None }
    }

    /// Performs a service for compiled code, whose stacks are not in memory. `None` leaves it to the interpreter.
    #[inline(always)]
    pub fn serve_compiled_code(&mut self, service: Service, arguments: [u16; 3]) -> Option<u16> {
        let steps = service.extra_steps(arguments);
        if steps > self.arena.steps_left() {
            return None;
        }
        self.services
            .perform_on_plain_memory(&mut self.arena, service, arguments)
            .inspect(|_| self.arena.take_steps(steps))
    }

    /// The cell that the parameter stack pointer points to, even if the stack is empty.
    #[inline]
    pub fn top(&mut self) -> u16 {
        u16::from_le_bytes(Window::new(&mut self.arena).get(self.registers.sp))
    }

    /// Sets a cell of either stack.
    #[inline]
    pub fn set_stacked(&mut self, address: u16, cell: u16) {
        debug_assert!(address >= self.layout().return_base);
        Window::new(&mut self.arena).set(address, cell.to_le_bytes());
    }

    /// Drops the dictionary index, whose headers compiled code is about to store into without a check.
    pub fn drop_dictionary_index(&mut self) {
        self.services.index.clear(&mut self.arena);
    }

    fn run_special(&mut self, special: Special) -> Option<Stop> {
        let pc = self.registers.pc.expect("the interpreter stops at the instruction");
        let stop = match special {
            Special::Bye => {
                self.halted = true;
                return None;
            }
            Special::Invalid if let Some(exit) = self.exit_for_empty_cell(pc) => {
                self.registers.pc = Some(exit);
                return None;
            }
            Special::Invalid => return Some(self.traced(Stop::Fault(self.invalid_instruction(pc)))),
            Special::Quit => None,
            Special::Abort => Some(self.traced(Stop::Aborted)),
        };
        if special == Special::Abort {
            self.empty_parameter_stack();
        }
        // Without a header each of the two only empties its own stack, and the image does the rest.
        let has_header = self.layout().revision.spec().has_header;
        if special == Special::Quit || has_header {
            self.registers.rs = self.layout().return_base;
        }
        if has_header {
            self.go_to_header_word(header::MAIN);
        } else {
            self.registers.pc = Some(pc.wrapping_add(1));
        }
        stop
    }

    fn empty_parameter_stack(&mut self) {
        self.registers.sp = Layout::PARAMETER_BASE;
        if self.layout().revision.spec().underflow == Underflow::SpoilsCanary {
            self.arena.write_all(Layout::PARAMETER_BASE.into(), &[0; 4]);
        }
    }

    /// A zero cell in a thread calls address 0, which in upstream's 2021 images reads as `EXIT`. Its cross-compiler has
    /// such a cell, and cannot build its RC2014 ROM unless that works.
    fn exit_for_empty_cell(&self, pc: u16) -> Option<u16> {
        let is_called = pc == 0 && self.cell(0) == 0 && self.cell(self.registers.ip.wrapping_sub(2)) == 0;
        let first = dictionary::first_word(self.arena.bytes(), header::SIZE_2021.into())? as u16;
        let is_exit = self.layout().revision.has_typed_words() && self.layout().holds_own_word(first);
        (is_called && is_exit && self.cell(first) == 0).then_some(first)
    }

    fn invalid_instruction(&self, address: u16) -> Fault {
        let [first, second] = self.cell(address).to_le_bytes();
        match (first, second) {
            (opcode, _) if !self.layout().revision.has_typed_words() => Fault::InvalidOpcode { address, opcode },
            _ if address < header::SIZE_2021 => Fault::JumpIntoData { address },
            (NATIVE_TYPE, 0) => Fault::JumpIntoData { address },
            (NATIVE_TYPE, index) => Fault::InvalidNative { address, index },
            (kind, _) => Fault::InvalidWordType { address, kind },
        }
    }

    /// A typed word's thread is entered without saving IP.
    fn go_to_header_word(&mut self, pointer: u16) {
        let word = self.cell(pointer);
        if self.layout().revision.has_typed_words() {
            (self.registers.pc, self.registers.ip) = (None, word.wrapping_add(1));
        } else {
            self.registers.pc = Some(word);
        }
    }

    fn traced(&mut self, stop: Stop) -> Stop {
        self.error_trace = self.registers.pc.map(u32::from).into_iter().chain(self.call_stack()).collect();
        stop
    }

    fn cell(&self, address: u16) -> u16 {
        let mut bytes = [0; 2];
        self.arena.read_all(address.into(), &mut bytes);
        u16::from_le_bytes(bytes)
    }
}
