//! Writes results in the jobs' order, whichever finishes first.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};

use signal_hook::consts::SIGPIPE;

use super::junit::Report;
use super::queue::Ticket;
use super::tally::Tally;
use crate::failure::Failure;
use crate::hosting::{Verdict, lock};

/// How far the workers may get ahead of a slow job, in results and in their bytes.
const MOST_WAITING: usize = 8192;
const MOST_WAITING_BYTES: usize = 32 << 20;

pub struct Results {
    state: Mutex<State>,
    room: Condvar,
    /// `None` is standard output.
    path: Option<PathBuf>,
}

struct State {
    /// An error is for the supervisor to report, and `None` follows it or the end of the batch.
    out: Option<io::Result<BufWriter<File>>>,
    /// The index of the job whose result is due, which is the first of `waiting`.
    due: u64,
    waiting: VecDeque<Option<Line>>,
    waiting_bytes: usize,
    tally: Tally,
    report: Option<Report>,
    position: u64,
}

struct Line {
    json: Vec<u8>,
    verdict: Verdict,
    position: u64,
    is_awaited: bool,
}

impl Results {
    pub fn new(out: File, path: Option<PathBuf>, tally: Tally, report: Option<Report>) -> Self {
        let out = Some(Ok(BufWriter::with_capacity(64 << 10, out)));
        let state = State { out, due: 0, waiting: VecDeque::new(), waiting_bytes: 0, tally, report, position: 0 };
        Self { state: Mutex::new(state), room: Condvar::new(), path }
    }

    /// Takes a job's result, and waits if too many others are held up already. Returns whether more are wanted.
    pub fn add(&self, ticket: &Ticket, verdict: Verdict, json: Vec<u8>) -> bool {
        let mut state = lock(&self.state);
        let (place, was_full) = ((ticket.index - state.due) as usize, state.is_full());
        if state.waiting.len() <= place {
            state.waiting.resize_with(place + 1, || None);
        }
        state.waiting_bytes += json.len();
        state.waiting[place] = Some(Line { json, verdict, position: ticket.position, is_awaited: ticket.is_awaited });
        while let Some(line) = state.waiting.pop_front_if(|line| line.is_some()).flatten() {
            state.write(line);
        }
        if was_full && !state.is_full() {
            self.room.notify_all();
        }
        let state = self.room.wait_while(state, |state| state.is_full()).unwrap_or_else(PoisonError::into_inner);
        matches!(state.out, Some(Ok(_)))
    }

    /// Returns the tally, and the position of the last job in it.
    pub fn flush(&self) -> Result<(Tally, u64), Failure> {
        let mut state = lock(&self.state);
        state.attempt(BufWriter::flush);
        match state.out.take_if(|out| out.is_err()) {
            Some(Err(error)) => Err(self.failure(error)),
            _ => Ok((state.tally, state.position)),
        }
    }

    /// Puts what has been written on the disk. Results that come later are dropped.
    pub fn close(&self) -> Result<Tally, Failure> {
        let mut state = lock(&self.state);
        state.attempt(BufWriter::flush);
        if self.path.as_ref().is_some_and(|path| path.is_file()) {
            state.attempt(|out| out.get_ref().sync_data());
        }
        state.out.take().transpose().map(|_| state.tally).map_err(|error| self.failure(error))
    }

    pub fn finish_report(&self) -> Result<(), Failure> {
        lock(&self.state).report.take().map_or(Ok(()), Report::finish)
    }

    fn failure(&self, error: io::Error) -> Failure {
        match &self.path {
            Some(path) => Failure::file(path)(error),
            // Jobs have gone unreported, so this is no success. A shell gives the same code for any other filter.
            None if error.kind() == io::ErrorKind::BrokenPipe => Failure::silent(128 + SIGPIPE as u8),
            None => Failure::output(error),
        }
    }
}

impl State {
    fn is_full(&self) -> bool {
        self.waiting.len() > MOST_WAITING || self.waiting_bytes > MOST_WAITING_BYTES
    }

    fn write(&mut self, line: Line) {
        (self.due, self.position) = (self.due + 1, line.position);
        self.waiting_bytes -= line.json.len();
        self.attempt(|out| out.write_all(&line.json));
        if line.is_awaited {
            self.attempt(BufWriter::flush);
        }
        if matches!(self.out, Some(Ok(_))) {
            self.tally.count(line.verdict);
            self.report.iter_mut().for_each(|report| report.add(&line.json));
        }
    }

    /// After one failure nothing more is written, so the file has no gap.
    fn attempt(&mut self, action: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        if let Some(Ok(out)) = &mut self.out
            && let Err(error) = action(out)
        {
            self.out = Some(Err(error));
        }
    }
}
