//! Runs one instruction on numbers, with both stacks in guest memory.

use std::hint::cold_path;

use super::dispatch::{Break, Context};
use super::revision::{JUMP_OPCODE, Underflow};
use super::{Binary, Content, Flag, Flow, Layout, Observer, Op, Outcome, Pause, Revision, Service, Stack};
use super::{StackMachine, Width, execute, next_word};
use crate::{Arena, Fault, Stop, Watch};

/// The machine while an instruction runs. Every method is inlined, so it lives in host registers.
pub(super) struct Interpreter<'a, 'b, const REVISION: usize, O> {
    pub context: &'a mut Context<'b, O>,
    pub ip: u16,
    pub sp: u16,
    pub rs: u16,
    /// A copy of the cell at `sp`. Reading back a cell that was just stored takes longer than a dispatch.
    pub top: u16,
}

impl<const REVISION: usize, O: Observer> Interpreter<'_, '_, REVISION, O> {
    const REVISION: Revision = Revision::ALL[REVISION];
    /// The later images check the depth themselves between words, so they may underflow as far as memory goes.
    const EMPTIEST: u16 =
        if matches!(Self::REVISION.spec().underflow, Underflow::Faults) { Layout::PARAMETER_BASE } else { 0xfffe };

    /// Runs `op`, which is at `pc`. Returns the next instruction, unless that is the thread's next word.
    #[cfg_attr(optimised, inline(always))]
    pub fn step(&mut self, op: Op, pc: u16) -> Result<Option<u16>, Abandon> {
        match execute(self, op, pc)? {
            Flow::Next => Ok(None),
            Flow::Special(special) => Err(Abandon::Instruction(Break::Special(special))),
            Flow::Continue(target) => Ok((!self.merge_jump_to_next(target)).then_some(target)),
            // Most calls are the start of a colon word, which is worth a short cut too.
            Flow::Jump(target) if op == Op::Call && self.decode(target) == Op::Nest => {
                self.context.merged += 1;
                execute(self, Op::Nest, target).map(|_| None)
            }
            Flow::Jump(target) => {
                let loops = matches!(op, Op::JumpRelative | Op::JumpIfSelected) && target <= pc;
                if loops && self.context.observer.code_starts(target) {
                    Err(Abandon::After(Some(target)))
                } else {
                    Ok(Some(target))
                }
            }
        }
    }

    #[inline(always)]
    pub fn decode(&self, pc: u16) -> Op {
        Self::REVISION.decode(pc, self.context.memory.get(pc))
    }

    /// Runs the jump that ends most bytecode and the instruction that it leads to, if it is at `pc`. That saves two
    /// dispatches.
    #[inline(always)]
    fn merge_jump_to_next(&mut self, pc: u16) -> bool {
        let is_merged = self.jumps_to_next(pc);
        if is_merged {
            self.context.merged += 2;
        }
        is_merged
    }

    #[inline(always)]
    fn jumps_to_next(&self, pc: u16) -> bool {
        let Some(next) = Self::REVISION.next_address() else { return false };
        let jump = u32::from(JUMP_OPCODE) | u32::from(next) << 8;
        let is_plain_code = pc.wrapping_sub(4) < u16::MAX - 6;
        u32::from_le_bytes(self.context.memory.get(pc)) & 0xff_ffff == jump
            && is_plain_code
            && self.decode(next) == Op::Next
    }

    #[inline(always)]
    pub fn next_word(&mut self) -> u16 {
        next_word(self).unwrap_or_else(|_| unreachable!("the interpreter can fetch from any address"))
    }

    #[inline(always)]
    fn stacked(&self, address: u16) -> u16 {
        u16::from_le_bytes(self.context.memory.get(address))
    }

    #[inline(always)]
    pub fn reload_top(&mut self) {
        self.top = self.stacked(self.sp);
    }

    #[inline(always)]
    fn check_room(&self) -> Result<(), Abandon> {
        if u32::from(self.sp) >= u32::from(self.rs) + 4 {
            return Ok(());
        }
        let return_is_deeper = self.rs - self.layout().return_base > Layout::PARAMETER_BASE.saturating_sub(self.sp);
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
        cold_path();
        Self::Instruction(Break::Pause(Pause::Stop(Stop::Fault(fault))))
    }
}

impl<const REVISION: usize, O: Observer> StackMachine for Interpreter<'_, '_, REVISION, O> {
    type Cell = u16;
    type Break = Abandon;

    #[inline(always)]
    fn revision(&self) -> Revision {
        Self::REVISION
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        &self.context.layout
    }

    #[inline(always)]
    fn constant(&mut self, number: u16) -> u16 {
        number
    }

    #[inline(always)]
    fn apply(&mut self, function: Binary, a: u16, b: u16) -> u16 {
        function.apply_to_16_bits(a, b)
    }

    #[inline(always)]
    fn peek<const N: usize>(&mut self) -> Result<[u16; N], Abandon> {
        if self.sp > Self::EMPTIEST - 2 * N as u16 {
            return Err(Fault::StackUnderflow.into());
        }
        Ok(std::array::from_fn(|index| match (N - 1 - index) as u16 {
            0 => self.top,
            depth => self.stacked(self.sp + 2 * depth),
        }))
    }

    #[inline(always)]
    fn pop<const N: usize>(&mut self) -> Result<[u16; N], Abandon> {
        let cells = self.peek()?;
        self.sp += 2 * N as u16;
        self.reload_top();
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
            (self.sp, self.top) = (self.sp - 2, cell);
            self.context.memory.set(self.sp, cell.to_le_bytes());
        }
    }

    #[inline(always)]
    fn peek_return(&mut self, depth: u16) -> Result<u16, Abandon> {
        let address = self.rs - 2 * depth;
        if address <= self.layout().return_base {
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
        self.context.memory.set(self.rs, cell.to_le_bytes());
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
        self.context.registers.flags[flag as usize]
    }

    #[inline(always)]
    fn set_flag(&mut self, flag: Flag, bit: u16) {
        self.context.registers.flags[flag as usize] = bit;
    }

    #[inline(always)]
    fn fetch(&mut self, width: Width, address: u16, _: Content) -> Result<u16, Abandon> {
        let byte = |address| self.context.memory.get::<1>(address)[0];
        Ok(match width {
            Width::Byte => byte(address).into(),
            Width::Cell if address != u16::MAX => u16::from_le_bytes(self.context.memory.get(address)),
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
            self.context.observer.cell_stored(address);
        }
        match width {
            Width::Byte if self.context.memory.watches::<1>(address)[0] & SLOW == 0 => {
                self.context.memory.set(address, [bytes[0]])
            }
            Width::Cell
                if u16::from_ne_bytes(self.context.memory.watches(address)) & u16::from_ne_bytes([SLOW; 2]) == 0 =>
            {
                self.context.memory.set(address, bytes);
            }
            _ => {
                store_watched(self.context.memory.arena(), width, address, cell);
                self.reload_top();
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn serve(&mut self, service: Service, arguments: [u16; 3]) -> Result<u16, Abandon> {
        // One service can take as long as thousands of other instructions, so each polls.
        let Context { memory, services, .. } = self.context;
        let arena = memory.arena();
        let result =
            if arena.take_interrupt() { Err(Stop::Interrupted) } else { services.perform(arena, service, arguments) };
        self.context.review_burst();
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
        self.context.observer.branched_to(ip);
        // A pause is between words, so the rest of the branching word must be no more than its jump to the next.
        if loops && self.context.observer.loop_repeats(ip) && resume.is_none_or(|pc| self.merge_jump_to_next(pc)) {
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
    fn dispatch(&mut self, word: u16) -> Outcome<Self> {
        self.context.observer.dispatched(self.ip, word);
        Ok(Flow::Jump(word))
    }

    #[inline(always)]
    fn begin_word(&mut self, pc: u16) -> Result<(), Abandon> {
        if self.context.observer.code_starts(pc) {
            cold_path();
            return Err(Abandon::Instruction(Break::Pause(Pause::Observed)));
        }
        Ok(())
    }
}

#[cold]
#[inline(never)]
fn store_watched(arena: &mut Arena, width: Width, address: u16, cell: u16) {
    arena.write_all(address.into(), &cell.to_le_bytes()[..width as usize]);
}
