//! Reads one line of a word: its head, a cell of its thread, an instruction or some data.

use forthwith_runtime::cvm::{Op, Revision};

use crate::dialect::{Aim, Conventions, Entry, Follows, Head, System, printable};
use crate::isa::{Flow, Isa, Widths, displaced, hex, mnemonic};

/// How many cells of data are shown in a row.
const MOST_DATA_CELLS: u32 = 8;

/// What some bytes are taken for.
#[derive(Clone, Copy)]
pub(super) enum Reading {
    Head,
    /// A word's first instruction, which may be a call that data follows.
    FirstCode,
    Code(Widths),
    Thread,
    /// After this many cells of it.
    Data(u32),
}

pub(super) struct Line {
    pub reading: Reading,
    /// At least 1.
    pub size: u32,
    pub text: String,
    pub comment: Option<String>,
    /// What the bytes after it are, if it says.
    pub next: Option<Reading>,
    pub target: Option<(u32, Reading)>,
}

impl Line {
    pub fn new(reading: Reading, size: u32, text: impl Into<String>, next: Option<Reading>) -> Self {
        Self { reading, size, text: text.into(), comment: None, next, target: None }
    }
}

pub(super) struct Reader<'a> {
    pub system: &'a System<'a>,
    pub conventions: &'a Conventions,
    pub word: &'a Entry<'a>,
}

impl Reader<'_> {
    /// Data stops short of `data_end`.
    pub fn read(&self, address: u32, reading: Reading, data_end: u32) -> Line {
        match reading {
            Reading::Head => self.head(address),
            Reading::FirstCode => self.first_instruction(address),
            Reading::Code(widths) => self.instruction(address, widths),
            Reading::Thread => self.thread_cell(address),
            Reading::Data(before) => self.data(address, before, data_end.saturating_sub(address).max(1)),
        }
    }

    /// What bytes are that nothing in the word leads to, if they look like more of it.
    pub fn guess(&self, address: u32, before: Reading) -> Option<Reading> {
        match before {
            Reading::Thread if self.starts_thread(address + 1) && self.conventions.head == Head::Flags => {
                Some(Reading::Head)
            }
            // A nameless word of its own.
            Reading::Thread if self.starts_thread(address) => None,
            Reading::Thread => {
                let cell = self.cell(address);
                // A wide cell is unlikely to point into a word by chance.
                let is_nameless = self.conventions.cell == 4 && self.system.dictionary.containing(cell).is_some();
                (self.name(cell).is_some() || is_nameless || self.is_small_literal(cell)).then_some(Reading::Thread)
            }
            // Only the headers of the subroutine-threaded Forths say exactly where code ends.
            Reading::Code(_) if !self.conventions.is_threaded() => {
                self.system.dictionary.containing(address).map(|_| Reading::Code(Widths::default()))
            }
            _ => None,
        }
    }

    fn head(&self, address: u32) -> Line {
        let line = |size, text: &str, next| Line::new(Reading::Head, size, text, next);
        let first = self.system.memory.byte(address);
        match self.conventions.head {
            Head::Code | Head::Subroutine => self.first_instruction(address),
            Head::Flags => line(1, "flags", Some(Reading::FirstCode)),
            Head::TypeByte if first == 0 && self.system.isa == Isa::Z80 => {
                line(1, "native", Some(Reading::Code(Widths::default())))
            }
            Head::TypeByte => {
                let op = Revision::Y2021.decode(0, (self.system.memory.cell(address) as u16).to_le_bytes());
                match op {
                    _ if first == 0 => line(2, &format!("native {}", mnemonic(op)), None),
                    Op::Colon => line(1, "colon", Some(Reading::Thread)),
                    _ => line(1, &mnemonic(op), Some(Reading::Data(0))),
                }
            }
            Head::CodePointer => match self.conventions.helpers.get(&self.cell(address)) {
                Some(kind) => self.read_on(line(2, kind.name, None), address, kind.follows),
                // A word can also point at the code that follows.
                None if self.cell(address) == address + 2 => line(2, "native", Some(Reading::Code(Widths::default()))),
                None => line(2, &format!("code at {}", hex(self.cell(address))), Some(Reading::Data(0))),
            },
        }
    }

    fn first_instruction(&self, address: u32) -> Line {
        let line = self.instruction(address, Widths::default());
        match self.system.instruction(address).flow {
            Flow::Call(routine) if !self.conventions.helpers.contains_key(&routine) && self.leaves_data(routine) => {
                Line { next: Some(Reading::Data(0)), ..line }
            }
            _ => line,
        }
    }

    /// Whether a routine that a word calls first takes the return address as that of the word's data.
    fn leaves_data(&self, routine: u32) -> bool {
        if !matches!(self.system.isa, Isa::W65c816 | Isa::W6502) {
            return self.system.dictionary.containing(routine).is_none();
        }
        // The action that `DOES>` has compiled is itself such a call.
        let is_action = matches!(self.system.instruction(routine).flow, Flow::Call(inner) if self.pulls_first(inner));
        self.system.word_at(routine).is_none()
            && (self.pulls_first(routine) || is_action || self.starts_thread(routine))
    }

    fn pulls_first(&self, routine: u32) -> bool {
        let code = self.system.start_of_routine(routine);
        let mut mnemonics = code.iter().map(|(_, instruction)| instruction.mnemonic());
        mnemonics
            .find(|name| ["ph", "pe", "pl"].iter().any(|start| name.starts_with(start)))
            .is_some_and(|name| name.starts_with("pl"))
    }

    fn starts_thread(&self, address: u32) -> bool {
        let Flow::Call(routine) = self.system.instruction(address).flow else { return false };
        self.conventions.head != Head::CodePointer
            && self.conventions.helpers.get(&routine).is_some_and(|helper| helper.follows == Follows::Thread)
    }

    fn instruction(&self, address: u32, mut widths: Widths) -> Line {
        let instruction = self.system.isa.decode(self.system.memory, address, &mut widths);
        let (reading, flow) = (Reading::Code(widths), instruction.flow);
        let mut line = Line::new(reading, instruction.size, instruction.text, flow.goes_on().then_some(reading));
        if let Flow::Branch(target) | Flow::Jump(target) = flow {
            line.target = Some((target, reading));
        }
        line.comment = flow.target().map_or_else(|| self.name_if_token(instruction.operand?), |to| self.describe(to));
        match flow {
            Flow::Call(routine) if let Some(helper) = self.conventions.helpers.get(&routine) => {
                self.read_on(line, address, helper.follows)
            }
            _ => line,
        }
    }

    fn thread_cell(&self, address: u32) -> Line {
        let cell = self.cell(address);
        let line = |text| Line::new(Reading::Thread, self.conventions.cell, text, Some(Reading::Thread));
        match (self.name(cell), self.conventions.helpers.get(&cell)) {
            (Some(name), Some(helper)) => self.read_on(line(name), address, helper.follows),
            (Some(name), None) => line(name),
            (None, _) if self.is_small_literal(cell) => Line { comment: self.explain(cell), ..line(cell.to_string()) },
            // It has run off its end, after a word that never returns.
            (None, _) if cell as usize >= self.system.memory.0.len() => Line { next: None, ..line(hex(cell)) },
            (None, _) => line(hex(cell)),
        }
    }

    /// Adds to the line of a helper's call what the helper reads after it.
    fn read_on(&self, mut line: Line, address: u32, follows: Follows) -> Line {
        let (memory, after) = (self.system.memory, address + line.size);
        let (size, operand) = match follows {
            Follows::Rest => return line,
            Follows::Nothing => return Line { next: None, ..line },
            Follows::Thread => return Line { next: Some(Reading::Thread), ..line },
            Follows::Code => return Line { next: Some(Reading::Code(Widths::default())), ..line },
            Follows::Data => return Line { next: Some(Reading::Data(0)), ..line },
            Follows::Number(size) => {
                let number = memory.number(after, size);
                line.comment =
                    if matches!(line.reading, Reading::Thread) { self.explain(number) } else { line.comment };
                (size, number.to_string())
            }
            Follows::Branch(aim) | Follows::Jump(aim) => {
                let (size, target) = match aim {
                    Aim::Distance(1) => (1, displaced(after, (memory.byte(after) as i8).into())),
                    Aim::Distance(size) => (size, displaced(after, memory.cell(after) as i16)),
                    Aim::Address => (self.conventions.cell, self.cell(after)),
                    Aim::AddressLessOne => (self.conventions.cell, self.cell(after).wrapping_add(1)),
                };
                (line.target, line.next) =
                    (Some((target, line.reading)), line.next.filter(|_| follows != Follows::Jump(aim)));
                line.comment = line.comment.or_else(|| self.describe(target));
                (size, hex(target))
            }
            Follows::CountedText(size) => {
                let length = memory.number(after, size).min(self.word.body.end.saturating_sub(after + size));
                (size + length, quoted(memory.text(after + size, length)))
            }
            Follows::ZeroEndedText => {
                let length =
                    (after..self.word.body.end).take_while(|&address| memory.byte(address) != 0).count() as u32;
                (length + 1, quoted(memory.text(after, length)))
            }
            Follows::TextReference => (4, quoted(memory.text(memory.cell(after), memory.cell(after + 2).min(0x100)))),
        };
        // An instruction keeps its own syntax.
        let text =
            if matches!(line.reading, Reading::Thread) { &mut line.text } else { line.comment.get_or_insert_default() };
        *text = format!("{text} {operand}");
        Line { size: line.size + size, ..line }
    }

    fn data(&self, address: u32, before: u32, room: u32) -> Line {
        let reading = Reading::Data(before);
        if before == MOST_DATA_CELLS {
            return Line::new(reading, room, format!("and {room} more bytes"), None);
        }
        let size = room.min(self.conventions.cell);
        let number = self.system.memory.number(address, size);
        let next = (size < room).then_some(Reading::Data(before + 1));
        Line { comment: self.explain(number), ..Line::new(reading, size, format!("data {number}"), next) }
    }

    fn cell(&self, address: u32) -> u32 {
        self.system.memory.number(address, self.conventions.cell)
    }

    /// With wide cells and no word in the first 64 KiB, a thread holds such numbers as they are.
    fn is_small_literal(&self, cell: u32) -> bool {
        let has_low_words = self.system.dictionary.entries.last().is_some_and(|oldest| oldest.token <= 0xffff);
        self.conventions.cell == 4 && cell <= 0xffff && !has_low_words
    }

    fn name(&self, token: u32) -> Option<String> {
        let helper = || self.conventions.helpers.get(&token).map(|helper| helper.name.into());
        self.system.word_at(token).map(|entry| printable(&entry.name)).or_else(helper)
    }

    /// Small numbers are far more often just that.
    fn name_if_token(&self, number: u32) -> Option<String> {
        self.name(number).filter(|_| number > 0xff).map(|name| format!("' {name}"))
    }

    fn explain(&self, number: u32) -> Option<String> {
        let name = self.name_if_token(number).map(|name| format!(", {name}"));
        (number > 9).then(|| format!("${number:x}{}", name.unwrap_or_default()))
    }

    /// A target inside the word is marked in the listing instead.
    fn describe(&self, target: u32) -> Option<String> {
        let is_inside = self.word.body.contains(&target) && target != self.word.token;
        self.name(target).or_else(|| self.system.locate(target)).filter(|_| !is_inside)
    }
}

pub(super) fn quoted(text: &[u8]) -> String {
    format!("\"{}\"", text.escape_ascii()).replace("\\'", "'")
}
