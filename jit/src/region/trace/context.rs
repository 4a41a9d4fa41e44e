//! How the guest got to an instruction. Telling callers apart is what inlines a callee into each of them.
//!
//! Calls and returns are inferred from how the stack pointers move, since these guests do not pair them. They only shape
//! the graph: a wrong guess costs speed and nothing else.

use std::hash::BuildHasher;

use forthwith_runtime::cpu::Jump;
use rustc_hash::FxBuildHasher;

use super::NodeId;
use crate::region::place::{Pin, Place, THREAD_REACH};

/// Indices of the CPU's own stack and of Forth's return stack, which may be the same register.
const NATIVE: usize = 0;
const FORTH: usize = 1;

#[derive(Clone, Copy, Default)]
pub struct Context {
    /// The innermost of the graph's [`Frames`]. Zero stands for the routine itself.
    frame: u32,
    /// The IP where it was last pinned, or zero in plain machine code.
    pub thread: u32,
    /// The instruction that was pinned. NEXT may come round again before the IP has a new pin.
    pinned_at: u32,
    /// How many bytes each stack has grown since the guest came into the graph.
    depths: [i16; 2],
    /// The depth of the Forth return stack where the IP was last pinned.
    pinned_depth: i16,
}

impl Context {
    /// The context of a place in the routine itself.
    pub fn outermost(place: Place) -> Self {
        let (thread, pinned_at) = place.ip().map_or((0, 0), |ip| (ip, place.pc));
        Self { thread, pinned_at, ..Self::default() }
    }

    pub fn is_inlined(self) -> bool {
        self.frame != 0
    }

    /// Whether this is the context of any visit to `place` in the routine itself. The code of a Forth primitive has one
    /// for each position in the thread.
    pub fn follows_from(self, place: Place) -> bool {
        !self.is_inlined() && (place.pin.is_some() || self.thread == 0)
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

/// What a [`Movement`] amounts to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    /// The guest stays in the routine, or comes back to it from an inlined callee.
    Local,
    Call(Call),
    /// It returns from the routine itself.
    Return,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Call {
    /// The position in the thread or else in the code, shortly after which the caller will go on.
    pub site: u32,
    stack: usize,
    /// The depth of that stack before the call.
    depth: i16,
}

/// An inlined call.
#[derive(Clone)]
pub struct Frame {
    outer: u32,
    /// A hash of this call and of all those outside it.
    callers: u32,
    call: Call,
    pub callee: Place,
    /// It is gone once its stack is shallower than this.
    depth: i16,
    pub first: NodeId,
    /// How many nodes it has, with its own callees. Only a frame of the routine itself keeps count.
    pub size: u32,
    /// The graph now really calls the callee, and these nodes are dead.
    pub is_outlined: bool,
}

/// The inlined calls of one graph, as a tree. They are numbered from one.
#[derive(Clone, Default)]
pub struct Frames(Vec<Frame>);

impl Frames {
    /// Equal for contexts that should share nodes.
    #[inline]
    pub fn identity(&self, context: Context) -> [u32; 3] {
        [self.callers(context), context.thread, context.pinned_at]
    }

    /// The address of the innermost call instruction, which data for the callee may follow.
    pub fn call_site(&self, context: Context) -> Option<u32> {
        self.innermost(context).filter(|frame| frame.call.stack == NATIVE).map(|frame| frame.call.site)
    }

    pub fn outwards(&self, context: Context) -> impl Iterator<Item = &Frame> {
        std::iter::successors(self.innermost(context), |frame| self.get(frame.outer))
    }

    /// The call by which the routine itself led to this context.
    pub fn outermost(&mut self, context: Context) -> Option<&mut Frame> {
        let numbers = std::iter::successors(Some(context.frame), |&number| Some(self.get(number)?.outer));
        let number = numbers.take_while(|&number| number != 0).last()?;
        self.0.get_mut(number as usize - 1)
    }

    /// The context after a movement. For a call, that is still without the callee's frame.
    pub fn after(&self, context: Context, movement: &Movement) -> (Context, Flow) {
        let depths = [NATIVE, FORTH].map(|stack| context.depths[stack].wrapping_add(movement.growth[stack]));
        let mut next = Context { depths, ..context };
        let mut flow = match movement.jump {
            Some(Jump::Call) => {
                // A callee may have dropped its return address.
                self.unwind(&mut next, NATIVE, context.depths[NATIVE]);
                Flow::Call(Call { site: movement.from, stack: NATIVE, depth: context.depths[NATIVE] })
            }
            Some(Jump::Indirect) => {
                let is_past_routine = self.go_back(&mut next, NATIVE, movement.to.pc);
                let is_return = is_past_routine && movement.growth[NATIVE] < 0 && context.thread == 0;
                if is_return { Flow::Return } else { Flow::Local }
            }
            _ => Flow::Local,
        };
        if let Some(Pin { ip, .. }) = movement.to.pin {
            if ip != context.thread {
                flow = self.move_along_thread(&mut next, ip);
            }
            (next.thread, next.pinned_at) = (ip, movement.to.pc);
            if self.call_site(next).is_none() {
                next.pinned_depth = depths[FORTH];
            }
        }
        (next, flow)
    }

    /// Gives the context of the first node of an inlined callee.
    pub fn enter(&mut self, context: Context, call: Call, callee: Place, first: NodeId) -> Context {
        let callers = FxBuildHasher.hash_one((self.callers(context), call.site, callee)) as u32;
        let (outer, depth) = (context.frame, context.depths[call.stack]);
        self.0.push(Frame { outer, callers, call, callee, depth, first, size: 0, is_outlined: false });
        Context { frame: self.0.len() as u32, ..context }
    }

    fn move_along_thread(&self, context: &mut Context, ip: u32) -> Flow {
        // No call in machine code outlasts its primitive, though one may leave its return address as a result.
        self.unwind(context, NATIVE, i16::MIN);
        let Context { thread: site, pinned_depth: depth, depths: [_, now], .. } = *context;
        match () {
            _ if site == 0 => Flow::Return,
            _ if ip.abs_diff(site) <= THREAD_REACH => Flow::Local,
            _ if now > depth => Flow::Call(Call { site, stack: FORTH, depth }),
            _ if now < depth && self.go_back(context, FORTH, ip) => Flow::Return,
            _ => Flow::Local,
        }
    }

    /// Drops the frames that a jump to `address` returns from, and tells whether it goes further than those.
    fn go_back(&self, context: &mut Context, stack: usize, address: u32) -> bool {
        let Some(frame) = self.innermost(*context) else { return true };
        // A word like `>R` returns with the stack deeper than it found it.
        if frame.call.stack == stack && address.wrapping_sub(frame.call.site) <= THREAD_REACH {
            context.frame = frame.outer;
            return false;
        }
        let depth = context.depths[stack];
        self.unwind(context, stack, depth).is_some_and(|last| last.outer == 0 && depth < last.call.depth)
    }

    /// Drops the frames that a stack of this depth no longer holds, and gives the last of them.
    fn unwind(&self, context: &mut Context, stack: usize, depth: i16) -> Option<&Frame> {
        let last = self.outwards(*context).take_while(|frame| frame.call.stack == stack && frame.depth > depth).last();
        last.inspect(|last| context.frame = last.outer)
    }

    #[inline]
    fn callers(&self, context: Context) -> u32 {
        self.innermost(context).map_or(0, |frame| frame.callers)
    }

    #[inline]
    fn innermost(&self, context: Context) -> Option<&Frame> {
        self.get(context.frame)
    }

    #[inline]
    fn get(&self, number: u32) -> Option<&Frame> {
        self.0.get((number as usize).wrapping_sub(1))
    }
}
