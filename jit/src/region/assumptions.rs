//! Which guest bytes may be built into code, and which were.

use forthwith_runtime::{Arena, Watch};
use rustc_hash::FxHashMap;

use super::profile::Profile;

/// Longer than any instruction.
const CODE_BYTES: u32 = 4;
/// How far from its pointer a stack is usually read.
const STACK_REACH: u32 = 16;

/// How readily each byte changes. A byte that keeps changing stops being assumed, so nothing recompiles for ever.
#[derive(Default)]
pub(super) struct Volatility {
    scores: FxHashMap<u32, u8>,
}

impl Volatility {
    /// Past this score, code loads the byte when it runs. That costs little.
    const DATA_LIMIT: u8 = 2;
    /// Past this score, an instruction with the byte as its opcode is interpreted. That costs a lot.
    const OPCODE_LIMIT: u8 = 6;

    #[inline]
    pub fn note_store(&mut self, address: u32) {
        self.add(address, 1);
    }

    /// Notes that a change to this byte has cost a region. The rest of its cell is suspect too.
    pub fn note_loss(&mut self, address: u32) {
        (address.saturating_sub(1)..=address + 1).for_each(|address| self.add(address, Self::DATA_LIMIT + 1));
    }

    /// Whether no use of this byte would be allowed to assume it.
    pub fn is_restless(&self, address: u32) -> bool {
        self.scores.get(&address).is_some_and(|&score| score > Self::OPCODE_LIMIT)
    }

    /// Memory gets reused, so that yesterday's variable is today's code.
    pub fn decay(&mut self) {
        self.scores.retain(|_, score| {
            *score /= 2;
            *score > 0
        });
    }

    #[inline]
    fn add(&mut self, address: u32, points: u8) {
        let score = self.scores.entry(address).or_default();
        *score = (*score + points).min(4 * Self::OPCODE_LIMIT);
    }
}

/// What a byte is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Opcode,
    Data,
}

/// The compiler's copy of the bytes that it may assume.
pub(super) struct Assumptions {
    candidates: FxHashMap<u32, Candidate>,
}

struct Candidate {
    byte: u8,
    score: u8,
    is_assumed: bool,
}

impl Assumptions {
    /// Copies the profile's code, and whatever it read from a fixed address.
    pub fn gather(profile: &Profile, arena: &Arena, volatility: &Volatility) -> Self {
        let mut candidates = FxHashMap::default();
        for (_, node) in profile.nodes() {
            let pc = node.place.pc;
            let code = (0..CODE_BYTES).map(|offset| pc & !0xffff | (pc + offset) & 0xffff);
            // A cell that has lain still on a stack is no constant.
            let is_stacked =
                |address: u32| node.stacks.iter().flatten().any(|&top| address.abs_diff(top.into()) < STACK_REACH);
            let data = node.hulls.iter().flat_map(|hull| [hull.low, hull.high]).filter(|&address| !is_stacked(address));
            for address in code.chain(data).filter(|&address| !arena.watch(address).contains(Watch::DEVICE)) {
                candidates.entry(address).or_insert_with(|| {
                    let score = volatility.scores.get(&address).filter(|_| !arena.watch(address).contains(Watch::ROM));
                    Candidate {
                        byte: arena.bytes()[address as usize],
                        score: score.map_or(0, |&score| score),
                        is_assumed: false,
                    }
                });
            }
        }
        Self { candidates }
    }

    /// The byte, if it may be assumed.
    pub fn peek(&self, address: u32, purpose: Use) -> Option<u8> {
        let limit = if purpose == Use::Opcode { Volatility::OPCODE_LIMIT } else { Volatility::DATA_LIMIT };
        let candidate = self.candidates.get(&address)?;
        (candidate.is_assumed || candidate.score <= limit).then_some(candidate.byte)
    }

    pub fn assume(&mut self, address: u32, purpose: Use) -> Option<u8> {
        let byte = self.peek(address, purpose)?;
        self.candidates.get_mut(&address)?.is_assumed = true;
        Some(byte)
    }

    pub fn is_assumed(&self, address: u32) -> bool {
        self.candidates.get(&address).is_some_and(|candidate| candidate.is_assumed)
    }

    pub fn assumed(&self) -> Vec<(u32, u8)> {
        let assumed = self.candidates.iter().filter(|(_, candidate)| candidate.is_assumed);
        assumed.map(|(&address, candidate)| (address, candidate.byte)).collect()
    }
}
