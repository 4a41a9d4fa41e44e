//! The state folder: its lock, its version, and the names of its files.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tracing::{info, warn};

use super::medium::{rename, write_file};
use super::{Error, VERSION, is_name, version1};
use crate::files::sync_name;

const LOCK_FILE: &str = "lock";
/// All of a store of version 1. Now it holds only the version, where older releases look for it.
const DATABASE_FILE: &str = "vms.redb";
const OLD_DATABASE_FILE: &str = "vms.v1.redb";
const JOURNALS: &str = "vms";
/// The journals of a store that is being made.
const NEW_JOURNALS: &str = "vms.new";
const DAMAGED_JOURNALS: &str = "damaged";
const JOURNAL_ENDING: &str = ".vm";
const TEMPORARY_ENDING: &str = ".new";
/// Comes before a capital in a file's name, since some file systems take `a` and `A` for the same.
const CAPITAL: char = '+';

/// A folder that no other process of ours is using.
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

/// What a folder holds.
pub enum Layout {
    Empty,
    Version1,
    /// A store with no journals, whose database cannot be read.
    Unreadable(String),
    Journals,
    /// Journals, beside a record of their version that cannot be read. Each has its own too.
    Unmarked(String),
}

impl Folder {
    pub fn create(path: &Path) -> Result<Self, Error> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        let lock = File::options().create(true).append(true).open(path.join(LOCK_FILE))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        Ok(Self { path: path.into(), _lock: lock })
    }

    /// One that has a store already.
    pub fn existing(path: &Path) -> Result<Self, Error> {
        if ![DATABASE_FILE, JOURNALS].iter().any(|name| path.join(name).exists()) {
            return Err(Error::Unusable("this is not a state folder".into()));
        }
        Self::create(path)
    }

    pub fn layout(&self) -> Result<Layout, Error> {
        let version = self.database().try_exists()?.then(|| version1::version(&self.database()));
        let has_journals = !self.names()?.is_empty();
        Ok(match version {
            Some(Ok(newer)) if newer > VERSION => return Err(Error::Newer(newer)),
            Some(Ok(VERSION)) => Layout::Journals,
            Some(Ok(_)) if has_journals => {
                let cause = format!("there are two stores: move either {DATABASE_FILE} or {JOURNALS} away");
                return Err(Error::Unusable(cause));
            }
            Some(Ok(_)) => Layout::Version1,
            Some(Err(Error::Io(error))) => return Err(error.into()),
            Some(Err(error)) if has_journals => Layout::Unmarked(format!("{DATABASE_FILE}: {error}")),
            Some(Err(error)) => Layout::Unreadable(format!("{DATABASE_FILE}: {error}")),
            None if has_journals => Layout::Unmarked(format!("{DATABASE_FILE} is missing")),
            None => Layout::Empty,
        })
    }

    /// Brings whatever the folder holds to the present version.
    pub fn prepare(&self) -> Result<(), Error> {
        match self.layout()? {
            Layout::Empty => self.install(|_| Ok(())),
            Layout::Version1 => self.migrate(|new| version1::migrate(&self.database(), new)),
            Layout::Unreadable(cause) => {
                Err(Error::Unusable(format!("{cause}; if it is a damaged store, try `forthwith state salvage`")))
            }
            Layout::Journals if self.path.join(JOURNALS).is_dir() => Ok(()),
            // A kill has come just before the last step of `install`.
            Layout::Journals if self.path.join(NEW_JOURNALS).is_dir() => Ok(self.finish_installing()?),
            Layout::Journals => Err(Error::Unusable(format!("the folder {JOURNALS}, which has the VMs, is missing"))),
            Layout::Unmarked(cause) => {
                warn!(cause, "writing the record of the store's version anew");
                // A full disk is no reason not to serve.
                version1::mark(&self.database()).unwrap_or_else(|error| warn!(%error, "cannot write it"));
                Ok(())
            }
        }
    }

    pub(super) fn migrate(&self, fill: impl FnOnce(&Path) -> Result<(), Error>) -> Result<(), Error> {
        let kept = self.path.join(OLD_DATABASE_FILE);
        self.install(|new| {
            fill(new)?;
            _ = fs::remove_file(&kept);
            Ok(fs::hard_link(self.database(), &kept).or_else(|_| fs::copy(self.database(), &kept).map(drop))?)
        })?;
        info!(kept = %kept.display(), "migrated the store from version 1; the old file is no longer used");
        Ok(())
    }

    /// Makes a store of the journals that `fill` puts in a folder. Until that is whole, a kill leaves what was here.
    pub(super) fn install(&self, fill: impl FnOnce(&Path) -> Result<(), Error>) -> Result<(), Error> {
        let new = self.path.join(NEW_JOURNALS);
        _ = fs::remove_dir_all(&new);
        DirBuilder::new().mode(0o700).create(&new)?;
        fill(&new).inspect_err(|_| _ = fs::remove_dir_all(&new))?;
        File::open(&new)?.sync_all().and_then(|()| sync_name(&new))?;
        // An empty one could pass for the store after a kill.
        _ = fs::remove_dir(self.path.join(JOURNALS));
        version1::mark(&self.database())?;
        Ok(self.finish_installing()?)
    }

    fn finish_installing(&self) -> io::Result<()> {
        rename(&self.path.join(NEW_JOURNALS), &self.path.join(JOURNALS)).and_then(|()| sync_name(&self.path))
    }

    pub(super) fn database(&self) -> PathBuf {
        self.path.join(DATABASE_FILE)
    }

    pub(super) fn journal(&self, name: &str) -> PathBuf {
        journal_in(&self.path.join(JOURNALS), name)
    }

    pub(super) fn temporary(&self, name: &str) -> PathBuf {
        self.path.join(JOURNALS).join(file_stem(name) + TEMPORARY_ENDING)
    }

    pub(super) fn names(&self) -> io::Result<Vec<Arc<str>>> {
        let files = self.files()?.into_iter();
        Ok(files.filter_map(|file| Some(name_of(file.strip_suffix(JOURNAL_ENDING)?)?.into())).collect())
    }

    pub(super) fn remove_temporary_files(&self) {
        let files = self.files().into_iter().flatten().filter(|file| file.ends_with(TEMPORARY_ENDING));
        files.for_each(|file| _ = fs::remove_file(self.path.join(JOURNALS).join(file)));
    }

    fn files(&self) -> io::Result<Vec<String>> {
        match self.path.join(JOURNALS).read_dir() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            entries => entries?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect(),
        }
    }

    pub(super) fn try_writing(&self) -> Result<(), Error> {
        const SIZE: usize = 64 << 10;
        // No VM's name starts with a dot.
        let path = self.temporary(".health");
        write_file(&path, |out| Ok(out.write_all(&[1; SIZE])?)).map(|()| _ = fs::remove_file(&path))
    }

    /// Copies a journal to where nothing reads or replaces it, and says where.
    pub(super) fn keep_damaged(&self, name: &str) -> Result<PathBuf, Error> {
        let folder = self.path.join(DAMAGED_JOURNALS);
        fs::create_dir_all(&folder)?;
        let mut paths = (1..).map(|copy| journal_in(&folder, &format!("{name}.{copy}")));
        let path = paths.find(|path| !path.exists()).expect("the numbers never end");
        write_file(&path, |out| Ok(io::copy(&mut File::open(self.journal(name))?, out)?))?;
        Ok(sync_name(&path).map(|()| path)?)
    }
}

pub(super) fn journal_in(folder: &Path, name: &str) -> PathBuf {
    folder.join(file_stem(name) + JOURNAL_ENDING)
}

fn file_stem(name: &str) -> String {
    let spell = |letter: char| letter.is_ascii_uppercase().then_some(CAPITAL).into_iter().chain([letter]);
    name.chars().flat_map(spell).collect()
}

fn name_of(stem: &str) -> Option<String> {
    Some(stem.replace(CAPITAL, "")).filter(|name| is_name(name) && file_stem(name) == stem)
}
