//! Holds this release to the files of every earlier one. Each module writes one format, and checks what was written.

mod blocks;
mod fixture;
mod jobs;
#[allow(dead_code)]
#[path = "../serve/server.rs"]
mod server;
mod snapshots;
mod store;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

#[test]
#[ignore = "adds files to the source tree"]
fn write_fixtures() {
    let release = fixture::Release::create();
    for write in [blocks::write, jobs::write, snapshots::write, store::write] {
        write(&release);
    }
}
