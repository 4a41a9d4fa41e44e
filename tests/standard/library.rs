//! `ans` through the library.

use forthwith::{Device, Error, Location, ProgramErrorKind, Snapshot, Source, Status, Vm};

use crate::{output, vm};

#[test]
fn narrow_cells_keep_their_sign_and_wide_ones_are_refused() {
    let mut vm = vm();
    assert_eq!(vm.cell_bits(), 64);
    vm.push(-1i32 as u32).unwrap();
    vm.push64(1 << 40).unwrap();
    assert_eq!(output(&mut vm, "2DUP . ."), "1099511627776 -1 ");
    assert!(matches!(vm.pop(), Err(Error::CellTooWide(cell)) if cell == 1 << 40));
    assert!(matches!(vm.stack(), Err(Error::CellTooWide(_))));
    assert_eq!(vm.stack64().unwrap(), [u64::MAX, 1 << 40]);
    assert_eq!((vm.pop64().unwrap(), vm.pop().unwrap()), (1 << 40, u32::MAX));
}

#[test]
fn an_error_leaves_the_vm_at_its_prompt() {
    let mut vm = vm();
    output(&mut vm, ": kept 1 ;");
    let Err(Error::Program(error)) = vm.eval("5 .\n: lost 2\n  oops ;\n6 .") else { panic!() };
    assert_eq!((error.kind, vm.take_output()), (ProgramErrorKind::UnknownWord, b"5 ".into()));
    assert!(matches!(error.location, Some(Location::Line { line: 3, column: Some(3), .. })));
    assert!(!vm.has_word("lost").unwrap() && !vm.has_word("interpret").unwrap());
    assert_eq!(output(&mut vm, "KEPT . DEPTH ."), "1 0 ");
}

#[test]
fn parts_of_a_source_continue_each_other() {
    let mut vm = vm();
    for (line, is_open) in [(": f", true), ("1 . ( a", true), ("b ) ;", false), ("0 [IF]", true), ("[THEN] f", false)] {
        vm.start(Source::new("prompt", line).part_from_line(1));
        assert_eq!((vm.resume().unwrap(), vm.is_unfinished()), (Status::Done, is_open), "{line}");
    }
    assert_eq!(vm.take_output(), b"1 ");
}

#[test]
fn a_guest_waits_for_input_and_can_be_cancelled() {
    let mut vm = vm();
    vm.start("KEY? . PAD 9 ACCEPT . KEY");
    assert_eq!(vm.resume().unwrap(), Status::NeedsInput);
    vm.send_input(b"ab");
    assert_eq!((vm.resume().unwrap(), vm.waits_for_line()), (Status::NeedsInput, true));
    vm.send_input(b"c\n");
    assert_eq!((vm.resume().unwrap(), vm.waits_for_line()), (Status::NeedsInput, false));
    vm.cancel();
    assert_eq!(output(&mut vm, "DEPTH ."), "0 3 0 ");
}

#[test]
fn a_snapshot_rolls_back_the_heap_and_survives_bye() {
    let mut vm = vm();
    output(&mut vm, "8 ALLOCATE THROW VALUE p  1 p !  -5 BYE");
    let saved = Snapshot::from_bytes(&vm.snapshot().unwrap().to_bytes()).unwrap();
    let change = "DUP . p ?  2 p !  p FREE .  99999 ALLOCATE THROW DUP ? DUP . 7 SWAP !";
    let first = output(&mut vm, change);
    assert!(first.starts_with("-5 1 0 0 "), "{first}");
    vm.restore(&saved).unwrap();
    assert!(vm.snapshot().unwrap() == saved);
    assert_eq!(output(&mut vm, change), first);
    assert_eq!(output(&mut Vm::new(&Default::default(), &saved.into()).unwrap(), change), first);
}

#[test]
fn ports_reach_the_hosts_devices() {
    struct Doubler(u8);
    impl Device for Doubler {
        fn read(&mut self, _: u8) -> u8 {
            2 * self.0
        }
        fn write(&mut self, _: u8, byte: u8) {
            self.0 = byte;
        }
    }
    let mut vm = vm();
    vm.attach(16..=16, Doubler(0)).unwrap();
    assert_eq!(output(&mut vm, "21 16 PC! 16 PC@ ."), "42 ");
}

/// Whatever a program does to the system's own memory, the host only ever reports an error.
#[test]
fn a_damaged_system_never_harms_the_host() {
    let (mut vm, mut random) = (vm(), fastrand::Rng::with_seed(1));
    output(&mut vm, ": f 1 0 / ;");
    let sound = vm.snapshot().unwrap();
    let interrupter = vm.interrupter();
    let (stop, stopped) = std::sync::mpsc::channel::<()>();
    std::thread::spawn(move || {
        while stopped.recv_timeout(std::time::Duration::from_millis(2))
            == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
        {
            interrupter.interrupt();
        }
    });
    for _ in 0..100 {
        vm.restore(&sound).unwrap();
        let cell = [random.u64(..), random.u64(..0x40000), u64::MAX][random.usize(..3)];
        vm.write_memory(4096 + 8 * random.u32(1..30), &cell.to_le_bytes()).unwrap();
        assert!(vm.eval("SEE f f").is_err() || vm.words().is_ok());
    }
    drop(stop);
}
