//! Guards and side exits.
//!
//! An exit's code only saves the registers that it needs. Its [`DeoptState`] says how the host gets the guest's state
//! from those, which is less to compile, and leaves the stack pointers free to be spilled.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};
use rustc_hash::FxHashMap;

use super::Emitter;
use super::places::ACCESS;
use crate::word::abi::{self, Outcomes, PASSED};
use crate::word::deopt::{DeoptState, ExitRecord, Operand, Term};
use crate::word::ir::{BlockId, Condition, ExitId, Expression, Position, Reason, Storage, Value};

/// What has been written of the exits so far.
#[derive(Default)]
pub struct Exits {
    records: Vec<ExitRecord>,
    /// The code that ends all exits from one anchor, or with `None` those that have no state to save.
    tails: Vec<(Option<BlockId>, ir::Block)>,
    /// The code of each exit, and the block of its first guard. Later guards that must pass that one share the code.
    stubs: FxHashMap<ExitId, (ir::Block, BlockId)>,
}

#[derive(Default)]
struct DeoptInputs {
    registers: Vec<ir::Value>,
    terms: Vec<Term>,
    operands: FxHashMap<Value, Operand>,
}

impl Emitter<'_> {
    pub(super) fn guard(&mut self, condition: Condition, exit: ExitId) {
        self.leave_if(exit, |emitter| emitter.violation(condition));
    }

    /// Cranelift lays out the second target of a branch next, so exits come last even where all is cold.
    pub(super) fn leave_if(&mut self, exit: ExitId, test: impl FnOnce(&mut Self) -> ir::Value) {
        let (onward, mut unwritten) = (self.new_block(self.cold.contains(self.block)), None);
        let stub = match self.exits.stubs.get(&exit) {
            Some(&(stub, first)) if self.flow.dominates(first, self.block) => stub,
            _ => {
                unwritten = Some(self.prepare_exit(exit));
                self.new_block(true)
            }
        };
        let test = test(self);
        self.cursor.ins().brif(test, stub, &[], onward, &[]);
        if let Some(prepared) = unwritten {
            self.open_aside(stub);
            self.write_exit(exit, prepared);
            self.exits.stubs.insert(exit, (stub, self.block));
        }
        self.open(onward);
    }

    pub(super) fn exit(&mut self, exit: ExitId) -> ir::Inst {
        let prepared = self.prepare_exit(exit);
        self.write_exit(exit, prepared)
    }

    /// Leaves when the interpreter has the state already.
    pub(super) fn hand_over(&mut self, reason: Reason, uncharged_steps: i64) {
        self.go_to_tail(None, ExitRecord::new(self.entry, reason, 0, uncharged_steps, None));
    }

    fn prepare_exit(&mut self, id: ExitId) -> (Vec<ir::Value>, DeoptState) {
        let (exit, mut inputs) = (&self.graph.exits[id], DeoptInputs::default());
        let cells = exit.pending.iter().map(|&(place, value)| {
            let place =
                if let Storage::Top(stack, at) = place { Storage::Top(stack, self.anchors.resolve(at)) } else { place };
            (place, self.operand(value, &mut inputs))
        });
        let (cells, ip) = (cells.collect(), self.operand(exit.ip, &mut inputs));
        let uncharged_iterations = (self.operand(exit.uncharged.times, &mut inputs), exit.uncharged.each);
        if inputs.registers.len() > abi::MOST_SAVED {
            // Once they are computed, there is no more than a register for each cell.
            exit.values().for_each(|value| _ = self.in_form_of(value, value));
            return self.prepare_exit(id);
        }
        let (terms, position) = (inputs.terms.into(), self.anchors.resolve(exit.position));
        (inputs.registers, DeoptState { terms, cells, ip, position, pc: exit.pc, uncharged_iterations })
    }

    fn operand(&self, value: Value, inputs: &mut DeoptInputs) -> Operand {
        if let Some(operand) = value.number().map(Operand::Constant).or(inputs.operands.get(&value).copied()) {
            return operand;
        }
        let operand = if let Some(register) = self.at_hand(value) {
            inputs.registers.push(register);
            Operand::Saved(inputs.registers.len() as u16 - 1)
        } else {
            let term = match self.expression(value) {
                Expression::Binary(function, a, b) => Term::Binary(function, [a, b].map(|x| self.operand(x, inputs))),
                Expression::Float(function, a, b) => Term::Float(function, [a, b].map(|x| self.operand(x, inputs))),
                Expression::Select(test, a, b) => Term::Select([test, a, b].map(|x| self.operand(x, inputs))),
                Expression::Bounded(plain, _) => return self.operand(plain, inputs),
                Expression::Leaf => unreachable!("a live value is defined before its uses"),
            };
            inputs.terms.push(term);
            Operand::Term(inputs.terms.len() as u16 - 1)
        };
        *inputs.operands.entry(value).or_insert(operand)
    }

    fn write_exit(&mut self, exit: ExitId, (registers, state): (Vec<ir::Value>, DeoptState)) -> ir::Inst {
        for (index, register) in registers.into_iter().enumerate() {
            self.cursor.ins().store(ACCESS, register, self.arena, abi::saved_offset(index));
        }
        let anchor = state.position.base;
        let (exit, work) = (&self.graph.exits[exit], self.graph.blocks[self.block].uncounted_work);
        self.go_to_tail(Some(anchor), ExitRecord::new(self.entry, exit.reason, work, exit.uncharged.fixed, Some(state)))
    }

    fn go_to_tail(&mut self, anchor: Option<BlockId>, record: ExitRecord) -> ir::Inst {
        let existing = self.exits.tails.iter().find(|&&(other, _)| other == anchor).map(|&(_, tail)| tail);
        let tail = existing.unwrap_or_else(|| {
            let tail = self.new_block(true);
            self.exits.tails.push_mut((anchor, tail)).1
        });
        let offset = self.constant(size_of_val(self.exits.records.as_slice()) as i64);
        self.exits.records.push(record);
        self.cursor.ins().jump(tail, &[BlockArg::from(offset)])
    }

    /// The code holds the address of the records, so they must live as long as it does.
    pub(super) fn finish_exits(&mut self) -> Box<[ExitRecord]> {
        let Exits { records, tails, .. } = std::mem::take(&mut self.exits);
        let records = records.into_boxed_slice();
        for (anchor, tail) in tails {
            let offset = self.cursor.func.dfg.append_block_param(tail, I64);
            self.open_aside(tail);
            if let Some(anchor) = anchor {
                self.store_pointers(PASSED.into_iter().chain(self.scratch_stacks()), Position::start_of(anchor));
            }
            let outcome = self.constant(Outcomes(self.graph.cell).exited());
            let record = self.cursor.ins().iadd_imm_u(offset, records.as_ptr().expose_provenance() as i64);
            self.cursor.ins().return_(&[outcome, record]);
        }
        records
    }
}
