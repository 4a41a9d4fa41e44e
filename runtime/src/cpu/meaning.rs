//! What an instruction set is written against.

use super::{CpuKind, Executed, Reg, RegisterInfo, Registers, Value};
use crate::AddressSpace;

/// An instruction set. Its meanings are written once, and each tier supplies a [`Core`] to run them on.
pub trait Cpu: Send + Sync + 'static {
    /// The `cpu` of a machine file.
    const NAME: &'static str;
    const KIND: CpuKind;
    const SPACE: AddressSpace;
    /// The slots of the register file, in order.
    const REGISTERS: &'static [RegisterInfo];
    /// The pointer of the stack that calls push on, which grows downwards.
    const STACK: Reg;
    /// The one-byte instruction that stops it.
    const HALT_OPCODE: u8;
    /// Whether it has ports as well as memory.
    const HAS_PORTS: bool = false;
    /// A register that counts by itself, and so says nothing of whether the guest is getting anywhere.
    const FREE_RUNNING: Option<Reg> = None;

    /// Sets the registers, the mode and the program counter as a reset does. Every slot starts at zero.
    fn reset<M: Core>(m: &mut M);

    /// Runs the instruction whose first byte has just been fetched.
    ///
    /// The compiler runs this once for each way through it, so it must have no effect except on `m`.
    fn execute<M: Core>(m: &mut M, opcode: u8);

    /// Runs one instruction.
    #[inline(always)]
    fn step<M: Core>(m: &mut M) {
        let opcode = m.opcode();
        Self::execute(m, opcode);
    }

    /// Offers an interrupt between two instructions, and tells whether the CPU took it.
    fn interrupt<M: Core>(m: &mut M, line: Interrupt) -> bool;

    /// The clock cycles that one round of an instruction has taken.
    fn cycles(executed: &Executed) -> u32;

    /// Those that it takes to enter the handler of a maskable interrupt.
    fn interrupt_cycles(registers: &Registers) -> u32;

    /// Whether a maskable interrupt would end a [`Trap::Wait`].
    fn wakes(_registers: &Registers) -> bool {
        true
    }
}

/// The values, registers and memory that one instruction sees.
///
/// Addresses must fit [`Cpu::SPACE`] and stored bytes must fit eight bits: meanings do their own wrapping.
pub trait Core {
    type Value: Value;

    fn constant(&self, number: u32) -> Self::Value;

    fn get(&self, register: Reg) -> Self::Value;

    fn set(&mut self, register: Reg, value: Self::Value);

    /// The bits that compiled code is keyed by, together with the program counter, and so always knows.
    fn mode(&self) -> u32;

    /// Sets the mode of the next instruction. [`Core::mode`] must not be called again in this one.
    ///
    /// The compiler follows each mode that it has seen here, so this suits state with few values in any one place.
    fn set_mode(&mut self, mode: Self::Value);

    /// The full address of the next byte to fetch.
    fn pc(&self) -> u32;

    /// Fetches a byte that selects the meaning. The program counter wraps within its 64 KiB bank.
    fn opcode(&mut self) -> u8;

    /// Fetches a byte that is only computed with. Compiled code survives a guest that keeps patching these.
    fn operand(&mut self) -> Self::Value;

    /// Sets the full address of the next instruction. Nothing may be fetched, nor [`Core::pc`] called, after it.
    fn jump(&mut self, target: Self::Value, kind: Jump);

    /// Reads a byte of memory, or of a device mapped there.
    ///
    /// This never fails. A mapped device that lacks input gives what the hardware would, and stops the guest after the
    /// instruction.
    fn load(&mut self, address: Self::Value) -> Self::Value;

    fn store(&mut self, address: Self::Value, byte: Self::Value);

    /// Whether `condition` is not zero. The compiler explores both answers, so [`Value::select`] is cheaper.
    fn decide(&mut self, condition: Self::Value) -> bool;

    /// Reads a port, or gives `None` if that has to wait for input.
    ///
    /// On `None` the meaning must leave the registers as it found them and return. It will be run again.
    fn input(&mut self, port: Self::Value) -> Option<Self::Value>;

    /// Writes a port, or gives `None` if that has to wait, on the terms of [`Core::input`].
    fn output(&mut self, port: Self::Value, byte: Self::Value) -> Option<()>;

    /// Hands control to the board once this instruction is complete.
    fn trap(&mut self, trap: Trap);

    /// Does up to `limit` rounds of a block move at memory speed, and gives how many it did, perhaps none.
    ///
    /// The effect is that of copying one byte at a time. It stops short of a bank's end, of any byte that needs care,
    /// and of the end of the time slice. The meaning accounts for these rounds, then does one more in the ordinary way.
    fn copy(&mut self, from: Self::Value, to: Self::Value, limit: Self::Value, direction: Direction) -> Self::Value;

    /// Skips up to `limit` bytes that differ from `byte` and gives their number, on the terms of [`Core::copy`].
    fn scan(&mut self, from: Self::Value, byte: Self::Value, limit: Self::Value, direction: Direction) -> Self::Value;
}

/// How an instruction came by its target. This guides the compiler and never changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    /// The target is in the instruction. An instruction that repeats jumps to itself in this way.
    Direct,
    /// A return address has just been pushed.
    Call,
    /// The target came from a register or from memory, as for a return.
    Indirect,
}

/// Which way a block instruction walks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

/// An instruction that only the board can finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    /// Sleep until an interrupt: HALT and WAI.
    Wait,
    /// Stop the clock for good: STP.
    Stop,
    /// A call to the host, by number: WDM.
    Host(u8),
    /// A software interrupt, which some boards take for an exit: BRK.
    Break,
}

/// An interrupt line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupt {
    /// With the byte that the device puts on the data bus, for a CPU that reads one.
    Maskable(u8),
    NonMaskable,
}
