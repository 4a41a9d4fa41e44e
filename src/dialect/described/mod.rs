//! Any Forth that its machine file describes. All that is known of one is read from the machine that it runs on.

mod ending;
mod headers;
mod messages;

use forthwith_runtime::Guest;
use forthwith_runtime::board::description::{Console, Description, Inline, Threading, Variable};
use forthwith_runtime::board::{Image, Machine, MachineError};

use super::{Aim, Complaint, Conventions, Dialect, Dictionary, Ending, Follows, Halt, Head, Memory, Open, Prelude};
use super::{Prompt, System, Wait, cut_suffix, lossy};
use crate::Error;
use crate::isa::parse_address;
use crate::text::{LineEditor, LongStrings, Syntax};

pub(super) struct Described;

/// What stands for the typed line in `echo`.
const LINE: &str = "{line}";

/// Checks what the machine has no use for, and so has not checked.
pub(super) fn check(machine: &Machine) -> Result<(), MachineError> {
    let description = machine.description();
    let Some(console) = &description.console else { return Ok(()) };
    let mistake = |cause| MachineError { line: console.line, cause };
    if console.errors.is_empty() && description.abort.is_none() && machine.hints().abort.is_none() {
        return Err(mistake("no error could be seen: add `errors` here, or `abort` to `[forth]`".into()));
    }
    messages::check(&console.errors).map_err(mistake)
}

/// The code of the word that `abort` names.
pub(super) fn find_abort(image: &Image) -> Option<u32> {
    let Description { abort, dictionary, .. } = image.machine().description();
    let (name, layout) = abort.as_ref().zip(dictionary.as_ref())?;
    image.segments().iter().find_map(|it| headers::search(layout, &it.bytes, it.address, name.as_bytes()).next())
}

fn description(guest: &dyn Guest) -> Option<&Description> {
    Some(guest.board()?.machine().description())
}

fn console(guest: &dyn Guest) -> Option<&Console> {
    description(guest)?.console.as_ref()
}

fn value(variable: &Variable, memory: Memory) -> u32 {
    match variable {
        Variable::At(address) => memory.cell(*address),
        Variable::Through(steps) => steps.iter().fold(0, |cell: u32, &step| memory.cell(cell.wrapping_add(step))),
    }
}

/// The return stack, innermost first. The IP is left out, since a driver may have its own use for that register.
fn frames(guest: &dyn Guest) -> Vec<u32> {
    guest.call_stack().split_off(guest.ip().iter().len())
}

fn is_compiling(guest: &dyn Guest) -> Option<bool> {
    Some(value(console(guest)?.state.as_ref()?, Memory::of(guest)) != 0)
}

impl Dialect for Described {
    fn name(&self) -> &str {
        "described"
    }

    fn is_described(&self) -> bool {
        true
    }

    fn board_for(&self, _image: &[u8]) -> Option<&'static str> {
        None
    }

    fn check_dictionary(&self, guest: &dyn Guest) -> Result<(), Error> {
        let layout = description(guest).and_then(|description| description.dictionary.as_ref());
        layout
            .map(drop)
            .ok_or_else(|| Error::unusable("the machine file has no `[forth.dictionary]`, so no word is known"))
    }

    fn cell_bits(&self, guest: &dyn Guest) -> u32 {
        8 * guest.board().and_then(|board| board.hints().stack).map_or(2, |stack| stack.cell)
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        let (memory, layout) = (Memory::of(guest), description(guest).and_then(|it| it.dictionary.as_ref()));
        let entries =
            layout.map(|layout| headers::read(layout, memory, value(&layout.latest, memory), self.here(guest)));
        // `JSR` pushes the address of its own last byte.
        let is_jsr = layout.is_some_and(|layout| layout.threading == Threading::Subroutine) && memory.0.len() > 1 << 16;
        let callee: fn(Memory, u32) -> u32 = match is_jsr {
            true => |memory, frame| memory.cell(frame.wrapping_sub(1)),
            false => |memory, frame| memory.cell(frame.wrapping_sub(2)),
        };
        let ignores_case = layout.is_some_and(|layout| layout.ignores_case);
        Dictionary { entries: entries.unwrap_or_default(), ignores_case, memory, callee }
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        let layout = description(guest).and_then(|description| description.dictionary.as_ref());
        layout.map_or(0, |layout| value(&layout.here, Memory::of(guest)))
    }

    fn conventions(&self, system: &System) -> Conventions {
        let Some(layout) = description(system.guest).and_then(|description| description.dictionary.as_ref()) else {
            return Conventions::new(Head::Subroutine, 2);
        };
        let mut conventions = Conventions::new(Head::Subroutine, 2);
        match layout.threading {
            Threading::Direct => {
                conventions.head = Head::Code;
                conventions.add_nest(system);
            }
            Threading::Indirect => {
                conventions.head = Head::CodePointer;
                let colon_word = ["IF", "if", "QUIT", "quit"].into_iter().find_map(|name| system.token(name));
                conventions.add(colon_word.map(|token| system.memory.cell(token)), "colon", Follows::Thread);
            }
            Threading::Subroutine => {}
        }
        for (name, inline) in &layout.inline {
            let follows = match inline {
                Inline::Byte => Follows::Number(1),
                Inline::Cell => Follows::Number(2),
                Inline::String => Follows::CountedText(1),
                Inline::Branch => Follows::Branch(Aim::Address),
                Inline::Jump => Follows::Jump(Aim::Address),
                Inline::RelativeBranch => Follows::Branch(Aim::Distance(2)),
                Inline::RelativeJump => Follows::Jump(Aim::Distance(2)),
                Inline::Nothing => Follows::Nothing,
            };
            conventions.add(system.token(name).or_else(|| parse_address(name)), "", follows);
        }
        conventions
    }

    fn preludes(&self) -> &[Prelude] {
        &[Prelude::ANS]
    }

    /// Some run a full line by themselves and some do not, so none is typed.
    fn editor(&self, guest: &dyn Guest) -> LineEditor {
        LineEditor {
            syntax: Syntax::Standard,
            width: console(guest).map_or(1, |console| console.line_length - 1),
            runs_when_full: false,
            enter: guest.board().map_or(b'\r', |board| board.machine().enter()),
            takes_tabs: false,
            long_strings: LongStrings::Impossible,
        }
    }

    fn reads_line_for_program(&self, guest: &dyn Guest) -> bool {
        let callers = self.dictionary(guest).callers(&frames(guest));
        callers.iter().any(|caller| ["ACCEPT", "EXPECT"].iter().any(|name| caller.eq_ignore_ascii_case(name)))
    }

    fn echo(&self, guest: &dyn Guest, keys: &[u8]) -> Vec<u8> {
        let pieces = console(guest).map_or("", |console| &console.echo).split(LINE).map(str::as_bytes);
        pieces.collect::<Vec<_>>().join(&keys[..keys.len().saturating_sub(1)])
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        Some(Prompt { frames: frames(guest), working_cells: guest.stack().len() as u32, silencers: Vec::new() })
    }

    /// The return stack says exactly who reads the key. Without it, the prompt has to say so.
    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait {
        let Some(console) = console(guest) else { return Wait::Keys };
        if frames(guest) != prompt.frames {
            return Wait::Keys;
        }
        let (is_compiling, is_blind) = (is_compiling(guest), prompt.frames.is_empty());
        let has_prompted = is_compiling != Some(true) && cut_suffix(printed, console.prompt.as_bytes());
        if has_prompted {
            return Wait::Prompt;
        }
        let is_silent = printed.is_empty();
        let has_continued = cut_suffix(printed, console.continuation.as_bytes());
        match is_compiling {
            Some(true) => Wait::More,
            Some(false) if !is_blind => Wait::Prompt,
            None if !is_blind || has_continued && (is_silent || !console.continuation.is_empty()) => Wait::More,
            _ => Wait::Keys,
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        self.dictionary(guest).smudged_definition()
    }

    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        description(guest).map_or(Ending::Crash, |it| ending::judge(it, &self.dictionary(guest), guest, halt))
    }

    fn unnoticed_error(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Option<Complaint> {
        let console = console(guest).filter(|_| guest.board().is_some_and(|board| board.hints().abort.is_none()))?;
        let (start, complaint) = messages::find(&console.errors, printed)?;
        let has_prompted = !console.prompt.is_empty() && printed.ends_with(console.prompt.as_bytes());
        let is_all = lossy(&printed[start..]).trim() == complaint.message.trim();
        (!has_prompted || is_all).then(|| {
            printed.truncate(start);
            complaint
        })
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        match console(guest).and_then(|console| messages::find(&console.errors, printed)) {
            Some((start, complaint)) => {
                printed.truncate(start);
                complaint
            }
            None => Complaint::cut(printed, messages::inline_size(guest, printed).unwrap_or(0)),
        }
    }

    fn running_words(&self, guest: &dyn Guest, trace: &[u32]) -> Vec<String> {
        const INTERPRETER: [&str; 4] = ["INTERPRET", "QUIT", "interpret", "quit"];
        let reporters = [Dictionary::NAMELESS, "ABORT", "abort", "?ABORT"];
        self.dictionary(guest).chain(trace, &INTERPRETER, &reporters)
    }
}
