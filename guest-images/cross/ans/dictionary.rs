//! The words of an image, and all that the two threading models do differently when one is defined or used.
//!
//! The image's own compiler says the same in Forth, in each kernel's `compiler.fs`.

use std::collections::{HashMap, HashSet};

use crate::cross::control::Branches;
use crate::cross::source::Problem;
use crate::cross::target::{Field, Target};

/// The bits of a header's flags that matter while cross-compiling. The source names all of them.
pub const IMMEDIATE: &str = "immediate-bit";
const PROTECTED: &str = "protected-bit";
const MAY_COPY: &str = "may-copy-bit";
const MUST_COPY: &str = "must-copy-bit";

/// Longer code is called, which keeps the system small. Programs get to choose with `NC-LIMIT`.
const LONGEST_COPY: i64 = 5;
const JSR: u8 = 0x20;
const JSL: u8 = 0x22;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Threading {
    /// 32-bit cells, each the address of a word's flags byte.
    #[default]
    Direct,
    /// 16-bit cells, and calls or copies of machine code.
    Subroutine,
}

#[derive(Clone, Copy)]
struct Word {
    xt: i64,
    /// The end of the code that a copy takes.
    end: i64,
    flags: u8,
}

#[derive(Default)]
pub struct Dictionary {
    pub target: Target,
    pub threading: Threading,
    words: HashMap<String, Word>,
    /// Oldest first.
    names: Vec<String>,
    /// Every name that has been compiled as a word.
    called: HashSet<String>,
    /// The newest header, or 0.
    link: i64,
}

/// Only a name without small letters gets a header.
fn is_public(name: &str) -> bool {
    !name.contains(|c: char| c.is_ascii_lowercase())
}

impl Dictionary {
    pub fn cell(&self) -> Field {
        match self.threading {
            Threading::Direct => Field::DoubleWord,
            Threading::Subroutine => Field::Word,
        }
    }

    /// Starts a word whose name stands for its execution token. Its code comes next.
    pub fn begin(&mut self, name: &str) -> Result<(), Problem> {
        let xt = self.begin_entry(name)?;
        self.target.define(name, xt)
    }

    /// Names a number, and gives programs a constant for it if the name is public.
    pub fn constant(&mut self, name: &str, value: i64) -> Result<(), Problem> {
        self.refuse_earlier_calls(name)?;
        if is_public(name) {
            self.begin_entry(name)?;
            self.call_routine("do-constant")?;
            [0, value].into_iter().try_for_each(|cell| self.target.number_field(self.cell(), cell))?;
        }
        self.target.define(name, value)
    }

    fn begin_entry(&mut self, name: &str) -> Result<i64, Problem> {
        let direct = self.threading == Threading::Direct;
        if direct && is_public(name) {
            let link = std::mem::replace(&mut self.link, self.target.here());
            self.target.number_field(Field::DoubleWord, link)?;
            self.target.append(&[0x80 | name.len() as u8]);
            self.target.append(name.as_bytes());
        }
        let xt = self.target.here();
        if direct {
            self.target.append(&[0]);
        }
        self.words.insert(name.into(), Word { xt, end: xt, flags: 0 });
        self.names.push(name.into());
        self.mark(PROTECTED).map(|()| xt)
    }

    fn newest(&mut self) -> Result<&mut Word, Problem> {
        Ok(self.names.last().and_then(|name| self.words.get_mut(name)).ok_or("there is no word yet")?)
    }

    /// Notes that what a copy of the newest word takes ends here.
    pub fn end(&mut self) -> Result<(), Problem> {
        self.newest()?.end = self.target.here();
        Ok(())
    }

    /// Sets a flag of the newest word.
    pub fn mark(&mut self, flag: &str) -> Result<(), Problem> {
        let bits = self.target.evaluate(flag)? as u8;
        let word = self.newest()?;
        word.flags |= bits;
        let xt = word.xt;
        if self.threading == Threading::Direct {
            self.target.set_bits(xt, bits);
        }
        let name = self.names.last().filter(|_| [IMMEDIATE, MUST_COPY].contains(&flag));
        name.map_or(Ok(()), |name| self.refuse_earlier_calls(name))
    }

    fn refuse_earlier_calls(&self, name: &str) -> Result<(), Problem> {
        if self.called.contains(name) { Err(format!("{name} must be defined before it is used")) } else { Ok(()) }
    }

    pub fn has(&self, name: &str, flag: &str) -> bool {
        self.words
            .get(name)
            .zip(self.target.evaluate(flag).ok())
            .is_some_and(|(word, bits)| word.flags & bits as u8 != 0)
    }

    /// The value of a literal, a label or a constant.
    pub fn number(&self, name: &str) -> Option<i64> {
        self.target.evaluate(name).ok().filter(|&value| self.words.get(name).is_none_or(|word| word.xt != value))
    }

    /// Ends the dictionary, and gives the address of its newest header.
    pub fn seal(&mut self) -> Result<i64, Problem> {
        if self.threading == Threading::Subroutine {
            for name in self.names.iter().filter(|name| is_public(name)) {
                let Word { xt, end, flags } = self.words[name];
                let link = std::mem::replace(&mut self.link, self.target.here());
                self.target.append(&[name.len() as u8, flags]);
                [link, xt, end].into_iter().try_for_each(|cell| self.target.number_field(Field::Word, cell))?;
                self.target.append(name.as_bytes());
            }
        }
        Ok(self.link)
    }

    /// Lays down what a colon definition starts with.
    pub fn enter(&mut self) -> Result<(), Problem> {
        match self.threading {
            Threading::Direct => self.call_routine("do-colon"),
            Threading::Subroutine => Ok(()),
        }
    }

    fn call_routine(&mut self, routine: &str) -> Result<(), Problem> {
        let (opcode, field) = if self.threading == Threading::Direct { (JSL, Field::Long) } else { (JSR, Field::Word) };
        self.target.append(&[opcode]);
        self.target.field(field, routine)
    }

    /// Compiles a use of a word, which may be defined later.
    pub fn compile(&mut self, name: &str) -> Result<(), Problem> {
        self.called.insert(name.into());
        match (self.threading, self.words.get(name)) {
            (Threading::Direct, _) => self.target.field(Field::DoubleWord, name),
            (_, Some(&Word { xt, end, .. }))
                if self.has(name, MUST_COPY) || self.has(name, MAY_COPY) && end - xt <= LONGEST_COPY =>
            {
                self.target.repeat(xt, end);
                Ok(())
            }
            _ => self.call_routine(name),
        }
    }

    pub fn literal(&mut self, expression: &str) -> Result<(), Problem> {
        let runs_as_itself = matches!(self.target.evaluate(expression), Ok(0..=0xffff));
        if self.threading == Threading::Subroutine || !runs_as_itself {
            self.compile("(LIT)")?;
        }
        self.target.field(self.cell(), expression)
    }
}

impl Branches for Dictionary {
    const ALWAYS: &str = "(BRANCH)";
    const IF_ZERO: &str = "(0BRANCH)";

    fn target(&mut self) -> &mut Target {
        &mut self.target
    }

    fn branch(&mut self, word: &str, label: &str) -> Result<(), Problem> {
        self.compile(word)?;
        match self.threading {
            Threading::Direct => self.target.field(Field::DoubleWord, &format!("{label} - 1")),
            Threading::Subroutine => self.target.field(Field::LongBranch, label),
        }
    }
}
