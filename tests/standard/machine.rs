//! What a compiler relies on in `vm64`, tested on bare bytecode.

use forthwith_runtime::vm64::{Binary, Division, FIRST_ADDRESS, INSTRUCTIONS, Image, MemorySize, Observer, Op, Pause};
use forthwith_runtime::vm64::{Routine, Service, Stack, Ternary, Vm64, header};
use forthwith_runtime::{Guest, Stop, Watch};

const CODE: u32 = FIRST_ADDRESS + 0x100;

fn opcode(mnemonic: &str) -> u8 {
    INSTRUCTIONS.iter().find(|instruction| instruction.1 == mnemonic).unwrap().0
}

/// Mnemonics, each followed by any operand. `@n` is the address `n` bytes into the code.
fn assemble(text: &str) -> Vec<u8> {
    let (mut code, mut words) = (Vec::new(), text.split_whitespace());
    while let Some(mnemonic) = words.next() {
        code.push(opcode(mnemonic));
        if let Some(width) = Op::decode(opcode(mnemonic)).operand() {
            let word = words.next().unwrap();
            let number = word.trim_start_matches('@').parse::<i64>().unwrap();
            code.extend(
                &(number + if word.starts_with('@') { CODE.into() } else { 0 }).to_le_bytes()[..width as usize],
            );
        }
    }
    code
}

fn machine(code: &[u8]) -> Vm64 {
    let mut image = [&header::MAGIC[..], &u64::from(CODE).to_le_bytes()].concat();
    image.resize((CODE - FIRST_ADDRESS) as usize, 0);
    Vm64::new(&Image::new(&[&image, code].concat(), MemorySize::SMALLEST).unwrap()).unwrap()
}

/// Snapshots hold opcodes, so the page that gives them is the format.
#[test]
fn the_opcodes_are_those_of_the_manual() {
    let rows =
        include_str!("../../docs/vm64.md").lines().filter_map(|row| row.strip_prefix("| `$")?.split_once("` | `"));
    let documented = rows.flat_map(|(first, rest)| {
        (u8::from_str_radix(first, 16).unwrap()..=u8::MAX).zip(rest.split_once('`').unwrap().0.split(' '))
    });
    assert_eq!(documented.collect::<Vec<_>>(), INSTRUCTIONS.iter().map(|it| (it.0, it.1)).collect::<Vec<_>>());
}

#[test]
fn division_agrees_with_wider_arithmetic() {
    let edges = [0, 1, -1, 2, -2, 7, -7, i64::MAX, i64::MIN, i64::MIN + 1];
    for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))).filter(|&(_, b)| b != 0) {
        let (x, y) = (i128::from(a), i128::from(b));
        let floored = if y > 0 { x.div_euclid(y) } else { (-x).div_euclid(-y) };
        for (division, quotient) in [(Division::Floored, floored), (Division::Symmetric, x / y)] {
            let (a, high, b) = (a as u64, (a >> 63) as u64, b as u64);
            assert_eq!(Binary::Quotient(division).apply(a, b), quotient as u64);
            assert_eq!(Binary::Remainder(division).apply(a, b), (x - quotient * y) as u64);
            assert_eq!(Ternary::Quotient(division).apply(a, high, b), quotient as u64);
            assert_eq!(Ternary::QuotientFits(division).apply(a, high, b), u64::from(i64::try_from(quotient).is_ok()));
        }
    }
}

/// Each instruction runs inside a frame, on stacks that are nearly empty or nearly full. Where it throws, the frame must
/// get back every cell, and memory must be as it was.
#[test]
fn an_instruction_that_faults_has_had_no_effect() {
    let mut random = fastrand::Rng::with_seed(1);
    let is_plain = |op| !matches!(op, Op::Exit | Op::Throw | Op::Halt | Op::SetDepth(_) | Op::Serve(Service::Host(_)));
    let mut faults = 0;
    for &(opcode, mnemonic, _) in INSTRUCTIONS.iter().filter(|instruction| is_plain(instruction.2)) {
        let mut vm = machine(&[assemble("try @99"), vec![opcode, 3]].concat());
        for _ in 0..8 {
            vm.registers.pc = CODE;
            for stack in Stack::ALL {
                // The frame takes five cells of the return stack, and the code one of the data stack.
                let full = Stack::CAPACITY - [1, 5, 0, 0][stack as usize];
                let depth = if random.u8(..6) == 0 { full - random.usize(..2) } else { random.usize(..6) };
                vm.set_depth(stack, depth as u64).unwrap();
                let cell = |_: &mut u64| [0, 1, u64::MAX, 0x8000, 1 << 20, 1 << 63][random.usize(..6)];
                let cells: Vec<_> = vm.live_mut(stack).iter_mut().rev().take(6).map(cell).collect();
                vm.live_mut(stack).iter_mut().rev().zip(cells).for_each(|(place, cell)| *place = cell);
            }
            let top = |vm: &Vm64, extra: [usize; 4]| {
                Stack::ALL.map(|stack| {
                    Vec::from_iter(vm.live(stack).iter().rev().skip(extra[stack as usize]).take(6).copied())
                })
            };
            let before = (top(&vm, [0; 4]), vm.arena().bytes()[0x8000..0x8010].to_vec());
            vm.interpret_until(vm.interpreted() + 2);
            if vm.registers.pc == CODE + 99 {
                assert_eq!((top(&vm, [1, 0, 0, 0]), vm.arena().bytes()[0x8000..0x8010].to_vec()), before, "{mnemonic}");
                faults += 1;
            }
        }
    }
    assert!(faults > 300, "{faults}");
}

#[test]
fn random_bytecode_runs_the_same_in_steps_of_any_size() {
    let mut random = fastrand::Rng::with_seed(2);
    let usable: Vec<_> =
        INSTRUCTIONS.iter().filter(|it| !matches!(it.2, Op::Halt | Op::Serve(Service::Host(_)))).collect();
    for _ in 0..40 {
        let code: Vec<_> = (0..400).map(|_| usable[random.usize(..usable.len())].0).collect();
        let [whole, stepped] = [3000, 7].map(|step| {
            let (mut vm, mut starts) = (machine(&code), fastrand::Rng::with_seed(3));
            while vm.interpreted() < 3000 {
                if vm.interpret_until((vm.interpreted() + step).min(3000)).is_some() {
                    vm.set_wide_stack(&[0x9000, 3, 0xa000, 5].repeat(8)).unwrap();
                    vm.set_depth(Stack::Float, 8).and(vm.set_depth(Stack::Return, 8)).unwrap();
                    vm.registers.pc = CODE + starts.u32(..400);
                }
            }
            (vm.save_registers(), vm.arena().bytes()[..0x10000].to_vec())
        });
        assert!(whole == stepped);
    }
}

/// Notes each event, and asks for a pause at every start of a word or a loop.
struct Recorder<'a>(&'a mut Vec<String>);

impl Observer<u32> for Recorder<'_> {
    fn code_starts(&mut self, pc: u32) -> bool {
        self.0.push(format!("word {}", pc - CODE));
        true
    }
    fn loop_repeats(&mut self, pc: u32) -> bool {
        self.0.push(format!("loop {}", pc - CODE));
        true
    }
    fn branched_to(&mut self, pc: u32) {
        self.0.push(format!("branch {}", pc - CODE));
    }
    fn dispatched(&mut self, pc: u32, word: u32) {
        self.0.push(format!("dispatch {} {}", pc - CODE, word - CODE));
    }
    fn cell_stored(&mut self, address: u32) {
        self.0.push(format!("setting {}", address - CODE));
    }
}

#[test]
fn an_observer_sees_words_loops_and_settings_and_can_pause() {
    let main = "literal32 @9 EXECUTE literal8 0 (BYE)";
    let word = "literal8 2 literal8 0 do loop @14 UNLOOP literal8 1 literal32 @80 setting! EXIT";
    let (mut vm, mut events) = (machine(&assemble(&format!("{main} {word}"))), Vec::new());
    let pauses =
        [0, 1, 1, 0].map(|level| (vm.interpret_observed(Recorder(&mut events), level), vm.registers.pc - CODE));
    assert_eq!(
        pauses,
        [(Pause::Observed, 9), (Pause::Observed, 14), (Pause::Returned, 6), (Pause::Stop(Stop::Halted), 9)]
    );
    assert_eq!(events, ["dispatch 6 9", "word 9", "branch 14", "loop 14", "branch 19", "setting 80"]);
    assert_eq!(vm.interpreted(), 14);
}

#[test]
fn changes_to_assumed_bytes_are_reported_and_left_to_the_interpreter() {
    let mut vm = machine(&assemble("literal8 1 literal32 32766 L! literal32 32768 literal8 3 literal8 7 FILL"));
    vm.arena_mut().add_watch(0x8000..0x8002, Watch::ASSUMED);
    let fill = Service::Routine(Routine::Fill);
    assert!(vm.serve_compiled_code(fill, [0x8001, 4, 9, 0, 0]).is_none() && vm.arena().bytes()[0x8002] == 0);
    assert!(vm.serve_compiled_code(fill, [0x8002, 4, 9, 0, 0]).is_some());
    vm.interpret_until(3);
    assert!(!vm.arena().has_changes());
    vm.interpret_until(7);
    assert_eq!(vm.arena_mut().take_changes(), [0x8000, 0x8001]);
    assert_eq!(vm.arena().bytes()[0x7ffe..0x8004], [1, 0, 7, 7, 7, 9]);
}
