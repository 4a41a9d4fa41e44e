//! Tells which Forth a board holds, by asking each dialect.

use forthwith_runtime::Guest;
use forthwith_runtime::board::description::Description;
use forthwith_runtime::board::{Image, Machine, MachineError, Segment};

use super::{ALL, Dialect, described};

/// The name of the built-in board that an image file is for, where its contents make that certain.
pub(crate) fn board_for(file: &[u8]) -> Option<&'static str> {
    let image = Segment::first_of(file)?.bytes;
    ALL.iter().find_map(|dialect| dialect.board_for(&image))
}

/// Checks a machine file's `dialect`, and tells the machine what it needs to know of each.
pub(crate) fn introduce_to(machine: Machine) -> Result<Machine, MachineError> {
    if let Some((name, line)) = machine.dialect() {
        let families = ALL.iter().filter_map(|dialect| dialect.family());
        let mut names: Vec<_> = ALL
            .iter()
            .filter(|dialect| dialect.script_reader().is_none() && !dialect.is_described())
            .map(|dialect| dialect.name())
            .chain(families)
            .collect();
        names.dedup();
        if !names.contains(&name) {
            let cause = format!("unknown variant `{name}`, expected one of `{}`", names.join("`, `"));
            return Err(MachineError { line, cause });
        }
    }
    described::check(&machine)?;
    Ok(machine.with_quirks(ALL.iter().map(|dialect| dialect.quirks()).collect()))
}

/// Adds to an image's hints which Forth it is, and what that Forth's dialect can read from it.
pub(crate) fn identify(mut image: Image) -> Result<Image, MachineError> {
    if let Description { console: Some(console), abort, .. } = image.machine().description() {
        if let Some(name) = abort {
            let missing = || MachineError {
                line: console.line,
                cause: format!("the image has no word {name}, which `abort` names"),
            };
            image.hints.abort = Some(described::find_abort(&image).ok_or_else(missing)?);
        }
        image.hints.dialect = (0..).zip(ALL).find_map(|(number, dialect)| dialect.is_described().then_some(number));
        return Ok(image);
    }
    let Some((named, _)) = image.machine().dialect() else { return Ok(image) };
    let (start, hints) = (image.first_segment(), image.hints);
    let numbered = || (0..).zip(ALL);
    let recognised = numbered().find_map(|(number, dialect)| Some((number, dialect.recognise(named, start, hints)?)));
    let as_named = || {
        let (number, dialect) = numbered().find(|(_, dialect)| dialect.name() == named)?;
        Some((number, dialect.complete(start, hints)))
    };
    if let Some((number, hints)) = recognised.or_else(as_named) {
        image.hints = hints;
        image.hints.dialect = Some(number);
    }
    Ok(image)
}

/// The Forth that a board was booted or restored with.
pub(crate) fn in_board(board: &dyn Guest) -> Option<&'static dyn Dialect> {
    ALL.get(board.dialect_number()? as usize).copied().filter(|dialect| dialect.script_reader().is_none())
}
