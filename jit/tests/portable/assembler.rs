//! Builds a small image for any of the machines, in terms of their stack operations.

use std::collections::HashMap;

use forthwith_runtime::cvm::{Image, Op, Revision};

/// A word's address.
pub type Word = u16;

/// Threads hold no addresses of their own, so they can be put together before they are placed.
#[derive(Clone, Default)]
pub struct Thread(pub Vec<u8>);

/// One item of a thread.
#[derive(Clone)]
pub enum Item {
    Do(Op),
    Number(u16),
    Call(Word),
    Inline(Thread),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placed {
    Bytes,
    Primitive(Op),
    Colon,
}

pub struct Assembler {
    pub revision: Revision,
    pub bytes: Vec<u8>,
    primitives: HashMap<u8, Word>,
    /// Where each thing was placed, and what it is.
    pub placed: Vec<(u16, Placed)>,
}

impl Assembler {
    pub fn new(revision: Revision) -> Self {
        let mut assembler = Self { revision, bytes: vec![0; 0x20], primitives: HashMap::new(), placed: Vec::new() };
        if !revision.spec().has_header {
            let routines = [Op::Next, Op::Nest, Op::RunDoes, Op::RunValue].map(|op| assembler.code(op));
            assembler.bytes.splice(3..7, routines.concat());
        }
        assembler
    }

    pub fn here(&self) -> u16 {
        self.bytes.len() as u16
    }

    pub fn place(&mut self, bytes: &[u8]) -> u16 {
        let address = self.here();
        self.bytes.extend(bytes);
        self.placed.push((address, Placed::Bytes));
        address
    }

    /// Says what the last thing placed is.
    fn mark(&mut self, kind: Placed) {
        self.placed.last_mut().expect("something is placed").1 = kind;
    }

    pub fn has(&self, op: Op) -> bool {
        self.revision.encode(op).is_some()
    }

    pub fn code(&self, op: Op) -> Vec<u8> {
        self.revision.encode(op).unwrap_or_else(|| panic!("{:?} has no {op:?}", self.revision))
    }

    pub fn with_operand(&self, op: Op, operand: u16) -> Vec<u8> {
        [self.code(op), operand.to_le_bytes().into()].concat()
    }

    /// A word made of bytecode, which then goes on with the thread.
    pub fn bytecode(&mut self, code: &[u8]) -> Word {
        let ending = self.revision.next_address().map(|next| self.with_operand(Op::Jump, next));
        self.place(&[code, &ending.unwrap_or_default()].concat())
    }

    pub fn primitive(&mut self, op: Op) -> Word {
        if let Some(&word) = self.primitives.get(&(op as u8)) {
            return word;
        }
        let ops = match op {
            Op::Exit if !self.has(op) => &[Op::FromR, Op::PopIp][..],
            Op::Not if !self.has(op) => &[Op::TestZero, Op::ReplaceWithZero],
            Op::CellLiteral if !self.has(op) => &[Op::PushIp, Op::Fetch, Op::IncrementIp, Op::IncrementIp],
            _ => &[op],
        };
        let word = self.bytecode(&ops.iter().flat_map(|&op| self.code(op)).collect::<Vec<_>>());
        self.mark(Placed::Primitive(op));
        *self.primitives.entry(op as u8).or_insert(word)
    }

    pub fn thread(&mut self, items: &[Item]) -> Thread {
        let mut bytes = Vec::new();
        for item in items {
            match *item {
                Item::Do(op) => bytes.extend(self.primitive(op).to_le_bytes()),
                Item::Number(number) => {
                    bytes.extend([self.primitive(Op::CellLiteral), number].map(u16::to_le_bytes).concat())
                }
                Item::Call(word) => bytes.extend(word.to_le_bytes()),
                Item::Inline(ref thread) => bytes.extend(&thread.0),
            }
        }
        Thread(bytes)
    }

    /// `op` with an offset that skips `body`.
    pub fn branch_over(&mut self, op: Op, body: &[Item]) -> Item {
        let body = self.thread(body).0;
        let offset = i8::try_from(body.len() + 1).expect("the body is short");
        Item::Inline(Thread([&self.primitive(op).to_le_bytes()[..], &[offset as u8], &body].concat()))
    }

    /// `body`, then `op` with an offset back to its start.
    pub fn branch_back(&mut self, body: &[Item], op: Op) -> Item {
        let body = self.thread(body).0;
        let offset = i8::try_from(-(body.len() as i32) - 2).expect("the body is short");
        Item::Inline(Thread([&body, &self.primitive(op).to_le_bytes()[..], &[offset as u8]].concat()))
    }

    /// A branch past `rest` and past the [`branch_back`](Self::branch_back) after that, and then `rest`.
    pub fn while_nonzero(&mut self, rest: &[Item]) -> Item {
        let Item::Inline(mut thread) = self.branch_over(Op::BranchIfZero, rest) else { unreachable!() };
        thread.0[2] += 3;
        Item::Inline(thread)
    }

    pub fn if_else(&mut self, if_true: &[Item], if_false: &[Item]) -> Item {
        let Item::Inline(Thread(mut skip)) = self.branch_over(Op::Branch, if_false) else { unreachable!() };
        let rest = Thread(skip.split_off(3));
        let first = self.branch_over(Op::BranchIfZero, &[if_true, &[Item::Inline(Thread(skip))]].concat());
        Item::Inline(self.thread(&[first, Item::Inline(rest)]))
    }

    /// The machine's own counted loop.
    pub fn times(&mut self, count: u16, body: &[Item]) -> Item {
        let items = if self.revision.has_typed_words() {
            vec![Item::Number(count), Item::Number(0), Item::Do(Op::PairToR), self.branch_back(body, Op::Loop)]
        } else {
            vec![Item::Number(count), Item::Do(Op::ToR), self.branch_back(body, Op::CountDown)]
        };
        Item::Inline(self.thread(&items))
    }

    /// What comes before a word's thread or cell. `routine` counts from the machine's "next".
    fn prefix(&self, word_type: Op, routine: u16) -> Vec<u8> {
        match self.revision.next_address() {
            None => self.code(word_type),
            Some(next) => self.with_operand(Op::Call, next + routine),
        }
    }

    /// How far a word's thread or cell is from its start.
    pub fn body_offset(&self) -> u16 {
        self.prefix(Op::Colon, 1).len() as u16
    }

    pub fn colon(&mut self, items: &[Item]) -> Word {
        let thread = self.thread(&[items, &[Item::Do(Op::Exit)]].concat());
        let word = self.place(&[self.prefix(Op::Colon, 1), thread.0].concat());
        self.mark(Placed::Colon);
        word
    }

    /// A colon word whose thread can refer to the word itself.
    pub fn recursive(&mut self, mut body: impl FnMut(&mut Self, Word) -> Vec<Item>) -> Word {
        // A rehearsal places the primitives that the thread needs, so that the word then starts here.
        let rehearsal = body(self, 0);
        self.thread(&[&rehearsal[..], &[Item::Do(Op::Exit)]].concat());
        let items = body(self, self.here());
        self.colon(&items)
    }

    pub fn value(&mut self, cell: u16) -> Word {
        self.place(&[self.prefix(Op::Value, 3), cell.to_le_bytes().into()].concat())
    }

    /// A word that runs whichever word the cell at `pointer` holds.
    pub fn indirect_alias(&mut self, pointer: u16) -> Word {
        let code = match [Op::JumpIndirect, Op::IndirectAlias].into_iter().find(|&op| self.has(op)) {
            Some(op) => self.with_operand(op, pointer),
            None => [self.with_operand(Op::PushVariable, pointer), self.code(Op::Execute)].concat(),
        };
        self.place(&code)
    }

    /// A word that runs `behaviour` on the address of `data`.
    pub fn does(&mut self, behaviour: Word, data: u16) -> Word {
        let target = behaviour + u16::from(self.revision.has_typed_words());
        self.place(&[self.prefix(Op::Does, 2), [target, data].map(u16::to_le_bytes).concat()].concat())
    }

    /// A dictionary header for the word that is placed next.
    pub fn header(&mut self, name: &[u8], previous: Word) {
        self.place(&[name, &previous.to_le_bytes(), &[name.len() as u8]].concat());
    }

    /// The image that starts with `main`, and goes back to it after an error.
    pub fn finish(mut self, main: Word) -> Image {
        if !self.revision.spec().has_header {
            self.header(b"QUIT", 0);
            self.place(&[self.code(Op::Quit), self.with_operand(Op::Jump, main)].concat());
            let start = self.with_operand(Op::Jump, main);
            self.bytes.splice(..3, start);
        } else {
            for pointer in [0x04, 0x0a] {
                self.bytes.splice(pointer..pointer + 2, main.to_le_bytes());
            }
        }
        Image::new(self.revision, &self.bytes).expect("the image is well formed")
    }
}
