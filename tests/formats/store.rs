//! A service's state folder.

use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::fixture::Release;
use crate::server::Server;
use crate::support::Folder;

const QUESTION: &str = ". 300 BLK@ BLK( C@ EMIT count .";

fn command(folder: &Folder) -> Command {
    let mut command = folder.command(&["serve", "--state", "."]);
    command.env_remove("FORTHWITH_TOKEN").env_remove("FORTHWITH_ADMIN_TOKEN");
    command
}

fn serve(folder: &Folder) -> Server {
    Server::spawn(command(folder))
}

/// Version 1 is all in one file.
fn folder_of(release: &Release) -> Folder {
    let folder = Folder::with("vms.redb", release.binary("vms.redb"));
    if release.has_binary("shop.vm") {
        std::fs::create_dir(folder.path("vms")).unwrap();
        folder.write("vms/shop.vm", release.binary("shop.vm"));
    }
    folder
}

fn version_1() -> Vec<u8> {
    Release::all().into_iter().find(|release| !release.has_binary("shop.vm")).unwrap().binary("vms.redb")
}

pub fn write(release: &Release) {
    let folder = Folder::new();
    let server = serve(&folder);
    // Selecting another block leaves the first only in the store.
    server.output("shop", "7 VALUE count  300 BLK@ 'x' BLK( C! BLK!! FLUSH  0 BLK@  42");
    server.signal(Signal::TERM);
    assert_eq!(server.wait().0, Some(0));
    release.add_binary("vms.redb", &folder.read("vms.redb"));
    release.add_binary("shop.vm", &folder.read("vms/shop.vm"));
}

#[test]
fn a_stored_vm_comes_back_with_its_blocks_and_can_change() {
    for release in Release::all() {
        let folder = folder_of(&release);
        let server = serve(&folder);
        assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["shop"]}), "{release:?}");
        assert_eq!(server.output("shop", &format!("{QUESTION} 8 TO count")), "42x7", "{release:?}");
        drop(server);
        assert_eq!(serve(&folder).output("shop", "count ."), "8", "{release:?}");
    }
}

#[test]
fn a_migration_keeps_the_old_file_and_gets_over_a_kill_at_any_step() {
    let (old, migrated) = (version_1(), Folder::with("vms.redb", version_1()));
    migrated.run(&["state", "check", "."]).prints("the store is sound, and has version 1: a server will migrate it\n");
    assert_eq!(serve(&migrated).request("GET /vms/shop", "").json()["current_prelude"], false);
    assert_eq!(migrated.read("vms.v1.redb"), old);
    let journal = migrated.read("vms/shop.vm");
    for (database, journal) in [(old.clone(), &journal[..100]), (migrated.read("vms.redb"), &journal)] {
        let folder = Folder::with("vms.redb", database);
        std::fs::create_dir(folder.path("vms.new")).unwrap();
        folder.write("vms.new/shop.vm", journal);
        assert_eq!(serve(&folder).output("shop", QUESTION), "42x7");
    }
    migrated.write("vms.redb", old);
    assert!(Server::try_spawn(command(&migrated)).is_err_and(|(_, log)| log.contains("there are two stores")));
}

#[test]
fn a_store_of_version_1_that_a_kill_has_left_open_is_migrated() {
    let open = Folder::with("vms.redb", version_1());
    let database = redb::Database::open(open.path("vms.redb")).unwrap();
    database.begin_write().unwrap().commit().unwrap();
    let folder = Folder::with("vms.redb", open.read("vms.redb"));
    assert_eq!(serve(&folder).output("shop", QUESTION), "42x7");
}

#[test]
fn a_damaged_store_of_version_1_is_never_served_nor_changed() {
    let (sound, mut random, mut salvaged) = (version_1(), fastrand::Rng::with_seed(1), 0);
    let places: Vec<_> = (0..sound.len()).filter(|&place| sound[place] != 0).collect();
    for round in 0..100 {
        let mut damaged = sound.clone();
        let place = if round % 2 == 0 {
            *random.choice(&places).unwrap()
        } else {
            4096 * random.usize(..8) + random.usize(..320)
        };
        damaged[place] ^= 1 << random.u8(..8);
        let folder = Folder::with("vms.redb", &damaged);
        match Server::try_spawn(command(&folder)) {
            Ok(server) => assert_eq!(server.output("shop", QUESTION), "42x7", "at {place}"),
            Err((code, log)) => {
                assert!(
                    code == Some(2) && log.contains("state salvage") && !log.contains("panic"),
                    "at {place}: {log}"
                );
                assert_eq!(folder.read("vms.redb"), damaged);
                let outcome = folder.run(&["state", "salvage", "."]);
                assert!(matches!(outcome.code, Some(0 | 2)) && !outcome.stderr.contains("panic"), "{outcome:?}");
                salvaged += usize::from(outcome.text().contains("shop: its memory is sound"));
            }
        }
    }
    assert!(salvaged > 0);
}
