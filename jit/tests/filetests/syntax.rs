//! The notation for a portable machine's words in a file test.
//!
//! A line `machine 2021` names the revision, and each line `: name ITEMS ;` defines a word. An item is a number, an
//! earlier word, the name of an [`Op`], `recurse`, or one of these:
//!
//! | Item | Meaning |
//! |---|---|
//! | `if ITEMS else ITEMS then` | The `else` part may be left out. |
//! | `times N ITEMS again` | The machine's own counted loop. |
//! | `begin ITEMS until` | |

use std::collections::HashMap;

use forthwith_runtime::cvm::{Image, Op, Revision};

use crate::assembler::{Assembler, Item, Word};
use crate::lines_with;

/// Also gives the last word.
pub fn assemble(program: &str) -> (Image, Word) {
    let year = lines_with("machine ", program).next().expect("a revision is named");
    let revision = Revision::ALL.into_iter().find(|revision| format!("{revision:?}").ends_with(year)).unwrap();
    let encodings = (0..=u8::MAX).flat_map(|byte| [[byte, 0], [0, byte]]);
    let ops = encodings.map(|bytes| revision.decode(0x100, bytes));
    let mut names: HashMap<_, _> = ops.map(|op| (format!("{op:?}"), Item::Do(op))).collect();
    let (mut asm, mut last) = (Assembler::new(revision), 0);
    for definition in lines_with(": ", program) {
        let (name, body) = definition.split_once(' ').unwrap();
        last = asm.recursive(|asm, itself| {
            names.insert("recurse".into(), Item::Call(itself));
            items(asm, &names, &mut body.split_whitespace()).0
        });
        names.insert(name.into(), Item::Call(last));
    }
    (asm.finish(last), last)
}

/// Reads up to a token that ends a list, and gives that too.
fn items<'a>(
    asm: &mut Assembler,
    names: &HashMap<String, Item>,
    tokens: &mut impl Iterator<Item = &'a str>,
) -> (Vec<Item>, &'a str) {
    let mut list = Vec::new();
    loop {
        list.push(match tokens.next().expect("a definition ends with `;`") {
            end @ (";" | "else" | "then" | "again" | "until") => return (list, end),
            "if" => match items(asm, names, tokens) {
                (if_true, "else") => {
                    let (if_false, _) = items(asm, names, tokens);
                    asm.if_else(&if_true, &if_false)
                }
                (if_true, _) => asm.branch_over(Op::BranchIfZero, &if_true),
            },
            "times" => {
                let (count, (body, _)) = (tokens.next().unwrap().parse().unwrap(), items(asm, names, tokens));
                asm.times(count, &body)
            }
            "begin" => {
                let (body, _) = items(asm, names, tokens);
                asm.branch_back(&body, Op::BranchIfZero)
            }
            token => token.parse().map(Item::Number).ok().or(names.get(token).cloned()).expect(token),
        });
    }
}
