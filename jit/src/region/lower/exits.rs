//! The exits of a region, which all its fragments share.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::{ACCESS, Lowering, in_frame};
use crate::code::backend::POINTER;
use crate::region::abi::{Frame, Link, Outcome};
use crate::region::place::Place;

impl Lowering<'_, '_> {
    pub(super) fn stub(&mut self, outcome: Outcome) -> Block {
        *self.stubs.entry(outcome.code()).or_insert_with(|| {
            let block = self.builder.create_block();
            self.builder.set_cold_block(block);
            block
        })
    }

    pub(super) fn finish(&mut self) {
        let exit = self.builder.create_block();
        let code = self.builder.append_block_param(exit, I32);
        self.builder.set_cold_block(exit);
        for (code, block) in std::mem::take(&mut self.stubs) {
            self.builder.switch_to_block(block);
            let code = self.constant(code);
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
        let code = builder.ins().iconst(I32, i64::from(Outcome::Unlinked.code()));
        builder.ins().return_(&[code]);
    }
}
