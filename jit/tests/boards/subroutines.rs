//! Random programs of many subroutines, which are too large to inline and run at many depths of the stacks.
//!
//! The stacks start near the edges of memory, of a page, of ROM and of the code, and pointers aim at them.

use crate::choices::Choices;
use crate::lockstep::Program;

const ORIGIN: u16 = 0x0400;
const COUNTERS: u16 = 0x6000;
/// More targets than a jump is tested for.
const TABLE_ENTRIES: u8 = 32;

/// The little that the generator needs of a CPU.
struct Isa {
    call: u8,
    ret: u8,
    jump: u8,
    increment: u8,
    /// Branches if the last result was not zero, and if it was.
    branches: [u8; 2],
    drop_return_address: &'static [u8],
    /// Steps a counter in memory, and masks it.
    count: fn([u8; 2], u8) -> Vec<u8>,
    /// Jumps through the table at an address, by the last result, which is even.
    dispatch: fn([u8; 2]) -> Vec<u8>,
    /// Instructions that leave the stacks as deep as they were.
    work: fn(&mut Choices, [u8; 2]) -> Vec<u8>,
    /// Pushes onto one of the stacks, and the matching pops.
    pushes: [(&'static [u8], &'static [u8]); 2],
}

/// The data stack is on IX.
const Z80: Isa = Isa {
    call: 0xcd,
    ret: 0xc9,
    jump: 0xc3,
    increment: 0x3c,
    branches: [0x20, 0x28],
    drop_return_address: &[0xe1],
    count: |[low, high], mask| vec![0x3a, low, high, 0x3c, 0x32, low, high, 0xe6, mask],
    dispatch: |[low, high]| vec![0x21, low, high, 0x5f, 0x16, 0, 0x19, 0x5e, 0x23, 0x56, 0xeb, 0xe9],
    work: |choices, [low, high]| match (choices.u8(..10), choices.u8(..4)) {
        (0 | 1, near) => vec![0xdd, 0x86, near],                          // add a,(ix+d)
        (2, near) => vec![0xdd, 0x77, near],                              // ld (ix+d),a
        (3, _) => vec![0xc5, 0xd5, 0xe3, 0xc1, 0xd1],                     // two pushes, ex (sp),hl, two pops
        (4, near) => vec![0x21, near, 0, 0x39, 0xae],                     // xor a byte of the stack
        (5, near) => vec![0xe6, near, 0xc6, low, 0x6f, 0x26, high, 0x8e], // adc from near the pointer
        (6, 0) => vec![0xe6, 3, 0xc6, low, 0x6f, 0x26, high, 0x34],       // inc there
        (7, 0) => vec![0x3a, low, high],                                  // ld a,(pointer)
        (8, _) => vec![0x30, 2, 0x81, 0x4f],                              // unless carry: add a,c; ld c,a
        _ => vec![choices.pick(&[0x07, 0x0c, 0x13, 0x89, 0x9b, 0x4f, 0x2f])],
    },
    pushes: [(&[0xd5], &[0xd1]), (&[0xdd, 0x2b, 0xdd, 0x77, 0], &[0xdd, 0x23])],
};

/// The data stack is in the zero page, on X.
const MOS_6502: Isa = Isa {
    call: 0x20,
    ret: 0x60,
    jump: 0x4c,
    increment: 0x1a,
    branches: [0xd0, 0xf0],
    drop_return_address: &[0x68, 0x68],
    count: |[low, high], mask| vec![0xee, low, high, 0xad, low, high, 0x29, mask],
    // The target goes through a pointer in memory.
    dispatch: |[low, high]| {
        vec![0xa8, 0xb9, low, high, 0x8d, 0, 0x61, 0xc8, 0xb9, low, high, 0x8d, 1, 0x61, 0x6c, 0, 0x61]
    },
    work: |choices, [low, high]| match (choices.u8(..10), choices.u8(..4)) {
        (0 | 1, near) => vec![0x75, near],                     // adc d,x
        (2, near) => vec![0x95, near],                         // sta d,x
        (3, _) => vec![0x48, 0x08, 0x68, 0x7a],                // pha; php; pla; ply
        (4, near) => vec![0xda, 0xba, 0x5d, near, 0x01, 0xfa], // eor a byte of the stack
        (5, near) => vec![0x29, near, 0xa8, 0x79, low, high],  // adc from near the pointer
        (6, 0) => vec![0x29, 3, 0xa8, 0x99, low, high],        // sta there
        (7, 0) => vec![0xad, low, high],                       // lda pointer
        (8, _) => vec![0x90, 2, 0x49, 0x5a],                   // if carry: eor
        _ => vec![choices.pick(&[0x2a, 0x1a, 0xc8, 0x98, 0x4a, 0x38])],
    },
    pushes: [(&[0x48], &[0x68]), (&[0xca, 0x95, 0], &[0xe8])],
};

pub fn z80(choices: &mut Choices) -> Program {
    let [returns, data] = [(); 2].map(|()| choices.pick(&[0x8000u16, 0x8100, 0x0000, 0x0008, 0x4030, 0x03f0, 0x5000]));
    let data = if data == returns { data.wrapping_sub(0x60) } else { data };
    let ([sp_low, sp_high], [ix_low, ix_high]) = (returns.to_le_bytes(), data.to_le_bytes());
    let mut machine = format!("cpu = 'z80'\nstart = {ORIGIN}\n");
    if choices.bool() {
        machine += "[[device]]\nkind = 'console'\naddress = 0x4008\n";
        for (kind, start, end) in [("ram", 0, 0x4010), ("rom", 0x4010, 0x4014), ("ram", 0x4014, 0x1_0000)] {
            machine += &format!("[[memory]]\nkind = '{kind}'\nstart = {start}\nsize = {}\n", end - start);
        }
    }
    machine += &hints(choices, [("ix", data), ("sp", returns)]);
    let set_up = [0x31, sp_low, sp_high, 0xdd, 0x21, ix_low, ix_high];
    Program { machine, image: generate(choices, &Z80, &set_up, [data, returns]) }
}

pub fn mos6502(choices: &mut Choices) -> Program {
    let [returns, data] = [(); 2].map(|()| choices.pick(&[0xff, 0xfd, 0x80, 0x10, 0x02]));
    let stacks = [u16::from(data), 0x100 + u16::from(returns)];
    let machine = format!("cpu = '65c816'\nstart = {ORIGIN}\n") + &hints(choices, [("x", stacks[0]), ("s", stacks[1])]);
    let mut image = generate(choices, &MOS_6502, &[0xa2, returns, 0x9a, 0xa2, data], stacks);
    // A guest that has wandered into empty memory starts again.
    image[0xfffe..].copy_from_slice(&ORIGIN.to_le_bytes());
    Program { machine, image }
}

fn hints(choices: &mut Choices, [data, returns]: [(&str, u16); 2]) -> String {
    let has_bases = choices.bool();
    let stack = |(register, base)| {
        format!("{{ register = '{register}'{} }}", if has_bases { format!(", base = {base}") } else { String::new() })
    };
    if choices.u8(..4) == 0 {
        String::new()
    } else {
        format!("[forth]\nstack = {}\nreturn-stack = {}\n", stack(data), stack(returns))
    }
}

fn generate(choices: &mut Choices, isa: &Isa, set_up: &[u8], stacks: [u16; 2]) -> Vec<u8> {
    let mut code = vec![0; usize::from(ORIGIN) + 3];
    let with_word = |opcode: u8, word: u16| [opcode, word as u8, (word >> 8) as u8];
    let mut routines = vec![code.len() as u16];
    code.push(isa.ret);
    for _ in 0..choices.u8(3..14) {
        let itself = code.len() as u16;
        for _ in 0..choices.pick(&[2, 6, 20, 60]) {
            let callee = choices.pick(&routines[routines.len().saturating_sub(4)..]);
            let counter = (COUNTERS + choices.u16(..200)).to_le_bytes();
            let only_if = |branch: usize, mask: u8, then: &[u8]| {
                [&(isa.count)(counter, mask), &[isa.branches[branch], then.len() as u8][..], then].concat()
            };
            let (push, pop) = choices.pick(&isa.pushes);
            let statement = match choices.u8(..64) {
                0..=3 => [push, &with_word(isa.call, callee), pop].concat(),
                4..=7 => only_if(0, choices.pick(&[1, 7, 63]), &with_word(isa.call, callee)),
                8 => only_if(
                    1,
                    choices.pick(&[1, 3, 31]),
                    &[push, &with_word(isa.call, itself), pop, &[isa.ret]].concat(),
                ),
                9 => only_if(0, 15, &with_word(isa.jump, callee)),
                10 => only_if(0, 127, &[isa.drop_return_address, &[isa.ret]].concat()),
                11 => {
                    let start = (isa.count)(counter, 2 * TABLE_ENTRIES - 2);
                    let table = (code.len() + start.len() + (isa.dispatch)([0; 2]).len()) as u16;
                    let first = table + 2 * u16::from(TABLE_ENTRIES);
                    let targets = (first..).take(TABLE_ENTRIES.into()).flat_map(u16::to_le_bytes);
                    // Each target falls into the next.
                    let slide = vec![isa.increment; TABLE_ENTRIES.into()];
                    [start, (isa.dispatch)(table.to_le_bytes()), targets.collect(), slide].concat()
                }
                _ => {
                    let pointer = match choices.u8(..12) {
                        0 | 1 => choices.pick(&stacks).wrapping_sub(choices.u16(..40)),
                        2 => choices.u16(0x4004..0x4014),
                        _ => choices.u16(0x7000..0x7020),
                    };
                    (isa.work)(choices, pointer.to_le_bytes())
                }
            };
            code.extend(statement);
        }
        code.push(isa.ret);
        routines.push(itself);
    }
    // A routine may return to its caller's caller, so there is one more level than it takes.
    let (wrapper, main) = (code.len() as u16, code.len() as u16 + 4);
    code.extend([&with_word(isa.call, routines[routines.len() - 1])[..], &[isa.ret], set_up].concat());
    code.extend([with_word(isa.call, wrapper), with_word(isa.jump, main)].concat());
    code[ORIGIN.into()..][..3].copy_from_slice(&with_word(isa.jump, main));
    code.resize(1 << 16, 0);
    code
}
