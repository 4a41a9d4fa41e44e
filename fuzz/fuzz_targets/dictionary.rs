//! Damages the dictionary of a booted system, and lists, searches and decompiles it.
#![no_main]

use std::sync::{LazyLock, Mutex};

use forthwith::inspect::{Profile, see};
use forthwith::{Engine, Tier, Vm, Word};
use forthwith_fuzz::choices::Choices;
use forthwith_fuzz::systems::SNAPSHOTS;

/// A VM for each snapshot, and its words before any damage.
static SYSTEMS: LazyLock<Vec<(Mutex<Vm>, Vec<Word>)>> = LazyLock::new(|| {
    let vms = SNAPSHOTS.iter().map(|snapshot| Vm::new(&Engine::new(Tier::Interp), &snapshot.clone().into()).unwrap());
    vms.map(|mut vm| (vm.words().unwrap(), vm)).map(|(words, vm)| (Mutex::new(vm), words)).collect()
});

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&SYSTEMS), |input: &[u8]| {
    let choices = &mut Choices::new(input, 0);
    let system = choices.usize(..SYSTEMS.len());
    let (vm, words) = &SYSTEMS[system];
    let vm = &mut *vm.lock().unwrap();
    vm.restore(&SNAPSHOTS[system]).unwrap();

    let mut damaged = Vec::new();
    for _ in 0..input.len().div_ceil(12) {
        let word = &words[if choices.bool() { choices.usize(..3) } else { choices.usize(..words.len()) }];
        let address = match choices.u8(..4) {
            0 => choices.u16(..).into(),
            _ => word.address.wrapping_add_signed(choices.i8(-16..48).into()),
        };
        let bytes = match choices.u8(..4) {
            0 => choices.pick(words).address.to_le_bytes()[..2].into(),
            _ => (0..choices.u8(1..=8)).map(|_| choices.u8(..)).collect::<Vec<_>>(),
        };
        _ = vm.write_memory(address, &bytes);
        damaged.push(word);
    }

    vm.words().expect("a dictionary can be read whatever is in it");
    Profile::default().add(vm, 0);
    for Word { name, address, .. } in damaged.into_iter().take(3) {
        assert!(!vm.has_word(name).expect("and searched") || see(vm, name).is_ok(), "{name} is there, and cannot be seen");
        let listing = see(vm, &format!("${address:x}")).expect("any address can be decompiled");
        assert!(!listing.contains(|character: char| character.is_control() && character != '\n'), "{listing:?}");
    }
});
