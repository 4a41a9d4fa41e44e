//! Joins a terminal to a guest that has its own uses for every key.

use std::io::{self, IsTerminal};
use std::time::Duration;

use forthwith::{Status, Vm};

use super::{Session, unreadable_input};
use crate::failure::{Failure, print_error};
use crate::terminal::Terminal;

/// Ctrl-], as in telnet.
const ESCAPE: u8 = 0x1d;

/// Runs the guest until it ends or the user leaves.
pub fn connect(session: &mut Session, enter: u8) -> Result<(), Failure> {
    print_error("forthwith: every key goes to the guest, but for Ctrl-], which leaves");
    // A program that draws on the terminal needs its CRs.
    session.drops_returns &= !io::stdout().is_terminal();
    session.vm.press_keys(b"");
    while !session.input.has_ended {
        session.terminal()?.map(Terminal::read_all_keys).transpose().map_err(Failure::usage)?;
        session.attend()?;
        match session.run(Vm::run_raw)?? {
            Status::Done | Status::Halted => break,
            Status::NeedsInput => session.wait_for_input()?,
            _ => {
                session.attend()?;
                session.input.wait(Some(Duration::ZERO)).map_err(unreadable_input)?;
            }
        }
        let keys = session.input.take_all().unwrap_or_default();
        if keys.contains(&ESCAPE) {
            return session.start_line();
        }
        session.vm.press_keys(&Vec::from_iter(keys.into_iter().map(|key| if key == b'\r' { enter } else { key })));
    }
    Ok(())
}
