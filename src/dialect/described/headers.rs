//! Reads headers by the list of their fields.

use std::borrow::Cow;
use std::ops::Range;

use forthwith_runtime::board::description::{Dictionary as Layout, Field, Part};

use crate::dialect::headers::{Limits, chains};
use crate::dialect::{Entry, Memory};

/// No header has more bytes besides its name.
const LONGEST_FIELDS: u32 = 32;

#[derive(Default)]
struct Header {
    bytes: Range<u32>,
    name: Range<u32>,
    length: u32,
    flags: u8,
    previous: u32,
    code: Option<u32>,
    is_immediate: bool,
    is_hidden: bool,
}

impl Header {
    /// The fields from the one at `link` on are read first, and then those before it, backwards.
    fn at(layout: &Layout, memory: Memory, link: u32) -> Self {
        let position = |part| layout.header.iter().position(|field| field.field == part);
        let split = layout.links_to.map_or(0, |part| position(part).unwrap_or(layout.header.len()));
        let (before, after) = layout.header.split_at(split);
        let mut header = Self { bytes: link..link, ..Self::default() };
        for field in after {
            let (address, size) = (header.bytes.end, header.size_of(field));
            header.bytes.end += size;
            header.read(field, memory, address..address + size, link);
        }
        for field in before.iter().rev() {
            let end = header.bytes.start;
            header.bytes.start = end.saturating_sub(header.size_of(field));
            header.read(field, memory, header.bytes.start..end, link);
        }
        header
    }

    fn size_of(&self, field: &Field) -> u32 {
        let is_set = |flag: u8| self.flags & flag != 0;
        match field.field {
            _ if !field.if_flag.is_none_or(is_set) || field.unless_flag.is_some_and(is_set) => 0,
            Part::Name => self.length,
            Part::Count | Part::Flags | Part::Skip => field.bytes.unwrap_or(1),
            Part::Link | Part::Distance | Part::Code => field.bytes.unwrap_or(2),
        }
    }

    fn read(&mut self, field: &Field, memory: Memory, addresses: Range<u32>, link: u32) {
        let size = addresses.len() as u32;
        let number = memory.number(addresses.start, size.min(4));
        self.is_immediate |= number as u8 & field.immediate != 0;
        self.is_hidden |= number as u8 & field.hidden != 0;
        match field.field {
            _ if size == 0 => {}
            Part::Name => self.name = addresses,
            Part::Count => self.length = number & u32::from(field.mask.unwrap_or(0xff)),
            Part::Flags => self.flags = number as u8,
            Part::Link if size == 1 => self.previous = link.saturating_sub(1 + (link.wrapping_sub(1 + number) & 0xff)),
            Part::Link => self.previous = number & 0xff_ffff,
            Part::Distance if number != 0 => self.previous = link.saturating_sub(number),
            Part::Code => self.code = Some(number & 0xff_ffff),
            Part::Distance | Part::Skip => {}
        }
    }

    fn token(&self) -> u32 {
        self.code.unwrap_or(self.bytes.end)
    }
}

/// Newest first.
pub(super) fn read<'a>(layout: &Layout, memory: Memory<'a>, latest: u32, here: u32) -> Vec<Entry<'a>> {
    let links = chains([latest], |link| Header::at(layout, memory, link).previous);
    let headers: Vec<_> = links.map(|link| Header::at(layout, memory, link)).collect();
    let starts: Vec<_> = headers.iter().flat_map(|header| [header.bytes.start, header.token()]).collect();
    let limits = Limits::new(&starts, here);
    let entry = |header: &Header| Entry {
        name: characters(layout, memory.text(header.name.start, header.length)),
        name_address: header.name.start,
        is_immediate: header.is_immediate,
        is_smudged: header.is_hidden,
        ..Entry::nameless(header.token()..limits.after(header.token()))
    };
    headers.iter().map(entry).filter(|entry| !entry.name.is_empty()).collect()
}

/// The tokens of the headers with this name, among bytes that lie at `address`. It follows no links, so it suits an image
/// that has not booted.
pub(super) fn search(layout: &Layout, bytes: &[u8], address: u32, name: &[u8]) -> impl Iterator<Item = u32> {
    let (memory, length, mask) = (Memory(bytes), name.len() as u32, name_mask(layout));
    let is_name = move |text: &[u8]| text.iter().map(|byte| byte & mask).eq(name.iter().copied());
    let places = (0..).zip(bytes.windows(name.len().max(1))).filter(move |(_, text)| is_name(text));
    places.filter_map(move |(start, _): (u32, _)| {
        let links = start.saturating_sub(LONGEST_FIELDS)..=start + length + LONGEST_FIELDS;
        let header =
            links.map(|link| Header::at(layout, memory, link)).find(|it| it.name == (start..start + length))?;
        Some(header.code.unwrap_or(address + header.bytes.end))
    })
}

fn name_mask(layout: &Layout) -> u8 {
    layout.header.iter().find(|field| field.field == Part::Name).and_then(|field| field.mask).unwrap_or(0xff)
}

/// A name without the bits that mark its end.
fn characters<'a>(layout: &Layout, stored: &'a [u8]) -> Cow<'a, [u8]> {
    match name_mask(layout) {
        0xff => stored.into(),
        mask => stored.iter().map(|byte| byte & mask).collect(),
    }
}
