//! How readily each guest byte changes. One that keeps changing stops being assumed, so nothing recompiles for ever.

use rustc_hash::FxHashMap;

/// Scores are kept in lines of this many bytes.
const LINE: u32 = 16;

/// Past this score, code loads the byte when it runs. That costs little.
const DATA_LIMIT: u8 = 2;
/// Past this score, an instruction with the byte as its opcode is interpreted. That costs a lot.
const OPCODE_LIMIT: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temper {
    Calm,
    /// It may be assumed only as an opcode.
    Variable,
    /// It may not be assumed at all.
    Restless,
}

#[derive(Default)]
pub struct Volatility {
    scores: FxHashMap<u32, [u8; LINE as usize]>,
}

impl Volatility {
    #[inline]
    pub fn note_store(&mut self, address: u32) {
        self.add(address, 1);
    }

    /// Notes that a change to this byte has cost a region. The rest of its cell is suspect too.
    pub fn note_loss(&mut self, address: u32) {
        (address.saturating_sub(1)..=address + 1).for_each(|address| self.add(address, DATA_LIMIT + 1));
    }

    #[inline]
    pub fn temper(&self, address: u32) -> Temper {
        match self.scores.get(&(address / LINE)).map_or(0, |line| line[(address % LINE) as usize]) {
            score if score > OPCODE_LIMIT => Temper::Restless,
            score if score > DATA_LIMIT => Temper::Variable,
            _ => Temper::Calm,
        }
    }

    /// Memory gets reused, so that yesterday's variable is today's code.
    pub fn decay(&mut self) {
        self.scores.retain(|_, line| {
            *line = line.map(|score| score / 2);
            *line != [0; LINE as usize]
        });
    }

    #[inline]
    fn add(&mut self, address: u32, points: u8) {
        let score = &mut self.scores.entry(address / LINE).or_default()[(address % LINE) as usize];
        *score = (*score + points).min(4 * OPCODE_LIMIT);
    }
}
