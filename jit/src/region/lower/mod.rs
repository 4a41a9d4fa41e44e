//! Turns a plan into Cranelift IR.

mod exits;
mod guards;
mod values;

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, BlockArg, Function, InstBuilder, JumpTableData, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use forthwith_runtime::cpu::{Reg, Registers};
use forthwith_runtime::{AddressSpace, Arena};
use rustc_hash::FxHashMap;

use crate::code::unit::Footprint;
use crate::region::abi::{Frame, Outcome, RegionEntry};
use crate::region::deopt::LazyRegisters;
use crate::region::ir::{Commit, Plan, Transfer, Tree};
use crate::region::ir::{Expr, Width};
use crate::region::trace::NodeId;
use crate::stats::ExitKind;

const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

const fn in_frame(offset: usize) -> i32 {
    Arena::SCRATCH_OFFSET + offset as i32
}

fn register_offset(register: Reg) -> i32 {
    in_frame(offset_of!(Frame, registers)) + 4 * i32::from(register.0)
}

/// Gives the sets of lazy registers that the code refers to.
pub fn lower(function: &mut Function, plan: &Plan, footprint: &Footprint, is_lazy: bool) -> Vec<LazyRegisters> {
    let mut context = FunctionBuilderContext::new();
    let builder = &mut FunctionBuilder::new(function, &mut context);
    let start = builder.create_block();
    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    let (base, entry) = (builder.block_params(start)[0], builder.block_params(start)[1]);
    let live = plan.live_registers();
    let mut lowering = Lowering {
        plan,
        footprint,
        space: plan.model.space,
        base,
        fuel: builder.declare_var(I32),
        live: std::array::from_fn(|slot| (live >> slot & 1 == 1).then(|| builder.declare_var(I32))),
        blocks: plan
            .fragments
            .iter()
            .map(|_| FragmentBlocks { checked: builder.create_block(), direct: builder.create_block() })
            .collect(),
        dead: plan.fragments.iter().map(|each| if is_lazy { each.dead_registers(&plan.exprs) } else { 0 }).collect(),
        lazy_registers: vec![LazyRegisters::default()],
        stubs: BTreeMap::new(),
        link: None,
        values: FxHashMap::default(),
        computed: Vec::new(),
        pointers: FxHashMap::default(),
        pointed: Vec::new(),
        builder,
    };
    lowering.enter(entry);
    for (index, fragment) in plan.fragments.iter().enumerate() {
        let FragmentBlocks { checked, direct } = lowering.blocks[index];
        lowering.builder.switch_to_block(checked);
        lowering.check_expectations(fragment);
        lowering.builder.ins().jump(direct, &[]);
        lowering.builder.switch_to_block(direct);
        lowering.tree(&fragment.tree, fragment.start);
    }
    lowering.finish();
    lowering.builder.seal_all_blocks();
    lowering.lazy_registers
}

/// The entries of a fragment.
#[derive(Clone, Copy)]
struct FragmentBlocks {
    checked: Block,
    /// For code that is known to meet its expectations.
    direct: Block,
}

struct Lowering<'a, 'b> {
    builder: &'a mut FunctionBuilder<'b>,
    plan: &'a Plan,
    footprint: &'a Footprint,
    space: AddressSpace,
    base: Value,
    fuel: Variable,
    /// The guest registers that stay in host registers. The others stay in the frame.
    live: [Option<Variable>; Registers::SLOTS],
    blocks: Vec<FragmentBlocks>,
    /// The [dead registers](crate::region::ir::Fragment::dead_registers) of each fragment.
    dead: Vec<u16>,
    lazy_registers: Vec<LazyRegisters>,
    /// The blocks that return each outcome, by its code.
    stubs: BTreeMap<u32, Block>,
    /// The block that jumps to the place in its parameters.
    link: Option<Block>,
    /// The expressions computed on the way to the present block.
    values: FxHashMap<Expr, Value>,
    computed: Vec<Expr>,
    /// Likewise, the host addresses of guest addresses.
    pointers: FxHashMap<Expr, Value>,
    pointed: Vec<Expr>,
}

impl Lowering<'_, '_> {
    fn enter(&mut self, entry: Value) {
        self.builder.ins().store(ACCESS, entry, self.base, in_frame(offset_of!(Frame, entry)));
        for (variable, offset) in self.variables().collect::<Vec<_>>() {
            let value = self.builder.ins().load(I32, ACCESS, self.base, offset);
            self.builder.def_var(variable, value);
        }
        // The first fragment is always an entry, and stands in for those that are not.
        let first = self.blocks[0].checked;
        let blocks = self.plan.fragments.iter().zip(&self.blocks);
        let targets = blocks.map(|(fragment, blocks)| if fragment.is_entry { blocks.checked } else { first });
        let calls: Vec<_> = targets.chain([first]).map(|block| self.builder.func.dfg.block_call(block, &[])).collect();
        let (default, calls) = calls.split_last().expect("it was just added");
        let table = self.builder.create_jump_table(JumpTableData::new(*default, calls));
        let fragment = self.builder.ins().band_imm_u(entry, i64::from(RegionEntry::FRAGMENT));
        self.builder.ins().br_table(fragment, table);
    }

    /// Each variable, with its home in the frame.
    fn variables(&self) -> impl Iterator<Item = (Variable, i32)> {
        let registers =
            (0..).zip(self.live).filter_map(|(slot, variable)| Some((variable?, register_offset(Reg(slot)))));
        registers.chain([(self.fuel, in_frame(offset_of!(Frame, fuel)))])
    }

    fn register(&mut self, register: Reg) -> Value {
        match self.live[usize::from(register.0)] {
            Some(variable) => self.builder.use_var(variable),
            None => self.builder.ins().load(I32, ACCESS, self.base, register_offset(register)),
        }
    }

    fn write_back(&mut self) {
        for (variable, offset) in self.variables().collect::<Vec<_>>() {
            let value = self.builder.use_var(variable);
            self.builder.ins().store(ACCESS, value, self.base, offset);
        }
    }

    /// A side exit goes back to `start`, the first node of the fragment.
    fn tree(&mut self, tree: &Tree, start: NodeId) {
        let scope = (self.computed.len(), self.pointed.len());
        match tree {
            Tree::SideExit => {
                let stub = self.stub(Outcome::SideExit(start, ExitKind::ColdPath));
                self.builder.ins().jump(stub, &[]);
            }
            Tree::Fork { test, nonzero, zero } => {
                let arms = [nonzero, zero].map(|arm| match **arm {
                    Tree::SideExit => (None, self.stub(Outcome::SideExit(start, ExitKind::ColdPath))),
                    _ => (Some(arm), self.builder.create_block()),
                });
                let test = self.test(*test);
                self.builder.ins().brif(test, arms[0].1, &[], arms[1].1, &[]);
                for (arm, block) in arms.into_iter().filter_map(|(arm, block)| Some((arm?, block))) {
                    self.continue_in(block);
                    self.tree(arm, start);
                }
            }
            Tree::Commit(commit) => {
                self.check_guards(commit, start);
                self.commit(commit);
            }
        }
        self.computed.drain(scope.0..).for_each(|expr| _ = self.values.remove(&expr));
        self.pointed.drain(scope.1..).for_each(|expr| _ = self.pointers.remove(&expr));
    }

    fn continue_in(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    fn commit(&mut self, commit: &Commit) {
        // Every load must come before the first store.
        commit.stores.iter().for_each(|store| _ = (self.pointer(store.address), self.value(store.value)));
        if let Transfer::Link(key) = commit.exit {
            key.into_iter().for_each(|word| _ = self.value(word));
        }
        let instructions = self.value(commit.instructions);
        let registers = self.new_registers(commit);
        for store in &commit.stores {
            let ((pointer, offset), value) = (self.pointer(store.address), self.value(store.value));
            match store.width {
                Width::Byte => self.builder.ins().istore8(ACCESS, value, pointer, offset),
                Width::Word => self.builder.ins().istore16(ACCESS, value, pointer, offset),
                Width::Long => self.builder.ins().store(ACCESS, value, pointer, offset),
            };
        }
        for (register, value) in registers {
            match self.live[usize::from(register.0)] {
                Some(variable) => self.builder.def_var(variable, value),
                None => _ = self.builder.ins().store(ACCESS, value, self.base, register_offset(register)),
            }
        }
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().isub(fuel, instructions);
        self.builder.def_var(self.fuel, fuel);
        self.exit(commit, fuel);
    }

    /// The registers that the code after a commit overwrites unread, one bit each.
    fn dead_after(&self, commit: &Commit) -> u16 {
        let Transfer::Goto(index) = commit.exit else { return 0 };
        let next = &self.plan.fragments[index];
        let checked = next.expected.iter().filter(|_| !commit.satisfies(next));
        checked.fold(self.dead[index], |dead, (register, _)| dead & !(1 << register.0))
    }

    /// Computes the registers that the next fragment can see, and leaves the others lazy.
    fn new_registers(&mut self, commit: &Commit) -> Vec<(Reg, Value)> {
        let dead = self.dead_after(commit);
        let (unseen, seen): (Vec<_>, Vec<_>) =
            commit.registers.iter().partition(|(register, _)| dead >> register.0 & 1 == 1);
        let mut registers: Vec<_> = seen.into_iter().map(|&(register, value)| (register, self.value(value))).collect();
        let mut lazy = LazyRegisters::default();
        for &(register, value) in unseen {
            if !lazy.offer(&self.plan.exprs, register, value, &|expr| self.values.contains_key(&expr)) {
                registers.push((register, self.value(value)));
            }
        }
        for (index, &input) in lazy.inputs.iter().enumerate() {
            let value = self.value(input);
            self.builder.ins().store(ACCESS, value, self.base, in_frame(offset_of!(Frame, inputs) + 4 * index));
        }
        let number = self.constant(if lazy.is_empty() { 0 } else { self.lazy_registers.len() as u32 });
        self.builder.ins().store(ACCESS, number, self.base, in_frame(offset_of!(Frame, lazy)));
        self.lazy_registers.extend(Some(lazy).filter(|lazy| !lazy.is_empty()));
        registers
    }

    fn exit(&mut self, commit: &Commit, fuel: Value) {
        let block_of = |index: usize| {
            let FragmentBlocks { checked, direct } = self.blocks[index];
            if commit.satisfies(&self.plan.fragments[index]) { direct } else { checked }
        };
        let (block, arguments) = match commit.exit {
            Transfer::Goto(index) if self.plan.fragments[index].is_loop => {
                let next = block_of(index);
                let paused = self.stub(Outcome::Paused(self.plan.fragments[index].start));
                let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
                self.builder.ins().brif(is_spent, paused, &[], next, &[]);
                return;
            }
            Transfer::Goto(index) => (block_of(index), Vec::new()),
            Transfer::Record(node) => (self.stub(Outcome::SideExit(node, ExitKind::ColdPath)), Vec::new()),
            Transfer::Step(node) => (self.stub(Outcome::Step(node)), Vec::new()),
            Transfer::Link(key) => {
                let link = *self.link.get_or_insert_with(|| self.builder.create_block());
                (link, key.map(|expr| BlockArg::Value(self.value(expr))).into())
            }
        };
        self.builder.ins().jump(block, &arguments);
    }
}
