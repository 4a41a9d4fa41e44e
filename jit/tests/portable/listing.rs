//! An assembled program as text.

use forthwith_runtime::cvm::Op;

use crate::assembler::{Assembler, Placed};

pub fn listing(asm: &Assembler) -> String {
    let ends = asm.placed.iter().skip(1).map(|&(address, _)| address).chain([asm.here()]);
    let describe = |(&(start, kind), end): (&(u16, Placed), u16)| match kind {
        Placed::Bytes => format!("${start:04x}  {:02x?}\n", &asm.bytes[start.into()..end.into()]),
        Placed::Primitive(op) => format!("${start:04x}  primitive {op:?}\n"),
        Placed::Colon => format!("${start:04x}  colon\n{}", thread(asm, start + asm.body_offset(), end)),
    };
    asm.placed.iter().zip(ends).map(describe).collect()
}

fn thread(asm: &Assembler, mut ip: u16, end: u16) -> String {
    let byte = |address: u16| asm.bytes.get(usize::from(address)).copied().unwrap_or(0);
    let cell = |address| u16::from_le_bytes([byte(address), byte(address + 1)]);
    let mut text = String::new();
    while ip < end {
        let kind = asm.placed.iter().find(|&&(address, _)| address == cell(ip)).map(|&(_, kind)| kind);
        let (meaning, size) = match kind {
            Some(Placed::Primitive(Op::CellLiteral)) => (format!("CellLiteral ${:04x}", cell(ip + 2)), 4),
            Some(Placed::Primitive(op @ (Op::Branch | Op::BranchIfZero | Op::Loop | Op::CountDown))) => {
                (format!("{op:?} ${:04x}", (ip + 2).wrapping_add_signed(byte(ip + 2).cast_signed().into())), 3)
            }
            Some(Placed::Primitive(op)) => (format!("{op:?}"), 2),
            _ => (format!("${:04x}", cell(ip)), 2),
        };
        text += &format!("${ip:04x}      {meaning}\n");
        ip += size;
    }
    text
}
