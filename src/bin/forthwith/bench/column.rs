//! What runs the programs: a tier of Forthwith, an outside command, or C.

use std::str::FromStr;

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use forthwith::inspect::Prelude;

use crate::options::TierName;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub runner: Runner,
}

#[derive(Clone)]
pub enum Runner {
    /// The one that the column is named after.
    Tier,
    /// The dialect is the image's, unless there is one here.
    Peer {
        words: Vec<String>,
        dialect: Option<Prelude>,
    },
    C,
}

impl Column {
    pub fn tier(tier: TierName) -> Self {
        let value = tier.to_possible_value().expect("no tier is hidden");
        Self { name: value.get_name().into(), runner: Runner::Tier }
    }

    pub fn c() -> Self {
        Self { name: "c".into(), runner: Runner::C }
    }

    /// For a chart, which is seen without the command that made it.
    pub fn label(&self) -> String {
        match (&self.runner, &*self.name) {
            (Runner::Tier, "jit") => "Forthwith".into(),
            (Runner::Tier, tier) => format!("Forthwith --tier {tier}"),
            (Runner::C, _) => "C at -O2".into(),
            (Runner::Peer { .. }, name) => name.into(),
        }
    }
}

/// A peer, as `--peer` gives it.
impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_label = |label: &str| !label.contains([' ', '/']);
        let (label, command) = text.split_once('=').filter(|(label, _)| is_label(label)).unwrap_or(("", text));
        let words = shlex::split(command).ok_or("the command has an unclosed quote")?;
        let program = words.first().ok_or("expected a command, as in gforth:ans='gforth {} -e bye'")?;
        let (name, dialect) = label.split_once(':').map_or((label, None), |(name, dialect)| (name, Some(dialect)));
        let name = if name.is_empty() { program.rsplit('/').next().unwrap_or(program) } else { name };
        let dialect = dialect.map(parse_dialect).transpose()?;
        Ok(Self { name: name.into(), runner: Runner::Peer { words, dialect } })
    }
}

fn parse_dialect(name: &str) -> Result<Prelude, String> {
    let preludes = Prelude::all();
    preludes.iter().find(|prelude| prelude.name.eq_ignore_ascii_case(name)).copied().ok_or_else(|| {
        let names: Vec<_> = preludes.iter().map(|prelude| prelude.name).collect();
        format!("there is no dialect {name}; the choices are {}", names.join(", "))
    })
}

/// Parses `--dialect`, and lists its values for the help and the completions.
pub fn dialect_parser() -> impl TypedValueParser<Value = Prelude> {
    let value = |prelude: Prelude| match prelude.also_for {
        Some(others) => PossibleValue::new(prelude.name).help(format!("Also {others}")),
        None => PossibleValue::new(prelude.name),
    };
    PossibleValuesParser::new(Prelude::all().into_iter().map(value)).try_map(|name| parse_dialect(&name))
}
