//! The meaning of every instruction, written once for the interpreter and the compiler.

use super::Binary::*;
use super::Content::{Code, Data, Setting};
use super::steps::Steps;
use super::{Flag, Flow, Layout, Op, Outcome, Service, Special, Stack, StackMachine, Width};
use crate::Fault;
use crate::arithmetic::Division::Unsigned;

/// Reads the thread's next word and steps over it.
#[inline(always)]
pub fn next_word<M: StackMachine>(m: &mut M) -> Result<M::Cell, M::Break> {
    m.read_thread(Width::Cell)
}

/// Runs `op`, which was decoded at `pc`.
#[inline(always)]
pub fn execute<M: StackMachine>(m: &mut M, op: Op, pc: u16) -> Outcome<M> {
    let body = pc.wrapping_add(1);
    let past_operand = pc.wrapping_add(3);
    match op {
        Op::Colon => {
            m.begin_word(pc)?;
            let thread = m.constant(body);
            return m.nest(thread);
        }
        Op::Does => {
            m.begin_word(pc)?;
            let (thread, data) = (m.operand(pc)?, m.constant(past_operand));
            m.push(data)?;
            return m.nest(thread);
        }
        Op::Cell => m.push_constant(body)?,
        Op::Alias | Op::IndirectAlias | Op::Value | Op::IndirectValue => {
            let indirect = matches!(op, Op::IndirectAlias | Op::IndirectValue);
            let address = if indirect { m.operand(pc)? } else { m.constant(body) };
            let cell = m.fetch(Width::Cell, address, Setting)?;
            if matches!(op, Op::Alias | Op::IndirectAlias) {
                return m.dispatch(cell);
            }
            m.push(cell)?;
        }

        Op::Next => return Ok(Flow::Next),
        Op::Nest => {
            let [thread] = m.pop()?;
            return m.nest(thread);
        }
        Op::RunDoes => {
            let [field] = m.pop()?;
            let (code, data) = (m.fetch(Width::Cell, field, Code)?, m.with(Add, field, 2));
            m.replace([data]);
            return Ok(Flow::Jump(code));
        }
        Op::RunValue => {
            m.run_value()?;
            return Ok(Flow::Next);
        }

        Op::Call => {
            m.begin_word(pc)?;
            let target = m.operand(pc)?;
            m.push_constant(past_operand)?;
            return Ok(Flow::Jump(target));
        }
        Op::Jump => return Ok(Flow::Jump(m.operand(pc)?)),
        Op::JumpIndirect => {
            let address = m.operand(pc)?;
            let word = m.fetch(Width::Cell, address, Setting)?;
            return m.dispatch(word);
        }
        Op::JumpRelative => return m.jump_relative(pc),
        Op::JumpIfSelected => {
            let selected = m.flag(Flag::Selected);
            return m.fork(
                selected,
                |m, jumps| if jumps { m.jump_relative(pc) } else { Ok(Flow::Continue(pc.wrapping_add(2))) },
            );
        }
        Op::PushImmediate => {
            let cell = m.operand(pc)?;
            m.push(cell)?;
            return Ok(Flow::Continue(past_operand));
        }
        Op::PushVariable => {
            let address = m.operand(pc)?;
            let cell = m.fetch(Width::Cell, address, Data)?;
            m.push(cell)?;
            return Ok(Flow::Continue(past_operand));
        }
        Op::PopVariable => {
            let (address, [cell]) = (m.operand(pc)?, m.pop()?);
            m.store(Width::Cell, address, cell)?;
            return Ok(Flow::Continue(past_operand));
        }
        Op::IncrementVariable | Op::DecrementVariable => {
            let address = m.operand(pc)?;
            let old = m.fetch(Width::Cell, address, Data)?;
            let new = m.with(if op == Op::IncrementVariable { Add } else { Subtract }, old, 1);
            m.store(Width::Cell, address, new)?;
            if op == Op::DecrementVariable {
                m.set_zero_flag(new);
            }
            return Ok(Flow::Continue(past_operand));
        }

        Op::Exit => {
            if m.revision().has_typed_words() && !m.layout().holds_own_word(pc) {
                return Ok(Flow::Special(Special::Invalid));
            }
            let ip = m.pop_return()?;
            m.set_ip(ip);
        }
        Op::Execute => {
            let [word] = m.pop()?;
            return m.dispatch(word);
        }
        Op::Branch => return m.branch_if(true, pc),
        Op::BranchIfZero => {
            let [flag] = m.pop()?;
            return m.fork(flag, |m, is_true| m.branch_if(!is_true, pc));
        }
        Op::Loop => {
            let (limit, index) = (m.peek_return(1)?, m.pop_return()?);
            let index = m.with(Add, index, 1);
            let reached = m.apply(Equal, index, limit);
            return m.fork(reached, |m, reached| {
                if reached {
                    m.pop_return()?;
                } else {
                    m.replace_return(index);
                }
                m.branch_if(!reached, pc)
            });
        }
        Op::CountDown => {
            let count = m.pop_return()?;
            let count = m.with(Subtract, count, 1);
            return m.fork(count, |m, again| {
                if again {
                    m.replace_return(count);
                }
                m.branch_if(again, pc)
            });
        }
        Op::ByteLiteral => {
            let byte = m.read_thread(Width::Byte)?;
            m.push(byte)?;
        }
        Op::CellLiteral => {
            let cell = m.read_thread(Width::Cell)?;
            m.push(cell)?;
        }
        Op::StringLiteral => {
            let length = m.read_thread(Width::Byte)?;
            let text = m.ip();
            m.push(text)?;
            m.push(length)?;
            let end = m.apply(Add, text, length);
            m.set_ip(end);
        }
        Op::SkipCode => {
            let ip = m.ip();
            let size = m.fetch(Width::Byte, ip, Code)?;
            let end = m.apply(Add, ip, size);
            m.set_ip(end);
        }
        Op::PushIp => {
            let ip = m.return_address();
            m.push(ip)?;
        }
        Op::PopIp => {
            let [ip] = m.pop()?;
            m.set_ip(ip);
        }
        Op::IncrementIp => m.skip(1),

        Op::Dup => {
            let [a] = m.peek()?;
            m.push(a)?;
        }
        Op::DupIfNonzero => {
            let [a] = m.peek()?;
            return m.fork(a, |m, is_nonzero| {
                if is_nonzero {
                    m.push(a)?;
                }
                m.finish(pc)
            });
        }
        Op::Drop => _ = m.pop::<1>()?,
        Op::Swap => {
            let [a, b] = m.pop()?;
            m.replace([b, a]);
        }
        Op::Over => {
            let [a, _] = m.peek()?;
            m.push(a)?;
        }
        Op::Rot => {
            let [a, b, c] = m.pop()?;
            m.replace([b, c, a]);
        }
        Op::RotBack => {
            let [a, b, c] = m.pop()?;
            m.replace([c, a, b]);
        }
        Op::ToR => {
            let [a] = m.pop()?;
            m.replace_return(a);
        }
        Op::FromR => {
            let a = m.pop_return()?;
            m.replace([a]);
        }
        Op::PairToR => {
            let [a, b] = m.pop()?;
            m.replace_return(a);
            m.replace_return(b);
        }
        Op::PairFromR => {
            let (b, a) = (m.pop_return()?, m.pop_return()?);
            m.replace([a, b]);
        }
        Op::DropR => _ = m.pop_return()?,
        Op::FirstOfR => m.copy_return(0)?,
        Op::SecondOfR => m.copy_return(1)?,
        Op::ThirdOfR => m.copy_return(2)?,
        Op::ParameterPointer | Op::ReturnPointer => {
            let pointer = m.pointer(if op == Op::ParameterPointer { Stack::Parameter } else { Stack::Return });
            m.push(pointer)?;
        }
        Op::ParameterDepth => {
            let (base, top) = (m.constant(Layout::PARAMETER_BASE), m.pointer(Stack::Parameter));
            m.push_cells_between(top, base)?;
        }
        Op::ReturnDepth => {
            let (base, top) = (m.constant(m.layout().return_base), m.pointer(Stack::Return));
            m.push_cells_between(base, top)?;
        }

        Op::Add => m.arithmetic(Add)?,
        Op::Subtract => m.arithmetic(Subtract)?,
        Op::Multiply => m.arithmetic(Multiply)?,
        Op::DivMod => {
            let [a, b] = m.pop()?;
            m.fault_if_zero(b, Fault::DivisionByZero)?;
            let results = [m.apply(Remainder(Unsigned), a, b), m.apply(Quotient(Unsigned), a, b)];
            m.replace(results);
        }
        Op::Increment => _ = m.unary(Add, 1)?,
        Op::Decrement => _ = m.unary(Subtract, 1)?,
        Op::Not => _ = m.unary(Equal, 0)?,
        Op::And => _ = m.binary(And)?,
        Op::Or => _ = m.binary(Or)?,
        Op::Xor => _ = m.binary(Xor)?,
        Op::Equal => _ = m.binary(Equal)?,
        Op::Less => _ = m.binary(Less)?,
        Op::ShiftLeft => m.shift(ShiftLeft, 1)?,
        Op::ShiftRight => m.shift(ShiftRight, 1)?,
        Op::ShiftLeft8 => m.shift(ShiftLeft, 8)?,
        Op::ShiftRight8 => m.shift(ShiftRight, 8)?,
        Op::Crc16 => {
            let [crc, byte] = m.pop()?;
            let crc = m.crc16(crc, byte);
            m.replace([crc]);
        }

        Op::PushCarry => {
            let carry = m.flag(Flag::Carry);
            m.push(carry)?;
        }
        Op::ReplaceWithCarry | Op::ReplaceWithZero => {
            let ([_], bit) = (m.pop()?, m.flag(if op == Op::ReplaceWithZero { Flag::Zero } else { Flag::Carry }));
            m.replace([bit]);
        }
        Op::TestZero => {
            let [a] = m.peek()?;
            m.set_zero_flag(a);
        }
        Op::SelectZero | Op::SelectCarry => {
            let bit = m.flag(if op == Op::SelectZero { Flag::Zero } else { Flag::Carry });
            m.set_flag(Flag::Selected, bit);
        }
        Op::InvertSelection => {
            let bit = m.flag(Flag::Selected);
            let inverse = m.with(Equal, bit, 0);
            m.set_flag(Flag::Selected, inverse);
        }

        Op::Fetch => m.fetch_top(Width::Cell)?,
        Op::FetchByte => m.fetch_top(Width::Byte)?,
        Op::Store => m.store_top(Width::Cell)?,
        Op::StoreByte => m.store_top(Width::Byte)?,
        Op::Fill => _ = m.serve_top::<3>(Service::Fill)?,
        Op::Move => _ = m.serve_top::<3>(Service::Move)?,
        Op::MoveDown => _ = m.serve_top::<3>(Service::MoveDown)?,
        Op::PortOut => _ = m.serve_top::<2>(Service::PortOut)?,
        Op::PortIn => {
            let byte = m.serve_top::<1>(Service::PortIn)?;
            m.replace([byte]);
        }
        Op::Compare => {
            let equal = m.serve_top::<3>(Service::Compare)?;
            m.replace([equal]);
        }
        Op::Find => {
            let word = m.serve_top::<2>(Service::Find)?;
            return m.fork(word, |m, found| {
                let flag = m.constant(found.into());
                if found {
                    m.replace([word]);
                }
                m.replace([flag]);
                m.finish(pc)
            });
        }

        Op::Bye => return Ok(Flow::Special(Special::Bye)),
        Op::Quit => return Ok(Flow::Special(Special::Quit)),
        Op::Abort => return Ok(Flow::Special(Special::Abort)),
        Op::Invalid => return Ok(Flow::Special(Special::Invalid)),
    }
    m.finish(pc)
}
