//! Opens the results file. It is its own journal: results are in order, so its whole lines are the jobs that are done.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::job::check_version;
use super::queue::Queue;
use super::tally::Tally;
use crate::failure::Failure;
use crate::files;
use crate::hosting::Verdict;

#[derive(Deserialize)]
struct Earlier {
    #[serde(default)]
    version: Value,
    id: Value,
    status: Verdict,
}

/// With a queue to resume, the jobs that have results are taken from it. Otherwise the file is emptied.
pub fn open(path: &Path, resumed: Option<&mut Queue>) -> Result<(File, Tally), Failure> {
    let open = || -> io::Result<_> {
        let file = File::options().read(resumed.is_some()).append(true).create(true).open(path)?;
        Ok((file.metadata()?.is_file(), file))
    };
    let (is_file, file) = open().map_err(Failure::file(path))?;
    if !is_file {
        return match resumed {
            Some(_) => Err(Failure::usage(format_args!("{}: only an ordinary file can be resumed", path.display()))),
            None => Ok((file, Tally::default())),
        };
    }
    files::lock(&file).map_err(Failure::file(path))?;
    let (size, tally) = resumed.map(|queue| review(&file, path, queue)).transpose()?.unwrap_or_default();
    file.set_len(size).and_then(|()| files::sync_name(path)).map_err(Failure::file(path))?;
    Ok((file, tally))
}

/// Checks that the results are those of the queue's first jobs, and returns how many bytes they take.
fn review(file: &File, path: &Path, queue: &mut Queue) -> Result<(u64, Tally), Failure> {
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let (mut size, mut tally) = (0, Tally::default());
    loop {
        line.clear();
        reader.read_until(b'\n', &mut line).map_err(Failure::file(path))?;
        if is_cut_short(&line) {
            return Ok((size, tally.carried_over()));
        }
        let refuse = |cause: &str| {
            Failure::usage(format_args!("{}:{}: cannot resume: {cause}", path.display(), tally.total() + 1))
        };
        let Earlier { version, id, status } =
            serde_json::from_slice(&line).map_err(|_| refuse("this line is not a result"))?;
        check_version(&version).map_err(|cause| refuse(&cause))?;
        let job = queue.next_in_shard()?.ok_or_else(|| refuse("there are more results than jobs"))?.parse().0;
        if job != id || !line.ends_with(b"\n") {
            return Err(refuse(&format!("this result is of job {id}, not {job}; have the jobs or --shard changed?")));
        }
        tally.count(status);
        size += line.len() as u64;
    }
}

/// Whether this is what a kill leaves of a line, or the zeros that a power cut can.
fn is_cut_short(line: &[u8]) -> bool {
    !line.ends_with(b"\n") && line.iter().zip(b"{\"id\":").all(|(byte, start)| byte == start || *byte == 0)
}
