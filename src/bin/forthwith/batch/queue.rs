//! The jobs of a batch in their order, read only as they are needed.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::str::FromStr;

use super::input::{self, Input};
use super::job::Entry;
use super::list::List;
use crate::failure::Failure;

#[derive(Clone, Copy)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            Some((Ok(_), Ok(_))) => Err("shards count from 0, so I must be less than N"),
            _ => Err("expected two numbers, such as 0/4"),
        }
    }
}

/// A job with its place in the batch.
pub struct Ticket {
    /// Among the jobs that this run takes.
    pub index: u64,
    pub entry: Entry,
    /// How much of the [`size`](Queue::size) lies behind it.
    pub position: u64,
    /// Whether the next job may not come until this one's result has been seen.
    pub is_awaited: bool,
}

pub struct Queue {
    /// The bytes of all inputs, if that is known.
    pub size: Option<u64>,
    inputs: VecDeque<Input>,
    list: Option<List>,
    shard: Shard,
    /// Jobs of every shard.
    seen: u64,
    taken: u64,
    position: u64,
}

impl Queue {
    pub fn open(paths: &[PathBuf], no_jobs: &[&PathBuf], shard: Shard) -> Result<Self, Failure> {
        let inputs = VecDeque::from(input::find_all(paths, no_jobs)?);
        let size = inputs.iter().map(|input| input.size).sum();
        Ok(Self { size, inputs, list: None, shard, seen: 0, taken: 0, position: 0 })
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().map(|input| &input.path)
    }

    /// This shard's next job. After a failure there are no more.
    pub fn take(&mut self) -> Result<Option<Ticket>, Failure> {
        let entry = self.next_in_shard().inspect_err(|_| (self.inputs, self.list) = Default::default())?;
        let is_awaited = self.list.as_ref().is_some_and(List::has_run_dry);
        let ticket = entry.map(|entry| Ticket { index: self.taken, entry, position: self.position, is_awaited });
        self.taken += 1;
        Ok(ticket)
    }

    /// The same, for a job that already has its result.
    pub fn next_in_shard(&mut self) -> Result<Option<Entry>, Failure> {
        while let Some(entry) = self.next_entry()? {
            self.seen += 1;
            if (self.seen - 1) % self.shard.count == self.shard.index {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    fn next_entry(&mut self) -> Result<Option<Entry>, Failure> {
        loop {
            if let Some(list) = &mut self.list {
                match list.next_job(&mut self.position) {
                    Ok(None) => self.list = None,
                    entry => return entry.map_err(Failure::file(&list.input.path)),
                }
            }
            let Some(input) = self.inputs.pop_front() else { return Ok(None) };
            if !input.is_list {
                self.position += input.size.unwrap_or(0);
                return Ok(Some(Entry::File(input.path)));
            }
            let file = input.open().map_err(Failure::file(&input.path))?;
            self.list = Some(List::new(input, file));
        }
    }
}
