//! The non-maskable interrupt, and the three modes of the maskable one.

use super::Instruction;
use super::registers::{CONTROL, F, LAST, WZ, control, flag, last};
use crate::cpu::{Core, Interrupt, Jump, Value};

const NMI_HANDLER: u32 = 0x66;
const MODE_1_HANDLER: u32 = 0x38;

impl<M: Core> Instruction<'_, M> {
    pub(super) fn interrupt(&mut self, line: Interrupt) -> bool {
        let state = self.m.get(CONTROL);
        let Interrupt::Maskable(bus) = line else {
            self.acknowledge(control::IFF1);
            self.call(self.m.constant(NMI_HANDLER));
            return true;
        };
        if !self.m.decide(state & control::IFF1) || self.m.decide(self.previous & last::ENABLED_INTERRUPTS) {
            self.m.set(LAST, self.previous);
            return false;
        }
        self.acknowledge(control::IFF1 | control::IFF2);
        self.m.set(F, (self.previous & last::READ_IFF2).select(self.flags(!flag::PARITY), self.m.get(F)));
        let mode = (state & control::MODE) >> control::MODE_SHIFT;
        if self.m.decide(mode & 2) {
            self.push(self.m.constant(self.m.pc()));
            let handler = self.load_word(state & control::I | u32::from(bus));
            self.m.set(WZ, handler);
            self.m.jump(handler, Jump::Call);
        } else if self.m.decide(mode) {
            self.call(self.m.constant(MODE_1_HANDLER));
        } else {
            // Mode 0 runs the byte on the bus, in practice an RST. Any operand comes from memory.
            self.unprefixed(bus);
        }
        true
    }

    fn acknowledge(&mut self, cleared: u32) {
        self.count_fetches(self.m.constant(1));
        self.m.set(CONTROL, self.m.get(CONTROL) & !cleared);
    }
}
