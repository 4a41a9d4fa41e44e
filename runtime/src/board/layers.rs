//! Machine files that extend others.
//!
//! A machine keeps the text of each file that went into it, so that a snapshot needs none of them.

use std::path::Path;

use super::check::Check;
use super::machine::{Machine, MachineError};

/// Comes between a file's text and that of the one that extends it. TOML cannot hold this character.
pub(super) const SEPARATOR: char = '\0';
const MOST_LAYERS: usize = 8;

/// Gives the text of a machine file, or says why not.
pub type ReadFile<'a> = &'a dyn Fn(&Path) -> Result<String, String>;

impl Machine {
    /// Checks a machine file, which may extend a built-in machine. The images that it names are relative to `folder`,
    /// and are not read yet.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, MachineError> {
        Self::parse_with(text, folder, &|_| Err("there is no such built-in machine".into()))
    }

    /// The same for one that may extend another file.
    pub fn parse_with(text: &str, folder: &Path, read: ReadFile) -> Result<Self, MachineError> {
        Self::parse_layers(text, folder, read, MOST_LAYERS)
    }

    /// The machine that had this [`text`](Self::text).
    pub fn from_text(text: &str) -> Result<Self, MachineError> {
        let add = |base, text| Check::new(text).and_then(|(check, file)| check.machine(file, base, Path::new("")));
        let mut layers = text.splitn(MOST_LAYERS + 1, SEPARATOR);
        let first = add(None, layers.next().unwrap_or_default())?;
        layers.try_fold(first, |base, text| add(Some(base), text))
    }

    fn parse_layers(text: &str, folder: &Path, read: ReadFile, room: usize) -> Result<Self, MachineError> {
        let (check, file) = Check::new(text)?;
        let Some(name) = &file.extends else { return check.machine(file, None, folder) };
        let from_file = || {
            let path = folder.join(name.get_ref());
            let room = room.checked_sub(1).filter(|&room| room > 0).ok_or("too many files extend each other")?;
            let text = read(&path).map_err(|cause| format!("{name}: {cause}"))?;
            let base = Self::parse_layers(&text, path.parent().unwrap_or(folder), read, room);
            base.map_err(|MachineError { line, cause }| format!("{name}:{line}: {cause}"))
        };
        match Self::built_in(name.get_ref()).map_or_else(from_file, Ok) {
            Ok(base) => check.machine(file, Some(base), folder),
            Err(cause) => check.fail(name, cause),
        }
    }

    /// Has all that is said of this machine point at one line of a file that extends it.
    pub(super) fn inherited_at(mut self, line: usize) -> Self {
        self.image.line = line;
        self.dialect.iter_mut().for_each(|(_, own)| *own = line);
        self.description.console.iter_mut().for_each(|console| console.line = line);
        for load in &mut self.loads {
            (load.line, load.layer) = (line, load.layer + 1);
        }
        self
    }
}
