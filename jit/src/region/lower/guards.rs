//! The tests on which a fragment takes its side exit.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use forthwith_runtime::Watch;

use super::{ACCESS, Lowering};
use crate::region::abi::Outcome;
use crate::region::frontend::NEEDS_CARE;
use crate::region::ir::Expr;
use crate::region::ir::{Address, Commit, Fragment, Guard};
use crate::region::trace::NodeId;
use crate::stats::ExitKind;

/// The watch map does not change while compiled code runs, so its loads can leave loops.
const WATCH_ACCESS: MemFlagsData = ACCESS.with_readonly().with_can_move();

impl Lowering<'_, '_> {
    pub(super) fn check_expectations(&mut self, fragment: &Fragment) {
        for &(register, expected) in &fragment.expected {
            let value = self.register(register);
            let differs = self.builder.ins().icmp_imm_u(IntCC::NotEqual, value, i64::from(expected));
            self.exit_if(differs, true, Outcome::SideExit(fragment.start, ExitKind::StackPointer));
        }
    }

    /// A store to a constant address needs a guard only if this very region assumes the byte.
    pub(super) fn check_guards(&mut self, commit: &Commit, start: NodeId) {
        commit.guards.iter().for_each(|&guard| self.guard(guard, start));
        for store in &commit.stores {
            let Address { origin: Expr::Const(origin), displacement } = store.address else { continue };
            let length = store.width.bytes();
            if (origin + displacement..).take(length as usize).any(|address| self.footprint.assumes(address)) {
                self.guard(Guard::Unwatched { first: store.address, length, watch: NEEDS_CARE }, start);
            }
        }
    }

    fn exit_if(&mut self, test: Value, is_nonzero: bool, outcome: Outcome) {
        let (stub, next) = (self.stub(outcome), self.builder.create_block());
        let (nonzero, zero) = if is_nonzero { (stub, next) } else { (next, stub) };
        self.builder.ins().brif(test, nonzero, &[], zero, &[]);
        self.continue_in(next);
    }

    fn guard(&mut self, guard: Guard, start: NodeId) {
        match guard {
            Guard::Nonzero(test) => {
                let test = self.test(test);
                self.exit_if(test, false, Outcome::SideExit(start, ExitKind::Address));
            }
            Guard::Within { address, lowest, count } => {
                let (index, offset) = self.plan.as_plain_sum(address).unwrap_or((address, 0));
                let (mut distance, bias) = (self.value(index), (offset as u32).wrapping_sub(lowest));
                if bias != 0 {
                    distance = self.builder.ins().iadd_imm_u(distance, i64::from(bias));
                }
                let is_outside =
                    self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, distance, i64::from(count));
                self.exit_if(is_outside, true, Outcome::SideExit(start, ExitKind::Address));
            }
            Guard::Unwatched { first, length, watch } => {
                let watched = self.watches(first, length, watch);
                self.exit_if(watched, true, Outcome::SideExit(start, ExitKind::WatchedByte));
            }
        }
    }

    /// Nonzero if any of the bytes has any of the watches. It reads up to eight at once.
    fn watches(&mut self, first: Address, length: u32, watch: Watch) -> Value {
        let (pointer, offset) = self.pointer(first);
        let (kind, width) =
            [(I8, 1), (I16, 2), (I32, 4)].into_iter().find(|&(_, width)| length <= width).unwrap_or((I64, 8));
        // The last load backs up to end on the last byte.
        let starts = (0..length).step_by(8).map(|start| start.min(length.saturating_sub(8)) as i32);
        let at = offset + self.space.watch_offset();
        let loads: Vec<_> =
            starts.map(|start| self.builder.ins().load(kind, WATCH_ACCESS, pointer, at + start)).collect();
        let all = loads.into_iter().reduce(|all, more| self.builder.ins().bor(all, more)).expect("there is a byte");
        let mask = u64::from_le_bytes([watch.bits(); 8]) >> (64 - 8 * length.min(width));
        self.builder.ins().band_imm_u(all, mask as i64)
    }
}
