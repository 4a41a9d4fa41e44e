//! The words of the image. Its own compiler says the same in Forth, in `ans/vm64/dictionary.fs`, which draws a header.

use std::collections::{HashMap, HashSet};

use forthwith_runtime::vm64::{INSTRUCTIONS, Op, Stack, hash};

use crate::cross::control::Branches;
use crate::cross::source::Problem;
use crate::cross::target::{Field, Target};

pub const CELL: i64 = 8;
/// The size of a header without its name.
const HEADER_SIZE: i64 = 24;
const BODY_OFFSET: i64 = 16;
/// The longest code that is copied instead of called: in the system, and in programs, whose code `SEE` has to show.
const LONGEST_COPY: i64 = 24;
const LONGEST_COPY_FOR_PROGRAMS: i64 = 2;

pub struct Word {
    name: String,
    xt: i64,
    flags: u8,
    /// The code that can stand in for a call, if there is such.
    copy: Option<std::ops::Range<i64>>,
    uses_return_stack: bool,
    /// The names of the words that `COMPILE,` and `TO` hand it to.
    pub compiler: String,
    setter: &'static str,
}

#[derive(Default)]
pub struct Dictionary {
    pub target: Target,
    /// Oldest first.
    words: Vec<Word>,
    /// A synonym has the index of the word that it stands for.
    by_name: HashMap<String, usize>,
    newest: usize,
    constants: HashSet<String>,
    /// Every name that has been compiled before its definition.
    awaited: HashSet<String>,
}

fn is_public(name: &str) -> bool {
    !name.contains(|c: char| c.is_ascii_lowercase())
}

fn opcode(mnemonic: &str) -> u8 {
    INSTRUCTIONS.iter().find(|instruction| instruction.1 == mnemonic).expect("the machine has it").0
}

impl Dictionary {
    /// Lays down a header, whose fields [`seal`](Self::seal) fills. The word's code comes next.
    fn header(&mut self, name: &str) -> i64 {
        let padding = -(self.target.here() + name.len() as i64) & (CELL - 1);
        self.target.append(&[&vec![0; padding as usize], name.as_bytes(), &[0; HEADER_SIZE as usize]].concat());
        let (xt, compiler) = (self.target.here(), "call,".into());
        self.newest = self.words.len();
        self.by_name.insert(name.into(), self.newest);
        let name = name.into();
        self.words.push(Word { name, xt, flags: 0, copy: None, uses_return_stack: false, compiler, setter: "0" });
        xt
    }

    /// Starts a word whose name stands for its execution token.
    pub fn begin(&mut self, name: &str) -> Result<(), Problem> {
        let xt = self.header(name);
        self.target.define(name, xt)
    }

    /// Ends the newest word. If its code is straight, with no calls and no use of the return stack, it can be copied.
    pub fn end(&mut self, is_straight: bool) -> Result<(), Problem> {
        let size = self.target.here() - self.newest()?.xt;
        if is_straight && size <= LONGEST_COPY {
            self.allow_copies(if size <= LONGEST_COPY_FOR_PROGRAMS { "copy," } else { "call," })?;
        }
        self.target.append(&[opcode("EXIT")]);
        Ok(())
    }

    fn allow_copies(&mut self, compiler: &str) -> Result<(), Problem> {
        let here = self.target.here();
        self.newest().map(|word| (word.copy, word.compiler) = (Some(word.xt..here), compiler.into()))
    }

    pub fn newest(&mut self) -> Result<&mut Word, Problem> {
        Ok(self.words.get_mut(self.newest).ok_or("there is no word yet")?)
    }

    pub fn reopen(&mut self, name: &str) -> Result<(), Problem> {
        self.index(name).map(|index| self.newest = index)
    }

    fn index(&self, name: &str) -> Result<usize, Problem> {
        self.by_name.get(name).copied().ok_or_else(|| format!("{name} is not defined yet"))
    }

    pub fn add_instructions(&mut self) -> Result<(), Problem> {
        for &(own, mnemonic, op) in INSTRUCTIONS {
            self.begin(mnemonic)?;
            let uses_return_stack = match op {
                Op::Transfer(from, to) | Op::TransferPair(from, to) => [from, to].contains(&Stack::Return),
                _ => matches!(op, Op::CopyReturn(_) | Op::CopyReturnPair | Op::DropReturn(_)),
            };
            if uses_return_stack {
                // When such a word is called, it puts its own return address aside.
                let middle = self.target.here() + 2;
                self.target.append(&[opcode("R>"), opcode(">local"), own, opcode("local>"), opcode(">R")]);
                let word = self.newest()?;
                (word.copy, word.compiler) = (Some(middle..middle + 1), "copy-middle,".into());
                word.uses_return_stack = true;
            } else {
                self.target.append(&[own]);
            }
            self.end(!uses_return_stack)?;
        }
        Ok(())
    }

    /// Names a number, and gives programs a constant for it if the name is public.
    pub fn constant(&mut self, name: &str, value: i64) -> Result<(), Problem> {
        self.refuse_earlier_calls(name)?;
        if is_public(name) {
            self.header(name);
            self.literal(&value.to_string())?;
            self.allow_copies("copy,")?;
            self.compile("EXIT")?;
        }
        self.constants.insert(name.into());
        self.target.define(name, value)
    }

    pub fn variable(&mut self, name: &str) -> Result<(), Problem> {
        self.align();
        let address = self.target.here();
        self.target.append(&[0; CELL as usize]);
        self.constant(name, address)
    }

    /// A value, or a deferred word.
    pub fn setting(&mut self, name: &str, value: i64, is_deferred: bool) -> Result<(), Problem> {
        self.begin(name)?;
        let body = self.target.here() + BODY_OFFSET;
        self.literal(&body.to_string())?;
        self.compile("setting@")?;
        if !is_deferred {
            self.allow_copies("copy,")?;
        }
        self.compile(if is_deferred { "tail-execute" } else { "EXIT" })?;
        self.newest()?.setter = "set-value";
        self.target.append(&vec![0; (body - self.target.here()) as usize]);
        self.target.append(&value.to_le_bytes());
        Ok(())
    }

    pub fn synonym(&mut self, name: &str, old: &str) -> Result<(), Problem> {
        let index = self.index(old)?;
        self.refuse_earlier_calls(name)?;
        self.header(name);
        self.by_name.insert(name.into(), index);
        self.target.define(name, self.words[index].xt)?;
        self.newest()?.flags = self.words[index].flags;
        self.mark("synonym-bit")?;
        self.branch("tail-call", old)
    }

    /// Sets a flag of the newest word.
    pub fn mark(&mut self, flag: &str) -> Result<(), Problem> {
        let bits = self.target.evaluate(flag)? as u8;
        let word = self.newest()?;
        word.flags |= bits;
        let name = word.name.clone();
        if flag == "immediate-bit" { self.refuse_earlier_calls(&name) } else { Ok(()) }
    }

    fn refuse_earlier_calls(&self, name: &str) -> Result<(), Problem> {
        if self.awaited.contains(name) { Err(format!("{name} must be defined before it is used")) } else { Ok(()) }
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn is_immediate(&self, name: &str) -> bool {
        let flags = self.by_name.get(name).map_or(0, |&index| self.words[index].flags);
        self.target.evaluate("immediate-bit").is_ok_and(|bit| flags & bit as u8 != 0)
    }

    /// Whether the token is a literal or a constant.
    pub fn is_number(&self, token: &str) -> bool {
        self.constants.contains(token) || !self.has(token) && self.target.evaluate(token).is_ok()
    }

    /// Compiles a use of a word, which may be defined later. Returns whether that code is straight.
    pub fn compile(&mut self, name: &str) -> Result<bool, Problem> {
        match self.by_name.get(name).map(|&index| &self.words[index]) {
            Some(Word { copy: Some(code), uses_return_stack, .. }) => {
                self.target.repeat(code.start, code.end);
                return Ok(!uses_return_stack);
            }
            Some(_) => {}
            None => _ = self.awaited.insert(name.into()),
        }
        self.branch("call", name).map(|()| false)
    }

    pub fn literal(&mut self, expression: &str) -> Result<(), Problem> {
        let (instruction, value, size) = match self.target.evaluate(expression) {
            Ok(value) if i8::try_from(value).is_ok() => ("literal8", value, 1),
            Ok(value) if i32::try_from(value).is_err() => ("literal64", value, CELL as usize),
            _ => return self.branch("literal32", expression),
        };
        self.compile(instruction)?;
        self.target.append(&value.to_le_bytes()[..size]);
        Ok(())
    }

    fn align(&mut self) {
        self.target.append(&vec![0; (-self.target.here() & (CELL - 1)) as usize]);
    }

    /// Fills in the headers and lays down the hash table. Gives its address, and the newest word.
    pub fn seal(&mut self) -> Result<[i64; 2], Problem> {
        let forth = self.target.evaluate("FORTH-WORDLIST")?;
        let mut buckets = vec![0u32; self.target.evaluate("bucket-count")? as usize];
        let mut older = 0;
        for Word { name, xt, flags, copy, compiler, setter, .. } in &self.words {
            let bucket = (i64::from(hash(name.as_bytes())) ^ forth) as usize % buckets.len();
            let (next, list) = if is_public(name) {
                (std::mem::replace(&mut buckets[bucket], *xt as u32).into(), forth)
            } else {
                (0, 0)
            };
            let links = [older, next, list, self.target.evaluate(compiler)?, self.target.evaluate(setter)?];
            let copy_size = copy.as_ref().map_or(0, |code| code.end - code.start) as u8;
            let links = links.map(|link| (link as u32).to_le_bytes());
            let header = [links.as_flattened(), &[0, copy_size, *flags, name.len() as u8]].concat();
            self.target.patch(xt - HEADER_SIZE, &header)?;
            older = *xt;
        }
        self.align();
        let table = self.target.here();
        buckets.into_iter().for_each(|word| self.target.append(&word.to_le_bytes()));
        Ok([table, older])
    }
}

impl Branches for Dictionary {
    const ALWAYS: &str = "branch";
    const IF_ZERO: &str = "0branch";

    fn target(&mut self) -> &mut Target {
        &mut self.target
    }

    /// Serves for any instruction with an operand of 32 bits.
    fn branch(&mut self, word: &str, label: &str) -> Result<(), Problem> {
        self.target.append(&[opcode(word)]);
        self.target.field(Field::DoubleWord, label)
    }
}
