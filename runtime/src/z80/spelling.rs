//! How each opcode is written. The cross-assembler reads this one way, and the disassembler the other. The table is
//! built from the bit fields that the instruction set is laid out in.
//!
//! An instruction is keyed by its Zilog spelling with `n` in place of its operand, such as `ld a,(n)`. Forms with IX
//! are those with HL plus a prefix, so they are not listed.

use std::sync::LazyLock;

/// How an instruction's operand follows its opcode.
#[derive(Clone, Copy)]
pub enum Operand {
    Byte,
    Cell,
    /// One signed byte, counted from the next instruction.
    Relative,
}

pub struct Opcode {
    pub bytes: Vec<u8>,
    pub operand: Option<Operand>,
}

const REGISTERS: [&str; 8] = ["b", "c", "d", "e", "h", "l", "(hl)", "a"];
const PAIRS: [&str; 4] = ["bc", "de", "hl", "sp"];
const STACKED_PAIRS: [&str; 4] = ["bc", "de", "hl", "af"];
const CONDITIONS: [&str; 8] = ["nz", "z", "nc", "c", "po", "pe", "p", "m"];
const ARITHMETIC: [&str; 8] = ["add a,", "adc a,", "sub ", "sbc a,", "and ", "xor ", "or ", "cp "];
const SHIFTS: [&str; 8] = ["rlc", "rrc", "rl", "rr", "sla", "sra", "sll", "srl"];
const ACCUMULATOR: [&str; 8] = ["rlca", "rrca", "rla", "rra", "daa", "cpl", "scf", "ccf"];
const BIT_OPERATIONS: [&str; 3] = ["bit", "res", "set"];
const BLOCK_OPERATIONS: [&str; 16] = [
    "ldi", "cpi", "ini", "outi", "ldd", "cpd", "ind", "outd", "ldir", "cpir", "inir", "otir", "lddr", "cpdr", "indr",
    "otdr",
];

const IRREGULAR: &[(&str, &[u8], Option<Operand>)] = &[
    ("nop", &[0x00], None),
    ("halt", &[0x76], None),
    ("ret", &[0xc9], None),
    ("exx", &[0xd9], None),
    ("ex af,af'", &[0x08], None),
    ("ex de,hl", &[0xeb], None),
    ("ex (sp),hl", &[0xe3], None),
    ("jp (hl)", &[0xe9], None),
    ("ld sp,hl", &[0xf9], None),
    ("ld (bc),a", &[0x02], None),
    ("ld a,(bc)", &[0x0a], None),
    ("ld (de),a", &[0x12], None),
    ("ld a,(de)", &[0x1a], None),
    ("di", &[0xf3], None),
    ("ei", &[0xfb], None),
    ("neg", &[0xed, 0x44], None),
    ("retn", &[0xed, 0x45], None),
    ("reti", &[0xed, 0x4d], None),
    ("im 0", &[0xed, 0x46], None),
    ("im 1", &[0xed, 0x56], None),
    ("im 2", &[0xed, 0x5e], None),
    ("ld i,a", &[0xed, 0x47], None),
    ("ld r,a", &[0xed, 0x4f], None),
    ("ld a,i", &[0xed, 0x57], None),
    ("ld a,r", &[0xed, 0x5f], None),
    ("rrd", &[0xed, 0x67], None),
    ("rld", &[0xed, 0x6f], None),
    ("out (n),a", &[0xd3], Some(Operand::Byte)),
    ("in a,(n)", &[0xdb], Some(Operand::Byte)),
    ("ld (n),hl", &[0x22], Some(Operand::Cell)),
    ("ld hl,(n)", &[0x2a], Some(Operand::Cell)),
    ("ld (n),a", &[0x32], Some(Operand::Cell)),
    ("ld a,(n)", &[0x3a], Some(Operand::Cell)),
    ("jp n", &[0xc3], Some(Operand::Cell)),
    ("call n", &[0xcd], Some(Operand::Cell)),
    ("djnz n", &[0x10], Some(Operand::Relative)),
    ("jr n", &[0x18], Some(Operand::Relative)),
];

/// Every spelling with its encoding. Of two encodings for one spelling, the shorter comes later.
pub fn opcodes() -> &'static [(String, Opcode)] {
    static OPCODES: LazyLock<Vec<(String, Opcode)>> = LazyLock::new(table);
    &OPCODES
}

pub fn find(spelling: &str) -> Option<&'static Opcode> {
    opcodes().iter().rfind(|(other, _)| other == spelling).map(|(_, opcode)| opcode)
}

/// Whether `text` is a register or a condition, and so cannot be a label.
pub fn is_reserved(text: &str) -> bool {
    let others = ["af", "af'", "(bc)", "(de)", "(sp)", "(c)"];
    [&REGISTERS[..], &PAIRS, &CONDITIONS, &others].iter().any(|names| names.contains(&text))
}

fn table() -> Vec<(String, Opcode)> {
    let mut table = Vec::new();
    let mut add = |spelling: String, bytes: &[u8], operand| {
        table.push((spelling, Opcode { bytes: bytes.into(), operand }));
    };
    // `y` is bits 3 to 5 of the opcode, `z` bits 0 to 2, and `p` bits 4 and 5.
    for (field, register) in REGISTERS.iter().enumerate() {
        let y = (field as u8) << 3;
        let (condition, arithmetic) = (CONDITIONS[field], ARITHMETIC[field]);
        add(format!("inc {register}"), &[0x04 | y], None);
        add(format!("dec {register}"), &[0x05 | y], None);
        add(format!("ld {register},n"), &[0x06 | y], Some(Operand::Byte));
        add(ACCUMULATOR[field].into(), &[0x07 | y], None);
        add(format!("ret {condition}"), &[0xc0 | y], None);
        add(format!("jp {condition},n"), &[0xc2 | y], Some(Operand::Cell));
        add(format!("call {condition},n"), &[0xc4 | y], Some(Operand::Cell));
        add(format!("{arithmetic}n"), &[0xc6 | y], Some(Operand::Byte));
        add(format!("rst ${y:02x}"), &[0xc7 | y], None);
        if *register != "(hl)" {
            add(format!("in {register},(c)"), &[0xed, 0x40 | y], None);
            add(format!("out (c),{register}"), &[0xed, 0x41 | y], None);
        }
        for (z, source) in (0..).zip(REGISTERS) {
            if (*register, source) != ("(hl)", "(hl)") {
                add(format!("ld {register},{source}"), &[0x40 | y | z], None);
            }
            add(format!("{arithmetic}{source}"), &[0x80 | y | z], None);
            add(format!("{} {source}", SHIFTS[field]), &[0xcb, y | z], None);
            for (x, operation) in (1..).zip(BIT_OPERATIONS) {
                add(format!("{operation} {field},{source}"), &[0xcb, x << 6 | y | z], None);
            }
        }
    }
    for (field, pair) in PAIRS.iter().enumerate() {
        let p = (field as u8) << 4;
        add(format!("jr {},n", CONDITIONS[field]), &[0x20 | p >> 1], Some(Operand::Relative));
        add(format!("ld {pair},n"), &[0x01 | p], Some(Operand::Cell));
        add(format!("inc {pair}"), &[0x03 | p], None);
        add(format!("add hl,{pair}"), &[0x09 | p], None);
        add(format!("dec {pair}"), &[0x0b | p], None);
        add(format!("pop {}", STACKED_PAIRS[field]), &[0xc1 | p], None);
        add(format!("push {}", STACKED_PAIRS[field]), &[0xc5 | p], None);
        add(format!("sbc hl,{pair}"), &[0xed, 0x42 | p], None);
        add(format!("ld (n),{pair}"), &[0xed, 0x43 | p], Some(Operand::Cell));
        add(format!("adc hl,{pair}"), &[0xed, 0x4a | p], None);
        add(format!("ld {pair},(n)"), &[0xed, 0x4b | p], Some(Operand::Cell));
    }
    for (index, operation) in (0..).zip(BLOCK_OPERATIONS) {
        add(operation.into(), &[0xed, 0xa0 | (index / 4) << 3 | (index % 4)], None);
    }
    for (spelling, bytes, operand) in IRREGULAR {
        add((*spelling).into(), bytes, *operand);
    }
    table
}
