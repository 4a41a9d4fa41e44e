//! The library under the command: what batch and serve rely on, and properties of the readers.

use fastrand::Rng;
use forthwith::blocks::{self, BLOCK_SIZE, Packer};
use forthwith::{Device, Engine, Error, Image, ProgramErrorKind, Source, Status, Tier, Vm};

fn every_image() -> impl Iterator<Item = Vm> {
    Image::builtin_names().map(|name| Vm::new(&Engine::default(), &Image::builtin(name).unwrap()).unwrap())
}

fn cos() -> Vm {
    Vm::new(&Engine::new(Tier::Interp), &Image::builtin("cos").unwrap()).unwrap()
}

#[test]
fn cells_pass_both_ways() {
    for mut vm in every_image() {
        assert!(matches!(vm.pop(), Err(Error::StackEmpty)));
        [1, 50, 8].into_iter().try_for_each(|cell| vm.push(cell)).unwrap();
        vm.call("-").unwrap();
        assert_eq!(vm.stack().unwrap(), [1, 42]);
        assert_eq!((vm.pop().unwrap(), vm.pop().unwrap()), (42, 1));
        vm.eval("-1").unwrap();
        assert_eq!(vm.pop().unwrap(), u32::MAX >> 32u32.saturating_sub(vm.cell_bits()));
        assert!(matches!(vm.call("12"), Err(Error::NoSuchWord(_))));
    }
}

#[test]
fn a_vm_goes_on_after_an_error_with_empty_stacks() {
    for mut vm in every_image() {
        let Err(Error::Program(error)) = vm.eval(": kept 7 ;  1 2 missing") else { panic!() };
        assert_eq!(error.kind, ProgramErrorKind::UnknownWord);
        vm.eval("kept").unwrap();
        assert_eq!(vm.stack().unwrap(), [7]);
        assert_eq!(vm.words().unwrap()[0].name.to_lowercase(), "kept");
    }
}

#[test]
fn an_evaluation_is_paused_moved_to_another_thread_and_rolled_back() {
    for mut vm in every_image() {
        let spin = if vm.has_word("NL>").unwrap() { ": spin BEGIN AGAIN ;" } else { ": spin begin again ;" };
        vm.eval(format!("{spin} 5")).unwrap();
        let saved = vm.snapshot().unwrap();
        vm.start(": later 1 ; later spin");
        let slice = |mut vm: Vm| {
            vm.interrupter().interrupt();
            assert_eq!(vm.resume().unwrap(), Status::Interrupted);
            vm
        };
        vm = slice(vm);
        vm = std::thread::spawn(move || slice(vm)).join().unwrap();
        assert!(matches!(vm.stack(), Err(Error::Busy)));
        vm.restore(&saved).unwrap();
        assert_eq!((vm.stack().unwrap(), vm.has_word("later").unwrap()), (vec![5], false));

        vm.start("spin");
        vm = slice(vm);
        vm.cancel();
        vm.eval("3").unwrap();
        assert_eq!(vm.stack().unwrap(), [3]);
    }
}

#[test]
fn a_host_device_answers_on_its_own_ports() {
    struct PortNumber;
    impl Device for PortNumber {
        fn read(&mut self, port: u8) -> u8 {
            port
        }
        fn write(&mut self, _: u8, _: u8) {}
    }
    for name in ["cos", "cos-z80"] {
        let mut vm = Vm::new(&Engine::default(), &Image::builtin(name).unwrap()).unwrap();
        vm.attach(20..=21, PortNumber).unwrap();
        assert!(matches!(vm.attach(21..=30, PortNumber), Err(Error::PortInUse(21))));
        assert!(matches!(vm.attach(2..=3, PortNumber), Err(Error::PortInUse(3))));
        assert_eq!(vm.eval("21 PC@ . 22 PC@ .").unwrap(), b"210");
    }
}

fn random_text(random: &mut Rng, alphabet: &str, longest: usize) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..random.usize(..=longest)).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn save_somehow(random: &mut Rng, text: &str) -> Vec<u8> {
    let text = text.replace('\n', ["\n", "\r\n", "\r"][random.usize(..3)]);
    match random.u8(..4) {
        0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => format!("\u{feff}{text}").into(),
        _ => text.into(),
    }
}

#[test]
fn the_layout_of_a_source_never_changes_its_meaning() {
    let mut vm = cos();
    let fresh = vm.snapshot().unwrap();
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (mut source, mut expected) = (String::new(), String::new());
        for _ in 0..30 {
            let (number, text) = (random.u16(..1000), random_text(random, "ab é\\();", 100));
            let (code, printed) = match random.u8(..5) {
                0 => (format!("( {} )", text.replace(')', "\"").replace(';', "\n")), String::new()),
                1 => (format!("\\ {text}\"\n"), String::new()),
                2 => (format!("{number} ."), number.to_string()),
                3 => (format!(": w 0 IF\nEXIT THEN .\" {text}\" ; w"), text),
                _ => ("' \\ DROP".into(), String::new()),
            };
            source += &code;
            expected += &printed;
            source += [" ", "\t", "    ", " \n"][random.usize(..4)];
        }
        vm.restore(&fresh).unwrap();
        let output = vm.eval(Source::new("random", save_somehow(random, &source)));
        assert_eq!(output.map(String::from_utf8).unwrap(), Ok(expected), "seed {seed}:\n{source}");
    }
}

#[test]
fn unpacking_and_packing_are_inverse_however_the_text_is_saved() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let mut packed = vec![b' '; BLOCK_SIZE * random.usize(1..6)];
        for line in packed.chunks_mut(64).filter(|_| seed % 8 != 0) {
            let text = random_text(random, "ab  ()\"\\-", 64);
            line[..text.len()].copy_from_slice(text.as_bytes());
        }
        let all = packed.as_chunks().0;
        let unpack = |(number, block)| blocks::unpack(number as u16, block, number + 1 == all.len()).unwrap();
        let text = String::from_utf8(all.iter().enumerate().flat_map(unpack).collect()).unwrap();
        let mut packer = Packer::default();
        packer.add("random", &save_somehow(random, &text)).unwrap();
        assert_eq!(packer.finish(), packed, "seed {seed}");
    }
}

#[test]
fn any_bytes_are_read_or_refused_with_a_line() {
    let mut vm = cos();
    let fresh = vm.snapshot().unwrap();
    let scraps: [&[u8]; 12] = [
        b"( ----- 1 )\n",
        b"\n",
        b"\r",
        b" ",
        b"( ",
        b".\" ",
        b"\"",
        b"\xff\xfe",
        b"\xe2\x80",
        b"\x9d",
        b"\0",
        &[b'x'; 31],
    ];
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let mut bytes = [scraps[0], scraps[4], scraps[5]][random.usize(..3)].to_vec();
        (0..random.usize(..20)).for_each(|_| bytes.extend(scraps[random.usize(..scraps.len())]));
        assert!(matches!(Packer::default().add("random", &bytes), Ok(()) | Err(Error::Text { .. })), "seed {seed}");
        vm.restore(&fresh).unwrap();
        let outcome = vm.eval(Source::new("random", bytes));
        assert!(matches!(outcome, Ok(_) | Err(Error::Text { .. } | Error::Program(_))), "seed {seed}: {outcome:?}");
    }
}
