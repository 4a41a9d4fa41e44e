//! What an instruction's meaning is written against.

use super::{Binary, Content, Conversion, FloatBinary, FloatRelation, FloatUnary, Service, Stack, Ternary, Width};

/// A machine with four stacks. The interpreter is one, over numbers; a compiler is another, over symbols.
///
/// An `Err` abandons the instruction, which must then have had no effect. It is enough to put back the depths of the
/// stacks, because nothing can fail once an instruction has changed memory or a cell that was live before it.
pub trait StackMachine: Sized {
    type Cell: Copy;
    type Float: Copy;
    type Break;

    fn constant(&mut self, number: u64) -> Self::Cell;
    /// The number in an operand that says which cell of a stack is meant. A compiler has to know it.
    fn number(&mut self, operand: Self::Cell) -> Result<usize, Self::Break>;
    fn apply(&mut self, function: Binary, a: Self::Cell, b: Self::Cell) -> Self::Cell;
    fn apply_ternary(&mut self, function: Ternary, arguments: [Self::Cell; 3]) -> Self::Cell;

    fn apply_float(&mut self, function: FloatUnary, x: Self::Float) -> Self::Float;
    fn apply_floats(&mut self, function: FloatBinary, x: Self::Float, y: Self::Float) -> Self::Float;
    fn compare_floats(&mut self, relation: FloatRelation, x: Self::Float, y: Self::Float) -> Self::Cell;
    fn float_of(&mut self, conversion: Conversion, cell: Self::Cell) -> Self::Float;
    fn cell_of(&mut self, conversion: Conversion, float: Self::Float) -> Self::Cell;

    /// The cell that has `depth` others above it. None of these four is used on the float stack.
    fn peek(&mut self, stack: Stack, depth: usize) -> Result<Self::Cell, Self::Break>;
    fn poke(&mut self, stack: Stack, depth: usize, cell: Self::Cell) -> Result<(), Self::Break>;
    /// The top cell comes last.
    fn pop<const N: usize>(&mut self, stack: Stack) -> Result<[Self::Cell; N], Self::Break>;
    /// Pushes all of the cells or none.
    fn push<const N: usize>(&mut self, stack: Stack, cells: [Self::Cell; N]) -> Result<(), Self::Break>;
    fn pop_floats<const N: usize>(&mut self) -> Result<[Self::Float; N], Self::Break>;
    fn push_floats<const N: usize>(&mut self, floats: [Self::Float; N]) -> Result<(), Self::Break>;
    fn discard(&mut self, stack: Stack, count: usize) -> Result<(), Self::Break>;
    /// [`peek`](Self::peek) at a depth that may be computed. The float stack gives [`Conversion::Bits`].
    fn pick(&mut self, stack: Stack, depth: Self::Cell) -> Result<Self::Cell, Self::Break>;
    fn depth(&mut self, stack: Stack) -> Self::Cell;

    /// Extends with zeros.
    fn fetch(&mut self, width: Width, address: Self::Cell, content: Content) -> Result<Self::Cell, Self::Break>;
    fn store(
        &mut self,
        width: Width,
        address: Self::Cell,
        cell: Self::Cell,
        content: Content,
    ) -> Result<(), Self::Break>;
    /// Arguments and results past the service's [signature](Service::signature) mean nothing.
    fn serve(
        &mut self,
        service: Service,
        arguments: [Self::Cell; Service::MOST_ARGUMENTS],
    ) -> Result<[Self::Cell; Service::MOST_RESULTS], Self::Break>;

    /// An address in code as the guest gets to see it, on the return stack.
    fn return_address(&mut self, pc: u32) -> Self::Cell;

    /// Ends the instruction in one of two ways: `rest` is told whether the cell is nonzero. A compiler takes both ways.
    /// An instruction forks at most once, and before it changes memory.
    fn fork(&mut self, cell: Self::Cell, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self>;
    fn fault_if_zero(&mut self, cell: Self::Cell, exception: Exception) -> Result<(), Self::Break>;

    /// Ends the branch at `pc` in one of its ways. A loop repeats if the target is no higher.
    fn branch_to(&mut self, pc: u32, target: Self::Cell) -> Outcome<Self>;
    /// Ends the instruction with a jump to the start of a word, whose return address is on the return stack.
    fn begin_word(&mut self, word: Self::Cell) -> Outcome<Self>;
    /// The same for a word that may be another each time. `next` follows the instruction.
    fn dispatch(&mut self, next: u32, word: Self::Cell) -> Outcome<Self>;
}

pub type Outcome<M> = Result<Flow<<M as StackMachine>::Cell>, <M as StackMachine>::Break>;

/// Where the machine goes after an instruction. An address outside memory faults only when it is its turn to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow<Cell> {
    /// To this address, which follows the instruction.
    Continue(u32),
    Jump(Cell),
    /// To an address that came off the return stack.
    Return(Cell),
    /// The instruction is left to the machine's owner. It has had no effect yet, and its argument is the top cell.
    Special(Special),
}

/// An instruction after which the depth of a stack cannot be foreseen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    /// With a code that is not zero.
    Throw,
    SetDepth(Stack),
    Halt,
    /// No instruction at all, and so no argument.
    Invalid,
}

/// What the machine itself throws, with the codes of the standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    StackOverflow = -3,
    StackUnderflow = -4,
    ReturnStackOverflow = -5,
    ReturnStackUnderflow = -6,
    InvalidAddress = -9,
    DivisionByZero = -10,
    OutOfRange = -11,
    /// A file that is not open was used.
    NoSuchFile = -37,
    EndOfInput = -39,
    FloatStackOverflow = -44,
    FloatStackUnderflow = -45,
}

impl Exception {
    /// The standard has locals on the return stack, and so no codes for their own.
    #[inline]
    pub const fn overflow(stack: Stack) -> Self {
        match stack {
            Stack::Data => Self::StackOverflow,
            Stack::Return | Stack::Locals => Self::ReturnStackOverflow,
            Stack::Float => Self::FloatStackOverflow,
        }
    }

    #[inline]
    pub const fn underflow(stack: Stack) -> Self {
        match stack {
            Stack::Data => Self::StackUnderflow,
            Stack::Return | Stack::Locals => Self::ReturnStackUnderflow,
            Stack::Float => Self::FloatStackUnderflow,
        }
    }
}
