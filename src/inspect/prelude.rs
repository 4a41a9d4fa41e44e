//! Chooses the prelude under which `bench` runs its programs.

use crate::dialect::{self, Prelude};
use crate::{Error, Vm};

impl Prelude {
    /// The preludes of all dialects, each once.
    pub fn all() -> Vec<Self> {
        let mut preludes: Vec<Self> = Vec::new();
        for prelude in dialect::ALL.iter().flat_map(|dialect| dialect.preludes()) {
            if preludes.iter().all(|other| other.name != prelude.name) {
                preludes.push(*prelude);
            }
        }
        preludes
    }

    /// The one that suits the words that a VM has.
    pub fn of(vm: &mut Vm) -> Result<Self, Error> {
        let preludes = vm.dialect().ok_or(Error::NoPrompt)?.preludes();
        let words = vm.words()?;
        let has = |name: &str| words.iter().any(|word| word.name.eq_ignore_ascii_case(name));
        preludes.iter().find(|prelude| prelude.needs.is_none_or(has)).copied().ok_or(Error::NoPrompt)
    }
}
