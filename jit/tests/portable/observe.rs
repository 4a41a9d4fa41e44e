//! All that a guest's run can show.

use forthwith_jit::{Engine, Runner};
use forthwith_runtime::cvm::{Cvm, Image, Revision};
use forthwith_runtime::{Guest, Stop};

use crate::engines::{Timing, settings, steps_left};

const RETURN_BASE: usize = 0xff00;

/// A guest at a stop, but for the dead bytes between its stacks.
#[derive(PartialEq, Eq)]
pub struct Observation {
    pub stop: Stop,
    pub steps_left: Option<i64>,
    registers: Vec<u8>,
    output: Vec<u8>,
    trace: Vec<u32>,
    memory: Vec<u8>,
}

impl Observation {
    pub fn of(guest: &mut dyn Guest, stop: Stop) -> Self {
        let (registers, mut memory) = (guest.save_registers(), guest.arena().bytes().to_vec());
        let mut copy = Cvm::blank(Revision::ALL[usize::from(registers[0])]).unwrap();
        copy.restore_registers(&registers).expect("a machine's own registers are valid");
        memory[RETURN_BASE..RETURN_BASE + 2].fill(0);
        memory[usize::from(copy.registers.rs) + 2..usize::from(copy.registers.sp)].fill(0);
        Self {
            stop,
            steps_left: steps_left(guest),
            registers,
            output: guest.devices_mut().console.take_output(),
            trace: guest.error_trace().into(),
            memory,
        }
    }

    /// Says what differs, without printing all of memory.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let summary = |o: &Self| {
            format!(
                "{:?}, {:?} steps left, registers {:02x?}, trace {:04x?}, {} bytes of output",
                o.stop,
                o.steps_left,
                o.registers,
                o.trace,
                o.output.len()
            )
        };
        (self != other).then(|| {
            let address = self.memory.iter().zip(&other.memory).position(|(a, b)| a != b);
            format!("{}\n{}\nfirst difference in memory: {address:04x?}", summary(self), summary(other))
        })
    }
}

pub fn runner(image: &Image, timing: Timing) -> Box<dyn Runner> {
    Engine::new(settings(timing)).cvm_runner(Cvm::new(image).unwrap()).unwrap()
}
