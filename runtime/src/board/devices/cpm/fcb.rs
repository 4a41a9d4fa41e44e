//! File control blocks, and the names in them.

use std::ffi::OsStr;
use std::ops::Range;

use crate::Arena;

pub(super) const RECORD_SIZE: usize = 128;
pub(super) const RECORDS_PER_EXTENT: u32 = 128;
const EXTENTS_PER_MODULE: u32 = 32;
const WILDCARD: u8 = b'?';

const DRIVE: usize = 0;
const NAME: usize = 1;
const EXTENT: usize = 12;
const MODULE: usize = 14;
const RECORD_COUNT: usize = 15;
/// Where a rename has its second name.
const NEW_NAME: usize = 17;
const CURRENT_RECORD: usize = 32;
const RANDOM_RECORD: usize = 33;
const SIZE: usize = 36;

/// Eight characters and three, in upper case and padded with spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name(pub [u8; 11]);

impl Name {
    const PARTS: [Range<usize>; 2] = [0..8, 8..11];

    /// The drive, from 1, and the name that a word of a command line gives. What does not fit is dropped.
    pub fn typed(word: &[u8]) -> (u8, Self) {
        let (drive, rest) = match word {
            [letter @ b'A'..=b'P', b':', rest @ ..] => (letter - b'@', rest),
            _ => (0, word),
        };
        let mut name = [b' '; 11];
        for (part, text) in Self::PARTS.into_iter().zip(rest.split(|&byte| byte == b'.')) {
            let star = text.iter().position(|&byte| byte == b'*');
            let wildcards = star.into_iter().flat_map(|_| std::iter::repeat(&WILDCARD));
            let letters = text[..star.unwrap_or(text.len())].iter().chain(wildcards);
            name[part].iter_mut().zip(letters).for_each(|(place, &letter)| *place = letter);
        }
        (drive, Self(name))
    }

    /// `None` for a file that CP/M has no name for.
    pub fn of_host(file: &OsStr) -> Option<Self> {
        let upper = file.to_str()?.to_ascii_uppercase();
        Some(Self::typed(upper.as_bytes()).1).filter(|name| name.on_host().as_ref() == Some(&upper))
    }

    /// `None` for a pattern, and for anything that the host could take for more than a file's name.
    pub fn on_host(&self) -> Option<String> {
        let [stem, extension] = Self::PARTS.map(|part| self.0[part].trim_ascii_end());
        let is_plain = |byte: &u8| byte.is_ascii_graphic() && !br"/\.:*?".contains(byte);
        let dot: &[u8] = if extension.is_empty() { b"" } else { b"." };
        let is_valid = !stem.is_empty() && stem.iter().chain(extension).all(is_plain);
        is_valid.then(|| String::from_utf8_lossy(&[stem, dot, extension].concat()).into_owned())
    }

    pub fn matches(&self, name: &Self) -> bool {
        self.0.iter().zip(name.0).all(|(&wanted, letter)| wanted == WILDCARD || wanted == letter)
    }
}

/// A copy of the guest's block.
pub(super) struct Fcb {
    bytes: [u8; SIZE],
    original: [u8; SIZE],
}

impl Fcb {
    pub fn at(arena: &Arena, address: u16) -> Self {
        let mut bytes = [0; SIZE];
        arena.read_all(address.into(), &mut bytes);
        Self { bytes, original: bytes }
    }

    /// A block for sequential use is shorter, and what follows it may be the very buffer that has just been filled.
    pub fn store_changes(&self, arena: &mut Arena, address: u16) {
        for offset in (0..SIZE).filter(|&offset| self.bytes[offset] != self.original[offset]) {
            arena.write(address.wrapping_add(offset as u16).into(), self.bytes[offset]);
        }
    }

    /// The drive, from 0, if it is not A.
    pub fn other_drive(&self) -> Option<u8> {
        Some(self.bytes[DRIVE]).filter(|&drive| drive != WILDCARD && drive & 0x1f > 1).map(|drive| (drive & 0x1f) - 1)
    }

    /// The high bits are the file's attributes.
    fn name_at(&self, offset: usize) -> Name {
        Name(std::array::from_fn(|index| (self.bytes[offset + index] & 0x7f).to_ascii_uppercase()))
    }

    pub fn name(&self) -> Name {
        if self.bytes[DRIVE] == WILDCARD { Name([WILDCARD; 11]) } else { self.name_at(NAME) }
    }

    pub fn new_name(&self) -> Name {
        self.name_at(NEW_NAME)
    }

    /// The extent that a search is for, or `None` for all.
    pub fn wanted_extent(&self) -> Option<u32> {
        (self.bytes[DRIVE] != WILDCARD && self.bytes[EXTENT] != WILDCARD).then(|| u32::from(self.bytes[EXTENT] & 0x1f))
    }

    /// Fills in what opening a file of this many records does.
    pub fn open(&mut self, name: Name, extent: u32, records: u32) {
        self.bytes[NAME..CURRENT_RECORD].copy_from_slice(&directory_entry(name, extent, records)[NAME..]);
    }

    /// The record that is next in sequence.
    pub fn position(&self) -> u32 {
        let extent = u32::from(self.bytes[MODULE] & 0x3f) * EXTENTS_PER_MODULE + u32::from(self.bytes[EXTENT] & 0x1f);
        extent * RECORDS_PER_EXTENT + u32::from(self.bytes[CURRENT_RECORD])
    }

    pub fn set_position(&mut self, record: u32, records: u32) {
        let entry = directory_entry(self.name(), record / RECORDS_PER_EXTENT, records);
        self.bytes[EXTENT..CURRENT_RECORD].copy_from_slice(&entry[EXTENT..]);
        self.bytes[CURRENT_RECORD] = (record % RECORDS_PER_EXTENT) as u8;
    }

    pub fn random_record(&self) -> u32 {
        self.bytes[RANDOM_RECORD..].iter().rev().fold(0, |record, &byte| record << 8 | u32::from(byte))
    }

    pub fn set_random_record(&mut self, record: u32) {
        self.bytes[RANDOM_RECORD..].copy_from_slice(&record.to_le_bytes()[..3]);
    }
}

/// One extent of a file of this many records. Its map has a block for each 2 KiB, as the disk's parameters say.
pub(super) fn directory_entry(name: Name, extent: u32, records: u32) -> [u8; 32] {
    let own_records = records.saturating_sub(extent * RECORDS_PER_EXTENT).min(RECORDS_PER_EXTENT) as u8;
    let mut entry = [0; 32];
    entry[NAME..EXTENT].copy_from_slice(&name.0);
    entry[EXTENT] = (extent % EXTENTS_PER_MODULE) as u8;
    entry[MODULE] = (extent / EXTENTS_PER_MODULE) as u8;
    entry[RECORD_COUNT] = own_records;
    entry[RECORD_COUNT + 1..].iter_mut().step_by(2).take(own_records.div_ceil(16).into()).for_each(|block| *block = 16);
    entry
}
