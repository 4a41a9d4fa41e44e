//! The two dictionary layouts of the 65C816 Forths.

use std::collections::HashSet;

use super::{Dictionary, Entry, Memory};

/// The flag of a word that is still being defined.
const SMUDGED: u32 = 0x08;

/// The system's own words lie within this many bytes, and no word is longer.
pub(super) const IMAGE_SIZE: u32 = 0x8000;

/// The addresses that no word runs past, in order.
pub(super) struct Limits(Vec<u32>);

impl Limits {
    pub fn new(headers: &[u32], here: u32) -> Self {
        let mut limits = [headers, &[here]].concat();
        limits.sort_unstable();
        Self(limits)
    }

    pub fn after(&self, token: u32) -> u32 {
        let next = self.0.get(self.0.partition_point(|&limit| limit <= token));
        next.map_or(u32::MAX, |&limit| limit).min(token + IMAGE_SIZE)
    }
}

/// OF816's layout: a 32-bit link, $80 plus the name's length, the name, flags and code. The token is the flags' address.
pub(super) fn read_joined(memory: Memory<'_>, newest: impl IntoIterator<Item = u32>, here: u32) -> Dictionary<'_> {
    const IMMEDIATE: u32 = 0x80;
    let headers: Vec<_> = chains(newest, |header| memory.long(header)).collect();
    let limits = Limits::new(&headers, here);
    let mut entries = Vec::new();
    for header in headers {
        let length = memory.byte(header + 4) & 0x7f;
        let token = header + 5 + length;
        let end = limits.after(token);
        entries.push(Entry {
            name: memory.text(header + 5, length).into(),
            name_address: header + 5,
            token,
            body: token..end,
            end,
            is_immediate: memory.byte(token) & IMMEDIATE != 0,
            is_smudged: memory.byte(token) & SMUDGED != 0,
            is_inner: false,
            is_private: false,
        });
    }
    let image = entries.last().map_or(0..0, |oldest| oldest.token..oldest.token + IMAGE_SIZE);
    entries.iter_mut().for_each(|entry| entry.is_inner = image.contains(&entry.token));
    entries.retain(|entry| !entry.name.is_empty());
    // The IP points at the last byte of the cell that has just been called.
    Dictionary { entries, ignores_case: true, memory, callee: |memory, frame| memory.long(frame.wrapping_sub(3)) }
}

/// Which bits of a separate header's flags mean what.
pub(super) struct Flags {
    pub immediate: u32,
    pub smudged: u32,
}

/// Liara's layout: length, flags, link, token, end of code and name. The system's own code lies apart from its headers.
pub(super) fn read_separate<'a>(
    memory: Memory<'a>,
    newest: impl IntoIterator<Item = u32>,
    here: u32,
    flags: &Flags,
    ignores_case: bool,
) -> Dictionary<'a> {
    let headers: Vec<_> = chains(newest, |header| memory.cell(header + 2)).collect();
    let limits = Limits::new(&headers, here);
    let entry = |header| {
        let (length, token) = (memory.byte(header), memory.cell(header + 4));
        Entry {
            name: memory.text(header + 8, length).into(),
            name_address: header + 8,
            token,
            body: token..memory.cell(header + 6) + 1,
            end: limits.after(token),
            is_immediate: memory.byte(header + 1) & flags.immediate != 0,
            is_smudged: memory.byte(header + 1) & flags.smudged != 0,
            is_inner: token != header + 8 + length,
            is_private: false,
        }
    };
    let entries = headers.into_iter().map(entry).filter(|entry| !entry.name.is_empty());
    // `JSR` pushes the address of its own last byte.
    let callee = |memory: Memory, frame: u32| memory.cell(frame.wrapping_sub(1));
    Dictionary { entries: entries.collect(), ignores_case, memory, callee }
}

pub(super) const OWN_FLAGS: Flags = Flags { immediate: 0x80, smudged: SMUDGED };

/// The headers of some word lists, from the newest of each.
pub(super) fn chains(
    newest: impl IntoIterator<Item = u32>,
    older: impl Fn(u32) -> u32 + Copy,
) -> impl Iterator<Item = u32> {
    let chain =
        move |first| std::iter::successors(Some(first), move |&link| Some(older(link))).take_while(|&link| link != 0);
    // The links of a damaged dictionary may form a loop. Looking for one is worth its time only in a long walk.
    const UNCHECKED: usize = 4096;
    let mut seen = HashSet::new();
    let headers = newest.into_iter().flat_map(chain).enumerate();
    headers.map_while(move |(count, header)| (count < UNCHECKED || seen.insert(header)).then_some(header))
}
