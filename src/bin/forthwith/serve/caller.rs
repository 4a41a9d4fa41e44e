//! Runs a client's word and nothing else.
//!
//! A word may read the client's text into the interpreter's own line buffer, where the rest would be interpreted when the
//! word returns. So it is run by `(serve)`, which never returns to the interpreter.

use forthwith::{Error, Source};

use crate::hosting::{Instance, Limits, Program, Task, Verdict};

/// The first that works in the guest is used.
const DEFINITIONS: [&str; 3] = [
    ": (serve) EXECUTE QUIT ;",
    // Liara Forth's `execute` is a jump, and is copied inline unless it is in a word too long for that.
    ": (execute) 0 0 0 0 2drop 2drop execute ;\n: (serve) (execute) quit ;",
    // In Collapse OS of 2020, `QUIT` goes on with the line.
    ": (serve) EXECUTE BYE ;",
];
const TEST: &str = ": (test) ;\n' (test) (serve) (not-a-word)";
/// The line that calls a word has to fit every guest's line editor.
const LONGEST_WORD: usize = 48;

/// Leaves the guest as it was if no definition works.
pub fn define(instance: &mut Instance, limits: Limits) -> Result<(), Error> {
    let before = instance.vm.snapshot()?;
    for definition in DEFINITIONS {
        if succeeds(definition, instance, limits) && works(instance, limits)? {
            break;
        }
        instance.rewind(&before)?;
    }
    Ok(())
}

pub fn works(instance: &mut Instance, limits: Limits) -> Result<bool, Error> {
    let before = instance.vm.snapshot()?;
    let has_passed = succeeds(TEST, instance, limits);
    instance.rewind(&before).map(|()| has_passed)
}

fn succeeds(text: &str, instance: &mut Instance, limits: Limits) -> bool {
    let program = Program { sources: vec![text.into()], input: Vec::new() };
    Task::start(instance, program, limits).run_to_end(instance).verdict == Verdict::Ok
}

/// The source that calls a word, if this can be a word's name.
pub fn call_of(word: &str) -> Option<Source> {
    let is_name = (1..=LONGEST_WORD).contains(&word.len()) && !word.contains(|it: char| it == ' ' || it.is_control());
    is_name.then(|| Source::new("call", ["' ", word, " (serve)"].concat()).sealed())
}
