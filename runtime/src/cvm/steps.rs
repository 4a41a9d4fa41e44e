//! The steps that several instructions share.

use super::Binary::{self, *};
use super::Content::{Code, Data, Setting};
use super::{Flag, Flow, Outcome, Service, StackMachine, Width};

pub(super) trait Steps: StackMachine {
    #[inline(always)]
    fn with(&mut self, function: Binary, a: Self::Cell, b: u16) -> Self::Cell {
        let b = self.constant(b);
        self.apply(function, a, b)
    }

    #[inline(always)]
    fn push_constant(&mut self, number: u16) -> Result<(), Self::Break> {
        let cell = self.constant(number);
        self.push(cell)
    }

    /// The bytecode after a one-byte instruction. A native word of 2021 is a single operation.
    #[inline(always)]
    fn after(&self, pc: u16) -> Option<u16> {
        (!self.revision().has_typed_words()).then_some(pc.wrapping_add(1))
    }

    #[inline(always)]
    fn finish(&self, pc: u16) -> Outcome<Self> {
        Ok(self.after(pc).map_or(Flow::Next, Flow::Continue))
    }

    #[inline(always)]
    fn jump_relative(&mut self, pc: u16) -> Outcome<Self> {
        let offset_address = self.constant(pc.wrapping_add(1));
        Ok(Flow::Jump(self.branch_target(offset_address)?))
    }

    /// The cell after the first byte of the instruction at `pc`.
    #[inline(always)]
    fn operand(&mut self, pc: u16) -> Result<Self::Cell, Self::Break> {
        let address = self.constant(pc.wrapping_add(1));
        self.fetch(Width::Cell, address, Code)
    }

    #[inline(always)]
    fn skip(&mut self, bytes: u16) {
        let ip = self.ip();
        let ip = self.with(Add, ip, bytes);
        self.set_ip(ip);
    }

    #[inline(always)]
    fn read_thread(&mut self, width: Width) -> Result<Self::Cell, Self::Break> {
        let ip = self.ip();
        let cell = self.fetch(width, ip, Code)?;
        self.skip(width as u16);
        Ok(cell)
    }

    #[inline(always)]
    fn nest(&mut self, thread: Self::Cell) -> Outcome<Self> {
        let ip = self.return_address();
        self.push_return(ip)?;
        self.set_ip(thread);
        Ok(Flow::Next)
    }

    /// A branch offset is a signed byte, counted from its own address.
    #[inline(always)]
    fn branch_target(&mut self, offset_address: Self::Cell) -> Result<Self::Cell, Self::Break> {
        let byte = self.fetch(Width::Byte, offset_address, Code)?;
        let high = self.with(ShiftLeft, byte, 8);
        let offset = self.with(ShiftRightSigned, high, 8);
        Ok(self.apply(Add, offset_address, offset))
    }

    #[inline(always)]
    fn branch_if(&mut self, taken: bool, pc: u16) -> Outcome<Self> {
        let from = self.ip();
        let to = if taken { self.branch_target(from)? } else { self.with(Add, from, 1) };
        self.branch_to(to, self.after(pc))?;
        self.finish(pc)
    }

    /// In 2023, `TO` sets a flag in memory, and the next value to run stores instead of fetching.
    #[inline(always)]
    fn run_value(&mut self) -> Result<(), Self::Break> {
        let spec = self.revision().spec();
        if let Some(offset) = spec.assignment_flag {
            let flag_address = self.constant(self.layout().return_base - spec.variables_size + offset);
            let flag = self.fetch(Width::Byte, flag_address, Data)?;
            if self.is_unusually_nonzero(flag)? {
                self.store_top(Width::Cell)?;
                let clear = self.constant(0);
                return self.store(Width::Byte, flag_address, clear);
            }
        }
        let [address] = self.pop()?;
        let value = self.fetch(Width::Cell, address, Setting)?;
        self.replace([value]);
        Ok(())
    }

    #[inline(always)]
    fn copy_return(&mut self, depth: u16) -> Result<(), Self::Break> {
        let cell = self.peek_return(depth)?;
        self.push(cell)
    }

    /// The count is negative after an underflow, which is how the guest finds out.
    #[inline(always)]
    fn push_cells_between(&mut self, low: Self::Cell, high: Self::Cell) -> Result<(), Self::Break> {
        let bytes = self.apply(Subtract, high, low);
        let cells = self.with(ShiftRightSigned, bytes, 1);
        self.push(cells)
    }

    /// Returns the operand that it replaced.
    #[inline(always)]
    fn unary(&mut self, function: Binary, b: u16) -> Result<Self::Cell, Self::Break> {
        let [a] = self.pop()?;
        let result = self.with(function, a, b);
        self.replace([result]);
        Ok(a)
    }

    /// Returns both operands and the result.
    #[inline(always)]
    fn binary(&mut self, function: Binary) -> Result<[Self::Cell; 3], Self::Break> {
        let [a, b] = self.pop()?;
        let result = self.apply(function, a, b);
        self.replace([result]);
        Ok([a, b, result])
    }

    #[inline(always)]
    fn set_zero_flag(&mut self, cell: Self::Cell) {
        let is_zero = self.with(Equal, cell, 0);
        self.set_flag(Flag::Zero, is_zero);
    }

    /// Sets the flags that the revision has. Zero is about the whole result, before it is cut to a cell.
    #[inline(always)]
    fn arithmetic(&mut self, function: Binary) -> Result<(), Self::Break> {
        let [a, b, result] = self.binary(function)?;
        if !self.revision().spec().arithmetic_sets_carry {
            return Ok(());
        }
        let carry = match function {
            Add => self.apply(Less, result, a),
            Subtract => self.apply(Less, a, b),
            _ => {
                let (zero, high) = (self.constant(0), self.apply(MultiplyHigh, a, b));
                self.apply(Less, zero, high)
            }
        };
        self.set_flag(Flag::Carry, carry);
        if self.revision().spec().arithmetic_sets_zero {
            let whole = if function == Subtract { result } else { self.apply(Or, result, carry) };
            self.set_zero_flag(whole);
        }
        Ok(())
    }

    #[inline(always)]
    fn shift(&mut self, function: Binary, bits: u16) -> Result<(), Self::Break> {
        let a = self.unary(function, bits)?;
        if bits == 1 || self.revision().spec().byte_shifts_set_carry {
            let carry = if function == ShiftLeft {
                let largest_that_fits = self.constant(u16::MAX >> bits);
                self.apply(Less, largest_that_fits, a)
            } else {
                let last_out = self.with(ShiftRight, a, bits - 1);
                self.with(And, last_out, 1)
            };
            self.set_flag(Flag::Carry, carry);
        }
        Ok(())
    }

    /// Eight steps of the polynomial x^16 + x^12 + x^5 + 1 at once.
    #[inline(always)]
    fn crc16(&mut self, crc: Self::Cell, byte: Self::Cell) -> Self::Cell {
        let (high, byte) = (self.with(ShiftRight, crc, 8), self.with(And, byte, 0xff));
        let dividend = self.apply(Xor, high, byte);
        let feedback = self.with(ShiftRight, dividend, 4);
        let quotient = self.apply(Xor, dividend, feedback);
        let mut crc = self.with(ShiftLeft, crc, 8);
        for power in [12, 5, 0] {
            let term = self.with(ShiftLeft, quotient, power);
            crc = self.apply(Xor, crc, term);
        }
        crc
    }

    #[inline(always)]
    fn fetch_top(&mut self, width: Width) -> Result<(), Self::Break> {
        let [address] = self.pop()?;
        let cell = self.fetch(width, address, Data)?;
        self.replace([cell]);
        Ok(())
    }

    #[inline(always)]
    fn store_top(&mut self, width: Width) -> Result<(), Self::Break> {
        let [cell, address] = self.pop()?;
        self.store(width, address, cell)
    }

    /// Pops the arguments only once the service has run, since it may have to be tried again.
    #[inline(always)]
    fn serve_top<const N: usize>(&mut self, service: Service) -> Result<Self::Cell, Self::Break> {
        let cells = self.peek::<N>()?;
        let result = self.serve(service, std::array::from_fn(|index| cells[index.min(N - 1)]))?;
        self.pop::<N>()?;
        Ok(result)
    }
}

impl<M: StackMachine> Steps for M {}
