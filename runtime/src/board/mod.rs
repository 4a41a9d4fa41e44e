//! Machines with a real CPU, described as data.
//!
//! A [`Machine`] is a checked machine file, an [`Image`] is one with its memory contents, and a [`Board`] is one
//! running.

mod check;
pub mod description;
mod devices;
mod file;
mod guest;
mod hints;
mod host;
mod idle;
mod image;
mod intel_hex;
mod layers;
mod machine;
mod metering;
mod records;
mod s_records;
mod saved;
mod spans;
mod stepping;
mod wiring;

use std::io;
use std::sync::Arc;

pub use hints::{Growth, Hints, Parked, Quirks, Stack};
pub use image::{Image, ImageError, RecordError, Segment};
pub use machine::{Machine, MachineError};
pub use wiring::Ports;

use self::devices::Space;
use self::file::MemoryKind;
use self::host::Events;
use self::idle::{Idle, Waits};
use self::metering::Metering;
use self::stepping::Stepping;
use self::wiring::Wiring;
use crate::cpu::{Ending, Interrupt, Model, Registers, Run, Trace, Tracer, Watcher};
use crate::{Arena, Guest, Stop, Watch};

/// A running machine.
pub struct Board {
    pub registers: Registers,
    machine: Arc<Machine>,
    hints: Hints,
    arena: Arena,
    wiring: Wiring,
    state: State,
    idle: Idle,
    interpreted: u64,
    rounds_in_bulk: u64,
    error_trace: Vec<u32>,
    stepping: Stepping,
    metering: Metering,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Running,
    /// Waiting for an interrupt.
    Asleep,
    /// Held by a device until there is a key.
    Held,
    Halted,
}

/// Why a board gave control back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Stop(Stop),
    OutOfFuel,
    /// A [`ProfilingHook`](crate::cpu::ProfilingHook) or a [`Tracer`] asked for it.
    Observed,
}

impl Board {
    /// How many instructions to run between two calls of [`Board::end_slice`].
    pub const SLICE: u32 = 1 << 17;

    /// A board just out of reset.
    pub fn new(image: &Image) -> io::Result<Self> {
        let mut board = Self { hints: image.hints, state: State::Running, ..Self::blank(Arc::clone(&image.machine))? };
        for segment in image.segments.iter() {
            board.arena.write_all(segment.address, &segment.bytes);
        }
        // A halt that cannot be overwritten finds the guest there however it has come, and costs no tier a test.
        if let Some(exit) = image.machine.exits.address {
            board.arena.write(exit, image.machine.model.halt_opcode);
        }
        board.with_cpu(&mut 0, |model, registers, run| (model.reset)(registers, run));
        board.registers.pc = image.start.unwrap_or(board.registers.pc);
        Ok(board)
    }

    /// A halted board with empty memory, to restore a snapshot into.
    pub fn blank(machine: Arc<Machine>) -> io::Result<Self> {
        let mut arena = Arena::new(machine.model.space)?;
        for rom in machine.regions.iter().filter(|region| region.kind == MemoryKind::Rom) {
            arena.add_watch(rom.addresses.clone(), Watch::ROM);
        }
        if let Some(exit) = machine.exits.address {
            arena.add_watch(exit..exit + 1, Watch::ROM);
        }
        for device in machine.devices.iter().filter(|device| device.space == Space::Memory) {
            arena.add_watch(device.span.clone(), Watch::DEVICE);
        }
        Ok(Self {
            registers: Registers::default(),
            hints: machine.hints,
            arena,
            wiring: Wiring::new(&machine),
            machine,
            state: State::Halted,
            idle: Idle::default(),
            interpreted: 0,
            rounds_in_bulk: 0,
            error_trace: Vec::new(),
            stepping: Stepping::default(),
            metering: Metering::default(),
        })
    }

    pub fn machine(&self) -> &Arc<Machine> {
        &self.machine
    }

    /// The machine's hints, and what its image has added to them.
    #[inline]
    pub fn hints(&self) -> &Hints {
        &self.hints
    }

    #[inline]
    pub fn registers_and_arena(&mut self) -> (&mut Registers, &mut Arena) {
        (&mut self.registers, &mut self.arena)
    }

    pub fn attach_ports(&mut self, ports: Box<dyn Ports>) {
        self.wiring.other_ports = Some(ports);
    }

    /// Gives the CPU a non-maskable interrupt, which also ends a wait. No device has that line.
    pub fn pull_nmi(&mut self) {
        if self.state != State::Halted {
            self.state = State::Running;
            self.with_cpu(&mut 0, |model, registers, run| (model.interrupt)(registers, run, Interrupt::NonMaskable));
        }
    }

    /// Whether the next thing to happen is an ordinary instruction. Only [`Board::run`] may go on while it is not.
    #[inline]
    pub fn runs_freely(&self) -> bool {
        self.state == State::Running && self.raised_interrupt().is_none()
    }

    /// Interprets, and takes one from `fuel` for each instruction.
    pub fn run(&mut self, fuel: &mut u32, mut watcher: Option<Watcher>) -> Pause {
        while *fuel > 0 {
            let ending = if self.runs_freely() {
                let watcher = watcher.as_mut().map(Watcher::reborrow);
                self.with_cpu(fuel, |model, registers, run| (model.interpret)(registers, run, watcher))
            } else {
                match self.attend_to_interrupts(fuel) {
                    Ok(ending) => ending,
                    Err(stop) => return Pause::Stop(stop),
                }
            };
            if let Some(pause) = self.pause_after(ending) {
                return pause;
            }
        }
        Pause::OutOfFuel
    }

    /// Like [`Board::run`], but slowly and in full view. It also runs out of fuel once it does not run freely.
    pub fn trace(&mut self, fuel: &mut u32, tracer: &mut dyn Tracer) -> Pause {
        while *fuel > 0 && self.runs_freely() {
            let ending = self.with_cpu(fuel, |model, registers, run| (model.trace)(registers, run, tracer));
            if let Some(pause) = self.pause_after(ending) {
                return pause;
            }
        }
        Pause::OutOfFuel
    }

    /// Interprets one instruction, with all its rounds if it repeats.
    #[inline]
    pub fn step(&mut self, fuel: &mut u32) -> Pause {
        struct WhileAt(u32);
        impl Tracer for WhileAt {
            fn sees(&mut self, registers: &Registers, _: &Arena, _: &Trace) -> bool {
                registers.pc != self.0
            }
        }
        let (pc, mut unused) = (self.registers.pc, 1);
        let pause = self.run(&mut unused, None);
        *fuel -= 1 - unused;
        if pause == Pause::OutOfFuel && self.registers.pc == pc { self.trace(fuel, &mut WhileAt(pc)) } else { pause }
    }

    /// How many keys the guest has yet to read.
    #[inline]
    pub fn pending_keys(&self) -> usize {
        self.wiring.devices.console.pending_input()
    }

    /// How long the interpreter has run, in the time of an ordinary instruction.
    #[inline]
    pub fn effort(&self) -> u64 {
        self.interpreted - self.rounds_in_bulk
    }

    /// Stops the guest if it has reached `ABORT` by a jump that compiled code took.
    #[inline]
    pub fn check_breakpoint(&mut self) -> Option<Stop> {
        (self.hints.abort == Some(self.registers.pc)).then(|| self.traced(Stop::Aborted))
    }

    /// Looks up from the guest's work, to see if it should stop.
    pub fn end_slice(&mut self) -> Option<Stop> {
        if self.arena.take_interrupt() {
            return Some(Stop::Interrupted);
        }
        (!self.arena.is_metered() && self.awaits_interrupt() && self.is_idle()).then_some(Stop::NeedsInput)
    }

    /// A guest whose keys come by interrupt waits for them without touching a device.
    fn awaits_interrupt(&self) -> bool {
        self.wiring.interrupt(true).is_some() && self.runs_freely()
    }

    #[inline]
    fn with_cpu<T>(&mut self, fuel: &mut u32, action: impl FnOnce(&Model, &mut Registers, &mut Run) -> T) -> T {
        let (arena, bus, breakpoint) = (&mut self.arena, &mut self.wiring, self.hints.abort);
        let mut run = Run { arena, bus, fuel: *fuel, rounds_in_bulk: 0, breakpoint };
        let outcome = action(self.machine.model, &mut self.registers, &mut run);
        let instructions = std::mem::replace(fuel, run.fuel) - run.fuel;
        self.interpreted += u64::from(instructions);
        self.rounds_in_bulk += u64::from(run.rounds_in_bulk);
        self.arena.take_steps(instructions.into());
        outcome
    }

    #[inline]
    fn raised_interrupt(&self) -> Option<u8> {
        self.wiring.interrupt(self.pending_keys() > 0)
    }

    /// Offers the CPU an interrupt, then runs one instruction.
    fn attend_to_interrupts(&mut self, fuel: &mut u32) -> Result<Ending, Stop> {
        self.wake()?;
        let mut unused = 1;
        let ending = self.with_cpu(&mut unused, |model, registers, run| (model.interpret)(registers, run, None));
        *fuel -= 1 - unused;
        Ok(ending)
    }

    /// Makes a CPU that does not run freely ready for its next instruction. One that nothing can ever wake has halted.
    fn wake(&mut self) -> Result<(), Stop> {
        let can_wake = self.wiring.interrupt(true).is_some() && (self.machine.model.wakes)(&self.registers);
        match self.state {
            State::Asleep if can_wake && self.raised_interrupt().is_none() => return Err(Stop::NeedsInput),
            State::Held if self.pending_keys() == 0 => return Err(Stop::NeedsInput),
            State::Asleep if can_wake => self.state = State::Running,
            State::Running | State::Held => self.state = State::Running,
            State::Asleep | State::Halted => {
                self.state = State::Halted;
                return Err(Stop::Halted);
            }
        }
        if let Some(byte) = self.raised_interrupt() {
            self.with_cpu(&mut 0, |model, registers, run| (model.interrupt)(registers, run, Interrupt::Maskable(byte)));
        }
        Ok(())
    }

    #[inline]
    fn pause_after(&mut self, ending: Ending) -> Option<Pause> {
        self.settle(ending).map(Pause::Stop).or((ending == Ending::Observed).then_some(Pause::Observed))
    }

    /// Acts on what the last instruction did on the bus.
    #[inline]
    fn settle(&mut self, ending: Ending) -> Option<Stop> {
        let Events { mut stop, polled, progressed, read_clock, slept, held, broke, .. } =
            std::mem::take(&mut self.wiring.events);
        if progressed {
            self.idle.reset();
        } else if read_clock {
            self.idle.forget_state();
        }
        if slept && self.machine.exits.address.is_some_and(|exit| (exit + 1) & 0xffff == self.registers.pc) {
            stop = Some(Stop::Halted);
        } else if slept || held {
            self.state = if slept { State::Asleep } else { State::Held };
        }
        if broke {
            crate::w65c816::undo_break(&mut self.registers, &self.arena);
        }
        match stop {
            Some(Stop::Halted) => self.state = State::Halted,
            Some(fault @ Stop::Fault(_)) => return Some(self.traced(fault)),
            Some(_) => {}
            None if ending == Ending::Breakpoint => return Some(self.traced(Stop::Aborted)),
            None => return (polled && self.is_idle()).then_some(Stop::NeedsInput),
        }
        stop
    }

    fn is_idle(&mut self) -> bool {
        let mut registers = self.registers.clone();
        if let Some(counter) = self.machine.model.free_running {
            registers[counter] = 0;
        }
        let waits = self.idle.judge(registers, &self.arena);
        self.wiring.devices.console.is_only_polled = waits == Waits::Perhaps;
        if waits != Waits::No {
            self.metering.restart();
        }
        waits != Waits::No
    }

    fn traced(&mut self, stop: Stop) -> Stop {
        self.error_trace = [self.registers.pc].into_iter().chain(self.call_stack()).collect();
        stop
    }
}
