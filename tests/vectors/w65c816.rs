//! The 65C816's vectors.

use forthwith_runtime::cpu::Registers;
use forthwith_runtime::w65c816::State;

use crate::harness::{self, Case, Suite};

struct W65C816;

impl Suite for W65C816 {
    const CPU: &'static str = "65c816";
    type State = State;

    fn registers(state: &State) -> Registers {
        (*state).into()
    }

    /// One pair of N and Z flags can be held in many ways.
    fn mask(_case: &Case<State>, registers: &mut Registers) {
        *registers = State::from(&*registers).into();
    }

    /// A case for MVP or MVN is the whole move.
    fn instructions(case: &Case<State>) -> u32 {
        let is_move = case.name.starts_with("44 ") || case.name.starts_with("54 ");
        if is_move { u32::from(case.initial.state.a) + 1 } else { 1 }
    }
}

#[test]
#[ignore = "needs the vector files"]
fn w65c816_interpreted() {
    harness::check_interpreter::<W65C816>();
}

#[test]
#[ignore = "needs the vector files"]
fn w65c816_compiled() {
    harness::check_compiled::<W65C816>();
}

#[test]
#[ignore = "needs the vector files"]
fn w65c816_cycles() {
    harness::check_cycles::<W65C816>();
}
