//! The Z80's vectors.

use forthwith_runtime::cpu::Registers;
use forthwith_runtime::z80::registers::*;
use serde::Deserialize;

use crate::harness::{self, Case, Suite};

struct Z80;

#[derive(Deserialize)]
struct State {
    pc: u32,
    sp: u32,
    a: u32,
    f: u32,
    b: u32,
    c: u32,
    d: u32,
    e: u32,
    h: u32,
    l: u32,
    ix: u32,
    iy: u32,
    wz: u32,
    af_: u32,
    bc_: u32,
    de_: u32,
    hl_: u32,
    i: u32,
    r: u32,
    im: u32,
    iff1: u32,
    iff2: u32,
    ei: u32,
    p: u32,
    /// F if the last instruction set it, else 0.
    q: u32,
}

impl Suite for Z80 {
    const CPU: &'static str = "z80";
    type State = State;

    fn registers(state: &State) -> Registers {
        let &State { a, f, b, c, d, e, h, l, i, r, im, iff1, iff2, ei, p, q, .. } = state;
        let interrupts = (iff1 * control::IFF1) | (iff2 * control::IFF2) | im << control::MODE_SHIFT;
        let previous = (u32::from(q != 0) * last::SET_FLAGS) | (ei * last::ENABLED_INTERRUPTS) | (p * last::READ_IFF2);
        let values = [
            (A, a),
            (F, f),
            (BC, b << 8 | c),
            (DE, d << 8 | e),
            (HL, h << 8 | l),
            (IX, state.ix),
            (IY, state.iy),
            (SP, state.sp),
            (WZ, state.wz),
            (AF_ALT, state.af_),
            (BC_ALT, state.bc_),
            (DE_ALT, state.de_),
            (HL_ALT, state.hl_),
            (REFRESH, r & !control::R_TOP),
            (CONTROL, i << 8 | r & control::R_TOP | interrupts),
            (LAST, previous),
        ];
        let mut registers = Registers { pc: state.pc, ..Registers::default() };
        values.into_iter().for_each(|(register, value)| registers[register] = value);
        registers
    }

    fn mask(case: &Case<State>, registers: &mut Registers) {
        // Real chips and good emulators disagree about SCF and CCF after a prefix.
        if ["DD 37", "DD 3F", "FD 37", "FD 3F"].iter().any(|opcode| case.name.starts_with(opcode)) {
            registers[F] &= !flag::COPIED;
        }
        // Flags that were set to zero cannot be told from flags that were left alone.
        if registers[F] == 0 {
            registers[LAST] &= !last::SET_FLAGS;
        }
    }
}

#[test]
#[ignore = "needs the vector files"]
fn z80_interpreted() {
    harness::check_interpreter::<Z80>();
}

#[test]
#[ignore = "needs the vector files"]
fn z80_compiled() {
    harness::check_compiled::<Z80>();
}

#[test]
#[ignore = "needs the vector files"]
fn z80_cycles() {
    harness::check_cycles::<Z80>();
}
