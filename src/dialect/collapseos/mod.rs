//! Collapse OS, and our own `cos` in its dialect. This file has what all revisions share.

mod early;
mod later;
pub(crate) mod portable;
mod slips;
mod w6502;
mod z80;

pub(super) use early::Y2020;
use forthwith_runtime::Guest;
use forthwith_runtime::cvm::dictionary::{name_range, previous};
pub(super) use later::{UNKNOWN, Y2021, Y2021_AUG, Y2021_OCT, Y2022, Y2023};

use super::{Dictionary, Ending, Entry, Halt, Memory, Open, variable};
use crate::text::Inside;

/// What a machine file says to get whichever revision the image turns out to be.
const FAMILY: &str = "collapseos";

/// Offsets from the system variables.
const CURRENT: i32 = 0x02;
const HERE: i32 = 0x04;

/// As many as 64 KiB can hold: the links of a damaged dictionary may form a loop.
const MOST_ENTRIES: usize = 1 << 14;

/// The bit of a name's length byte.
const IMMEDIATE: u32 = 0x80;

/// Reads the layout that all revisions share. `follow` takes the address and value of a link to the word before.
fn read_dictionary(guest: &dyn Guest, follow: fn(u16, u16) -> u16) -> Dictionary<'_> {
    let memory = Memory::of(guest);
    let mut entries = Vec::with_capacity(512);
    let (mut token, mut end) = (variable(guest, CURRENT), variable(guest, HERE));
    for _ in 0..MOST_ENTRIES {
        let Some(name) = name_range(memory.0, token as usize) else { break };
        let is_immediate = memory.byte(token - 1) & IMMEDIATE != 0;
        if !name.is_empty() {
            let (name, name_address) = (memory.0[name.clone()].into(), name.start as u32);
            entries.push(Entry { name, name_address, is_immediate, ..Entry::nameless(token..end) });
        }
        (token, end) = (follow(name.end as u16, previous(memory.0, token as u16)).into(), name.start as u32);
    }
    let callee = |memory: Memory, frame: u32| memory.cell(frame.wrapping_sub(2));
    Dictionary { entries, ignores_case: false, memory, callee }
}

/// What the words on a call stack are in the middle of reading.
fn describe_open(dictionary: &Dictionary, frames: &[u32]) -> Open {
    let callers = dictionary.callers(frames);
    let within = |names: &[&str]| callers.iter().any(|caller| names.contains(&caller.as_str()));
    let (inside, what) = if within(&[",\"", ".\""]) {
        (Inside::String, "a string".into())
    } else if within(&["("]) {
        (Inside::Comment, "a comment".into())
    } else if within(&["[IF]"]) {
        (Inside::Code, "[IF], with no [THEN]".into())
    } else if within(&[":~"]) {
        (Inside::Code, "a definition".into())
    } else if within(&[":"]) && !within(&["CODE", "ENTRY", "(entry)"]) {
        return dictionary.newest_definition();
    } else {
        let typed = callers.iter().take_while(|caller| !["RUN1", "INTERPRET"].contains(&caller.as_str())).last();
        (Inside::Code, format!("{}, which reads another word", typed.map_or("a word", String::as_str)))
    };
    Open { inside, what }
}

/// Goes by the header just before the instruction, since a program may have cut `BYE` out of its dictionary.
fn ending_near(guest: &dyn Guest, halt: Halt) -> Ending {
    const LONGEST_BYE: u32 = 4;
    let memory = Memory::of(guest).0;
    let tokens = halt.address.saturating_sub(LONGEST_BYE)..=halt.address;
    let names = tokens.filter_map(|token| name_range(memory, token as usize));
    names.map(|name| Ending::in_word(&memory[name])).find(|ending| *ending != Ending::Crash).unwrap_or(Ending::Crash)
}

/// For a guest that has aborted, where the thread that called `ABORT` would have gone on.
fn frames_after_abort(dictionary: &Dictionary, guest: &dyn Guest) -> Vec<u32> {
    let abort = dictionary.original("ABORT").map(|entry| entry.token);
    let follows_abort = |frame: &u32| Some(dictionary.memory.cell(frame.wrapping_sub(2))) == abort;
    guest.error_trace().iter().copied().take(3).filter(follows_abort).collect()
}

/// The words of an image that have this name. Its links cannot be followed before it has booted.
fn words_named<'a>(image: &'a [u8], name: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    (0..image.len().min(1 << 16))
        .filter(move |&word| name_range(image, word).is_some_and(|range| image[range] == *name))
}

fn cell_at(image: &[u8], address: usize) -> Option<u16> {
    image.get(address..)?.first_chunk().copied().map(u16::from_le_bytes)
}
