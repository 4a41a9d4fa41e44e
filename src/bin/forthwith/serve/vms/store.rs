//! The state folder, as `docs/formats.md` describes it. What a released version means can never change.

use std::fs::{DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use forthwith::Snapshot;
use forthwith::blocks::Block;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, TableError};

use crate::files::sync_name;
use crate::hosting::Blocks;

const VERSION: u32 = 1;
const LOCK_FILE: &str = "lock";
const DATABASE_FILE: &str = "vms.redb";
const CACHE_SIZE: usize = 8 << 20;

const META: TableDefinition<&str, u32> = TableDefinition::new("meta");
const VERSION_KEY: &str = "version";
/// A snapshot file for each name.
const VMS: TableDefinition<&str, &[u8]> = TableDefinition::new("vms");
const BLOCKS: TableDefinition<(&str, u16), &Block> = TableDefinition::new("blocks");

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("another server is using this state folder")]
    InUse,
    #[error("the store has version {0}, from a newer release; this one reads version {VERSION}")]
    Newer(u32),
    #[error("{DATABASE_FILE} is not a store of Forthwith's")]
    Foreign,
    #[error("{DATABASE_FILE}: {0}")]
    Database(#[from] redb::Error),
    #[error(transparent)]
    Snapshot(#[from] forthwith::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub struct Change {
    pub name: Arc<str>,
    /// A snapshot and the blocks written since the last. `None` removes the VM.
    pub contents: Option<(Vec<u8>, Blocks)>,
}

pub struct Store {
    path: PathBuf,
    /// After one failure a database refuses everything, so it is closed, and opened again when next needed.
    database: RwLock<Option<Database>>,
    /// The database's own lock would lapse meanwhile.
    _lock: File,
}

impl Store {
    pub fn open(folder: &Path) -> Result<Self, Error> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let lock = File::options().create(true).append(true).open(folder.join(LOCK_FILE))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let store = Self { path: folder.join(DATABASE_FILE), database: RwLock::new(None), _lock: lock };
        if !store.path.try_exists()? {
            create(&store.path)?;
            sync_name(folder)?;
        }
        match store.with(version)? {
            Some(VERSION) => Ok(store),
            Some(newer) if newer > VERSION => Err(Error::Newer(newer)),
            _ => Err(Error::Foreign),
        }
    }

    pub fn names(&self) -> Result<Vec<String>, Error> {
        self.with(|database| {
            let vms = database.begin_read()?.open_table(VMS)?;
            vms.iter()?.map(|entry| Ok(entry?.0.value().into())).collect()
        })
    }

    pub fn state(&self, name: &str) -> Result<Option<Snapshot>, Error> {
        let state = self.with(|database| {
            let vms = database.begin_read()?.open_table(VMS)?;
            Ok(vms.get(name)?.map(|file| Snapshot::from_bytes(file.value())))
        });
        Ok(state?.transpose()?)
    }

    pub fn block(&self, name: &str, number: u16) -> Result<Option<Block>, Error> {
        self.with(|database| Ok(database.begin_read()?.open_table(BLOCKS)?.get((name, number))?.map(|it| *it.value())))
    }

    /// Makes all of the changes durable, or none.
    pub fn apply(&self, changes: &[Change]) -> Result<(), Error> {
        self.with(|database| {
            let transaction = database.begin_write()?;
            let (mut vms, mut blocks) = (transaction.open_table(VMS)?, transaction.open_table(BLOCKS)?);
            for Change { name, contents } in changes {
                let name = &**name;
                if let Some((snapshot, written)) = contents {
                    vms.insert(name, &snapshot[..])?;
                    written
                        .iter()
                        .try_for_each(|(&number, block)| blocks.insert((name, number), &**block).map(drop))?;
                } else {
                    vms.remove(name)?;
                    blocks.retain_in((name, 0)..=(name, u16::MAX), |_, _| false)?;
                }
            }
            drop((vms, blocks));
            Ok(transaction.commit()?)
        })
    }

    pub fn close(&self) {
        *self.database.write().unwrap_or_else(PoisonError::into_inner) = None;
    }

    fn with<T>(&self, action: impl FnOnce(&Database) -> Result<T, redb::Error>) -> Result<T, Error> {
        let mut database = self.database.read().unwrap_or_else(PoisonError::into_inner);
        if database.is_none() {
            drop(database);
            let mut closed = self.database.write().unwrap_or_else(PoisonError::into_inner);
            if closed.is_none() {
                *closed =
                    Some(Database::builder().set_cache_size(CACHE_SIZE).open(&self.path).map_err(redb::Error::from)?);
            }
            database = std::sync::RwLockWriteGuard::downgrade(closed);
        }
        let outcome = action(database.as_ref().expect("it was opened above"));
        drop(database);
        Ok(outcome.inspect_err(|_| self.close())?)
    }
}

/// Under another name at first, so that a kill cannot leave half a store.
fn create(path: &Path) -> Result<(), Error> {
    let new = path.with_extension("new");
    File::create(&new)?;
    let fill = || -> Result<(), redb::Error> {
        let database = Database::create(&new)?;
        let transaction = database.begin_write()?;
        transaction.open_table(META)?.insert(VERSION_KEY, VERSION)?;
        transaction.open_table(VMS)?;
        transaction.open_table(BLOCKS)?;
        Ok(transaction.commit()?)
    };
    fill()?;
    std::fs::rename(&new, path)?;
    Ok(sync_name(path)?)
}

fn version(database: &Database) -> Result<Option<u32>, redb::Error> {
    match database.begin_read()?.open_table(META) {
        Err(TableError::TableDoesNotExist(_)) => Ok(None),
        meta => Ok(meta?.get(VERSION_KEY)?.map(|version| version.value())),
    }
}
