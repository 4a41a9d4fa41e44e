//! The exits of a region, which all its fragments share.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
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
        let [search, probe, collision, hit, miss] = [(); 5].map(|()| self.builder.create_block());
        self.builder.switch_to_block(block);
        self.write_back();

        let builder = &mut *self.builder;
        let fuel = builder.use_var(self.fuel);
        let is_spent = builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        builder.ins().brif(is_spent, miss, &[], search, &[]);

        builder.switch_to_block(search);
        let products: [Value; 3] =
            std::array::from_fn(|word| builder.ins().imul_imm_u(key[word], i64::from(Place::MULTIPLIERS[word])));
        let hash = products[1..].iter().fold(products[0], |sum, &product| builder.ins().iadd(sum, product));
        let first = builder.ins().ushr_imm_u(hash, i64::from(Link::HASH_SHIFT - size_of::<Link>().ilog2()));
        builder.ins().jump(probe, &[first.into()]);

        let offset = builder.append_block_param(probe, I32);
        builder.switch_to_block(probe);
        let mask = builder.ins().load(I32, ACCESS, self.base, in_frame(offset_of!(Frame, table_mask)));
        let offset = builder.ins().band(offset, mask);
        let wide_offset = builder.ins().uextend(POINTER, offset);
        let table = builder.ins().load(POINTER, ACCESS, self.base, in_frame(offset_of!(Frame, table)));
        let link = builder.ins().iadd(table, wide_offset);
        let differences: [Value; 3] = std::array::from_fn(|word| {
            let linked = builder.ins().load(I32, ACCESS, link, (offset_of!(Link, key) + 4 * word) as i32);
            builder.ins().bxor(linked, key[word])
        });
        let differs = differences[1..].iter().fold(differences[0], |any, &more| builder.ins().bor(any, more));
        let code = builder.ins().load(POINTER, ACCESS, link, offset_of!(Link, code) as i32);
        builder.ins().brif(differs, collision, &[], hit, &[]);

        builder.set_cold_block(collision);
        builder.switch_to_block(collision);
        let next = builder.ins().iadd_imm_u(offset, size_of::<Link>() as i64);
        builder.ins().brif(code, probe, &[next.into()], miss, &[]);

        builder.switch_to_block(hit);
        let entry = builder.ins().load(I32, ACCESS, link, offset_of!(Link, entry) as i32);
        let signature = builder.import_signature(builder.func.signature.clone());
        builder.ins().return_call_indirect(signature, code, &[self.base, entry]);

        builder.set_cold_block(miss);
        builder.switch_to_block(miss);
        for (word, value) in key.into_iter().enumerate() {
            builder.ins().store(ACCESS, value, self.base, in_frame(offset_of!(Frame, missed) + 4 * word));
        }
        let code = builder.ins().iconst(I32, i64::from(Outcome::Unlinked.code()));
        builder.ins().return_(&[code]);
    }
}
