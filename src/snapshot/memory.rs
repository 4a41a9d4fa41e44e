//! A copy of guest memory that leaves out the zeros, which are nearly all of a large machine.

use std::ops::Range;

use forthwith_runtime::Guest;

use super::touched;

/// Memory is scanned in pieces of this size, and only a piece that is all zeros is left out.
pub(super) const PIECE: usize = 1024;
static ZEROS: [u8; 4 * PIECE] = [0; _];

#[derive(Default, PartialEq, Eq)]
pub(crate) struct Memory {
    /// In rising order, with no two that touch.
    runs: Vec<Range<u32>>,
    /// The bytes of all the runs.
    bytes: Vec<u8>,
}

impl Memory {
    pub fn of(guest: &dyn Guest) -> Self {
        let mut memory = Self { runs: Vec::new(), bytes: Vec::with_capacity(16 * PIECE) };
        for range in touched::ranges(guest) {
            for (address, piece) in pieces(guest, range.clone(), PIECE).filter(|(_, piece)| !is_zero(piece)) {
                memory.append(address, piece);
            }
        }
        memory
    }

    /// Adds bytes that lie above all the others.
    pub fn append(&mut self, address: u32, bytes: &[u8]) {
        let end = address + bytes.len() as u32;
        match self.runs.last_mut() {
            Some(last) if last.end == address => last.end = end,
            _ => self.runs.push(address..end),
        }
        self.bytes.extend_from_slice(bytes);
    }

    /// The address after the last byte held.
    pub fn end(&self) -> u32 {
        self.runs.last().map_or(0, |run| run.end)
    }

    pub fn runs(&self) -> impl ExactSizeIterator<Item = (u32, &[u8])> {
        let mut rest = &self.bytes[..];
        self.runs.iter().map(move |run| (run.start, rest.split_off(..run.len()).unwrap_or_default()))
    }

    pub fn restore(&self, guest: &mut dyn Guest) {
        for range in touched::ranges(guest) {
            let mut gap_start = range.start;
            for run in self.runs.iter().filter(|run| run.start < range.end) {
                clear(guest, gap_start..run.start);
                gap_start = gap_start.max(run.end);
            }
            clear(guest, gap_start..range.end);
        }
        for (address, bytes) in self.runs() {
            guest.arena_mut().write_all(address, bytes);
        }
    }
}

fn pieces(guest: &dyn Guest, range: Range<u32>, size: usize) -> impl Iterator<Item = (u32, &[u8])> {
    let bytes = guest.arena().bytes().get(range.start as usize..range.end as usize).unwrap_or_default();
    range.step_by(size).zip(bytes.chunks(size))
}

fn is_zero(piece: &[u8]) -> bool {
    *piece == ZEROS[..piece.len()]
}

fn clear(guest: &mut dyn Guest, mut range: Range<u32>) {
    loop {
        let Some((address, piece)) = pieces(guest, range.clone(), ZEROS.len()).find(|(_, piece)| !is_zero(piece))
        else {
            return;
        };
        let size = piece.len();
        guest.arena_mut().write_all(address, &ZEROS[..size]);
        range.start = address + size as u32;
    }
}
