//! The meaning of every instruction, written once for the interpreter and the compiler.

use super::Binary::*;
use super::Conversion::Bits;
use super::Stack::{Data, Float, Locals, Return};
use super::steps::{Cells, Floats, Steps, shuffle};
use super::{Content, Exception, Flow, Op, Outcome, Special, StackMachine, Ternary, Width, header};

/// An exception frame holds the depths of the other three stacks, the handler before it, and where to go on.
pub(super) const FRAME_SIZE: usize = 5;

/// Runs `op`, which was decoded at `pc`.
#[cfg_attr(optimised, inline(always))]
pub fn execute<M: StackMachine>(m: &mut M, op: Op, pc: u32) -> Outcome<M> {
    let next = pc + op.size();
    let operand = match op.operand() {
        Some(width) => {
            let address = m.constant((pc + 1).into());
            m.fetch(width, address, Content::Code)?
        }
        None => m.constant(0),
    };
    // A closure would do, but one that is not inlined takes the interpreter's registers to memory.
    macro_rules! effect {
        ($before:pat => $after:expr) => {{
            let $before = m.pop(Data)?;
            let after = $after;
            m.push(Data, after)?
        }};
    }
    match op {
        Op::Invalid => return Ok(Flow::Special(Special::Invalid)),
        Op::Halt => return Ok(Flow::Special(Special::Halt)),
        Op::SetDepth(stack) => return Ok(Flow::Special(Special::SetDepth(stack))),
        Op::Exit => {
            let [address] = m.pop(Return)?;
            return Ok(Flow::Return(address));
        }
        Op::Call => {
            m.push_return_address(next)?;
            return m.begin_word(operand);
        }
        Op::TailCall => return m.begin_word(operand),
        Op::Execute | Op::TailExecute => {
            let [word] = m.pop(Data)?;
            if matches!(op, Op::Execute) {
                m.push_return_address(next)?;
            }
            return m.dispatch(next, word);
        }

        Op::Branch => return m.branch_to(pc, operand),
        Op::BranchIfZero => {
            let [flag] = m.pop(Data)?;
            return m.branch_on(flag, false, pc, operand, next);
        }
        Op::Of => {
            let (selector, [candidate]) = (m.peek(Data, 1)?, m.pop(Data)?);
            let matches = m.apply(Equal, selector, candidate);
            return m.fork(
                matches,
                #[inline(always)]
                |m, matches| {
                    m.discard(Data, matches.into())?;
                    m.branch_if(!matches, pc, operand, next)
                },
            );
        }
        Op::DoUnlessEqual => {
            let [limit, index] = m.pop(Data)?;
            m.push(Return, [limit, index])?;
            let is_empty = m.apply(Equal, index, limit);
            return m.branch_on(is_empty, true, pc, operand, next);
        }
        Op::Loop => {
            let [limit, index] = m.pop(Return)?;
            let index = m.with(Add, index, 1);
            let reached = m.apply(Equal, index, limit);
            m.push(Return, [limit, index])?;
            return m.branch_on(reached, false, pc, operand, next);
        }
        Op::PlusLoop => {
            let ([step], [limit, index]) = (m.pop(Data)?, m.pop(Return)?);
            let crossed = m.crosses_limit(limit, index, step);
            let index = m.apply(Add, index, step);
            m.push(Return, [limit, index])?;
            return m.branch_on(crossed, false, pc, operand, next);
        }

        Op::Try => {
            let handler = m.constant(header::HANDLER.into());
            let older = m.fetch(Width::Cell, handler, Content::Data)?;
            let frame: [_; FRAME_SIZE] = [m.depth(Data), m.depth(Float), m.depth(Locals), older, operand];
            m.push(Return, frame)?;
            let depth = m.depth(Return);
            m.store(Width::Cell, handler, depth, Content::Data)?;
        }
        Op::EndTry => {
            let ([.., older, _], handler) = (m.pop::<FRAME_SIZE>(Return)?, m.constant(header::HANDLER.into()));
            m.store(Width::Cell, handler, older, Content::Data)?;
        }
        Op::Throw => {
            let code = m.peek(Data, 0)?;
            return m.fork(
                code,
                #[inline(always)]
                |m, throws| match throws {
                    true => Ok(Flow::Special(Special::Throw)),
                    false => m.discard(Data, 1).map(|()| Flow::Continue(next)),
                },
            );
        }

        Op::Literal(width) => {
            let spare_bits = 64 - 8 * width as u64;
            let at_top = m.with(ShiftLeft, operand, spare_bits);
            let number = m.with(ShiftRightSigned, at_top, spare_bits);
            m.push(Data, [number])?;
        }
        Op::FloatLiteral => m.push_float_of(Bits, operand)?,
        Op::String => {
            let text = m.constant(next.into());
            m.push(Data, [text, operand])?;
            return Ok(Flow::Jump(m.apply(Add, text, operand)));
        }

        Op::Shuffle(kind) => shuffle::<M, Cells>(m, kind)?,
        Op::FloatShuffle(kind) => shuffle::<M, Floats>(m, kind)?,
        Op::DupIfNonzero => {
            let a = m.peek(Data, 0)?;
            return m.fork(
                a,
                #[inline(always)]
                |m, is_nonzero| {
                    if is_nonzero {
                        m.push(Data, [a])?;
                    }
                    Ok(Flow::Continue(next))
                },
            );
        }
        Op::Pick => effect!([depth] => [m.pick(Data, depth)?]),
        Op::FloatPick => {
            let [depth] = m.pop(Data)?;
            let bits = m.pick(Float, depth)?;
            m.push_float_of(Bits, bits)?;
        }
        Op::Depth(stack) => {
            let depth = m.depth(stack);
            m.push(Data, [depth])?;
        }
        Op::Transfer(from, to) => m.transfer::<1>(from, to)?,
        Op::TransferPair(from, to) => m.transfer::<2>(from, to)?,
        Op::CopyReturn(depth) => m.copy(Return, depth.into())?,
        Op::CopyReturnPair => {
            let pair = [m.peek(Return, 1)?, m.peek(Return, 0)?];
            m.push(Data, pair)?;
        }
        Op::DropReturn(count) => m.discard(Return, count.into())?,
        Op::FetchLocal => {
            let depth = m.number(operand)?;
            m.copy(Locals, depth)?;
        }
        Op::StoreLocal => {
            let (depth, [cell]) = (m.number(operand)?, m.pop(Data)?);
            m.poke(Locals, depth, cell)?;
        }
        Op::DropLocals => {
            let count = m.number(operand)?;
            m.discard(Locals, count)?;
        }

        Op::Binary(function) => effect!([a, b] => [m.apply(function, a, b)]),
        Op::WithConstant(function, b) => effect!([a] => [m.with(function, a, b as u64)]),
        Op::Negate => effect!([a] => [m.negate(a)]),
        Op::Abs => effect!([a] => {
            let negative = m.negate(a);
            [m.apply(MaxSigned, a, negative)]
        }),
        Op::Compare(comparison) => effect!([a, b] => [m.compare(comparison, a, b)]),
        Op::CompareWithZero(comparison) => effect!([a] => {
            let zero = m.constant(0);
            [m.compare(comparison, a, zero)]
        }),
        Op::Divide(division) => effect!([a, b] => [m.quotient(division, a, b)?]),
        Op::Remainder(division) => effect!([a, b] => {
            m.fault_if_zero(b, Exception::DivisionByZero)?;
            [m.apply(Remainder(division), a, b)]
        }),
        Op::DivideWithRemainder(division) => effect!([a, b] => {
            let quotient = m.quotient(division, a, b)?;
            [m.left_over(a, b, quotient), quotient]
        }),
        Op::MultiplyToDouble(high) => effect!([a, b] => [m.apply(Multiply, a, b), m.apply(high, a, b)]),
        Op::DivideDouble(division) => effect!(arguments @ [low, _, divisor] => {
            m.fault_if_zero(divisor, Exception::DivisionByZero)?;
            let fits = m.apply_ternary(Ternary::QuotientFits(division), arguments);
            m.fault_if_zero(fits, Exception::OutOfRange)?;
            let quotient = m.apply_ternary(Ternary::Quotient(division), arguments);
            [m.left_over(low, divisor, quotient), quotient]
        }),
        Op::AddDoubles => effect!([a, a_high, b, b_high] => {
            let (low, high) = (m.apply(Add, a, b), m.apply(Add, a_high, b_high));
            let carry = m.apply(Less, low, a);
            [low, m.apply(Add, high, carry)]
        }),
        Op::SubtractDoubles => effect!([a, a_high, b, b_high] => {
            let (borrow, high) = (m.apply(Less, a, b), m.apply(Subtract, a_high, b_high));
            [m.apply(Subtract, a, b), m.apply(Subtract, high, borrow)]
        }),
        Op::DoubleLess(less) => effect!([a, a_high, b, b_high] => {
            let (is_tied, low_is_less) = (m.apply(Equal, a_high, b_high), m.apply(Less, a, b));
            let (by_high, by_low) = (m.apply(less, a_high, b_high), m.apply(And, is_tied, low_is_less));
            let is_less = m.apply(Or, by_high, by_low);
            [m.negate(is_less)]
        }),

        Op::Fetch(width) => effect!([address] => [m.fetch(width, address, Content::Data)?]),
        Op::FetchSetting => effect!([address] => [m.fetch(Width::Cell, address, Content::Setting)?]),
        Op::Store(width) => m.store_top(width, Content::Data)?,
        Op::StoreSetting => m.store_top(Width::Cell, Content::Setting)?,
        Op::AddStore => {
            let [addend, address] = m.pop(Data)?;
            let old = m.fetch(Width::Cell, address, Content::Data)?;
            let new = m.apply(Add, old, addend);
            m.store(Width::Cell, address, new, Content::Data)?;
        }

        Op::FloatUnary(function) => {
            let [x] = m.pop_floats()?;
            let result = m.apply_float(function, x);
            m.push_floats([result])?;
        }
        Op::FloatBinary(function) => {
            let [x, y] = m.pop_floats()?;
            let result = m.apply_floats(function, x, y);
            m.push_floats([result])?;
        }
        Op::FloatCompare(comparison) => {
            let (x, y) = comparison.order(m.pop_floats()?);
            let bit = m.compare_floats(comparison.relation, x, y);
            let flag = m.flag(bit, comparison.is_negated);
            m.push(Data, [flag])?;
        }
        Op::FetchFloat => {
            let [address] = m.pop(Data)?;
            let bits = m.fetch(Width::Cell, address, Content::Data)?;
            m.push_float_of(Bits, bits)?;
        }
        Op::StoreFloat => {
            let ([address], [x]) = (m.pop(Data)?, m.pop_floats()?);
            let bits = m.cell_of(Bits, x);
            m.store(Width::Cell, address, bits, Content::Data)?;
        }
        Op::ToFloat(conversion) => {
            let [cell] = m.pop(Data)?;
            m.push_float_of(conversion, cell)?;
        }
        Op::FromFloat(conversion) => {
            let [x] = m.pop_floats()?;
            let cell = m.cell_of(conversion, x);
            m.push(Data, [cell])?;
        }

        Op::Serve(service) => m.serve_top(service)?,
    }
    Ok(Flow::Continue(next))
}
