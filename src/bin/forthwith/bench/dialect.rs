//! What it takes to run the same source on each kind of Forth.

use forthwith::{Error, Vm};

/// Which words a Forth has, and so which prelude makes the built-in programs run on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dialect {
    #[value(name = "collapseos-2020")]
    CollapseOs2020,
    /// Also cos and cos-z80
    #[value(name = "collapseos-2021")]
    CollapseOs2021,
    /// Also later revisions
    #[value(name = "collapseos-2022")]
    CollapseOs2022,
    /// Also dtc816, stc816 and gforth
    Ans,
    Of816,
    Liara,
}

impl Dialect {
    /// Goes by the dictionary rather than the machine, so that a snapshot or a port is told like its original.
    pub fn of(vm: &mut Vm) -> Result<Self, Error> {
        let words = vm.words()?;
        let has = |name: &str| words.iter().any(|word| word.name.eq_ignore_ascii_case(name));
        Ok(match (has("POSTPONE"), has("FORGET")) {
            (false, false) => Self::CollapseOs2020,
            (false, true) if has("DO") => Self::CollapseOs2021,
            (false, true) => Self::CollapseOs2022,
            (true, false) => Self::Liara,
            (true, true) if has("MARKER") => Self::Ans,
            (true, true) => Self::Of816,
        })
    }

    /// A built-in program with its prelude, in a form that this Forth reads.
    pub fn complete(self, program: &str) -> String {
        let source = [self.prelude(), program].concat();
        match self {
            Self::CollapseOs2020 => source.split_inclusive('\n').filter(|line| !line.starts_with('\\')).collect(),
            Self::Liara => source.to_lowercase(),
            _ => source,
        }
    }

    fn prelude(self) -> &'static str {
        match self {
            Self::CollapseOs2020 => include_str!("preludes/collapseos-2020.fs"),
            Self::CollapseOs2021 => include_str!("preludes/collapseos.fs"),
            Self::CollapseOs2022 => {
                concat!(include_str!("preludes/collapseos.fs"), include_str!("preludes/counted-loops.fs"))
            }
            Self::Ans => include_str!("preludes/ans.fs"),
            Self::Of816 => include_str!("preludes/of816.fs"),
            Self::Liara => include_str!("preludes/liara.fs"),
        }
    }

    /// The keys that enter some lines at this Forth's console.
    pub fn keys(self, text: &[u8]) -> Vec<u8> {
        let enter = if self == Self::Of816 { b'\r' } else { b'\n' };
        text.iter().map(|&byte| if byte == b'\n' { enter } else { byte }).collect()
    }
}
