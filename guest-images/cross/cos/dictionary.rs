//! The words of an image, in Collapse OS's layout of 2021.

use std::collections::HashMap;

use crate::cross::control::Branches;
use crate::cross::source::Problem;
use crate::cross::target::{Field, Target};

/// The bit of an entry's length byte that marks an immediate word.
const IMMEDIATE: u8 = 0x80;

#[derive(Default)]
pub struct Dictionary {
    pub target: Target,
    words: HashMap<String, i64>,
    immediate_words: Vec<i64>,
    /// The newest word, or 0 before the first.
    latest: i64,
}

impl Dictionary {
    pub fn append_cell(&mut self, cell: i64) -> Result<(), Problem> {
        self.target.number_field(Field::Word, cell)
    }

    /// Starts a dictionary entry. What is appended next is the word itself.
    pub fn entry(&mut self, name: &str) -> Result<(), Problem> {
        if self.words.contains_key(name) {
            return Err(format!("{name} is defined twice"));
        }
        if name.len() >= IMMEDIATE.into() {
            return Err(format!("{name} is too long for a name"));
        }
        self.target.append(name.as_bytes());
        self.append_cell(self.latest)?;
        self.target.append(&[name.len() as u8]);
        self.latest = self.target.here();
        self.words.insert(name.into(), self.latest);
        Ok(())
    }

    pub fn make_immediate(&mut self) -> Result<(), Problem> {
        if self.latest == 0 {
            return Err("IMMEDIATE comes before any word".into());
        }
        self.target.set_bits(self.latest - 1, IMMEDIATE);
        self.immediate_words.push(self.latest);
        Ok(())
    }

    pub fn is_immediate(&self, word: i64) -> bool {
        self.immediate_words.contains(&word)
    }

    pub fn word(&self, name: &str) -> Result<i64, Problem> {
        self.words.get(name).copied().ok_or_else(|| format!("{name} is not defined"))
    }

    /// Compiles a use of a word.
    pub fn call(&mut self, name: &str) -> Result<(), Problem> {
        self.append_cell(self.word(name)?)
    }
}

impl Branches for Dictionary {
    const ALWAYS: &str = "(br)";
    const IF_ZERO: &str = "(?br)";

    fn target(&mut self) -> &mut Target {
        &mut self.target
    }

    fn branch(&mut self, word: &str, label: &str) -> Result<(), Problem> {
        self.call(word)?;
        // The distance counts from the offset byte itself, not from its end.
        self.target.field(Field::ShortBranch, &format!("{label} + 1"))
    }
}
