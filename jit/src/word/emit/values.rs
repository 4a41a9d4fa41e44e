//! Computes values where they are first needed, or before the loop that they do not change in.
//!
//! A 16-bit cell is held in a 64-bit register whose upper bits may be anything. Most operations do not care. Those that do ask
//! for the exact form, which many values have anyway. (Cranelift's 16-bit instructions would wrap by themselves, but
//! writing part of a register makes it wait for the rest.)

use cranelift_codegen::cursor::{Cursor, CursorPosition};

use cranelift_codegen::ir::types::{F64, I16, I64};
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use crate::word::ir::Binary::{self, *};
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, CellSize, Expression, Graph, Value, ValueMap, Width, largest_in};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The low 16 bits are the cell.
    Loose,
    /// The register is the cell.
    Exact,
    /// A float register has its bits.
    Float,
}

/// The values whose loose form may not be exact.
pub fn loose_values(graph: &Graph, flow: &ControlFlow) -> ValueMap<bool> {
    let (mut loose, mut has_grown) = (ValueMap::<bool>::default(), graph.cell == CellSize::Bits16);
    while std::mem::take(&mut has_grown) {
        for &block in &flow.order {
            for (index, &parameter) in graph.blocks[block].parameters.iter().enumerate() {
                // A parameter with a bound is exact. What calls pass is always loose.
                let is_exact = |&from| graph.argument(from, index).is_some_and(|argument| !loose[argument]);
                let from_exact = block != Graph::ENTRY && flow.predecessors[block].iter().all(is_exact);
                has_grown |= !from_exact && !graph.is_bounded(parameter) && loose.insert(parameter);
            }
        }
        for value in graph.values() {
            let is_loose = match graph.expression(value) {
                Expression::Binary(Add | Multiply | ShiftLeft, ..) => !graph.is_bounded(value),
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

    pub(super) fn float(&mut self, value: Value) -> ir::Value {
        self.in_form(value, Form::Float)
    }

    /// `value`, in the kind of register that `model` is made in.
    pub(super) fn in_form_of(&mut self, model: Value, value: Value) -> ir::Value {
        match self.own_form(model) {
            Form::Loose if !self.loose_values[model] => self.exact(value),
            form => self.in_form(value, form),
        }
    }

    fn own_form(&self, value: Value) -> Form {
        if self.float_values[value] { Form::Float } else { Form::Loose }
    }

    /// Records the register that a step or a parameter has given a value.
    pub(super) fn bind(&mut self, value: Value, register: ir::Value, block: BlockId) {
        let form = self.own_form(value);
        self.registers[value][form as usize] = Some((register, block));
    }

    /// A register that holds the cell already, in any form.
    pub(super) fn at_hand(&self, value: Value) -> Option<ir::Value> {
        self.at_hand_as(value, self.own_form(value))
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
        match (value.number(), form) {
            (Some(bits), Form::Float) => return self.cursor.ins().f64const(ir::immediates::Ieee64::with_bits(bits)),
            (Some(number), _) => return self.constant(number.cast_signed()),
            (None, _) => {}
        }
        let form = if form == Form::Exact && !self.loose_values[value] { Form::Loose } else { form };
        if let Some(register) = self.at_hand_as(value, form) {
            return register;
        }
        let (block, position) = (self.block, self.cursor.position());
        if let Some(preheader) = self.preheader_for(value) {
            self.move_to(preheader, CursorPosition::At(self.ends[preheader].expect("a dominator is emitted first")));
        }
        let register = match form {
            _ if form == self.own_form(value) => self.compute(value),
            Form::Exact => {
                let cell = self.narrow(value);
                self.cursor.ins().uextend(I64, cell)
            }
            Form::Loose | Form::Float => {
                let own = self.in_form(value, self.own_form(value));
                self.reinterpret(if form == Form::Float { F64 } else { I64 }, own)
            }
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
            expression if expression.is_comparison() => {
                let flag = self.truth(value);
                self.cursor.ins().uextend(I64, flag)
            }
            Expression::Binary(function @ Quotient(_), a, Value::Known(b)) => {
                self.divide_by_constant(function, a, b.number)
            }
            Expression::Float(function, a, b) => self.float_function(function, a, b),
            Expression::Binary(function, a, b) => self.binary(function, a, b, self.loose_values[value]),
            Expression::Select(test, a, b) => {
                let form = self.own_form(value);
                let (a, b, test) = (self.in_form(a, form), self.in_form(b, form), self.truth(test));
                self.cursor.ins().select(test, a, b)
            }
            Expression::Bounded(sum, bound) => {
                // A step down that does not pass zero leaves an exact register exact.
                let (rest, step) = self.graph.without_offset(sum);
                let is_step_down = step > bound && self.graph.cell.signed(step) < 0 && !self.loose_values[rest];
                if is_step_down { self.loose(sum) } else { self.exact(sum) }
            }
            Expression::Leaf => unreachable!("a live value is defined before its uses"),
        }
    }

    pub(super) fn binary(&mut self, function: Binary, left: Value, right: Value, may_be_loose: bool) -> ir::Value {
        let needs_exact = match function {
            Add | Multiply | ShiftLeft => !may_be_loose,
            MultiplyHigh | ShiftRight => true,
            _ => false,
        };
        let form = if needs_exact { Form::Exact } else { Form::Loose };
        if (function, left.number()) == (Subtract, Some(0)) {
            let b = self.in_form(right, form);
            return self.cursor.ins().ineg(b);
        }
        let a = self.in_form(left, form);
        if let (Multiply, Some(factor @ (3 | 5 | 9))) = (function, right.number()) {
            // An addressing mode is quicker than a multiplication.
            let shifted = self.cursor.ins().ishl_imm_u(a, i64::from(factor.ilog2()));
            return self.cursor.ins().iadd(a, shifted);
        }
        let b = match right.number() {
            // A small negative number is shorter to encode.
            Some(number) if function == Add && may_be_loose => self.constant(self.graph.cell.signed(number)),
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
            ShiftRightSigned if self.graph.cell == CellSize::Bits64 => self.cursor.ins().sshr(a, b),
            MultiplyHigh if self.graph.cell == CellSize::Bits64 => self.cursor.ins().umulhi(a, b),
            MultiplyHighSigned => self.cursor.ins().smulhi(a, b),
            ShiftRightSigned => {
                let cell = self.cursor.ins().ireduce(I16, a);
                let signed = self.cursor.ins().sextend(I64, cell);
                self.cursor.ins().sshr(signed, b)
            }
            MultiplyHigh => {
                let product = self.cursor.ins().imul(a, b);
                self.cursor.ins().ushr_imm_u(product, 16)
            }
            Quotient(_) | Remainder(_) | Equal | Less | LessSigned | MinSigned | MaxSigned => {
                unreachable!("these are computed elsewhere")
            }
        }
    }

    /// The cell as a value of its own size, to compare or to divide.
    pub(super) fn narrow(&mut self, value: Value) -> ir::Value {
        self.low_part(value, self.graph.cell.width())
    }

    pub(super) fn low_part(&mut self, value: Value, width: Width) -> ir::Value {
        let part = ir::Type::int_with_byte_size(width as u16).expect("each width has a type");
        if let Some(number) = value.number() {
            return self.cursor.ins().iconst(part, (number & largest_in(width)).cast_signed());
        }
        let loose = self.loose(value);
        if part == I64 { loose } else { self.cursor.ins().ireduce(part, loose) }
    }
}
