//! A service's named VMs at rest: a journal for each, in a state folder or in memory.
//!
//! VMs share no file, so damage stays with one, and removing one needs no room and gives all of its own back.

mod backup;
mod folder;
mod format;
mod history;
mod journal;
mod medium;
mod salvage;
mod version1;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};

pub use backup::{Backup, restore};
pub use folder::{Folder, Layout};
pub use journal::{Change, Journal, State};
use tracing::{error, warn};

use self::format::Header;
use self::medium::{Medium, Source};
use crate::files::sync_name;
use crate::hosting::{Budget, Charge, lock};

/// Of the folder, its journals, archives and backups.
const VERSION: u32 = 2;
const LONGEST_NAME: usize = 64;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("another server is using this state folder")]
    InUse,
    #[error("the store has version {0}, from a newer release; this one reads version {VERSION}")]
    Newer(u32),
    /// Of a folder or a backup.
    #[error("{0}")]
    Unusable(String),
    /// Of one journal.
    #[error("{0}")]
    Damaged(String),
    #[error("the store has its limit of {0} bytes")]
    Full(usize),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The fingerprint of the state that a VM began with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PreludeId(pub u32);

pub struct Store {
    /// `None` keeps the journals in memory.
    folder: Option<Folder>,
    /// It changes after the disk has and before a request is answered, so a copy of it is the store at one moment.
    catalog: Mutex<BTreeMap<Arc<str>, Entry>>,
    pub space: Arc<Budget>,
    last_write_failed: AtomicBool,
    pub writes: WriteCounts,
}

#[derive(Default)]
pub struct WriteCounts {
    pub succeeded: AtomicU64,
    pub failed: AtomicU64,
    pub bytes: AtomicU64,
}

struct Entry {
    version: Version,
    damage: Option<String>,
    _space: Charge,
}

/// A journal as it was at one commit.
#[derive(Clone)]
struct Version {
    medium: Arc<Medium>,
    header: Header,
}

impl Error {
    fn damaged(cause: impl Display) -> Self {
        Self::Damaged(cause.to_string())
    }

    fn while_reading(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::damaged("it is cut short") } else { error.into() }
    }
}

impl PreludeId {
    /// Version 1 did not record it.
    const UNKNOWN: Self = Self(0);
}

pub fn is_name(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    (1..=LONGEST_NAME).contains(&name.len()) && !name.starts_with('.') && name.bytes().all(is_plain)
}

impl Store {
    /// The journals count towards `memory`, which the caller has to keep within its limit.
    pub fn in_memory(memory: Arc<Budget>) -> Self {
        Self {
            folder: None,
            catalog: Mutex::default(),
            space: memory,
            last_write_failed: false.into(),
            writes: WriteCounts::default(),
        }
    }

    /// Reads only each journal's header, and what a kill has left beyond its end.
    pub fn open(folder: Folder, limit: usize) -> Result<Self, Error> {
        let store = Self::in_memory(Budget::new(limit));
        for name in folder.names()? {
            let (medium, size) = (Medium::file(folder.journal(&name)), folder.journal(&name).metadata()?.len());
            let header = medium.open().map_err(Error::from).and_then(|source| find_end(&name, &source, size));
            let whole_file = Header { prelude: PreludeId::UNKNOWN, length: size };
            let version = Version { medium, header: *header.as_ref().unwrap_or(&whole_file) };
            store.publish(&name, &version);
            if let Err(error) = header {
                store.note_damage(&name, &version, &Error::damaged(error));
            }
        }
        Ok(Self { folder: Some(folder), ..store })
    }

    /// Has each file end where its journal does, and its header say so. A failure only leaves that to the next commit.
    pub fn tidy(&self) {
        let Some(folder) = &self.folder else { return };
        folder.remove_temporary_files();
        for Entry { version, .. } in lock(&self.catalog).values().filter(|entry| entry.damage.is_none()) {
            let is_tidy = |source: Source| {
                let is_current = Header::read(source.cursor(0)).is_ok_and(|old| old.length == version.header.length);
                is_current && matches!(io::Read::read(&mut source.cursor(version.header.length), &mut [0]), Ok(0))
            };
            if !version.medium.open().is_ok_and(is_tidy) {
                _ = version.medium.append(&[], version.header);
            }
        }
    }

    pub fn is_durable(&self) -> bool {
        self.folder.is_some()
    }

    /// Sorted.
    pub fn names(&self) -> Vec<Arc<str>> {
        lock(&self.catalog).keys().cloned().collect()
    }

    /// The length of a VM's journal, if it has one.
    pub fn size_of(&self, name: &str) -> Option<u64> {
        lock(&self.catalog).get(name).map(|entry| entry.version.header.length)
    }

    pub fn count_with_other_prelude(&self, present: PreludeId) -> usize {
        let is_older = |entry: &&Entry| entry.damage.is_none() && entry.version.header.prelude != present;
        lock(&self.catalog).values().filter(is_older).count()
    }

    /// Those that have been found to be.
    pub fn count_damaged(&self) -> usize {
        lock(&self.catalog).values().filter(|entry| entry.damage.is_some()).count()
    }

    pub fn remove(&self, name: &str) -> Result<(), Error> {
        let Some(medium) = self.medium_of(name) else { return Ok(()) };
        let path = self.folder.as_ref().map(|folder| folder.journal(name));
        let unlink = |path| match std::fs::remove_file(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        };
        medium.unlink(|| path.as_ref().map_or(Ok(()), unlink))?;
        lock(&self.catalog).remove(name);
        Ok(path.map_or(Ok(()), |path| sync_name(&path))?)
    }

    pub fn last_write_failed(&self) -> bool {
        self.last_write_failed.load(Relaxed)
    }

    /// Finds out whether the disk takes writes again, without waiting for a request to.
    pub fn try_writing(&self) -> Result<(), Error> {
        self.folder
            .as_ref()
            .map_or(Ok(()), Folder::try_writing)
            .inspect(|()| self.last_write_failed.store(false, Relaxed))
    }

    fn medium_of(&self, name: &str) -> Option<Arc<Medium>> {
        lock(&self.catalog).get(name).map(|entry| Arc::clone(&entry.version.medium))
    }

    fn is_current(&self, name: &str, version: &Version) -> bool {
        self.medium_of(name).is_some_and(|medium| Arc::ptr_eq(&medium, &version.medium))
    }

    fn version(&self, name: &str) -> Result<Option<Version>, Error> {
        match lock(&self.catalog).get(name) {
            Some(Entry { damage: Some(cause), .. }) => Err(Error::damaged(cause)),
            entry => Ok(entry.map(|entry| entry.version.clone())),
        }
    }

    fn note_damage(&self, name: &str, version: &Version, error: &Error) {
        if let (Error::Damaged(cause), Some(entry)) = (error, lock(&self.catalog).get_mut(name))
            && Arc::ptr_eq(&entry.version.medium, &version.medium)
            && entry.damage.replace(cause.clone()).is_none()
        {
            error!(vm = name, cause, "a stored VM is damaged");
        }
    }

    fn publish(&self, name: &Arc<str>, version: &Version) {
        let space = self.space.charge(version.header.length as usize);
        lock(&self.catalog).insert(Arc::clone(name), Entry { version: version.clone(), damage: None, _space: space });
    }

    /// Holds room for a journal to grow into.
    fn reserve(&self, growth: u64) -> Result<Charge, Error> {
        let (mut charge, limit) = (self.space.charge(0), if self.is_durable() { self.space.limit } else { usize::MAX });
        if charge.try_set(growth as usize, limit) { Ok(charge) } else { Err(Error::Full(limit)) }
    }

    fn append(&self, name: &Arc<str>, old: &Version, bytes: &[u8], prelude: PreludeId) -> Result<Version, Error> {
        let header = Header { prelude, length: old.header.length + bytes.len() as u64 };
        self.count_write(bytes.len() as u64, old.medium.append(bytes, header).map_err(Error::from))?;
        let version = Version { medium: Arc::clone(&old.medium), header };
        self.publish(name, &version);
        Ok(version)
    }

    /// Gives a VM a new journal, which `fill` writes.
    fn replace(
        &self,
        name: &Arc<str>,
        header: Header,
        fill: impl FnOnce(&mut dyn Write) -> Result<(), Error>,
    ) -> Result<Version, Error> {
        let _room = self.reserve(header.length.saturating_sub(self.size_of(name).unwrap_or(0)))?;
        let publish = |medium| {
            let version = Version { medium, header };
            self.publish(name, &version);
            version
        };
        let Some(folder) = &self.folder else {
            let mut bytes = Vec::with_capacity(header.length as usize);
            return fill(&mut bytes).map(|()| publish(Medium::memory(bytes)));
        };
        let (path, temporary) = (folder.journal(name), folder.temporary(name));
        let write = || {
            medium::write_file(&temporary, fill)?;
            let rename = || std::fs::rename(&temporary, &path);
            self.medium_of(name).map_or_else(rename, |old| old.unlink(rename))?;
            // The new file is the VM's now, even if its name has not reached the disk.
            let (synced, version) = (sync_name(&path), publish(Medium::file(path.clone())));
            Ok(synced.map(|()| version)?)
        };
        self.count_write(header.length, write())
    }

    fn count_write<T>(&self, size: u64, outcome: Result<T, Error>) -> Result<T, Error> {
        if self.is_durable() && matches!(outcome, Ok(_) | Err(Error::Io(_))) {
            self.last_write_failed.store(outcome.is_err(), Relaxed);
            if outcome.is_ok() { &self.writes.succeeded } else { &self.writes.failed }.fetch_add(1, Relaxed);
            self.writes.bytes.fetch_add(if outcome.is_ok() { size } else { 0 }, Relaxed);
        }
        outcome
    }
}

/// Where the journal in a file of this size ends.
fn find_end(name: &str, source: &Source, size: u64) -> Result<Header, Error> {
    let header = Header::read(source.cursor(0))?;
    if size < header.length {
        return Err(Error::damaged(format_args!("it has {size} bytes, and should have {}", header.length)));
    }
    let header = history::recover(source, header, size)?;
    if size > header.length {
        warn!(vm = name, bytes = size - header.length, "rolled back a write that was not finished");
    }
    Ok(header)
}
