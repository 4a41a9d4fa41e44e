//! Loads, stores, stack pointers, and the conditions about them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use forthwith_runtime::cvm::{Binary, Layout, Stack, Width};
use forthwith_runtime::{AddressSpace, Arena, Watch};

use super::Emitter;
use crate::code::backend::POINTER;
use crate::word::abi;
use crate::word::ir::{Condition, Position, Storage, Value};

/// Every guest address is in the arena, and none need be aligned.
pub const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();
/// A store to a computed address leaves a byte with any of these to the interpreter.
const STOPS_STORE: Watch = Watch::ASSUMED.union(Watch::INDEXED).union(Watch::STACK).union(Watch::CACHED);

impl Emitter<'_> {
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
            (pointer, offset) => self.cursor.ins().iadd_imm_s(pointer, i64::from(offset)),
        }
    }

    /// A place's host address, as a base and a displacement.
    fn locate(&mut self, place: Storage) -> (ir::Value, i32) {
        let (index, offset) = match place {
            Storage::Flag(flag) => return (self.arena, abi::flag_offset(flag)),
            Storage::Top(stack, position) => self.anchored(stack, position),
            Storage::Memory(_, address) => match address.number() {
                Some(address) => return (self.arena, address.into()),
                None => self.index_and_offset(address),
            },
        };
        (self.cursor.ins().iadd(self.arena, index), offset)
    }

    /// Leaves the last steps of an address to the host's addressing mode, if they cannot wrap.
    fn index_and_offset(&mut self, address: Value) -> (ir::Value, i32) {
        let (scaled, offset) = self.graph.exact_sum(address);
        match self.graph.with_constant(scaled) {
            Some((Binary::ShiftLeft, index, shift @ 1..=3)) if self.graph.bound(scaled) < u16::MAX => {
                let (index, distance) = self.graph.exact_sum(index);
                let index = self.exact(index);
                (self.cursor.ins().ishl_imm_u(index, i64::from(shift)), offset + (distance << shift))
            }
            _ => (self.exact(scaled), offset),
        }
    }

    pub(super) fn load(&mut self, place: Storage) -> ir::Value {
        let (base, offset) = self.locate(place);
        match place {
            Storage::Memory(Width::Byte, _) => self.cursor.ins().uload8(I64, ACCESS, base, offset),
            _ => self.cursor.ins().uload16(I64, ACCESS, base, offset),
        }
    }

    pub(super) fn store(&mut self, place: Storage, value: Value) {
        let (base, offset) = self.locate(place);
        let stored = match (place, value.number()) {
            (Storage::Memory(Width::Byte, _), Some(cell)) => self.cursor.ins().iconst(I8, i64::from(cell as u8)),
            (Storage::Memory(Width::Byte, _), None) => {
                let cell = self.loose(value);
                self.cursor.ins().ireduce(I8, cell)
            }
            _ => self.narrow(value),
        };
        self.cursor.ins().store(ACCESS, stored, base, offset);
    }

    pub(super) fn count_work(&mut self, work: u32) {
        let before = self.cursor.ins().load(I64, ACCESS, self.arena, abi::WORK_OFFSET);
        let after = self.cursor.ins().iadd_imm_u(before, i64::from(work));
        self.cursor.ins().store(ACCESS, after, self.arena, abi::WORK_OFFSET);
    }

    /// Something to branch on that is nonzero when the condition does not hold.
    pub(super) fn violation(&mut self, condition: Condition) -> ir::Value {
        let (code, value, limit) = match condition {
            Condition::Zero(test) => return self.truth(test),
            Condition::Nonzero(test) => return self.comparison(test, true),
            Condition::Unwatched { width, address, may_be_stacked } => {
                return self.watches(
                    width,
                    address,
                    if may_be_stacked { STOPS_STORE - Watch::STACK } else { STOPS_STORE },
                );
            }
            // Cranelift is not optimising, and keeps every load, so this one need not be atomic.
            Condition::NotInterrupted => {
                return self.cursor.ins().load(I32, ACCESS, self.arena, Arena::INTERRUPT_OFFSET);
            }
            Condition::HostStackHasRoom => {
                let pointer = self.cursor.ins().get_frame_pointer(POINTER);
                let limit = self.cursor.ins().load(POINTER, ACCESS, self.arena, abi::HOST_STACK_LIMIT_OFFSET);
                return self.cursor.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
            }
            Condition::Holds(stack, position) => {
                let (pointer, offset) = self.anchored(stack, position);
                match stack {
                    Stack::Parameter => (IntCC::SignedGreaterThan, pointer, i32::from(Layout::PARAMETER_BASE) - offset),
                    Stack::Return => (IntCC::SignedLessThan, pointer, i32::from(self.layout.return_base) - offset),
                }
            }
            Condition::Apart(position) => {
                let [(sp, sp_offset), (rs, rs_offset)] = Stack::ALL.map(|stack| self.anchored(stack, position));
                (IntCC::SignedLessThanOrEqual, self.cursor.ins().isub(sp, rs), rs_offset - sp_offset)
            }
        };
        self.cursor.ins().icmp_imm_s(code, value, i64::from(limit))
    }

    /// The last address is in the stacks, so watching those also stops a cell that would wrap.
    fn watches(&mut self, width: Width, address: Value, watch: Watch) -> ir::Value {
        let (base, offset) = self.locate(Storage::Memory(width, address));
        let bits = self.cursor.ins().load(I32, ACCESS, base, offset + AddressSpace::Bits16.watch_offset());
        let mask = (0..width as u32).map(|byte| i64::from(watch.bits()) << (8 * byte)).sum::<i64>();
        self.cursor.ins().band_imm_u(bits, mask)
    }
}
