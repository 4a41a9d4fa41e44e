//! The interactive prompt.

use forthwith::{Error, Source};

use super::line_editor::LineEditor;
use super::{Ending, Session, commands, raw};
use crate::failure::{Failure, describe_at_prompt, describe_stop_at_prompt, print_error};
use crate::terminal::Terminal;

pub fn converse(session: &mut Session) -> Result<(), Failure> {
    session.catch_ctrl_c()?;
    match session.evaluate(Source::new("prompt", ""))? {
        Ending::Halted => return Ok(()),
        // A guest that draws its own screen, or whose prompt is not known, gets the keyboard as it is.
        Ending::Failed(Error::NoPrompt) => return raw::type_input(session).map(drop),
        Ending::Failed(error) => return Err(error.into()),
        _ if session.vm.screen().is_some() => return raw::type_input(session).map(drop),
        _ => {}
    }
    session.start_line()?;
    session.print(
        concat!(
            "Forthwith ",
            env!("CARGO_PKG_VERSION"),
            ". Type help for include, see, words and time. Ctrl-D leaves.\n"
        )
        .as_bytes(),
    )?;
    let mut editor = LineEditor::new().map_err(Failure::usage)?;
    let mut number = 0u32;
    while let Some(line) = editor.read(session)? {
        number = number.saturating_add(1);
        // Keys that are typed while a word runs are for that word.
        session.terminal()?.map(Terminal::read_keys).transpose().map_err(Failure::usage)?;
        let ending = commands::obey(session, &line, number)?;
        // At a terminal, Ctrl-D ends the input of one line only.
        session.input.has_ended = false;
        session.vm.send_input(b"");
        session.terminal()?.map(Terminal::restore);
        session.show_output()?;
        let complaint = match ending {
            Ending::Halted => break,
            Ending::Done if session.vm.is_unfinished() => None,
            Ending::Done => session.print(b" ok\n").map(|()| None)?,
            Ending::Cancelled(position) => Some(describe_stop_at_prompt("interrupted", position)),
            Ending::Refused(cause) => Some(cause),
            Ending::Failed(error) => Some(describe_at_prompt(error)?),
        };
        session.start_line()?;
        if let Some(complaint) = complaint {
            print_error(complaint);
        }
    }
    session.start_line()
}
