//! The opcodes. Snapshots hold them, so one that has been released never changes.

use super::Division::*;
use super::Op::*;
use super::Stack::{Data, Float, Locals, Return};
use super::{
    Binary as B, FileCall as F, FloatBinary as F2, FloatUnary as F1, HostCall as H, Routine as R, Shuffle as S,
};
use super::{Comparison, Conversion, FloatRelation, Op, Service, Width};

/// Opcode, mnemonic and meaning. A mnemonic without small letters is the Forth word that does the same.
pub const INSTRUCTIONS: &[(u8, &str, Op)] = &[
    (0x01, "EXIT", Exit),
    (0x02, "call", Call),
    (0x03, "tail-call", TailCall),
    (0x04, "EXECUTE", Execute),
    (0x05, "tail-execute", TailExecute),
    (0x06, "branch", Branch),
    (0x07, "0branch", BranchIfZero),
    (0x08, "of", Of),
    (0x09, "do", TransferPair(Data, Return)),
    (0x0a, "?do", DoUnlessEqual),
    (0x0b, "loop", Loop),
    (0x0c, "+loop", PlusLoop),
    (0x0d, "UNLOOP", DropReturn(2)),
    (0x0e, "try", Try),
    (0x0f, "end-try", EndTry),
    (0x10, "THROW", Throw),
    (0x11, "(BYE)", Halt),
    (0x14, "literal8", Literal(Width::Byte)),
    (0x15, "literal32", Literal(Width::Long)),
    (0x16, "literal64", Literal(Width::Cell)),
    (0x17, "float-literal", FloatLiteral),
    (0x18, "string", String),
    (0x19, ">local", Transfer(Data, Locals)),
    (0x1a, "local>", Transfer(Locals, Data)),
    (0x1b, "local@", FetchLocal),
    (0x1c, "local!", StoreLocal),
    (0x1d, "drop-locals", DropLocals),
    (0x20, "DUP", Shuffle(S::Dup)),
    (0x21, "DROP", Shuffle(S::Drop)),
    (0x22, "SWAP", Shuffle(S::Swap)),
    (0x23, "OVER", Shuffle(S::Over)),
    (0x24, "ROT", Shuffle(S::Rot)),
    (0x25, "-ROT", Shuffle(S::RotBack)),
    (0x26, "NIP", Shuffle(S::Nip)),
    (0x27, "TUCK", Shuffle(S::Tuck)),
    (0x28, "2DUP", Shuffle(S::DupPair)),
    (0x29, "2DROP", Shuffle(S::DropPair)),
    (0x2a, "2SWAP", Shuffle(S::SwapPairs)),
    (0x2b, "2OVER", Shuffle(S::OverPair)),
    (0x2c, "?DUP", DupIfNonzero),
    (0x2d, "PICK", Pick),
    (0x2e, ">R", Transfer(Data, Return)),
    (0x2f, "R>", Transfer(Return, Data)),
    (0x30, "R@", CopyReturn(0)),
    (0x31, "RDROP", DropReturn(1)),
    (0x32, "2>R", TransferPair(Data, Return)),
    (0x33, "2R>", TransferPair(Return, Data)),
    (0x34, "2R@", CopyReturnPair),
    (0x35, "I", CopyReturn(0)),
    (0x36, "I'", CopyReturn(1)),
    (0x37, "J", CopyReturn(2)),
    (0x38, "K", CopyReturn(4)),
    (0x39, "DEPTH", Depth(Data)),
    (0x3a, "return-depth", Depth(Return)),
    (0x3b, "FDEPTH", Depth(Float)),
    (0x3c, "set-depth", SetDepth(Data)),
    (0x3d, "set-return-depth", SetDepth(Return)),
    (0x3e, "set-float-depth", SetDepth(Float)),
    (0x3f, "set-locals-depth", SetDepth(Locals)),
    (0x40, "+", Binary(B::Add)),
    (0x41, "-", Binary(B::Subtract)),
    (0x42, "*", Binary(B::Multiply)),
    (0x43, "AND", Binary(B::And)),
    (0x44, "OR", Binary(B::Or)),
    (0x45, "XOR", Binary(B::Xor)),
    (0x46, "LSHIFT", Binary(B::ShiftLeft)),
    (0x47, "RSHIFT", Binary(B::ShiftRight)),
    (0x48, "ARSHIFT", Binary(B::ShiftRightSigned)),
    (0x49, "MIN", Binary(B::MinSigned)),
    (0x4a, "MAX", Binary(B::MaxSigned)),
    (0x4b, "1+", WithConstant(B::Add, 1)),
    (0x4c, "1-", WithConstant(B::Subtract, 1)),
    (0x4d, "2*", WithConstant(B::ShiftLeft, 1)),
    (0x4e, "2/", WithConstant(B::ShiftRightSigned, 1)),
    (0x4f, "CELLS", WithConstant(B::ShiftLeft, 3)),
    (0x50, "CELL+", WithConstant(B::Add, 8)),
    (0x51, "INVERT", WithConstant(B::Xor, -1)),
    (0x52, "NEGATE", Negate),
    (0x53, "ABS", Abs),
    (0x54, "/", Divide(Floored)),
    (0x55, "MOD", Remainder(Floored)),
    (0x56, "/MOD", DivideWithRemainder(Floored)),
    (0x57, "/S", Divide(Symmetric)),
    (0x58, "MODS", Remainder(Symmetric)),
    (0x59, "U/", Divide(Unsigned)),
    (0x5a, "UMOD", Remainder(Unsigned)),
    (0x5b, "M*", MultiplyToDouble(B::MultiplyHighSigned)),
    (0x5c, "UM*", MultiplyToDouble(B::MultiplyHigh)),
    (0x5d, "FM/MOD", DivideDouble(Floored)),
    (0x5e, "SM/REM", DivideDouble(Symmetric)),
    (0x5f, "UM/MOD", DivideDouble(Unsigned)),
    (0x60, "D+", AddDoubles),
    (0x61, "D-", SubtractDoubles),
    (0x62, "D<", DoubleLess(B::LessSigned)),
    (0x63, "DU<", DoubleLess(B::Less)),
    (0x64, "=", Compare(EQUAL)),
    (0x65, "<>", Compare(EQUAL.negated())),
    (0x66, "<", Compare(LESS)),
    (0x67, ">", Compare(LESS.swapped())),
    (0x68, "<=", Compare(LESS.swapped().negated())),
    (0x69, ">=", Compare(LESS.negated())),
    (0x6a, "U<", Compare(BELOW)),
    (0x6b, "U>", Compare(BELOW.swapped())),
    (0x6c, "U<=", Compare(BELOW.swapped().negated())),
    (0x6d, "U>=", Compare(BELOW.negated())),
    (0x6e, "0=", CompareWithZero(EQUAL)),
    (0x6f, "0<>", CompareWithZero(EQUAL.negated())),
    (0x70, "0<", CompareWithZero(LESS)),
    (0x71, "0>", CompareWithZero(LESS.swapped())),
    (0x74, "@", Fetch(Width::Cell)),
    (0x75, "!", Store(Width::Cell)),
    (0x76, "C@", Fetch(Width::Byte)),
    (0x77, "C!", Store(Width::Byte)),
    (0x78, "W@", Fetch(Width::Word)),
    (0x79, "W!", Store(Width::Word)),
    (0x7a, "L@", Fetch(Width::Long)),
    (0x7b, "L!", Store(Width::Long)),
    (0x7c, "+!", AddStore),
    (0x7d, "setting@", FetchSetting),
    (0x7e, "setting!", StoreSetting),
    (0x80, "FDUP", FloatShuffle(S::Dup)),
    (0x81, "FDROP", FloatShuffle(S::Drop)),
    (0x82, "FSWAP", FloatShuffle(S::Swap)),
    (0x83, "FOVER", FloatShuffle(S::Over)),
    (0x84, "FROT", FloatShuffle(S::Rot)),
    (0x85, "FPICK", FloatPick),
    (0x86, "F@", FetchFloat),
    (0x87, "F!", StoreFloat),
    (0x88, "bits>float", ToFloat(Conversion::Bits)),
    (0x89, "float>bits", FromFloat(Conversion::Bits)),
    (0x8a, "single>float", ToFloat(Conversion::SingleBits)),
    (0x8b, "float>single", FromFloat(Conversion::SingleBits)),
    (0x8c, "S>F", ToFloat(Conversion::Integer)),
    (0x8d, "F>S", FromFloat(Conversion::Integer)),
    (0x8e, "F=", FloatCompare(FLOAT_EQUAL)),
    (0x8f, "F<>", FloatCompare(FLOAT_EQUAL.negated())),
    (0x90, "F<", FloatCompare(FLOAT_LESS)),
    (0x91, "F>", FloatCompare(FLOAT_LESS.swapped())),
    (0x92, "F<=", FloatCompare(FLOAT_AT_MOST)),
    (0x93, "F>=", FloatCompare(FLOAT_AT_MOST.swapped())),
    (0x94, "F+", FloatBinary(F2::Add)),
    (0x95, "F-", FloatBinary(F2::Subtract)),
    (0x96, "F*", FloatBinary(F2::Multiply)),
    (0x97, "F/", FloatBinary(F2::Divide)),
    (0x98, "FMIN", FloatBinary(F2::Min)),
    (0x99, "FMAX", FloatBinary(F2::Max)),
    (0x9a, "F**", FloatBinary(F2::Power)),
    (0x9b, "FATAN2", FloatBinary(F2::Atan2)),
    (0x9c, "FNEGATE", FloatUnary(F1::Negate)),
    (0x9d, "FABS", FloatUnary(F1::Abs)),
    (0x9e, "FSQRT", FloatUnary(F1::Sqrt)),
    (0x9f, "FLOOR", FloatUnary(F1::Floor)),
    (0xa0, "FROUND", FloatUnary(F1::Round)),
    (0xa1, "FTRUNC", FloatUnary(F1::Truncate)),
    (0xa2, "FEXP", FloatUnary(F1::Exp)),
    (0xa3, "FEXPM1", FloatUnary(F1::ExpMinusOne)),
    (0xa4, "FLN", FloatUnary(F1::Ln)),
    (0xa5, "FLNP1", FloatUnary(F1::LnPlusOne)),
    (0xa6, "FLOG", FloatUnary(F1::Log10)),
    (0xa7, "FSIN", FloatUnary(F1::Sin)),
    (0xa8, "FCOS", FloatUnary(F1::Cos)),
    (0xa9, "FTAN", FloatUnary(F1::Tan)),
    (0xaa, "FASIN", FloatUnary(F1::Asin)),
    (0xab, "FACOS", FloatUnary(F1::Acos)),
    (0xac, "FATAN", FloatUnary(F1::Atan)),
    (0xad, "FSINH", FloatUnary(F1::Sinh)),
    (0xae, "FCOSH", FloatUnary(F1::Cosh)),
    (0xaf, "FTANH", FloatUnary(F1::Tanh)),
    (0xb0, "FASINH", FloatUnary(F1::Asinh)),
    (0xb1, "FACOSH", FloatUnary(F1::Acosh)),
    (0xb2, "FATANH", FloatUnary(F1::Atanh)),
    (0xb8, "MOVE", routine(R::Move)),
    (0xb9, "CMOVE", routine(R::CopyUpwards)),
    (0xba, "CMOVE>", routine(R::CopyDownwards)),
    (0xbb, "FILL", routine(R::Fill)),
    (0xbc, "COMPARE", routine(R::Compare)),
    (0xbd, "CAPSCOMPARE", routine(R::CompareCaseless)),
    (0xbe, "SCAN", routine(R::Scan)),
    (0xbf, "SKIP", routine(R::Skip)),
    (0xc0, "token", routine(R::Token)),
    (0xc1, "hash", routine(R::Hash)),
    (0xc2, "digits>", routine(R::Digits)),
    (0xc3, "double>bits", routine(R::DoubleToFloat)),
    (0xc4, "bits>double", routine(R::FloatToDouble)),
    (0xc5, "text>bits", routine(R::ParseFloat)),
    (0xc6, "bits>digits", routine(R::Represent)),
    (0xc7, "memory-size", routine(R::MemorySize)),
    (0xd0, "await-source", host(H::AwaitSource)),
    (0xd1, "KEY", host(H::Key)),
    (0xd2, "KEY?", host(H::KeyIsReady)),
    (0xd3, "argument", host(H::Argument)),
    (0xd4, "variable-text", host(H::EnvironmentVariable)),
    (0xd5, "real-time", host(H::RealTime)),
    (0xd6, "run-time", host(H::RunTime)),
    (0xd7, "sleep", host(H::Sleep)),
    (0xd8, "read-block", host(H::ReadBlock)),
    (0xd9, "write-block", host(H::WriteBlock)),
    (0xda, "PC@", host(H::PortIn)),
    (0xdb, "PC!", host(H::PortOut)),
    (0xdc, "decompile", host(H::Decompile)),
    (0xe0, "open", file(F::Open)),
    (0xe1, "open-source", file(F::OpenSource)),
    (0xe2, "CLOSE-FILE", file(F::Close)),
    (0xe3, "READ-FILE", file(F::Read)),
    (0xe4, "READ-LINE", file(F::ReadLine)),
    (0xe5, "WRITE-FILE", file(F::Write)),
    (0xe6, "EMIT-FILE", file(F::Emit)),
    (0xe7, "FLUSH-FILE", file(F::Flush)),
    (0xe8, "position@", file(F::Position)),
    (0xe9, "position!", file(F::Reposition)),
    (0xea, "size@", file(F::Size)),
    (0xeb, "size!", file(F::Resize)),
    (0xec, "DELETE-FILE", file(F::Delete)),
    (0xed, "RENAME-FILE", file(F::Rename)),
    (0xee, "FILE-STATUS", file(F::Status)),
    (0xef, "file-name", file(F::Name)),
    (0xf0, "file-identity", file(F::Identity)),
];

const EQUAL: Comparison<B> = Comparison::of(B::Equal);
const LESS: Comparison<B> = Comparison::of(B::LessSigned);
const BELOW: Comparison<B> = Comparison::of(B::Less);
const FLOAT_EQUAL: Comparison<FloatRelation> = Comparison::of(FloatRelation::Equal);
const FLOAT_LESS: Comparison<FloatRelation> = Comparison::of(FloatRelation::Less);
const FLOAT_AT_MOST: Comparison<FloatRelation> = Comparison::of(FloatRelation::LessOrEqual);

const fn routine(routine: R) -> Op {
    Serve(Service::Routine(routine))
}

const fn host(call: H) -> Op {
    Serve(Service::Host(call))
}

const fn file(call: F) -> Op {
    Serve(Service::File(call))
}

static BY_OPCODE: [(&str, Op); 256] = {
    let mut table = [("invalid", Invalid); _];
    let mut rest = INSTRUCTIONS;
    while let [(opcode, mnemonic, op), later @ ..] = rest {
        assert!(matches!(table[*opcode as usize].1, Invalid), "an opcode is used twice");
        (table[*opcode as usize], rest) = ((*mnemonic, *op), later);
    }
    table
};

impl Service {
    /// The service that comes at this index among all, in the order of their opcodes.
    pub const fn nth(mut index: usize) -> Option<Self> {
        let mut rest = INSTRUCTIONS;
        while let [(.., op), later @ ..] = rest {
            match *op {
                Serve(service) if index == 0 => return Some(service),
                Serve(_) => index -= 1,
                _ => {}
            }
            rest = later;
        }
        None
    }
}

impl Op {
    pub const fn decode(opcode: u8) -> Self {
        BY_OPCODE[opcode as usize].1
    }

    pub const fn mnemonic(opcode: u8) -> &'static str {
        BY_OPCODE[opcode as usize].0
    }
}
