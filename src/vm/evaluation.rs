//! Evaluates source by typing it at the guest's prompt a line at a time, and watching what the guest does next.

use forthwith_runtime::{Fault, Stop};

use super::feed::{Feed, Next};
use super::{Account, Input, Phase, Status, Vm};
use crate::dialect::{Ans, Complaint, Dialect, Prompt, Wait};
use crate::error::describe;
use crate::text::Typed;
use crate::{Error, ProgramError, ProgramErrorKind, Source};

/// How much output may wait before the host is asked to take it.
const OUTPUT_BATCH: usize = 32 << 10;

impl Vm {
    /// The most output that [`eval`](Self::eval) and [`call`](Self::call) collect.
    pub const OUTPUT_LIMIT: usize = 64 << 20;

    /// Evaluates source to its end or its first error, and returns what it printed: no prompt or echo, and LF for each
    /// newline. After an error, [`take_output`](Self::take_output) has what came before it.
    ///
    /// ```
    /// # use forthwith::{Engine, Error, Image, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// let Err(Error::Program(error)) = vm.eval("1 .\n2 dup") else { panic!() };
    /// assert_eq!(error.to_string(), "eval:2: dup word not found (did you mean DUP?)");
    /// assert_eq!(vm.take_output(), b"1");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn eval(&mut self, source: impl Into<Source>) -> Result<Vec<u8>, Error> {
        if self.phase == Phase::Halted {
            return Err(Error::Halted);
        }
        self.start(source);
        self.input.end_was_read = false;
        let mut output = self.take_output();
        let error = loop {
            let status = self.resume();
            if status.as_ref().is_ok_and(|status| *status != Status::Interrupted) {
                output.append(&mut self.take_output());
            }
            match status {
                Ok(Status::Done | Status::Halted) => return Ok(output),
                Ok(_) if output.len() > Self::OUTPUT_LIMIT => break Error::OutputLimit(Self::OUTPUT_LIMIT),
                Ok(Status::NeedsInput) => self.close_input(),
                Ok(Status::OutputReady) => {}
                Ok(Status::Interrupted) => break Error::Interrupted,
                Err(error) => break error,
            }
        };
        let is_cut_short = matches!(error, Error::Interrupted | Error::OutputLimit(_) | Error::StepLimit(_));
        let position = is_cut_short.then(|| Box::new(self.position()));
        self.cancel();
        self.stopped_at = position;
        self.transcript.put_back(output);
        Err(error)
    }

    /// Runs one word of the dictionary, as [`eval`](Self::eval) would.
    pub fn call(&mut self, word: &str) -> Result<Vec<u8>, Error> {
        if !self.has_word(word)? {
            return Err(Error::NoSuchWord(word.into()));
        }
        self.eval(Source::new("call", word))
    }

    /// Begins an evaluation, which [`resume`](Self::resume) then runs. One that is still running is cancelled.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Status, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// vm.start("KEY 1+ EMIT");
    /// assert_eq!(vm.resume()?, Status::NeedsInput);
    /// vm.send_input(b"a");
    /// assert_eq!(vm.resume()?, Status::Done);
    /// assert_eq!(vm.take_output(), b"b");
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn start(&mut self, source: impl Into<Source>) {
        let earlier = self.evaluation.take_if(|earlier| earlier.wants_line);
        if earlier.is_none() {
            self.cancel();
        }
        self.evaluation = Some(Feed::new(source.into(), earlier));
        (self.stopped_at, self.input.is_polled) = (None, false);
        (self.input.end_is_key, self.input.idle) = Default::default();
    }

    /// Runs the evaluation until it is done, fails, or needs the host.
    pub fn resume(&mut self) -> Result<Status, Error> {
        if let Some(status) = self.reach_prompt()? {
            return Ok(status);
        }
        let Some(mut evaluation) = self.evaluation.take() else { return Ok(Status::Done) };
        let outcome = self.forth().and_then(|(dialect, prompt)| match dialect.script_reader() {
            Some(reader) => self.advance_script(&mut evaluation, reader),
            None => {
                let outcome = self.advance(&mut evaluation, dialect, &prompt);
                if matches!(outcome, Ok(Status::Halted) | Err(_)) {
                    self.confirm_slips(&mut evaluation, dialect);
                }
                outcome
            }
        });
        match outcome {
            Ok(Status::Halted) => {}
            Ok(Status::Done) if !evaluation.is_open() => {}
            Ok(_) => self.evaluation = Some(evaluation),
            Err(Error::StepLimit(_)) => {
                self.evaluation = Some(evaluation);
                self.stopped_at = Some(Box::new(self.position()));
                self.cancel();
            }
            Err(_) => self.cancel(),
        }
        outcome
    }

    /// Abandons the evaluation, if there is one. The dictionary stays, and the stacks are emptied if it was running.
    pub fn cancel(&mut self) {
        self.evaluation = None;
        if self.phase == Phase::Running {
            self.transcript.release_all();
            self.guest_mut().abort();
            self.recover();
        }
    }

    /// Whether a [part](Source::part_from_line) of a source has ended inside a definition, string or comment.
    pub fn is_unfinished(&self) -> bool {
        self.evaluation.as_ref().is_some_and(Feed::is_open)
    }

    /// Lets a guest that has aborted find its way back, whenever it is next needed.
    pub(super) fn recover(&mut self) {
        self.guest_mut().devices_mut().console.clear_input();
        if let Some(dialect) = self.dialect {
            dialect.tidy_after_abort(self.guest_mut());
        }
        self.input = Input { is_closed: self.input.is_closed, ..Input::default() };
        (self.phase, self.is_idle) = (Phase::Recovering, false);
    }

    /// Finishes booting or recovering. `None` once that is done.
    pub(super) fn reach_prompt(&mut self) -> Result<Option<Status>, Error> {
        while matches!(self.phase, Phase::Booting | Phase::Recovering) {
            let stop = self.run_guest(Account::WayToPrompt);
            self.transcript.discard_pending();
            match stop? {
                Stop::NeedsInput => self.phase = Phase::Ready,
                Stop::Interrupted => return Ok(Some(Status::Interrupted)),
                Stop::Halted if self.is_forth() => return Err(self.early_halt().into()),
                Stop::Halted => self.phase = Phase::Halted,
                Stop::OutputReady | Stop::OutOfSteps => {}
                Stop::Aborted => self.count_failure(None)?,
                Stop::Fault(fault) => {
                    self.count_failure(Some(fault))?;
                    self.guest_mut().abort();
                }
            }
        }
        Ok((self.phase == Phase::Halted).then_some(Status::Halted))
    }

    fn advance(&mut self, evaluation: &mut Feed, dialect: &dyn Dialect, prompt: &Prompt) -> Result<Status, Error> {
        if evaluation.check(dialect, self.guest())? {
            self.find_slips_in_blocks(evaluation, dialect);
        }
        loop {
            if evaluation.wants_line
                && let Some(status) = self.type_line(evaluation, dialect, prompt)?
            {
                return Ok(status);
            }
            self.answer_polls(dialect);
            let error = match self.run_guest(Account::Program)? {
                Stop::Halted => match self.note_halt() {
                    Ok(status) => {
                        self.transcript.release_all();
                        return Ok(status);
                    }
                    Err(error) => error,
                },
                Stop::OutputReady => {
                    self.release_at_pause(dialect);
                    return Ok(Status::OutputReady);
                }
                Stop::Interrupted | Stop::OutOfSteps => {
                    self.release_at_pause(dialect);
                    return Ok(Status::Interrupted);
                }
                Stop::NeedsInput => match self.answer_wait(evaluation, dialect, prompt) {
                    Ok(Some(status)) => return Ok(status),
                    Ok(None) => continue,
                    Err(error) => error,
                },
                Stop::Aborted => {
                    let complaint = dialect.abort_message(self.runner.guest(), self.transcript.pending());
                    let error = self.explain_complaint(complaint, dialect);
                    self.recover();
                    error
                }
                Stop::Fault(fault) => self.explain_fault(fault, dialect),
            };
            self.transcript.release_all();
            // A block that cannot be read has no lines, though upstream's `LOAD` may already point at them.
            let location = dialect.block_location(self.guest()).filter(|_| error.kind != ProgramErrorKind::Block);
            return Err(
                ProgramError { location: location.or_else(|| Some(evaluation.lines.location())), ..error }.into()
            );
        }
    }

    /// Gives the guest its next line. `None` if it can go on.
    fn type_line(&mut self, feed: &mut Feed, dialect: &dyn Dialect, prompt: &Prompt) -> Result<Option<Status>, Error> {
        let mut next = feed.keys_of_line()?.map_or(Next::Nothing, Next::Keys);
        let Typed { keys, skipped } = loop {
            match next {
                Next::Keys(typed) => break typed,
                Next::End if feed.is_refilling && feed.lines.is_complete() => {
                    dialect.end_source(self.guest_mut());
                    break Typed { keys: vec![dialect.editor(self.guest()).enter], skipped: None };
                }
                Next::End => return feed.finish(dialect, self.guest()).map(Some),
                Next::Nothing => self.confirm_slips(feed, dialect),
            }
            next = feed.begin_line(dialect, self.guest())?;
            if matches!(next, Next::Nothing) && self.guest().arena().take_interrupt() {
                return Ok(Some(Status::Interrupted));
            }
        };
        (feed.skipped, feed.here) = (skipped, dialect.here(self.guest()));
        prompt.set_silent(self.guest_mut(), true);
        self.guest_mut().devices_mut().console.feed(&keys);
        self.transcript.expect_echo(dialect.echo(self.runner.guest(), &keys));
        (self.phase, feed.wants_line) = (Phase::Running, false);
        Ok(None)
    }

    /// Lets out what is certain to be the program's own output. The clock has no say in that, so neither has the tier.
    fn release_at_pause(&mut self, dialect: &dyn Dialect) {
        match self.transcript.is_holding().then(|| dialect.may_be_reporting(self.guest())) {
            None | Some(Some(true)) => self.transcript.release_most(),
            Some(Some(false)) => self.transcript.release_so_far(),
            Some(None) => {
                let stats = self.stats();
                self.transcript.release_aged(stats.interpreted + stats.compiled.unwrap_or(0));
            }
        }
    }

    /// Deals with a guest that has run out of keys. `None` if it can go on.
    fn answer_wait(
        &mut self,
        evaluation: &mut Feed,
        dialect: &dyn Dialect,
        prompt: &Prompt,
    ) -> Result<Option<Status>, ProgramError> {
        if let Some(character) = evaluation.skipped.take()
            && self.guest().arena().bytes()[evaluation.here as usize] == b' '
        {
            self.guest_mut().arena_mut().write(evaluation.here, character);
        }
        if let Some(complaint) = dialect.unnoticed_error(self.runner.guest(), self.transcript.pending()) {
            self.phase = Phase::Ready;
            return Err(self.explain_complaint(complaint, dialect));
        }
        let wait = dialect.wait(self.runner.guest(), prompt, self.transcript.pending());
        self.transcript.release_all();
        let batch = OUTPUT_BATCH.min(self.guest().devices().console.output_capacity);
        let has_much_output = (self.transcript.released_size() >= batch).then_some(Status::OutputReady);
        let wants_source = wait != Wait::Keys && !evaluation.lines.is_sealed();
        match wait {
            Wait::AnyKeys => {
                self.guest_mut().devices_mut().console.feed(&[0]);
                return Ok(self.note_poll().then_some(Status::OutputReady).or(has_much_output));
            }
            Wait::More | Wait::Refill if wants_source => evaluation.note_open(self.guest().call_stack().len()),
            Wait::More | Wait::Refill | Wait::Keys => {
                let has_key = self.give_key(evaluation, dialect, wait)?;
                return Ok(if has_key { has_much_output } else { Some(Status::NeedsInput) });
            }
            Wait::Prompt => {
                if let Some(open) = dialect.abandoned_definition(self.guest(), evaluation.here) {
                    return Err(ProgramError::new(
                        ProgramErrorKind::Unfinished,
                        format!("a block ends inside {}", open.what),
                    ));
                }
                evaluation.note_closed();
                self.phase = Phase::Ready;
            }
        }
        (evaluation.wants_line, evaluation.is_refilling) = (true, wait == Wait::Refill);
        Ok(has_much_output)
    }

    pub(super) fn explain_complaint(&self, complaint: Complaint, dialect: &dyn Dialect) -> ProgramError {
        let message = Some(complaint.message.trim()).filter(|message| !message.is_empty()).unwrap_or("aborted");
        let mut error = ProgramError::new(complaint.kind(), message);
        match &complaint.unknown_word {
            Some(word) => {
                let suggestion = dialect.dictionary(self.guest()).suggest(word);
                let is_only_case = suggestion.as_ref().is_some_and(|other| other.eq_ignore_ascii_case(word));
                error.is_in_ans = dialect.family().is_some() && !is_only_case && Ans::has_word(word);
                error.suggestion = suggestion.filter(|_| !error.is_in_ans);
            }
            None => error.words = dialect.running_words(self.guest(), self.guest().error_trace()),
        }
        error
    }

    fn explain_fault(&mut self, fault: Fault, dialect: &dyn Dialect) -> ProgramError {
        let error = match self.guest_mut().devices_mut().blocks.take_error() {
            Some(cause) => ProgramError::new(ProgramErrorKind::Block, format!("{fault}: {}", describe(&cause))),
            None => ProgramError::new(ProgramErrorKind::Fault, fault.to_string()),
        };
        ProgramError { words: dialect.running_words(self.guest(), self.guest().error_trace()), ..error }
    }
}
