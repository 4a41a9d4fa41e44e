//! Turns a plan into Cranelift IR.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, JumpTableData, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use forthwith_runtime::cpu::{Reg, Registers};
use forthwith_runtime::{AddressSpace, Arena, Watch};
use rustc_hash::FxHashMap;

use super::expr::{Binary, Expr, Field, Op, Width, shifted};
use super::links::{Frame, Link, Outcome};
use super::memory::NEEDS_CARE;
use super::place::Place;
use super::plan::{Address, Commit, Exit, Guard, Plan, Tree};
use crate::backend::POINTER;
use crate::unit::Footprint;

const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();
/// The watch map does not change while compiled code runs, so its loads can leave loops.
const WATCH_ACCESS: MemFlagsData = ACCESS.with_readonly().with_can_move();

const fn in_frame(offset: usize) -> i32 {
    Arena::SCRATCH_OFFSET + offset as i32
}

fn register_offset(register: Reg) -> i32 {
    in_frame(offset_of!(Frame, registers.file)) + 4 * i32::from(register.0)
}

pub(super) fn lower(builder: &mut FunctionBuilder, plan: &Plan, footprint: &Footprint, space: AddressSpace) {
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
        blocks: plan.fragments.iter().map(|_| builder.create_block()).collect(),
        stubs: Vec::new(),
        link: None,
        values: FxHashMap::default(),
        computed: Vec::new(),
        builder,
    };
    lowering.enter(entry);
    for (index, fragment) in plan.fragments.iter().enumerate() {
        lowering.builder.switch_to_block(lowering.blocks[index]);
        lowering.tree(&fragment.tree, Outcome::Record(fragment.start));
    }
    lowering.finish();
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
    blocks: Vec<Block>,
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
        let blocks = self.plan.fragments.iter().zip(&self.blocks);
        let targets = blocks.map(|(fragment, &block)| if fragment.is_entry { block } else { self.blocks[0] });
        let calls: Vec<_> =
            targets.chain([self.blocks[0]]).map(|block| self.builder.func.dfg.block_call(block, &[])).collect();
        let (default, calls) = calls.split_last().expect("it was just added");
        let table = self.builder.create_jump_table(JumpTableData::new(*default, calls));
        let fragment = self.builder.ins().band_imm_u(entry, 0xffff);
        self.builder.ins().br_table(fragment, table);
    }

    /// Each variable, with its home in the frame.
    fn variables(&self) -> impl Iterator<Item = (Variable, i32)> {
        let registers =
            (0..).zip(self.live).filter_map(|(slot, variable)| Some((variable?, register_offset(Reg(slot)))));
        registers.chain([(self.fuel, in_frame(offset_of!(Frame, fuel)))])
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
                commit.guards.iter().for_each(|&guard| self.guard(guard, bail));
                self.commit(commit, bail);
            }
        }
        self.computed.drain(scope..).for_each(|expr| _ = self.values.remove(&expr));
    }

    fn continue_in(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    fn stub(&mut self, outcome: Outcome) -> Block {
        if let Some(&(_, block)) = self.stubs.iter().rev().find(|(other, _)| *other == outcome) {
            return block;
        }
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.stubs.push((outcome, block));
        block
    }

    fn bail_if(&mut self, test: Value, is_nonzero: bool, bail: Outcome) {
        let (stub, next) = (self.stub(bail), self.builder.create_block());
        let (nonzero, zero) = if is_nonzero { (stub, next) } else { (next, stub) };
        self.builder.ins().brif(test, nonzero, &[], zero, &[]);
        self.continue_in(next);
    }

    fn guard(&mut self, guard: Guard, bail: Outcome) {
        match guard {
            Guard::Nonzero(test) => {
                let test = self.test(test);
                self.bail_if(test, false, bail);
            }
            Guard::Unwatched { first, length, watch } => {
                let watched = self.watches(first, length, watch);
                self.bail_if(watched, true, bail);
            }
        }
    }

    /// Nonzero if any of the bytes has any of the watches. It reads up to eight at once.
    fn watches(&mut self, first: Address, length: u32, watch: Watch) -> Value {
        let (pointer, offset) = self.pointer(first);
        let (kind, width) =
            [(I8, 1), (I16, 2), (I32, 4)].into_iter().find(|&(_, width)| length <= width).unwrap_or((I64, 8));
        // The last load backs up to end on the last byte.
        let starts = (0..length).step_by(8).map(|start| start.min(length.saturating_sub(8)) as i32);
        let at = offset + self.space.watch_offset();
        let loads: Vec<_> =
            starts.map(|start| self.builder.ins().load(kind, WATCH_ACCESS, pointer, at + start)).collect();
        let all = loads.into_iter().reduce(|all, more| self.builder.ins().bor(all, more)).expect("there is a byte");
        let mask = u64::from_le_bytes([watch.bits(); 8]) >> (64 - 8 * length.min(width));
        self.builder.ins().band_imm_u(all, mask as i64)
    }

    fn commit(&mut self, commit: &Commit, bail: Outcome) {
        for store in &commit.stores {
            let (Address { origin: Expr::Const(origin), displacement }, length) = (store.address, store.width.bytes())
            else {
                continue;
            };
            if (origin + displacement..).take(length as usize).any(|address| self.footprint.assumes(address)) {
                self.guard(Guard::Unwatched { first: store.address, length, watch: NEEDS_CARE }, bail);
            }
        }
        // Every load must come before the first store.
        commit.operands().for_each(|expr| _ = self.value(expr));
        let registers: Vec<_> =
            commit.registers.iter().map(|&(register, value)| (register, self.value(value))).collect();
        for store in &commit.stores {
            let ((pointer, offset), value) = (self.pointer(store.address), self.value(store.value));
            match store.width {
                Width::Byte => self.builder.ins().istore8(ACCESS, value, pointer, offset),
                Width::Word => self.builder.ins().istore16(ACCESS, value, pointer, offset),
            };
        }
        for (register, value) in registers {
            match self.live[usize::from(register.0)] {
                Some(variable) => self.builder.def_var(variable, value),
                None => _ = self.builder.ins().store(ACCESS, value, self.base, register_offset(register)),
            }
        }
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().iadd_imm_s(fuel, -i64::from(commit.instructions));
        self.builder.def_var(self.fuel, fuel);
        self.exit(commit.exit, fuel);
    }

    fn exit(&mut self, exit: Exit, fuel: Value) {
        let (block, arguments) = match exit {
            Exit::Goto(index) if self.plan.fragments[index].is_loop => {
                let paused = self.stub(Outcome::Paused(self.plan.fragments[index].start));
                let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
                self.builder.ins().brif(is_spent, paused, &[], self.blocks[index], &[]);
                return;
            }
            Exit::Goto(index) => (self.blocks[index], Vec::new()),
            Exit::Record(node) => (self.stub(Outcome::Record(node)), Vec::new()),
            Exit::Step(node) => (self.stub(Outcome::Step(node)), Vec::new()),
            Exit::Link(key) => {
                let link = *self.link.get_or_insert_with(|| self.builder.create_block());
                (link, key.map(|expr| BlockArg::Value(self.value(expr))).into())
            }
        };
        self.builder.ins().jump(block, &arguments);
    }

    fn finish(&mut self) {
        let exit = self.builder.create_block();
        let code = self.builder.append_block_param(exit, I32);
        self.builder.set_cold_block(exit);
        for (outcome, block) in std::mem::take(&mut self.stubs) {
            self.builder.switch_to_block(block);
            let code = self.constant(outcome.code());
            self.builder.ins().jump(exit, &[code.into()]);
        }
        self.builder.switch_to_block(exit);
        self.write_back();
        self.builder.ins().return_(&[code]);
        if let Some(block) = self.link {
            self.follow_link(block);
        }
    }

    /// Jumps to the region that the table has for a place, or else returns.
    fn follow_link(&mut self, block: Block) {
        let key = [(); 3].map(|()| self.builder.append_block_param(block, I32));
        let [hit, miss] = [(); 2].map(|()| self.builder.create_block());
        self.builder.switch_to_block(block);
        self.write_back();

        let builder = &mut *self.builder;
        let products: [Value; 3] =
            std::array::from_fn(|word| builder.ins().imul_imm_u(key[word], i64::from(Place::MULTIPLIERS[word])));
        let hash = products[1..].iter().fold(products[0], |sum, &product| builder.ins().iadd(sum, product));
        let slot = builder.ins().ushr_imm_u(hash, i64::from(32 - Link::TABLE_BITS));
        let slot = builder.ins().uextend(POINTER, slot);
        let offset = builder.ins().imul_imm_u(slot, size_of::<Link>() as i64);
        let table = builder.ins().load(POINTER, ACCESS, self.base, in_frame(offset_of!(Frame, table)));
        let link = builder.ins().iadd(table, offset);

        let fuel = builder.use_var(self.fuel);
        let mut is_wrong = builder.ins().ushr_imm_u(fuel, 31);
        for (word, value) in key.into_iter().enumerate() {
            let linked = builder.ins().load(I32, ACCESS, link, (offset_of!(Link, key) + 4 * word) as i32);
            let difference = builder.ins().bxor(linked, value);
            is_wrong = builder.ins().bor(is_wrong, difference);
        }
        builder.ins().brif(is_wrong, miss, &[], hit, &[]);

        builder.switch_to_block(hit);
        let entry = builder.ins().load(I32, ACCESS, link, offset_of!(Link, entry) as i32);
        let code = builder.ins().load(POINTER, ACCESS, link, offset_of!(Link, code) as i32);
        let signature = builder.import_signature(builder.func.signature.clone());
        builder.ins().return_call_indirect(signature, code, &[self.base, entry]);

        builder.switch_to_block(miss);
        for (word, value) in key.into_iter().enumerate() {
            builder.ins().store(ACCESS, value, self.base, in_frame(offset_of!(Frame, missed) + 4 * word));
        }
        let code = builder.ins().iconst(I32, i64::from(Outcome::UNLINKED));
        builder.ins().return_(&[code]);
    }

    /// The host address of a guest byte, as a pointer and an offset. Whatever the guest does, it is in the arena.
    fn pointer(&mut self, Address { origin, displacement }: Address) -> (Value, i32) {
        let last = self.space.size() as u32 - 1;
        if let Expr::Const(origin) = origin {
            return (self.base, ((origin & last) + displacement) as i32);
        }
        let mut address = self.value(origin);
        if self.plan.exprs.possible(origin) > last {
            address = self.builder.ins().band_imm_u(address, i64::from(last));
        }
        let address = self.builder.ins().uextend(POINTER, address);
        (self.builder.ins().iadd(self.base, address), displacement as i32)
    }

    fn constant(&mut self, number: u32) -> Value {
        self.builder.ins().iconst(I32, i64::from(number))
    }

    /// A value of any width that is nonzero when `expr` is.
    fn test(&mut self, expr: Expr) -> Value {
        let (condition, left, right) = match self.plan.exprs.op(expr) {
            Some(Op::Binary(Binary::Xor | Binary::Sub, left, right)) => (IntCC::NotEqual, left, right),
            Some(Op::Binary(Binary::Below, left, right)) => (IntCC::UnsignedLessThan, left, right),
            Some(Op::IsZero(of)) => (IntCC::Equal, of, Expr::ZERO),
            _ => return self.value(expr),
        };
        let (left, right) = (self.value(left), self.value(right));
        self.builder.ins().icmp(condition, left, right)
    }

    fn value(&mut self, expr: Expr) -> Value {
        let Some(op) = self.plan.exprs.op(expr) else { return self.constant(self.plan.exprs.possible(expr)) };
        if let Some(&value) = self.values.get(&expr) {
            return value;
        }
        let value = self.compute(expr, op);
        self.values.insert(expr, value);
        self.computed.push(expr);
        value
    }

    fn compute(&mut self, expr: Expr, op: Op) -> Value {
        match op {
            Op::Register(register) => match self.live[usize::from(register.0)] {
                Some(variable) => self.builder.use_var(variable),
                None => self.builder.ins().load(I32, ACCESS, self.base, register_offset(register)),
            },
            Op::Load(origin, width) => {
                let (pointer, offset) = self.pointer(Address { origin, displacement: 0 });
                match width {
                    Width::Byte => self.builder.ins().uload8(I32, ACCESS, pointer, offset),
                    Width::Word => self.builder.ins().uload16(I32, ACCESS, pointer, offset),
                }
            }
            Op::Field(field) => self.field(field),
            Op::IsZero(_) | Op::Binary(Binary::Below, ..) => {
                let flag = self.test(expr);
                self.builder.ins().uextend(I32, flag)
            }
            Op::Binary(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                match operator {
                    Binary::Add => self.builder.ins().iadd(left, right),
                    Binary::Sub => self.builder.ins().isub(left, right),
                    Binary::And => self.builder.ins().band(left, right),
                    Binary::Or => self.builder.ins().bor(left, right),
                    _ => self.builder.ins().bxor(left, right),
                }
            }
            Op::CountOnes(of) => {
                let of = self.value(of);
                self.builder.ins().popcnt(of)
            }
            Op::Select(test, if_true, if_false) => {
                let (test, if_true, if_false) = (self.test(test), self.value(if_true), self.value(if_false));
                self.builder.ins().select(test, if_true, if_false)
            }
        }
    }

    fn field(&mut self, Field { of, shift, mask }: Field) -> Value {
        let value = self.value(of);
        let value = match shift {
            0 => value,
            1.. => self.builder.ins().ishl_imm_u(value, i64::from(shift)),
            _ => self.builder.ins().ushr_imm_u(value, i64::from(-shift)),
        };
        let is_needless = shifted(self.plan.exprs.possible(of), shift) == mask;
        if is_needless { value } else { self.builder.ins().band_imm_u(value, i64::from(mask)) }
    }
}
