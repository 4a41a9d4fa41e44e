//! The control structures inside a definition. The image's immediate words cannot run here, so they are repeated.

use super::source::Problem;
use super::target::Target;

/// How an image lays down a branch.
pub trait Branches {
    /// The names of the words that branch always, and when they pop a zero.
    const ALWAYS: &str;
    const IF_ZERO: &str;

    fn target(&mut self) -> &mut Target;

    /// Compiles a word that takes a branch target.
    fn branch(&mut self, word: &str, label: &str) -> Result<(), Problem>;
}

/// The structures of one definition. Their labels are local, so the definition must end by closing the target's scope.
#[derive(Default)]
pub struct ControlFlow {
    /// The word that opened each structure that still waits for its end, and its label. Innermost last.
    open: Vec<(&'static str, String)>,
    labels: usize,
}

impl ControlFlow {
    /// Returns false if the token is none of the control words that all images have.
    pub fn compile<B: Branches>(&mut self, image: &mut B, token: &str) -> Result<bool, Problem> {
        match token {
            "IF" => self.branch_forward(image, B::IF_ZERO)?,
            "ELSE" => {
                let label = self.close("IF", token)?;
                self.branch_forward(image, B::ALWAYS)?;
                image.target().label(&label)?;
            }
            "THEN" => image.target().label(&self.close("IF", token)?)?,
            "BEGIN" => self.begin(image, "BEGIN")?,
            "AGAIN" => image.branch(B::ALWAYS, &self.close("BEGIN", token)?)?,
            "UNTIL" => image.branch(B::IF_ZERO, &self.close("BEGIN", token)?)?,
            "WHILE" => {
                let start = self.close("BEGIN", token)?;
                self.branch_forward(image, B::IF_ZERO)?;
                self.open.push(("BEGIN", start));
            }
            "REPEAT" => {
                image.branch(B::ALWAYS, &self.close("BEGIN", token)?)?;
                image.target().label(&self.close("IF", token)?)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Opens a structure that `THEN` closes.
    pub fn branch_forward(&mut self, image: &mut impl Branches, word: &str) -> Result<(), Problem> {
        image.branch(word, &self.open("IF"))
    }

    /// Opens a loop here.
    pub fn begin(&mut self, image: &mut impl Branches, opener: &'static str) -> Result<(), Problem> {
        image.target().label(&self.open(opener))
    }

    /// Ends the innermost structure, and gives its label.
    pub fn close(&mut self, opener: &str, closer: &str) -> Result<String, Problem> {
        let innermost = self.open.pop().filter(|(other, _)| *other == opener);
        innermost.map(|(_, label)| label).ok_or_else(|| format!("{closer} without {opener}"))
    }

    /// The word that opened the innermost structure.
    pub fn unclosed(&self) -> Option<&'static str> {
        self.open.last().map(|&(opener, _)| opener)
    }

    fn open(&mut self, opener: &'static str) -> String {
        self.labels += 1;
        let label = format!(".label{}", self.labels);
        self.open.push((opener, label.clone()));
        label
    }
}
