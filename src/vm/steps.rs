//! A limit on the instructions that a guest may run.

use forthwith_runtime::Stop;

use super::Vm;
use crate::Error;

/// What booting, or getting back to the prompt, may take under a lower limit. A sound system needs far fewer steps.
const WAY_TO_PROMPT: u64 = 100_000_000;

pub(super) struct StepLimit {
    program: Allowance,
    way_to_prompt: Allowance,
}

#[derive(Clone, Copy)]
struct Allowance {
    most: u64,
    taken: u64,
}

/// Whose steps the guest is taking.
#[derive(Clone, Copy)]
pub(super) enum Account {
    Program,
    WayToPrompt,
}

impl StepLimit {
    fn allowance(&mut self, account: Account) -> &mut Allowance {
        match account {
            Account::Program => &mut self.program,
            Account::WayToPrompt => &mut self.way_to_prompt,
        }
    }
}

impl Vm {
    /// Lets the guest take this many more steps, or any number, and starts [`steps`](Self::steps) from 0. Past the
    /// limit, each evaluation or raw run fails with [`Error::StepLimit`] until this is called again.
    ///
    /// A step is an instruction of the guest's machine. The count, and the place where the guest stops, are the same in
    /// every tier and on every host. Booting and the way back to the prompt after an error do not count.
    ///
    /// ```
    /// # use forthwith::{Engine, Error, Image, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// vm.limit_steps(Some(1_000_000));
    /// vm.eval(": forever BEGIN AGAIN ;")?;
    /// assert!(vm.steps() < Some(100_000));
    /// assert!(matches!(vm.call("forever"), Err(Error::StepLimit(1_000_000))));
    /// assert!(vm.position().words.ends_with(&["forever".into()]));
    ///
    /// vm.limit_steps(None);
    /// assert_eq!(vm.eval("1 .")?, b"1");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn limit_steps(&mut self, limit: Option<u64>) {
        self.guest_mut().arena_mut().meter(limit);
        self.is_idle &= limit.is_some();
        self.step_limit = limit.map(|most| StepLimit {
            program: Allowance { most, taken: 0 },
            way_to_prompt: Allowance { most: most.max(WAY_TO_PROMPT), taken: 0 },
        });
    }

    /// The steps that the guest has taken since it was given [a limit](Self::limit_steps), up to that limit.
    pub fn steps(&self) -> Option<u64> {
        self.step_limit.as_ref().map(|limit| limit.program.taken.min(limit.program.most))
    }

    /// Runs the guest in its tier or in the debugger, within its limit.
    pub(super) fn run_metered(&mut self, account: Account) -> Result<Stop, Error> {
        let run = |vm: &mut Self| if vm.debugger.is_some() { vm.run_in_debugger() } else { vm.runner.run() };
        let Some(Allowance { most, taken }) = self.step_limit.as_mut().map(|limit| *limit.allowance(account)) else {
            return Ok(run(self));
        };
        // A board would poll until it is found idle again, so its count would tell how late the keys were.
        if self.is_idle && self.guest().devices().console.pending_input() == 0 {
            return Ok(Stop::NeedsInput);
        }
        self.guest_mut().arena_mut().meter(Some(most.checked_sub(taken).ok_or(Error::StepLimit(most))?));
        let before = self.guest().arena().steps_left();
        let stop = run(self);
        let taken = taken.saturating_add(before.abs_diff(self.guest().arena().steps_left()));
        self.is_idle = false;
        self.step_limit.iter_mut().for_each(|limit| limit.allowance(account).taken = taken);
        if taken > most { Err(Error::StepLimit(most)) } else { Ok(stop) }
    }

    /// The guest waits for a key, so it is on its way to no prompt.
    pub(super) fn note_wait(&mut self) {
        self.is_idle = self.step_limit.is_some() && self.guest().board().is_some();
        self.step_limit.iter_mut().for_each(|limit| limit.way_to_prompt.taken = 0);
    }
}
