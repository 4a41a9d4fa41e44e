//! Saves what is sound of a damaged store, and says what is not.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::format::Header;
use super::history::History;
use super::medium::Medium;
use super::{Change, Error, Folder, Journal, Store, version1};

impl Folder {
    /// Migrates what can be read of a database that fails its checksums. Returns a line about each VM.
    pub fn salvage_version_1(&self) -> Result<Vec<String>, Error> {
        let mut vms = BTreeMap::new();
        self.migrate(|new| version1::salvage(&self.database(), new).map(|found| vms = found))?;
        let describe = |(name, outcome): (String, Result<(), Error>)| match outcome {
            Ok(()) => format!("{name}: its memory is sound, but its blocks cannot be verified"),
            Err(error) => format!("{}: lost: {error}", name.escape_debug()),
        };
        let warning = "version 1 has no list of its VMs apart from the damaged one, so check that none is missing";
        Ok(vms.into_iter().map(describe).chain([warning.into()]).collect())
    }
}

impl Store {
    /// Takes a VM back to its last sound change, or removes it if it has none. Returns what was lost.
    pub fn salvage(self: &Arc<Self>, name: &Arc<str>) -> Result<String, Error> {
        let Some(folder) = &self.folder else { return Ok("nothing".into()) };
        let path = folder.journal(name);
        let (size, source) = (path.metadata()?.len(), Medium::file(path).open()?);
        let length = match Header::read(source.cursor(0)) {
            Err(error @ (Error::Newer(_) | Error::Io(_))) => return Err(error),
            header => header.map_or(size, |header| header.length),
        };
        let kept = folder.keep_damaged(name)?;
        let (history, _) = History::read_sound_part(&source, length);
        let losses = match Change::of(&history, &source) {
            Ok(vm) => {
                Journal::blank(self, name).commit(None, &vm)?;
                let blocks = history.blocks().0.into_keys().filter(|number| !vm.blocks.contains_key(number));
                let later =
                    (history.end < length).then(|| format!("the changes after byte {} of {length}", history.end));
                blocks.map(|number| format!("block {number}")).chain(later).collect()
            }
            Err(Error::Damaged(_)) => self.remove(name).map(|()| vec!["the whole VM".into()])?,
            Err(error) => return Err(error),
        };
        let losses = if losses.is_empty() { "nothing".into() } else { losses.join(", ") };
        Ok(format!("{losses}; the damaged file is kept as {}", kept.display()))
    }
}
