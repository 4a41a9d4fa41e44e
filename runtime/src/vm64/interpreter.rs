//! Runs one instruction on numbers.

use std::hint::cold_path;

use super::dispatch::{Break, Context};
use super::service::{Arguments, Results};
use super::{Binary, Content, Conversion, Exception, FloatBinary, FloatRelation, FloatUnary, Flow, Observer, Outcome};
use super::{Service, Stack, StackMachine, Ternary, Width};

/// The machine while an instruction runs. Every method is inlined, so it lives in host registers.
pub(super) struct Interpreter<'a, 'b, O> {
    pub context: &'a mut Context<'b, O>,
    pub depths: [usize; 4],
    /// A copy of the data stack's top cell. Reading back a cell that was just stored takes longer than a dispatch.
    pub top: u64,
}

/// How an instruction ends the burst.
pub(super) enum Abandon {
    /// It has had no effect.
    Instruction(Break),
    /// It has run, and the observer wants a pause before the instruction at this address.
    Before(u64),
}

impl From<Exception> for Abandon {
    #[inline(always)]
    fn from(exception: Exception) -> Self {
        cold_path();
        Self::Instruction(Break::Exception(exception))
    }
}

impl<O> Interpreter<'_, '_, O> {
    /// The depth of a stack less `count`. One comparison finds an underflow and proves that indices are in bounds.
    #[inline(always)]
    fn below(&self, stack: Stack, count: usize) -> Result<usize, Abandon> {
        let depth = self.depths[stack as usize].wrapping_sub(count);
        let is_there = count <= Stack::CAPACITY && depth <= Stack::CAPACITY - count;
        if is_there { Ok(depth) } else { Err(Exception::underflow(stack).into()) }
    }

    #[inline(always)]
    fn lower_to(&mut self, stack: Stack, depth: usize) {
        self.depths[stack as usize] = depth;
        if stack == Stack::Data {
            self.top = self.context.memory.cells(stack)[depth];
        }
    }

    #[inline(always)]
    fn pause_if(is_wanted: bool, target: u64) -> Result<Flow<u64>, Abandon> {
        if is_wanted {
            cold_path();
            return Err(Abandon::Before(target));
        }
        Ok(Flow::Jump(target))
    }
}

/// An address for the observer. One that does not fit is as invalid as 0.
#[inline(always)]
pub(super) fn narrow(address: u64) -> u32 {
    address.try_into().unwrap_or(0)
}

impl<O: Observer<u32>> StackMachine for Interpreter<'_, '_, O> {
    type Cell = u64;
    type Float = f64;
    type Break = Abandon;

    #[inline(always)]
    fn constant(&mut self, number: u64) -> u64 {
        number
    }

    #[inline(always)]
    fn number(&mut self, operand: u64) -> Result<usize, Abandon> {
        Ok(operand as usize)
    }

    #[inline(always)]
    fn apply(&mut self, function: Binary, a: u64, b: u64) -> u64 {
        function.apply(a, b)
    }

    #[inline(always)]
    fn apply_ternary(&mut self, function: Ternary, [low, high, divisor]: [u64; 3]) -> u64 {
        function.apply(low, high, divisor)
    }

    #[inline(always)]
    fn apply_float(&mut self, function: FloatUnary, x: f64) -> f64 {
        function.function()(x)
    }

    #[inline(always)]
    fn apply_floats(&mut self, function: FloatBinary, x: f64, y: f64) -> f64 {
        function.function()(x, y)
    }

    #[inline(always)]
    fn compare_floats(&mut self, relation: FloatRelation, x: f64, y: f64) -> u64 {
        relation.apply(x, y)
    }

    #[inline(always)]
    fn float_of(&mut self, conversion: Conversion, cell: u64) -> f64 {
        conversion.to_float(cell)
    }

    #[inline(always)]
    fn cell_of(&mut self, conversion: Conversion, float: f64) -> u64 {
        conversion.to_cell(float)
    }

    #[inline(always)]
    fn peek(&mut self, stack: Stack, depth: usize) -> Result<u64, Abandon> {
        let below = self.below(stack, depth + 1)?;
        Ok(if (stack, depth) == (Stack::Data, 0) { self.top } else { self.context.memory.cells(stack)[below + 1] })
    }

    #[inline(always)]
    fn poke(&mut self, stack: Stack, depth: usize, cell: u64) -> Result<(), Abandon> {
        let below = self.below(stack, depth + 1)?;
        self.context.memory.cells(stack)[below + 1] = cell;
        if (stack, depth) == (Stack::Data, 0) {
            self.top = cell;
        }
        Ok(())
    }

    #[inline(always)]
    fn pop<const N: usize>(&mut self, stack: Stack) -> Result<[u64; N], Abandon> {
        let below = self.below(stack, N)?;
        let mut cells = [0; N];
        cells.copy_from_slice(&self.context.memory.cells(stack)[below + 1..][..N]);
        if stack == Stack::Data {
            cells[N - 1] = self.top;
        }
        self.lower_to(stack, below);
        Ok(cells)
    }

    #[inline(always)]
    fn push<const N: usize>(&mut self, stack: Stack, cells: [u64; N]) -> Result<(), Abandon> {
        let depth = self.depths[stack as usize];
        if depth > Stack::CAPACITY - N {
            return Err(Exception::overflow(stack).into());
        }
        self.context.memory.cells(stack)[depth + 1..][..N].copy_from_slice(&cells);
        self.depths[stack as usize] = depth + N;
        if let (Stack::Data, Some(&top)) = (stack, cells.last()) {
            self.top = top;
        }
        Ok(())
    }

    #[inline(always)]
    fn pop_floats<const N: usize>(&mut self) -> Result<[f64; N], Abandon> {
        Ok(self.pop(Stack::Float)?.map(f64::from_bits))
    }

    #[inline(always)]
    fn push_floats<const N: usize>(&mut self, floats: [f64; N]) -> Result<(), Abandon> {
        self.push(Stack::Float, floats.map(f64::to_bits))
    }

    #[inline(always)]
    fn discard(&mut self, stack: Stack, count: usize) -> Result<(), Abandon> {
        let below = self.below(stack, count)?;
        self.lower_to(stack, below);
        Ok(())
    }

    #[inline(always)]
    fn pick(&mut self, stack: Stack, depth: u64) -> Result<u64, Abandon> {
        self.peek(stack, depth.min(Stack::CAPACITY as u64) as usize)
    }

    #[inline(always)]
    fn depth(&mut self, stack: Stack) -> u64 {
        self.depths[stack as usize] as u64
    }

    #[inline(always)]
    fn fetch(&mut self, width: Width, address: u64, _: Content) -> Result<u64, Abandon> {
        let memory = &self.context.memory;
        let cell = match width {
            Width::Byte => memory.get(address).map(|bytes| u8::from_le_bytes(bytes).into()),
            Width::Word => memory.get(address).map(|bytes| u16::from_le_bytes(bytes).into()),
            Width::Long => memory.get(address).map(|bytes| u32::from_le_bytes(bytes).into()),
            Width::Cell => memory.get(address).map(u64::from_le_bytes),
        };
        Ok(cell.ok_or(Exception::InvalidAddress)?)
    }

    #[inline(always)]
    fn store(&mut self, width: Width, address: u64, cell: u64, content: Content) -> Result<(), Abandon> {
        let memory = &mut self.context.memory;
        let stored = match width {
            Width::Byte => memory.set::<1>(address, cell),
            Width::Word => memory.set::<2>(address, cell),
            Width::Long => memory.set::<4>(address, cell),
            Width::Cell => memory.set::<8>(address, cell),
        };
        stored.ok_or(Exception::InvalidAddress)?;
        if content == Content::Setting {
            self.context.observer.cell_stored(address as u32);
        }
        Ok(())
    }

    #[inline(always)]
    fn serve(&mut self, service: Service, arguments: Arguments) -> Result<Results, Abandon> {
        let Context { memory, devices, .. } = self.context;
        service.perform(memory.arena(), devices, arguments).map_err(Abandon::Instruction)
    }

    #[inline(always)]
    fn return_address(&mut self, pc: u32) -> u64 {
        pc.into()
    }

    #[inline(always)]
    fn fork(&mut self, cell: u64, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        rest(self, cell != 0)
    }

    #[inline(always)]
    fn fault_if_zero(&mut self, cell: u64, exception: Exception) -> Result<(), Abandon> {
        if cell == 0 { Err(exception.into()) } else { Ok(()) }
    }

    #[inline(always)]
    fn branch_to(&mut self, pc: u32, target: u64) -> Outcome<Self> {
        let (observer, to) = (&mut self.context.observer, narrow(target));
        observer.branched_to(to);
        Self::pause_if(to <= pc && observer.loop_repeats(to), target)
    }

    #[inline(always)]
    fn begin_word(&mut self, word: u64) -> Outcome<Self> {
        Self::pause_if(self.context.observer.code_starts(narrow(word)), word)
    }

    #[inline(always)]
    fn dispatch(&mut self, next: u32, word: u64) -> Outcome<Self> {
        self.context.observer.dispatched(next, narrow(word));
        self.begin_word(word)
    }
}
