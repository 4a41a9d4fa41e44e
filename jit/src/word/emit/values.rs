//! Computes values where they are first needed, or before the loop that they do not change in.
//!
//! A cell is held in a 64-bit register whose upper bits may be anything. Most operations do not care. Those that do ask
//! for the exact form, which many values have anyway. (Cranelift's 16-bit instructions would wrap by themselves, but
//! writing part of a register makes it wait for the rest.)

use cranelift_codegen::cursor::{Cursor, CursorPosition};

use cranelift_codegen::ir::types::{I16, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use forthwith_runtime::cvm::Binary::{self, *};

use super::Emitter;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, Expression, Graph, Value, ValueMap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The low 16 bits are the cell.
    Loose,
    /// The register is the cell.
    Exact,
}

/// The values whose loose form may not be exact.
pub fn loose_values(graph: &Graph, flow: &ControlFlow) -> ValueMap<bool> {
    let (mut loose, mut has_grown) = (ValueMap::<bool>::default(), true);
    while std::mem::take(&mut has_grown) {
        for &block in &flow.order {
            for (index, &parameter) in graph.blocks[block].parameters.iter().enumerate() {
                // A parameter with a bound is exact. What calls pass is always loose.
                let is_exact = |&from| graph.argument(from, index).is_some_and(|argument| !loose[argument]);
                let from_exact = block != Graph::ENTRY && flow.predecessors[block].iter().all(is_exact);
                has_grown |= !from_exact && graph.bound(parameter) == u16::MAX && loose.insert(parameter);
            }
        }
        for value in graph.values() {
            let is_loose = match graph.expression(value) {
                Expression::Binary(Add | Multiply | ShiftLeft, ..) => graph.bound(value) == u16::MAX,
                Expression::Binary(Subtract | ShiftRightSigned, ..) => true,
                Expression::Binary(And, a, b) => loose[a] && loose[b],
                Expression::Binary(Or | Xor, a, b) | Expression::Select(_, a, b) => loose[a] || loose[b],
                _ => false,
            };
            has_grown |= is_loose && loose.insert(value);
        }
    }
    loose
}

impl Emitter<'_> {
    pub(super) fn loose(&mut self, value: Value) -> ir::Value {
        self.in_form(value, Form::Loose)
    }

    pub(super) fn exact(&mut self, value: Value) -> ir::Value {
        self.in_form(value, Form::Exact)
    }

    /// Records the register that a step or a parameter has given a value.
    pub(super) fn bind(&mut self, value: Value, register: ir::Value, block: BlockId) {
        self.registers[value][Form::Loose as usize] = Some((register, block));
    }

    /// A register that holds the cell already, in either form.
    pub(super) fn at_hand(&self, value: Value) -> Option<ir::Value> {
        self.at_hand_as(value, Form::Loose)
    }

    pub(super) fn is_exact_at_hand(&self, value: Value) -> bool {
        !self.loose_values[value] || self.at_hand_as(value, Form::Exact).is_some()
    }

    fn at_hand_as(&self, value: Value, form: Form) -> Option<ir::Value> {
        self.registers[value][form as usize]
            .filter(|&(_, block)| self.flow.dominates(block, self.block))
            .map(|(register, _)| register)
    }

    fn in_form(&mut self, value: Value, form: Form) -> ir::Value {
        if let Some(number) = value.number() {
            return self.constant(number.into());
        }
        let form = if self.loose_values[value] { form } else { Form::Loose };
        if let Some(register) = self.at_hand_as(value, form) {
            return register;
        }
        let (block, position) = (self.block, self.cursor.position());
        if let Some(preheader) = self.preheader_for(value) {
            self.move_to(preheader, CursorPosition::At(self.ends[preheader].expect("a dominator is emitted first")));
        }
        let register = if form == Form::Exact {
            let cell = self.narrow(value);
            self.cursor.ins().uextend(I64, cell)
        } else {
            self.compute(value)
        };
        self.registers[value][form as usize] = Some((register, self.block));
        if self.block != block {
            self.move_to(block, position);
        }
        register
    }

    fn move_to(&mut self, block: BlockId, position: CursorPosition) {
        self.block = block;
        self.cursor.set_position(position);
        self.mark_loop();
    }

    /// The block before the outermost loop in which a value stays the same.
    fn preheader_for(&self, value: Value) -> Option<BlockId> {
        let outward = |&block: &BlockId| {
            let header = self.flow.loop_around(block)?;
            (self.flow.depth(self.homes[value]) < self.flow.depth(header)).then(|| self.flow.preheader(header))
        };
        std::iter::successors(Some(self.block), outward).skip(1).last()
    }

    fn compute(&mut self, value: Value) -> ir::Value {
        match self.graph.expression(value) {
            Expression::Binary(Equal | Less, ..) => {
                let flag = self.truth(value);
                self.cursor.ins().uextend(I64, flag)
            }
            Expression::Binary(function, a, b) => self.binary(function, a, b, self.loose_values[value]),
            Expression::Select(test, a, b) => {
                let (a, b, test) = (self.loose(a), self.loose(b), self.truth(test));
                self.cursor.ins().select(test, a, b)
            }
            Expression::Bounded(sum, bound) => {
                // A step down that does not pass zero leaves an exact register exact.
                let (rest, step) = self.graph.without_offset(sum);
                let is_step_down = step > bound && step.cast_signed() < 0 && !self.loose_values[rest];
                if is_step_down { self.loose(sum) } else { self.exact(sum) }
            }
            Expression::Leaf => unreachable!("a live value is defined before its uses"),
        }
    }

    pub(super) fn binary(&mut self, function: Binary, left: Value, right: Value, may_be_loose: bool) -> ir::Value {
        let needs_exact = match function {
            Add | Multiply | ShiftLeft => !may_be_loose,
            MultiplyHigh | Divide | ShiftRight => true,
            _ => false,
        };
        let form = if needs_exact { Form::Exact } else { Form::Loose };
        let a = self.in_form(left, form);
        if let (Divide, Some(divisor)) = (function, right.number()) {
            // With 32 bits of reciprocal, rounded up, the quotient of any two cells is exact.
            let scaled = self.cursor.ins().imul_imm_u(a, (1u64 << 32).div_ceil(divisor.into()) as i64);
            return self.cursor.ins().ushr_imm_u(scaled, 32);
        }
        if let (Multiply, Some(factor @ (3 | 5 | 9))) = (function, right.number()) {
            // An addressing mode is quicker than a multiplication.
            let shifted = self.cursor.ins().ishl_imm_u(a, i64::from(factor.ilog2()));
            return self.cursor.ins().iadd(a, shifted);
        }
        let b = match right.number() {
            // A small negative number is shorter to encode.
            Some(number) if function == Add && may_be_loose => self.constant(number.cast_signed().into()),
            _ => self.in_form(right, form),
        };
        match function {
            Add => self.cursor.ins().iadd(a, b),
            Subtract => self.cursor.ins().isub(a, b),
            Multiply => self.cursor.ins().imul(a, b),
            And => self.cursor.ins().band(a, b),
            Or => self.cursor.ins().bor(a, b),
            Xor => self.cursor.ins().bxor(a, b),
            ShiftLeft => self.cursor.ins().ishl(a, b),
            ShiftRight => self.cursor.ins().ushr(a, b),
            ShiftRightSigned => {
                let cell = self.cursor.ins().ireduce(I16, a);
                let signed = self.cursor.ins().sextend(I64, cell);
                self.cursor.ins().sshr(signed, b)
            }
            MultiplyHigh => {
                let product = self.cursor.ins().imul(a, b);
                self.cursor.ins().ushr_imm_u(product, 16)
            }
            Divide | Remainder | Equal | Less => unreachable!("these are computed elsewhere"),
        }
    }

    /// A division by a cell that is known not to be zero. This is one case where 16 bits are quicker.
    pub(super) fn divide(&mut self, function: Binary, operands: [Value; 2]) -> ir::Value {
        let [a, b] = operands.map(|operand| self.narrow(operand));
        let result = if function == Divide { self.cursor.ins().udiv(a, b) } else { self.cursor.ins().urem(a, b) };
        self.cursor.ins().uextend(I64, result)
    }

    /// The cell as a 16-bit value, to compare or to store.
    pub(super) fn narrow(&mut self, value: Value) -> ir::Value {
        if let Some(number) = value.number() {
            return self.cursor.ins().iconst(I16, i64::from(number));
        }
        let loose = self.loose(value);
        self.cursor.ins().ireduce(I16, loose)
    }
}
