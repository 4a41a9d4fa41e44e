//! Explains an exception that nothing caught, from the variables that the system keeps for that.

use forthwith_runtime::Guest;
use forthwith_runtime::devices::{FileError, FileId};
use forthwith_runtime::vm64::{Op, header};

use super::headers::Header;
use super::{Ans, CELL, Complaint, Dialect, Dictionary, Entry, Memory, ScriptReader, Variable};
use crate::dialect::{lossy, printable};
use crate::error::describe;
use crate::{Location, ProgramError, ProgramErrorKind as Kind};

const ABORT_WITH_MESSAGE: i64 = -2;
const UNKNOWN_WORD: i64 = -13;
const UNSUPPORTED: i64 = -21;
/// The most that is read of a text whose length the guest gives.
const LONGEST_TEXT: u64 = 4096;

/// What the codes mean that the system or the standard has a use for.
fn meaning(code: i64) -> Option<(Kind, &'static str)> {
    Some(match code {
        -1 | ABORT_WITH_MESSAGE => (Kind::Aborted, "aborted"),
        -3 => (Kind::Fault, "stack overflow"),
        -4 => (Kind::Fault, "stack underflow"),
        -5 => (Kind::Fault, "return stack overflow"),
        -6 => (Kind::Fault, "return stack underflow"),
        -7 => (Kind::Fault, "loops nest too deeply"),
        -8 => (Kind::Fault, "dictionary full"),
        -9 => (Kind::Fault, "invalid memory address"),
        -10 => (Kind::Fault, "division by zero"),
        -11 => (Kind::Fault, "the quotient is too large"),
        -12 => (Kind::Aborted, "the wrong type of argument"),
        UNKNOWN_WORD => (Kind::UnknownWord, "word not found"),
        -14 => (Kind::Aborted, "only works while compiling"),
        -15 => (Kind::Aborted, "a built-in word cannot be forgotten"),
        -16 => (Kind::Aborted, "a name is missing"),
        -17 => (Kind::Aborted, "pictured number too long"),
        -18 => (Kind::Aborted, "string too long"),
        -19 => (Kind::Aborted, "name too long"),
        UNSUPPORTED => (Kind::Aborted, "not supported"),
        -22 => (Kind::Aborted, "unbalanced control structure"),
        -24 => (Kind::Aborted, "invalid number"),
        -31 => (Kind::Aborted, "the newest word was not made by CREATE"),
        -32 => (Kind::Aborted, "the wrong kind of word"),
        -33 => (Kind::Block, "a block could not be read"),
        -34 => (Kind::Block, "a block could not be written"),
        -35 => (Kind::Block, "there is no such block"),
        -37 => (Kind::Aborted, "the file is not open"),
        -38 => (Kind::Aborted, "there is no such file"),
        -39 => (Kind::EndOfInput, "read past the end of input"),
        -44 => (Kind::Fault, "floating-point stack overflow"),
        -45 => (Kind::Fault, "floating-point stack underflow"),
        -49 => (Kind::Aborted, "search order full"),
        -50 => (Kind::Aborted, "search order empty"),
        -58 => (Kind::Unfinished, "the input ends inside [IF]"),
        -59 | -61 => (Kind::Fault, "out of memory"),
        -60 => (Kind::Fault, "FREE was given an address that is not allocated"),
        -78 => (Kind::Aborted, "the substituted text does not fit"),
        -257 => (Kind::Unfinished, "the input ends inside a comment"),
        _ => return None,
    })
}

impl ScriptReader for Ans {
    fn unfinished(&self, guest: &dyn Guest) -> Option<ProgramError> {
        let memory = Memory::of(guest);
        let what = match (Variable::Defining.of(memory) as u32, Variable::State.of(memory)) {
            (0, 0) => return None,
            (token, _) => match (Header { memory, token }).name() {
                name if token == 0 || name.is_empty() => "a definition".into(),
                name => format!("the definition of {}", printable(name)),
            },
        };
        let error = ProgramError::new(Kind::Unfinished, format!("the input ends inside {what}"));
        Some(ProgramError { location: Some(opening(guest)), ..error })
    }

    fn location(&self, guest: &dyn Guest) -> Option<Location> {
        location(guest)
    }

    fn uncaught(&self, guest: &mut dyn Guest) -> ProgramError {
        let block_error = guest.devices_mut().blocks.take_error();
        let (guest, memory) = (&*guest, Memory::of(guest));
        let Complaint { mut message, unknown_word } = complaint(memory);
        let kind = meaning(code(memory)).map_or(Kind::Aborted, |(kind, _)| kind);
        if let (Kind::Block, Some(cause)) = (kind, block_error) {
            message = format!("{message}: {}", describe(&cause));
        }
        let mut error = ProgramError::new(kind, message);
        match (kind, unknown_word) {
            (Kind::Unfinished, _) => return ProgramError { location: Some(opening(guest)), ..error },
            (_, Some(word)) => error.suggestion = self.dictionary(guest).suggest(&word),
            _ => {}
        }
        ProgramError { location: location(guest), words: self.running_words(guest, guest.error_trace()), ..error }
    }
}

fn code(memory: Memory) -> i64 {
    memory.wide(header::UNCAUGHT).cast_signed()
}

fn text(memory: Memory<'_>, address: u64, length: u64) -> &[u8] {
    address.try_into().map_or(b"", |address| memory.text(address, length.min(LONGEST_TEXT) as u32))
}

pub(super) fn complaint(memory: Memory) -> Complaint {
    let code = code(memory);
    let culprit = text(memory, Variable::CulpritAddress.of(memory), Variable::CulpritLength.of(memory));
    let culprit =
        (Variable::CulpritCode.of(memory).cast_signed() == code && !culprit.is_empty()).then(|| lossy(culprit));
    let phrase = meaning(code).map(|(_, phrase)| phrase.to_owned());
    let phrase =
        phrase.or_else(|| FileError::of_code(code).as_ref().map(describe)).or_else(|| own_message(memory, code));
    let phrase = phrase.unwrap_or_else(|| format!("exception {code}"));
    let message = match (code, &culprit) {
        (_, None) => phrase,
        (ABORT_WITH_MESSAGE | UNSUPPORTED, Some(message)) => message.clone(),
        (_, Some(name)) => format!("{}: {phrase}", printable(name.as_bytes())),
    };
    Complaint { message, unknown_word: culprit.filter(|_| code == UNKNOWN_WORD) }
}

/// The text that a program gave to `EXCEPTION`.
fn own_message(memory: Memory, code: i64) -> Option<String> {
    let older = |&node: &u32| Some(memory.wide(node) as u32).filter(|&older| older < node);
    let nodes = std::iter::successors(Some(Variable::Messages.of(memory) as u32), older);
    let cell = |node: u32, index: u32| memory.wide(node.wrapping_add(index * CELL));
    let node = nodes.take_while(|&node| node != 0).find(|&node| cell(node, 1).cast_signed() == code)?;
    Some(lossy(text(memory, u64::from(node) + 3 * u64::from(CELL), cell(node, 2))))
}

fn opening(guest: &dyn Guest) -> Location {
    let line = Variable::OpeningLine.of(Memory::of(guest)) as u32;
    Location::Line { name: guest.devices().process.script.name.clone(), line: line.max(1), column: None }
}

/// The place in the innermost input source that is a file or a block.
fn location(guest: &dyn Guest) -> Option<Location> {
    const INPUT_SIZE: u32 = 10 * CELL;
    const MOST_INPUTS: u64 = 256;
    const BLOCK_LINE: u64 = 64;
    const STRING: u64 = u64::MAX;
    let (memory, devices) = (Memory::of(guest), guest.devices());
    let outer = |index: u32| (Variable::OuterInputs.of(memory) as u32).wrapping_add(index * INPUT_SIZE);
    let outer_inputs = (0..Variable::InputDepth.of(memory).min(MOST_INPUTS) as u32).rev().map(outer);
    [Variable::Input.address()].into_iter().chain(outer_inputs).find_map(|input| {
        let [address, length, token, file, block, line] =
            std::array::from_fn(|index| memory.wide(input.wrapping_add(index as u32 * CELL)));
        let offset = token.wrapping_sub(address).min(length);
        if block != 0 {
            return Some(Location::Block { block: block as u16, line: (offset / BLOCK_LINE % 16 + 1) as u8 });
        }
        let file = Some(FileId(file.max(FileId::SCRIPT.0))).filter(|_| file != STRING)?;
        let name = devices.files.name(file, &devices.process.script)?.into();
        let column = lossy(memory.text(address as u32, offset as u32)).chars().count() as u32 + 1;
        Some(Location::Line { name, line: (line as u32).max(1), column: Some(column) })
    })
}

/// Of the system's own words, only the one that the program has called last is named.
pub(super) fn running_words(dictionary: &Dictionary, trace: &[u32]) -> Vec<String> {
    let memory = dictionary.memory;
    let op_before = |address: u32, size: u32| Op::decode(memory.byte(address.wrapping_sub(size)) as u8);
    let follows_call =
        |address| op_before(address, Op::Call.size()) == Op::Call || op_before(address, 1) == Op::Execute;
    let owner = |address: u32| {
        let index = dictionary.entries.partition_point(|entry| entry.token > address);
        dictionary.entries.get(index).filter(|entry| entry.body.contains(&address))
    };
    // The system's buffers lie between its words and the program's.
    let is_own = |entry: &Entry| u64::from(entry.token) < Variable::OuterInputs.of(memory);
    let frames = trace.iter().enumerate().filter(|&(index, &address)| index == 0 || follows_call(address));
    let mut words: Vec<_> = frames.filter_map(|(_, &address)| owner(address)).collect();
    let inner = words.iter().take_while(|entry| is_own(entry) && *entry.name != *b"interpret").count();
    let called = words[..inner].iter().rfind(|entry| !entry.is_private && *entry.name != *b"ABORT").copied();
    words.retain(|entry| !is_own(entry));
    let name = |entry: &Entry| if entry.name.is_empty() { Dictionary::NAMELESS.into() } else { printable(&entry.name) };
    called.into_iter().chain(words).map(name).collect()
}
