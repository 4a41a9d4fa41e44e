//! Gives each kind of machine the runner for an engine's tier.

use std::io;

use forthwith_runtime::board::Board;
use forthwith_runtime::cvm::Cvm;
use forthwith_runtime::vm64::Vm64;
use forthwith_runtime::{Guest, Stop};

use crate::region::BoardRunner;
use crate::word::{Vm64Machine, WordRunner};
use crate::{Engine, Inspect, Runner, Stats, Tier};

impl Engine {
    /// Runs a portable machine.
    pub fn cvm_runner(&self, cvm: Cvm) -> io::Result<Box<dyn Runner>> {
        Ok(match self.settings().tier {
            Tier::Interp => Box::new(Interpreted(cvm)),
            Tier::Jit | Tier::Eager => Box::new(WordRunner::new(self, cvm)?),
        })
    }

    /// Runs `vm64`.
    pub fn vm64_runner(&self, vm: Vm64) -> io::Result<Box<dyn Runner>> {
        Ok(match self.settings().tier {
            Tier::Interp => Box::new(Interpreted(vm)),
            Tier::Jit | Tier::Eager => Box::new(WordRunner::new(self, Vm64Machine::from(vm))?),
        })
    }

    /// Runs a machine with a real CPU.
    pub fn board_runner(&self, board: Board) -> Box<dyn Runner> {
        match self.settings().tier {
            Tier::Interp => Box::new(Interpreted(board)),
            Tier::Jit | Tier::Eager => Box::new(BoardRunner::new(self, board)),
        }
    }
}

struct Interpreted<G>(G);

impl<G> Inspect for Interpreted<G> {}

impl<G: Guest> Runner for Interpreted<G> {
    fn run(&mut self) -> Stop {
        self.0.interpret()
    }

    fn guest(&self) -> &dyn Guest {
        &self.0
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        &mut self.0
    }

    fn stats(&self) -> Stats {
        Stats { interpreted: self.0.interpreted(), ..Stats::default() }
    }
}
