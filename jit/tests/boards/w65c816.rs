//! Random 65C816 programs: raw bytes, loops that switch modes, and both kinds of threaded code.

use crate::choices::Choices;
use crate::lockstep::Program;

const ORIGIN: u16 = 0x0400;
/// COP leads to an RTI here. BRK starts the program again, for a guest that has wandered into an empty bank.
const HANDLER: u16 = 0x0380;
const DEVICE: u16 = 0x4008;
const ROM: u16 = 0x4010;
const IP: u8 = 0x10;

const WAI: u8 = 0xcb;
const STP: u8 = 0xdb;
const JMP: u8 = 0x4c;
const JSR: u8 = 0x20;
const RTS: u8 = 0x60;
const PEA: u8 = 0xf4;
const LDA: u8 = 0xa9;
const LDX: u8 = 0xa2;
const LDY: u8 = 0xa0;
const REP: u8 = 0xc2;
const SEP: u8 = 0xe2;
const SHORT_A: u8 = 0x20;
const SHORT_INDEX: u8 = 0x10;
/// `clc`, `xce`, `rep #$30`.
const GO_WIDE: [u8; 4] = [0x18, 0xfb, REP, 0x30];

/// Most of these programs soon leave for an empty bank, whose BRK brings them back.
pub fn random_bytes(choices: &mut Choices) -> Program {
    let machine = machine(choices, false);
    let byte = |_| Some(choices.u8(..)).filter(|byte| ![WAI, STP].contains(byte)).unwrap_or(0);
    let mut image: Vec<_> = (0..0x2_0000).map(byte).collect();
    // The first bytes chosen are the first to run.
    image.rotate_right(ORIGIN.into());
    Program { machine, image }
}

pub fn loops_that_switch_modes(choices: &mut Choices) -> Program {
    let mut code = Code::new(choices);
    code.set_up();
    let again = code.here();
    (0..code.choices.u8(1..4))
        .for_each(|_| if code.choices.u8(..4) == 0 { code.register_loop() } else { code.counted_loop() });
    code.with_word(&[JMP], again);
    code.finish(false)
}

pub fn direct_threaded_code(choices: &mut Choices) -> Program {
    let mut code = Code::new(choices);
    code.direct_threads();
    code.finish(true)
}

pub fn calls_with_data_after_them(choices: &mut Choices) -> Program {
    let mut code = Code::new(choices);
    code.subroutine_threads();
    code.finish(false)
}

/// The hints are right more often than not, where there is anything to be right about.
fn machine(choices: &mut Choices, has_ip: bool) -> String {
    let mut text = format!("cpu = '65c816'\nstart = {ORIGIN}\n");
    if choices.bool() {
        text += &format!("device = [{{ kind = 'console', address = {DEVICE} }}]\nmemory = [");
        for (kind, start, end) in [("ram", 0, u32::from(ROM)), ("rom", ROM.into(), 0x4014), ("ram", 0x4014, 1 << 24)] {
            text += &format!("{{ kind = '{kind}', start = {start}, size = {} }},", end - start);
        }
        text += "]\n";
    }
    let ip = match (has_ip && choices.u8(..4) > 0, choices.u8(..3)) {
        (true, _) => format!("address = {IP}, bytes = 4"),
        (false, 0) => format!("address = {}, bytes = {}", choices.u8(..0x20), choices.u8(2..=4)),
        (false, 1) if has_ip => "register = 'y'".into(),
        _ => return text,
    };
    text + &format!("[forth]\nip = {{ {ip} }}\nreturn-stack = {{ register = 's' }}\n")
}

struct Code<'a> {
    choices: &'a mut Choices,
    bytes: Vec<u8>,
    /// Whether pointers may aim at the program itself.
    modifies_itself: bool,
    /// The M and X flags where the next instruction will run.
    short: u8,
}

impl<'a> Code<'a> {
    fn new(choices: &'a mut Choices) -> Self {
        let bytes = (0..ORIGIN).map(|_| choices.noise.u8(..) & 0x81).collect();
        Self { modifies_itself: choices.u8(..4) == 0, choices, bytes, short: 0 }
    }

    fn here(&self) -> u16 {
        self.bytes.len() as u16
    }

    fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    fn with_word(&mut self, opcode: &[u8], word: u16) {
        self.put(&[opcode, &word.to_le_bytes()].concat());
    }

    /// Pointers crowd into a few places, so that they alias one another and the stack, wrap, and hit devices and code.
    fn pointer(&mut self) -> u16 {
        match self.choices.u8(..8) {
            0 if self.modifies_itself => self.choices.u16(ORIGIN..self.here() + 32),
            1 => self.choices.u16(0xfff8..),
            2 => self.choices.u16(0x3ff8..0x4018),
            3 => self.choices.u16(0x01f0..0x0210),
            4 | 5 => self.choices.u16(0x7ff0..0x8010),
            _ => self.choices.u16(0x5000..0xf000),
        }
    }

    fn with_pointer(&mut self, opcode: &[u8]) {
        let pointer = self.pointer();
        self.with_word(opcode, pointer);
    }

    fn immediate(&mut self, opcode: u8, flag: u8) {
        let [low, high] = self.pointer().to_le_bytes();
        self.put(&[opcode, low, high][..if self.short & flag == 0 { 3 } else { 2 }]);
    }

    fn set_up(&mut self) {
        self.put(&GO_WIDE);
        self.short = 0;
        for transfer in [0x1b, 0x5b, 0xaa, 0xa8] {
            self.with_pointer(&[LDA]);
            self.put(&[transfer]); // tcs, tcd, tax, tay
        }
    }

    /// Any instruction that goes on to the next, in the same mode.
    fn instruction(&mut self) {
        let (byte, near, bank) = (self.choices.u8(..), self.choices.u8(0x20..0x28), self.choices.u8(..2));
        let operation = byte & 0xe0;
        let pick = |opcodes: &[u8]| opcodes[usize::from(byte) % opcodes.len()];
        let column = self.choices.u8(..);
        let column = |columns: &[u8]| operation | columns[usize::from(column) % columns.len()];
        match self.choices.u8(..14) {
            0..=2 => self.put(&[column(&[0x01, 0x05, 0x05, 0x07, 0x11, 0x12, 0x15, 0x15, 0x17]), near]),
            3 => self.put(&[column(&[0x03, 0x13]), near & 7]),
            4 => self.with_pointer(&[column(&[0x0d, 0x19, 0x1d, 0x0e])]),
            5 => {
                self.with_pointer(&[column(&[0x0f, 0x1f])]);
                self.put(&[bank]);
            }
            6 => self.immediate(operation | 0x09, SHORT_A),
            7 => self.immediate(pick(&[LDX, LDY, 0xc0, 0xe0]), SHORT_INDEX),
            8 => self.put(&[pick(&[column(&[0x06, 0x16]), 0x04, 0x14, 0x24, 0x64, 0x84, 0xa4, 0xb4, 0xe4]), near]),
            9 => self.put(&[pick(&[0x0a, 0x2a, 0x4a, 0x6a, 0x1a, 0x3a, 0xe8, 0xca, 0xc8, 0x88, 0xeb, 0x18, 0x38])]),
            10 => self.put(&[pick(&[0xaa, 0xa8, 0x8a, 0x98, 0x9b, 0xbb, 0xba, 0x3b, 0x7b, 0xb8, 0x58, 0x78])]),
            11 => self.put([[0x48, 0x68], [0xda, 0x7a], [0x5a, 0xfa], [0x0b, 0x2b]][usize::from(byte % 4)].as_slice()),
            12 => self.put(&[pick(&[0x02, 0x42]), near]), // cop, wdm
            _ => {
                self.put(&[operation | 0x10, 0]); // a branch over the next
                let start = self.bytes.len();
                self.instruction();
                self.bytes[start - 1] = (self.bytes.len() - start) as u8;
            }
        }
    }

    fn instructions(&mut self, most: u8) {
        (0..self.choices.u8(1..=most)).for_each(|_| self.instruction());
    }

    /// Changes the widths, decimal mode, emulation mode, the data bank or the direct page.
    fn switch_mode(&mut self) {
        let (flags, short) = (self.choices.u8(..), self.short);
        match self.choices.u8(..8) {
            0 | 1 => self.set_flags(flags & 0xfb),
            2 => {
                self.put(&[0x08]); // php
                self.set_flags(flags);
                self.instructions(3);
                self.put(&[0x28]); // plp
                self.short = short;
            }
            3 => {
                self.put(&[0x38, 0xfb]); // sec, xce
                self.short = SHORT_A | SHORT_INDEX;
                self.instructions(4);
                self.put(&[0x18, 0xfb]);
            }
            // The data decides: flags from A, around code that runs at any width.
            4 => {
                self.put(&[SEP, SHORT_A, 0x48, 0x28, 0x65, 0x20, 0xe8, 0x85, 0x22, REP, 0x30]);
                self.short = 0;
            }
            5 => self.put(&[PEA, flags & 1, flags & 1, 0xab, 0xab]), // plb
            6 => {
                self.with_pointer(&[PEA]);
                self.put(&[0x2b]); // pld
            }
            _ => self.block_move(),
        }
    }

    fn set_flags(&mut self, flags: u8) {
        let on = self.choices.bool();
        self.put(&[if on { SEP } else { REP }, flags]);
        self.short = (SHORT_A | SHORT_INDEX) & if on { self.short | flags } else { self.short & !flags };
    }

    /// In place, or through a routine that is written to memory first.
    fn block_move(&mut self) {
        let (opcode, to, from) = (0x44 | self.choices.u8(..) & 0x10, self.choices.u8(..2), self.choices.u8(..2));
        let through_routine = self.choices.bool();
        self.put(&[REP, 0x30]);
        self.short = 0;
        if through_routine {
            self.put(&[LDA, opcode, to, 0x8f, 0x00, 0x03, 0x00, LDA, from, 0x6b, 0x8f, 0x02, 0x03, 0x00]);
        }
        self.with_pointer(&[LDX]);
        self.with_pointer(&[LDY]);
        let count = self.choices.u16(..60);
        self.with_word(&[LDA], count);
        self.put(&if through_routine { vec![0x22, 0x00, 0x03, 0x00] } else { vec![opcode, to, from] });
    }

    /// It counts in memory, where the body seldom finds the counter. The mode need not be the same each time round.
    fn counted_loop(&mut self) {
        let ([low, high], rounds) = ((0x2000 + self.here()).to_le_bytes(), self.choices.u8(1..40));
        self.put(&[SEP, SHORT_A, LDA, rounds, 0x8f, low, high, 0]);
        let start = self.here();
        self.put(&[REP, 0x30]);
        self.short = 0;
        for _ in 0..self.choices.u8(1..5) {
            self.instructions(4);
            self.switch_mode();
        }
        self.put(&[SEP, SHORT_A, 0xaf, low, high, 0, 0x3a, 0x8f, low, high, 0, 0xf0, 3]); // dec, and beq past the jmp
        self.with_word(&[JMP], start);
    }

    /// It counts in X, and its branches change only registers.
    fn register_loop(&mut self) {
        let rounds = self.choices.u16(1..=17);
        self.with_word(&[REP, 0x30, 0xe6, 0x20, 0xa5, 0x20, LDX], rounds); // inc and lda a cell
        self.short = 0;
        let start = self.bytes.len();
        for _ in 0..self.choices.u8(1..5) {
            let operation = self.choices.u8(..8) << 5;
            if self.choices.bool() {
                self.put(&[operation | 0x10, 3]); // a branch over the next three bytes
            }
            let implied =
                [(); 3].map(|()| self.choices.pick(&[0x0a, 0x2a, 0x4a, 0x6a, 0x1a, 0xc8, 0xa8, 0x98, 0xeb, 0x38]));
            match self.choices.u8(..16) {
                operation @ ..8 => self.immediate(operation << 5 | 0x09, SHORT_A),
                _ => self.put(&implied),
            }
        }
        self.put(&[0xca, 0xd0, start.wrapping_sub(self.bytes.len() + 3) as u8]); // dex, bne
    }

    /// Code that mangles the top cell of a stack on X, and keeps what a Forth needs.
    fn random_primitive(&mut self) {
        self.put(&[0xda, 0xb5, 0x00]); // phx, lda 0,x
        self.with_pointer(&[LDX]);
        self.with_pointer(&[LDY]);
        self.instructions(4);
        self.put(&[0xfa, 0x95, 0x00]); // plx, sta 0,x
    }

    /// Jumps from the start of the program to here, and sets up both stacks.
    fn start_forth(&mut self) {
        let here = self.here().to_le_bytes();
        self.bytes[usize::from(ORIGIN) + 1..][..2].copy_from_slice(&here);
        self.put(&GO_WIDE);
        self.put(&[LDA, 0xff, 0x02, 0x1b, LDX, 0x80, 0x01]);
    }

    /// The IP is a long pointer in the direct page, a cell is a token of 32 bits, and NEXT ends in RTL.
    fn direct_threads(&mut self) {
        const FETCH: [u8; 5] = [LDY, 1, 0, 0xb7, IP]; // lda [ip],y
        const STEP: [u8; 8] = [0xa5, IP, 0x18, 0x69, 4, 0, 0x85, IP];
        self.put(&[JMP, 0, 0]);
        let next = self.here();
        self.put(&[&[0x4b][..], &FETCH, &[0x48], &STEP, &[0x6b]].concat()); // phk, pha, rtl
        let mut primitive = |body: &[&[u8]]| {
            let token = self.here() - 1;
            if body.is_empty() {
                self.random_primitive()
            } else {
                self.put(&body.concat())
            }
            self.with_word(&[JMP], next);
            token
        };
        let nest = primitive(&[&[0x7a, 0xab, 0xd4, IP, 0x84, IP]]) + 1; // ply, plb, pei, sty
        let exit = primitive(&[&[0x68, 0x85, IP]]);
        let literal = primitive(&[&FETCH, &[0xca, 0xca, 0x95, 0x00], &STEP]);
        // Counts, and takes the jump in the next cell of the thread unless the low bits are clear.
        let branch = primitive(&[&[0xe6, 0x40, 0xa5, 0x40, 0x29, 3, 0, 0xf0, 9], &FETCH, &[0x85, IP, 0x80, 8], &STEP]);
        let store = primitive(&[&[0xb5, 0x02, 0x81, 0x00, 0xe8, 0xe8]]);
        let mut words: Vec<_> = (0..4).map(|_| primitive(&[])).collect();

        for _ in 0..self.choices.pick(&[1, 2, 3, 5, 12, 20]) {
            let token = self.here() - 1;
            self.with_word(&[0x22], nest);
            self.put(&[0]);
            for _ in 0..self.choices.u8(1..6) {
                let (start, callee) = (self.here() - 1, self.choices.pick(&words));
                let cells = match self.choices.u8(..4) {
                    0 => vec![literal, self.pointer(), store],
                    1 => vec![callee, branch, start],
                    _ => vec![callee],
                };
                cells.into_iter().for_each(|cell| self.put(&u32::from(cell).to_le_bytes()));
            }
            self.put(&u32::from(exit).to_le_bytes());
            words.push(token);
        }
        let main = self.here() - 1;
        [words[words.len() - 1], main + 8].into_iter().for_each(|cell| self.put(&u32::from(cell).to_le_bytes()));
        self.start_forth();
        self.with_word(&[0x64, IP + 2, LDA], main);
        self.with_word(&[0x85, IP, JMP], next);
    }

    /// Helpers pull their return address to find their data, and come back past it, elsewhere, or not at all.
    fn subroutine_threads(&mut self) {
        self.put(&[JMP, 0, 0]);
        let mut routine = |body: &[u8]| {
            let address = self.here();
            if body.is_empty() {
                self.random_primitive()
            } else {
                self.put(body)
            }
            self.put(&[RTS]);
            address
        };
        let literal = routine(&[0x7a, 0xb9, 1, 0, 0xca, 0xca, 0x95, 0x00, 0xc8, 0xc8, 0x5a]);
        let branch =
            routine(&[0x7a, 0xe6, 0x40, 0xa5, 0x40, 0x29, 3, 0, 0xf0, 5, 0xb9, 1, 0, 0x48, RTS, 0xc8, 0xc8, 0x5a]);
        let variable = routine(&[0x68, 0x1a, 0xca, 0xca, 0x95, 0x00]);
        let store = routine(&[0xb5, 0x02, 0x81, 0x00, 0xe8, 0xe8]);
        let mut words: Vec<_> = (0..4).map(|_| routine(&[])).collect();
        let cell = self.here();
        self.with_word(&[JSR], variable);
        self.put(&[0, 0]);

        for _ in 0..self.choices.pick(&[1, 2, 3, 5, 12, 20]) {
            let word = self.here();
            for _ in 0..self.choices.u8(1..6) {
                let (start, callee) = (self.here() - 1, self.choices.pick(&words));
                let (first, data, last) = match self.choices.u8(..5) {
                    0 => (literal, Some(self.pointer()), store),
                    1 => (cell, None, store),
                    2 => (branch, Some(start), callee),
                    _ => (callee, None, callee),
                };
                self.with_word(&[JSR], first);
                data.into_iter().for_each(|data| self.with_word(&[], data));
                self.with_word(&[JSR], last);
            }
            self.put(&[RTS]);
            words.push(word);
        }
        let again = self.here();
        self.start_forth();
        self.with_word(&[JSR], words[words.len() - 1]);
        self.with_word(&[JMP], again);
    }

    /// The rest of the first two banks is noise.
    fn finish(mut self, has_ip: bool) -> Program {
        self.bytes.resize_with(0x2_0000, || self.choices.noise.u8(..) & 0xf7);
        self.bytes[usize::from(HANDLER)] = 0x40;
        for (vector, handler) in [(0xffe4, HANDLER), (0xfff4, HANDLER), (0xffe6, ORIGIN), (0xfffe, ORIGIN)] {
            self.bytes[vector..][..2].copy_from_slice(&handler.to_le_bytes());
        }
        Program { machine: machine(self.choices, has_ip), image: self.bytes }
    }
}
