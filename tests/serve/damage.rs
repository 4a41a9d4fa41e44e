//! Damaged stores and backups, and `forthwith state`.

use std::collections::BTreeMap;

use crate::STORED;
use crate::store::{LEDGER, audit};
use crate::support::Folder;

const VMS: [(&str, u64); 3] = [("a", 1), ("b", 12), ("c", 30)];

type Files = BTreeMap<String, Vec<u8>>;

/// The files of a store whose VMs have counted up to their numbers.
fn store(is_killed: bool) -> Files {
    let folder = Folder::with("prelude.fs", LEDGER);
    let server = folder.serve(STORED);
    VMS.iter().for_each(|&(vm, count)| (0..count).for_each(|_| _ = server.output(vm, "add")));
    if is_killed {
        drop(server)
    } else {
        drop(server.stop())
    }
    let names = ["vms.redb", "vms/a.vm", "vms/b.vm", "vms/c.vm"].map(|name| format!("state/{name}"));
    names.into_iter().map(|name| (name.clone(), folder.read(&name))).collect()
}

fn folder_with(files: &Files) -> Folder {
    let folder = Folder::with("prelude.fs", LEDGER);
    std::fs::create_dir_all(folder.path("state/vms")).unwrap();
    files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    folder
}

/// Flips a bit, wipes a stretch or cuts the file short. The first and last bytes have the most to lose.
fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let place = match random.u8(..4) {
        0 => random.usize(..400),
        1 => bytes.len() - random.usize(1..100),
        _ => random.usize(..bytes.len()),
    };
    match random.u8(..6) {
        0 => bytes.truncate(place),
        1 => bytes[place..].iter_mut().take(4096).for_each(|byte| *byte = 0),
        _ => bytes[place] ^= 1 << random.u8(..8),
    }
}

fn damage_at_many_places(is_killed: bool) {
    let (sound, mut random) = (store(is_killed), fastrand::Rng::with_seed(is_killed.into()));
    for round in 0..150 {
        let (mut files, name) = (sound.clone(), random.choice(sound.keys()).unwrap());
        damage(files.get_mut(name).unwrap(), &mut random);
        let victim = VMS.into_iter().find(|(vm, _)| *name == format!("state/vms/{vm}.vm") && files != sound);
        let folder = folder_with(&files);
        let server = folder.serve(STORED);
        for (vm, count) in VMS {
            if victim == Some((vm, count)) {
                server.call(vm, "add", "").refuses(500, "damaged");
            } else {
                assert_eq!(audit(&server, vm), count, "round {round}, with damage in {name}");
            }
        }
        let log = server.stop();
        assert_eq!(log.matches("a stored VM is damaged").count(), victim.iter().len(), "round {round}: {log}");
        assert!(!log.contains("panic") && !log.contains("internal error"), "round {round}: {log}");

        let Some((vm, count)) = victim.filter(|_| round % 3 == 0) else { continue };
        assert!(
            folder.run(&["state", "check", "state"]).fails(1, "damaged").text().contains(&format!("{vm}: damaged"))
        );
        let losses = folder.run(&["state", "salvage", "state"]).fails(0, "").text();
        assert_eq!(folder.read(&format!("state/damaged/{vm}.1.vm")), files[name]);
        folder.run(&["state", "check", "state"]).fails(0, "");
        if losses.contains("lost nothing") {
            assert_eq!(audit(&folder.serve(STORED), vm), count, "round {round}: {losses}");
        } else if losses.contains("lost the changes after") && count > 1 {
            let stack = folder.serve(STORED).eval(vm, "n")["stack"].take();
            assert!(stack[0].as_u64().unwrap() <= count, "round {round}: {losses}");
        }
    }
}

#[test]
fn damage_after_a_clean_stop_fails_only_its_vm_and_never_in_silence() {
    damage_at_many_places(false);
}

#[test]
fn damage_after_a_kill_fails_only_its_vm_and_never_in_silence() {
    damage_at_many_places(true);
}

#[test]
fn a_write_that_a_crash_has_cut_short_is_rolled_back_and_logged() {
    let folder = folder_with(&store(false));
    let before = folder.read("state/vms/a.vm");
    folder.serve(STORED).output("a", "add");
    let added = folder.read("state/vms/a.vm").split_off(before.len());
    for size in [1, 20, added.len() / 2, added.len() - 1, added.len()] {
        folder.write("state/vms/a.vm", [&before, &added[..size]].concat());
        let (server, is_whole) = (folder.serve(STORED), size == added.len());
        assert_eq!(audit(&server, "a"), 1 + u64::from(is_whole));
        assert_eq!(server.stop().contains("rolled back"), !is_whole);
        assert!(!folder.serve(STORED).stop().contains("rolled back"));
    }
}

#[test]
fn salvage_loses_only_what_it_says() {
    let mut files = store(false);
    // The last change ends with a patch, three blocks and a commit.
    for (vm, from_end) in [("b", 100), ("c", 20 + 3 * 1044 + 1)] {
        let journal = files.get_mut(&format!("state/vms/{vm}.vm")).unwrap();
        *journal.iter_mut().nth_back(from_end).unwrap() ^= 1;
    }
    files.get_mut("state/vms/a.vm").unwrap()[1000] ^= 1;
    let folder = folder_with(&files);
    let losses = folder.run(&["state", "salvage", "state"]).fails(0, "").text();
    for loss in ["a: lost the whole VM;", "b: lost block 30000;", "c: lost the changes after", "2 VMs"] {
        assert!(losses.contains(loss), "{losses}");
    }
    let server = folder.serve(STORED);
    assert_eq!((server.output("b", "n . 200 read . 30000 read .X"), audit(&server, "c")), ("12122020".into(), 29));
}

#[test]
fn damage_while_serving_is_refused_and_an_archive_or_removal_mends_it() {
    let folder = folder_with(&store(false));
    let server = folder.serve(STORED);
    let archive = server.request("GET /vms/b/archive", "").is(200).body;
    for vm in ["a", "b"] {
        server.output(vm, "n DROP");
        let name = format!("state/vms/{vm}.vm");
        let mut journal = folder.read(&name);
        *journal.iter_mut().nth_back(100).unwrap() ^= 1;
        folder.write(&name, journal);
        server.call(vm, "audit", "").refuses(503, "store has failed");
        server.call(vm, "audit", "").refuses(500, "damaged");
    }
    assert_eq!(server.metric("vms_damaged"), 2.0);
    folder.write("backup", server.request("GET /backup", "").is(200).body);
    assert!(folder.run(&["state", "restore", "backup", "copy"]).fails(1, "damaged").text().contains("3 VMs"));
    server.request("DELETE /vms/a", "").is(204);
    server.request("PUT /vms/b/archive", archive).is(200);
    assert_eq!((audit(&server, "b"), server.metric("vms_damaged")), (12, 0.0));
}

#[test]
fn only_a_whole_backup_is_restored_and_never_over_a_store() {
    let folder = folder_with(&store(false));
    let backup = folder.serve(STORED).request("GET /backup", "").is(200).body;
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..30 {
        let mut damaged = backup.clone();
        damage(&mut damaged, &mut random);
        folder.write("backup", &damaged);
        if damaged != backup {
            folder.run(&["state", "restore", "backup", "copy"]).fails(2, "");
            folder.run(&["state", "check", "copy"]).fails(2, "not a state folder");
        }
    }
    folder.write("backup", backup);
    folder.run(&["state", "restore", "backup", "state"]).fails(2, "there is a store here already");
    assert!(folder.shell("$0 state restore - copy < backup").fails(0, "").text().contains("3 VMs"));
    assert_eq!(audit(&folder.serve("--prelude prelude.fs --state copy"), "c"), 30);
}

#[test]
fn compacting_keeps_the_vms_and_needs_a_stopped_server() {
    let folder = folder_with(&store(false));
    let (before, server) = (folder.read("state/vms/b.vm").len(), folder.serve(STORED));
    folder.run(&["state", "compact", "state"]).fails(2, "another server is using");
    drop(server);
    folder.run(&["state", "compact", "state"]).fails(0, "");
    assert!(folder.read("state/vms/b.vm").len() < before / 2);
    assert_eq!(audit(&folder.serve(STORED), "b"), 12);
}
