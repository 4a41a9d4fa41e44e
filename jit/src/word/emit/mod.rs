//! Translates the graph to Cranelift's IR.

mod control;
mod values;

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{self, FuncRef, InstBuilder, SigRef};
use cranelift_frontend::FunctionBuilder;
use forthwith_runtime::cvm::Layout;

use super::anchors::Anchors;
use super::exits::ExitRecord;
use super::graph::{BlockId, End, ExitId, Graph, Step, Value};
use super::liveness::Liveness;
use super::source::Entry;
use crate::backend::{Backend, BackendError, HostCode, POINTER};

/// The code holds the addresses of its exits' records, so they must live as long as it does.
pub fn emit(
    backend: &mut Backend,
    layout: Layout,
    entry: Entry,
    graph: &Graph,
    anchors: &Anchors,
) -> Result<(HostCode, Box<[ExitRecord]>), BackendError> {
    let mut used = anchors.order.iter().flat_map(|&block| exits_of(graph, block)).collect::<Vec<_>>();
    used.sort_unstable_by_key(|exit| exit.as_u32());
    used.dedup();
    let records: Box<[_]> =
        used.iter().map(|&exit| ExitRecord::new(entry, &graph.exits[exit], graph, anchors)).collect();
    let mut record_addresses = SecondaryMap::new();
    for (&exit, record) in used.iter().zip(&records) {
        record_addresses[exit] = std::ptr::from_ref(record).expose_provenance();
    }

    let unit = backend.c_signature(&[POINTER, I16, I64, I64, I16, I16], &[I64, I64]);
    let resume = backend.c_signature(&[POINTER, I64, I64, I64, I64], &[I64, I64]);
    let serve = backend.c_signature(&[POINTER, I32, I16, I16, I16], &[I32]);
    let code = backend.compile(unit.clone(), |builder, itself| {
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        let &[arena, ip, sp, rs, top, _] = builder.block_params(start) else { unreachable!("see the signature") };
        let [unit, resume, serve] = [unit, resume, serve].map(|signature| builder.import_signature(signature));
        let mut emitter = Emitter {
            builder,
            graph,
            anchors,
            liveness: Liveness::of(graph),
            layout,
            entry,
            arena,
            callees: Callees { itself, unit, resume, serve },
            values: SecondaryMap::new(),
            blocks: SecondaryMap::new(),
            pointers: SecondaryMap::new(),
            record_addresses,
            exit_blocks: SecondaryMap::new(),
        };
        emitter.pointers[Graph::ENTRY] = Some([sp, rs]);
        for (&parameter, value) in graph.blocks[Graph::ENTRY].parameters.iter().zip([ip, top]) {
            emitter.values[parameter] = Some(value);
        }
        anchors.order.iter().for_each(|&block| emitter.block(block));
        emitter.exit_stubs(&used);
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
    let in_steps = block.steps.iter().filter_map(|step| match *step {
        Step::Guard(_, exit) | Step::Serve { refused: exit, .. } => Some(exit),
        _ => None,
    });
    in_steps.chain(at_end)
}

struct Callees {
    itself: FuncRef,
    unit: SigRef,
    resume: SigRef,
    serve: SigRef,
}

/// Cells are 16-bit values, so arithmetic wraps by itself and only an address needs widening.
struct Emitter<'a, 'b> {
    builder: &'a mut FunctionBuilder<'b>,
    graph: &'a Graph,
    anchors: &'a Anchors,
    liveness: Liveness,
    layout: Layout,
    entry: Entry,
    arena: ir::Value,
    callees: Callees,
    values: SecondaryMap<Value, Option<ir::Value>>,
    blocks: SecondaryMap<BlockId, Option<ir::Block>>,
    /// Both stack pointers at each anchor, as guest addresses.
    pointers: SecondaryMap<BlockId, Option<[ir::Value; 2]>>,
    record_addresses: SecondaryMap<ExitId, usize>,
    exit_blocks: SecondaryMap<ExitId, Option<ir::Block>>,
}

impl Emitter<'_, '_> {
    fn block(&mut self, id: BlockId) {
        if id != Graph::ENTRY {
            let block = self.block_for(id);
            self.builder.switch_to_block(block);
        }
        let block = &self.graph.blocks[id];
        for &step in &block.steps {
            match step {
                Step::Compute(value) | Step::Load(value, _) if !self.liveness.is_live(value) => {}
                Step::Compute(value) => self.values[value] = Some(self.compute(value)),
                Step::Load(value, place) => self.values[value] = Some(self.load(place)),
                Step::Store(place, value) => self.store(place, value),
                Step::Guard(condition, exit) => self.guard(condition, exit),
                Step::Serve { service, arguments, result, refused } => {
                    self.values[result] = Some(self.serve(service, arguments, refused));
                }
            }
        }
        self.end(&block.end);
    }

    /// Its parameters are the live ones of the graph's block, then an anchor's stack pointers.
    fn block_for(&mut self, id: BlockId) -> ir::Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.builder.create_block();
        for &parameter in self.graph.blocks[id].parameters.iter().filter(|&&value| self.liveness.is_live(value)) {
            self.values[parameter] = Some(self.builder.append_block_param(block, I16));
        }
        if self.anchors.is_anchor(id) {
            self.pointers[id] = Some([(); 2].map(|()| self.builder.append_block_param(block, I64)));
        }
        if matches!(self.graph.blocks[id].end, End::Exit(_)) {
            self.builder.set_cold_block(block);
        }
        *self.blocks[id].insert(block)
    }

    fn host_constant(&mut self, number: i64) -> ir::Value {
        self.builder.ins().iconst(I64, number)
    }
}
