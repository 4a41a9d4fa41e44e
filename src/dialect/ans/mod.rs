//! Our own `ans`, the standard Forth on `vm64`. It reads its source by host calls, and prints no prompt or message.

mod decompile;
mod errors;
mod headers;

use std::ops::Range;

use forthwith_guest_images as images;
use forthwith_runtime::Guest;
use forthwith_runtime::devices::{Request, Script};
use forthwith_runtime::vm64::{FIRST_ADDRESS, Op, Vm64, header};

use self::headers::{Header, headers};
use super::{BuiltinImage, Complaint, Conventions, Dialect, Dictionary, Entry, Head, Memory, Open, Prelude, Prompt};
use super::{Ending, Halt, ScriptReader, System, Wait};
use crate::text::{LineEditor, LongStrings, Syntax};

pub(crate) struct Ans;

const IMAGE: BuiltinImage = BuiltinImage { name: "ans", machine: Vm64::NAME, bytes: images::ANS };
const CELL: u32 = 8;

/// The cells that `guest-images/ans/vm64/variables.fs` starts with.
#[derive(Clone, Copy)]
enum Variable {
    Latest,
    Here,
    State,
    Defining,
    OpeningLine,
    CulpritCode,
    CulpritLength,
    CulpritAddress,
    Messages,
    UnsavedBlock,
    InputDepth,
    OuterInputs,
    BuffersEnd,
    /// The first cell of the present input source.
    Input,
}

impl Variable {
    fn address(self) -> u32 {
        header::END + self as u32 * CELL
    }

    fn of(self, memory: Memory) -> u64 {
        memory.wide(self.address())
    }
}

impl Ans {
    /// Whether the image has this word before any program has run.
    pub fn has_word(word: &str) -> bool {
        let memory = [&[0; FIRST_ADDRESS as usize], IMAGE.bytes].concat();
        let is_it = |header: Header| header.is_listed() && header.name().eq_ignore_ascii_case(word.as_bytes());
        headers(Memory(&memory)).any(is_it)
    }
}

impl Dialect for Ans {
    fn name(&self) -> &str {
        IMAGE.name
    }

    fn builtin_images(&self) -> &[BuiltinImage] {
        &[IMAGE]
    }

    fn board_for(&self, _image: &[u8]) -> Option<&'static str> {
        None
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        8 * CELL
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        let (memory, mut end) = (Memory::of(guest), self.here(guest));
        let entry = |header: Header<'a>| header.entry(std::mem::replace(&mut end, header.start()));
        Dictionary { entries: headers(memory).map(entry).collect(), ignores_case: true, memory, callee }
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        Variable::Here.of(Memory::of(guest)) as u32
    }

    fn conventions(&self, _system: &System) -> Conventions {
        Conventions::new(Head::Subroutine, 4)
    }

    fn decompile(&self, system: &System, word: &Entry) -> Option<String> {
        Some(decompile::source(system, word))
    }

    fn preludes(&self) -> &[Prelude] {
        &[Prelude::ANS]
    }

    fn script_reader(&self) -> Option<&dyn ScriptReader> {
        Some(self)
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        let (syntax, long_strings) = (Syntax::Standard, LongStrings::Impossible);
        LineEditor { syntax, width: usize::MAX, runs_when_full: false, enter: b'\n', takes_tabs: true, long_strings }
    }

    fn learn_prompt(&self, _guest: &dyn Guest) -> Option<Prompt> {
        Some(Prompt { frames: Vec::new(), working_cells: 0, silencers: Vec::new() })
    }

    fn wait(&self, guest: &dyn Guest, _: &Prompt, _: &mut Vec<u8>) -> Wait {
        match guest.devices().process.request() {
            Some(Request::Source) | None if self.unfinished(guest).is_none() => Wait::Prompt,
            Some(Request::Source | Request::MoreSource) => Wait::More,
            _ => Wait::Keys,
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        self.dictionary(guest).smudged_definition()
    }

    fn scratch(&self, guest: &dyn Guest) -> Vec<Range<u32>> {
        const LINE_BUFFER: u32 = 8 * CELL;
        let (memory, input) = (Memory::of(guest), Variable::Input.address());
        let [buffer, size] = [0, CELL].map(|offset| memory.wide(input + LINE_BUFFER + offset) as u32);
        let ranges = [
            header::UNCAUGHT..header::END,
            Variable::OpeningLine.address()..Variable::Messages.address(),
            input..input + LINE_BUFFER,
            buffer..buffer.saturating_add(size),
            Variable::OuterInputs.of(memory) as u32..Variable::BuffersEnd.of(memory) as u32,
        ];
        ranges.into_iter().filter(|range| range.end as usize <= memory.0.len()).collect()
    }

    /// The machine has taken the exit status already.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        const LONGEST_BYE: u32 = 8;
        let memory = Memory::of(guest);
        let is_bye = |token| Ending::in_word(Header { memory, token }.name()) != Ending::Crash;
        Ending::bye_if((halt.address.saturating_sub(LONGEST_BYE)..=halt.address).any(is_bye))
    }

    fn abort_message(&self, guest: &dyn Guest, _printed: &mut Vec<u8>) -> Complaint {
        errors::complaint(Memory::of(guest))
    }

    fn tidy_after_abort(&self, guest: &mut dyn Guest) {
        guest.devices_mut().process.script = Script::default();
    }

    fn running_words(&self, guest: &dyn Guest, trace: &[u32]) -> Vec<String> {
        errors::running_words(&self.dictionary(guest), trace)
    }

    fn unsaved_block(&self, guest: &dyn Guest) -> Option<u16> {
        Variable::UnsavedBlock.of(Memory::of(guest)).checked_sub(1)?.try_into().ok()
    }
}

/// The word that was called just before a return address, or 0 if there is no call there.
fn callee(memory: Memory, return_address: u32) -> u32 {
    let op = |size: u32| Op::decode(memory.byte(return_address.wrapping_sub(size)) as u8);
    if op(Op::Call.size()) == Op::Call {
        return memory.number(return_address.wrapping_sub(4), 4);
    }
    let execute = || headers(memory).filter(|header| header.name() == b"EXECUTE").last();
    (op(1) == Op::Execute).then(execute).flatten().map_or(0, |header| header.token)
}
