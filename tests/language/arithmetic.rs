//! The arithmetic words against Rust's own, on seeded operands of every size.

use crate::command::setups;

/// Forth that takes two cells and leaves two, and the same in Rust.
type Operation = (&'static str, fn(u16, u16) -> [u16; 2]);

fn with_carry((result, carry): (u16, bool)) -> [u16; 2] {
    [result, carry.into()]
}

const OPERATIONS: &[Operation] = &[
    ("+ CARRY?", |a, b| with_carry(a.overflowing_add(b))),
    ("- CARRY?", |a, b| with_carry(a.overflowing_sub(b))),
    ("* CARRY?", |a, b| with_carry(a.overflowing_mul(b))),
    ("1 MAX /MOD", |a, b| [a % b.max(1), a / b.max(1)]),
    ("2DUP < ROT> =", |a, b| [(a < b).into(), (a == b).into()]),
    ("DROP <<8 CARRY?", |a, _| [a << 8, (a > 0xff).into()]),
    ("DROP >>8 CARRY?", |a, _| [a >> 8, a >> 7 & 1]),
    ("31 AND 2DUP LSHIFT ROT> RSHIFT", |a, b| [a.unbounded_shl((b & 31).into()), a.unbounded_shr((b & 31).into())]),
];

#[test]
fn results_and_carries_match() {
    let mut random = fastrand::Rng::with_seed(1021);
    let (mut program, mut expected) = (String::new(), Vec::new());
    for (forth, rust) in OPERATIONS {
        program += &format!(": try {forth} SWAP .X .X NL> ;\n");
        for _ in 0..60 {
            let [a, b] = [(); 2].map(|()| random.u16(..) >> random.u8(..16).saturating_sub(4));
            let [first, second] = rust(a, b);
            program += &format!("{a} {b} try\n");
            expected.push((format!("{a} {b} {forth}"), format!("{first:04x}{second:04x}")));
        }
    }
    for setup in setups() {
        let output = setup.output(&[], &program);
        assert_eq!(output.lines().count(), expected.len(), "{setup}");
        for (line, (case, result)) in output.lines().zip(&expected) {
            assert_eq!(line, result, "{case} on {setup}");
        }
    }
}
