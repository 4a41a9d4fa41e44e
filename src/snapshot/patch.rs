//! The difference between two snapshots, for a host that stores a VM after each small change. Services store patches, so
//! their form in `docs/formats.md` can never change.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::format::{Flaw, MALFORMED, Reader, Writer};
use super::memory::PIECE;
use super::{Memory, Snapshot, State};
use crate::Error;

/// A patch holds whole runs of this many bytes.
const GRAIN: usize = 32;

type Piece = [u8; PIECE];

/// Memory by the addresses of its pieces. One that is missing is all zeros.
struct Pieces<'a>(BTreeMap<u32, Cow<'a, Piece>>);

#[doc(hidden)]
impl Snapshot {
    /// About how many bytes it takes, in memory or as a file.
    pub fn size(&self) -> usize {
        self.0.registers.len() + self.0.memory.runs().map(|(_, bytes)| bytes.len()).sum::<usize>()
    }

    /// What turns an older snapshot into this one. `None` if the two are not of one system.
    pub fn patch_from(&self, older: &Self) -> Option<Vec<u8>> {
        if !self.0.is_of_same_system(&older.0) {
            return None;
        }
        let (old, new) = (Pieces::of(&older.0.memory), Pieces::of(&self.0.memory));
        let mut changes = Memory::default();
        for (address, old, new) in old.differences(&new) {
            let grains = (address..).step_by(GRAIN).zip(old.chunks(GRAIN).zip(new.chunks(GRAIN)));
            grains.filter(|(_, (old, new))| old != new).for_each(|(address, (_, new))| changes.append(address, new));
        }
        let mut patch = Writer(Vec::new());
        patch.bytes(&self.0.registers);
        patch.memory(&changes);
        Some(patch.0)
    }

    /// Applies patches, oldest first.
    pub fn patched(&self, patches: &[Vec<u8>]) -> Result<Self, Error> {
        let (mut pieces, mut registers) = (Pieces::of(&self.0.memory), &self.0.registers[..]);
        for patch in patches {
            registers = pieces.apply(patch).map_err(Error::unusable)?;
        }
        let mut memory = Memory::default();
        let in_use = pieces.0.iter().filter(|(_, piece)| ***piece != [0; PIECE]);
        in_use.for_each(|(&address, piece)| memory.append(address, &**piece));
        let State { machine, prompt, .. } = &*self.0;
        Ok(Self(Arc::new(State {
            machine: machine.clone(),
            registers: registers.into(),
            memory,
            prompt: prompt.clone(),
        })))
    }
}

impl State {
    fn is_of_same_system(&self, other: &Self) -> bool {
        self.machine == other.machine && self.prompt == other.prompt
    }

    pub(crate) fn has_same_memory_outside(&self, other: &Self, ignored: &[Range<u32>]) -> bool {
        let is_ignored = |address| ignored.iter().any(|range| range.contains(&address));
        let differs_harmlessly = |(address, one, other): (u32, &Piece, &Piece)| {
            let grains = (address..).step_by(GRAIN).zip(one.chunks(GRAIN).zip(other.chunks(GRAIN)));
            grains.filter(|(_, (one, other))| one != other).all(|(address, (one, other))| {
                (address..)
                    .zip(one.iter().zip(other))
                    .all(|(address, (one, other))| one == other || is_ignored(address))
            })
        };
        self.is_of_same_system(other)
            && Pieces::of(&self.memory).differences(&Pieces::of(&other.memory)).all(differs_harmlessly)
    }

    pub(crate) fn memory_checksum_outside(&self, ignored: &[Range<u32>]) -> u32 {
        let (mut pieces, mut checksum) = (Pieces::of(&self.memory), crc32fast::Hasher::new());
        ignored.iter().for_each(|range| pieces.write(range.start, &vec![0; range.len()]));
        for (address, piece) in pieces.0.iter().filter(|(_, piece)| ***piece != [0; PIECE]) {
            checksum.update(&address.to_le_bytes());
            checksum.update(&**piece);
        }
        checksum.finalize()
    }
}

impl<'a> Pieces<'a> {
    fn of(memory: &'a Memory) -> Self {
        let mut pieces = Self(BTreeMap::new());
        for (start, bytes) in memory.runs() {
            let is_aligned = (start as usize).is_multiple_of(PIECE);
            let (whole, rest) = if is_aligned { bytes.as_chunks() } else { (&[][..], bytes) };
            pieces.0.extend((start..).step_by(PIECE).zip(whole.iter().map(Cow::Borrowed)));
            pieces.write(start + (bytes.len() - rest.len()) as u32, rest);
        }
        pieces
    }

    fn write(&mut self, mut address: u32, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let offset = address as usize % PIECE;
            let (now, later) = bytes.split_at(bytes.len().min(PIECE - offset));
            let piece = self.0.entry(address - offset as u32).or_insert(Cow::Owned([0; PIECE]));
            piece.to_mut()[offset..][..now.len()].copy_from_slice(now);
            (address, bytes) = (address + now.len() as u32, later);
        }
    }

    /// Returns the patch's registers.
    fn apply<'p>(&mut self, patch: &'p [u8]) -> Result<&'p [u8], Flaw> {
        let mut patch = Reader(patch);
        let registers = patch.bytes()?;
        patch.memory()?.runs().for_each(|(address, bytes)| self.write(address, bytes));
        patch.0.is_empty().then_some(registers).ok_or(MALFORMED)
    }

    /// In rising order, each as it is here and there.
    fn differences<'s>(&'s self, other: &'s Pieces) -> impl Iterator<Item = (u32, &'s Piece, &'s Piece)> {
        let (mut ours, mut theirs) = (self.0.iter().peekable(), other.0.iter().peekable());
        let pairs = std::iter::from_fn(move || {
            let address = *ours.peek().map(|next| next.0).into_iter().chain(theirs.peek().map(|next| next.0)).min()?;
            let one = ours.next_if(|next| *next.0 == address).map_or(&[0; PIECE], |next| &**next.1);
            let other = theirs.next_if(|next| *next.0 == address).map_or(&[0; PIECE], |next| &**next.1);
            Some((address, one, other))
        });
        pairs.filter(|(_, one, other)| one != other)
    }
}
