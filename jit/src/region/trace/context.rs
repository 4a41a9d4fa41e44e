//! How the guest got to an instruction. Telling callers apart is what inlines a callee into each of them.
//!
//! A context is inferred from how the stack pointers move, never from matching calls with returns, which these guests
//! do not do. It only shapes the graph: a wrong one costs speed and nothing else.

use std::hash::BuildHasher;

use forthwith_runtime::cpu::Jump;
use rustc_hash::FxBuildHasher;

use crate::region::place::{Pin, Place};

/// How many callers are searched for a recursive call, or compared with those of another context.
const MOST_CALLERS: usize = 24;

/// Indices of the CPU's own stack and of Forth's return stack, which may be the same register.
const NATIVE: usize = 0;
const FORTH: usize = 1;

#[derive(Clone, Copy, Default)]
pub struct Context {
    /// The innermost of the graph's [`Frames`].
    frame: u32,
    /// The IP where it was last pinned.
    pub thread: u32,
    /// The instruction that was pinned. NEXT may come round again before the IP has a new pin.
    pinned_at: u32,
    /// How many bytes each stack has grown since the first recording began.
    depths: [i16; 2],
    /// The depth of the Forth return stack where the IP was last pinned.
    pinned_depth: i16,
}

impl Context {
    pub fn at_root(place: Place) -> Self {
        let (thread, pinned_at) = place.ip().map_or((0, 0), |ip| (ip, place.pc));
        Self { thread, pinned_at, ..Self::default() }
    }
}

/// What an instruction did that bears on the context of the next.
pub struct Movement {
    /// How many bytes the CPU's stack and Forth's return stack have grown.
    pub growth: [i16; 2],
    pub jump: Option<Jump>,
    /// The address of the instruction.
    pub from: u32,
    pub to: Place,
}

/// A position in a thread and in machine code.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Site {
    thread: u32,
    pc: u32,
}

#[derive(Clone, Copy, Default)]
struct Frame {
    outer: u32,
    /// A hash of its caller and of all those outside it.
    callers: u32,
    caller: Site,
    callee: Site,
    is_forth: bool,
    /// The frame is gone once its stack is shallower than this.
    depth: i16,
}

/// The calls of one graph, as a tree. The first frame stands for callers that are not known.
#[derive(Clone)]
pub struct Frames(Vec<Frame>);

impl Default for Frames {
    fn default() -> Self {
        Self(vec![Frame { depth: i16::MIN, ..Frame::default() }])
    }
}

impl Frames {
    /// Equal for contexts that should share nodes.
    #[inline]
    pub fn identity(&self, context: Context) -> [u32; 3] {
        [self.get(context.frame).callers, context.thread, context.pinned_at]
    }

    /// Whether two contexts have the same callers as far as both know them, so that code made for one suits the other.
    pub fn agree(&self, context: Context, others: &Frames, other: Context) -> bool {
        let mut pairs = self.outwards(context).zip(others.outwards(other));
        context.thread == other.thread && pairs.all(|(one, other)| one.caller == other.caller)
    }

    pub fn known_callers(&self, context: Context) -> usize {
        self.outwards(context).count()
    }

    /// The address of the innermost call instruction, which data for the callee may follow.
    pub fn call_site(&self, context: Context) -> Option<u32> {
        self.outwards(context).next().filter(|frame| !frame.is_forth).map(|frame| frame.caller.pc)
    }

    #[inline]
    pub fn after(&mut self, context: Context, movement: &Movement) -> Context {
        let depths = [NATIVE, FORTH].map(|stack| context.depths[stack].wrapping_add(movement.growth[stack]));
        let (mut next, thread, pc) = (Context { depths, ..context }, context.thread, movement.to.pc);
        // A helper that pulls its return address and pushes another is still inside its call, so frames end only here.
        if movement.jump == Some(Jump::Indirect) || movement.to.pin.is_some() {
            self.leave(&mut next, depths);
        }
        if movement.jump == Some(Jump::Call) {
            self.leave(&mut next, context.depths);
            self.enter(&mut next, NATIVE, Site { thread, pc: movement.from }, Site { thread, pc });
        }
        if let Some(Pin { ip, .. }) = movement.to.pin {
            if depths[FORTH] > context.pinned_depth {
                self.enter(&mut next, FORTH, Site { thread, pc: 0 }, Site { thread: ip, pc: 0 });
            }
            (next.thread, next.pinned_at, next.pinned_depth) = (ip, pc, depths[FORTH]);
        }
        next
    }

    /// Drops the frames that stacks of these depths no longer hold.
    fn leave(&self, context: &mut Context, depths: [i16; 2]) {
        while let frame = self.get(context.frame)
            && frame.depth > depths[usize::from(frame.is_forth)]
        {
            context.frame = frame.outer;
        }
    }

    fn enter(&mut self, context: &mut Context, stack: usize, caller: Site, callee: Site) {
        let (outer, is_forth, depth) = (context.frame, stack == FORTH, context.depths[stack]);
        // Recursion goes back to the nodes of the outer call.
        let frame = self.outwards(*context).find(|frame| frame.is_forth == is_forth && frame.callee == callee);
        let frame = frame.copied().unwrap_or_else(|| {
            let callers = FxBuildHasher.hash_one((self.get(outer).callers, caller)) as u32;
            Frame { outer, callers, caller, callee, is_forth, depth }
        });
        context.frame = self.0.len() as u32;
        self.0.push(Frame { depth, ..frame });
    }

    fn outwards(&self, context: Context) -> impl Iterator<Item = &Frame> {
        let indices = std::iter::successors(Some(context.frame), |&index| Some(self.get(index).outer));
        indices.take_while(|&index| index != 0).take(MOST_CALLERS).map(|index| self.get(index))
    }

    #[inline]
    fn get(&self, index: u32) -> &Frame {
        &self.0[index as usize]
    }
}
