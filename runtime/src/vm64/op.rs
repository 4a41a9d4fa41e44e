//! What an opcode decodes to. [`execute`](super::execute) gives the meaning of each.

use super::{Binary, Conversion, Division, FloatBinary, FloatRelation, FloatUnary, Service, Stack};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Invalid,
    Exit,
    Call,
    /// Goes to a word without pushing a return address.
    TailCall,
    Execute,
    TailExecute,
    Branch,
    BranchIfZero,
    /// Drops two equal cells, or else only the top one and branches.
    Of,
    /// Moves a limit and an index to the return stack, and branches if they are equal.
    DoUnlessEqual,
    Loop,
    PlusLoop,
    /// Pushes an exception frame. A throw goes on at the target.
    Try,
    EndTry,
    Throw,
    Halt,

    /// Pushes its operand, with the sign extended.
    Literal(Width),
    FloatLiteral,
    /// Pushes the address and length of the text that follows its operand, and goes on after that.
    String,

    Shuffle(Shuffle),
    FloatShuffle(Shuffle),
    DupIfNonzero,
    Pick,
    FloatPick,
    Depth(Stack),
    /// Cells that it adds are zero.
    SetDepth(Stack),
    /// Moves one cell from the top of one stack to the top of another.
    Transfer(Stack, Stack),
    /// The same for two cells, which keep their order.
    TransferPair(Stack, Stack),
    /// Copies the cell at this depth of the return stack.
    CopyReturn(u8),
    CopyReturnPair,
    DropReturn(u8),
    /// These three take a depth or a count as their operand.
    FetchLocal,
    StoreLocal,
    DropLocals,

    Binary(Binary),
    /// The top cell is the first argument.
    WithConstant(Binary, i8),
    Negate,
    Abs,
    Compare(Comparison<Binary>),
    CompareWithZero(Comparison<Binary>),
    Divide(Division),
    Remainder(Division),
    DivideWithRemainder(Division),
    /// Has the function that gives the high cell.
    MultiplyToDouble(Binary),
    DivideDouble(Division),
    AddDoubles,
    SubtractDoubles,
    /// Has the function that compares the high cells.
    DoubleLess(Binary),

    Fetch(Width),
    Store(Width),
    AddStore,
    FetchSetting,
    StoreSetting,

    FloatUnary(FloatUnary),
    FloatBinary(FloatBinary),
    FloatCompare(Comparison<FloatRelation>),
    FetchFloat,
    StoreFloat,
    ToFloat(Conversion),
    FromFloat(Conversion),

    Serve(Service),
}

impl Op {
    /// The number that follows the opcode, low byte first.
    #[inline(always)]
    pub const fn operand(self) -> Option<Width> {
        match self {
            Self::Literal(width) => Some(width),
            Self::FloatLiteral => Some(Width::Cell),
            Self::FetchLocal | Self::StoreLocal | Self::DropLocals => Some(Width::Byte),
            Self::Call | Self::TailCall | Self::String => Some(Width::Long),
            _ if self.branches() => Some(Width::Long),
            _ => None,
        }
    }

    /// Whether the operand is an address within the same word.
    #[inline(always)]
    pub const fn branches(self) -> bool {
        use Op::*;
        matches!(self, Branch | BranchIfZero | Of | DoUnlessEqual | Loop | PlusLoop | Try)
    }

    /// The bytes of the opcode and its operand.
    #[inline(always)]
    pub const fn size(self) -> u32 {
        if let Some(width) = self.operand() { 1 + width as u32 } else { 1 }
    }
}

/// The size of a memory access, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Width {
    Byte = 1,
    Word = 2,
    Long = 4,
    Cell = 8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shuffle {
    Dup,
    Drop,
    Swap,
    Over,
    Rot,
    RotBack,
    Nip,
    Tuck,
    DupPair,
    DropPair,
    SwapPairs,
    OverPair,
}

/// A relation that gives a Forth flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison<Relation> {
    pub relation: Relation,
    pub is_swapped: bool,
    pub is_negated: bool,
}

impl<Relation: Copy> Comparison<Relation> {
    pub(super) const fn of(relation: Relation) -> Self {
        Self { relation, is_swapped: false, is_negated: false }
    }

    /// The relation's arguments.
    #[inline(always)]
    pub(super) fn order<T>(self, [a, b]: [T; 2]) -> (T, T) {
        if self.is_swapped { (b, a) } else { (a, b) }
    }

    pub(super) const fn swapped(self) -> Self {
        Self { is_swapped: true, ..self }
    }

    pub(super) const fn negated(self) -> Self {
        Self { is_negated: true, ..self }
    }
}
