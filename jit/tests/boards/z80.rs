//! Random Z80 programs: raw bytes, loops of machine code, and threaded code.

use crate::choices::Choices;
use crate::lockstep::Program;

const HALT: u8 = 0x76;
pub const JP: u8 = 0xc3;
const LD_BC: u8 = 0x01;
const LD_DE: u8 = 0x11;
pub const LD_HL: u8 = 0x21;
const LD_SP: u8 = 0x31;
const IX: u8 = 0xdd;
const IY: u8 = 0xfd;

const IP_CELL: u16 = 0x3000;
const DEVICE: u16 = 0x4008;
const ROM: u16 = 0x4010;

pub fn random_bytes(choices: &mut Choices) -> Program {
    let machine = machine(choices, None);
    let image = (0..0x1_0000).map(|_| Some(choices.u8(..)).filter(|&byte| byte != HALT).unwrap_or(0)).collect();
    Program { machine, image }
}

pub fn loops(choices: &mut Choices) -> Program {
    let mut code = Code::new(choices);
    for opcode in [&[LD_BC][..], &[LD_DE], &[LD_HL], &[LD_SP], &[IX, LD_HL], &[IY, LD_HL]] {
        code.with_pointer(opcode);
    }
    let again = if code.choices.bool() { 0 } else { code.here() };
    for _ in 0..code.choices.u8(1..4) {
        if code.choices.u8(..3) == 0 { code.register_loop() } else { code.counted_loop() }
    }
    code.with_word(&[JP], again);
    let image = code.finish();
    Program { machine: machine(choices, None), image }
}

/// Only loops that can be unrolled, on numbers that change each time round.
pub fn arithmetic(choices: &mut Choices) -> Program {
    let mut code = Code::new(choices);
    code.with_word(&[LD_SP], 0x8000);
    code.register_loop();
    code.with_word(&[JP], 3);
    let image = code.finish();
    Program { machine: machine(choices, None), image }
}

pub fn threaded_code(choices: &mut Choices) -> Program {
    let ip_is_in_memory = choices.bool();
    let image = Threads::build(Code::new(choices), ip_is_in_memory);
    Program { machine: machine(choices, Some(ip_is_in_memory)), image }
}

/// The hints are right more often than not, where there is anything to be right about.
fn machine(choices: &mut Choices, ip_is_in_memory: Option<bool>) -> String {
    let mut text = "cpu = 'z80'\n[[device]]\nkind = 'console'\nport = 0\n".to_owned();
    if choices.bool() {
        text += &format!("[[device]]\nkind = 'console'\naddress = {DEVICE}\n");
        for (kind, start, end) in [("ram", 0, u32::from(ROM)), ("rom", ROM.into(), 0x4014), ("ram", 0x4014, 0x1_0000)] {
            text += &format!("[[memory]]\nkind = '{kind}'\nstart = {start}\nsize = {}\n", end - start);
        }
    }
    let any_register = |choices: &mut Choices| choices.pick(&["bc", "de", "hl", "ix", "iy", "sp", "wz"]);
    let (ip, returns) = match (ip_is_in_memory.filter(|_| choices.u8(..3) > 0), choices.u8(..3)) {
        (Some(true), _) => (format!("address = {IP_CELL}"), "ix"),
        (Some(false), _) => ("register = 'de'".into(), "ix"),
        (None, 0) => return text,
        (None, 1) => {
            (format!("address = {}, bytes = {}", choices.u16(0x3ffc..0x400c), choices.u8(2..=4)), any_register(choices))
        }
        (None, _) => (format!("register = '{}'", any_register(choices)), any_register(choices)),
    };
    let bases = if choices.bool() { ["", ""] } else { [", base = 0x8000", ", base = 0x7f00"] };
    text += &format!("[forth]\nip = {{ {ip} }}\nstack = {{ register = 'sp'{} }}\n", bases[0]);
    text + &format!("return-stack = {{ register = '{returns}', grows = 'up'{} }}\n", bases[1])
}

struct Code<'a> {
    choices: &'a mut Choices,
    bytes: Vec<u8>,
    /// Whether pointers may aim at the program itself.
    modifies_itself: bool,
}

impl<'a> Code<'a> {
    fn new(choices: &'a mut Choices) -> Self {
        Self { modifies_itself: choices.u8(..3) == 0, choices, bytes: Vec::new() }
    }

    fn here(&self) -> u16 {
        self.bytes.len() as u16
    }

    fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    fn with_word(&mut self, opcode: &[u8], word: u16) {
        self.put(opcode);
        self.put(&word.to_le_bytes());
    }

    /// Pointers crowd into a few places, so that they alias one another, wrap, and hit devices, ROM and code.
    fn with_pointer(&mut self, opcode: &[u8]) {
        let pointer = match self.choices.u8(..8) {
            0 if self.modifies_itself => self.choices.u16(..=self.here() + 32),
            1 if self.modifies_itself => self.choices.u16(0xfff8..),
            2 => self.choices.u16(0x3ff8..0x4018),
            3 | 4 => self.choices.u16(0x7ff0..0x8010),
            _ => self.choices.u16(0x5000..0xf000),
        };
        self.with_word(opcode, pointer);
    }

    /// Any instruction that goes on to the next.
    fn instruction(&mut self) {
        let [byte, other, field] = [(); 3].map(|()| self.choices.u8(..));
        let (y, pair, index) = (field & 0x38, field & 0x30, if self.choices.bool() { IX } else { IY });
        let near = self.choices.i8(-4..4) as u8;
        match self.choices.u8(..20) {
            0..=3 => self.put(&[Some(0x40 + byte % 0x80).filter(|&opcode| opcode != HALT).unwrap_or(0)]),
            4 | 5 => self.put(&[y | [0x03, 0x04, 0x05, 0x07][usize::from(byte % 4)]]),
            6 => self.put(&[y | if byte < 0x80 { 0x06 } else { 0xc6 }, other]),
            7 => self.put(&[0xcb, byte]),
            8 => self.put(&[index, 0xcb, near, byte]),
            9 => self.put(&[index, [0x46 | y & 0x18, 0x70 | byte & 3, 0x86 | y, 0x34][usize::from(other % 4)], near]),
            10 => self.put(&[index, [0x09 | pair, 0x23, 0x2b, 0x24, 0x6c, 0xe3][usize::from(byte % 6)]]),
            11 => self.put(&[[0x09 | pair, 0x08, 0xd9, 0xeb, 0xe3, 0x02, 0x1a][usize::from(byte % 7)]]),
            12 => self.put(&[0xed, 0x40 | y | [0x02, 0x04, 0x07][usize::from(byte % 3)]]),
            13 => self.put(&[0xc5 | pair, 0xc1 | other & 0x30]),
            14 => self.with_pointer(&[0x22 | y & 0x18]),
            15 => self.with_pointer(&[0xed, 0x43 | (y % 0x30)]),
            16 => self.with_pointer(&[LD_BC | (pair % 0x30)]),
            17 => self.put(&[0xd3, 0x00]),
            18 => {
                self.with_pointer(&[LD_HL]);
                self.with_pointer(&[LD_DE]);
                self.put(&[LD_BC, other % 80 + 1, 0, 0xed, 0xa0 | byte & 0x19]);
            }
            _ => self.conditional(0x20 | y & 0x18),
        }
    }

    fn instructions(&mut self, most: u8) {
        (0..self.choices.u8(1..=most)).for_each(|_| self.instruction());
    }

    /// A relative jump over an instruction or two.
    fn conditional(&mut self, jump: u8) {
        self.put(&[jump, 0]);
        let start = self.bytes.len();
        self.instructions(2);
        self.bytes[start - 1] = (self.bytes.len() - start) as u8;
    }

    /// It counts in memory, where the body seldom finds the counter.
    fn counted_loop(&mut self) {
        let (counter, rounds) = (0x2000 + self.here(), self.choices.u8(1..40));
        self.with_word(&[0x3e, rounds, 0x32], counter); // ld a,rounds; ld (counter),a
        let start = self.here();
        self.instructions(14);
        self.with_word(&[0x3a], counter); // ld a,(counter)
        self.with_word(&[0x3d, 0x32], counter); // dec a; ld (counter),a
        self.with_word(&[0xc2], start); // jp nz
    }

    /// A loop like those that multiply and divide: it counts in B, and its branches change only registers.
    fn register_loop(&mut self) {
        const DIVIDE: &[u8] = &[0xcb, 0x21, 0x17, 0xed, 0x6a, 0x0c, 0xed, 0x52, 0x30, 2, 0x0d, 0x19];
        const MULTIPLY: &[u8] = &[0x29, 0xcb, 0x11, 0x17, 0x30, 1, 0x19];
        // inc iy; then c, a, e and d from where it points; then ld hl,n
        self.put(&[IY, 0x23, IY, 0x4e, 0, IY, 0x7e, 1, IY, 0x5e, 2, IY, 0x56, 3]);
        let (start_value, rounds) = (self.choices.pick(&[0, 0, 1, 0x7fff, 0xffff]), self.choices.u8(1..=17));
        self.with_word(&[LD_HL], start_value);
        self.put(&[0x06, rounds]);
        let start = self.bytes.len();
        for _ in 0..self.choices.u8(1..4) {
            match self.choices.u8(..6) {
                0 => self.put(DIVIDE),
                1 => self.put(MULTIPLY),
                _ => self.register_instruction(),
            }
        }
        self.put(&[0x10, start.wrapping_sub(self.bytes.len() + 2) as u8]); // djnz
        self.put(&[0xe5, 0xf5, 0xf1, 0xe1]); // push hl; push af; pop af; pop hl
    }

    /// One that leaves B and memory alone, or a branch over some.
    fn register_instruction(&mut self) {
        let (byte, operation) = (self.choices.u8(..), self.choices.u8(..8) << 3);
        let [to, from] = [(); 2].map(|()| self.choices.pick(&[1, 2, 3, 4, 5, 7]));
        match self.choices.u8(..8) {
            0 => self.put(&[0x80 | operation | from]),
            1 => self.put(&[0xcb, byte & 0xf8 | to]),
            2 => self.put(&[[0x40 | from, 0x04, 0x05][usize::from(byte % 3)] | to << 3]),
            3 => self.put(&[[0x07 | operation, 0x19, 0x29, 0x13, 0x2b, 0xeb, 0x08][usize::from(byte % 7)]]),
            4 => self.put(&[0xed, [0x52, 0x5a, 0x6a, 0x44, 0x5f][usize::from(byte % 5)]]),
            5 => self.put(&[0xc6 | operation, byte]),
            _ => {
                self.put(&[0x20 | operation & 0x18, 0]);
                let start = self.bytes.len();
                (0..=byte % 2).for_each(|_| self.register_instruction());
                self.bytes[start - 1] = (self.bytes.len() - start) as u8;
            }
        }
    }

    /// The rest of memory is noise.
    fn finish(mut self) -> Vec<u8> {
        self.bytes.resize_with(0x1_0000, || self.choices.noise.u8(..) & 0xf7 | 1);
        self.bytes
    }
}

/// A small direct-threaded Forth, with its data stack on SP and its return stack on IX.
struct Threads<'a> {
    code: Code<'a>,
    ip_is_in_memory: bool,
    next: u16,
}

impl<'a> Threads<'a> {
    fn build(mut code: Code<'a>, ip_is_in_memory: bool) -> Vec<u8> {
        code.put(&[JP, 0, 0]);
        let mut forth = Self { next: code.here(), code, ip_is_in_memory };
        forth.with_ip(&[0x1a, 0x6f, 0x13, 0x1a, 0x67, 0x13]); // HL = the next cell
        forth.code.put(&[0xe9]); // jp (hl)
        let nest = forth.primitive(&[IX, 0x23, IX, 0x23, IX, 0x73, 0, IX, 0x72, 1, 0xd1]);
        let exit = forth.primitive(&[IX, 0x5e, 0, IX, 0x56, 1, IX, 0x2b, IX, 0x2b]);
        let literal = forth.primitive(&[0xeb, 0x5e, 0x23, 0x56, 0x23, 0xd5, 0xeb]);
        // Pops a cell, and takes the jump in the next cell of the thread unless its low bits are clear.
        let branch = forth.primitive(&[0xc1, 0xeb, 0x5e, 0x23, 0x56, 0x23, 0x79, 0xe6, 0x03, 0x20, 0x01, 0xeb]);
        let (fetch, store) = (forth.primitive(&[0xe1, 0x4e, 0x23, 0x46, 0xc5]), forth.primitive(&[0xe1, 0xc1, 0x71]));
        let counter = forth.primitive(&[0x2a, 0x00, 0x21, 0x23, 0x22, 0x00, 0x21, 0xe5]);
        let (dup, add) = (forth.primitive(&[0xe1, 0xe5, 0xe5]), forth.primitive(&[0xe1, 0xc1, 0x09, 0xe5]));

        let mut words: Vec<u16> = (0..4).map(|_| forth.random_primitive()).collect();
        for _ in 0..forth.code.choices.pick(&[1, 2, 3, 5, 12, 20]) {
            let code = &mut forth.code;
            let word = code.here();
            code.with_word(&[0xcd], nest);
            for _ in 0..code.choices.u8(1..6) {
                let (start, callee) = (code.here(), code.choices.pick(&words[words.len().saturating_sub(6)..]));
                let (before, has_pointer, after) = match code.choices.u8(..6) {
                    0 => (vec![literal], true, vec![fetch, add]),
                    1 => (vec![dup, literal], true, vec![store]),
                    2 => (vec![callee, counter, branch, start], false, vec![]),
                    3 => (vec![dup, branch, start + 8, callee], false, vec![]),
                    _ => (vec![callee], false, vec![]),
                };
                before.into_iter().for_each(|cell| code.with_word(&[], cell));
                if has_pointer {
                    code.with_pointer(&[]);
                }
                after.into_iter().for_each(|cell| code.with_word(&[], cell));
            }
            code.with_word(&[], exit);
            words.push(word);
        }

        let (main, start) = (forth.code.here(), forth.code.here() + 4);
        [words[words.len() - 1], start].into_iter().for_each(|cell| forth.code.with_word(&[], cell));
        forth.code.bytes[1..3].copy_from_slice(&start.to_le_bytes());
        forth.code.with_word(&[LD_SP], 0x8000);
        forth.code.with_word(&[IX, LD_HL], 0x7f00);
        forth.primitive(&[LD_DE, main as u8, (main >> 8) as u8]);
        forth.code.finish()
    }

    /// Code that works on the IP in DE.
    fn with_ip(&mut self, body: &[u8]) {
        if self.ip_is_in_memory {
            self.code.with_word(&[0xed, 0x5b], IP_CELL);
        }
        self.code.put(body);
        if self.ip_is_in_memory {
            self.code.with_word(&[0xed, 0x53], IP_CELL);
        }
    }

    fn primitive(&mut self, body: &[u8]) -> u16 {
        let address = self.code.here();
        self.with_ip(body);
        self.code.with_word(&[JP], self.next);
        address
    }

    /// Mangles the top cell, with the engine's registers saved on the stack.
    fn random_primitive(&mut self) -> u16 {
        let address = self.code.here();
        self.code.put(&[0xc1, 0xd5, IX, 0xe5, 0xe5]);
        for opcode in [&[LD_HL][..], &[LD_DE], &[IX, LD_HL], &[IY, LD_HL]] {
            self.code.with_pointer(opcode);
        }
        self.code.instructions(4);
        self.code.with_word(&[0xe1, IX, 0xe1, 0xd1, 0xc5, JP], self.next);
        address
    }
}
