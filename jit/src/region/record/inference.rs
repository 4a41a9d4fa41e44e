//! Finds the IP and the return stack of a threaded Forth whose machine file does not name them.
//!
//! The IP is what keeps pointing just past the cell that an indirect jump comes from, one cell after another. The
//! return stack is what keeps pointing at the place where the IP is saved. Like any hint, a wrong one only costs speed.

use forthwith_runtime::Arena;
use forthwith_runtime::board::Growth;
use forthwith_runtime::cpu::{Access, Jump, Location, Reg, Registers, Trace};

use super::dispatchers::{LARGEST_CELL, cell, leads_to};
use crate::region::target::Inferred;

/// How many accesses before a jump are looked at.
const MOST_ACCESSES: usize = 32;
const MOST_CANDIDATES: usize = 24;
/// Candidates are judged over this many indirect jumps. Primitives make some too, so only a part of them are steps.
const JUMPS: u32 = 256;
const FEWEST_STEPS: u32 = JUMPS / 8;
const FEWEST_CALLS: u32 = 4;
/// A return stack's pointer does not get further than this in so few steps. A scratch register does.
const STACK_DRIFT: u32 = 256;

#[derive(Default)]
pub struct Inference {
    /// Since the last step along a thread.
    accesses: Vec<Access>,
    /// The state at the last indirect jump.
    last_registers: Registers,
    last_ip: u32,
    jumps: u32,
    /// First for the IP, then for the return stack.
    candidates: Vec<Candidate>,
    ip: Option<Location>,
}

struct Candidate {
    location: Location,
    /// The cell that it last pointed at.
    address: u32,
    votes: u32,
    growth: Growth,
}

impl Inference {
    /// `stack` is the CPU's own stack pointer.
    #[inline]
    pub fn note(&mut self, registers: &Registers, arena: &Arena, trace: &Trace, stack: Reg) -> Option<Inferred> {
        if self.accesses.len() >= 2 * MOST_ACCESSES {
            self.accesses.drain(..MOST_ACCESSES);
        }
        self.accesses.extend_from_slice(&trace.accesses);
        if trace.jump != Some(Jump::Indirect) {
            return None;
        }
        match self.ip {
            None => self.vote_for_ip(registers, arena, stack),
            Some(ip) => self.vote_for_return_stack(registers, arena, ip),
        }
        self.jumps += 1;
        if self.jumps < JUMPS {
            return None;
        }
        // A CPU's internal address register may follow the IP as closely as its own. It comes later in the file.
        let most = self.candidates.iter().map(|candidate| candidate.votes).max().unwrap_or(0);
        let best = self.candidates.drain(..).find(|candidate| candidate.votes >= most - most / 4);
        self.jumps = 0;
        match self.ip.take() {
            None => self.ip = best.filter(|best| best.votes >= FEWEST_STEPS).map(|best| best.location),
            Some(ip) => {
                let best = best.filter(|best| best.votes >= FEWEST_CALLS);
                return Some(Inferred { ip, return_stack: best.map(|best| (best.location, best.growth)) });
            }
        }
        None
    }

    fn vote_for_ip(&mut self, registers: &Registers, arena: &Arena, stack: Reg) {
        let accesses = std::mem::take(&mut self.accesses);
        let is_fetch = |access: &&Access| !access.is_store && leads_to(registers.pc, access.address, arena);
        let mut is_dispatch = false;
        for &Access { address, .. } in accesses.iter().filter(is_fetch) {
            let points_past =
                |location: &Location| location.read(registers, arena).wrapping_sub(address) <= LARGEST_CELL;
            for location in
                locations(&accesses, address).filter(points_past).filter(|&at| at != Location::Register(stack))
            {
                let Some(candidate) = self.candidate(location, address) else { continue };
                let step = address.wrapping_sub(std::mem::replace(&mut candidate.address, address));
                candidate.votes += u32::from((2..=LARGEST_CELL).contains(&step));
                is_dispatch = true;
            }
        }
        // NEXT may call a check between its fetch and its jump.
        self.accesses = accesses;
        if is_dispatch {
            self.accesses.clear();
        }
    }

    fn vote_for_return_stack(&mut self, registers: &Registers, arena: &Arena, ip: Location) {
        let (accesses, now) = (std::mem::take(&mut self.accesses), ip.read(registers, arena));
        let (before, last) =
            (std::mem::replace(&mut self.last_ip, now), std::mem::replace(&mut self.last_registers, registers.clone()));
        self.candidates.retain(|each| each.location.read(registers, arena).abs_diff(each.address) <= STACK_DRIFT);
        let saves_ip = |access: &&Access| {
            let is_ip = matches!(ip, Location::Memory { address, .. } if address == access.address);
            access.is_store
                && !is_ip
                && u32::from(cell(access.address, arena).wrapping_sub(before as u16)) <= LARGEST_CELL
        };
        let Some(&Access { address, .. }) =
            accesses.iter().find(saves_ip).filter(|_| now.abs_diff(before) > 2 * LARGEST_CELL)
        else {
            return;
        };
        for location in locations(&accesses, address).filter(|&location| location != ip) {
            let pointer = location.read(registers, arena);
            let earlier = if let Location::Register(register) = location { last[register] } else { address + 1 };
            if pointer.abs_diff(address) <= LARGEST_CELL
                && let Some(candidate) = self.candidate(location, address)
            {
                (candidate.address, candidate.votes) = (address, candidate.votes + 1);
                candidate.growth = if pointer > earlier { Growth::Up } else { Growth::Down };
            }
        }
    }

    fn candidate(&mut self, location: Location, address: u32) -> Option<&mut Candidate> {
        if self.candidates.len() < MOST_CANDIDATES && !self.candidates.iter().any(|each| each.location == location) {
            self.candidates.push(Candidate { location, address, votes: 0, growth: Growth::Down });
        }
        self.candidates.iter_mut().find(|each| each.location == location)
    }
}

/// Where a pointer to `address` could be that has just moved: in any register, or in memory that was stored to.
fn locations(accesses: &[Access], address: u32) -> impl Iterator<Item = Location> {
    let bytes = if address > 0xffff { 3 } else { 2 };
    let stores = accesses.iter().filter(move |access| access.is_store && access.address <= 0xffff - bytes);
    let registers = (0..Registers::SLOTS as u8).map(|slot| Location::Register(Reg(slot)));
    registers.chain(stores.map(move |access| Location::Memory { address: access.address, bytes }))
}
