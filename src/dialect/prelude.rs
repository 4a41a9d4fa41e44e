//! What it takes to run the programs of `forthwith bench` on each kind of Forth.

/// Supplies the words that a Forth lacks.
#[derive(Clone, Copy, Debug)]
pub struct Prelude {
    /// As `--dialect` takes it.
    pub name: &'static str,
    /// The other systems that it suits.
    pub also_for: Option<&'static str>,
    /// A word that the Forth must have.
    pub(crate) needs: Option<&'static str>,
    pub(super) source: &'static str,
    /// The further words that the applications need, if the Forth can run them.
    pub for_applications: Option<&'static str>,
    /// Rewrites source in a form that the Forth reads.
    pub(super) adapt: fn(String) -> String,
    /// The key that ends a line.
    pub(super) enter: u8,
    /// Whether its dictionary has room for the largest programs.
    pub holds_large_programs: bool,
}

impl Prelude {
    /// For any standard Forth.
    pub const ANS: Self = Self {
        also_for: Some("dtc816, stc816 and gforth"),
        for_applications: Some(include_str!("ans-applications.fs")),
        ..Self::new("ans", include_str!("ans.fs"))
    };

    pub(super) const fn new(name: &'static str, source: &'static str) -> Self {
        Self {
            name,
            also_for: None,
            needs: None,
            source,
            for_applications: None,
            adapt: |text| text,
            enter: b'\n',
            holds_large_programs: true,
        }
    }

    /// A program after this prelude, in a form that the Forth reads.
    pub fn complete(self, program: &str) -> String {
        (self.adapt)([self.source, program].concat())
    }

    /// The keys that enter some lines at the Forth's console.
    pub fn keys(self, text: &[u8]) -> Vec<u8> {
        text.iter().map(|&byte| if byte == b'\n' { self.enter } else { byte }).collect()
    }
}
