//! Types sources at a guest, and leaves its console as it is.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use forthwith::{Status, Vm};

use super::program::Program;
use super::{Session, keyboard, unreadable_input};
use crate::failure::Failure;
use crate::options::{GuestOptions, STANDARD_INPUT};
use crate::signals::while_reading;

/// At a terminal that delivers single keys, Ctrl-D is a byte like any other.
const CTRL_D: u8 = 4;

/// With `goes_on`, standard input follows any other sources.
pub fn run(session: &mut Session, program: &Program, goes_on: bool) -> Result<(), Failure> {
    let open = |path: &PathBuf| while_reading(path, || File::open(path)).map_err(Failure::file(path));
    let files = program.source_files().map(|path| (path.as_os_str() != STANDARD_INPUT).then(|| open(path)).transpose());
    session.vm.set_arguments(program.arguments());
    type_load(session, &program.guest);
    for (file, path) in files.collect::<Result<Vec<_>, _>>()?.into_iter().zip(program.source_files()) {
        if let Some(mut file) = file {
            let mut chunk = vec![0; 64 << 10];
            while let size @ 1.. = while_reading(path, || file.read(&mut chunk)).map_err(Failure::file(path))?
                && type_text(session, &chunk[..size])?
            {}
        } else if !type_input(session)? {
            return Ok(());
        }
        session.vm.end_input_line();
    }
    for code in &program.code {
        session.vm.send_text(code.as_encoded_bytes());
        session.vm.end_input_line();
    }
    if (goes_on || program.names_no_source()) && !type_input(session)? {
        return Ok(());
    }
    session.vm.close_input();
    type_keys(session, b"").map(drop)
}

pub fn type_load(session: &mut Session, options: &GuestOptions) {
    for block in options.load.clone().into_iter().flatten() {
        session.vm.send_input(format!("{block} LOAD\r").as_bytes());
    }
}

/// Types standard input until it ends or the guest does. Returns whether the guest should be let finish its work.
pub fn type_input(session: &mut Session) -> Result<bool, Failure> {
    let is_keyboard = !session.prints_to_stderr && session.terminal()?.is_some();
    if let Some(enter) = session.vm.machine_enter().filter(|_| is_keyboard) {
        return keyboard::connect(session, enter).map(|()| false);
    }
    let (send, mut keys) = (if session.drops_returns { type_text } else { type_keys }, Vec::new());
    if !is_keyboard && session.vm.steps().is_some() && session.vm.machine().has_real_cpu() {
        return type_lines(session, send).map(|()| true);
    }
    while send(session, &keys)? && !session.input.has_ended {
        match (session.vm.polls_for_input(), is_keyboard) {
            (true, _) => session.input.wait(Some(Duration::ZERO)).map_err(unreadable_input),
            (false, true) => session.wait_for_keys(),
            (false, false) => session.wait_for_input(),
        }?;
        keys = session.input.take_all().unwrap_or_default();
        // A full-screen program has its own uses for control keys.
        if let Some(end) = keys.iter().position(|&key| is_keyboard && key == CTRL_D && session.vm.screen().is_none()) {
            keys.truncate(end);
            session.input.has_ended = true;
        }
    }
    Ok(true)
}

/// A board takes steps to poll whenever it runs out of keys, so where that happens must not depend on how they arrive.
fn type_lines(session: &mut Session, send: fn(&mut Session, &[u8]) -> Result<bool, Failure>) -> Result<(), Failure> {
    const LONGEST_LINE: usize = 4096;
    let mut line = Vec::new();
    while send(session, &std::mem::take(&mut line))? && !(session.input.has_ended && session.input.unread.is_empty()) {
        while line.len() < LONGEST_LINE && !matches!(line.last(), Some(b'\r' | b'\n')) {
            match session.input.unread.pop_front() {
                Some(key) => line.push(key),
                None if session.input.has_ended => break,
                None => session.wait_for_input()?,
            }
        }
    }
    Ok(())
}

/// The same as [`type_keys`], with the machine's line ends.
fn type_text(session: &mut Session, text: &[u8]) -> Result<bool, Failure> {
    if !text.is_empty() {
        session.vm.send_text(text);
    }
    type_keys(session, b"")
}

/// Runs the guest until it has dealt with these keys. Returns whether it wants more.
pub fn type_keys(session: &mut Session, keys: &[u8]) -> Result<bool, Failure> {
    if !keys.is_empty() {
        session.vm.send_input(keys);
    }
    loop {
        session.cancel_on_ctrl_c();
        match session.run(Vm::run_raw)?? {
            Status::NeedsInput => return Ok(true),
            Status::Done | Status::Halted => return Ok(false),
            _ if session.vm.polls_for_input() => return session.attend().map(|()| true),
            _ => session.attend()?,
        }
    }
}
