//! Translates the graph to Cranelift's IR, in a form that needs no more optimisation.

mod control;
mod places;
mod values;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::{EntitySet, SecondaryMap};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, FuncRef, InstBuilder, SigRef};
use forthwith_runtime::cvm::Layout;

use self::values::{Form, loose_values};
use crate::backend::{Backend, BackendError, HostCode};
use crate::word::graph::anchors::Anchors;
use crate::word::graph::flow::ControlFlow;
use crate::word::graph::liveness::Liveness;
use crate::word::graph::uses::Homes;
use crate::word::graph::{BlockId, End, ExitId, Graph, Step, Value};
use crate::word::passes::Finished;
use crate::word::run::exits::ExitRecord;
use crate::word::source::Entry;

/// The code holds the addresses of its exits' records, so they must live as long as it does.
pub fn emit(
    backend: &mut Backend,
    finished: &Finished,
    layout: Layout,
    entry: Entry,
) -> Result<(HostCode, Box<[ExitRecord]>), BackendError> {
    let Finished { graph, flow, anchors } = finished;
    let mut exits = EntitySet::new();
    exits.extend(flow.order.iter().flat_map(|&block| exits_of(graph, block)));
    let records: Box<[_]> =
        exits.iter().map(|exit| ExitRecord::new(entry, &graph.exits[exit], graph, anchors)).collect();
    let mut record_addresses = SecondaryMap::new();
    for (exit, record) in exits.iter().zip(&records) {
        record_addresses[exit] = std::ptr::from_ref(record).expose_provenance();
    }

    let unit = backend.c_signature(&[I64; 6], &[I64; 2]);
    let (resume, serve) = (backend.c_signature(&[I64; 5], &[I64; 2]), backend.c_signature(&[I64; 5], &[I64]));
    let code = backend.compile_as_written(unit.clone(), |function, itself| {
        let [unit, resume, serve] = [unit, resume, serve].map(|signature| function.import_signature(signature));
        let start = function.dfg.make_block();
        let [arena, ip, sp, rs, top, _word] = [(); 6].map(|()| function.dfg.append_block_param(start, I64));
        let mut emitter = Emitter {
            cursor: FuncCursor::new(function),
            graph,
            flow,
            anchors,
            liveness: Liveness::of(graph, flow),
            homes: graph.homes(flow),
            loose_values: loose_values(graph, flow),
            layout,
            entry,
            arena,
            callees: Callees { itself, unit, resume, serve },
            record_addresses,
            block: Graph::ENTRY,
            blocks: SecondaryMap::new(),
            ends: SecondaryMap::new(),
            registers: SecondaryMap::new(),
            pointers: SecondaryMap::new(),
            exit_temporaries: None,
            last_exit: None,
            common_exit: None,
        };
        (emitter.blocks[Graph::ENTRY], emitter.pointers[Graph::ENTRY]) = (Some(start), Some([sp, rs]));
        for (&parameter, register) in graph.blocks[Graph::ENTRY].parameters.iter().zip([ip, top]) {
            emitter.bind(parameter, register, Graph::ENTRY);
        }
        flow.order.iter().for_each(|&block| emitter.emit_block(block));
        emitter.emit_common_exit();
    })?;
    Ok((code, records))
}

fn exits_of(graph: &Graph, block: BlockId) -> impl Iterator<Item = ExitId> {
    let block = &graph.blocks[block];
    let at_end = match block.end {
        End::Exit(exit) => Some(exit),
        End::Call(call) => Some(call.astray),
        _ => None,
    };
    block.steps.iter().filter_map(|step| step.exit()).chain(at_end)
}

struct Callees {
    itself: FuncRef,
    unit: SigRef,
    resume: SigRef,
    serve: SigRef,
}

/// A Cranelift value, and the block from which on it can be used.
type Register = Option<(ir::Value, BlockId)>;

struct Emitter<'a> {
    cursor: FuncCursor<'a>,
    graph: &'a Graph,
    flow: &'a ControlFlow,
    anchors: &'a Anchors,
    liveness: Liveness,
    homes: Homes,
    loose_values: EntitySet<Value>,
    layout: Layout,
    entry: Entry,
    arena: ir::Value,
    callees: Callees,
    record_addresses: SecondaryMap<ExitId, usize>,

    /// The block that the cursor is in.
    block: BlockId,
    blocks: SecondaryMap<BlockId, Option<ir::Block>>,
    /// Where each block's end starts. Values that its loop needs are computed before that.
    ends: SecondaryMap<BlockId, Option<ir::Inst>>,
    /// By [`Form`].
    registers: SecondaryMap<Value, [Register; 2]>,
    /// Both stack pointers at each anchor, as guest addresses.
    pointers: SecondaryMap<BlockId, Option<[ir::Value; 2]>>,
    /// Inside an exit: the values computed for it alone, with the registers that they had before.
    exit_temporaries: Option<Vec<(Value, Form, Register)>>,
    /// Guards in a row share their exit's code.
    last_exit: Option<(ExitId, ir::Block)>,
    common_exit: Option<ir::Block>,
}

impl Emitter<'_> {
    fn emit_block(&mut self, id: BlockId) {
        let (start, block) = (self.block_for(id), &self.graph.blocks[id]);
        self.open(start);
        (self.block, self.last_exit) = (id, None);
        for &step in &block.steps {
            let (result, register) = match step {
                _ if step.pure_result().is_some_and(|result| !self.liveness.is_live(result)) => continue,
                Step::Load(result, place) => (result, self.load(place)),
                Step::Pin { expression, result } => (result, self.exact(expression)),
                Step::Divide { function, operands, result } => (result, self.divide(function, operands)),
                Step::Serve { service, arguments, result, refused } => {
                    (result, self.serve(service, arguments, refused))
                }
                Step::Store(place, value) => {
                    self.store(place, value);
                    continue;
                }
                Step::Guard(condition, exit) => {
                    self.guard(condition, exit);
                    continue;
                }
            };
            self.bind(result, register, id);
        }
        self.ends[id] = Some(self.end(&block.end));
    }

    /// Its parameters are the live ones of the graph's block, then an anchor's stack pointers.
    fn block_for(&mut self, id: BlockId) -> ir::Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.new_block(matches!(self.graph.blocks[id].end, End::Exit(_)));
        for &parameter in &self.graph.blocks[id].parameters {
            if self.liveness.is_live(parameter) {
                let register = self.cursor.func.dfg.append_block_param(block, I64);
                self.bind(parameter, register, id);
            }
        }
        if self.anchors.is_anchor(id) {
            self.pointers[id] = Some([(); 2].map(|()| self.cursor.func.dfg.append_block_param(block, I64)));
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

    /// Goes on in a new block.
    fn open(&mut self, block: ir::Block) {
        self.cursor.func.layout.append_block(block);
        self.cursor.goto_bottom(block);
    }

    fn constant(&mut self, number: i64) -> ir::Value {
        self.cursor.ins().iconst(I64, number)
    }
}
