//! Damages a real snapshot, mends its checksum, and runs whatever still loads.
#![no_main]

use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use forthwith::{Engine, Snapshot, Tier, Vm};
use forthwith_fuzz::choices::Choices;
use forthwith_fuzz::systems::SNAPSHOTS;

/// The magic number and the version. The body's size and checksum follow.
const PREFIX_SIZE: usize = 12;
const HEADER_SIZE: usize = 20;

static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| SNAPSHOTS.iter().map(Snapshot::to_bytes).collect());

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&FILES), |input: &[u8]| {
    _ = Snapshot::from_bytes(input);
    let choices = &mut Choices::new(input, 0);
    let file = &FILES[choices.usize(..FILES.len())];
    let tier = if choices.u8(..16) == 0 { Tier::Eager } else { Tier::Interp };
    let mut body = file[HEADER_SIZE..].to_vec();
    (0..input.len().div_ceil(8)).for_each(|_| damage(&mut body, choices));
    let seal = [body.len() as u32, crc32fast::hash(&body)].map(u32::to_le_bytes);
    if let Ok(snapshot) = Snapshot::from_bytes(&[&file[..PREFIX_SIZE], seal.as_flattened(), &body].concat()) {
        assert!(Snapshot::from_bytes(&snapshot.to_bytes()).unwrap() == snapshot);
        run(snapshot, tier);
    }
});

fn damage(body: &mut Vec<u8>, choices: &mut Choices) {
    let machine_size = body.get(4..).and_then(<[u8]>::first_chunk).map_or(0, |&size| u32::from_le_bytes(size));
    // Most of a body is memory, and most of what a reader can get wrong is not.
    let at = match choices.u8(..4) {
        0 => choices.usize(..=body.len()),
        1 => body.len().saturating_sub(choices.usize(..128)),
        _ => body.len().min(machine_size as usize + 8 + choices.usize(..128)),
    };
    let bytes: Vec<_> = (0..choices.u8(1..=4)).map(|_| choices.u8(..)).collect();
    let (removed, added) = match choices.u8(..16) {
        0 => (0, &bytes[..]),
        1 => (bytes.len(), &[][..]),
        _ => (bytes.len(), &bytes[..]),
    };
    body.splice(at..body.len().min(at + removed), added.iter().copied());
}

/// Every call may fail. None may panic or hang.
fn run(snapshot: Snapshot, tier: Tier) {
    let Ok(mut vm) = Vm::new(&Engine::new(tier), &snapshot.into()) else { return };
    let (interrupter, (_running, ended)) = (vm.interrupter(), mpsc::channel::<()>());
    std::thread::spawn(move || {
        while ended.recv_timeout(Duration::from_millis(5)) == Err(RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    _ = vm.stack();
    _ = vm.push(3);
    vm.start("1 + .");
    _ = vm.resume();
    vm.cancel();
    _ = vm.snapshot();
}
