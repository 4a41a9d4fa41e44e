//! Block moves, searches and port transfers. One that repeats does a round, then jumps to itself.

use super::Instruction;
use super::alu::{add_bytes, parity_flag, result_flags};
use super::operands::Byte;
use super::registers::flag::{CARRY, COPIED, HALF, PARITY, SIGN, SUBTRACT, ZERO};
use super::registers::{A, BC, DE, F, HL, WZ};
use crate::cpu::{Core, Direction, Jump, Reg, Value};

#[inline(always)]
fn advance<V: Value>(address: V, rounds: V, direction: Direction) -> V {
    match direction {
        Direction::Up => (address + rounds) & 0xffff,
        Direction::Down => (address - rounds) & 0xffff,
    }
}

/// Moves and searches show bits 1 and 3 of an internal sum in the copied flags.
#[inline(always)]
fn scrambled_flags<V: Value>(sum: V) -> V {
    sum & 0x08 | sum << 4 & 0x20
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn block_instruction(&mut self, opcode: u8) {
        let direction = if opcode & 0x08 == 0 { Direction::Up } else { Direction::Down };
        let repeats = opcode & 0x10 != 0;
        match opcode & 3 {
            0 => self.move_block(direction, repeats),
            1 => self.search_block(direction, repeats),
            2 => self.input_block(direction, repeats),
            _ => self.output_block(direction, repeats),
        }
    }

    #[inline(always)]
    fn move_block(&mut self, direction: Direction, repeats: bool) {
        if repeats {
            let rounds = self.m.copy(self.m.get(HL), self.m.get(DE), (self.m.get(BC) - 1) & 0xffff, direction);
            self.m.set(DE, advance(self.m.get(DE), rounds, direction));
            self.skip_rounds(rounds, direction);
        }
        let byte = self.m.load(self.m.get(HL));
        self.m.store(self.m.get(DE), byte);
        self.step_pointer(HL, direction);
        self.step_pointer(DE, direction);
        let more = self.count_down();
        self.set_flags(self.flags(SIGN | ZERO | CARRY) | scrambled_flags(byte + self.m.get(A)) | more << 2);
        if repeats && self.m.decide(more) {
            self.repeat();
        }
    }

    #[inline(always)]
    fn search_block(&mut self, direction: Direction, repeats: bool) {
        if repeats {
            let rounds = self.m.scan(self.m.get(HL), self.m.get(A), (self.m.get(BC) - 1) & 0xffff, direction);
            self.skip_rounds(rounds, direction);
        }
        let byte = self.m.load(self.m.get(HL));
        let (difference, flags) = add_bytes(self.m.get(A), byte, self.m.constant(0), true);
        self.step_pointer(HL, direction);
        self.step_pointer(WZ, direction);
        let more = self.count_down();
        let compared = flags & (SIGN | ZERO | HALF | SUBTRACT);
        self.set_flags(compared | self.flags(CARRY) | scrambled_flags(difference - flags.bit(4)) | more << 2);
        if repeats && self.m.decide(more & difference.is_nonzero()) {
            self.repeat();
        }
    }

    #[inline(always)]
    fn input_block(&mut self, direction: Direction, repeats: bool) {
        let port = self.m.get(BC);
        let Some(byte) = self.input(port) else { return };
        self.m.store(self.m.get(HL), byte);
        self.step_pointer(HL, direction);
        self.m.set(WZ, port);
        self.step_pointer(WZ, direction);
        self.set_word(BC, port - 0x100);
        self.finish_transfer(byte, self.m.get(WZ) & 0xff, repeats);
    }

    #[inline(always)]
    fn output_block(&mut self, direction: Direction, repeats: bool) {
        let byte = self.m.load(self.m.get(HL));
        let port = (self.m.get(BC) - 0x100) & 0xffff;
        let Some(()) = self.output(port, byte) else { return };
        self.step_pointer(HL, direction);
        self.m.set(BC, port);
        self.m.set(WZ, port);
        self.step_pointer(WZ, direction);
        self.finish_transfer(byte, self.m.get(HL) & 0xff, repeats);
    }

    /// A port transfer takes its flags from B, and from the sum of its byte and the low byte of an address.
    #[inline(always)]
    fn finish_transfer(&mut self, byte: M::Value, addend: M::Value, repeats: bool) {
        let (count, sum) = (self.read(Byte::High(BC)), byte + addend);
        let (carry, negative) = (sum >> 8, byte >> 7);
        self.set_flags(result_flags(count) | negative << 1 | carry << 4 | carry | parity_flag(sum & 7 ^ count));
        if repeats && self.m.decide(count) {
            // While it backs up, the CPU steps B once more by the carry, and that shows in two flags.
            let stepped = negative.select(count - carry, count + carry);
            let parity = self.flags(PARITY) ^ parity_flag(stepped & 7) ^ PARITY;
            self.set_flags(self.flags(!(HALF | PARITY)) | (stepped ^ count) & HALF | parity);
            self.repeat();
        }
    }

    /// Accounts for rounds done at memory speed, each of which would have fetched this instruction again.
    #[inline(always)]
    fn skip_rounds(&mut self, rounds: M::Value, direction: Direction) {
        self.m.set(HL, advance(self.m.get(HL), rounds, direction));
        self.set_word(BC, self.m.get(BC) - rounds);
        self.count_fetches(rounds << 1);
        self.set_word(WZ, rounds.select(self.start() + 1, self.m.get(WZ)));
    }

    #[inline(always)]
    fn step_pointer(&mut self, pointer: Reg, direction: Direction) {
        self.m.set(pointer, advance(self.m.get(pointer), self.m.constant(1), direction));
    }

    /// Takes one from BC, and gives 1 unless that leaves zero.
    #[inline(always)]
    fn count_down(&mut self) -> M::Value {
        self.set_word(BC, self.m.get(BC) - 1);
        self.m.get(BC).is_nonzero()
    }

    /// The address of this two-byte instruction.
    #[inline(always)]
    fn start(&self) -> M::Value {
        (self.m.constant(self.m.pc()) - 2) & 0xffff
    }

    #[inline(always)]
    fn repeat(&mut self) {
        let start = self.start();
        self.m.set(F, self.flags(!COPIED) | start >> 8 & COPIED);
        self.set_word(WZ, start + 1);
        self.m.jump(start, Jump::Direct);
    }
}
