//! The image under construction: its bytes, its dictionary, and the numbers that the source has named.

use std::collections::HashMap;

use super::source::{self, Problem};

/// A place in the guest's 64 KiB.
pub type Address = u16;

/// The bit of an entry's length byte that marks an immediate word.
const IMMEDIATE: u8 = 0x80;

#[derive(Default)]
pub struct Image {
    bytes: Vec<u8>,
    words: HashMap<String, Address>,
    numbers: HashMap<String, u16>,
    /// The newest word, or 0 before the first.
    latest: Address,
}

impl Image {
    pub fn here(&self) -> Address {
        self.bytes.len() as Address
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<(), Problem> {
        if self.bytes.len() + bytes.len() > Address::MAX.into() {
            return Err("the image outgrows 64 KiB".into());
        }
        self.bytes.extend(bytes);
        Ok(())
    }

    pub fn append_cell(&mut self, cell: u16) -> Result<(), Problem> {
        self.append(&cell.to_le_bytes())
    }

    /// Appends a length byte and then `text`.
    pub fn append_counted(&mut self, text: &str) -> Result<(), Problem> {
        self.append(&[byte(text.len())?])?;
        self.append(text.as_bytes())
    }

    /// Overwrites bytes that were appended earlier.
    pub fn patch(&mut self, at: Address, bytes: &[u8]) -> Result<(), Problem> {
        let place = self.bytes.get_mut(usize::from(at)..).and_then(|rest| rest.get_mut(..bytes.len()));
        place.ok_or_else(|| format!("${at:04x} is outside the image"))?.copy_from_slice(bytes);
        Ok(())
    }

    /// Starts a dictionary entry. What is appended next is the word itself.
    pub fn entry(&mut self, name: &str) -> Result<(), Problem> {
        if self.words.contains_key(name) {
            return Err(format!("{name} is defined twice"));
        }
        if name.len() >= IMMEDIATE.into() {
            return Err(format!("{name} is too long for a name"));
        }
        self.append(name.as_bytes())?;
        self.append_cell(self.latest)?;
        self.append(&[name.len() as u8])?;
        self.latest = self.here();
        self.words.insert(name.into(), self.latest);
        Ok(())
    }

    pub fn make_immediate(&mut self) -> Result<(), Problem> {
        let length = self.latest.checked_sub(1).ok_or("IMMEDIATE comes before any word")?;
        self.bytes[usize::from(length)] |= IMMEDIATE;
        Ok(())
    }

    pub fn is_immediate(&self, word: Address) -> bool {
        self.bytes[usize::from(word) - 1] & IMMEDIATE != 0
    }

    pub fn word(&self, name: &str) -> Result<Address, Problem> {
        self.words.get(name).copied().ok_or_else(|| format!("{name} is not defined"))
    }

    /// Names a number for the rest of the source. The name takes no room in the image.
    pub fn name_number(&mut self, name: &str, value: u16) -> Result<(), Problem> {
        match self.numbers.insert(name.into(), value) {
            None => Ok(()),
            Some(_) => Err(format!("{name} is defined twice")),
        }
    }

    /// The value of a literal or a named number.
    pub fn number(&self, word: &str) -> Result<u16, Problem> {
        let value = source::number(word).or_else(|| self.numbers.get(word).copied());
        value.ok_or_else(|| format!("{word} is not defined"))
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

/// Narrows a value that has to fit one byte.
pub fn byte(value: impl Into<usize>) -> Result<u8, Problem> {
    let value = value.into();
    u8::try_from(value).map_err(|_| format!("{value} does not fit a byte"))
}

/// The signed byte that leads from one address to another.
pub fn branch_offset(from: Address, to: Address) -> Result<u8, Problem> {
    let distance = i32::from(to) - i32::from(from);
    i8::try_from(distance).map(i8::cast_unsigned).map_err(|_| format!("a branch of {distance} bytes is too long"))
}
