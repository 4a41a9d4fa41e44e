//! Loads, stores, stack pointers, and the conditions about them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use forthwith_runtime::{Arena, Watch};

use super::Emitter;
use crate::code::backend::POINTER;
use crate::word::abi;
use crate::word::ir::{Binary, CellSize, Charge, Condition, Position, Stack, Storage, Value, Width};

/// Every guest address is in the arena, and none need be aligned.
pub const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();
/// The rest of a displacement's range is for the distance to the watch map.
const LARGEST_DISPLACEMENT: u64 = 1 << 29;
/// A store to a computed address leaves a byte with any of these to the interpreter.
const STOPS_STORE: Watch = Watch::RELIED_ON.union(Watch::STACK).union(Watch::CACHED);

impl Emitter<'_> {
    /// The pointer at the position's anchor, and the position's distance from it.
    fn anchored(&self, stack: Stack, position: Position) -> (ir::Value, i32) {
        let position = self.anchors.resolve(position);
        let pointer =
            self.pointers[position.base][stack as usize].expect("an anchor comes before the blocks that use it");
        (pointer, position.height(stack) * self.target.stride(stack))
    }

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
            Storage::Operand(index) => return (self.arena, abi::operand_offset(index)),
            Storage::Top(stack, position) => {
                let (pointer, offset) = self.anchored(stack, position);
                (pointer, offset + self.target.stack_offset(stack))
            }
            Storage::Memory(_, address) => match address.number() {
                Some(address @ ..LARGEST_DISPLACEMENT) => return (self.arena, address as i32),
                _ if self.graph.cell == CellSize::Bits64 => self.wrapping_index_and_offset(address),
                _ => self.index_and_offset(address),
            },
        };
        (self.cursor.ins().iadd(self.arena, index), offset)
    }

    /// Leaves the last steps of an address to the host's addressing mode, if they cannot wrap.
    fn index_and_offset(&mut self, address: Value) -> (ir::Value, i32) {
        let (scaled, offset) = self.graph.exact_sum(address);
        match self.graph.with_constant(scaled) {
            Some((Binary::ShiftLeft, index, shift @ 1..=3)) if self.graph.is_bounded(scaled) => {
                let (index, distance) = self.graph.exact_sum(index);
                let index = self.exact(index);
                (self.cursor.ins().ishl_imm_u(index, shift as i64), (offset + (distance << shift)) as i32)
            }
            _ => (self.exact(scaled), offset as i32),
        }
    }

    /// The same for cells that wrap as the host's addresses do.
    fn wrapping_index_and_offset(&mut self, address: Value) -> (ir::Value, i32) {
        let (mut scaled, mut offset) = (self.graph.without_bound(address), 0i64);
        while let Some((Binary::Add, rest, more)) = self.graph.with_constant(scaled)
            && offset.wrapping_add_unsigned(more).unsigned_abs() < LARGEST_DISPLACEMENT
        {
            (scaled, offset) = (self.graph.without_bound(rest), offset.wrapping_add_unsigned(more));
        }
        (self.exact(scaled), offset as i32)
    }

    fn width_of(&self, place: Storage) -> Width {
        if let Storage::Memory(width, _) = place { width } else { self.graph.cell.width() }
    }

    pub(super) fn load(&mut self, place: Storage, is_float: bool) -> ir::Value {
        let ((base, offset), width) = (self.locate(place), self.width_of(place));
        match width {
            Width::Byte => self.cursor.ins().uload8(I64, ACCESS, base, offset),
            Width::Word => self.cursor.ins().uload16(I64, ACCESS, base, offset),
            Width::Long => self.cursor.ins().uload32(ACCESS, base, offset),
            Width::Cell => self.cursor.ins().load(if is_float { F64 } else { I64 }, ACCESS, base, offset),
        }
    }

    pub(super) fn store(&mut self, place: Storage, value: Value) {
        let ((base, offset), width) = (self.locate(place), self.width_of(place));
        let is_float = width == Width::Cell && self.float_values[value];
        let stored = if is_float { self.float(value) } else { self.low_part(value, width) };
        self.cursor.ins().store(ACCESS, stored, base, offset);
    }

    pub(super) fn count_work(&mut self, work: u32) {
        let before = self.cursor.ins().load(I64, ACCESS, self.arena, abi::WORK_OFFSET);
        let after = self.cursor.ins().iadd_imm_u(before, i64::from(work));
        self.cursor.ins().store(ACCESS, after, self.arena, abi::WORK_OFFSET);
    }

    pub(super) fn charge(&mut self, charge: Charge) {
        let steps = match charge.number() {
            Some(steps) => self.constant(steps),
            None => {
                let times = self.exact(charge.times);
                let steps = if charge.each == 1 { times } else { self.cursor.ins().imul_imm_s(times, charge.each) };
                if charge.fixed == 0 { steps } else { self.cursor.ins().iadd_imm_s(steps, charge.fixed) }
            }
        };
        let before = self.cursor.ins().load(I64, ACCESS, self.arena, Arena::STEPS_OFFSET);
        let after = self.cursor.ins().isub(before, steps);
        self.cursor.ins().store(ACCESS, after, self.arena, Arena::STEPS_OFFSET);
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
            // An interrupt raises the steps that must be left from none to more than there can be.
            Condition::NotInterrupted if self.graph.is_metered => {
                let flag = self.cursor.ins().uload32(ACCESS, self.arena, Arena::INTERRUPT_OFFSET);
                let needed = self.cursor.ins().ishl_imm_u(flag, i64::from(Arena::TOO_MANY_STEPS.ilog2()));
                let left = self.cursor.ins().load(I64, ACCESS, self.arena, Arena::STEPS_OFFSET);
                return self.cursor.ins().icmp(IntCC::SignedGreaterThan, needed, left);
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
                let code = if self.target.stride(stack) < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan };
                (code, pointer, self.target.bottom(stack) - offset)
            }
            Condition::HasRoom(_, position) if self.target.stacks_share_room() => {
                let [(sp, sp_offset), (rs, rs_offset)] = abi::PASSED.map(|stack| self.anchored(stack, position));
                (IntCC::SignedLessThanOrEqual, self.cursor.ins().isub(sp, rs), rs_offset - sp_offset)
            }
            Condition::HasRoom(stack, position) => {
                let (pointer, offset) = self.anchored(stack, position);
                (IntCC::SignedGreaterThanOrEqual, pointer, Stack::CAPACITY as i32 * self.target.stride(stack) - offset)
            }
        };
        self.cursor.ins().icmp_imm_s(code, value, i64::from(limit))
    }

    /// The last address of a portable machine is in the stacks, so watching those also stops a cell that would wrap.
    fn watches(&mut self, width: Width, address: Value, watch: Watch) -> ir::Value {
        let (base, offset) = self.locate(Storage::Memory(width, address));
        let (size, offset) =
            (if width == Width::Cell { I64 } else { I32 }, offset + self.target.space().watch_offset());
        let bits = self.cursor.ins().load(size, ACCESS, base, offset);
        let mask = (0..width as u32).map(|byte| i64::from(watch.bits()) << (8 * byte)).sum::<i64>();
        self.cursor.ins().band_imm_u(bits, mask)
    }
}
