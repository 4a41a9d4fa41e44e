//! The bytes of an image, and the names that its source has given to numbers.
//!
//! A name may be used before it is defined. Its uses are then holes, which are filled at the end.

use std::collections::HashMap;

use super::source::Problem;

/// How a number is laid down.
#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Byte,
    /// The low 16 bits.
    Word,
    Long,
    DoubleWord,
    /// The distance from the end of the field, in one byte.
    ShortBranch,
    /// The same in two bytes.
    LongBranch,
}

impl Field {
    pub fn size(self) -> usize {
        match self {
            Self::Byte | Self::ShortBranch => 1,
            Self::Word | Self::LongBranch => 2,
            Self::Long => 3,
            Self::DoubleWord => 4,
        }
    }
}

#[derive(Clone)]
struct Hole {
    offset: usize,
    /// Where the field will be when the code runs.
    address: i64,
    field: Field,
    expression: String,
}

/// A hole that could not be filled.
pub struct Unfilled {
    pub address: i64,
    pub problem: Problem,
}

impl From<Unfilled> for Problem {
    fn from(unfilled: Unfilled) -> Self {
        unfilled.problem
    }
}

#[derive(Default)]
pub struct Target {
    bytes: Vec<u8>,
    /// The address that the first byte would have, going by the latest `ORG`.
    origin: i64,
    names: HashMap<String, i64>,
    holes: Vec<Hole>,
}

impl Target {
    pub fn here(&self) -> i64 {
        self.origin + self.bytes.len() as i64
    }

    /// Says where the next byte will be when it runs. No room is skipped.
    pub fn set_here(&mut self, address: i64) {
        self.origin += address - self.here();
    }

    pub fn append(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    /// Appends a length byte and then `text`.
    pub fn append_counted(&mut self, text: &str) -> Result<(), Problem> {
        self.number_field(Field::Byte, text.len() as i64)?;
        self.append(text.as_bytes());
        Ok(())
    }

    /// Overwrites bytes that were appended earlier.
    pub fn patch(&mut self, address: i64, bytes: &[u8]) -> Result<(), Problem> {
        let start = usize::try_from(address - self.origin).ok();
        let place = start.and_then(|start| self.bytes.get_mut(start..start + bytes.len()));
        place.ok_or_else(|| format!("${address:04x} is outside the image"))?.copy_from_slice(bytes);
        Ok(())
    }

    /// Appends a copy of earlier code, holes and all.
    pub fn repeat(&mut self, start: i64, end: i64) {
        let (from, to) = ((start - self.origin) as usize, (end - self.origin) as usize);
        let distance = self.bytes.len() - from;
        let copied = self.holes.iter().filter(|hole| (from..to).contains(&hole.offset)).cloned();
        let moved =
            |hole: Hole| Hole { offset: hole.offset + distance, address: hole.address + distance as i64, ..hole };
        self.holes.extend(copied.map(moved).collect::<Vec<_>>());
        self.bytes.extend_from_within(from..to);
    }

    pub fn define(&mut self, name: &str, value: i64) -> Result<(), Problem> {
        self.names.insert(name.into(), value).map_or(Ok(()), |_| Err(format!("{name} is defined twice")))
    }

    /// Names the next free address.
    pub fn label(&mut self, name: &str) -> Result<(), Problem> {
        self.define(name, self.here())
    }

    /// The value of names and numbers joined by ` + ` and ` - `. A leading `^` takes a term's bank.
    pub fn evaluate(&self, expression: &str) -> Result<i64, Problem> {
        let mut words = expression.split(' ');
        let mut sum = self.term(words.next().unwrap_or_default())?;
        while let Some(operator) = words.next() {
            match (operator, words.next()) {
                ("+", Some(term)) => sum += self.term(term)?,
                ("-", Some(term)) => sum -= self.term(term)?,
                _ => return Err(format!("`{expression}` is not a sum")),
            }
        }
        Ok(sum)
    }

    fn term(&self, term: &str) -> Result<i64, Problem> {
        if let Some(address) = term.strip_prefix('^') {
            return Ok(self.term(address)? >> 16);
        }
        self.names.get(term).copied().or_else(|| number(term)).ok_or_else(|| format!("{term} is not defined"))
    }

    pub fn field(&mut self, field: Field, expression: &str) -> Result<(), Problem> {
        let hole = Hole { offset: self.bytes.len(), address: self.here(), field, expression: expression.into() };
        self.bytes.resize(hole.offset + field.size(), 0);
        if self.evaluate(expression).is_ok() {
            return self.fill(&hole);
        }
        self.holes.push(hole);
        Ok(())
    }

    pub fn number_field(&mut self, field: Field, value: i64) -> Result<(), Problem> {
        self.field(field, &value.to_string())
    }

    /// Sets bits in a byte that was appended earlier.
    pub fn set_bits(&mut self, address: i64, bits: u8) {
        self.bytes[(address - self.origin) as usize] |= bits;
    }

    /// Fills the holes that wait for a name with a leading dot, and forgets those names.
    pub fn close_scope(&mut self) -> Result<(), Unfilled> {
        let local: Vec<_> = self.holes.extract_if(.., |hole| is_local(&hole.expression)).collect();
        for hole in local {
            self.fill(&hole).map_err(|problem| Unfilled { address: hole.address, problem })?;
        }
        self.names.retain(|name, _| !is_local(name));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Problem> {
        std::mem::take(&mut self.holes).iter().try_for_each(|hole| self.fill(hole))?;
        Ok(self.bytes)
    }

    fn fill(&mut self, hole: &Hole) -> Result<(), Problem> {
        let (size, mut value) = (hole.field.size(), self.evaluate(&hole.expression)?);
        if let Field::ShortBranch | Field::LongBranch = hole.field {
            value -= hole.address + size as i64;
        }
        match hole.field {
            Field::Byte if u8::try_from(value).is_err() => Err(format!("{} does not fit a byte", hole.expression)),
            Field::ShortBranch if i8::try_from(value).is_err() => Err(format!("a branch of {value} bytes is too long")),
            _ => {
                self.bytes[hole.offset..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
                Ok(())
            }
        }
    }
}

/// Tells a label like `.loop` from words like `.` and `.S`.
fn is_local(name: &str) -> bool {
    name.strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()))
}

/// Reads a literal in one of three forms: `-12`, `$ff` or `'c'`.
fn number(word: &str) -> Option<i64> {
    match word.as_bytes() {
        [b'\'', character, b'\''] => Some(i64::from(*character)),
        [b'$', ..] => i64::from_str_radix(&word[1..], 16).ok(),
        _ => word.parse().ok(),
    }
}
