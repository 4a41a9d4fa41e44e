//! Tests, in the form that Cranelift joins with the branch or the conditional move that uses them.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use crate::word::ir::Binary::*;
use crate::word::ir::{Expression, FloatFunction, Value};

impl Emitter<'_> {
    /// Something to branch on that is nonzero when `test` is.
    pub(super) fn truth(&mut self, test: Value) -> ir::Value {
        self.comparison(test, false)
    }

    /// The same, or its opposite.
    pub(super) fn comparison(&mut self, test: Value, is_inverted: bool) -> ir::Value {
        let (plain, is_negated) = self.graph.without_negations(test);
        if self.graph.expression(plain).is_comparison() && plain != test {
            return self.comparison(plain, is_inverted != is_negated);
        }
        let code = |code: IntCC| if is_inverted { code.complement() } else { code };
        let is_computed = self.at_hand(test).is_some();
        let bits = match self.expression(test) {
            Expression::Binary(Equal, a, b) => return self.compare(code(IntCC::Equal), a, b),
            Expression::Binary(Less, a, b) => return self.compare(code(IntCC::UnsignedLessThan), a, b),
            Expression::Binary(LessSigned, a, b) => return self.compare(code(IntCC::SignedLessThan), a, b),
            Expression::Float(FloatFunction::Compare(relation), a, b) => self.compare_floats(relation, [a, b]),
            Expression::Binary(Subtract | Xor, a, b) if !is_computed => {
                return self.compare(code(IntCC::NotEqual), a, b);
            }
            // Cranelift tests bits without keeping the result, if it sees that they are all that is wanted.
            Expression::Binary(And, a, b) if !is_computed && !self.loose_values[test] => self.binary(And, a, b, false),
            _ => return self.compare(code(IntCC::NotEqual), test, Value::constant(0)),
        };
        if is_inverted { self.cursor.ins().icmp_imm_u(IntCC::Equal, bits, 0) } else { bits }
    }

    /// A value's expression. A sum carries when it is below either part, so this picks the part that is kept longer
    /// anyway.
    pub(super) fn expression(&self, value: Value) -> Expression {
        match self.graph.expression(value) {
            Expression::Binary(Less, sum, part)
                if let Expression::Binary(Add, a, b) = self.graph.expression(sum)
                    && a == part
                    && self.flow.depth(self.homes[b]) < self.flow.depth(self.homes[a]) =>
            {
                Expression::Binary(Less, sum, b)
            }
            expression => expression,
        }
    }

    fn compare(&mut self, code: IntCC, a: Value, b: Value) -> ir::Value {
        let operands = match (code, b.number()) {
            (IntCC::Equal | IntCC::NotEqual, Some(number)) => self.equivalent_equation(a, number),
            _ => [a, b],
        };
        // Cranelift takes a constant into the instruction only on the right.
        let (code, operands) =
            if a.known().is_some() { (code.swap_args(), [operands[1], operands[0]]) } else { (code, operands) };
        let [a, b] = match operands.iter().all(|&value| self.is_exact_at_hand(value)) {
            true => operands.map(|value| self.exact(value)),
            false => operands.map(|value| self.narrow(value)),
        };
        self.cursor.ins().icmp(code, a, b)
    }

    /// Moves a constant to the other side, so that a counter is tested in the register that has it.
    fn equivalent_equation(&self, value: Value, number: u64) -> [Value; 2] {
        let (counter, offset) = self.graph.without_offset(self.graph.without_bound(value));
        let is_ready = |&next: &Value| self.graph.without_offset(next).0 == counter && self.at_hand(next).is_some();
        let tested = self.next_iteration[counter].filter(is_ready).or(Some(value).filter(is_ready)).unwrap_or(counter);
        let lead = self.graph.without_offset(tested).1;
        [tested, Value::constant(self.graph.cell.add(number.wrapping_sub(offset), lead))]
    }
}
