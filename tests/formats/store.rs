//! A service's state folder.

use rustix::process::Signal;
use serde_json::json;

use crate::fixture::Release;
use crate::server::Server;
use crate::support::Folder;

fn serve(folder: &Folder) -> Server {
    let mut command = folder.command(&["serve", "--state", "."]);
    command.env_remove("FORTHWITH_TOKEN").env_remove("FORTHWITH_ADMIN_TOKEN");
    Server::spawn(command)
}

pub fn write(release: &Release) {
    let folder = Folder::new();
    let server = serve(&folder);
    // Selecting another block leaves the first only in the store.
    server.output("shop", "7 VALUE count  300 BLK@ 'x' BLK( C! BLK!! FLUSH  0 BLK@  42");
    server.signal(Signal::TERM);
    assert_eq!(server.wait().0, Some(0));
    release.add_binary("vms.redb", &folder.read("vms.redb"));
}

#[test]
fn a_stored_vm_comes_back_with_its_blocks_and_can_change() {
    for release in Release::all() {
        let folder = Folder::with("vms.redb", release.binary("vms.redb"));
        let server = serve(&folder);
        assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["shop"]}), "{release:?}");
        assert_eq!(server.output("shop", ". 300 BLK@ BLK( C@ EMIT count .  8 TO count"), "42x7", "{release:?}");
        drop(server);
        assert_eq!(serve(&folder).output("shop", "count ."), "8", "{release:?}");
    }
}
