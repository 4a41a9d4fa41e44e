//! Inlines the base case of a recursive call. Half the calls in a tree are to its leaves.
//!
//! The callee is traced on trial. A path that returns after one branch, having changed nothing but registers, is kept.
//! Any other goes back to the state before the call, and makes it.

use super::inlining::Inliner;
use super::state::State;
use super::summary::Effect;
use super::tracer::{Flow, TraceBreak, Traced, Tracer};
use crate::word::ir::{Stack, Value};

const LONGEST_TRIAL: u8 = 80;
/// The most cells that one instruction of a portable machine adds to a stack.
const MOST_PUSHED: usize = 2;

#[derive(Clone)]
pub struct Trial {
    word: u32,
    effect: Option<Effect>,
    before_call: State,
    instructions: u8,
    pub has_forked: bool,
}

impl Tracer<'_> {
    pub fn begin_trial(&mut self, word: u32, effect: Option<Effect>) -> Traced {
        self.refuse_trial()?;
        let before_call = self.path.state.clone();
        self.path.trial = Some(Box::new(Trial { word, effect, before_call, instructions: 0, has_forked: false }));
        self.trace(word, true)
    }

    /// Counts an instruction, and ends the trial if the callee has returned.
    pub fn review_trial(&mut self, flow: Flow) -> Result<(), TraceBreak> {
        let Some(trial) = &mut self.path.trial else { return Ok(()) };
        trial.instructions += 1;
        let may_spill = Stack::ALL.into_iter().any(|stack| self.path.state.room(stack) < MOST_PUSHED);
        if flow == Flow::Next
            && self.path.state.position.height(Stack::Return) <= trial.before_call.position.height(Stack::Return)
        {
            self.path.trial = None;
        } else if trial.instructions == LONGEST_TRIAL || may_spill {
            return Err(TraceBreak::Retract);
        }
        Ok(())
    }

    /// Comes before anything that could not be taken back.
    pub fn refuse_trial(&self) -> Result<(), TraceBreak> {
        if self.path.trial.is_some() { Err(TraceBreak::Retract) } else { Ok(()) }
    }

    pub fn retract_trial(&mut self) -> Traced {
        let trial = self.path.trial.take().expect("only a trial is retracted");
        self.path.state = trial.before_call;
        self.call(Value::at(trial.word), trial.effect, Inliner::CALL_WEIGHT)
    }
}
