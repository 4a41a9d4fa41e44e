//! Source text, read a word at a time, and errors that point into it.

use std::{
    fmt, fs,
    path::{Path, PathBuf},
};

/// What went wrong, before it is known where.
pub type Problem = String;

/// A problem at a line of a source file.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    /// `None` when the problem is with the file as a whole.
    line: Option<usize>,
    problem: Problem,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.problem)
    }
}

#[derive(Clone, Copy)]
pub struct Position(usize);

/// One file and a position in it.
pub struct Source {
    path: PathBuf,
    text: String,
    position: usize,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Error> {
        match fs::read_to_string(path) {
            Ok(text) => Ok(Self { path: path.into(), text, position: 0 }),
            Err(error) => Err(Error { path: path.into(), line: None, problem: error.to_string() }),
        }
    }

    /// The path of a file that this one names.
    pub fn sibling(&self, name: &str) -> PathBuf {
        self.path.with_file_name(name)
    }

    /// Places `problem` at the line of the text last read.
    pub fn error(&self, problem: Problem) -> Error {
        let line = self.text[..self.position].lines().count();
        Error { path: self.path.clone(), line: Some(line), problem }
    }

    /// The next word outside comments, or `None` at the end of the file.
    pub fn token(&mut self) -> Result<Option<String>, Problem> {
        while let Some(word) = self.word() {
            match word.as_str() {
                "\\" => drop(self.rest_of_line()),
                "(" => while self.word().ok_or("the file ends inside a comment")? != ")" {},
                _ => return Ok(Some(word)),
            }
        }
        Ok(None)
    }

    /// The next word, even one that would open a comment: the image defines those too.
    pub fn name(&mut self) -> Result<String, Problem> {
        Ok(self.word().ok_or("the file ends where a name should be")?)
    }

    /// The text between the blank after the last word and the next `"`.
    pub fn string(&mut self) -> Result<String, Problem> {
        let line = self.rest().lines().next().unwrap_or_default();
        let (text, _) = line.get(1..).and_then(|line| line.split_once('"')).ok_or("the line ends inside a string")?;
        let text = text.to_owned();
        self.position += text.len() + " \"".len();
        Ok(text)
    }

    pub fn position(&self) -> Position {
        Position(self.position)
    }

    /// Goes back, so that a problem found late is reported where it was written.
    pub fn return_to(&mut self, position: Position) {
        self.position = position.0;
    }

    pub fn rest_of_line(&mut self) -> String {
        self.take_until(|c| c == '\n')
    }

    fn word(&mut self) -> Option<String> {
        self.skip_blanks()?;
        Some(self.take_until(char::is_whitespace))
    }

    /// Returns `None` if nothing else is left.
    fn skip_blanks(&mut self) -> Option<()> {
        self.position += self.rest().find(|c: char| !c.is_whitespace())?;
        Some(())
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> String {
        let text = self.rest().split(stop).next().unwrap_or_default().to_owned();
        self.position += text.len();
        text
    }

    fn rest(&self) -> &str {
        &self.text[self.position..]
    }
}
