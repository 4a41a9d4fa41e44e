//! Arithmetic, loads, stores and conditions.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use forthwith_runtime::cvm::{Binary, Layout, Stack, Width};
use forthwith_runtime::{AddressSpace, Arena, Watch};

use super::Emitter;
use crate::backend::POINTER;
use crate::word::abi;
use crate::word::graph::{Condition, Node, Place, Position, Value};

/// Every guest address is in the arena, and none need be aligned.
pub const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();
/// A store to a computed address leaves a byte with any of these to the interpreter.
const STOPS_STORE: Watch = Watch::ASSUMED.union(Watch::INDEXED).union(Watch::STACK).union(Watch::CACHED);

impl Emitter<'_, '_> {
    pub(super) fn value(&mut self, value: Value) -> ir::Value {
        match self.graph.number(value) {
            Some(number) => self.builder.ins().iconst(I16, i64::from(number)),
            None => self.values[value].expect("a live value is defined before its uses"),
        }
    }

    pub(super) fn widened(&mut self, value: Value, to: ir::Type) -> ir::Value {
        match self.graph.number(value) {
            Some(number) => self.builder.ins().iconst(to, i64::from(number)),
            None => {
                let cell = self.value(value);
                self.builder.ins().uextend(to, cell)
            }
        }
    }

    pub(super) fn compute(&mut self, value: Value) -> ir::Value {
        match self.graph.values[value].node {
            Node::Binary(function, a, b) => self.binary(function, a, b),
            Node::Select(test, a, b) => {
                let (test, a, b) = (self.truth(test), self.value(a), self.value(b));
                self.builder.ins().select(test, a, b)
            }
            Node::Pointer(stack, position) => {
                let pointer = self.pointer(stack, position);
                self.builder.ins().ireduce(I16, pointer)
            }
            Node::Known(_) | Node::Opaque => unreachable!("these are not computed"),
        }
    }

    fn binary(&mut self, function: Binary, left: Value, right: Value) -> ir::Value {
        if matches!(function, Binary::MultiplyHigh | Binary::Divide | Binary::Remainder) {
            let wide = self.wide_binary(function, left, right);
            return self.builder.ins().ireduce(I16, wide);
        }
        let (a, b) = (self.value(left), self.value(right));
        let ins = self.builder.ins();
        let flag = match function {
            Binary::Add => return ins.iadd(a, b),
            Binary::Subtract => return ins.isub(a, b),
            Binary::Multiply => return ins.imul(a, b),
            Binary::And => return ins.band(a, b),
            Binary::Or => return ins.bor(a, b),
            Binary::Xor => return ins.bxor(a, b),
            Binary::ShiftLeft => return ins.ishl(a, b),
            Binary::ShiftRight => return ins.ushr(a, b),
            Binary::ShiftRightSigned => return ins.sshr(a, b),
            Binary::Equal => ins.icmp(IntCC::Equal, a, b),
            _ => ins.icmp(IntCC::UnsignedLessThan, a, b),
        };
        self.builder.ins().uextend(I16, flag)
    }

    fn wide_binary(&mut self, function: Binary, left: Value, right: Value) -> ir::Value {
        if let (Binary::Divide | Binary::Remainder, Some(divisor)) = (function, self.graph.number(right)) {
            // With 32 bits of reciprocal, rounded up, the quotient of any two cells is exact.
            let dividend = self.widened(left, I64);
            let scaled = self.builder.ins().imul_imm_u(dividend, (1u64 << 32).div_ceil(divisor.into()) as i64);
            let quotient = self.builder.ins().ushr_imm_u(scaled, 32);
            if function == Binary::Divide {
                return quotient;
            }
            let multiple = self.builder.ins().imul_imm_u(quotient, i64::from(divisor));
            return self.builder.ins().isub(dividend, multiple);
        }
        let (a, b) = (self.widened(left, I32), self.widened(right, I32));
        match function {
            Binary::Divide => self.builder.ins().udiv(a, b),
            Binary::Remainder => self.builder.ins().urem(a, b),
            _ => {
                let product = self.builder.ins().imul(a, b);
                self.builder.ins().ushr_imm_u(product, 16)
            }
        }
    }

    /// Something to branch on that is nonzero when `test` is.
    pub(super) fn truth(&mut self, test: Value) -> ir::Value {
        let (code, a, b) = match self.graph.values[test].node {
            Node::Binary(Binary::Equal, a, b) => (IntCC::Equal, a, b),
            Node::Binary(Binary::Less, a, b) => (IntCC::UnsignedLessThan, a, b),
            // A difference that is only tested. A count that goes down is needed anyway.
            Node::Binary(Binary::Subtract | Binary::Xor, a, b) if self.graph.number(b) != Some(1) => {
                (IntCC::NotEqual, a, b)
            }
            _ => return self.value(test),
        };
        let (a, b) = (self.value(a), self.value(b));
        self.builder.ins().icmp(code, a, b)
    }

    /// The pointer at the position's anchor, and the position's distance from it.
    fn anchored(&self, stack: Stack, position: Position) -> (ir::Value, i32) {
        let position = self.anchors.resolve(position);
        let pointers = self.pointers[position.base].expect("an anchor comes before the blocks that use it");
        (pointers[stack as usize], position.offset(stack).into())
    }

    /// A stack pointer, as a guest address.
    pub(super) fn pointer(&mut self, stack: Stack, position: Position) -> ir::Value {
        match self.anchored(stack, position) {
            (pointer, 0) => pointer,
            (pointer, offset) => self.builder.ins().iadd_imm_s(pointer, i64::from(offset)),
        }
    }

    /// A place's host address, as a base and a displacement.
    fn locate(&mut self, place: Place) -> (ir::Value, i32) {
        let (index, offset) = match place {
            Place::Flag(flag) => return (self.arena, abi::flag_offset(flag)),
            Place::Top(stack, position) => self.anchored(stack, position),
            Place::Memory(_, address) => match self.graph.number(address) {
                Some(address) => return (self.arena, address.into()),
                None => (self.widened(address, POINTER), 0),
            },
        };
        (self.builder.ins().iadd(self.arena, index), offset)
    }

    pub(super) fn load(&mut self, place: Place) -> ir::Value {
        let (base, offset) = self.locate(place);
        match place {
            Place::Memory(Width::Byte, _) => self.builder.ins().uload8(I16, ACCESS, base, offset),
            _ => self.builder.ins().load(I16, ACCESS, base, offset),
        }
    }

    pub(super) fn store(&mut self, place: Place, value: Value) {
        let ((base, offset), cell) = (self.locate(place), self.value(value));
        match place {
            Place::Memory(Width::Byte, _) => self.builder.ins().istore8(ACCESS, cell, base, offset),
            _ => self.builder.ins().store(ACCESS, cell, base, offset),
        };
    }

    /// Something to branch on, and whether the condition holds when that is nonzero.
    pub(super) fn condition(&mut self, condition: Condition) -> (ir::Value, bool) {
        let (code, value, limit) = match condition {
            Condition::Zero(test) => return (self.truth(test), false),
            Condition::Nonzero(test) => return (self.truth(test), true),
            Condition::Unwatched(width, address) => return (self.watches(width, address), false),
            Condition::NotInterrupted => {
                // A plain load could be merged with an earlier one.
                let flag = self.builder.ins().iadd_imm_s(self.arena, i64::from(Arena::INTERRUPT_OFFSET));
                return (self.builder.ins().atomic_load(I32, MemFlagsData::trusted(), flag), false);
            }
            Condition::HostStackHasRoom => {
                let limit = self.builder.ins().load(POINTER, ACCESS, self.arena, abi::HOST_STACK_LIMIT_OFFSET);
                let pointer = self.builder.ins().get_frame_pointer(POINTER);
                return (self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, limit), false);
            }
            Condition::Holds(stack, position) => {
                let (pointer, offset) = self.anchored(stack, position);
                match stack {
                    Stack::Parameter => {
                        (IntCC::SignedLessThanOrEqual, pointer, i32::from(Layout::PARAMETER_BASE) - offset)
                    }
                    Stack::Return => {
                        (IntCC::SignedGreaterThanOrEqual, pointer, i32::from(self.layout.return_base) - offset)
                    }
                }
            }
            Condition::Apart(position) => {
                let [(sp, sp_offset), (rs, rs_offset)] =
                    [Stack::Parameter, Stack::Return].map(|stack| self.anchored(stack, position));
                (IntCC::SignedGreaterThan, self.builder.ins().isub(sp, rs), rs_offset - sp_offset)
            }
        };
        (self.builder.ins().icmp_imm_s(code, value, i64::from(limit)), true)
    }

    /// The last address is in the stacks, so this also stops a cell that would wrap.
    fn watches(&mut self, width: Width, address: Value) -> ir::Value {
        let (base, offset) = self.locate(Place::Memory(width, address));
        let offset = offset + AddressSpace::Bits16.watch_offset();
        let (bits, mask) = match width {
            Width::Byte => (self.builder.ins().uload8(I32, ACCESS, base, offset), u16::from(STOPS_STORE.bits())),
            Width::Cell => {
                (self.builder.ins().uload16(I32, ACCESS, base, offset), u16::from_ne_bytes([STOPS_STORE.bits(); 2]))
            }
        };
        self.builder.ins().band_imm_u(bits, i64::from(mask))
    }
}
