//! Opens the results file. It is its own journal: results are in order, so its whole lines are the jobs that are done.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::job::{Id, LINE_LIMIT, check_version};
use super::queue::Queue;
use super::tally::Tally;
use crate::failure::Failure;
use crate::files;
use crate::hosting::Verdict;

#[derive(Deserialize)]
struct Earlier {
    #[serde(default)]
    version: Value,
    id: Id,
    status: Verdict,
}

/// With a queue to resume, the jobs that have results are taken from it. Otherwise the file is emptied.
pub fn open(path: &Path, resumed: Option<&mut Queue>, max_output: usize) -> Result<(File, Tally), Failure> {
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
    let (size, tally) = resumed.map(|queue| review(&file, path, queue, max_output)).transpose()?.unwrap_or_default();
    file.set_len(size).and_then(|()| files::sync_name(path)).map_err(Failure::file(path))?;
    Ok((file, tally))
}

/// Checks that the results are those of the queue's first jobs, and returns how many bytes they take.
fn review(file: &File, path: &Path, queue: &mut Queue, max_output: usize) -> Result<(u64, Tally), Failure> {
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let (mut size, mut tally) = (0, Tally::default());
    // A byte of output takes up to eight in a result, which also has that of the postlude, a dump, an id and a stack.
    let longest = (max_output as u64).saturating_mul(18).saturating_add(2 * LINE_LIMIT as u64);
    loop {
        line.clear();
        let length = (&mut reader).take(longest).read_until(b'\n', &mut line).map_err(Failure::file(path))?;
        if (length as u64) < longest && is_cut_short(&line) {
            return Ok((size, tally.carried_over()));
        }
        let refuse = |cause: &str| {
            Failure::usage(format_args!("{}:{}: cannot resume: {cause}", path.display(), tally.total() + 1))
        };
        if length as u64 == longest {
            return Err(refuse("this line is too long for a result; has --max-output changed?"));
        }
        let Earlier { version, id, status } =
            serde_json::from_slice(&line).map_err(|_| refuse("this line is not a result"))?;
        check_version(&version).map_err(|cause| refuse(&cause))?;
        let job = queue.next_in_shard()?.ok_or_else(|| refuse("there are more results than jobs"))?.id();
        if !is_same(&job, &id) || !line.ends_with(b"\n") {
            return Err(refuse(&format!("this result is of job {id}, not {job}; have the jobs or --shard changed?")));
        }
        tally.count(status);
        size += line.len() as u64;
    }
}

/// Release 0.1 wrote an id in its own spelling.
fn is_same(job: &Id, result: &Id) -> bool {
    let respelt = || serde_json::from_str::<Value>(job.get()).ok().map(|id| id.to_string());
    job.get() == result.get() || respelt().is_some_and(|id| id == result.get())
}

/// Whether this is what a kill leaves of a line, or the zeros that a power cut can.
fn is_cut_short(line: &[u8]) -> bool {
    !line.ends_with(b"\n") && line.iter().zip(b"{\"id\":").all(|(byte, start)| byte == start || *byte == 0)
}
