//! Arithmetic on values, with the folding that exploration depends on. Cranelift does the rest.

use forthwith_runtime::cvm::Binary::{self, *};

use super::graph::{BlockId, Graph, Known, Node, Step, Value};

impl Graph {
    /// The result of a function, computed at the end of `block` unless it is there already or known.
    pub fn apply(&mut self, block: BlockId, function: Binary, a: Value, b: Value) -> Value {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => {
                // A return address that is moved along its thread is still one.
                let origin = match function {
                    Add => a.origin.xor(b.origin),
                    Subtract if b.origin.is_none() => a.origin,
                    _ => None,
                };
                return self.define_known(Known { number: function.apply(a.number, b.number), origin });
            }
            (Some(_), None) if matches!(function, Add | Multiply | MultiplyHigh | And | Or | Xor | Equal) => {
                return self.apply(block, function, b, a);
            }
            (None, Some(b)) => {
                if let Some(value) = self.simplify(block, function, a, b.number) {
                    return value;
                }
            }
            _ => {}
        }
        let bound = bound(function, self.values[a].bound, self.values[b].bound, self.number(b));
        if bound == 0 {
            return self.constant(0);
        }
        let value = self.define(Node::Binary(function, a, b), bound);
        self.blocks[block].steps.push(Step::Compute(value));
        value
    }

    fn simplify(&mut self, block: BlockId, function: Binary, a: Value, b: u16) -> Option<Value> {
        let (function, b) = match (function, b) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, 0) | (Multiply | Divide, 1) => return Some(a),
            (And, _) if b & all_ones_to(self.values[a].bound) == all_ones_to(self.values[a].bound) => return Some(a),
            (Less, _) if self.values[a].bound < b => return Some(self.constant(1)),
            // The 2023 image has no shifts but these.
            (Divide, _) if b.is_power_of_two() => (ShiftRight, b.trailing_zeros() as u16),
            (Remainder, _) if b.is_power_of_two() => (And, b - 1),
            _ => return None,
        };
        let b = self.constant(b);
        Some(self.apply(block, function, a, b))
    }

    /// The value to test in place of `test`, and whether the sense of the test is reversed.
    pub fn without_negations(&self, mut test: Value) -> (Value, bool) {
        let mut is_negated = false;
        while let Node::Binary(Equal, operand, zero) = self.values[test].node
            && self.number(zero) == Some(0)
        {
            (test, is_negated) = (operand, !is_negated);
        }
        (test, is_negated)
    }
}

/// The largest result, given the largest operands. A bound spares the check that a fetch misses the stacks.
fn bound(function: Binary, a: u16, b: u16, exact_b: Option<u16>) -> u16 {
    match function {
        Add => a.saturating_add(b),
        Multiply => a.saturating_mul(b),
        MultiplyHigh => MultiplyHigh.apply(a, b),
        Divide => a / exact_b.unwrap_or(1),
        Remainder => a.min(b.saturating_sub(1)),
        And => a.min(b),
        Or | Xor => all_ones_to(a | b),
        ShiftLeft => exact_b.map_or(u16::MAX, |bits| a.saturating_mul(ShiftLeft.apply(1, bits))),
        ShiftRight => ShiftRight.apply(a, exact_b.unwrap_or(0)),
        Equal => 1,
        Less => b.min(1),
        Subtract | ShiftRightSigned => u16::MAX,
    }
}

/// Sets every bit below the highest one.
fn all_ones_to(number: u16) -> u16 {
    u16::MAX.checked_shr(number.leading_zeros()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_result_exceeds_its_bound() {
        let functions = [Add, Multiply, MultiplyHigh, Divide, Remainder, And, Or, Xor, ShiftLeft, ShiftRight, Less];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..100_000 {
            let function = functions[random.usize(..functions.len())];
            let [a_bound, b_bound] = [(); 2].map(|()| (random.u16(..) >> random.u32(..16)).max(1));
            let (a, b) = (random.u16(..=a_bound), random.u16(1..=b_bound));
            let (b_bound, exact_b) = if random.bool() { (b, Some(b)) } else { (b_bound, None) };
            assert!(function.apply(a, b) <= bound(function, a_bound, b_bound, exact_b), "{function:?} {a} {b}");
        }
    }
}
