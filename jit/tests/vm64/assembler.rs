//! Writes instructions of `vm64` by their mnemonics, and keeps a listing of them.

use std::fmt::Write;

use forthwith_runtime::vm64::{FIRST_ADDRESS, INSTRUCTIONS, Image, MemorySize, Op, header};

pub struct Assembler {
    /// Memory from address 0.
    bytes: Vec<u8>,
    listing: String,
}

/// The operand of a branch whose target is still to come.
#[must_use]
pub struct Forward(u32);

impl Assembler {
    pub fn starting_at(address: u32) -> Self {
        Self { bytes: vec![0; address as usize], listing: String::new() }
    }

    pub fn here(&self) -> u32 {
        self.bytes.len() as u32
    }

    /// Instructions without operands, and numbers to push, with blanks between them.
    pub fn code(&mut self, text: &str) {
        for token in text.split_whitespace() {
            match token.parse::<i64>() {
                Ok(number) => self.literal(number.cast_unsigned()),
                Err(_) => self.with(token, 0u8),
            }
        }
    }

    pub fn literal(&mut self, number: u64) {
        match number.cast_signed() {
            -0x80..0x80 => self.with("literal8", number),
            -0x8000_0000..0x8000_0000 => self.with("literal32", number),
            _ => self.with("literal64", number),
        }
    }

    /// An instruction that has no operand ignores it.
    pub fn with(&mut self, mnemonic: &str, operand: impl Into<u64>) {
        let found = INSTRUCTIONS.iter().find(|&&(_, name, _)| name == mnemonic);
        let (&(opcode, _, op), operand) = (found.expect(mnemonic), operand.into());
        let shown = if op.operand().is_some() && !op.branches() { format!(" ${operand:x}") } else { String::new() };
        _ = writeln!(self.listing, "${:04x} {mnemonic}{shown}", self.bytes.len());
        self.bytes.push(opcode);
        self.bytes.extend(&operand.to_le_bytes()[..Op::size(op) as usize - 1]);
    }

    pub fn forward(&mut self, mnemonic: &str) -> Forward {
        self.with(mnemonic, 0u8);
        Forward(self.here() - 4)
    }

    pub fn resolve(&mut self, Forward(operand): Forward) {
        _ = writeln!(self.listing, "      (from ${:04x})", operand - 1);
        self.set(operand, &self.here().to_le_bytes());
    }

    pub fn set(&mut self, address: u32, bytes: &[u8]) {
        self.bytes[address as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    /// Also gives the listing.
    pub fn finish(mut self, start: u32, restart: u32) -> (Image, String) {
        self.set(FIRST_ADDRESS, header::MAGIC);
        self.set(header::START, &start.to_le_bytes());
        self.set(header::RESTART, &restart.to_le_bytes());
        (Image::new(&self.bytes[FIRST_ADDRESS as usize..], MemorySize::SMALLEST).unwrap(), self.listing)
    }
}
