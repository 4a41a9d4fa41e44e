//! What the host offers at the prompt, for a guest that has no such word.

use std::path::PathBuf;
use std::time::Instant;

use forthwith::{Error, Source, inspect};

use super::{Ending, Session};
use crate::failure::{Failure, without_control_codes};

const HELP: &str = "\
include FILE   runs a source file
see WORD       shows how a word is defined
words [TEXT]   lists the dictionary, or the names that hold that text
time LINE      runs the rest of the line, and says how long it took
help           shows this
Each must come first on its line. A word of the guest's with the same name comes before it, unless you write \\time and
so on. Tab completes a word, Ctrl-C interrupts one, Ctrl-R searches the history, and Ctrl-D leaves.
";
const USUAL_WIDTH: usize = 80;

#[derive(Clone, Copy)]
enum Command {
    Include,
    See,
    Words,
    Time,
    Help,
}

impl Command {
    const ALL: [(&str, Self); 5] = [
        ("include", Self::Include),
        ("see", Self::See),
        ("words", Self::Words),
        ("time", Self::Time),
        ("help", Self::Help),
    ];

    /// The command that a word stands for, at the start of a line.
    fn named(word: &str, session: &mut Session) -> Option<Self> {
        let name = word.strip_prefix('\\').unwrap_or(word);
        let (_, command) = Self::ALL.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        let vm = Some(&mut session.vm).filter(|vm| !vm.is_unfinished())?;
        // A Forth's own `INCLUDE` is of no use to it while it can reach no file.
        let lacks_files = matches!(command, Self::Include) && !vm.has_files() && vm.has_word("INCLUDE-FILE").ok()?;
        (lacks_files || !vm.has_word(word).ok()?).then_some(command)
    }
}

/// Runs a line that was typed at the prompt.
pub fn obey(session: &mut Session, line: &str, number: u32) -> Result<Ending, Failure> {
    let (word, rest) = first_word(line);
    let Some(command) = Command::named(word, session) else {
        return session.evaluate(Source::new("prompt", line).part_from_line(number));
    };
    let (argument, after) = first_word(rest);
    let reply = match command {
        Command::Include | Command::See if argument.is_empty() => {
            return Ok(Ending::Refused(format!("{word} needs a name after it")));
        }
        Command::Include => return include(session, rest, number),
        Command::Time => return time(session, rest, number),
        Command::See => inspect::see(&session.vm, argument),
        Command::Words => words(session, argument),
        Command::Help => Ok(HELP.into()),
    };
    match reply {
        Ok(text) => session.print(without_control_codes(&text).as_bytes())?,
        Err(error) => return Ok(Ending::Refused(error.to_string())),
    }
    go_on(session, after, number)
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

/// What follows a command is Forth, or another command.
fn go_on(session: &mut Session, rest: &str, number: u32) -> Result<Ending, Failure> {
    if rest.trim().is_empty() { Ok(Ending::Done) } else { obey(session, rest, number) }
}

fn include(session: &mut Session, text: &str, number: u32) -> Result<Ending, Failure> {
    let quoted = text.trim_start().strip_prefix('"').and_then(|text| text.split_once('"'));
    let (name, rest) = quoted.unwrap_or_else(|| first_word(text));
    let at_home = name.strip_prefix("~/").zip(std::env::home_dir()).map(|(name, home)| home.join(name));
    let ending = match Source::open(at_home.unwrap_or_else(|| PathBuf::from(name))) {
        Ok(source) => session.evaluate(source)?,
        Err(error) => Ending::Refused(error.to_string()),
    };
    match ending {
        Ending::Done => go_on(session, rest, number),
        Ending::Failed(error @ Error::Text { .. }) => Ok(Ending::Refused(error.to_string())),
        other => Ok(other),
    }
}

fn time(session: &mut Session, line: &str, number: u32) -> Result<Ending, Failure> {
    let start = Instant::now();
    let ending = go_on(session, line, number)?;
    let seconds = start.elapsed().as_secs_f64();
    session.start_line()?;
    session.print(format!("{seconds:.6} seconds").as_bytes())?;
    Ok(ending)
}

/// Newest first, in lines that fit the terminal.
fn words(session: &mut Session, part: &str) -> Result<String, Error> {
    let width = crossterm::terminal::size().ok().filter(|size| size.0 > 0).map_or(USUAL_WIDTH, |size| size.0.into());
    let (mut text, mut column, part) = (String::new(), 0, part.to_lowercase());
    for word in session.vm.words()?.iter().filter(|word| word.name.to_lowercase().contains(&part)) {
        let length = word.name.chars().count() + 1;
        if column > 0 && column + length > width {
            (text, column) = (text + "\n", 0);
        }
        (text, column) = (text + &word.name + " ", column + length);
    }
    Ok(text + "\n")
}
