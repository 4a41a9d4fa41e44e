//! Our own `dtc816` and `stc816`, which keep a few variables for the host's sake.

use std::ops::Range;

use forthwith_guest_images as images;
use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Segment, Stack};

use super::halt::register;
use super::headers::{OWN_FLAGS, chains, read_joined, read_separate};
use super::{Aim, BuiltinImage, Conventions, Entry, Follows, Head, Prelude, System};
use super::{Complaint, Dialect, Dictionary, Ending, Halt, Keys, Memory, Open, Prompt, Silencer, Wait, address};
use crate::text::{Inside, LineEditor, LongStrings, Syntax};

pub(super) struct Own816 {
    cell_size: u32,
    image: BuiltinImage,
    /// The dialect that it is modelled on, whose machines it runs on too.
    model: &'static str,
    areas: Areas,
}

/// Where `dtc816.fs` and `stc816.fs` put things. Stored VMs keep their kernels, so these cannot move.
#[derive(Clone, Copy)]
struct Areas {
    /// The end of the kernel's own scratch cells.
    kernel_cells: u32,
    buffers: u32,
    /// The lowest addresses of the stacks.
    data_stack: u32,
    return_stack: u32,
}

pub(super) static DTC816: Own816 = Own816 {
    cell_size: 4,
    image: BuiltinImage { name: "dtc816", machine: "gosxb", bytes: images::DTC816 },
    model: "of816",
    areas: Areas { kernel_cells: 0x10, buffers: 0x100, data_stack: 0x1000, return_stack: 0x4000 },
};
pub(super) static STC816: Own816 = Own816 {
    cell_size: 2,
    image: BuiltinImage { name: "stc816", machine: "w65c265sxb", bytes: images::STC816 },
    model: "liara",
    areas: Areas { kernel_cells: 4, buffers: 0x840, data_stack: 0x400, return_stack: 0x1000 },
};

/// Where the [`Variable`]s start.
const VARIABLES: u32 = 0x20;

/// What follows the first jump of an image. `guest-images/ans/descriptor.fs` writes it.
struct Descriptor {
    stack_base: u32,
    return_base: u32,
    restart: u32,
}

/// The cells that `guest-images/ans/variables.fs` starts with.
#[derive(Clone, Copy)]
enum Variable {
    WordLists,
    MessageLength,
    Quiet,
    Reader,
    State,
    Defining,
    Here,
    In = 9,
    Handler = 15,
    Culprit,
    OtherSpace = 18,
}

/// The values of [`Variable::Reader`], which `guest-images/ans/core/input.fs` explains. The kernels of release 0.1 know
/// only the first three.
const FOR_PROGRAM: u32 = 0;
const AT_PROMPT: u32 = 1;
const FOR_REST: u32 = 2;
const IN_REFILL: u32 = 3;
const ASKING: u32 = 4;
const KEY_WAITS: u32 = 5;
const NO_KEY_WAITS: u32 = 6;

impl Own816 {
    fn descriptor(&self, image: &[u8]) -> Option<Descriptor> {
        let [b'A', b'N', b'S', cell_size, ref fields @ ..] = *image.get(3..15)? else { return None };
        let word = |index: usize| u32::from(u16::from_le_bytes([fields[2 * index], fields[2 * index + 1]]));
        let restart = (word(3) & 0xff) << 16 | word(2);
        (u32::from(cell_size) == self.cell_size).then(|| Descriptor {
            stack_base: word(0),
            return_base: word(1),
            restart,
        })
    }

    fn address(&self, guest: &dyn Guest, variable: Variable) -> u32 {
        address(guest, 0) + variable as u32 * self.cell_size
    }

    fn cell(&self, memory: Memory, address: u32) -> u32 {
        if self.cell_size == 4 { memory.long(address) } else { memory.cell(address) }
    }

    fn get(&self, guest: &dyn Guest, variable: Variable) -> u32 {
        self.cell(Memory::of(guest), self.address(guest, variable))
    }

    fn set_reader(&self, guest: &mut dyn Guest, reader: u32) {
        let address = self.address(guest, Variable::Reader);
        guest.arena_mut().write(address, reader as u8);
    }
}

impl Dialect for Own816 {
    fn name(&self) -> &str {
        self.image.name
    }

    fn builtin_images(&self) -> &[BuiltinImage] {
        std::slice::from_ref(&self.image)
    }

    fn board_for(&self, image: &[u8]) -> Option<&'static str> {
        self.descriptor(image).map(|_| self.image.machine)
    }

    fn recognise(&self, named: &str, image: &Segment, hints: Hints) -> Option<Hints> {
        let Descriptor { stack_base, return_base, restart } = self.descriptor(&image.bytes)?;
        let based = |stack: Option<Stack>, base| stack.map(|stack| stack.with_base(base));
        [self.model, self.name()].contains(&named).then(|| Hints {
            variables: VARIABLES,
            stack: based(hints.stack, stack_base),
            return_stack: based(hints.return_stack, return_base),
            abort: Some(restart),
            ..hints
        })
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        8 * self.cell_size
    }

    fn conventions(&self, system: &System) -> Conventions {
        if self.cell_size == 2 {
            return Conventions::new(Head::Subroutine, 2);
        }
        let mut conventions = Conventions::new(Head::Flags, 4);
        let aim = Aim::AddressLessOne;
        conventions.add_nest(system);
        conventions.add_words(system, &[("EXIT", Follows::Nothing), ("(LIT)", Follows::Number(4))]);
        conventions.add_words(system, &[("(BRANCH)", Follows::Jump(aim))]);
        conventions.add_words(system, &["(0BRANCH)", "(LOOP)", "(+LOOP)"].map(|name| (name, Follows::Branch(aim))));
        conventions
    }

    fn preludes(&self) -> &[Prelude] {
        &[Prelude::ANS]
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        let (syntax, long_strings) = (Syntax::Standard, LongStrings::Impossible);
        LineEditor { syntax, width: 512, runs_when_full: false, enter: b'\r', takes_tabs: true, long_strings }
    }

    fn reads_line_for_program(&self, guest: &dyn Guest) -> bool {
        let Some(accept) = self.dictionary(guest).original("ACCEPT").map(|entry| entry.body.clone()) else {
            return false;
        };
        guest.call_stack().iter().take(4).any(|frame| accept.contains(frame))
    }

    fn tell_keys(&self, guest: &mut dyn Guest, keys: Keys) {
        let answer = match keys {
            Keys::Waiting => KEY_WAITS,
            Keys::None => NO_KEY_WAITS,
            Keys::Unknown => FOR_PROGRAM,
        };
        // A guest that has been paused on its way to asking must still be found asking.
        let reader = self.get(guest, Variable::Reader);
        let is_too_early = reader == ASKING && guest.devices().console.pending_input() == 0;
        if (ASKING..=NO_KEY_WAITS).contains(&reader) && !is_too_early {
            self.set_reader(guest, answer);
        }
    }

    fn end_source(&self, guest: &mut dyn Guest) {
        self.set_reader(guest, FOR_PROGRAM);
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        let memory = Memory::of(guest);
        let older_list = |list: u32| self.cell(memory, list.wrapping_sub(self.cell_size));
        let newest = chains([self.get(guest, Variable::WordLists)], older_list).map(|list| self.cell(memory, list));
        let here = self.here(guest);
        if self.cell_size == 4 {
            read_joined(memory, newest, here)
        } else {
            read_separate(memory, newest, here, &OWN_FLAGS, true)
        }
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        self.get(guest, Variable::Here)
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        let silencers = vec![Silencer { address: self.address(guest, Variable::Quiet), loud: 0, quiet: 1 }];
        Some(Prompt { frames: Vec::new(), working_cells: guest.stack().len() as u32, silencers })
    }

    fn wait(&self, guest: &dyn Guest, _: &Prompt, _: &mut Vec<u8>) -> Wait {
        match self.get(guest, Variable::Reader) {
            AT_PROMPT if self.get(guest, Variable::State) | self.get(guest, Variable::Defining) == 0 => Wait::Prompt,
            AT_PROMPT | FOR_REST => Wait::More,
            IN_REFILL => Wait::Refill,
            ASKING => Wait::AnyKeys,
            _ => Wait::Keys,
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        let dictionary = self.dictionary(guest);
        if self.get(guest, Variable::Reader) == AT_PROMPT {
            return dictionary.smudged_definition();
        }
        match dictionary.callers(&guest.call_stack()).iter().any(|caller| caller == "(") {
            true => Open { inside: Inside::Comment, what: "a comment".into() },
            false => Open::code("[IF], or another word that reads lines"),
        }
    }

    fn scratch(&self, guest: &dyn Guest) -> Vec<Range<u32>> {
        let Areas { kernel_cells, buffers, data_stack, return_stack } = self.areas;
        let variables = |first, after| self.address(guest, first)..self.address(guest, after);
        // The line and the name that is looked up come first. Then come the buffers of `WORD` and `S"`, which stay.
        let (names_end, picture) = (buffers + 513 + 64, buffers + 513 + 64 + 256 + 512 + self.cell_size);
        let below_stacks = guest.stack_pointers().map(|[data, returns]| [data_stack..data, return_stack..returns + 1]);
        let input = [variables(Variable::In, Variable::Handler), variables(Variable::Culprit, Variable::OtherSpace)];
        let others = [0..kernel_cells, buffers..names_end, picture..picture + 128];
        below_stacks.into_iter().flatten().chain(input).chain(others).collect()
    }

    /// Neither word moves the return stack, so that still shows which word was called last.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        const NARROW_REGISTERS: u32 = 0x30;
        let (dictionary, memory) = (self.dictionary(guest), Memory::of(guest));
        let [_, returns] = guest.stack_pointers().unwrap_or_default();
        let callee = (dictionary.callee)(memory, memory.cell(returns + 1));
        let was_called = |word: &&Entry| match self.cell_size {
            // An `RTL` has pulled its token.
            4 => memory.long(returns.wrapping_sub(2)) == word.token && word.body.contains(&halt.address),
            // The `RTS` of `EXECUTE` has pulled its address less one. Any other `RTS` has come there by accident.
            _ if dictionary.original("EXECUTE").is_some_and(|execute| execute.token == callee) => {
                memory.cell(returns.wrapping_sub(1)) + 1 == word.token
            }
            _ => callee == word.token,
        };
        let is_between_words = register(guest, "p").is_some_and(|status| status & NARROW_REGISTERS == 0);
        let word = ["BYE", "(BYE)"].into_iter().filter_map(|name| dictionary.original(name)).find(was_called);
        word.filter(|_| is_between_words).map_or(Ending::Crash, |word| Ending::in_word(&word.name))
    }

    fn may_be_reporting(&self, guest: &dyn Guest) -> Option<bool> {
        Some(self.get(guest, Variable::MessageLength) != 0)
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let message = Complaint::cut(printed, self.get(guest, Variable::MessageLength) as usize).message;
        let unknown_word = message.strip_suffix("? word not found").and_then(|start| start.rsplit(' ').next());
        Complaint { unknown_word: unknown_word.map(String::from), message }
    }
}
