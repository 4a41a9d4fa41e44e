//! The redb database that was all of a store of version 1, and that still says which version a folder has.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use forthwith::Snapshot;
use forthwith::blocks::Block;
use redb::{
    CompactionMode, Database, DatabaseError, ReadTransaction, ReadableDatabase, ReadableTable, TableDefinition,
};

use super::folder::journal_in;
use super::medium::{rename, write_file};
use super::{Change, Error, PreludeId, State, VERSION, is_name};

const CACHE_SIZE: usize = 8 << 20;
const META: TableDefinition<&str, u32> = TableDefinition::new("meta");
const VERSION_KEY: &str = "version";
/// A snapshot file for each name.
const VMS: TableDefinition<&str, &[u8]> = TableDefinition::new("vms");
const BLOCKS: TableDefinition<(&str, u16), &Block> = TableDefinition::new("blocks");

/// Verifies every page's checksum on the way.
pub fn version(path: &Path) -> Result<u32, Error> {
    read(path, true, |tables| {
        let version = guarded(|| Ok(tables.open_table(META)?.get(VERSION_KEY)?.map(|version| version.value())));
        version?.filter(|&version| version > 0).ok_or_else(|| Error::damaged("it is not a store of Forthwith's"))
    })
}

/// Replaces the file by one that holds only the present version.
pub fn mark(path: &Path) -> Result<(), Error> {
    let new = path.with_extension("redb.new");
    File::create(&new)?;
    let fill = || {
        let mut database = Database::create(&new)?;
        let transaction = database.begin_write()?;
        transaction.open_table(META)?.insert(VERSION_KEY, VERSION)?;
        transaction.commit()?;
        database.compact(CompactionMode::Balanced)?;
        Ok(database.close()?)
    };
    guarded(fill)?;
    Ok(rename(&new, path)?)
}

/// Writes a journal for each VM into a folder.
pub fn migrate(path: &Path, folder: &Path) -> Result<(), Error> {
    read(path, true, |tables| {
        let mut names = BTreeSet::new();
        list(tables, &mut names)?;
        names.iter().try_for_each(|name| copy(tables, name, folder))
    })
}

/// The same for a database that fails its checksums. Returns what has become of each VM that can be found.
pub fn salvage(path: &Path, folder: &Path) -> Result<BTreeMap<String, Result<(), Error>>, Error> {
    read(path, false, |tables| {
        let mut names = BTreeSet::new();
        list(tables, &mut names).or_else(|error| if names.is_empty() { Err(error) } else { Ok(()) })?;
        let attempt = |name: String| match copy(tables, &name, folder) {
            Err(Error::Io(error)) => Err(error.into()),
            outcome => Ok((name, outcome)),
        };
        names.into_iter().map(attempt).collect()
    })
}

/// Keeps the names that come before a failure.
fn list(tables: &ReadTransaction, names: &mut BTreeSet<String>) -> Result<(), Error> {
    guarded(|| tables.open_table(VMS)?.iter()?.try_for_each(|entry| Ok(_ = names.insert(entry?.0.value().into()))))
}

fn copy(tables: &ReadTransaction, name: &str, folder: &Path) -> Result<(), Error> {
    let (snapshot, blocks) = guarded(|| {
        let snapshot = tables.open_table(VMS)?.get(name)?.map(|file| Snapshot::from_bytes(file.value()));
        let table = tables.open_table(BLOCKS)?;
        let blocks = table.range((name, 0)..=(name, u16::MAX))?;
        let blocks = blocks.map(|entry| entry.map(|(key, block)| (key.value().1, Box::new(*block.value()))));
        Ok((snapshot, blocks.collect::<Result<_, _>>()?))
    })?;
    let snapshot = snapshot.filter(|_| is_name(name)).ok_or_else(|| Error::damaged("its name is damaged"))?;
    let state = State { snapshot: snapshot.map_err(Error::damaged)?, prelude: PreludeId::UNKNOWN };
    write_file(&journal_in(folder, name), |out| Change { state, blocks, replaces_blocks: true }.write_whole(out))
}

/// Never changes the file. One that a kill has left open is repaired in a copy.
fn read<T>(path: &Path, verifies: bool, action: impl FnOnce(&ReadTransaction) -> Result<T, Error>) -> Result<T, Error> {
    let (mut builder, mut copy) = (Database::builder(), None);
    builder.set_cache_size(CACHE_SIZE).set_check_integrity_on_open(verifies);
    let database = guarded(|| match builder.open_read_only(path) {
        Err(DatabaseError::RepairAborted) => {
            tracing::warn!("the database was not closed; if its last write is incomplete, that is rolled back");
            let copy = copy.insert(tempfile::NamedTempFile::new_in(path.with_file_name("."))?);
            std::fs::copy(path, &copy)?;
            builder.open(&copy)?.close()?;
            Ok(builder.open_read_only(copy)?)
        }
        database => Ok(database?),
    })?;
    action(&guarded(|| Ok(database.begin_read()?))?)
}

/// redb panics at some kinds of damage. This runs before there are threads whose panics could go unreported meanwhile.
fn guarded<T>(action: impl FnOnce() -> Result<T, redb::Error>) -> Result<T, Error> {
    use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(action));
    panic::set_hook(hook);
    match outcome {
        Ok(Err(redb::Error::Io(error))) if ![InvalidData, InvalidInput, UnexpectedEof].contains(&error.kind()) => {
            Err(error.into())
        }
        Ok(outcome) => outcome.map_err(Error::damaged),
        Err(_) => Err(Error::damaged("its pages do not fit together")),
    }
}
