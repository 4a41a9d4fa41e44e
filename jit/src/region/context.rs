//! How the guest got to an instruction. Telling callers apart is what inlines a callee into each of them.
//!
//! A context is inferred from how the stack pointers move, never from matching calls with returns, which these guests
//! do not do. It only shapes the profile: a wrong one costs speed and nothing else.

use std::hash::BuildHasher;
use std::sync::Arc;

use forthwith_runtime::cpu::Jump;
use rustc_hash::FxBuildHasher;

use super::place::{Pin, Place};

/// The outermost frames are forgotten past this many.
const MOST_FRAMES: usize = 12;

/// Indices of the CPU's own stack and of Forth's return stack, which may be the same register.
const NATIVE: usize = 0;
const FORTH: usize = 1;

#[derive(Clone, Default)]
pub(super) struct Context {
    frames: Arc<[Frame]>,
    /// A hash of the frames' sites.
    callers: u64,
    /// The IP where it was last pinned.
    pub thread: u32,
    /// The instruction that was pinned. NEXT may come round again before the IP has a new pin.
    pinned_at: u32,
    /// How many bytes each stack has grown since the root of the profile.
    depths: [i32; 2],
    /// The depth of the Forth return stack where the IP was last pinned.
    pinned_depth: i32,
}

#[derive(Clone, Copy)]
struct Frame {
    stack: usize,
    /// The frame is gone once its stack is shallower than this.
    depth: i32,
    /// The thread and the return address of the call.
    site: (u32, u32),
    callee: (u32, u32),
}

/// What an instruction did that bears on the context of the next.
pub(super) struct Movement {
    pub growth: [i32; 2],
    pub jump: Option<Jump>,
    /// The address of the instruction, and of the next one to run.
    pub from: u32,
    pub to: u32,
    /// The IP of the next instruction, if that is pinned to one.
    pub pin: Option<Pin>,
}

impl Context {
    pub fn at_root(place: Place) -> Self {
        let (thread, pinned_at) = place.ip().map_or((0, 0), |ip| (ip, place.pc));
        Self { thread, pinned_at, ..Self::default() }
    }

    /// Equal for contexts that should share nodes.
    pub fn identity(&self) -> (u64, u32, u32) {
        (self.callers, self.thread, self.pinned_at)
    }

    /// Whether the two have the same callers as far as both know them, so that code made for one suits the other.
    pub fn agrees_with(&self, other: &Context) -> bool {
        let mut pairs = self.frames.iter().rev().zip(other.frames.iter().rev());
        self.thread == other.thread && pairs.all(|(one, other)| one.site == other.site)
    }

    pub fn knows_fewer_callers_than(&self, other: &Context) -> bool {
        self.frames.len() < other.frames.len()
    }

    /// The address of the innermost call instruction, which data for the callee may follow.
    pub fn call_site(&self) -> Option<u32> {
        self.frames.last().filter(|frame| frame.stack == NATIVE).map(|frame| frame.site.1)
    }

    pub fn after(&self, movement: &Movement) -> Self {
        let mut next = self.clone();
        next.depths = [NATIVE, FORTH].map(|stack| self.depths[stack].wrapping_add(movement.growth[stack]));
        // A helper that pulls its return address and pushes another is still inside its call, so frames end only here.
        if movement.jump == Some(Jump::Indirect) || movement.pin.is_some() {
            next.drop_frames(next.depths);
        }
        if movement.jump == Some(Jump::Call) {
            next.drop_frames(self.depths);
            next.enter(NATIVE, (self.thread, movement.from), (self.thread, movement.to));
        }
        if let Some(Pin { ip, .. }) = movement.pin {
            if next.depths[FORTH] > self.pinned_depth {
                next.enter(FORTH, (self.thread, 0), (ip, 0));
            }
            (next.thread, next.pinned_at, next.pinned_depth) = (ip, movement.to, next.depths[FORTH]);
        }
        next
    }

    fn drop_frames(&mut self, depths: [i32; 2]) {
        let is_live = |frame: &Frame| frame.depth <= depths[frame.stack];
        if !self.frames.iter().all(is_live) {
            self.set_frames(self.frames.iter().copied().filter(is_live).collect());
        }
    }

    fn enter(&mut self, stack: usize, site: (u32, u32), callee: (u32, u32)) {
        let (mut frames, depth) = (self.frames.to_vec(), self.depths[stack]);
        match frames.iter().position(|frame| frame.stack == stack && frame.callee == callee) {
            // Recursion goes back to the nodes of the outer call.
            Some(outer) => {
                frames.truncate(outer + 1);
                frames[outer].depth = depth;
            }
            None => frames.push(Frame { stack, depth, site, callee }),
        }
        self.set_frames(frames.split_off(frames.len().saturating_sub(MOST_FRAMES)));
    }

    fn set_frames(&mut self, frames: Vec<Frame>) {
        (self.callers, self.frames) = (hash_sites(&frames), frames.into());
    }
}

fn hash_sites(frames: &[Frame]) -> u64 {
    frames.iter().fold(0, |hash, frame| FxBuildHasher.hash_one((hash, frame.site)))
}
