//! The stack operations that all the machines decode to.

/// Gives a macro the names of all operations.
#[rustfmt::skip]
macro_rules! for_each_op {
    ($receiver:ident) => {
        $receiver! {
            // The word types of 2021.
            Colon Does Cell Alias IndirectAlias Value IndirectValue
            // The inner interpreter of the bytecode machines. The last three find their word's address on the stack.
            Next Nest RunDoes RunValue
            // Bytecode with operands.
            Call Jump JumpIndirect JumpRelative JumpIfSelected
            PushImmediate PushVariable PopVariable IncrementVariable DecrementVariable
            // Operations on the thread.
            Exit Execute Branch BranchIfZero Loop CountDown
            ByteLiteral CellLiteral StringLiteral SkipCode PushIp PopIp IncrementIp
            // The stacks.
            Dup DupIfNonzero Drop Swap Over Rot RotBack
            ToR FromR PairToR PairFromR DropR FirstOfR SecondOfR ThirdOfR
            ParameterPointer ReturnPointer ParameterDepth ReturnDepth
            // Arithmetic.
            Add Subtract Multiply DivMod Increment Decrement And Or Xor Not Equal Less
            ShiftLeft ShiftRight ShiftLeft8 ShiftRight8 Crc16
            // Flags.
            PushCarry ReplaceWithCarry ReplaceWithZero TestZero SelectZero SelectCarry InvertSelection
            // Memory and ports.
            Fetch Store FetchByte StoreByte Fill Move MoveDown Compare Find PortIn PortOut
            // The machine itself.
            Bye Quit Abort Invalid
        }
    };
}
pub(super) use for_each_op;

macro_rules! define_op {
    ($($op:ident)*) => {
        /// One instruction. [`execute`](super::execute) gives its meaning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op {
            $($op),*
        }

        impl Op {
            pub(super) const ALL: &[Self] = &[$(Self::$op),*];
        }
    };
}
for_each_op!(define_op);

/// The size of a memory access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Width {
    Byte = 1,
    Cell = 2,
}

/// A one-bit register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flag {
    Carry,
    Zero,
    /// The condition that the next conditional jump tests.
    Selected,
}

impl Flag {
    pub const ALL: [Self; 3] = [Self::Carry, Self::Zero, Self::Selected];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stack {
    Parameter,
    Return,
}

impl Stack {
    pub const ALL: [Self; 2] = [Self::Parameter, Self::Return];
}
