//! A score for each guest byte that has changed under compiled code. A high score keeps the byte out of later units, so
//! self-modifying code settles after a few compilations.

use rustc_hash::FxHashMap;

/// Scores are kept in lines of this many bytes.
const LINE: u32 = 16;

/// What a change that has cost a unit adds to a score. A store that a recording sees adds one.
const LOSS: u8 = 3;
const VARIABLE: u8 = LOSS;
const VOLATILE: u8 = 2 * LOSS + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stability {
    Stable,
    /// Code loads it when it runs, which costs little. It may still be assumed as an opcode.
    Variable,
    /// It may not be assumed at all. An instruction with it as its opcode is interpreted, which costs a lot.
    Volatile,
}

#[derive(Clone, Default)]
pub struct Volatility {
    scores: FxHashMap<u32, [u8; LINE as usize]>,
}

impl Volatility {
    #[inline]
    pub fn note_store(&mut self, address: u32) {
        self.add(address, 1);
    }

    /// Notes that a change to this byte has cost a unit.
    pub fn note_loss(&mut self, address: u32) {
        self.add(address, LOSS);
    }

    pub fn make_volatile(&mut self, address: u32) {
        self.add(address, VOLATILE);
    }

    #[inline]
    pub fn stability(&self, address: u32) -> Stability {
        match self.scores.get(&(address / LINE)).map_or(0, |line| line[(address % LINE) as usize]) {
            VOLATILE.. => Stability::Volatile,
            VARIABLE.. => Stability::Variable,
            _ => Stability::Stable,
        }
    }

    /// Halves every score, since a program may put code where its variables were.
    pub fn decay(&mut self) {
        self.scores.retain(|_, line| {
            *line = line.map(|score| score / 2);
            *line != [0; LINE as usize]
        });
    }

    #[inline]
    fn add(&mut self, address: u32, points: u8) {
        let score = &mut self.scores.entry(address / LINE).or_default()[(address % LINE) as usize];
        *score = (*score + points).min(3 * VOLATILE);
    }
}
