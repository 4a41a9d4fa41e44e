//! Keeps floats in the host's registers for them, and computes their functions.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use forthwith_runtime::vm64::{Conversion, FloatBinary, FloatRelation, FloatUnary};

use super::Emitter;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Expression, FloatFunction, Graph, Step, Storage, Value, ValueMap, Width};

/// The values that are made in a float register: the results of float functions, and the loads and parameters that lead
/// to one or come from one. Any value can be moved to the other kind of register, so a wrong guess is only slow.
pub fn float_values(graph: &Graph, flow: &ControlFlow) -> ValueMap<bool> {
    let (mut floats, mut is_free) = (ValueMap::<bool>::default(), ValueMap::<bool>::default());
    if !graph.values().any(|value| matches!(graph.expression(value), Expression::Float(..))) {
        return floats;
    }
    let mut copies = Vec::new();
    for &id in &flow.order {
        for &step in &graph.blocks[id].steps {
            match step {
                Step::Load(result, Storage::Top(..) | Storage::Memory(Width::Cell, _)) => is_free[result] = true,
                Step::Pin { expression, result } => {
                    is_free[result] = true;
                    copies.push([expression, result]);
                }
                _ => {}
            }
        }
        for (index, &parameter) in graph.blocks[id].parameters.iter().enumerate() {
            for argument in flow.predecessors[id].iter().filter_map(|&from| graph.argument(from, index)) {
                is_free[parameter] = true;
                copies.push([argument, parameter]);
            }
        }
    }
    for value in graph.values() {
        match graph.expression(value) {
            Expression::Select(_, a, b) => {
                is_free[value] = true;
                copies.extend([[a, value], [b, value]]);
            }
            expression @ Expression::Float(function, ..) => {
                floats[value] = function.gives_float();
                let operands = expression.operands().filter(|&operand| function.takes_floats() && is_free[operand]);
                operands.for_each(|operand| floats[operand] = true);
            }
            _ => {}
        }
    }
    let mut spread = |[from, to]: [Value; 2]| floats[from] && is_free[to] && floats.insert(to);
    while copies.iter().filter(|&&[a, b]| spread([a, b]) | spread([b, a])).count() > 0 {}
    floats
}

extern "C" fn call_unary(function: &FloatUnary, x: f64, _: f64) -> f64 {
    function.function()(x)
}

extern "C" fn call_binary(function: &FloatBinary, x: f64, y: f64) -> f64 {
    function.function()(x, y)
}

impl Emitter<'_> {
    pub(super) fn reinterpret(&mut self, to: ir::Type, register: ir::Value) -> ir::Value {
        self.cursor.ins().bitcast(to, MemFlagsData::new(), register)
    }

    pub(super) fn compare_floats(&mut self, relation: FloatRelation, operands: [Value; 2]) -> ir::Value {
        let [x, y] = operands.map(|operand| self.float(operand));
        let code = match relation {
            FloatRelation::Equal => FloatCC::Equal,
            FloatRelation::Less => FloatCC::LessThan,
            FloatRelation::LessOrEqual => FloatCC::LessThanOrEqual,
        };
        self.cursor.ins().fcmp(code, x, y)
    }

    pub(super) fn float_function(&mut self, function: FloatFunction, a: Value, b: Value) -> ir::Value {
        let x = if function.takes_floats() { self.float(a) } else { self.exact(a) };
        match function {
            FloatFunction::Unary(FloatUnary::Negate) => self.cursor.ins().fneg(x),
            FloatFunction::Unary(FloatUnary::Abs) => self.cursor.ins().fabs(x),
            FloatFunction::Unary(FloatUnary::Sqrt) => self.cursor.ins().sqrt(x),
            FloatFunction::Unary(function) => {
                self.call_float(call_unary as *const (), &FloatUnary::ALL[function as usize], [x, x])
            }
            FloatFunction::Binary(function) => {
                let y = self.float(b);
                self.float_binary(function, x, y)
            }
            FloatFunction::FromCell(Conversion::Integer) => self.cursor.ins().fcvt_from_sint(F64, x),
            FloatFunction::ToCell(Conversion::Integer) => self.cursor.ins().fcvt_to_sint_sat(I64, x),
            FloatFunction::FromCell(Conversion::SingleBits) => {
                let bits = self.cursor.ins().ireduce(I32, x);
                let single = self.reinterpret(F32, bits);
                self.cursor.ins().fpromote(F64, single)
            }
            FloatFunction::ToCell(Conversion::SingleBits) => {
                let single = self.cursor.ins().fdemote(F32, x);
                let bits = self.reinterpret(I32, single);
                self.cursor.ins().uextend(I64, bits)
            }
            FloatFunction::FromCell(Conversion::Bits)
            | FloatFunction::ToCell(Conversion::Bits)
            | FloatFunction::Compare(_) => {
                unreachable!("these are computed elsewhere")
            }
        }
    }

    fn float_binary(&mut self, function: FloatBinary, x: ir::Value, y: ir::Value) -> ir::Value {
        // Cranelift would swap the operands to take in a load, and so pass on the other of two NaNs. This hides the load.
        let x = if matches!(function, FloatBinary::Add | FloatBinary::Multiply) { self.reinterpret(F64, x) } else { x };
        match function {
            FloatBinary::Add => self.cursor.ins().fadd(x, y),
            FloatBinary::Subtract => self.cursor.ins().fsub(x, y),
            FloatBinary::Multiply => self.cursor.ins().fmul(x, y),
            FloatBinary::Divide => self.cursor.ins().fdiv(x, y),
            FloatBinary::Min | FloatBinary::Max => {
                let is_less = self.cursor.ins().fcmp(FloatCC::LessThan, x, y);
                let [if_less, otherwise] = if function == FloatBinary::Min { [x, y] } else { [y, x] };
                self.cursor.ins().select(is_less, if_less, otherwise)
            }
            _ => self.call_float(call_binary as *const (), &FloatBinary::ALL[function as usize], [x, y]),
        }
    }

    fn call_float<F>(&mut self, callee: *const (), function: &'static F, [x, y]: [ir::Value; 2]) -> ir::Value {
        let function = self.constant(std::ptr::from_ref(function).expose_provenance() as i64);
        self.call_host(callee.expose_provenance(), &[function, x, y], F64)
    }
}
