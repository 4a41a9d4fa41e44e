//! Computes values where they are first needed, or before the loop that they do not change in.
//!
//! A cell is held in a 64-bit register whose upper bits may be anything. Most operations do not care. Those that do ask
//! for the exact form, which many values have anyway. (Cranelift's 16-bit instructions would wrap by themselves, but
//! writing part of a register makes it wait for the rest.)

use cranelift_codegen::cursor::{Cursor, CursorPosition};
use cranelift_codegen::entity::EntitySet;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use forthwith_runtime::cvm::Binary::{self, *};

use super::Emitter;
use crate::word::graph::flow::ControlFlow;
use crate::word::graph::{BlockId, End, Graph, Node, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The low 16 bits are the cell.
    Loose,
    /// The register is the cell.
    Exact,
}

/// The values whose loose form may not be exact.
pub fn loose_values(graph: &Graph, flow: &ControlFlow) -> EntitySet<Value> {
    let mut loose = EntitySet::new();
    let mut count = None;
    while count.replace(loose.iter().count()) != count {
        for &block in &flow.order {
            for (index, &parameter) in graph.blocks[block].parameters.iter().enumerate() {
                // A counter with a bound is exact. What calls pass is always loose.
                let is_exact = |&from| matches!(graph.blocks[from].end, End::Goto { ref arguments, .. } if !loose.contains(arguments[index]));
                let from_exact = block != Graph::ENTRY && flow.predecessors[block].iter().all(is_exact);
                if !from_exact && graph.values[parameter].bound == u16::MAX {
                    loose.insert(parameter);
                }
            }
        }
        for (value, definition) in &graph.values {
            let is_loose = match definition.node {
                Node::Binary(Add | Multiply | ShiftLeft, ..) => definition.bound == u16::MAX,
                Node::Binary(Subtract | ShiftRightSigned, ..) => true,
                Node::Binary(And, a, b) => loose.contains(a) && loose.contains(b),
                Node::Binary(Or | Xor, a, b) | Node::Select(_, a, b) => loose.contains(a) || loose.contains(b),
                _ => false,
            };
            if is_loose {
                loose.insert(value);
            }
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

    fn at_hand(&self, value: Value, form: Form) -> Option<ir::Value> {
        self.registers[value][form as usize]
            .filter(|&(_, block)| self.flow.dominates(block, self.block))
            .map(|(register, _)| register)
    }

    fn in_form(&mut self, value: Value, form: Form) -> ir::Value {
        if let Some(number) = self.graph.number(value) {
            return self.constant(number.into());
        }
        let form = if self.loose_values.contains(value) { form } else { Form::Loose };
        if let Some(register) = self.at_hand(value, form) {
            return register;
        }
        let (block, position) = (self.block, self.cursor.position());
        if let Some(preheader) = self.preheader_for(value) {
            self.block = preheader;
            self.cursor.set_position(CursorPosition::At(self.ends[preheader].expect("a dominator is emitted first")));
        }
        let register = if form == Form::Exact {
            let loose = self.loose(value);
            let cell = self.cursor.ins().ireduce(I16, loose);
            self.cursor.ins().uextend(I64, cell)
        } else {
            self.compute(value)
        };
        let earlier = self.registers[value][form as usize].replace((register, self.block));
        if let Some(temporaries) = &mut self.exit_temporaries {
            temporaries.push((value, form, earlier));
        }
        self.block = block;
        self.cursor.set_position(position);
        register
    }

    /// The block before the outermost loop in which a value stays the same.
    fn preheader_for(&self, value: Value) -> Option<BlockId> {
        let outward = |&block: &BlockId| {
            let header = self.flow.loop_around(block)?;
            (self.flow.depth(self.homes[value]) < self.flow.depth(header)).then(|| self.flow.preheader(header))
        };
        std::iter::successors(Some(self.block), outward).skip(1).last().filter(|_| self.exit_temporaries.is_none())
    }

    fn compute(&mut self, value: Value) -> ir::Value {
        match self.graph.values[value].node {
            Node::Binary(Equal | Less, ..) => {
                let flag = self.truth(value);
                self.cursor.ins().uextend(I64, flag)
            }
            Node::Binary(function, a, b) => self.binary(function, a, b, self.loose_values.contains(value)),
            Node::Select(test, a, b) => {
                let (a, b, test) = (self.loose(a), self.loose(b), self.truth(test));
                self.cursor.ins().select(test, a, b)
            }
            Node::Bounded(operand, _) => self.exact(operand),
            Node::Pointer(stack, position) => self.pointer(stack, position),
            Node::Known(_) | Node::Opaque => unreachable!("a live value is defined before its uses"),
        }
    }

    fn binary(&mut self, function: Binary, left: Value, right: Value, may_be_loose: bool) -> ir::Value {
        let needs_exact = match function {
            Add | Multiply | ShiftLeft => !may_be_loose,
            MultiplyHigh | Divide | ShiftRight => true,
            _ => false,
        };
        let form = if needs_exact { Form::Exact } else { Form::Loose };
        let a = self.in_form(left, form);
        if let (Divide, Some(divisor)) = (function, self.graph.number(right)) {
            // With 32 bits of reciprocal, rounded up, the quotient of any two cells is exact.
            let scaled = self.cursor.ins().imul_imm_u(a, (1u64 << 32).div_ceil(divisor.into()) as i64);
            return self.cursor.ins().ushr_imm_u(scaled, 32);
        }
        let b = match self.graph.number(right) {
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

    /// A division by a cell that is known not to be zero.
    pub(super) fn divide(&mut self, function: Binary, operands: [Value; 2]) -> ir::Value {
        let [a, b] = operands.map(|operand| {
            let exact = self.exact(operand);
            self.cursor.ins().ireduce(I32, exact)
        });
        let result = if function == Divide { self.cursor.ins().udiv(a, b) } else { self.cursor.ins().urem(a, b) };
        self.cursor.ins().uextend(I64, result)
    }

    /// Something to branch on that is nonzero when `test` is.
    pub(super) fn truth(&mut self, test: Value) -> ir::Value {
        self.comparison(test, false)
    }

    /// The same, or its opposite.
    pub(super) fn comparison(&mut self, test: Value, is_inverted: bool) -> ir::Value {
        let code = |code: IntCC| if is_inverted { code.complement() } else { code };
        let is_computed = self.at_hand(test, Form::Loose).is_some();
        let bits = match self.graph.values[test].node {
            Node::Binary(Equal, a, b) => return self.compare(code(IntCC::Equal), a, b),
            Node::Binary(Less, a, b) => return self.compare(code(IntCC::UnsignedLessThan), a, b),
            Node::Binary(Subtract | Xor, a, b) if !is_computed => return self.compare(code(IntCC::NotEqual), a, b),
            // Cranelift tests bits without keeping the result, if it sees that they are all that is wanted.
            Node::Binary(And, a, b) if !is_computed && !self.loose_values.contains(test) => {
                self.binary(And, a, b, false)
            }
            _ if self.loose_values.contains(test) => self.narrow(test),
            _ => self.loose(test),
        };
        if is_inverted { self.cursor.ins().icmp_imm_u(IntCC::Equal, bits, 0) } else { bits }
    }

    fn compare(&mut self, code: IntCC, a: Value, b: Value) -> ir::Value {
        let is_exact = |value| !self.loose_values.contains(value) || self.at_hand(value, Form::Exact).is_some();
        let [a, b] = match is_exact(a) && is_exact(b) {
            true => [a, b].map(|value| self.exact(value)),
            false => [a, b].map(|value| self.narrow(value)),
        };
        self.cursor.ins().icmp(code, a, b)
    }

    /// The cell as a 16-bit value, to compare or to store.
    pub(super) fn narrow(&mut self, value: Value) -> ir::Value {
        if let Some(number) = self.graph.number(value) {
            return self.cursor.ins().iconst(I16, i64::from(number));
        }
        let loose = self.loose(value);
        self.cursor.ins().ireduce(I16, loose)
    }
}
