//! Decompiles and disassembles words.
//!
//! These guests mix threads, code and data freely, so a listing follows the paths from the word's start. Only what they
//! leave out is guessed at.

mod reader;

use std::collections::{BTreeMap, HashSet};

use self::reader::{Line, Reader, Reading, quoted};
use super::state::disassemble;
use super::system::title;
use crate::dialect::{Conventions, Entry, Head, System};
use crate::isa::{hex, parse_address, parse_range};
use crate::{Error, Vm};

/// A listing of the word with this name, or at an address such as `$1a2b`. It ends whatever the guest's memory holds.
pub fn see(vm: &Vm, name: &str) -> Result<String, Error> {
    let system = System::of(vm);
    if !system.as_ref().is_ok_and(|system| may_be_word(system, name))
        && let Some(listing) = disassemble(vm, name)
    {
        return listing.map(|listing| format!("{name}\n{listing}"));
    }
    let system = system?;
    let (word, start) = match word_around(&system, name) {
        Some(found) => found,
        None => (system.find(name)?, 0),
    };
    if let Some(source) = system.dialect.decompile(&system, &word) {
        return Ok(source);
    }
    let reader = Reader { conventions: &system.conventions(), system: &system, word: &word };
    let lines = follow(&reader);
    let targets: HashSet<_> = lines.values().filter_map(|line| Some(line.target?.0)).collect();

    let mut text = format!("{}{}\n", title(&word), if word.is_immediate { " (immediate)" } else { "" });
    for (&address, line) in lines.range(start..) {
        const MOST_BYTES: u32 = 5;
        let byte = |offset| format!("{:02x}", system.memory.byte(address + offset));
        let bytes = (0..line.size.min(MOST_BYTES)).map(byte).collect::<Vec<_>>().join(" ");
        let bytes = format!("{bytes}{}", if line.size > MOST_BYTES { ".." } else { "" });
        let mark = if targets.contains(&address) { '>' } else { ' ' };
        let comment = line.comment.as_ref().map(|comment| format!(" \\ {comment}")).unwrap_or_default();
        text += format!("{mark} {}  {bytes:16}  {:20}{comment}", hex(address), line.text).trim_end();
        text.push('\n');
    }
    Ok(text)
}

/// For the address of a cell in a thread, the word that it is in, and that address.
fn word_around<'a>(system: &System<'a>, name: &str) -> Option<(Entry<'a>, u32)> {
    let address = parse_address(name).filter(|_| !system.dictionary.has(name))?;
    let word = system.dictionary.containing(address).filter(|word| word.token != address)?;
    let lines = follow(&Reader { system, conventions: &system.conventions(), word });
    matches!(lines.get(&address)?.reading, Reading::Thread).then(|| (word.clone(), address))
}

/// Whether a name or an address may stand for the head of a word, rather than for mere code.
fn may_be_word(system: &System, name: &str) -> bool {
    let Some(address) = parse_address(name) else { return parse_range(name).is_none() || system.dictionary.has(name) };
    let conventions = system.conventions();
    let is_code = |word: &Entry| {
        let lines = follow(&Reader { system, conventions: &conventions, word });
        lines.get(&address).is_some_and(|line| matches!(line.reading, Reading::Code(_) | Reading::FirstCode))
    };
    let starts_with_code = matches!(conventions.head, Head::Code | Head::Subroutine);
    starts_with_code
        || system.isa.is_portable()
        || system.dictionary.containing(address).is_some_and(|word| word.token == address || !is_code(word))
}

/// Whether an address is in a word itself, and not in a nameless routine between it and the next.
pub(super) fn is_part_of(word: &Entry, address: u32, system: &System, conventions: &Conventions) -> bool {
    let lines = follow(&Reader { system, conventions, word });
    lines.get(&address).is_some_and(|line| !matches!(line.reading, Reading::Data(_)))
}

pub(super) fn has_loop(word: &Entry, system: &System, conventions: &Conventions) -> bool {
    let lines = follow(&Reader { system, conventions, word });
    lines.iter().any(|(&address, line)| line.target.is_some_and(|(target, _)| (word.token..=address).contains(&target)))
}

/// The word's lines by address.
fn follow(reader: &Reader) -> BTreeMap<u32, Line> {
    let word = reader.word;
    let code = word.token..word.body.end.max(word.token + 1);
    let mut lines = BTreeMap::new();
    let mut queue = vec![(word.token, Reading::Head)];
    // All before this address has been accounted for.
    let mut frontier = word.token;
    loop {
        while let Some((address, reading)) = queue.pop() {
            let end = if matches!(reading, Reading::Data(_)) { word.end } else { code.end };
            if (code.start..end).contains(&address) && !lines.contains_key(&address) {
                let data_end = lines.range(address..).next().map_or(word.end, |(&next, _)| next);
                let line = reader.read(address, reading, data_end);
                queue.extend(line.target.into_iter().chain(line.next.map(|next| (address + line.size, next))));
                lines.insert(address, line);
            }
        }
        let mut gap_end = None;
        for (&address, line) in lines.range(frontier..) {
            if address > frontier {
                gap_end = Some(address);
                break;
            }
            frontier = frontier.max(address + line.size);
        }
        let Some((_, before)) = lines.range(..frontier).next_back().filter(|_| frontier < code.end) else {
            return lines;
        };
        let skipped = gap_end.filter(|&end| before.target.is_some_and(|(target, _)| target == end));
        let text = skipped.map(|end| reader.system.memory.text(frontier, end - frontier)).filter(|text| is_text(text));
        match (text, reader.guess(frontier, before.reading), gap_end) {
            (Some(text), ..) => {
                lines.insert(frontier, Line::new(Reading::Data(0), text.len() as u32, quoted(text), None));
            }
            (None, Some(reading), _) => queue.push((frontier, reading)),
            (None, None, Some(_)) if frontier < word.end => queue.push((frontier, Reading::Data(0))),
            // Whatever lies between this word and the next header.
            (None, None, _) => return lines,
        }
    }
}

/// Whether bytes that a word jumps over are a string. The first may be a count.
fn is_text(bytes: &[u8]) -> bool {
    bytes.split_first().is_some_and(|(_, rest)| rest.iter().all(|byte| *byte >= b' ' || b"\t\r\n\x1b".contains(byte)))
}
