//! The revisions of the portable machine. Each is a table of opcodes and addresses, and no other file names one.

use std::hint::select_unpredictable;

use super::Op::{self, *};
use super::header;

/// Gives a macro each revision with its [`Spec`]. Snapshots store a position in this list, so it only grows at the end.
macro_rules! for_each_revision {
    ($receiver:ident) => {
        $receiver! {
            Y2021: SPEC_2021, Y2022: SPEC_2022, Y2023: SPEC_2023,
            Y2021Aug: SPEC_2021_AUG, Y2021Oct: SPEC_2021_OCT, Y2022Mar: SPEC_2022_MAR
        }
    };
}
pub(super) use for_each_revision;

const SPEC_2021: Spec = Spec {
    name: "cvm-2021",
    encoding: Encoding::TypedWords(&WORDS_2021),
    has_header: true,
    newest_word: header::LATEST,
    underflow: Underflow::Faults,
    variables_size: 0x90,
    assignment_flag: None,
    arithmetic_sets_carry: true,
    arithmetic_sets_zero: false,
    byte_shifts_set_carry: true,
};

const SPEC_2021_AUG: Spec = Spec {
    name: "cvm-2021-08-13",
    encoding: Encoding::TypedWords(&WORDS_2021_AUG),
    newest_word: header::CURRENT,
    underflow: Underflow::SpoilsCanary,
    ..SPEC_2021
};

const SPEC_2021_OCT: Spec = Spec {
    name: "cvm-2021-10-30",
    encoding: Encoding::BuiltInRoutines(&[OPCODES_2021_OCT, BUILT_IN_ROUTINES]),
    ..SPEC_2022
};

const SPEC_2022: Spec = Spec {
    name: "cvm-2022",
    newest_word: header::CURRENT,
    underflow: Underflow::ShowsInDepth,
    encoding: Encoding::BuiltInRoutines(&[OPCODES_2022, BUILT_IN_ROUTINES]),
    arithmetic_sets_zero: true,
    byte_shifts_set_carry: false,
    ..SPEC_2021
};

const SPEC_2022_MAR: Spec = Spec { name: "cvm-2022-03-16", variables_size: 0x90, assignment_flag: None, ..SPEC_2023 };

const SPEC_2023: Spec = Spec {
    name: "cvm-2023",
    encoding: Encoding::Bytecode { opcodes: &OPCODES_2023, next: 3 },
    has_header: false,
    variables_size: 0x100,
    assignment_flag: Some(0x18),
    arithmetic_sets_carry: false,
    arithmetic_sets_zero: false,
    ..SPEC_2022
};

/// All that sets one revision apart. The interpreter is instantiated for each, so reading this costs it nothing.
pub struct Spec {
    /// The machine's name on the command line.
    name: &'static str,
    encoding: Encoding,
    /// Whether an image starts with a [`header`](super::header) that names its first word and its prompt. Without one
    /// it starts with code, and [`Op::Quit`] and [`Op::Abort`] only empty their own stack.
    pub has_header: bool,
    /// The cell of that header that points at the image's last word.
    pub(super) newest_word: u16,
    pub(super) underflow: Underflow,
    /// How far below the return stack the system variables start.
    pub(super) variables_size: u16,
    /// The system variable that `TO` sets, to make the next value store instead of fetch.
    pub(super) assignment_flag: Option<u16>,
    pub(super) arithmetic_sets_carry: bool,
    pub(super) arithmetic_sets_zero: bool,
    pub(super) byte_shifts_set_carry: bool,
}

/// Who notices that a word has taken more cells than the stack had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Underflow {
    /// The machine does, at once.
    Faults,
    /// The image does, between two words, from the stack's depth.
    ShowsInDepth,
    /// The image also looks at the two cells under the stack, which [`Op::Abort`] sets to zero.
    SpoilsCanary,
}

#[derive(Clone, Copy)]
enum Encoding {
    /// A word starts with a type byte, and a native word is one operation. By the first two bytes.
    TypedWords(&'static [Table; 256]),
    /// Bytecode by its opcode, and then by address the [`ROUTINES`] that start at 0 whatever memory holds.
    BuiltInRoutines(&'static [Table; 2]),
    /// Bytecode whose image has those routines, from the address `next`.
    Bytecode { opcodes: &'static Table, next: u16 },
}

macro_rules! define_revision {
    ($($revision:ident: $spec:ident),*) => {
        /// Which of Collapse OS's portable machines.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Revision {
            $($revision),*
        }

        impl Revision {
            pub const ALL: [Self; [$(Self::$revision),*].len()] = [$(Self::$revision),*];

            #[inline(always)]
            pub const fn spec(self) -> &'static Spec {
                match self {
                    $(Self::$revision => &$spec),*
                }
            }
        }
    };
}
for_each_revision!(define_revision);

impl Revision {
    /// The machine's name on the command line.
    pub const fn name(self) -> &'static str {
        self.spec().name
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|revision| revision.name() == name)
    }

    /// Whether words start with a type byte. Such a machine has no bytecode.
    #[inline(always)]
    pub const fn has_typed_words(self) -> bool {
        matches!(self.spec().encoding, Encoding::TypedWords(_))
    }

    /// The operation at `pc`, given the first two bytes there. It takes no branch, as the interpreter depends on it.
    #[inline(always)]
    pub fn decode(self, pc: u16, [first, second]: [u8; 2]) -> Op {
        let pair = usize::from(u16::from_be_bytes([first, second]));
        let first = usize::from(first);
        match self.spec().encoding {
            Encoding::TypedWords(words) => words.as_flattened()[pair],
            Encoding::BuiltInRoutines(tables) => {
                let index = select_unpredictable(usize::from(pc) < ROUTINES.len(), 256 + usize::from(pc & 0xff), first);
                tables.as_flattened()[index]
            }
            Encoding::Bytecode { opcodes, .. } => opcodes[first],
        }
    }

    /// How many bytes at `pc` decide the operation, given the first of them.
    pub fn deciding_bytes(self, pc: u16, first: u8) -> u16 {
        match self.spec().encoding {
            Encoding::TypedWords(_) if first == NATIVE_TYPE => 2,
            Encoding::BuiltInRoutines(_) if usize::from(pc) < ROUTINES.len() => 0,
            _ => 1,
        }
    }

    /// The bytes that start an operation, for those that this machine has.
    pub fn encode(self, op: Op) -> Option<Vec<u8>> {
        let find = |table: &Table| table.iter().position(|&entry| entry == op).map(|byte| byte as u8);
        match self.spec().encoding {
            Encoding::TypedWords(words) => find(&words[usize::from(NATIVE_TYPE)])
                .map(|index| vec![NATIVE_TYPE, index])
                .or_else(|| words.iter().position(|table| table[0] == op).map(|kind| vec![kind as u8])),
            Encoding::BuiltInRoutines([opcodes, _]) | Encoding::Bytecode { opcodes, .. } => {
                find(opcodes).map(|opcode| vec![opcode])
            }
        }
    }

    /// Where bytecode goes for [`Op::Next`]. The other [`ROUTINES`] follow it.
    #[inline(always)]
    pub const fn next_address(self) -> Option<u16> {
        match self.spec().encoding {
            Encoding::TypedWords(_) => None,
            Encoding::BuiltInRoutines(_) => Some(0),
            Encoding::Bytecode { next, .. } => Some(next),
        }
    }
}

/// The type byte of a native word.
pub const NATIVE_TYPE: u8 = 0;
/// The opcode of [`Op::Jump`] on all bytecode machines.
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

static WORDS_2021: [Table; 256] = typed_words(NATIVES_2021);
static WORDS_2021_AUG: [Table; 256] = typed_words(table(NATIVES_2021, &[(6, &[SkipCode])]));

/// By a word's first two bytes.
const fn typed_words(natives: Table) -> [Table; 256] {
    let mut words = [natives; 256];
    let mut kind = NATIVE_TYPE as usize + 1;
    while kind < words.len() {
        words[kind] = [WORD_TYPES_2021[kind]; 256];
        kind += 1;
    }
    words
}

#[rustfmt::skip]
const SHARED_OPCODES: Table = table([Invalid; 256], &[
    (0, &[Dup, Drop, PushImmediate, PushVariable, Swap, Over, Rot]),
    (8, &[BranchIfZero, CountDown, Call]), (JUMP_OPCODE, &[Jump]),
    (17, &[JumpIndirect]), (21, &[Execute]), (26, &[DropR]), (30, &[Branch]), (38, &[Not, And, Or, Xor]),
    (51, &[PortOut, PortIn, Multiply, DivMod, Quit, Abort, ReturnDepth, ParameterDepth, Bye]),
    (60, &[FirstOfR, FromR, ToR, FetchByte, Fetch, Store, StoreByte]),
]);

/// The inner interpreter of a bytecode machine, one byte each.
const ROUTINES: [Op; 4] = [Next, Nest, RunDoes, RunValue];
const BUILT_IN_ROUTINES: Table = table([Invalid; 256], &[(0, &ROUTINES)]);

#[rustfmt::skip]
const OPCODES_2022: Table = table(SHARED_OPCODES, &[
    (7, &[RotBack]), (12, &[JumpRelative, JumpIfSelected, SelectZero, SelectCarry, InvertSelection]),
    (18, &[TestZero]), (20, &[ReplaceWithCarry]), (22, &[PopVariable, IncrementVariable, DecrementVariable]),
    (28, &[PopIp, PushIp]), (31, &[IncrementIp]), (34, &[Increment, Decrement]), (49, &[Find, Compare]),
    (67, &[ShiftRight, ShiftLeft, ShiftRight8, ShiftLeft8, Add, Subtract]),
]);

const OPCODES_2021_OCT: Table = table(OPCODES_2022, &[(17, &[Invalid]), (19, &[ReplaceWithZero]), (38, &[Invalid])]);

#[rustfmt::skip]
const OPCODES_2023: Table = table(SHARED_OPCODES, &[
    (7, &[Next]), (12, &[Nest, Exit, DupIfNonzero, ByteLiteral, CellLiteral]), (18, &[RunDoes, RunValue]),
    (28, &[Add, Subtract]), (33, &[Less]),
]);
