//! OF816's helpers have no names, so they are known by who compiles them and by what their code does.

use crate::dialect::headers::IMAGE_SIZE;
use crate::dialect::{Aim, Conventions, Follows, Head, System};
use crate::isa::Flow;

/// All the header that a nameless word has.
const NO_NAME: u32 = 0x80;
/// The instruction that steps the IP.
const STEP: &str = "inc $10";

const BRANCH: Follows = Follows::Branch(Aim::Address);

/// Words whose threads start by compiling a helper, with a name for it and what it reads.
const COMPILED_FIRST: [(&str, &str, Follows); 7] = [
    ("AHEAD", "(jump)", Follows::Jump(Aim::Address)),
    ("IF", "(if)", BRANCH),
    ("OF", "(of)", BRANCH),
    ("+LOOP", "(+loop)", BRANCH),
    ("DO", "(do)", Follows::Rest),
    ("?DO", "(?do)", Follows::Rest),
    ("SLITERAL", "(string)", Follows::CountedText(4)),
];

pub(super) fn learn(system: &System) -> Conventions {
    let mut conventions = Conventions::new(Head::Flags, 4);
    conventions.add_nest(system);
    let first = system.dictionary.entries.last().map_or(0, |oldest| oldest.token);
    for token in (first + 1..first + IMAGE_SIZE).filter(|&token| system.memory.byte(token - 1) == NO_NAME) {
        if let Some(size) = bytes_read_by(system, token + 1) {
            conventions.add(token, "(literal)", Follows::Number(size));
        } else if is_branch(system, token + 1) {
            conventions.add(token, "(branch)", BRANCH);
        }
    }
    // A thread starts after its flags and a `jsl`.
    let cell_of = |name, index: u32| system.token(name).map(|token| system.memory.long(token + 5 + 4 * index));
    conventions.add(cell_of("IF", 0), "(compile)", Follows::Number(4));
    for (compiler, name, follows) in COMPILED_FIRST {
        conventions.add(cell_of(compiler, 1), name, follows);
    }
    // `EXIT` jumps to the routine that ends threads. The next one goes on from a thread into code.
    conventions.add(system.token("EXIT"), "EXIT", Follows::Nothing);
    if let Some(exit) = system.token("EXIT").and_then(|token| system.instruction(token + 1).flow.target()) {
        conventions.add(exit.checked_sub(1), "(exit)", Follows::Nothing);
        let last_byte = system.start_of_routine(exit).last().map(|(address, last)| address + last.size - 1);
        conventions.add(last_byte, "(code)", Follows::Code);
    }
    conventions
}

/// How many bytes of the thread some code reads, if that is the first thing that it does.
fn bytes_read_by(system: &System, code: u32) -> Option<u32> {
    let Flow::Call(routine) = system.instruction(code).flow else { return None };
    (system.instruction(routine).text == STEP).then(|| {
        let steps = system.start_of_routine(routine).into_iter().filter(|(_, instruction)| instruction.text == STEP);
        steps.count().min(4) as u32
    })
}

/// A conditional branch ends in the helper that jumps or in the one that skips a cell, and both read the thread at once.
fn is_branch(system: &System, code: u32) -> bool {
    let routine = system.start_of_routine(code);
    let mut targets = routine.iter().filter_map(|(_, instruction)| instruction.flow.target());
    targets.any(|target| bytes_read_by(system, target).is_some())
}
