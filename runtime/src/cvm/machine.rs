//! What an instruction's meaning is written against.

use super::{Binary, Content, Flag, Layout, Revision, Service, Stack, Width};
use crate::Fault;

/// A two-stack machine. The interpreter is one, over numbers; the word compiler is another, over symbols.
///
/// An `Err` abandons the instruction. What it means is up to the implementation.
pub trait StackMachine: Sized {
    type Cell: Copy;
    type Break;

    fn revision(&self) -> Revision;
    fn layout(&self) -> &Layout;

    fn constant(&mut self, number: u16) -> Self::Cell;
    fn apply(&mut self, function: Binary, a: Self::Cell, b: Self::Cell) -> Self::Cell;

    /// The top cells of the parameter stack, top last.
    fn peek<const N: usize>(&mut self) -> Result<[Self::Cell; N], Self::Break>;
    fn pop<const N: usize>(&mut self) -> Result<[Self::Cell; N], Self::Break>;
    fn push(&mut self, cell: Self::Cell) -> Result<(), Self::Break>;
    /// Pushes no more cells than the instruction has popped, so there is room.
    fn replace<const N: usize>(&mut self, cells: [Self::Cell; N]);

    fn peek_return(&mut self, depth: u16) -> Result<Self::Cell, Self::Break>;
    fn pop_return(&mut self) -> Result<Self::Cell, Self::Break>;
    fn push_return(&mut self, cell: Self::Cell) -> Result<(), Self::Break>;
    /// Pushes a cell on the return stack in the room of one that the instruction popped from either stack.
    fn replace_return(&mut self, cell: Self::Cell);

    /// The address of a stack's top cell.
    fn pointer(&mut self, stack: Stack) -> Self::Cell;

    fn flag(&mut self, flag: Flag) -> Self::Cell;
    fn set_flag(&mut self, flag: Flag, bit: Self::Cell);

    fn fetch(&mut self, width: Width, address: Self::Cell, content: Content) -> Result<Self::Cell, Self::Break>;
    fn store(&mut self, width: Width, address: Self::Cell, cell: Self::Cell) -> Result<(), Self::Break>;
    /// Runs a service on copies of the top cells. Those past its arity are ignored.
    fn serve(&mut self, service: Service, arguments: [Self::Cell; 3]) -> Result<Self::Cell, Self::Break>;

    fn ip(&mut self) -> Self::Cell;
    /// The IP as the guest gets to see it, on a stack.
    fn return_address(&mut self) -> Self::Cell;
    fn set_ip(&mut self, ip: Self::Cell);
    /// Sets the IP to one of the two ways out of a branch, as the instruction's last step. Any bytecode goes on at
    /// `resume`.
    fn branch_to(&mut self, ip: Self::Cell, resume: Option<u16>) -> Result<(), Self::Break>;

    /// Ends the instruction in one of two ways: `rest` is told whether the cell is nonzero. A compiler takes both ways.
    /// An instruction forks at most once, and before it changes memory.
    fn fork(&mut self, cell: Self::Cell, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self>;
    /// Tests a cell that is nearly always zero.
    fn is_unusually_nonzero(&mut self, cell: Self::Cell) -> Result<bool, Self::Break>;
    fn fault_if_zero(&mut self, cell: Self::Cell, fault: Fault) -> Result<(), Self::Break>;

    /// Ends the instruction with a jump to a word that may be another each time.
    fn dispatch(&mut self, word: Self::Cell) -> Outcome<Self>;

    /// Announces that the word at `pc` starts, before anything of it has run.
    fn begin_word(&mut self, pc: u16) -> Result<(), Self::Break>;
}

pub type Outcome<M> = Result<Flow<<M as StackMachine>::Cell>, <M as StackMachine>::Break>;

/// Where the machine goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow<Cell> {
    /// To the next word of the thread.
    Next,
    /// To the bytecode at this address, which follows the instruction.
    Continue(u16),
    /// To the word or bytecode at this address.
    Jump(Cell),
    /// The instruction is left to the machine's owner. It has had no effect yet.
    Special(Special),
}

/// An instruction that resets or ends the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Bye,
    Quit,
    Abort,
    /// No instruction at all.
    Invalid,
}
