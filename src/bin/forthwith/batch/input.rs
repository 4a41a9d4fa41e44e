//! What the arguments of a batch stand for: Forth files, and lists of jobs.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use super::list::decoded;
use crate::failure::Failure;
use crate::files;
use crate::options::STANDARD_INPUT;

const LIST_EXTENSIONS: [&str; 3] = ["jsonl", "ndjson", "json"];
const FORTH_EXTENSIONS: [&str; 7] = ["fs", "fth", "f", "fr", "4th", "frt", "forth"];
const STANDARD_INPUT_PATH: &str = "/dev/stdin";

pub struct Input {
    pub path: PathBuf,
    pub is_list: bool,
    /// `None` for a pipe.
    pub size: Option<u64>,
}

/// The files that the arguments name, in order. A folder's files leave out `no_jobs`.
pub fn find_all(paths: &[PathBuf], no_jobs: &[&PathBuf]) -> Result<Vec<Input>, Failure> {
    if paths.is_empty() && io::stdin().is_terminal() {
        return Err(Failure::usage("batch needs jobs: name a job file, Forth files or a folder, or pipe them in"));
    }
    let mut inputs = Vec::new();
    for path in paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new(STANDARD_INPUT))) {
        if path == STANDARD_INPUT {
            let size = standard_input().and_then(|file| file.metadata()).map_err(Failure::file(path))?;
            let size = size.is_file().then_some(size.len());
            inputs.push(Input { path: STANDARD_INPUT_PATH.into(), is_list: true, size });
        } else if path.is_dir() {
            let before = inputs.len();
            add_folder(path, no_jobs, &mut inputs)?;
            if inputs.len() == before {
                let (path, endings) = (path.display(), FORTH_EXTENSIONS.join(", ."));
                return Err(Failure::usage(format_args!("{path}: no file here ends in .{endings}")));
            }
        } else {
            inputs.push(Input::named(path).map_err(Failure::file(path))?);
        }
    }
    Ok(inputs)
}

impl Input {
    fn named(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        // A pipe can be read only once, so it is taken for a list unless its name says otherwise.
        let is_list = has_extension(path, &LIST_EXTENSIONS)
            || (!has_extension(path, &FORTH_EXTENSIONS) && (!metadata.is_file() || starts_with_object(path)?));
        Ok(Self { path: path.into(), is_list, size: metadata.is_file().then_some(metadata.len()) })
    }

    pub fn open(&self) -> io::Result<File> {
        if self.path == *STANDARD_INPUT_PATH { standard_input() } else { File::open(&self.path) }
    }
}

fn starts_with_object(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    decoded(File::open(path)?).take(256).read_to_end(&mut start)?;
    let start = start.trim_ascii_start();
    let start = start.strip_prefix(b"[").unwrap_or(start);
    Ok(start.trim_ascii_start().strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\"")))
}

fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|ending| extensions.iter().any(|other| ending.eq_ignore_ascii_case(other)))
}

/// Adds the Forth files in and below a folder, sorted by the bytes of their names so that every host has one order.
fn add_folder(folder: &Path, no_jobs: &[&PathBuf], inputs: &mut Vec<Input>) -> Result<(), Failure> {
    let listing = folder.read_dir().and_then(|entries| entries.collect::<io::Result<Vec<_>>>());
    let mut entries = listing.map_err(Failure::file(folder))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_cached_key(|entry| entry.file_name());
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_folder(&path, no_jobs, inputs)?;
        } else if has_extension(&path, &FORTH_EXTENSIONS) && !files::is_one_of(&path, no_jobs) {
            let size = Some(path.metadata().map_or(0, |metadata| metadata.len()));
            inputs.push(Input { path, is_list: false, size });
        }
    }
    Ok(())
}
