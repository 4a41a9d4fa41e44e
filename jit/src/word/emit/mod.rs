//! Translates the graph to Cranelift's IR, in a form that needs no more optimisation.

mod calls;
mod comparisons;
mod control;
mod division;
mod exits;
mod floats;
mod places;
mod values;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::{EntitySet, SecondaryMap};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, FuncRef, InstBuilder, SourceLoc};

use self::exits::Exits;
use self::floats::float_values;
use self::values::loose_values;
use crate::code::backend::{HostCode, loop_mark};
use crate::code::compilation::Compilation;
use crate::code::failure::CompileError;
use crate::word::abi::{HostFunctions, PASSED};
use crate::word::deopt::ExitRecord;
use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::liveness::Liveness;
use crate::word::ir::uses::Homes;
use crate::word::ir::{BlockId, Graph, Step, Value, ValueMap};
use crate::word::passes::{Finished, Loops};
use crate::word::source::Entry;
use crate::word::target::Target;

/// The code holds the address of its exits' records, so they must live as long as it does.
pub fn emit(
    compilation: &mut Compilation,
    finished: &Finished,
    target: Target,
    entry: Entry,
    host: &HostFunctions,
) -> Result<(HostCode, Box<[ExitRecord]>), CompileError> {
    let Finished { graph, flow, anchors, loops, cold, .. } = finished;
    let mut records = Box::default();
    let signature = compilation.backend.c_signature(&[I64; 5], &[I64; 2]);
    let code = compilation.generate(graph, signature, |function, itself| {
        let start = function.dfg.make_block();
        let [arena, ip, sp, rs, top] = [(); 5].map(|()| function.dfg.append_block_param(start, I64));
        let mut emitter = Emitter {
            cursor: FuncCursor::new(function),
            graph,
            flow,
            anchors,
            loops,
            cold,
            liveness: Liveness::of(graph, flow),
            homes: graph.homes(flow),
            loose_values: loose_values(graph, flow),
            float_values: float_values(graph, flow),
            target,
            entry,
            host,
            arena,
            itself,
            block: Graph::ENTRY,
            blocks: SecondaryMap::new(),
            ends: SecondaryMap::new(),
            registers: ValueMap::default(),
            next_iteration: ValueMap::default(),
            pointers: SecondaryMap::new(),
            exits: Exits::default(),
        };
        (emitter.blocks[Graph::ENTRY], emitter.pointers[Graph::ENTRY]) =
            (Some(start), [Some(sp), Some(rs), None, None]);
        for (&parameter, register) in graph.blocks[Graph::ENTRY].parameters.iter().zip([ip, top]) {
            emitter.bind(parameter, register, Graph::ENTRY);
        }
        flow.order.iter().for_each(|&block| emitter.emit_block(block));
        records = emitter.finish_exits();
    })?;
    Ok((code, records))
}

/// A Cranelift value, and the block from which on it can be used.
type Register = Option<(ir::Value, BlockId)>;

struct Emitter<'a> {
    cursor: FuncCursor<'a>,
    graph: &'a Graph,
    flow: &'a ControlFlow,
    anchors: &'a Anchors,
    loops: &'a Loops,
    cold: &'a EntitySet<BlockId>,
    liveness: Liveness,
    homes: Homes,
    loose_values: ValueMap<bool>,
    float_values: ValueMap<bool>,
    target: Target,
    entry: Entry,
    host: &'a HostFunctions,
    arena: ir::Value,
    itself: FuncRef,

    /// The block that the cursor is in.
    block: BlockId,
    blocks: SecondaryMap<BlockId, Option<ir::Block>>,
    /// Where each block's end starts. Values that its loop needs are computed before that.
    ends: SecondaryMap<BlockId, Option<ir::Inst>>,
    /// By [`Form`](values::Form).
    registers: ValueMap<[Register; 3]>,
    /// For a loop's counter: its value in the next iteration, once that has been computed.
    next_iteration: ValueMap<Option<Value>>,
    /// The pointers at each anchor of the stacks that the unit uses.
    pointers: SecondaryMap<BlockId, [Option<ir::Value>; 4]>,
    exits: Exits,
}

impl Emitter<'_> {
    fn emit_block(&mut self, id: BlockId) {
        let (start, block) = (self.block_for(id), &self.graph.blocks[id]);
        self.block = id;
        self.open(start);
        for stack in self.scratch_stacks().filter(|_| id == Graph::ENTRY) {
            self.pointers[id][stack as usize] = Some(self.load_pointer(stack));
        }
        for &step in &block.steps {
            if let Some((result, register)) = self.emit_step(step) {
                self.bind(result, register, id);
            }
        }
        self.ends[id] = Some(self.end(&block.terminator));
    }

    /// Gives its result, if it has one.
    fn emit_step(&mut self, step: Step) -> Option<(Value, ir::Value)> {
        match step {
            _ if !self.liveness.is_needed(step) => {}
            Step::Load(result, place) => return Some((result, self.load(place, self.float_values[result]))),
            Step::Pointer(result, stack, position) => return Some((result, self.pointer(stack, position))),
            Step::Pin { expression, result } => return Some((result, self.in_form_of(result, expression))),
            Step::Divide { function, operands, result } => return Some((result, self.divide(function, operands))),
            Step::DivideDouble { function, operands, result } => {
                return Some((result, self.divide_double(function, operands)));
            }
            Step::Serve { service, refused } => self.serve(service, refused),
            Step::BlockMove { is_copy, target, source, count, stride, steps_each, result } => {
                return Some((result, self.block_move(is_copy, [target, source, count], stride, steps_each)));
            }
            Step::Store(place, value) => self.store(place, value),
            Step::Guard(condition, exit) => self.guard(condition, exit),
            Step::CountWork(work) => self.count_work(work),
            Step::Charge(charge) => self.charge(charge),
        }
        None
    }

    /// Its parameters are the live ones of the graph's block, then an anchor's stack pointers.
    fn block_for(&mut self, id: BlockId) -> ir::Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.new_block(self.cold.contains(id));
        for &parameter in &self.graph.blocks[id].parameters {
            if self.liveness.is_live(parameter) {
                let register = self
                    .cursor
                    .func
                    .dfg
                    .append_block_param(block, if self.float_values[parameter] { F64 } else { I64 });
                self.bind(parameter, register, id);
            }
        }
        if self.anchors.is_anchor(id) {
            for stack in PASSED.into_iter().chain(self.scratch_stacks()) {
                self.pointers[id][stack as usize] = Some(self.cursor.func.dfg.append_block_param(block, I64));
            }
        }
        *self.blocks[id].insert(block)
    }

    fn new_block(&mut self, is_cold: bool) -> ir::Block {
        let block = self.cursor.func.dfg.make_block();
        if is_cold {
            self.cursor.func.layout.set_cold(block);
        }
        block
    }

    /// Goes on with the present block of the graph in a new one of Cranelift's.
    fn open(&mut self, block: ir::Block) {
        self.open_aside(block);
        self.mark_loop();
    }

    /// The same for code that is seldom run, and so no part of any loop.
    fn open_aside(&mut self, block: ir::Block) {
        self.cursor.func.layout.append_block(block);
        self.cursor.goto_bottom(block);
        self.cursor.set_srcloc(SourceLoc::default());
    }

    /// Tells the backend which loop the next instructions are in, unless they lie apart from the rest of it.
    fn mark_loop(&mut self) {
        let is_together = |&header: &BlockId| self.cold.contains(header) == self.cold.contains(self.block);
        let header = self.flow.loop_around(self.block).filter(is_together);
        let mark = header.map(|header| loop_mark(header.as_u32(), self.loops[header].total_iterations));
        self.cursor.set_srcloc(mark.unwrap_or_default());
    }

    fn constant(&mut self, number: i64) -> ir::Value {
        self.cursor.ins().iconst(I64, number)
    }
}
