//! The three instruction sets, as tables from bytes to stack operations.

use std::hint::select_unpredictable;

use super::Op::{self, *};
use crate::Dialect;

/// Which of Collapse OS's portable machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Revision {
    Y2021,
    Y2022,
    Y2023,
}

impl Revision {
    pub const ALL: [Self; 3] = [Self::Y2021, Self::Y2022, Self::Y2023];

    /// The machine's name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Y2021 => "cvm-2021",
            Self::Y2022 => "cvm-2022",
            Self::Y2023 => "cvm-2023",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|revision| revision.name() == name)
    }

    pub(super) const fn dialect(self) -> Dialect {
        match self {
            Self::Y2021 => Dialect::CollapseOs2021,
            Self::Y2022 => Dialect::CollapseOs2022,
            Self::Y2023 => Dialect::CollapseOs2023,
        }
    }

    /// The operation at `pc`, given the first two bytes there. It takes no branch, as the interpreter depends on it.
    #[inline(always)]
    pub fn decode(self, pc: u16, [first, second]: [u8; 2]) -> Op {
        let pair = usize::from(u16::from_be_bytes([first, second]));
        let first = usize::from(first);
        match self {
            Self::Y2021 => WORDS_2021.as_flattened()[pair],
            Self::Y2022 => {
                let index =
                    select_unpredictable(usize::from(pc) < ROUTINES_2022.len(), 256 + usize::from(pc & 0xff), first);
                const { &[OPCODES_2022, table([Invalid; 256], &[(0, &ROUTINES_2022)])] }.as_flattened()[index]
            }
            Self::Y2023 => (const { &OPCODES_2023 })[first],
        }
    }

    /// How many bytes at `pc` decide the operation, given the first of them.
    pub fn deciding_bytes(self, pc: u16, first: u8) -> u16 {
        match self {
            Self::Y2021 if first == NATIVE_TYPE => 2,
            Self::Y2022 if usize::from(pc) < ROUTINES_2022.len() => 0,
            _ => 1,
        }
    }

    /// The bytes that start an operation, for those that this machine has.
    pub fn encode(self, op: Op) -> Option<Vec<u8>> {
        let find = |table: &Table| table.iter().position(|&entry| entry == op).map(|byte| byte as u8);
        match self {
            Self::Y2021 => find(&NATIVES_2021)
                .map(|index| vec![NATIVE_TYPE, index])
                .or(find(&WORD_TYPES_2021).map(|kind| vec![kind])),
            Self::Y2022 => find(&OPCODES_2022).map(|opcode| vec![opcode]),
            Self::Y2023 => find(&OPCODES_2023).map(|opcode| vec![opcode]),
        }
    }

    /// Where bytecode goes for [`Op::Next`]. [`Op::Nest`], [`Op::RunDoes`] and [`Op::RunValue`] follow it.
    #[inline(always)]
    pub const fn next_address(self) -> Option<u16> {
        match self {
            Self::Y2021 => None,
            Self::Y2022 => Some(0),
            Self::Y2023 => Some(3),
        }
    }
}

pub(super) const NATIVE_TYPE: u8 = 0;
/// The opcode of [`Op::Jump`] on both bytecode machines.
pub(super) const JUMP_OPCODE: u8 = 11;

type Table = [Op; 256];

/// Lays runs of operations over a table, each from its first byte upward.
const fn table(mut base: Table, runs: &[(u8, &[Op])]) -> Table {
    let mut run = 0;
    while run < runs.len() {
        let (first, ops) = runs[run];
        let mut index = 0;
        while index < ops.len() {
            base[first as usize + index] = ops[index];
            index += 1;
        }
        run += 1;
    }
    base
}

#[rustfmt::skip]
const WORD_TYPES_2021: Table = table([Invalid; 256], &[
    (0x01, &[Colon, Cell]), (0x04, &[Alias]), (0x08, &[Value]),
    (0x81, &[Does, Cell]), (0x84, &[IndirectAlias]), (0x88, &[IndirectValue]),
]);

#[rustfmt::skip]
const NATIVES_2021: Table = table([Invalid; 256], &[
    (0, &[Exit, Branch, BranchIfZero, Loop, ByteLiteral, CellLiteral, StringLiteral, ToR, FromR, PairToR]),
    (10, &[PairFromR, Execute, Rot, Dup, DupIfNonzero, Drop, Swap, Over, And, Or]),
    (20, &[Xor, Not, Add, Subtract, Multiply, DivMod, Store, Fetch, StoreByte, FetchByte]),
    (30, &[PortOut, PortIn, FirstOfR, SecondOfR, ThirdOfR, Bye, Abort, Quit, Compare, Equal]),
    // 44 is TICKS, a delay that the portable machine does not keep.
    (40, &[Less, Find, Increment, Decrement, Drop, RotBack, Crc16, PushCarry, ShiftRight, ShiftLeft]),
    (50, &[ShiftRight8, ShiftLeft8, ParameterPointer, ReturnPointer, Fill, Move, MoveDown]),
]);

/// By a word's first two bytes.
static WORDS_2021: [Table; 256] = {
    let mut words = [NATIVES_2021; 256];
    let mut kind = NATIVE_TYPE as usize + 1;
    while kind < words.len() {
        words[kind] = [WORD_TYPES_2021[kind]; 256];
        kind += 1;
    }
    words
};

#[rustfmt::skip]
const SHARED_OPCODES: Table = table([Invalid; 256], &[
    (0, &[Dup, Drop, PushImmediate, PushVariable, Swap, Over, Rot]),
    (8, &[BranchIfZero, CountDown, Call]), (JUMP_OPCODE, &[Jump]),
    (17, &[JumpIndirect]), (21, &[Execute]), (26, &[DropR]), (30, &[Branch]), (38, &[Not, And, Or, Xor]),
    (51, &[PortOut, PortIn, Multiply, DivMod, Quit, Abort, ReturnDepth, ParameterDepth, Bye]),
    (60, &[FirstOfR, FromR, ToR, FetchByte, Fetch, Store, StoreByte]),
]);

/// In 2022 the first four addresses are these routines, whatever memory holds.
const ROUTINES_2022: [Op; 4] = [Next, Nest, RunDoes, RunValue];

#[rustfmt::skip]
const OPCODES_2022: Table = table(SHARED_OPCODES, &[
    (7, &[RotBack]), (12, &[JumpRelative, JumpIfSelected, SelectZero, SelectCarry, InvertSelection]),
    (18, &[TestZero]), (20, &[ReplaceWithCarry]), (22, &[PopVariable, IncrementVariable, DecrementVariable]),
    (28, &[PopIp, PushIp]), (31, &[IncrementIp]), (34, &[Increment, Decrement]), (49, &[Find, Compare]),
    (67, &[ShiftRight, ShiftLeft, ShiftRight8, ShiftLeft8, Add, Subtract]),
]);

#[rustfmt::skip]
const OPCODES_2023: Table = table(SHARED_OPCODES, &[
    (7, &[Next]), (12, &[Nest, Exit, DupIfNonzero, ByteLiteral, CellLiteral]), (18, &[RunDoes, RunValue]),
    (28, &[Add, Subtract]), (33, &[Less]),
]);
