//! Turns a plan into Cranelift IR.

mod exits;
mod guards;
mod values;

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, BlockArg, Function, InstBuilder, JumpTableData, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use forthwith_runtime::cpu::{Reg, Registers};
use forthwith_runtime::{AddressSpace, Arena};
use rustc_hash::FxHashMap;

use crate::region::compile::plan::{Commit, Exit, Plan, Tree};
use crate::region::expr::{Expr, Width};
use crate::region::links::{Entry, Frame, Outcome};
use crate::region::recipe::Recipe;
use crate::unit::Footprint;

const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

const fn in_frame(offset: usize) -> i32 {
    Arena::SCRATCH_OFFSET + offset as i32
}

fn register_offset(register: Reg) -> i32 {
    in_frame(offset_of!(Frame, registers)) + 4 * i32::from(register.0)
}

/// Gives the recipes that the code refers to.
pub fn lower(function: &mut Function, plan: &Plan, footprint: &Footprint, space: AddressSpace) -> Vec<Recipe> {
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
        space,
        base,
        fuel: builder.declare_var(I32),
        live: std::array::from_fn(|slot| (live >> slot & 1 == 1).then(|| builder.declare_var(I32))),
        doors: plan
            .fragments
            .iter()
            .map(|_| Doors { checked: builder.create_block(), direct: builder.create_block() })
            .collect(),
        dead: plan.fragments.iter().map(|fragment| fragment.dead_registers(&plan.exprs)).collect(),
        recipes: vec![Recipe::default()],
        stubs: Vec::new(),
        link: None,
        values: FxHashMap::default(),
        computed: Vec::new(),
        builder,
    };
    lowering.enter(entry);
    for (index, fragment) in plan.fragments.iter().enumerate() {
        let Doors { checked, direct } = lowering.doors[index];
        lowering.builder.switch_to_block(checked);
        lowering.check_expectations(fragment);
        lowering.builder.ins().jump(direct, &[]);
        lowering.builder.switch_to_block(direct);
        lowering.tree(&fragment.tree, Outcome::Record(fragment.start));
    }
    lowering.finish();
    lowering.builder.seal_all_blocks();
    lowering.recipes
}

/// The ways into a fragment.
#[derive(Clone, Copy)]
struct Doors {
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
    doors: Vec<Doors>,
    /// The [dead registers](super::plan::Fragment::dead_registers) of each fragment.
    dead: Vec<u16>,
    recipes: Vec<Recipe>,
    /// The blocks that return each outcome.
    stubs: Vec<(Outcome, Block)>,
    /// The block that jumps to the place in its parameters.
    link: Option<Block>,
    /// The expressions computed on the way to the present block.
    values: FxHashMap<Expr, Value>,
    computed: Vec<Expr>,
}

impl Lowering<'_, '_> {
    fn enter(&mut self, entry: Value) {
        self.builder.ins().store(ACCESS, entry, self.base, in_frame(offset_of!(Frame, entry)));
        for (variable, offset) in self.variables().collect::<Vec<_>>() {
            let value = self.builder.ins().load(I32, ACCESS, self.base, offset);
            self.builder.def_var(variable, value);
        }
        // The first fragment is always an entry, and stands in for those that are not.
        let first = self.doors[0].checked;
        let blocks = self.plan.fragments.iter().zip(&self.doors);
        let targets = blocks.map(|(fragment, doors)| if fragment.is_entry { doors.checked } else { first });
        let calls: Vec<_> = targets.chain([first]).map(|block| self.builder.func.dfg.block_call(block, &[])).collect();
        let (default, calls) = calls.split_last().expect("it was just added");
        let table = self.builder.create_jump_table(JumpTableData::new(*default, calls));
        let fragment = self.builder.ins().band_imm_u(entry, i64::from(Entry::FRAGMENT));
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

    fn tree(&mut self, tree: &Tree, bail: Outcome) {
        let scope = self.computed.len();
        match tree {
            Tree::Bail => {
                let stub = self.stub(bail);
                self.builder.ins().jump(stub, &[]);
            }
            Tree::Fork { test, nonzero, zero } => {
                let arms = [nonzero, zero].map(|arm| match **arm {
                    Tree::Bail => (None, self.stub(bail)),
                    _ => (Some(arm), self.builder.create_block()),
                });
                let test = self.test(*test);
                self.builder.ins().brif(test, arms[0].1, &[], arms[1].1, &[]);
                for (arm, block) in arms.into_iter().filter_map(|(arm, block)| Some((arm?, block))) {
                    self.continue_in(block);
                    self.tree(arm, bail);
                }
            }
            Tree::Commit(commit) => {
                self.check_guards(commit, bail);
                self.commit(commit);
            }
        }
        self.computed.drain(scope..).for_each(|expr| _ = self.values.remove(&expr));
    }

    fn continue_in(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    fn commit(&mut self, commit: &Commit) {
        // Every load must come before the first store.
        commit.stores.iter().for_each(|store| _ = (self.value(store.address.origin), self.value(store.value)));
        if let Exit::Link(key) = commit.exit {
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
        let Exit::Goto(index) = commit.exit else { return 0 };
        let next = &self.plan.fragments[index];
        let checked = next.expected.iter().filter(|_| !commit.satisfies(next));
        checked.fold(self.dead[index], |dead, (register, _)| dead & !(1 << register.0))
    }

    /// Computes the registers that the next fragment can see, and leaves a recipe for the others.
    fn new_registers(&mut self, commit: &Commit) -> Vec<(Reg, Value)> {
        let dead = self.dead_after(commit);
        let (unseen, seen): (Vec<_>, Vec<_>) =
            commit.registers.iter().partition(|(register, _)| dead >> register.0 & 1 == 1);
        let mut registers: Vec<_> = seen.into_iter().map(|&(register, value)| (register, self.value(value))).collect();
        let mut recipe = Recipe::default();
        for &(register, value) in unseen {
            if !recipe.offer(&self.plan.exprs, register, value, &|expr| self.values.contains_key(&expr)) {
                registers.push((register, self.value(value)));
            }
        }
        for (index, &ingredient) in recipe.ingredients.iter().enumerate() {
            let value = self.value(ingredient);
            self.builder.ins().store(ACCESS, value, self.base, in_frame(offset_of!(Frame, ingredients) + 4 * index));
        }
        let number = self.constant(if recipe.is_empty() { 0 } else { self.recipes.len() as u32 });
        self.builder.ins().store(ACCESS, number, self.base, in_frame(offset_of!(Frame, recipe)));
        self.recipes.extend(Some(recipe).filter(|recipe| !recipe.is_empty()));
        registers
    }

    fn exit(&mut self, commit: &Commit, fuel: Value) {
        let door = |index: usize| {
            let Doors { checked, direct } = self.doors[index];
            if commit.satisfies(&self.plan.fragments[index]) { direct } else { checked }
        };
        let (block, arguments) = match commit.exit {
            Exit::Goto(index) if self.plan.fragments[index].is_loop => {
                let next = door(index);
                let paused = self.stub(Outcome::Paused(self.plan.fragments[index].start));
                let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
                self.builder.ins().brif(is_spent, paused, &[], next, &[]);
                return;
            }
            Exit::Goto(index) => (door(index), Vec::new()),
            Exit::Record(node) => (self.stub(Outcome::Record(node)), Vec::new()),
            Exit::Step(node) => (self.stub(Outcome::Step(node)), Vec::new()),
            Exit::Link(key) => {
                let link = *self.link.get_or_insert_with(|| self.builder.create_block());
                (link, key.map(|expr| BlockArg::Value(self.value(expr))).into())
            }
        };
        self.builder.ins().jump(block, &arguments);
    }
}
