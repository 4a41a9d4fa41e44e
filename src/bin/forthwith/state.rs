//! `forthwith state`: looks after the state folder of a server that is stopped.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Subcommand;

use crate::failure::Failure;
use crate::options::STANDARD_INPUT;
use crate::signals::survive_file_size_limit;
use crate::store::{self, Error, Folder, Journal, Layout, Store};

#[derive(Subcommand)]
pub enum State {
    /// Verify every stored byte, and name the damaged VMs
    Check { dir: PathBuf },
    /// Drop each VM's history, so that it takes the least room and nothing can be undone
    Compact { dir: PathBuf },
    /// Take each damaged VM back to its last sound state, and say what is lost
    Salvage { dir: PathBuf },
    /// Make a new state folder from what GET /backup gave; - is standard input
    Restore { backup: PathBuf, dir: PathBuf },
}

/// Whether the store is sound afterwards.
type Finding = Result<bool, Error>;

impl State {
    pub fn execute(self) -> Result<(), Failure> {
        survive_file_size_limit();
        let log =
            tracing_subscriber::fmt().without_time().with_ansi(false).with_target(false).log_internal_errors(false);
        tracing::subscriber::set_global_default(log.with_writer(io::stderr).finish()).map_err(Failure::usage)?;
        let (dir, finding) = match &self {
            Self::Check { dir } => (dir, Folder::existing(dir).and_then(check)),
            Self::Compact { dir } => (dir, Folder::existing(dir).and_then(compact)),
            Self::Salvage { dir } => (dir, Folder::existing(dir).and_then(salvage)),
            Self::Restore { backup, dir } => (dir, store::restore(open_backup(backup)?, dir).and_then(check)),
        };
        match finding {
            Ok(true) => Ok(()),
            Ok(false) => Err(Failure::program("the store is damaged; `forthwith state salvage` saves what it can")),
            Err(error) => Err(Failure::usage(format_args!("{}: {error}", dir.display()))),
        }
    }
}

fn open_backup(path: &Path) -> Result<Box<dyn io::Read>, Failure> {
    if path == STANDARD_INPUT {
        return Ok(Box::new(io::stdin().lock()));
    }
    Ok(Box::new(BufReader::new(File::open(path).map_err(Failure::file(path))?)))
}

/// Changes nothing.
fn check(folder: Folder) -> Finding {
    let is_marked = match folder.layout()? {
        Layout::Version1 => {
            say("the store is sound, and has version 1: a server will migrate it");
            return Ok(true);
        }
        Layout::Unreadable(cause) | Layout::Unmarked(cause) => {
            say(cause);
            false
        }
        Layout::Journals => folder.prepare().map(|()| true)?,
        Layout::Empty => true,
    };
    let store = Arc::new(Store::open(folder, usize::MAX)?);
    Ok(for_each_vm(&store, |name| Journal::load(&store, name).map(drop))? && is_marked)
}

fn compact(folder: Folder) -> Finding {
    let store = open(folder)?;
    let compact = |name: &_| Journal::load(&store, name)?.map_or(Ok(()), |(journal, state)| journal.compact(&state));
    for_each_vm(&store, compact)
}

fn salvage(folder: Folder) -> Finding {
    if let Layout::Unreadable(_) = folder.layout()? {
        folder.salvage_version_1()?.into_iter().for_each(say);
    }
    let store = open(folder)?;
    for_each_vm(&store, |name| match Journal::load(&store, name) {
        Err(Error::Damaged(_)) => store.salvage(name).map(|losses| say(format_args!("{name}: lost {losses}"))),
        sound => sound.map(drop),
    })
}

fn open(folder: Folder) -> Result<Arc<Store>, Error> {
    folder.prepare()?;
    Store::open(folder, usize::MAX).inspect(Store::tidy).map(Arc::new)
}

/// Goes on past the damaged ones, and ends with the totals.
fn for_each_vm(store: &Store, action: impl Fn(&Arc<str>) -> Result<(), Error>) -> Finding {
    for name in store.names() {
        match action(&name) {
            Err(Error::Damaged(cause)) => say(format_args!("{name}: damaged: {cause}")),
            outcome => outcome?,
        }
    }
    let (count, damaged) = (store.names().len(), store.count_damaged());
    let plural = if count == 1 { "" } else { "s" };
    say(format_args!("{count} VM{plural} in {} bytes, {damaged} damaged", store.space.used()));
    Ok(damaged == 0)
}

/// The exit code has the finding, so work goes on even if nobody reads.
fn say(line: impl Display) {
    _ = writeln!(io::stdout(), "{line}");
}
