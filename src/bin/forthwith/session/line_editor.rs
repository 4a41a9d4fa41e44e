//! Reads the prompt's lines, with history and completion.

use std::path::PathBuf;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::Session;
use crate::failure::{Failure, print_error};
use crate::signals::wait_for_foreground;
use crate::terminal::Display;

const HISTORY_SIZE: usize = 1000;

pub struct LineEditor {
    editor: Editor<Words, FileHistory>,
    history: Option<PathBuf>,
}

impl LineEditor {
    pub fn new() -> rustyline::Result<Self> {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List);
        let mut editor = Editor::with_config(config.max_history_size(HISTORY_SIZE)?.build())?;
        let history = history_file();
        // The prompt works as well without a history.
        _ = history.as_ref().map(|path| editor.load_history(path));
        Ok(Self { editor, history })
    }

    /// `None` at Ctrl-D.
    pub fn read(&mut self, session: &mut Session) -> Result<Option<String>, Failure> {
        loop {
            let mut names: Vec<_> = session.vm.words()?.into_iter().map(|word| word.name).collect();
            names.sort_unstable();
            names.dedup();
            self.editor.set_helper(Some(Words(names)));
            session.attend()?;
            session.clock.pause();
            wait_for_foreground();
            Display::LineEditor.announce();
            let line = self.editor.readline(if session.vm.is_unfinished() { "| " } else { "> " });
            Display::Plain.announce();
            session.clock.resume();
            // On a terminal too plain for the line editor, Ctrl-C has only dropped what was being typed.
            session.cancel_on_ctrl_c();
            match line {
                Ok(line) => {
                    _ = self.history.as_ref().map(|path| self.editor.append_history(path));
                    return Ok(Some(line));
                }
                Err(ReadlineError::Interrupted) => session.vm.cancel(),
                Err(ReadlineError::Eof) => return Ok(None),
                Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                    print_error("the line is not UTF-8");
                }
                Err(error) => return Err(Failure::usage(format_args!("cannot read the terminal: {error}"))),
            }
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let state = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?;
    let folder = state.join("forthwith");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

/// Completes from the names in the guest's dictionary.
struct Words(Vec<String>);

impl Completer for Words {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind([' ', '\t', '\n']).map_or(0, |blank| blank + 1);
        let typed = &line[start..cursor];
        let starting = |same: fn(&str, &str) -> bool| -> Vec<_> {
            self.0
                .iter()
                .filter(|name| name.get(..typed.len()).is_some_and(|start| same(start, typed)))
                .cloned()
                .collect()
        };
        let exact = starting(|start, typed| start == typed);
        Ok((start, if exact.is_empty() { starting(str::eq_ignore_ascii_case) } else { exact }))
    }
}

impl rustyline::hint::Hinter for Words {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Words {}
impl rustyline::validate::Validator for Words {}
impl rustyline::Helper for Words {}
