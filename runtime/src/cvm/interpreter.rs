//! The first tier: runs instructions on numbers, with both stacks in guest memory.

use std::convert::Infallible;
use std::hint::cold_path;

use super::revision::JUMP_OPCODE;
use super::service::Services;
use super::{Binary, Content, Cvm, Flag, Flow, Layout, Op, Registers, Revision, Service, Special, Stack};
use super::{Outcome, StackMachine, Width, execute, next_word};
use crate::{Fault, Stop, Watch, Window};

/// How many instructions run between two looks at the interrupt flag.
const POLL_INTERVAL: u32 = 16 * 1024;

/// Watches the interpreter work, to learn what is worth compiling.
pub trait Observer {
    /// A word is about to start, or a loop in bytecode to repeat. True pauses the interpreter before it.
    fn code_starts(&mut self, pc: u16) -> bool;
    /// A thread went back to `ip`. True pauses the interpreter there.
    fn loop_repeats(&mut self, ip: u16) -> bool;
    /// A branch in a thread led to `ip`.
    fn branched_to(&mut self, ip: u16);
    fn cell_stored(&mut self, address: u16);
}

/// The observer of a guest that is only interpreted.
impl Observer for () {
    #[inline(always)]
    fn code_starts(&mut self, _: u16) -> bool {
        false
    }

    #[inline(always)]
    fn loop_repeats(&mut self, _: u16) -> bool {
        false
    }

    #[inline(always)]
    fn branched_to(&mut self, _: u16) {}

    #[inline(always)]
    fn cell_stored(&mut self, _: u16) {}
}

/// Why the interpreter returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Stop(Stop),
    /// The observer asked for it.
    Observed,
    /// A word ended with the return stack at or below the level asked for.
    Returned,
}

pub(super) enum Break {
    Pause(Pause),
    Special(Special),
}

impl From<Fault> for Break {
    #[inline(always)]
    fn from(fault: Fault) -> Self {
        cold_path();
        Self::Pause(Pause::Stop(Stop::Fault(fault)))
    }
}

/// One copy of the loop for each revision, so that its differences cost nothing.
pub(super) fn interpret(cvm: &mut Cvm, observer: &mut impl Observer, return_level: u16) -> Break {
    match cvm.layout().revision {
        Revision::Y2021 => run::<{ Revision::Y2021 as usize }, _>(cvm, observer, return_level),
        Revision::Y2022 => run::<{ Revision::Y2022 as usize }, _>(cvm, observer, return_level),
        Revision::Y2023 => run::<{ Revision::Y2023 as usize }, _>(cvm, observer, return_level),
    }
}

#[inline(never)]
fn run<const REVISION: usize, O: Observer>(cvm: &mut Cvm, observer: &mut O, return_level: u16) -> Break {
    let Registers { pc, ip, sp, rs, flags } = &mut cvm.registers;
    let mut interpreter = Interpreter::<REVISION, O> {
        memory: Window::new(&mut cvm.arena),
        layout: cvm.services.layout,
        services: &mut cvm.services,
        observer,
        flags,
        ip: *ip,
        sp: *sp,
        rs: *rs,
        fuel: cvm.fuel,
        return_level,
    };
    let reason;
    (reason, *pc) = interpreter.run(*pc, &mut cvm.polls);
    (*ip, *sp, *rs, cvm.fuel) = (interpreter.ip, interpreter.sp, interpreter.rs, interpreter.fuel);
    reason
}

/// How many instructions have run, from the counts that the interpreter keeps.
pub(super) fn instructions(polls: u64, fuel: u32) -> u64 {
    polls * u64::from(POLL_INTERVAL) - u64::from(fuel)
}

/// A value that lives in host registers: every method is inlined into one loop.
struct Interpreter<'a, const REVISION: usize, O> {
    memory: Window<'a>,
    services: &'a mut Services,
    observer: &'a mut O,
    flags: &'a mut [u16; 3],
    layout: Layout,
    ip: u16,
    sp: u16,
    rs: u16,
    /// Instructions left until the next poll.
    fuel: u32,
    return_level: u16,
}

impl<const REVISION: usize, O: Observer> Interpreter<'_, REVISION, O> {
    const REVISION: Revision = Revision::ALL[REVISION];
    /// The later images check the depth themselves between words, so they may underflow as far as memory goes.
    const EMPTIEST: u16 = if matches!(Self::REVISION, Revision::Y2021) { Layout::PARAMETER_BASE } else { 0xfffe };

    /// Returns the reason to stop, and the instruction to go on from.
    #[inline(always)]
    fn run(&mut self, start: Option<u16>, polls: &mut u64) -> (Break, Option<u16>) {
        let mut pc = start.unwrap_or_else(|| self.next_word());
        loop {
            if self.fuel == 0 {
                cold_path();
                (self.fuel, *polls) = (POLL_INTERVAL, *polls + 1);
                if self.memory.arena().take_interrupt() {
                    return (Break::Pause(Pause::Stop(Stop::Interrupted)), Some(pc));
                }
            }
            self.fuel -= 1;
            match self.step(pc) {
                Ok(Some(target)) => pc = target,
                Ok(None) if self.rs > self.return_level => pc = self.next_word(),
                Ok(None) => return (Break::Pause(Pause::Returned), None),
                Err(Abandon::Instruction(reason)) => return (reason, Some(pc)),
                Err(Abandon::After(target)) => return (Break::Pause(Pause::Observed), target),
            }
        }
    }

    /// Runs the instruction at `pc`, and returns the next one, unless that is the thread's next word.
    #[inline(always)]
    fn step(&mut self, pc: u16) -> Result<Option<u16>, Abandon> {
        let op = self.decode(pc);
        let target = match execute(self, op, pc)? {
            Flow::Next => return Ok(None),
            Flow::Special(special) => return Err(Abandon::Instruction(Break::Special(special))),
            Flow::Continue(target) => target,
            Flow::Jump(target) => {
                let loops = matches!(op, Op::JumpRelative | Op::JumpIfSelected) && target <= pc;
                if loops && self.observer.code_starts(target) {
                    return Err(Abandon::After(Some(target)));
                }
                return Ok(Some(target));
            }
        };
        Ok((!self.jumps_to_next(target)).then_some(target))
    }

    #[inline(always)]
    fn decode(&self, pc: u16) -> Op {
        let Ok(op) = Self::REVISION.decode::<Infallible>(pc, |address| Ok(self.memory.get::<1>(address)[0]));
        op
    }

    /// Whether this is the jump that ends most bytecode. Seeing it here saves two dispatches.
    #[inline(always)]
    fn jumps_to_next(&self, pc: u16) -> bool {
        let Some(next) = Self::REVISION.next_address() else { return false };
        let jump = u32::from(JUMP_OPCODE) | u32::from(next) << 8;
        let is_plain_code = pc.wrapping_sub(4) < u16::MAX - 6;
        u32::from_le_bytes(self.memory.get(pc)) & 0xff_ffff == jump && is_plain_code && self.decode(next) == Op::Next
    }

    #[inline(always)]
    fn next_word(&mut self) -> u16 {
        next_word(self).unwrap_or_else(|_| unreachable!("the interpreter can fetch from any address"))
    }

    #[inline(always)]
    fn stacked(&self, address: u16) -> u16 {
        u16::from_le_bytes(self.memory.get(address))
    }

    #[inline(always)]
    fn check_room(&self) -> Result<(), Abandon> {
        if u32::from(self.sp) >= u32::from(self.rs) + 4 {
            return Ok(());
        }
        let return_is_deeper = self.rs - self.layout.return_base > Layout::PARAMETER_BASE.saturating_sub(self.sp);
        Err(if return_is_deeper { Fault::ReturnStackOverflow } else { Fault::StackOverflow }.into())
    }
}

/// How an instruction ends the loop.
pub(super) enum Abandon {
    /// It has not run, or has faulted.
    Instruction(Break),
    /// It has run, and the observer wants a pause before what follows.
    After(Option<u16>),
}

impl From<Fault> for Abandon {
    #[inline(always)]
    fn from(fault: Fault) -> Self {
        Self::Instruction(fault.into())
    }
}

impl<const REVISION: usize, O: Observer> StackMachine for Interpreter<'_, REVISION, O> {
    type Cell = u16;
    type Break = Abandon;

    #[inline(always)]
    fn revision(&self) -> Revision {
        Self::REVISION
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn constant(&mut self, number: u16) -> u16 {
        number
    }

    #[inline(always)]
    fn apply(&mut self, function: Binary, a: u16, b: u16) -> u16 {
        function.apply(a, b)
    }

    #[inline(always)]
    fn peek<const N: usize>(&mut self) -> Result<[u16; N], Abandon> {
        if self.sp > Self::EMPTIEST - 2 * N as u16 {
            return Err(Fault::StackUnderflow.into());
        }
        Ok(std::array::from_fn(|index| self.stacked(self.sp + 2 * (N - 1 - index) as u16)))
    }

    #[inline(always)]
    fn pop<const N: usize>(&mut self) -> Result<[u16; N], Abandon> {
        let cells = self.peek()?;
        self.sp += 2 * N as u16;
        Ok(cells)
    }

    #[inline(always)]
    fn push(&mut self, cell: u16) -> Result<(), Abandon> {
        self.check_room()?;
        self.replace([cell]);
        Ok(())
    }

    #[inline(always)]
    fn replace<const N: usize>(&mut self, cells: [u16; N]) {
        for cell in cells {
            self.sp -= 2;
            self.memory.set(self.sp, cell.to_le_bytes());
        }
    }

    #[inline(always)]
    fn peek_return(&mut self, depth: u16) -> Result<u16, Abandon> {
        let address = self.rs - 2 * depth;
        if address <= self.layout.return_base {
            return Err(Fault::ReturnStackUnderflow.into());
        }
        Ok(self.stacked(address))
    }

    #[inline(always)]
    fn pop_return(&mut self) -> Result<u16, Abandon> {
        let cell = self.peek_return(0)?;
        self.rs -= 2;
        Ok(cell)
    }

    #[inline(always)]
    fn push_return(&mut self, cell: u16) -> Result<(), Abandon> {
        self.check_room()?;
        self.replace_return(cell);
        Ok(())
    }

    #[inline(always)]
    fn replace_return(&mut self, cell: u16) {
        self.rs += 2;
        self.memory.set(self.rs, cell.to_le_bytes());
    }

    #[inline(always)]
    fn pointer(&mut self, stack: Stack) -> u16 {
        match stack {
            Stack::Parameter => self.sp,
            Stack::Return => self.rs,
        }
    }

    #[inline(always)]
    fn flag(&mut self, flag: Flag) -> u16 {
        self.flags[flag as usize]
    }

    #[inline(always)]
    fn set_flag(&mut self, flag: Flag, bit: u16) {
        self.flags[flag as usize] = bit;
    }

    #[inline(always)]
    fn fetch(&mut self, width: Width, address: u16, _: Content) -> Result<u16, Abandon> {
        let byte = |address| self.memory.get::<1>(address)[0];
        Ok(match width {
            Width::Byte => byte(address).into(),
            Width::Cell if address != u16::MAX => u16::from_le_bytes(self.memory.get(address)),
            Width::Cell => {
                cold_path();
                u16::from_le_bytes([byte(address), byte(0)])
            }
        })
    }

    #[inline(always)]
    fn store(&mut self, width: Width, address: u16, cell: u16) -> Result<(), Abandon> {
        // The last address is in the stacks, so a cell that wraps takes the slow way too.
        const SLOW: u8 = Watch::ASSUMED.bits() | Watch::INDEXED.bits() | Watch::STACK.bits();
        let bytes = cell.to_le_bytes();
        if width == Width::Cell {
            self.observer.cell_stored(address);
        }
        match width {
            Width::Byte if self.memory.watches::<1>(address)[0] & SLOW == 0 => self.memory.set(address, [bytes[0]]),
            Width::Cell if u16::from_ne_bytes(self.memory.watches(address)) & u16::from_ne_bytes([SLOW; 2]) == 0 => {
                self.memory.set(address, bytes);
            }
            _ => {
                cold_path();
                self.memory.arena().write_all(address.into(), &bytes[..width as usize]);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn serve(&mut self, service: Service, arguments: [u16; 3]) -> Result<u16, Abandon> {
        // One service can take as long as thousands of other instructions, so each polls.
        let arena = self.memory.arena();
        let result = if arena.take_interrupt() {
            Err(Stop::Interrupted)
        } else {
            self.services.perform(arena, service, arguments)
        };
        result.map_err(|stop| Abandon::Instruction(Break::Pause(Pause::Stop(stop))))
    }

    #[inline(always)]
    fn ip(&mut self) -> u16 {
        self.ip
    }

    #[inline(always)]
    fn return_address(&mut self) -> u16 {
        self.ip
    }

    #[inline(always)]
    fn set_ip(&mut self, ip: u16) {
        self.ip = ip;
    }

    #[inline(always)]
    fn branch_to(&mut self, ip: u16, resume: Option<u16>) -> Result<(), Abandon> {
        let loops = ip < self.ip;
        self.ip = ip;
        self.observer.branched_to(ip);
        // A pause is between words, so the rest of the branching word must be no more than its jump to the next.
        if loops && self.observer.loop_repeats(ip) && resume.is_none_or(|pc| self.jumps_to_next(pc)) {
            cold_path();
            return Err(Abandon::After(None));
        }
        Ok(())
    }

    #[inline(always)]
    fn fork(&mut self, cell: u16, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        rest(self, cell != 0)
    }

    #[inline(always)]
    fn is_unusually_nonzero(&mut self, cell: u16) -> Result<bool, Abandon> {
        Ok(cell != 0)
    }

    #[inline(always)]
    fn fault_if_zero(&mut self, cell: u16, fault: Fault) -> Result<(), Abandon> {
        if cell == 0 { Err(fault.into()) } else { Ok(()) }
    }

    #[inline(always)]
    fn begin_word(&mut self, pc: u16) -> Result<(), Abandon> {
        if self.observer.code_starts(pc) {
            cold_path();
            return Err(Abandon::Instruction(Break::Pause(Pause::Observed)));
        }
        Ok(())
    }
}
