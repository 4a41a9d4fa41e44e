//! One thread that interrupts each running VM at its deadline, and sleeps while there is none.

use std::io;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Instant;

use forthwith::Interrupter;

use super::lock;

static ALARMS: Mutex<Alarms> = Mutex::new(Alarms { slots: Vec::new(), next_look: None });
static EARLIER_ALARM: Condvar = Condvar::new();

struct Alarms {
    /// As many as there are threads that run guests.
    slots: Vec<Slot>,
    /// When the thread will wake by itself.
    next_look: Option<Instant>,
}

enum Slot {
    Free,
    Set(Instant, Interrupter),
    Rung,
}

/// Interrupts a VM at a deadline, unless it is dropped first. The VM may have stopped just before, and then its next run
/// is the one to stop early: only the clock tells that time is up.
pub struct Alarm(usize);

impl Alarm {
    pub fn set(deadline: Instant, interrupter: Interrupter) -> Self {
        let mut alarms = lock(&ALARMS);
        let index = alarms.slots.iter().position(|slot| matches!(slot, Slot::Free)).unwrap_or_else(|| {
            alarms.slots.push(Slot::Free);
            alarms.slots.len() - 1
        });
        alarms.slots[index] = Slot::Set(deadline, interrupter);
        if alarms.next_look.is_none_or(|look| deadline < look) {
            alarms.next_look = Some(deadline);
            drop(alarms);
            EARLIER_ALARM.notify_one();
        }
        Self(index)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        lock(&ALARMS).slots[self.0] = Slot::Free;
    }
}

/// Interrupts every VM that is running, and returns how many are.
pub fn interrupt_all() -> usize {
    let alarms = lock(&ALARMS);
    let running = alarms.slots.iter().filter_map(|slot| if let Slot::Set(_, vm) = slot { Some(vm) } else { None });
    running.inspect(|vm| vm.interrupt()).count()
}

pub fn start() -> io::Result<()> {
    std::thread::Builder::new().name("watchdog".into()).spawn(watch).map(drop)
}

fn watch() {
    let mut alarms = lock(&ALARMS);
    loop {
        let now = Instant::now();
        // The look is kept even if its alarm has gone, so that a stream of short runs does not wake the thread for each.
        let mut next_look = alarms.next_look.filter(|&look| look > now);
        for slot in &mut alarms.slots {
            match slot {
                Slot::Set(deadline, interrupter) if *deadline <= now => {
                    interrupter.interrupt();
                    *slot = Slot::Rung;
                }
                Slot::Set(deadline, _) => next_look = Some(next_look.map_or(*deadline, |look| look.min(*deadline))),
                Slot::Free | Slot::Rung => {}
            }
        }
        alarms.next_look = next_look;
        alarms = match next_look {
            Some(look) => EARLIER_ALARM.wait_timeout(alarms, look - now).unwrap_or_else(PoisonError::into_inner).0,
            None => EARLIER_ALARM.wait(alarms).unwrap_or_else(PoisonError::into_inner),
        };
    }
}
