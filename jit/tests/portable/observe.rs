//! All that a guest's run can show.

use std::sync::mpsc;
use std::time::Duration;

use forthwith_jit::{Engine, Runner, Settings, Tier};
use forthwith_runtime::cvm::{Cvm, Image, Revision};
use forthwith_runtime::{Guest, Stop};

const RETURN_BASE: usize = 0xff00;

/// A guest at a stop, but for the dead bytes between its stacks.
#[derive(PartialEq, Eq)]
pub struct Observation {
    pub stop: Stop,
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
                "{:?}, registers {:02x?}, trace {:04x?}, {} bytes of output",
                o.stop,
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

/// A runner whose every compilation is verified, and happens at a repeatable moment.
pub fn runner(image: &Image, tier: Tier) -> Box<dyn Runner> {
    let mut settings = Settings::new(tier);
    (settings.foreground, settings.verify) = (true, true);
    Engine::new(settings).cvm_runner(Cvm::new(image).unwrap()).unwrap()
}

/// Interrupts the guest after `patience`, unless the returned handle has been dropped by then.
pub fn watchdog(guest: &dyn Guest, patience: Duration) -> impl Sized + use<> {
    let (interrupter, (handle, dropped)) = (guest.arena().interrupter(), mpsc::channel::<()>());
    std::thread::spawn(move || {
        if dropped.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    handle
}
