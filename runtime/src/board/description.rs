//! What a machine file says of a Forth that has no dialect built in. Only the host gives it a meaning.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub console: Option<Console>,
    pub dictionary: Option<Dictionary>,
    /// The word that every error runs, where its address is not given.
    pub abort: Option<String>,
    /// The word that ends it well, or the address where the machine then halts.
    pub bye: Option<Code>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected an address, or the name of a word")]
pub enum Code {
    At(u32),
    Named(String),
}

/// `[forth.console]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Console {
    /// What it prints after a line that has gone well.
    pub prompt: String,
    /// What it prints instead while a definition is open.
    #[serde(default)]
    pub continuation: String,
    /// Regular expressions for its error messages.
    #[serde(default)]
    pub errors: Vec<String>,
    pub line_length: usize,
    /// What it prints for a line that is typed, with `{line}` for the line itself.
    #[serde(default)]
    pub echo: String,
    pub state: Option<Variable>,
    /// Where the table is in the machine file.
    #[serde(skip)]
    pub line: usize,
}

/// `[forth.dictionary]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Dictionary {
    /// Holds a link to the newest header.
    pub latest: Variable,
    pub here: Variable,
    /// In the order of their addresses.
    pub header: Vec<Field>,
    /// The field that a link points at. [`Part::Code`] is the header's end, if that is no field.
    pub links_to: Option<Part>,
    #[serde(default)]
    pub ignores_case: bool,
    #[serde(default)]
    pub threading: Threading,
    /// What follows a call of each of these words.
    #[serde(default)]
    pub inline: BTreeMap<String, Inline>,
}

/// An address, or a pointer's address and then the offsets to add after each fetch.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected an address, or a list of an address and offsets")]
pub enum Variable {
    At(u32),
    Through(Vec<u32>),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Field {
    pub field: Part,
    pub bytes: Option<u32>,
    /// The bits of a count that are the name's length, or those of each byte of a name that are its character.
    pub mask: Option<u8>,
    /// The bits that mark such a word.
    #[serde(default)]
    pub immediate: u8,
    #[serde(default)]
    pub hidden: u8,
    /// It is there only if this flag is set, or only if it is clear.
    #[serde(rename = "if")]
    pub if_flag: Option<u8>,
    #[serde(rename = "unless")]
    pub unless_flag: Option<u8>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    Count,
    Name,
    Flags,
    /// The address of the previous header. If it is one byte, that is the low byte of the nearest such address.
    Link,
    /// How far back the previous header is.
    Distance,
    /// The address of the word's code, which otherwise follows the header.
    Code,
    Skip,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Threading {
    #[default]
    Direct,
    Indirect,
    Subroutine,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Inline {
    Byte,
    Cell,
    String,
    /// A target's address.
    Branch,
    Jump,
    /// A target's distance.
    RelativeBranch,
    RelativeJump,
    /// Nothing that runs next.
    Nothing,
}

impl Dictionary {
    pub(super) fn flaw(&self) -> Option<&'static str> {
        const MOST_FIELDS: usize = 16;
        let has = |part| self.header.iter().any(|field| field.field == part);
        let is_empty = |variable: &Variable| matches!(variable, Variable::Through(steps) if steps.is_empty());
        Some(if !has(Part::Count) || !has(Part::Name) || !has(Part::Link) && !has(Part::Distance) {
            "a `header` needs a `count`, a `name`, and a `link` or a `distance`"
        } else if self.header.len() > MOST_FIELDS
            || self.header.iter().any(|it| !matches!(it.bytes, None | Some(1..=4)))
        {
            "a `header` has up to 16 fields, of 1 to 4 `bytes`"
        } else if self.links_to.is_some_and(|part| part != Part::Code && !has(part)) {
            "`links-to` names a field that the `header` lacks"
        } else if is_empty(&self.latest) || is_empty(&self.here) {
            "`latest` and `here` each need an address"
        } else {
            return None;
        })
    }
}
