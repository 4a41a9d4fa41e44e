//! A VM's table for [`Scratch::words`](crate::word::abi::Scratch::words).

use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use crate::word::table::Table;

/// It has a slot for each address up to the highest word, and at least for each 16-bit one. The last stays empty.
pub struct Words {
    pub slots: Table<AtomicUsize>,
    filled: FxHashSet<u32>,
}

impl Words {
    pub fn new() -> io::Result<Self> {
        Ok(Self { slots: Table::new((1 << 16) + 1)?, filled: FxHashSet::default() })
    }

    /// May move the table.
    pub fn make_room_for(&mut self, word: u32) -> io::Result<()> {
        if word as usize + 1 >= self.slots.len() {
            let old = std::mem::replace(&mut self.slots, Table::new((word as usize + 1).next_power_of_two() + 1)?);
            self.filled
                .iter()
                .for_each(|&word| self.slots[word as usize].store(old[word as usize].load(Relaxed), Relaxed));
        }
        Ok(())
    }

    pub fn set(&mut self, word: u32, distance: usize) {
        self.slots[word as usize].store(distance, Relaxed);
        self.filled.insert(word);
    }

    pub fn clear(&mut self, word: u32) {
        if self.filled.remove(&word) {
            self.slots[word as usize].store(0, Relaxed);
        }
    }
}
